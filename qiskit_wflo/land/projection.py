"""A farm's map: the one coordinate system, in true metres, in which everything is computed."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from .crs import WGS84, in_degrees, is_geographic, transform_points

# The user's coordinate system is used as the map if it distorts distances by at most this fraction.
_MAX_SCALE_ERROR = 0.0025
# An angle between true north and grid north under this many degrees is ignored.
_NEGLIGIBLE_ROTATION = 0.05


@dataclass(frozen=True)
class Projection:
    """A farm's map: the user's own grid if it is true to scale, or a local transverse Mercator.

    Attributes:
        definition: The coordinate system of the map.
        longitude: The longitude of the farm's centre, in degrees.
        latitude: The latitude of the farm's centre, in degrees.
        true_north: The bearing of true north on the map, in degrees. The wind is rotated by it.
        user_system: The user's projected coordinate system, if it is not used as the map.
        is_user_grid: Whether the map is the user's own coordinate system.
    """

    definition: str
    longitude: float
    latitude: float
    true_north: float = 0.0
    user_system: str | None = None
    is_user_grid: bool = False

    @property
    def input_system(self) -> str | None:
        """The coordinate system of the user's x and y, or ``None`` if the user works in degrees."""
        return self.definition if self.is_user_grid else self.user_system

    @classmethod
    def around(cls, degrees: Floats) -> "Projection":
        """Create a local map centred on rows of longitude and latitude.

        The points may lie on both sides of the 180th meridian.
        """
        east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
        longitude = (degrees[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
        latitude = (degrees[:, 1].min() + degrees[:, 1].max()) / 2
        lon = round(float(longitude), 6)
        lat = round(float(latitude), 6)
        return cls(f"+proj=tmerc +lon_0={lon} +lat_0={lat} +datum=WGS84 +units=m", lon, lat)

    @classmethod
    def of(cls, points: Floats, system: str, user_system: str | None) -> "Projection":
        """Choose the map for points in ``system``, for a user who works in ``user_system``."""
        local = cls.around(in_degrees(points, system))
        if user_system is None or is_geographic(user_system):
            return local
        probe = np.array([[0.0, 0], [100, 0], [0, 100]])
        rotation = grid_rotation(probe, transform_points(probe, local.definition, user_system))
        if rotation is None:
            return replace(local, user_system=user_system)
        return replace(local, definition=user_system, true_north=rotation, is_user_grid=True)

    def to_metres(self, points: Floats, system: str = WGS84) -> Floats:
        """Convert points from a coordinate system to rows of x and y on the map."""
        return transform_points(points, system, self.definition)

    def to_degrees(self, metres: Floats) -> Floats:
        """Convert rows of x and y on the map to rows of longitude and latitude."""
        return transform_points(metres, self.definition, WGS84)

    def to_user_system(self, metres: Floats) -> Floats | None:
        """Convert points on the map to ``user_system``, or return ``None`` if there is none."""
        if self.user_system is None:
            return None
        return transform_points(metres, self.definition, self.user_system)


def grid_rotation(true_metres: Floats, grid: Floats) -> float | None:
    """Return the bearing of true north on a grid in degrees, or ``None`` if the grid is distorted.

    Args:
        true_metres: Points on a map that is true to scale and has y pointing to true north.
        grid: The same points in the grid's coordinates.
    """
    # As complex numbers about their mean, the points differ only by a rotation and a scale.
    source = true_metres @ [1, 1j]
    source = source - source.mean()
    target = grid @ [1, 1j]
    target = target - target.mean()
    if not np.isfinite(target).all():
        return None
    angle = np.angle(np.vdot(source, target))
    if np.abs(target - source * np.exp(1j * angle)).max() > _MAX_SCALE_ERROR * np.abs(source).max():
        return None
    rotation = round(-float(np.degrees(angle)), 2)
    return rotation if abs(rotation) >= _NEGLIGIBLE_ROTATION else 0.0
