"""Receptors: the houses and other places that a rule protects."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from .._arrays import Floats, points_array
from .crs import WGS84
from .points import MAX_DISTANCE_FROM_FARM, LayoutFile, array_on_map, points_on_map, too_far_error
from .projection import Projection


@dataclass(frozen=True, eq=False, kw_only=True)
class Receptors(LayoutFile):
    """Houses or other places that a rule protects, as :func:`read_receptors` returns them.

    A receptor is one point, or an outline with several points along it that share its name.

    Attributes:
        positions: One row of x and y for each point in metres, or ``None``.
        coordinates: One row of longitude and latitude for each point, or ``None``.
        points: The ``positions`` if there are any, and otherwise the ``coordinates``.
        crs: The projected coordinate system of ``positions``, if it is known.
        names: The name of the receptor that each point belongs to.
        limits: The limit of the receptor that each point belongs to, or ``None`` if none was read.
        outlines: The shapely polygon of each receptor that is an outline, by its name.
    """

    names: tuple[str, ...] = field(repr=False)
    limits: Floats | None = field(default=None, repr=False)
    outlines: dict[str, Any] = field(default_factory=dict, repr=False)
    _is_plain_array: bool = field(default=False, repr=False)

    @classmethod
    def of(cls, houses: LayoutFile | ArrayLike, names: Sequence[str] | None = None) -> "Receptors":
        """Create receptors from a file's points or from rows of x and y.

        The default names are those of the file, or else the numbers from 1.
        """
        if isinstance(houses, Receptors):
            receptors = houses
        elif isinstance(houses, LayoutFile):
            receptors = cls(
                houses.positions, houses.coordinates, houses.crs, houses.source, names=()
            )
        else:
            positions = points_array(np.atleast_2d(houses), "houses")
            receptors = cls(positions, None, names=(), _is_plain_array=True)
        count = len(receptors)
        labels: Any = (receptors.names or range(1, count + 1)) if names is None else names
        if len(labels) != count:
            raise ValueError(f"names needs a value for each of the {count} houses.")
        new_names = tuple(map(str, labels))
        renamed = dict(zip(receptors.names, new_names, strict=False))
        outlines = {renamed[name]: outline for name, outline in receptors.outlines.items()}
        return replace(receptors, names=new_names, outlines=outlines)

    def __len__(self) -> int:
        return len(self.points)

    def on_map(self, projection: Projection | None, farm: Any) -> "Receptors":
        """Convert the receptors to a farm's map.

        Raises:
            ValueError: If no receptor is near ``farm``, which is a shapely geometry on the map.
        """
        if self._is_plain_array:
            points = array_on_map(self.points, projection, "houses")
            source = self.source
        else:
            points, source = points_on_map(self, projection)
        nearest = shapely.distance(farm, shapely.MultiPoint(points))
        if not nearest <= MAX_DISTANCE_FROM_FARM:
            raise too_far_error("house", source, nearest)
        outlines = {
            name: self._outline_on_map(outline, projection)
            for name, outline in self.outlines.items()
        }
        return replace(self, positions=points, coordinates=None, source=source, outlines=outlines)

    def _outline_on_map(self, outline: Any, projection: Projection | None) -> Any:
        if projection is None:
            return outline
        system = WGS84 if self.positions is None else str(self.crs or projection.input_system)
        return shapely.transform(outline, lambda corners: projection.to_metres(corners, system))

    def distances_to(self, positions: Floats) -> Floats:
        """Compute the horizontal distance from each receptor point to each turbine.

        Args:
            positions: One row of x and y for each turbine, in metres on the map of ``points``.

        Returns:
            Distances in metres, with the axes (point, turbine). A turbine inside an outline is at
            0 m from the first point of that outline.
        """
        distances = cdist(self.points, positions)
        if self.outlines and len(positions):
            first_points = {name: row for row, name in reversed([*enumerate(self.names)])}
            rows = np.array([first_points[name] for name in self.outlines])
            tree = shapely.STRtree([*self.outlines.values()])
            inside, outlines = tree.query(shapely.points(positions), predicate="intersects")
            distances[rows[outlines], inside] = 0
        return distances
