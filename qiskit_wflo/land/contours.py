"""Turning values over the ground into polygons that have few enough corners for refinement."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from .._arrays import Floats

# Samples along the longer side: one every 20 m on a 15 km lease, or every 4 m on a 3 km ridge.
_SAMPLES_PER_SIDE = 750
# A region with more corners than this is simplified.
_MAX_CORNERS = 8000


def region_above(values_at: Callable[[Floats], Floats], level: float, window: Any) -> Any:
    """Return the region in which a value exceeds a level or is unknown.

    Args:
        values_at: Maps rows of x and y to one value for each, which is NaN where there is no data.
        level: The threshold, which must be positive.
        window: A shapely geometry. Its bounding box is searched.
    """
    from contourpy import contour_generator

    west, south, east, north = window.bounds
    pitch = max(east - west, north - south) / _SAMPLES_PER_SIDE
    x = np.arange(west - pitch, east + 2 * pitch, pitch)
    y = np.arange(south - pitch, north + 2 * pitch, pitch)
    values = values_at(np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)]))
    values = np.nan_to_num(values, nan=1000 * level).reshape(len(y), len(x))
    contours = contour_generator(x, y, values, fill_type="OuterOffset").filled(level, np.inf)
    polygons = []
    for points, ring_starts in zip(*contours, strict=True):
        outer, *holes = np.split(points, ring_starts[1:-1])
        polygons.append(shapely.Polygon(outer, holes))
    # Growing the polygons by half a pitch covers the ground between the samples.
    grown = shapely.buffer(shapely.simplify(polygons, pitch / 6), pitch / 2, join_style="mitre")
    region = shapely.union_all(grown) if polygons else shapely.Polygon()
    return simplify_outward(region, _MAX_CORNERS)


def simplify_outward(region: Any, max_corners: int) -> Any:
    """Return a region that contains ``region`` and has fewer corners.

    Every edge slows refinement. The region is grown and simplified until it has at most
    ``max_corners`` corners, or the tolerance reaches 500 m.
    """
    tolerance = 1.0
    while shapely.get_num_coordinates(region) > max_corners and tolerance < 500:
        region = region.buffer(tolerance, join_style="mitre").simplify(tolerance)
        tolerance *= 2
    return region
