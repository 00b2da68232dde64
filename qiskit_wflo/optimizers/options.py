"""The options that the optimizers share, checked once."""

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

from .._arrays import Floats, check_integer, check_positive, finite_array
from .._classes import is_a
from .result import Step

METHODS = ("tuned", "paper")
# These have a `run` too, which takes no pubs.
_OTHER_RUNNERS = "Executor", "NoiseLearner", "NoiseLearnerV3", "Calibrator", "BasePassManager"


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchOptions:
    """What the annealer takes too. See ``SQOEOptimizer`` for what each means."""

    seed: int | None = None
    steps: int | None = None
    time_limit: float | None = None
    warm_start: Floats | None = None
    penalty: float | None = None
    converters: Any = None
    callback: Callable[[Step], object] | None = None
    presolve: bool = True
    # Only a decomposition sets this. From 1 on, it asks for a brief and quiet solve of one block.
    block_number: int = 0

    @property
    def fewest_steps(self) -> int:
        """The least that ``steps`` may be."""
        return 1

    def __post_init__(self) -> None:
        self._set(warm_start=_known_solution(self.warm_start), converters=_listed(self.converters))
        check_integer(self.steps, "steps", minimum=self.fewest_steps, optional=True)
        check_integer(self.seed, "seed", minimum=0, optional=True)
        for name in ("penalty", "time_limit"):
            if getattr(self, name) is not None:
                check_positive(getattr(self, name), name)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, not {self.callback!r}.")
        if not isinstance(self.presolve, bool | np.bool_):
            raise TypeError(f"presolve must be True or False, not {self.presolve!r}.")

    def signature(self) -> dict[str, Any]:
        """The options that shape a search, as checkpoints and studies store them."""
        signature = {
            "seed": _plain(int, self.seed),
            "steps": _plain(int, self.steps),
            "penalty": _plain(float, self.penalty),
            "warm_start": _plain(_digest, self.warm_start),
        } | _if_given(time_limit=self.time_limit)
        if not self.presolve:  # Files from before this option lack it, so the default is left out.
            signature["presolve"] = False
        return signature

    def _set(self, **values: Any) -> None:
        vars(self).update(values)


@dataclass(frozen=True, kw_only=True, eq=False)
class Options(SearchOptions):
    """The options of both optimizers that run circuits."""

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
    readout_shots: int | None = None  # For a study at equal device time: just so many, once.
    paper_shots: ClassVar[int]

    @property
    def fewest_steps(self) -> int:
        """A point that was given may be only read out."""
        return int(self.initial_point is None and self.warm_start is None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.initial_point is not None:
            self._set(initial_point=finite_array(self.initial_point, "initial_point"))
        if self.checkpoint is not None:
            self._set(checkpoint=Path(self.checkpoint))
        if self.shots is None and self.method == "paper" and self.estimator is None:
            self._set(shots=self.paper_shots)
        if self.sampler is not None and self.estimator is not None:
            raise ValueError("Give a sampler or an estimator, and not both.")
        for name, other in (("sampler", BaseEstimatorV2), ("estimator", BaseSamplerV2)):
            given = getattr(self, name)
            runs = callable(getattr(given, "run", None)) and not isinstance(given, type | BackendV2)
            runs = runs and not is_a(given, *_OTHER_RUNNERS)
            if given is not None and (
                isinstance(given, other | BaseSamplerV1 | BaseEstimatorV1) or not runs
            ):
                raise TypeError(f"{name} must be a V2 {name.title()} primitive, not {given!r}.")
        if self.pass_manager is not None and not hasattr(self.pass_manager, "run"):
            raise TypeError(f"pass_manager must be a PassManager, not {self.pass_manager!r}.")
        if self.method not in METHODS:
            raise ValueError(f"method must be 'tuned' or 'paper', not {self.method!r}.")
        for name in ("shots", "max_jobs"):
            check_integer(getattr(self, name), name, optional=True)
        if self.sharpness is not None:
            check_positive(self.sharpness, "sharpness")
            if self.method != "paper":
                raise ValueError("sharpness is for method='paper'. The tuned one raises its own.")
        if self.initial_point is not None and self.warm_start is not None:
            raise ValueError("Give an initial_point or a warm_start, and not both.")
        if self.mitigate_readout and self.sampler is None:
            raise ValueError(
                "mitigate_readout needs a sampler. An Estimator has its own resilience options."
            )
        if self.avoid_neighbors and self.pass_manager is not None:
            raise ValueError(
                "avoid_neighbors cannot be kept to: the pass_manager picks the qubits."
            )

    @property
    def primitive(self) -> Any:
        """The user's primitive, or ``None`` for the embedded simulation."""
        return self.estimator if self.sampler is None else self.sampler

    def signature(self) -> dict[str, Any]:
        given = [name for name in ("sampler", "estimator") if getattr(self, name) is not None]
        return {
            **super().signature(),
            "primitive": given[0] if given else None,
            "method": self.method,
            "mitigate_readout": bool(self.mitigate_readout),
            "shots": _plain(int, self.shots),
            "max_jobs": _plain(int, self.max_jobs),
            "initial_point": _plain(_digest, self.initial_point),
        } | _if_given(sharpness=self.sharpness)


def _listed(converters: Any) -> list[Any]:
    listed = converters if isinstance(converters, list) else [converters] * (converters is not None)
    kinds = "QuadraticProgramConverter", "OptimizationProblemConverter"
    if not all(is_a(each, *kinds) for each in listed):
        raise TypeError(f"converters must all be of the {' or '.join(kinds)} type.")
    return listed


def _known_solution(warm_start: OptimizationResult | ArrayLike | None) -> Floats | None:
    if isinstance(warm_start, OptimizationResult):
        if warm_start.x is None:
            raise ValueError("warm_start is a result that holds no answer.")
        warm_start = warm_start.x
    return None if warm_start is None else finite_array(warm_start, "warm_start")


def _plain(convert: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else convert(value)


def _digest(array: Floats) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]


def _if_given(**numbers: float | None) -> dict[str, float]:
    """A study is known by its settings, so one that was stored before an option must lack it."""
    return {name: float(value) for name, value in numbers.items() if value is not None}
