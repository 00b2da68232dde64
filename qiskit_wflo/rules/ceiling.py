"""What the rules share that cap a value of the ground, such as its slope or its depth."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from .._arrays import Bools, Floats
from ..land.contours import region_above
from ..wind.fleet import Turbines
from .shapes import GroundRule, Violation

# Keeps rounding from deciding on ground that is just at the limit.
_ROUNDING = 1 + 1e-9


class Ceiling(GroundRule):
    """Ground with no data is not allowed, since no guess may make a layout legal."""

    unit: str
    _boundary: Any

    @property
    @abstractmethod
    def most(self) -> float:
        """The limit."""

    @abstractmethod
    def values(self, positions: Floats) -> Floats:
        """The value at each position, or NaN."""

    @cached_property
    def barred(self) -> Any:
        """A little more than the ground that is over the limit, within the farm's boundary."""
        if self._boundary is None:
            return shapely.Polygon()
        return region_above(self.values, _ROUNDING * self.most, self._boundary)

    def allows(self, positions: Floats) -> Bools:
        return self.values(positions) <= _ROUNDING * self.most

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        positions = turbines.positions
        values = self.values(positions)
        for i in np.flatnonzero(~self.allows(positions)).tolist():
            found = f"is {values[i]:.2f}{self.unit}, over {self.most:g}{self.unit}"
            found = found if np.isfinite(values[i]) else "is not known"
            yield Violation(
                self.name, f"turbine {i + 1} stands where the {self.name} {found}", (i,)
            )

    def describe_margin(self, turbines: Turbines) -> str:
        if self._boundary is None:
            return super().describe_margin(turbines)
        area = self.barred.intersection(self._boundary).area
        return f"It takes {area / 1e6:,.2f} km², {area / self._boundary.area:.1%} of the ground"

    def __str__(self) -> str:
        return f"the greatest {self.name} of {self.most:g}{self.unit}"
