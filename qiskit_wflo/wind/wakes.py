"""The built-in analytic wake models."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Bools, Floats, check_positive
from .engineering import MODEL_TITLES, EngineeringWake
from .wake_model import AnalyticWake, WakeModel

_CONE_SLOPE = math.tan(math.radians(15))
# Some grid positions lie exactly on the edge of the cone, where rounding decided in the paper's
# code. They count as waked at its table angles 60, 210, 240, 300 and 330, which are these compass
# directions.
_EDGE_IS_WAKED = (330.0, 120.0, 150.0, 210.0, 240.0)


@dataclass(frozen=True, kw_only=True)
class JensenWake(AnalyticWake):
    """The Katic-Jensen model: a top-hat wake that widens linearly, weighted by rotor overlap.

    Args:
        expansion: The metres of wake radius gained for each metre downwind. Usual values are
            0.04 to 0.05 offshore and 0.075 on land.

    Raises:
        ValueError: If ``expansion`` is not positive.
    """

    expansion: float = 0.05

    def __post_init__(self) -> None:
        check_positive(self.expansion, "The wake expansion")

    def __str__(self) -> str:
        name = "Jensen" if type(self) is JensenWake else type(self).__name__
        return f"{name} wake model, expansion {self.expansion:g}"

    @override
    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        return crosswind < 2 * radius + self.expansion * downwind

    @override
    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        wake_radius = 1 + self.expansion * downwind / radius
        covered = _overlap_fraction(wake_radius, crosswind / radius)
        return (1 - np.sqrt(1 - thrust)) * (covered / wake_radius**2)

    @override
    def deficit_on_rotor(
        self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats, rotor: float
    ) -> Floats:
        covered = _overlap_fraction((radius + self.expansion * downwind) / rotor, crosswind / rotor)
        return covered * self.deficit(downwind, 0 * crosswind, radius, thrust)


@dataclass(frozen=True, kw_only=True)
class GaussianWake(AnalyticWake):
    """The Gaussian wake model of IEA Wind Task 37, evaluated at the hub of the waked turbine.

    Args:
        expansion: The metres of standard deviation that the wake gains for each metre downwind.

    Raises:
        ValueError: If ``expansion`` is not positive.
    """

    expansion: float = 0.0324555

    def __post_init__(self) -> None:
        check_positive(self.expansion, "The wake expansion")

    def __str__(self) -> str:
        name = "Gaussian" if type(self) is GaussianWake else type(self).__name__
        return f"{name} wake model, expansion {self.expansion:g}"

    def _width(self, downwind: Floats, radius: float) -> Floats:
        return self.expansion * downwind + radius / math.sqrt(2)

    @override
    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        # Beyond 6.5 standard deviations, the deficit is under 1e-9.
        return crosswind < 6.5 * self._width(downwind, radius)

    @override
    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        variance = self._width(downwind, radius) ** 2
        centre = 1 - np.sqrt(np.maximum(1 - thrust * radius**2 / (2 * variance), 0))
        return centre * np.exp(-(crosswind**2) / (2 * variance))


@dataclass(frozen=True, kw_only=True)
class PublishedWake(AnalyticWake):
    """The wake model behind the paper's numbers: a fixed cone of ±15°.

    Use it only to reproduce the paper.

    Args:
        expansion: The paper's ``a``, which sets how fast the deficit fades with distance.

    Raises:
        ValueError: If ``expansion`` is not positive.
    """

    expansion: float

    def __post_init__(self) -> None:
        check_positive(self.expansion, "The wake expansion")

    def __str__(self) -> str:
        name = "The paper's" if type(self) is PublishedWake else type(self).__name__
        return f"{name} wake model, expansion {self.expansion:g}"

    @override
    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        edge = np.where(np.isin(direction, _EDGE_IS_WAKED), 1e-9, -1e-9)
        return crosswind < (_CONE_SLOPE + edge) * downwind

    @override
    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        distance = np.sqrt(downwind**2 + crosswind**2)
        return np.sqrt(1 - thrust) * (radius / (radius + self.expansion * distance)) ** 2


def named_wake(name: str, expansion: float | None) -> WakeModel:
    """Create a wake model from its name. An ``expansion`` of ``None`` is the model's default."""
    models: dict[str, Any] = {
        "jensen": JensenWake,
        "gaussian": GaussianWake,
        "published": PublishedWake,
    } | {key: partial(EngineeringWake, key) for key in MODEL_TITLES}
    if name not in models:
        raise ValueError(f"Unknown wake model {name!r}. The models are: {', '.join(models)}.")
    if expansion is not None:
        return models[name](expansion=expansion)
    if name == "published":
        raise ValueError("The published wake model is only for reproducing the paper's cases.")
    return models[name]()


def _overlap_fraction(wake_radius: Floats, offset: Floats) -> Floats:
    """Return the fraction of a rotor of radius 1 inside a wake whose axis is ``offset`` away.

    As in PyWake, a wake that is narrower than the rotor covers more than it does geometrically.
    """
    fraction = np.ones_like(wake_radius * offset)
    is_partial = offset > np.abs(wake_radius - 1)
    wake_radius = wake_radius[is_partial]
    offset = offset[is_partial]
    wake_angle = np.arccos(
        np.clip((wake_radius**2 + offset**2 - 1) / (2 * wake_radius * offset), -1, 1)
    )
    rotor_angle = np.arccos(np.clip((1 + offset**2 - wake_radius**2) / (2 * offset), -1, 1))
    lens = (
        wake_radius**2 * (wake_angle - np.sin(2 * wake_angle) / 2)
        + rotor_angle
        - np.sin(2 * rotor_angle) / 2
    )
    narrow_wake_extra = np.maximum(1 - wake_radius, 0) * offset * np.sin(rotor_angle)
    fraction[is_partial] = (lens + narrow_wake_extra) / np.pi
    return fraction
