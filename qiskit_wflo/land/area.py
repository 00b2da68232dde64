"""Pieces of ground, each in its own coordinate system."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import shapely

from .._arrays import points_array
from .._source import Source
from .systems import WGS84, check_degrees, is_geographic, system_name, transformed


@dataclass(frozen=True, eq=False)
class Shapes:
    """A shapely geometry with its coordinate system."""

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
                moved = shapely.transform(self.geometry, lambda at: transformed(at, crs, WGS84))
                object.__setattr__(self, "geometry", moved)
                object.__setattr__(self, "geographic", True)
            object.__setattr__(self, "crs", None if is_geographic(crs) else crs)
        if self.geographic:
            check_degrees(shapely.get_coordinates(self.geometry))

    @property
    def system(self) -> str | None:
        """The system that ``geometry`` is in, or ``None`` for plain metres."""
        return WGS84 if self.geographic else self.crs


@dataclass(frozen=True, eq=False)
class Area(Shapes):
    """A piece of land or sea: one or more polygons, which may have holes.

    Args:
        geometry: A shapely polygon or multipolygon, or the corners of one polygon.
        geographic: Whether the coordinates are WGS 84 longitude and latitude, and not metres.
        crs: The coordinates' system, such as ``"EPSG:25831"``. With ``geographic``, it is only
            the system in which results are written.
        source: What a reader says about the file.
        marked: What also counts if the area is excluded or avoided. A reader puts each of the
            file's polygons here, since ``geometry`` leaves out those that may be holes.

    Raises:
        ValueError: If the outline crosses itself or encloses nothing, or the system is unknown.
    """

    marked: Any = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.geometry, shapely.Geometry):
            corners = points_array(self.geometry, "An area's corners")
            if len(corners) < 3:
                raise ValueError(f"An area needs at least 3 corners, but has {len(corners)}.")
            object.__setattr__(self, "geometry", shapely.Polygon(corners))
        if not self.geometry.is_valid:
            # A ring that only touches itself encloses the same ground, however it is mended.
            mended = shapely.make_valid(self.geometry, method="structure", keep_collapsed=False)
            if not abs(mended.area - self.geometry.area) < 1e-3 * mended.area:
                raise ValueError(
                    f"The outline is invalid: {shapely.is_valid_reason(self.geometry)}."
                )
            object.__setattr__(self, "geometry", mended)
        if self.geometry.area == 0:
            raise ValueError("The outline encloses no area.")
        super().__post_init__()

    @classmethod
    def circle(cls, radius: float, *, center: tuple[float, float] = (0.0, 0.0)) -> "Area":
        """A circle in metres, as an inscribed polygon of 720 sides."""
        return cls(shapely.Point(center).buffer(radius, quad_segs=180))


@dataclass(frozen=True, eq=False)
class Setback(Shapes):
    """Houses, roads, cables or wrecks, and how far a turbine's hub must keep away from them.

    Args:
        geometry: Any shapely points, lines or polygons, or rows of x and y for points.
        distance: In metres, or in rotor diameters as in ``"5D"``. It may also be a list, with
            a distance for each point or for each part of the geometry.
        geographic: As for :class:`Area`, and so are ``crs`` and ``source``.
    """

    distance: float | str | Sequence[float | str]

    @property
    def distances(self) -> list[float | str]:
        """The one distance for all the parts, or else that of each."""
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
