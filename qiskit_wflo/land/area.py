"""Land, and the map projection that turns degrees into metres."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from .._arrays import Floats, points_array


@dataclass(frozen=True, eq=False)
class Area:
    """A piece of land or sea: one or more polygons, which may have holes.

    Args:
        geometry: A shapely polygon or multipolygon, or the corners of one polygon.
        geographic: Whether the coordinates are WGS 84 longitude and latitude, and not metres.

    Raises:
        ValueError: If the outline crosses itself or encloses nothing.
    """

    geometry: Any
    _: KW_ONLY
    geographic: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.geometry, shapely.Geometry):
            corners = points_array(self.geometry, "An area's corners")
            if len(corners) < 3:
                raise ValueError(f"An area needs at least 3 corners, but has {len(corners)}.")
            object.__setattr__(self, "geometry", shapely.Polygon(corners))
        if not self.geometry.is_valid:
            raise ValueError(f"The outline is invalid: {shapely.is_valid_reason(self.geometry)}.")
        if self.geometry.area == 0:
            raise ValueError("The outline encloses no area.")
        if self.geographic:
            check_degrees(shapely.get_coordinates(self.geometry))

    @classmethod
    def circle(cls, radius: float, *, center: tuple[float, float] = (0.0, 0.0)) -> "Area":
        """A circle in metres, as an inscribed polygon of 720 sides."""
        return cls(shapely.Point(center).buffer(radius, quad_segs=180))


def check_degrees(points: Floats) -> None:
    """Raise a ``ValueError`` unless the points can be longitude and latitude."""
    beyond = (np.abs(points) > (360, 90)).any(axis=1)
    if beyond.any():
        x, y = points[np.argmax(beyond)]
        raise ValueError(f"({x:g}, {y:g}) is not a longitude and latitude, in that order.")


@dataclass(frozen=True)
class Projection:
    """A local transverse Mercator map, in metres, with true north at its centre."""

    longitude: float
    latitude: float

    @classmethod
    def around(cls, degrees: Floats) -> "Projection":
        """The projection centred on some points, which may straddle the 180th meridian."""
        east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
        longitude = (degrees[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
        latitude = (degrees[:, 1].min() + degrees[:, 1].max()) / 2
        return cls(round(float(longitude), 6), round(float(latitude), 6))

    @property
    def definition(self) -> str:
        """The projection as a PROJ string."""
        return f"+proj=tmerc +lon_0={self.longitude} +lat_0={self.latitude} +datum=WGS84 +units=m"

    @cached_property
    def _map(self) -> Any:
        import pyproj

        return pyproj.Proj(self.definition)

    def to_metres(self, degrees: Floats) -> Floats:
        """Rows of longitude and latitude as rows of x and y."""
        return np.column_stack(self._map(degrees[:, 0].tolist(), degrees[:, 1].tolist()))

    def to_degrees(self, metres: Floats) -> Floats:
        """Rows of x and y as rows of longitude and latitude."""
        return np.column_stack(
            self._map(metres[:, 0].tolist(), metres[:, 1].tolist(), inverse=True)
        )
