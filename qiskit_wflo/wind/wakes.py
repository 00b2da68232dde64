"""The built-in wake shapes."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Bools, Floats, check_positive
from .engineering import TITLES, EngineeringWake
from .wake_model import AnalyticWake, WakeModel

_CONE_SLOPE = math.tan(math.radians(15))
# Grid diagonals lie exactly on the cone's edge, where rounding decided in the paper's code.
# They count as waked for its table angles 60, 210, 240, 300 and 330, here as compass directions.
_EDGE_IS_WAKED = (330.0, 120.0, 150.0, 210.0, 240.0)


@dataclass(frozen=True, kw_only=True)
class JensenWake(AnalyticWake):
    """Katic-Jensen: a top-hat wake that widens linearly, weighted by rotor overlap.

    Args:
        expansion: Metres of wake radius gained for each metre downwind. Usual values are
            0.04 to 0.05 offshore and 0.075 on land.
    """

    expansion: float = 0.05

    def __post_init__(self) -> None:
        check_positive(self.expansion, "The wake expansion")

    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        return crosswind < 2 * radius + self.expansion * downwind

    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        wake_radius = 1 + self.expansion * downwind / radius
        covered = _covered_share(wake_radius, crosswind / radius)
        return (1 - np.sqrt(1 - thrust)) * (covered / wake_radius**2)

    def deficit_on_rotor(
        self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats, rotor: float
    ) -> Floats:
        covered = _covered_share((radius + self.expansion * downwind) / rotor, crosswind / rotor)
        return covered * self.deficit(downwind, 0 * crosswind, radius, thrust)


@dataclass(frozen=True, kw_only=True)
class GaussianWake(AnalyticWake):
    """The Gaussian wake of IEA Wind Task 37, taken at the hub.

    Args:
        expansion: Metres of standard deviation gained for each metre downwind.
    """

    expansion: float = 0.0324555

    def __post_init__(self) -> None:
        check_positive(self.expansion, "The wake expansion")

    def _width(self, downwind: Floats, radius: float) -> Floats:
        return self.expansion * downwind + radius / math.sqrt(2)

    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        return crosswind < 6.5 * self._width(downwind, radius)  # Beyond, the deficit is < 1e-9.

    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        variance = self._width(downwind, radius) ** 2
        centre = 1 - np.sqrt(np.maximum(1 - thrust * radius**2 / (2 * variance), 0))
        return centre * np.exp(-(crosswind**2) / (2 * variance))


@dataclass(frozen=True, kw_only=True)
class PublishedWake(AnalyticWake):
    """The model behind the paper's numbers: a fixed cone of ±15°. Use it only to reproduce them.

    Args:
        expansion: The paper's ``a``, which sets how fast the deficit fades with distance.
    """

    expansion: float

    def __post_init__(self) -> None:
        check_positive(self.expansion, "The wake expansion")

    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        edge = np.where(np.isin(direction, _EDGE_IS_WAKED), 1e-9, -1e-9)
        return crosswind < (_CONE_SLOPE + edge) * downwind

    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        distance = np.sqrt(downwind**2 + crosswind**2)
        return np.sqrt(1 - thrust) * (radius / (radius + self.expansion * distance)) ** 2


def named_wake(name: str, expansion: float | None) -> WakeModel:
    """A wake model by its name, with its default expansion if none is given."""
    models: dict[str, Any] = {
        "jensen": JensenWake,
        "gaussian": GaussianWake,
        "published": PublishedWake,
    } | {each: partial(EngineeringWake, each) for each in TITLES}
    if name not in models:
        raise ValueError(f"Unknown wake model {name!r}. The models are: {', '.join(models)}.")
    if expansion is not None:
        return models[name](expansion=expansion)
    if name == "published":
        raise ValueError("The published wake model is only for reproducing the paper's cases.")
    return models[name]()


def _covered_share(wake: Floats, offset: Floats) -> Floats:
    """The share of a rotor of radius 1 inside a wake, ``offset`` from its centre.

    A wake that is narrower than the rotor covers more than by geometry, as it does in PyWake.
    """
    share = np.ones_like(wake * offset)
    partly = offset > np.abs(wake - 1)
    wake, offset = wake[partly], offset[partly]
    in_wake = np.arccos(np.clip((wake**2 + offset**2 - 1) / (2 * wake * offset), -1, 1))
    in_rotor = np.arccos(np.clip((1 + offset**2 - wake**2) / (2 * offset), -1, 1))
    lens = wake**2 * (in_wake - np.sin(2 * in_wake) / 2) + in_rotor - np.sin(2 * in_rotor) / 2
    share[partly] = (lens + np.maximum(1 - wake, 0) * offset * np.sin(in_rotor)) / np.pi
    return share
