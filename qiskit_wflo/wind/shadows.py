"""The sun's path over a year, and where a rotor casts its shadow in the worst case.

The sun is a point, with no refraction, and the ground is flat. The rotor is an upright disc that
always faces the sun. With the hub at (east, north, up) from a receptor, and the sun at an azimuth a
and an elevation h, the receptor is shaded if::

    ahead = east sin a + north cos a > 0
    (east cos a − north sin a)² + (ahead tan h − up)² ≤ radius²
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor, sqrt

import numpy as np
from scipy.ndimage import map_coordinates

from .._arrays import Floats, Ints
from .._compiled import compiled

MINUTES_PER_DAY = 1440
DAYS_PER_YEAR = 365
# The year is fixed, so that a result does not depend on the date. Other years differ by minutes.
_YEAR = 2025
# A lower sun is too weak to count, according to the German LAI guidance. In degrees.
_MIN_ELEVATION = 3.0
# A table of hours has this many cells from its centre to its edge, which is 4 m at a usual reach.
_CELLS_PER_REACH = 400


@dataclass(frozen=True, eq=False)
class SunPath:
    """The sun in each minute of a year in which it is high enough, in order of its azimuth.

    Attributes:
        minutes: The minute of the year, counted from local mean midnight.
        azimuths: The sun's bearing on the farm's map, in radians from 0 to 2π.
        sines: The sine of each azimuth.
        cosines: The cosine of each azimuth.
        slopes: The tangent of the sun's elevation.
    """

    minutes: Ints
    azimuths: Floats
    sines: Floats
    cosines: Floats
    slopes: Floats

    def shaded_minutes(self, east: float, north: float, up: float, radius: float) -> Ints:
        """Return the minutes in which a rotor, with its hub at this offset, shades a receptor."""
        half_angle = np.arcsin(radius / max(np.hypot(east, north), radius))
        ends = (np.arctan2(east, north) + np.array([-half_angle, half_angle])) % (2 * np.pi)
        first, last = np.searchsorted(self.azimuths, ends)
        passes_north = ends[0] > ends[1]
        behind = np.r_[first : len(self.azimuths), :last] if passes_north else slice(first, last)
        ahead = east * self.sines[behind] + north * self.cosines[behind]
        across = east * self.cosines[behind] - north * self.sines[behind]
        is_shaded = across**2 + (ahead * self.slopes[behind] - up) ** 2 <= radius**2
        return self.minutes[behind][is_shaded]


@lru_cache(maxsize=2)
def sun_path(longitude: float, latitude: float, true_north: float) -> SunPath:
    """Compute the sun's path at a place. ``true_north`` is its bearing on the map, in degrees."""
    import pandas as pd
    from pvlib.solarposition import ephemeris

    midnight = pd.Timestamp(f"{_YEAR}-01-01", tz="UTC") - pd.Timedelta(minutes=round(4 * longitude))
    times = pd.date_range(midnight, periods=DAYS_PER_YEAR * MINUTES_PER_DAY, freq="min")
    sun = ephemeris(times, latitude, longitude)
    elevations = sun["elevation"].to_numpy()
    azimuths = np.radians((sun["azimuth"].to_numpy() + true_north) % 360)
    minutes = np.flatnonzero(elevations >= _MIN_ELEVATION)
    minutes = minutes[np.argsort(azimuths[minutes])]
    azimuths = azimuths[minutes]
    slopes = np.tan(np.radians(elevations[minutes]))
    return SunPath(minutes, azimuths, np.sin(azimuths), np.cos(azimuths), slopes)


class ShadowTable:
    """The hours a year that one rotor shades a receptor, tabulated over the offset between them.

    Args:
        sun: The sun's path.
        up: The hub's height above the receptor, in metres.
        radius: The rotor's radius, in metres.
        reach: The distance over the ground beyond which the shadow does not count, in metres.
    """

    def __init__(self, sun: SunPath, up: float, radius: float, reach: float) -> None:
        self._reach = reach
        self._cell = reach / _CELLS_PER_REACH
        size = 2 * _CELLS_PER_REACH + 1
        changes = np.zeros((size, size + 1), np.int32)
        _mark_shadows(
            sun.sines, sun.cosines, sun.slopes, up / self._cell, radius / self._cell, changes
        )
        self._hours = changes.cumsum(axis=1)[:, :-1] / 60

    def hours(self, east: Floats, north: Floats) -> Floats:
        """Interpolate the hours for hubs at these offsets from a receptor, in metres."""
        hours = np.zeros(east.shape)
        is_near = east**2 + north**2 <= self._reach**2
        cells = np.array([north[is_near], east[is_near]]) / self._cell + _CELLS_PER_REACH
        hours[is_near] = map_coordinates(self._hours, cells, order=1, mode="nearest")
        return hours


@compiled
def _mark_shadows(
    sines: Floats, cosines: Floats, slopes: Floats, up: float, radius: float, changes: Ints
) -> None:
    """Mark, for each minute, the ellipse of hub offsets from which a rotor shades the receptor.

    Lengths are in cells. In each row of ``changes``, 1 is added where an ellipse begins and taken
    off just after it ends, so that a cumulative sum along the row counts the minutes.
    """
    middle = _CELLS_PER_REACH
    for minute in range(len(slopes)):
        sine = sines[minute]
        cosine = cosines[minute]
        slope = slopes[minute]
        centre = up / slope * cosine
        half_height = radius * sqrt(sine**2 + (cosine / slope) ** 2)
        first_row = max(ceil(centre - half_height), -middle)
        last_row = min(floor(centre + half_height), middle)
        # In one row, the condition is a quadratic in the offset to the east.
        quadratic = cosine**2 + (slope * sine) ** 2
        for north in range(first_row, last_row + 1):
            height = slope * north * cosine - up
            half_linear = sine * (slope * height - north * cosine)
            constant = (north * sine) ** 2 + height**2 - radius**2
            root = sqrt(max(half_linear**2 - quadratic * constant, 0.0))
            west = max(ceil((-half_linear - root) / quadratic), -middle)
            east = min(floor((-half_linear + root) / quadratic), middle)
            if west <= east:
                changes[middle + north, middle + west] += 1
                changes[middle + north, middle + east + 1] -= 1
