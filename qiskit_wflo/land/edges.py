"""Polygon edges as arrays, for point-in-polygon and nearest-point queries in compiled code."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from .._arrays import Floats
from .._compiled import compiled

# The number of consecutive edges that share a bounding box.
_GROUP_SIZE = 16


class Edges(NamedTuple):
    """The edges of a region, in groups whose bounding boxes let a query skip most edges.

    Attributes:
        segments: One row of x, y, dx and dy for each edge, in metres.
        boxes: One row of west, south, east and north for each group.
    """

    segments: Floats
    boxes: Floats


def region_edges(region: Any) -> Edges:
    """Return the edges of a shapely region, including those of its holes."""
    parts = [np.zeros((0, 4))]
    for ring in shapely.get_rings(shapely.get_parts(region)):
        corners = shapely.get_coordinates(ring)
        parts.append(np.hstack([corners[:-1], np.diff(corners, axis=0)]))
    segments = np.vstack(parts)
    has_length = segments[:, 2:].any(axis=1)
    segments = np.ascontiguousarray(segments[has_length])
    boxes = []
    for start in range(0, len(segments), _GROUP_SIZE):
        group = segments[start : start + _GROUP_SIZE]
        ends = np.vstack([group[:, :2], group[:, :2] + group[:, 2:]])
        boxes.append([*ends.min(axis=0), *ends.max(axis=0)])
    return Edges(segments, np.array(boxes).reshape(-1, 4))


def stacked_edges(regions: Sequence[Any]) -> Edges:
    """Return the edges of several regions, in arrays whose first axis is the region."""
    all_edges = [region_edges(region) for region in regions]
    # The padding is so far away that no ray crosses it, and that no point is nearest to it.
    segments = np.full((len(regions), max(len(edges.segments) for edges in all_edges), 4), 1e30)
    boxes = np.full((len(regions), max(len(edges.boxes) for edges in all_edges), 4), 1e30)
    for index, edges in enumerate(all_edges):
        segments[index, : len(edges.segments)] = edges.segments
        boxes[index, : len(edges.boxes)] = edges.boxes
    return Edges(segments, boxes)


@compiled
def is_inside(edges: Edges, x: float, y: float) -> int:
    """Return 1 if (x, y) is inside the region and 0 if not, by casting a ray to the east."""
    segments, boxes = edges
    crossings = 0
    for group in range(len(boxes)):
        if boxes[group, 1] <= y <= boxes[group, 3] and x <= boxes[group, 2]:
            for edge in range(group * _GROUP_SIZE, min((group + 1) * _GROUP_SIZE, len(segments))):
                start_y = segments[edge, 1]
                dy = segments[edge, 3]
                if (start_y > y) != (start_y + dy > y):
                    crossings += x < segments[edge, 0] + (y - start_y) / dy * segments[edge, 2]
    return crossings % 2


@compiled
def nearest_edge_point(edges: Edges, x: float, y: float) -> tuple[float, float]:
    """Return the x and y of the point on the edges that is nearest to (x, y)."""
    segments, boxes = edges
    best_square = np.inf
    best_x = x
    best_y = y
    # The first corner of each group gives a bound by which whole groups can be skipped.
    for first in range(0, len(segments), _GROUP_SIZE):
        square = (x - segments[first, 0]) ** 2 + (y - segments[first, 1]) ** 2
        if square < best_square:
            best_square = square
            best_x = segments[first, 0]
            best_y = segments[first, 1]
    for group in range(len(boxes)):
        x_gap = max(boxes[group, 0] - x, x - boxes[group, 2], 0.0)
        if x_gap**2 + max(boxes[group, 1] - y, y - boxes[group, 3], 0.0) ** 2 > best_square:
            continue
        for edge in range(group * _GROUP_SIZE, min((group + 1) * _GROUP_SIZE, len(segments))):
            east = x - segments[edge, 0]
            north = y - segments[edge, 1]
            dx = segments[edge, 2]
            dy = segments[edge, 3]
            along = min(max((east * dx + north * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            square = (east - along * dx) ** 2 + (north - along * dy) ** 2
            if square < best_square:
                best_square = square
                best_x = segments[edge, 0] + along * dx
                best_y = segments[edge, 1] + along * dy
    return best_x, best_y
