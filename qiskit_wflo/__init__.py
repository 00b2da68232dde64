"""Wind farm layout optimization, and Qiskit optimizers that need fewer qubits than variables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Qiskit takes seconds to import, so each name is loaded when it is first used.
_NAMES_BY_MODULE = {
    "cases.loading": ["load_case"],
    "errors": [
        "CheckpointError",
        "NoLegalLayoutError",
        "RefinementInterrupted",
        "SolveInterruptedError",
        "SolverUnavailableError",
    ],
    "execution.usage": ["Usage"],
    "farm.layout": ["Layout", "Violation"],
    "farm.score_layout": ["score_layout"],
    "farm.solving": ["FarmSolution", "refine_solution", "solve_farm"],
    "farm.start": ["Move"],
    "application": ["WindFarmLayout"],
    "optimizers.annealing.optimizer": ["AnnealingOptimizer"],
    "optimizers.decomposition.optimizer": ["DecompositionOptimizer"],
    "optimizers.gurobi": ["GurobiBaseline", "GurobiResult"],
    "optimizers.pce.optimizer": ["PCEOptimizer"],
    "optimizers.result": ["DecompositionResult", "EncodedResult", "HeuristicResult", "Step"],
    "optimizers.sqoe.optimizer": ["SQOEOptimizer"],
}

if TYPE_CHECKING:
    from .application import WindFarmLayout
    from .cases.loading import load_case
    from .errors import (
        CheckpointError,
        NoLegalLayoutError,
        RefinementInterrupted,
        SolveInterruptedError,
        SolverUnavailableError,
    )
    from .execution.usage import Usage
    from .farm.layout import Layout, Violation
    from .farm.score_layout import score_layout
    from .farm.solving import FarmSolution, refine_solution, solve_farm
    from .farm.start import Move
    from .optimizers.annealing.optimizer import AnnealingOptimizer
    from .optimizers.decomposition.optimizer import DecompositionOptimizer
    from .optimizers.gurobi import GurobiBaseline, GurobiResult
    from .optimizers.pce.optimizer import PCEOptimizer
    from .optimizers.result import DecompositionResult, EncodedResult, HeuristicResult, Step
    from .optimizers.sqoe.optimizer import SQOEOptimizer

__all__ = [
    "AnnealingOptimizer",
    "CheckpointError",
    "DecompositionOptimizer",
    "DecompositionResult",
    "EncodedResult",
    "FarmSolution",
    "GurobiBaseline",
    "GurobiResult",
    "HeuristicResult",
    "Layout",
    "Move",
    "NoLegalLayoutError",
    "PCEOptimizer",
    "RefinementInterrupted",
    "SQOEOptimizer",
    "SolveInterruptedError",
    "SolverUnavailableError",
    "Step",
    "Usage",
    "Violation",
    "WindFarmLayout",
    "load_case",
    "refine_solution",
    "score_layout",
    "solve_farm",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("qiskit-wflo")
    if name in ("economics", "io", "land", "plots", "rules", "study", "wind"):
        return import_module(f".{name}", __name__)
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
