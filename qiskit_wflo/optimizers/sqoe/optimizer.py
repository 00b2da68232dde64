"""The single-qubit operator encoding as an optimization algorithm."""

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
    """Solve a problem with two variables on each angle, and angles sharing qubits.

    The angles descend a relaxed loss by a two-sided gradient on measured values. The circuits
    are one RY on each qubit. They are product states, which a laptop simulates exactly.

    Each argument can be read and set as an attribute too.

    Args:
        sampler: A V2 Sampler that gives every expectation value.
        estimator: A V2 Estimator, in place of ``sampler``. With neither, training runs on an
            embedded simulation, and the answer is read from the circuit on Aer.
        num_qubits: How many angles one circuit measures, the paper's q. By default the tuned
            method takes all of a device's good qubits, and otherwise at most 10.
        avoid_neighbors: Keep the chosen qubits apart on the coupling map, against crosstalk.
        pass_manager: Transpiles the circuits. By default one is made from the primitive's backend.
        shots: Shots for each circuit. The default is the primitive's own setting if you gave it
            one. Otherwise the tuned method takes few while its loss is hot, and more later. The
            embedded simulation is exact by default. Without an Estimator, ``method="paper"``
            takes the paper's shots.
        seed: Makes the run repeatable, a simulator's shots included.
        method: ``"tuned"``, or ``"paper"`` for the published algorithm.
        steps: How long to train, in place of the method's default. On a primitive a step is a
            job, and on the embedded simulation it is a round of many descents. With 0, an
            ``initial_point`` or a ``warm_start`` is only read out.
        time_limit: Seconds, after which training ends and the best point so far is read out.
            Such a run is not repeatable.
        sharpness: For ``method="paper"``, the factor inside tanh: the paper's t, or PCE's α. The
            default is 10.
        learning_rate: For ``method="paper"``. The default is 0.04 / ``penalty``, which is the
            authors' 1e-4 at their weight of 400.
        max_jobs: A hard cap on the jobs that are submitted, retries included. With 1, the
            starting point is only read out.
        initial_point: Parameters to go on from, such as an earlier ``optimal_point``.
        warm_start: A known solution to start from: a result, or a value for each variable. The
            values may be a relaxation's, with fractions from 0 to 1 for the binary variables.
        penalty: The weight of a unit of constraint violation. The tuned method starts from it
            and adapts it, and the paper's keeps it. The default is scaled from the problem.
        converters: Applied to the program first. None are needed.
        callback: Called with each :class:`Step`. It stops the training by returning ``True`` or
            raising ``StopIteration``, and the best point so far is then read out.
        polish: Run the classical annealer from the measured answer.
        checkpoint: A file that is saved after every job. The same call goes on from it.
        mitigate_readout: With a Sampler, calibrate and undo readout errors in each job.
        presolve: Whether to simplify the problem first. With ``False``, only continuous and
            unbounded variables are reduced, since bits cannot hold them.

    Raises:
        ValueError: If an option is out of range, or two options exclude each other.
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
        self._solver = SQOESolver.of(locals())
