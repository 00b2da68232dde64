"""Regions from values over the ground, with few enough corners for refinement."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from .._arrays import Floats

# Along the longer side. That is every 20 m of a lease of 15 km, and every 4 m of a ridge of 3.
_SAMPLES = 750
_MOST_CORNERS = 8000


def region_above(values_at: Callable[[Floats], Floats], level: float, window: Any) -> Any:
    """Where, around a shapely region, the values are over a positive level or are NaN."""
    from contourpy import contour_generator

    west, south, east, north = window.bounds
    pitch = max(east - west, north - south) / _SAMPLES
    x, y = (
        np.arange(low - pitch, high + 2 * pitch, pitch)
        for low, high in ((west, east), (south, north))
    )
    values = values_at(np.column_stack([each.ravel() for each in np.meshgrid(x, y)]))
    values = np.nan_to_num(values, nan=1000 * level).reshape(len(y), len(x))
    found = contour_generator(x, y, values, fill_type="OuterOffset").filled(level, np.inf)
    rings = (np.split(points, starts[1:-1]) for points, starts in zip(*found, strict=True))
    polygons = [shapely.Polygon(outer, holes) for outer, *holes in rings]
    # Half a pitch more covers what lies between the samples.
    grown = shapely.buffer(shapely.simplify(polygons, pitch / 6), pitch / 2, join_style="mitre")
    return coarsened(shapely.union_all(grown) if polygons else shapely.Polygon(), _MOST_CORNERS)


def coarsened(region: Any, most_corners: int) -> Any:
    """A region that holds this one. It is smoothed outward, since each edge slows refinement."""
    tolerance = 1.0
    while shapely.get_num_coordinates(region) > most_corners and tolerance < 500:
        region = region.buffer(tolerance, join_style="mitre").simplify(tolerance)
        tolerance *= 2
    return region
