"""The base of the rules that limit a property of the ground, such as its slope or water depth."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from typing_extensions import override

from .._arrays import Bools, Floats
from ..land.contours import region_above
from ..wind.fleet import Turbines
from .shapes import GroundRule, Violation

# Ground that is exactly at the limit is allowed, whatever the rounding.
_TOLERANCE_FACTOR = 1 + 1e-9


class GroundLimit(GroundRule):
    """A rule that forbids ground on which some value is over a limit.

    Ground with no data is forbidden too, so that a guess never makes a layout legal.

    Attributes:
        unit: The unit, as it is written after a number in messages.
    """

    unit: str
    _boundary: Any

    @property
    @abstractmethod
    def most(self) -> float:
        """The highest value that is allowed."""

    @abstractmethod
    def values(self, positions: Floats) -> Floats:
        """Return the value at each row of x and y on the map, or NaN where there is no data."""

    @cached_property
    def barred(self) -> Any:
        """The ground around the farm that is over the limit, with a small safety margin."""
        if self._boundary is None:
            return shapely.Polygon()
        return region_above(self.values, _TOLERANCE_FACTOR * self.most, self._boundary)

    @override
    def allows(self, positions: Floats) -> Bools:
        return self.values(positions) <= _TOLERANCE_FACTOR * self.most

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        positions = turbines.positions
        values = self.values(positions)
        for index in np.flatnonzero(~self.allows(positions)).tolist():
            if np.isfinite(values[index]):
                finding = f"is {values[index]:.2f}{self.unit}, over {self.most:g}{self.unit}"
            else:
                finding = "is not known"
            message = f"turbine {index + 1} stands where the {self.name} {finding}"
            yield Violation(self.name, message, (index,))

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        if self._boundary is None:
            return super().describe_margin(turbines)
        area = self.barred.intersection(self._boundary).area
        return f"It takes {area / 1e6:,.2f} km², {area / self._boundary.area:.1%} of the ground"

    def __str__(self) -> str:
        return f"the greatest {self.name} of {self.most:g}{self.unit}"
