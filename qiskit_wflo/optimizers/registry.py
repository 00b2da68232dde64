"""The optimizers, by the names that the command line and studies use."""

from collections.abc import Callable

from qiskit_optimization.algorithms import OptimizationAlgorithm

from .annealing.optimizer import AnnealingOptimizer
from .gurobi import GurobiBaseline
from .pce.optimizer import PCEOptimizer
from .sqoe.optimizer import SQOEOptimizer

SOLVERS: dict[str, Callable[..., OptimizationAlgorithm]] = {
    "sqoe": SQOEOptimizer,
    "pce": PCEOptimizer,
    "anneal": AnnealingOptimizer,
    "gurobi": GurobiBaseline,
}
