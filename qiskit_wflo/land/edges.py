"""Regions as arrays of edges, for compiled code."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from .._arrays import Floats
from .._compiled import compiled

_RUN = 16


class Edges(NamedTuple):
    """A region's edges in runs, each with a box by which most of them are passed over."""

    lines: Floats  # A row of x, y, dx and dy for each.
    boxes: Floats  # West, south, east and north of each run.


def edges_of(region: Any) -> Edges:
    """The edges of a shapely region."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]
    lines = np.vstack([np.zeros((0, 4))] + [np.hstack([r[:-1], np.diff(r, axis=0)]) for r in rings])
    lines = np.ascontiguousarray(lines[lines[:, 2:].any(axis=1)])
    runs = (lines[at : at + _RUN] for at in range(0, len(lines), _RUN))
    ends = [np.vstack([run[:, :2], run[:, :2] + run[:, 2:]]) for run in runs]
    return Edges(
        lines, np.array([[*each.min(axis=0), *each.max(axis=0)] for each in ends]).reshape(-1, 4)
    )


@compiled
def is_inside(edges: Edges, x: float, y: float) -> int:
    """1 if a ray to the east crosses an odd number of edges, and 0 if not."""
    (lines, boxes), crossings = edges, 0
    for run in range(len(boxes)):
        if boxes[run, 1] <= y <= boxes[run, 3] and x <= boxes[run, 2]:
            for edge in range(run * _RUN, min((run + 1) * _RUN, len(lines))):
                start, rise = lines[edge, 1], lines[edge, 3]
                if (start > y) != (start + rise > y):
                    crossings += x < lines[edge, 0] + (y - start) / rise * lines[edge, 2]
    return crossings % 2


@compiled
def nearest_on(edges: Edges, x: float, y: float) -> tuple[float, float]:
    """The point of the edges that is nearest to a position."""
    (lines, boxes), least, best_x, best_y = edges, np.inf, x, y
    for first in range(0, len(lines), _RUN):
        apart = (x - lines[first, 0]) ** 2 + (y - lines[first, 1]) ** 2
        if apart < least:
            least, best_x, best_y = apart, lines[first, 0], lines[first, 1]
    for run in range(len(boxes)):
        beside = max(boxes[run, 0] - x, x - boxes[run, 2], 0.0)
        if beside**2 + max(boxes[run, 1] - y, y - boxes[run, 3], 0.0) ** 2 > least:
            continue
        for edge in range(run * _RUN, min((run + 1) * _RUN, len(lines))):
            east, north = x - lines[edge, 0], y - lines[edge, 1]
            step, rise = lines[edge, 2], lines[edge, 3]
            along = min(max((east * step + north * rise) / (step * step + rise * rise), 0.0), 1.0)
            apart = (east - along * step) ** 2 + (north - along * rise) ** 2
            if apart < least:
                least = apart
                best_x, best_y = lines[edge, 0] + along * step, lines[edge, 1] + along * rise
    return best_x, best_y
