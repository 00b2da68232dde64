"""A spacing rule with different distances along and across the wind."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Floats, check_positive, finite_array
from .._project_keys import Length, RuleKeys
from .shapes import PairRule, Surroundings
from .spacing import length_in_metres, length_text, resolve_pair_length


@dataclass(frozen=True)
class Ellipse(PairRule):
    """An elliptical spacing: no turbine may stand inside the ellipse around another.

    The rule applies to existing turbines too, and in addition to the farm's ``spacing``.

    Args:
        along: The least distance along the bearing, in metres or in rotor diameters as in ``"5D"``.
        across: The least distance at right angles to the bearing, in metres or in rotor diameters.
        bearing: The direction of the ``along`` axis, in degrees clockwise from true north. The
            default is the main wind direction, which the input summary shows.

    Raises:
        ValueError: If a length is malformed or not positive, or the bearing is not finite.
    """

    along: float | str
    across: float | str
    bearing: float | None = None
    _: KW_ONLY
    _true_north: float = 0.0
    name = "spacing"

    def __post_init__(self) -> None:
        for name in ("along", "across"):
            check_positive(length_in_metres(getattr(self, name), 1.0, name), name)
        finite_array([self.bearing or 0], "bearing")

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "Ellipse":
        return replace(
            self,
            along=resolve_pair_length(self.along, surroundings, "along"),
            across=resolve_pair_length(self.across, surroundings, "across"),
            bearing=surroundings.main_direction if self.bearing is None else self.bearing,
            _true_north=surroundings.true_north,
        )

    @override
    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        angles = np.radians(bearings - (self.bearing or 0) - self._true_north)
        along = length_in_metres(self.along, rotors, "along")
        across = length_in_metres(self.across, rotors, "across")
        return 1 / np.hypot(np.cos(angles) / along, np.sin(angles) / across)

    def __str__(self) -> str:
        along = length_text(self.along)
        across = length_text(self.across)
        axis = "the main wind" if self.bearing is None else f"{self.bearing:g}°"
        return f"the spacing of {along} along {axis} and {across} across"


class EllipseKeys(RuleKeys):
    """The value of ``spacing`` in a project file, if it is an ellipse."""

    along: Length
    across: Length
    bearing: float | None = None

    @override
    def to_rule(self, files: Any) -> Ellipse:
        return Ellipse(self.along, self.across, self.bearing)
