"""Regions as arrays of edges, for compiled code."""

from typing import Any

import numpy as np
import shapely

from .._arrays import Floats
from .._compiled import compiled


def edges_of(region: Any) -> Floats:
    """A row of x, y, dx and dy for each edge of a shapely region."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]
    edges = np.vstack([np.zeros((0, 4))] + [np.hstack([r[:-1], np.diff(r, axis=0)]) for r in rings])
    return np.ascontiguousarray(edges[edges[:, 2:].any(axis=1)])


@compiled
def is_inside(edges: Floats, x: float, y: float) -> int:
    """1 if a ray to the east crosses an odd number of edges, and 0 if not."""
    crossings = 0
    for edge in range(len(edges)):
        start, rise = edges[edge, 1], edges[edge, 3]
        if (start > y) != (start + rise > y):
            crossings += x < edges[edge, 0] + (y - start) / rise * edges[edge, 2]
    return crossings % 2


@compiled
def nearest_on(edges: Floats, x: float, y: float) -> tuple[float, float]:
    """The point of the edges that is nearest to a position."""
    least, best_x, best_y = np.inf, x, y
    for edge in range(len(edges)):
        east, north = x - edges[edge, 0], y - edges[edge, 1]
        run, rise = edges[edge, 2], edges[edge, 3]
        along = min(max((east * run + north * rise) / (run * run + rise * rise), 0.0), 1.0)
        apart = (east - along * run) ** 2 + (north - along * rise) ** 2
        if apart < least:
            least, best_x, best_y = (
                apart,
                edges[edge, 0] + along * run,
                edges[edge, 1] + along * rise,
            )
    return best_x, best_y
