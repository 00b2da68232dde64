"""Areas and setbacks as the user gives them, each in its own coordinate system."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import shapely

from .._arrays import points_array
from .._source import Source
from .crs import WGS84, check_degrees, is_geographic, system_name, transform_points


@dataclass(frozen=True, eq=False)
class Shapes:
    """A shapely geometry with its coordinate system. This is the base of areas and setbacks.

    Geographic coordinates of any datum are converted to WGS 84 on construction.
    """

    geometry: Any
    _: KW_ONLY
    geographic: bool = False
    crs: str | None = None
    source: Source = field(default_factory=Source, repr=False)

    def __post_init__(self) -> None:
        if self.crs is not None:
            crs = system_name(self.crs)
            if is_geographic(crs):
                check_degrees(shapely.get_coordinates(self.geometry))
                converted = shapely.transform(
                    self.geometry, lambda points: transform_points(points, crs, WGS84)
                )
                object.__setattr__(self, "geometry", converted)
                object.__setattr__(self, "geographic", True)
            object.__setattr__(self, "crs", None if is_geographic(crs) else crs)
        if self.geographic:
            check_degrees(shapely.get_coordinates(self.geometry))

    @property
    def system(self) -> str | None:
        """The coordinate system of ``geometry``, or ``None`` for metres in no named system."""
        return WGS84 if self.geographic else self.crs


@dataclass(frozen=True, eq=False)
class Area(Shapes):
    """A piece of land or sea: one or more polygons, which may have holes.

    Args:
        geometry: A shapely polygon or multipolygon, or one row of x and y for each corner of a
            single polygon.
        geographic: Whether the coordinates are WGS 84 longitude and latitude instead of metres.
        crs: The coordinate system of ``geometry``, such as ``"EPSG:25831"``. If ``geographic`` is
            true, it is only the system in which results are written. The default is metres in no
            named system.
        source: The file that the area was read from, with the reader's warnings.
        marked: Further polygons that count when the area is excluded or avoided. A reader puts all
            of a file's polygons here, because ``geometry`` omits those that may be holes.

    Raises:
        ValueError: If the outline crosses itself or encloses no area, or the coordinate system is
            unknown.
    """

    marked: Any = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.geometry, shapely.Geometry):
            corners = points_array(self.geometry, "An area's corners")
            if len(corners) < 3:
                raise ValueError(f"An area needs at least 3 corners, but has {len(corners)}.")
            object.__setattr__(self, "geometry", shapely.Polygon(corners))
        if not self.geometry.is_valid:
            # Accept a repair that keeps the area, as it does for a ring that only touches itself.
            repaired = shapely.make_valid(self.geometry, method="structure", keep_collapsed=False)
            if not abs(repaired.area - self.geometry.area) < 1e-3 * repaired.area:
                raise ValueError(
                    f"The outline is invalid: {shapely.is_valid_reason(self.geometry)}."
                )
            object.__setattr__(self, "geometry", repaired)
        if self.geometry.area == 0:
            raise ValueError("The outline encloses no area.")
        super().__post_init__()

    @classmethod
    def circle(cls, radius: float, *, center: tuple[float, float] = (0.0, 0.0)) -> "Area":
        """Create a circular area, approximated by an inscribed polygon of 720 sides.

        Args:
            radius: The radius, in metres.
            center: The x and y of the centre, in metres.

        Returns:
            The area, in metres of no named coordinate system.
        """
        return cls(shapely.Point(center).buffer(radius, quad_segs=180))


@dataclass(frozen=True, eq=False)
class Setback(Shapes):
    """Features such as houses, roads or wrecks, with the distance that hubs must keep from them.

    Args:
        geometry: Any shapely points, lines or polygons, or one row of x and y for each point.
        distance: The setback distance, in metres or in rotor diameters as in ``"5D"``. A list
            gives one distance for each point or each part of the geometry.
        geographic: Whether the coordinates are WGS 84 longitude and latitude instead of metres.
        crs: The coordinate system of ``geometry``, such as ``"EPSG:25831"``. The default is the
            farm's coordinate system.
        source: The file that the features were read from, with the reader's warnings.

    Raises:
        ValueError: If the geometry is empty, the number of distances does not match it, or the
            coordinate system is unknown.
    """

    distance: float | str | Sequence[float | str]

    @property
    def distances(self) -> list[float | str]:
        """The distances as a list: a single one for all the parts, or one for each part."""
        return np.atleast_1d(np.array(self.distance, dtype=object)).tolist()

    def __post_init__(self) -> None:
        if not isinstance(self.geometry, shapely.Geometry):
            points = points_array(self.geometry, "A setback's points")
            object.__setattr__(self, "geometry", shapely.MultiPoint(points))
        if self.geometry.is_empty:
            raise ValueError("A setback needs something to keep away from.")
        if len(self.distances) not in (1, shapely.get_num_geometries(self.geometry)):
            raise ValueError("A setback needs one distance, or one for each part of its geometry.")
        super().__post_init__()
