"""Single-qubit operator encoding (SQOE) as a Qiskit optimization algorithm."""

from collections.abc import Callable
from os import PathLike
from typing import Literal

from numpy.typing import ArrayLike
from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2
from qiskit.transpiler import PassManager
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.converters import QuadraticProgramConverter

from ..result import Step
from ..variational.optimizer import EncodedOptimizer
from .solver import SQOESolver


class SQOEOptimizer(EncodedOptimizer):
    """Solve a problem by single-qubit operator encoding (SQOE), on any number of qubits.

    Each rotation angle holds two binary variables, as the signs of two expectation values. Groups
    of angles are measured one after another on the same qubits. The angles descend a relaxed loss,
    by a two-sided gradient on the measured values.

    The circuits have one RY gate on each qubit. They prepare product states, which a laptop
    simulates exactly.

    Each argument can also be read and set as an attribute.

    Args:
        sampler: A V2 Sampler that measures every expectation value.
        estimator: A V2 Estimator, in place of ``sampler``. With neither, training runs on an
            embedded simulation, and the answer is read from the circuit on Aer.
        num_qubits: The number of angles that one circuit measures, which is the paper's q. By
            default the tuned method takes all of a device's good qubits, and otherwise at most 10.
        avoid_neighbors: Whether to keep the chosen qubits apart on the coupling map, against
            crosstalk.
        pass_manager: Transpiles the circuits. By default one is made for the primitive's backend.
        shots: The shots for each circuit. The default is the primitive's own setting, if you gave
            it one. Otherwise the tuned method takes few shots early in training, and more later.
            The embedded simulation is exact by default. Without an Estimator, ``method="paper"``
            takes the paper's 1000 shots.
        seed: A seed that makes the run repeatable, including a simulator's shots.
        method: ``"tuned"`` for this package's training method, or ``"paper"`` for the published
            algorithm.
        steps: The length of training, in place of the method's default. On a primitive a step is a
            job, and on the embedded simulation it is a round of many descents. With
            ``method="paper"`` it is one iteration. With 0, an ``initial_point`` or a ``warm_start``
            is only read out.
        time_limit: The time in seconds after which training ends and the best point so far is read
            out. A run that reaches it is not repeatable.
        sharpness: The factor inside tanh, which is the paper's t, for ``method="paper"`` only. The
            default is 10.
        learning_rate: The learning rate, for ``method="paper"`` only. The default is 0.04 /
            ``penalty``, which is the authors' 1e-4 at their penalty weight of 400.
        max_jobs: A hard cap on the jobs that are submitted, including retries. With 1 on a
            primitive, the starting point is only read out.
        initial_point: Angles to start from, in radians, such as an earlier ``optimal_point``.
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
        >>> from qiskit_wflo import SQOEOptimizer
        >>> program = QuadraticProgram()
        >>> _ = program.binary_var_list(6)
        >>> program.maximize(linear=[3, 1, 2, 6, 5, 4])
        >>> _ = program.linear_constraint([1] * 6, "==", 2)
        >>> result = SQOEOptimizer(seed=0).solve(program)
        >>> print(result.x, result.fval)
        [0. 0. 0. 1. 1. 0.] 11.0
        >>> result.circuit.num_qubits
        3
    """

    def __init__(
        self,
        *,
        sampler: BaseSamplerV2 | None = None,
        estimator: BaseEstimatorV2 | None = None,
        num_qubits: int | None = None,
        avoid_neighbors: bool = False,
        pass_manager: PassManager | None = None,
        shots: int | None = None,
        seed: int | None = None,
        method: Literal["tuned", "paper"] = "tuned",
        steps: int | None = None,
        time_limit: float | None = None,
        sharpness: float | None = None,
        learning_rate: float | None = None,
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
        self._solver = SQOESolver.from_arguments(locals())
