"""The options that both optimizers share, checked once."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qiskit.primitives import BaseEstimatorV1, BaseEstimatorV2, BaseSamplerV1, BaseSamplerV2
from qiskit.providers import BackendV2

from .._arrays import Floats, check_integer, check_positive
from .result import Step

METHODS = ("tuned", "paper")


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """See ``SQOEOptimizer`` for what each means."""

    sampler: Any
    estimator: Any
    pass_manager: Any
    shots: int | None
    seed: int | None
    method: str
    steps: int | None
    max_jobs: int | None
    initial_point: Floats | None
    warm_start: Floats | None
    penalty: float | None
    converters: list[Any]
    callback: Callable[[Step], object] | None
    polish: bool
    checkpoint: Path | None
    mitigate_readout: bool
    avoid_neighbors: bool = False

    def __post_init__(self) -> None:
        if self.sampler is not None and self.estimator is not None:
            raise ValueError("Give a sampler or an estimator, and not both.")
        for name, other in (("sampler", BaseEstimatorV2), ("estimator", BaseSamplerV2)):
            given = getattr(self, name)
            runs = callable(getattr(given, "run", None)) and not isinstance(given, type | BackendV2)
            if given is not None and (
                isinstance(given, other | BaseSamplerV1 | BaseEstimatorV1) or not runs
            ):
                raise TypeError(f"{name} must be a V2 {name.title()} primitive, not {given!r}.")
        if self.pass_manager is not None and not hasattr(self.pass_manager, "run"):
            raise TypeError(f"pass_manager must be a PassManager, not {self.pass_manager!r}.")
        if self.method not in METHODS:
            raise ValueError(f"method must be 'tuned' or 'paper', not {self.method!r}.")
        for name in ("shots", "steps", "max_jobs"):
            check_integer(getattr(self, name), name, optional=True)
        check_integer(self.seed, "seed", minimum=0, optional=True)
        if self.penalty is not None:
            check_positive(self.penalty, "penalty")
        if self.initial_point is not None and self.warm_start is not None:
            raise ValueError("Give an initial_point or a warm_start, and not both.")
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be callable, not {self.callback!r}.")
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
        """The options that shape a search, as a checkpoint stores them."""
        numbers = {name: getattr(self, name) for name in ("shots", "seed", "steps", "max_jobs")}
        arrays = {"initial_point": self.initial_point, "warm_start": self.warm_start}
        given = [name for name in ("sampler", "estimator") if getattr(self, name) is not None]
        return {
            "primitive": given[0] if given else None,
            "method": self.method,
            "penalty": None if self.penalty is None else float(self.penalty),
            "mitigate_readout": bool(self.mitigate_readout),
            **{name: None if value is None else int(value) for name, value in numbers.items()},
            **{
                name: None if array is None else hashlib.sha256(array.tobytes()).hexdigest()[:16]
                for name, array in arrays.items()
            },
        }
