"""The one map, in true metres, on which a farm is worked out."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats
from .systems import WGS84, in_degrees, is_geographic, transformed

# A user's grid serves as the map if it stretches no distance by more than this share.
_MOST_STRETCH = 0.0025
_NEGLIGIBLE_TURN = 0.05  # Degrees.


@dataclass(frozen=True)
class Projection:
    """A user's own grid where that is true to scale, and else a local transverse Mercator map.

    Attributes:
        definition: The map's coordinate system.
        longitude: That of the farm's centre.
        latitude: The same.
        true_north: Its bearing on the map, in degrees. The wind is turned by this.
        user_system: The user's projected system, if that is not the map.
        is_users: Whether the map is the user's own grid.
    """

    definition: str
    longitude: float
    latitude: float
    true_north: float = 0.0
    user_system: str | None = None
    is_users: bool = False

    @property
    def users_grid(self) -> str | None:
        """The system of the user's x and y, or ``None`` if they work in degrees."""
        return self.definition if self.is_users else self.user_system

    @classmethod
    def around(cls, degrees: Floats) -> "Projection":
        """The local map centred on some points, which may straddle the 180th meridian."""
        east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
        longitude = (degrees[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
        latitude = (degrees[:, 1].min() + degrees[:, 1].max()) / 2
        lon, lat = round(float(longitude), 6), round(float(latitude), 6)
        return cls(f"+proj=tmerc +lon_0={lon} +lat_0={lat} +datum=WGS84 +units=m", lon, lat)

    @classmethod
    def of(cls, points: Floats, system: str, user_system: str | None) -> "Projection":
        """The map for points in ``system``, whose owner works in ``user_system``."""
        local = cls.around(in_degrees(points, system))
        if user_system is None or is_geographic(user_system):
            return local
        cross = np.array([[0.0, 0], [100, 0], [0, 100]])
        turn = turn_between(cross, transformed(cross, local.definition, user_system))
        if turn is None:
            return replace(local, user_system=user_system)
        return replace(local, definition=user_system, true_north=turn, is_users=True)

    def to_metres(self, points: Floats, system: str = WGS84) -> Floats:
        """Points of some system, as rows of x and y on the map."""
        return transformed(points, system, self.definition)

    def to_degrees(self, metres: Floats) -> Floats:
        """Rows of x and y as rows of longitude and latitude."""
        return transformed(metres, self.definition, WGS84)

    def to_user_system(self, metres: Floats) -> Floats | None:
        """Rows of x and y in the user's own system, or ``None`` if that is the map."""
        if self.user_system is None:
            return None
        return transformed(metres, self.definition, self.user_system)


def turn_between(true_metres: Floats, grid: Floats) -> float | None:
    """The bearing of true north on a grid, or ``None`` if the grid also stretches the points."""
    source, target = (each @ [1, 1j] - (each @ [1, 1j]).mean() for each in (true_metres, grid))
    if not np.isfinite(target).all():
        return None
    angle = np.angle(np.vdot(source, target))
    if np.abs(target - source * np.exp(1j * angle)).max() > _MOST_STRETCH * np.abs(source).max():
        return None
    turn = round(-float(np.degrees(angle)), 2)
    return turn if abs(turn) >= _NEGLIGIBLE_TURN else 0.0
