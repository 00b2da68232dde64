"""Receptors: the houses and other places that a rule protects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._arrays import Floats, points_array
from .._source import Unsettled
from .points import LayoutFile, points_on_map, rows_on_map
from .projection import Projection

# In metres. No turbine is heard or casts a shadow this far, so a coordinate system must be wrong.
_FURTHEST_FROM_FARM = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Receptors(LayoutFile):
    """Houses or other places that a rule protects, as :func:`read_receptors` gives them.

    ``positions`` and ``coordinates`` have a row for each point, as in a :class:`LayoutFile`. A
    house that is an outline has several points along that outline, which share its name.

    Attributes:
        names: For each point, the name of its house.
        limits: For each point, the limit of its house, if a limit was read.
    """

    names: tuple[str, ...] = field(repr=False)
    limits: Floats | None = field(default=None, repr=False)
    _is_bare: bool = field(default=False, repr=False)

    @classmethod
    def of(cls, houses: LayoutFile | ArrayLike, names: Sequence[str] | None = None) -> "Receptors":
        """Make receptors of a file's points, or of rows of x and y. Names default to numbers."""
        if isinstance(houses, Receptors):
            receptors = houses
        elif isinstance(houses, LayoutFile):
            receptors = cls(
                houses.positions, houses.coordinates, houses.crs, houses.source, names=()
            )
        else:
            positions = points_array(np.atleast_2d(houses), "houses")
            receptors = cls(positions, None, names=(), _is_bare=True)
        count = len(receptors)
        given: Any = (receptors.names or range(1, count + 1)) if names is None else names
        if len(given) != count:
            raise ValueError(f"names needs a value for each of the {count} houses.")
        return replace(receptors, names=tuple(map(str, given)))

    def __len__(self) -> int:
        return len(self.points)

    def on_map(self, projection: Projection | None, boundary: Any) -> "Receptors":
        """Bring the receptors to a farm's map, and refuse them if none is near its boundary."""
        if self._is_bare:
            points, source = rows_on_map(self.points, projection, "houses"), self.source
        else:
            points, source = points_on_map(self, projection)
        if boundary is not None:
            corners = np.reshape(boundary.bounds, (2, 2))
            nearest = KDTree(points).query(corners.mean(axis=0))[0]
            if nearest - np.hypot(*np.ptp(corners, axis=0)) / 2 > _FURTHEST_FROM_FARM:
                raise Unsettled(
                    f"The nearest house of {source.file or 'a rule'} is {nearest / 1000:,.0f} km "
                    "from the farm. Check its coordinate system."
                )
        return replace(self, positions=points, coordinates=None, source=source)
