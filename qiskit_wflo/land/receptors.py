"""Receptors: the houses and other places that a rule protects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from .._arrays import Floats, points_array
from .points import FURTHEST_FROM_FARM, LayoutFile, far_from_the_farm, points_on_map, rows_on_map
from .projection import Projection
from .systems import WGS84


@dataclass(frozen=True, eq=False, kw_only=True)
class Receptors(LayoutFile):
    """Houses or other places that a rule protects, as :func:`read_receptors` gives them.

    ``positions`` and ``coordinates`` have a row for each point, as in a :class:`LayoutFile`. A
    house that is an outline has several points along that outline, which share its name.

    Attributes:
        names: For each point, the name of its house.
        limits: For each point, the limit of its house, if a limit was read.
        outlines: The shapely polygon of each house that is an outline, by its name.
    """

    names: tuple[str, ...] = field(repr=False)
    limits: Floats | None = field(default=None, repr=False)
    outlines: dict[str, Any] = field(default_factory=dict, repr=False)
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
        new_names = tuple(map(str, given))
        renamed = dict(zip(receptors.names, new_names, strict=False))
        outlines = {renamed[name]: outline for name, outline in receptors.outlines.items()}
        return replace(receptors, names=new_names, outlines=outlines)

    def __len__(self) -> int:
        return len(self.points)

    def on_map(self, projection: Projection | None, farm: Any) -> "Receptors":
        """Bring the receptors to a map, and refuse them if none is near the shape ``farm``."""
        if self._is_bare:
            points, source = rows_on_map(self.points, projection, "houses"), self.source
        else:
            points, source = points_on_map(self, projection)
        nearest = shapely.distance(farm, shapely.MultiPoint(points))
        if not nearest <= FURTHEST_FROM_FARM:
            raise far_from_the_farm("house", source, nearest)
        outlines = {
            name: self._outline_on_map(each, projection) for name, each in self.outlines.items()
        }
        return replace(self, positions=points, coordinates=None, source=source, outlines=outlines)

    def _outline_on_map(self, outline: Any, projection: Projection | None) -> Any:
        if projection is None:
            return outline
        system = WGS84 if self.positions is None else str(self.crs or projection.users_grid)
        return shapely.transform(outline, lambda corners: projection.to_metres(corners, system))

    def distances_to(self, positions: Floats) -> Floats:
        """Compute the distance from each point to each position.

        Args:
            positions: One row of x and y for each turbine, in the same metres as ``points``.

        Returns:
            A row for each point, in metres. A position inside an outline is at 0 m from its house.
        """
        distances = cdist(self.points, positions)
        if self.outlines and len(positions):
            first_points = {name: row for row, name in reversed([*enumerate(self.names)])}
            rows = np.array([first_points[name] for name in self.outlines])
            tree = shapely.STRtree([*self.outlines.values()])
            inside, outlines = tree.query(shapely.points(positions), predicate="intersects")
            distances[rows[outlines], inside] = 0
        return distances
