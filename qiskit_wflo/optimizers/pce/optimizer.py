"""Pauli correlation encoding (PCE) as a Qiskit optimization algorithm."""

from collections.abc import Callable
from os import PathLike
from typing import Literal

from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2
from qiskit.transpiler import PassManager
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.converters import QuadraticProgramConverter

from ..result import Step
from ..variational.optimizer import EncodedOptimizer
from .solver import PCESolver


class PCEOptimizer(EncodedOptimizer):
    """Solve a problem by Pauli correlation encoding (PCE), on far fewer qubits than variables.

    Each binary variable is the sign of the expectation value of a Pauli string: k X's, k Y's or k
    Z's. So n qubits hold 3·C(n, k) variables: 7 qubits hold 105, and 14 hold 10,296. An entangling
    circuit is trained on a relaxed loss, and the answer is read from the signs.

    Each argument can also be read and set as an attribute.

    Args:
        sampler: A V2 Sampler that measures every expectation value.
        estimator: A V2 Estimator, in place of ``sampler``. With neither, training runs on an
            embedded simulation, and the answer is read from the circuit on Aer.
        k: The number of qubits that each Pauli string acts on. The default needs the fewest qubits.
        layers: The number of layers of the ansatz. The default gives 1.5 parameters for each
            variable, in at least 3 layers. With ``method="paper"`` it is the paper's k + 1.
        ansatz: A parameterised circuit without measurements, in place of the paper's layers of RY,
            RX and a CNOT chain. With no primitive it trains on Aer, which is slower.
        pass_manager: Transpiles the circuits. By default one is made for the primitive's backend.
        shots: The shots for each circuit. The default is the primitive's own setting, if you gave
            it one. Otherwise the tuned method takes few shots early in training, and more later.
            The embedded simulation is exact by default. Without an Estimator, ``method="paper"``
            takes the paper's 3000 shots.
        seed: A seed that makes the run repeatable, including a simulator's shots.
        method: ``"tuned"`` for this package's training method, or ``"paper"`` for the published
            algorithm, which uses COBYLA.
        steps: The length of training, in place of the method's default. On a primitive a step is a
            job, and on the embedded simulation it is a round of descents. With ``method="paper"``
            it is one evaluation of the cost. With 0, an ``initial_point`` or a ``warm_start`` is
            only read out.
        time_limit: The time in seconds after which training ends and the best point so far is read
            out. A run that reaches it is not repeatable.
        sharpness: The factor α inside tanh, for ``method="paper"`` only. The default is 10.
        max_jobs: A hard cap on the jobs that are submitted, including retries. With 1 on a
            primitive, the starting point is only read out.
        initial_point: Circuit parameters to start from, such as an earlier ``optimal_point``.
        warm_start: A known solution to start from: a result, or a value for each variable. The
            values may come from a relaxation, with fractions from 0 to 1 for the binary variables.
        penalty: The penalty weight for a unit of constraint violation. The tuned method starts from
            it and adapts it, and the paper's method keeps it. The default is scaled from the
            problem.
        converters: A converter, or a list of them, to apply to the program first. None is needed.
        callback: A function that is called with each :class:`Step`. It stops the training by
            returning ``True`` or raising ``StopIteration``, and the best point so far is then read
            out.
        polish: Whether to run the classical annealer from the measured answer.
        checkpoint: A file that is saved after every job. Repeating the same call resumes from it.
        mitigate_readout: Whether to calibrate and correct readout errors in each job. It needs a
            ``sampler``.
        presolve: Whether to simplify the problem first. With ``False``, only continuous and
            unbounded variables are reduced, since bits cannot hold them.

    Raises:
        TypeError: If an argument has the wrong type, such as a V1 primitive.
        ValueError: If an option is out of range, or two options exclude each other.

    Example:
        >>> from qiskit_optimization import QuadraticProgram
        >>> from qiskit_wflo import PCEOptimizer
        >>> program = QuadraticProgram()
        >>> _ = program.binary_var_list(6)
        >>> program.maximize(linear=[3, 1, 2, 6, 5, 4])
        >>> _ = program.linear_constraint([1] * 6, "==", 2)
        >>> result = PCEOptimizer(seed=0).solve(program)
        >>> print(result.x, result.fval)
        [0. 0. 0. 1. 1. 0.] 11.0
        >>> result.circuit.num_qubits
        2
    """

    def __init__(
        self,
        *,
        sampler: BaseSamplerV2 | None = None,
        estimator: BaseEstimatorV2 | None = None,
        k: int | None = None,
        layers: int | None = None,
        ansatz: QuantumCircuit | None = None,
        pass_manager: PassManager | None = None,
        shots: int | None = None,
        seed: int | None = None,
        method: Literal["tuned", "paper"] = "tuned",
        steps: int | None = None,
        time_limit: float | None = None,
        sharpness: float | None = None,
        max_jobs: int | None = None,
        initial_point: ArrayLike | None = None,
        warm_start: OptimizationResult | ArrayLike | None = None,
        penalty: float | None = None,
        converters: QuadraticProgramConverter | list[QuadraticProgramConverter] | None = None,
        callback: Callable[[Step], object] | None = None,
        polish: bool = False,
        checkpoint: str | PathLike[str] | None = None,
        mitigate_readout: bool = False,
        presolve: bool = True,
    ) -> None:
        self._solver = PCESolver.from_arguments(locals())
