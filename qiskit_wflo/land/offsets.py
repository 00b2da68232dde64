"""The ground within some distance of a shape, and sample points around a position."""

import math
from typing import Any

import numpy as np
import shapely

from .._arrays import Floats

# New turbines keep this many metres inside, so that they stay legal after rounding and projection.
CLEARANCE = 0.01
# A circle is drawn as a circumscribed polygon with this many sides in each quadrant.
_QUADRANT_SEGMENTS = 16
# A polygon is widened at most this often to reach the full distance.
_MAX_WIDENINGS = 8


def region_within(features: Any, distance: float) -> Any:
    """Return a polygon that contains all the ground within ``distance`` of the features."""
    radius = max(distance / math.cos(math.pi / (4 * _QUADRANT_SEGMENTS)), CLEARANCE)
    region = features.buffer(radius, quad_segs=_QUADRANT_SEGMENTS)
    # The buffer can fall short, because GEOS simplifies the features first, and cuts the outside
    # of a slight bend with one long chord.
    for _ in range(_MAX_WIDENINGS):
        shortfall = distance - shapely.distance(region.boundary, features)
        if region.is_empty or shortfall <= CLEARANCE / 2:
            break
        radius += shortfall + CLEARANCE
        region = features.buffer(radius, quad_segs=_QUADRANT_SEGMENTS)
    return region


def offsets_around(radius: float, count: int = 16, *, is_circumscribed: bool = True) -> Floats:
    """Return the corners of a regular polygon around the origin, as rows of x and y.

    A circumscribed polygon contains the circle of the given radius, so no linear function is
    higher on the circle than at some corner. Otherwise the corners lie on the circle.
    """
    angles = np.arange(count) * (2 * np.pi / count)
    if is_circumscribed:
        radius /= math.cos(math.pi / count)
    return radius * np.column_stack([np.sin(angles), np.cos(angles)])
