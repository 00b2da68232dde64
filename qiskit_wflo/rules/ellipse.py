"""A spacing that is longer along the wind than across it."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats, check_positive, finite_array
from .._project_keys import Length, RuleKeys
from .shapes import PairRule, Surroundings
from .spacing import for_pairs, length_in_metres, length_text


@dataclass(frozen=True)
class Ellipse(PairRule):
    """No turbine stands inside an ellipse around another. A farm's ``spacing`` holds as well.

    Args:
        along: The least distance along the bearing: metres, or rotor diameters as in ``"5D"``.
        across: The same at right angles to it.
        bearing: In degrees from true north. The default is the main wind's, as in the account.

    Raises:
        ValueError: If a length is malformed or not positive.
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

    def bind_to_site(self, surroundings: Surroundings) -> "Ellipse":
        return replace(
            self,
            along=for_pairs(self.along, surroundings, "along"),
            across=for_pairs(self.across, surroundings, "across"),
            bearing=surroundings.main_direction if self.bearing is None else self.bearing,
            _true_north=surroundings.true_north,
        )

    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        angles = np.radians(bearings - (self.bearing or 0) - self._true_north)
        along, across = (length_in_metres(each, rotors, "") for each in (self.along, self.across))
        return 1 / np.hypot(np.cos(angles) / along, np.sin(angles) / across)

    def __str__(self) -> str:
        along, across = length_text(self.along), length_text(self.across)
        axis = "the main wind" if self.bearing is None else f"{self.bearing:g}°"
        return f"the spacing of {along} along {axis} and {across} across"


class EllipseKeys(RuleKeys):
    """The value of ``spacing`` in a project file, if it is an ellipse."""

    along: Length
    across: Length
    bearing: float | None = None

    def to_rule(self, files: Any) -> Ellipse:
        return Ellipse(self.along, self.across, self.bearing)
