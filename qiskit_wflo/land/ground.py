"""The ground that a farm may use, in metres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from .._arrays import Bools, Floats
from .area import Area, Projection

# Our turbines keep this far inside, so that they stay legal through rounding and projection.
CLEARANCE = 0.01
# Others' turbines may be this far outside: published layouts and boundaries are rounded.
_TOLERANCE = 0.1
_WIDEST_FARM = 1e6
# An edge that is straight in degrees bends on the map, so it is cut into pieces of about 100 m.
_EDGE_DEGREES = 0.001


@dataclass(frozen=True, eq=False)
class Land:
    """Shapely geometries in metres. ``excluded`` and ``avoided`` may be empty."""

    boundary: Any
    excluded: Any
    avoided: Any
    projection: Projection | None

    @classmethod
    def of(cls, boundary: Area, excluded: Sequence[Area], avoided: Sequence[Area]) -> "Land":
        """Put all the areas on one map.

        Raises:
            ValueError: If some are in degrees and some in metres, or the boundary is huge.
        """
        if any(area.geographic != boundary.geographic for area in (*excluded, *avoided)):
            raise ValueError(
                "The boundary and the excluded and avoided areas must all be in metres, "
                "or all in longitude and latitude."
            )
        projection = None
        if boundary.geographic:
            projection = Projection.around(shapely.get_coordinates(boundary.geometry))
        outline = _in_metres([boundary], projection)
        if not np.ptp(shapely.get_coordinates(outline), axis=0).max() <= _WIDEST_FARM:
            raise ValueError("The boundary is over 1000 km wide. Check its coordinates.")
        return cls(
            outline, _in_metres(excluded, projection), _in_metres(avoided, projection), projection
        )

    def usable(self) -> Any:
        """Where our own turbines may stand."""
        region = self.boundary.difference(self.excluded).buffer(-CLEARANCE, join_style="mitre")
        if region.is_empty:
            raise ValueError("The excluded areas cover everything inside the boundary.")
        return region

    def distance_outside(self, positions: Floats) -> Floats:
        """How far each position is beyond the boundary, or 0 if it is inside."""
        distance = shapely.distance(self.boundary, shapely.points(positions))
        return np.where(distance > _TOLERANCE, distance, 0.0)

    def is_excluded(self, positions: Floats) -> Bools:
        """Whether each position is inside an excluded area."""
        return shapely.contains_xy(self.excluded.buffer(-_TOLERANCE), *positions.T)

    def is_avoided(self, positions: Floats) -> Bools:
        """Whether each position is inside an avoided area."""
        return shapely.contains_xy(self.avoided, *positions.T)


def _in_metres(areas: Sequence[Area], projection: Projection | None) -> Any:
    shapes = [area.geometry for area in areas]
    if projection is not None:
        shapes = [_project(shape, projection) for shape in shapes]
    return shapely.union_all(shapes) if shapes else shapely.Polygon()


def _project(shape: Any, projection: Projection) -> Any:
    def unwrap(degrees: Floats) -> Floats:
        east = (degrees[:, 0] - projection.longitude + 180) % 360 - 180
        return np.column_stack([projection.longitude + east, degrees[:, 1]])

    shape = shapely.transform(shape, unwrap)
    shape = shape.segmentize(max(_EDGE_DEGREES, shape.length / 20_000))
    projected = shapely.transform(shape, projection.to_metres)
    if not np.isfinite(shapely.get_coordinates(projected)).all():
        raise ValueError("An area lies far from the farm. Are longitude and latitude swapped?")
    return shapely.make_valid(projected, method="structure").simplify(CLEARANCE / 4)
