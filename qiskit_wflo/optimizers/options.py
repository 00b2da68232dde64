"""The options that the optimizers share, and their validation."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from qiskit.primitives import BaseEstimatorV1, BaseEstimatorV2, BaseSamplerV1, BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit_optimization.algorithms import OptimizationResult
from typing_extensions import override

from .._arrays import Floats, check_integer, check_positive, finite_array
from .._classes import is_a
from .result import Step

METHODS = ("tuned", "paper")
# These classes have a `run` method too, but it takes no pubs.
_OTHER_RUNNERS = "Executor", "NoiseLearner", "NoiseLearnerV3", "Calibrator", "BasePassManager"


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchOptions:
    """The options of every heuristic optimizer. ``SQOEOptimizer`` documents the public ones.

    Attributes:
        block_number: The block's number from 1, if a decomposition asks for a brief solve without
            warnings. Otherwise it is 0.
        effort: The factor on the default length of a search. It never applies on a primitive,
            whose jobs may cost money.
    """

    seed: int | None = None
    steps: int | None = None
    time_limit: float | None = None
    warm_start: Floats | None = None
    penalty: float | None = None
    converters: Any = None
    callback: Callable[[Step], object] | None = None
    presolve: bool = True

    block_number: int = 0
    effort: float = 1.0

    @property
    def min_steps(self) -> int:
        """The smallest value that ``steps`` may have."""
        return 1

    def __post_init__(self) -> None:
        self._set(
            warm_start=_warm_start_array(self.warm_start),
            converters=_converter_list(self.converters),
        )
        check_integer(self.steps, "steps", minimum=self.min_steps, optional=True)
        check_integer(self.seed, "seed", minimum=0, optional=True)
        for name in ("penalty", "time_limit"):
            if getattr(self, name) is not None:
                check_positive(getattr(self, name), name)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, not {self.callback!r}.")
        if not isinstance(self.presolve, bool | np.bool_):
            raise TypeError(f"presolve must be True or False, not {self.presolve!r}.")

    def signature(self) -> dict[str, Any]:
        """Return the options that affect a search, as checkpoints and studies store them."""
        signature = {
            "seed": _convert_optional(int, self.seed),
            "steps": _convert_optional(int, self.steps),
            "penalty": _convert_optional(float, self.penalty),
            "warm_start": _convert_optional(_digest, self.warm_start),
        } | _given_floats(time_limit=self.time_limit)
        if not self.presolve:  # Older files lack this option, so its default is left out.
            signature["presolve"] = False
        if self.effort != 1:
            signature["effort"] = self.effort
        return signature

    def rounds(self, default: int) -> int:
        """Return the number of rounds to run, given the default for a whole problem."""
        if self.steps:
            return self.steps
        return 1 if self.block_number else max(round(self.effort * default), 1)

    def _set(self, **values: Any) -> None:
        """Replace fields of this frozen dataclass while it is being built."""
        vars(self).update(values)


@dataclass(frozen=True, kw_only=True, eq=False)
class CircuitOptions(SearchOptions):
    """The options that SQOE and PCE share. ``SQOEOptimizer`` documents the public ones.

    Attributes:
        readout_shots: The exact shots of a single readout, for a study at equal QPU time. By
            default the readout chooses them.
        paper_shots: The default shots of the paper's method.
    """

    sampler: Any = None
    estimator: Any = None
    pass_manager: Any = None
    shots: int | None = None
    method: str = "tuned"
    sharpness: float | None = None
    max_jobs: int | None = None
    initial_point: Floats | None = None
    polish: bool = False
    checkpoint: Path | None = None
    mitigate_readout: bool = False
    avoid_neighbors: bool = False
    readout_shots: int | None = None
    paper_shots: ClassVar[int]

    @property
    @override
    def min_steps(self) -> int:
        """The smallest value of ``steps``, which is 0 if there is a start to read out."""
        has_start = self.initial_point is not None or self.warm_start is not None
        return 0 if has_start else 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.initial_point is not None:
            self._set(initial_point=finite_array(self.initial_point, "initial_point"))
        if self.checkpoint is not None:
            self._set(checkpoint=Path(self.checkpoint))
        if self.shots is None and self.method == "paper" and self.estimator is None:
            self._set(shots=self.paper_shots)
        self._check_primitives()
        self._check_values()
        self._check_combinations()

    def _check_primitives(self) -> None:
        if self.sampler is not None and self.estimator is not None:
            raise ValueError("Give a sampler or an estimator, and not both.")
        _check_primitive(self.sampler, "sampler", wrong_class=BaseEstimatorV2)
        _check_primitive(self.estimator, "estimator", wrong_class=BaseSamplerV2)
        if self.pass_manager is not None and not hasattr(self.pass_manager, "run"):
            raise TypeError(f"pass_manager must be a PassManager, not {self.pass_manager!r}.")

    def _check_values(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"method must be 'tuned' or 'paper', not {self.method!r}.")
        check_integer(self.shots, "shots", optional=True)
        check_integer(self.max_jobs, "max_jobs", optional=True)
        if self.sharpness is not None:
            check_positive(self.sharpness, "sharpness")

    def _check_combinations(self) -> None:
        if self.sharpness is not None and self.method != "paper":
            raise ValueError("sharpness is for method='paper'. The tuned method sets its own.")
        if self.initial_point is not None and self.warm_start is not None:
            raise ValueError("Give an initial_point or a warm_start, and not both.")
        if self.mitigate_readout and self.sampler is None:
            raise ValueError(
                "mitigate_readout needs a sampler. An Estimator has its own resilience options."
            )
        if self.avoid_neighbors and self.pass_manager is not None:
            raise ValueError(
                "avoid_neighbors cannot be used with a pass_manager, which picks the qubits itself."
            )

    @property
    def primitive(self) -> Any:
        """The user's primitive, or ``None`` for the embedded simulation."""
        return self.estimator if self.sampler is None else self.sampler

    @override
    def signature(self) -> dict[str, Any]:
        given = [name for name in ("sampler", "estimator") if getattr(self, name) is not None]
        return {
            **super().signature(),
            "primitive": given[0] if given else None,
            "method": self.method,
            "mitigate_readout": bool(self.mitigate_readout),
            "shots": _convert_optional(int, self.shots),
            "max_jobs": _convert_optional(int, self.max_jobs),
            "initial_point": _convert_optional(_digest, self.initial_point),
        } | _given_floats(sharpness=self.sharpness)


def _check_primitive(primitive: Any, name: str, *, wrong_class: type) -> None:
    """Raise a ``TypeError`` unless the argument is ``None`` or could be the right V2 primitive."""
    if primitive is None:
        return
    is_wrong_class = isinstance(
        primitive, (type, BackendV2, BaseSamplerV1, BaseEstimatorV1, wrong_class)
    )
    can_run = callable(getattr(primitive, "run", None))
    if is_wrong_class or not can_run or is_a(primitive, *_OTHER_RUNNERS):
        raise TypeError(f"{name} must be a V2 {name.title()} primitive, not {primitive!r}.")


def _converter_list(converters: Any) -> list[Any]:
    """Return ``None``, one converter or a list of them as a list, after checking their types."""
    if converters is None:
        return []
    if not isinstance(converters, list):
        converters = [converters]
    kinds = "QuadraticProgramConverter", "OptimizationProblemConverter"
    if not all(is_a(converter, *kinds) for converter in converters):
        raise TypeError(f"converters must all be of the {' or '.join(kinds)} type.")
    return converters


def _warm_start_array(warm_start: OptimizationResult | ArrayLike | None) -> Floats | None:
    if isinstance(warm_start, OptimizationResult):
        if warm_start.x is None:
            raise ValueError("warm_start is a result that holds no answer.")
        warm_start = warm_start.x
    return None if warm_start is None else finite_array(warm_start, "warm_start")


def _convert_optional(convert: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else convert(value)


def _digest(array: Floats) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]


def _given_floats(**numbers: float | None) -> dict[str, float]:
    """Leave out unset options, so that a study stored without them keeps its signature."""
    return {name: float(value) for name, value in numbers.items() if value is not None}
