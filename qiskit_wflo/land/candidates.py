"""Generating, sampling and ordering candidate positions for turbines."""

import math
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._arrays import Floats, Ints, check_integer, check_positive

# The largest number of candidate positions that a farm may have.
MAX_CANDIDATES = 100_000
# The largest number of candidates whose pair losses are held in one dense matrix.
MAX_DENSE_CANDIDATES = 6400

# On the IEA Task 37 cases, more interior candidates than this slow the search and gain nothing.
_INTERIOR_CANDIDATES = 1100
# The default resolution puts at most about this many candidates along the edges.
_MAX_EDGE_CANDIDATES = 700
# The largest grid that is generated over the bounding box of one polygon.
_MAX_GRID_POINTS = 4_000_000
# A turbine within this many metres of a candidate position counts as standing on it.
_MATCH_DISTANCE = 0.1


def check_candidate_count(count: int, remedy: str) -> None:
    """Raise a ``ValueError`` that ends with ``remedy`` if there are too many candidates."""
    if count > MAX_CANDIDATES:
        raise ValueError(
            f"{count:,} candidate positions are over the limit of {MAX_CANDIDATES:,}. {remedy}"
        )


def square_grid(side: float, *, size: int | None = None, resolution: float | None = None) -> Floats:
    """Place candidate positions at the cell centres of a square grid.

    Args:
        side: The side of the square, in metres. Its south-west corner is the origin.
        size: The number of candidate positions along one side, L.
        resolution: The largest distance between neighbours in metres, as an alternative to
            ``size``. As in the paper, L is then ``floor(side / resolution) + 1``.

    Returns:
        L² rows of x (east) and y (north) in metres, ordered row by row from the north-west.

    Raises:
        ValueError: If both or neither of ``size`` and ``resolution`` are given, a value is not
            positive, or the grid would have over 100,000 positions.
    """
    check_positive(side, "side")
    if resolution is not None and size is None:
        check_positive(resolution, "resolution")
        size = math.floor(side / resolution) + 1
    elif size is None or resolution is not None:
        raise ValueError("Give either the grid's size or its resolution.")
    check_integer(size, "The grid size")
    check_candidate_count(size * size, "Use a coarser grid.")
    rows, columns = np.divmod(np.arange(size * size), size)
    return np.column_stack([columns + 0.5, size - rows - 0.5]) * (side / size)


def candidates_within(
    region: Any, *, count: int, resolution: float | None, types: int = 1
) -> Floats:
    """Place candidate positions on a grid inside a region, and along each of its edges.

    Args:
        region: The shapely region in which turbines may stand, in metres.
        count: The number of turbines, so that a large farm gets enough candidates by default.
        resolution: The grid pitch in metres, or ``None`` for the default. Candidates along the
            edges are half a given pitch apart.
        types: The number of turbine types. A candidate takes one variable for each type, so the
            default number of candidates is divided by this.

    Returns:
        One row of x and y for each candidate position, in metres.
    """
    remedy = "Give a larger resolution=."
    if resolution is None:
        target_count = min(
            max(_INTERIOR_CANDIDATES / types, 10 * count),
            (MAX_DENSE_CANDIDATES - 3 * _MAX_EDGE_CANDIDATES) / types,
        )
        # The second term keeps long, thin strips of land from asking for a huge grid.
        pitch = max(
            math.sqrt(region.area / target_count), region.length / (8 * _MAX_EDGE_CANDIDATES)
        )
        ring_step = max(pitch / 3, types * region.length / _MAX_EDGE_CANDIDATES)
    else:
        check_positive(resolution, "resolution")
        pitch = resolution
        ring_step = resolution / 2
        check_candidate_count(round(region.area / pitch**2 + region.length / ring_step), remedy)
    polygons = shapely.get_parts(region)
    rings = [_edge_candidates(ring, ring_step) for ring in shapely.get_rings(polygons)]
    grids = [_grid_candidates(polygon.buffer(-pitch / 4), pitch) for polygon in polygons]
    candidates = np.concatenate(rings + grids)
    check_candidate_count(len(candidates), remedy)
    return candidates


def close_pairs(points: Floats, spacing: float) -> Ints:
    """Return the pairs of points at most ``spacing`` apart, as sorted rows of two indices."""
    if spacing == 0 or len(points) < 2:
        return np.zeros((0, 2), dtype=int)
    pairs = KDTree(points).query_pairs(spacing, output_type="ndarray")
    return pairs[np.lexsort(pairs.T[::-1])]


def candidate_index_at(candidates: Floats, positions: Floats) -> Ints:
    """Return the index of the candidate at each position, or ``len(candidates)`` if none is."""
    return KDTree(candidates).query(positions, distance_upper_bound=_MATCH_DISTANCE)[1]


def reading_order(points: Floats) -> Ints:
    """Return the indices that sort points in rows from the north, and from the west in a row."""
    if len(points) < 2:
        return np.arange(len(points))
    row_height = 0.7 * np.median(KDTree(points).query(points, k=2)[0][:, 1])
    rows = np.zeros(len(points))
    top = np.inf
    for point in np.argsort(-points[:, 1], kind="stable"):
        if points[point, 1] < top - row_height:
            top = points[point, 1]
        rows[point] = -top
    return np.lexsort((points[:, 0], rows))


def farthest_point_sample(points: Floats, count: int) -> Ints:
    """Return the indices of ``count`` evenly spread points.

    The sample starts with the first point, and repeatedly adds the point that is farthest from all
    the points chosen so far.
    """
    chosen = np.zeros(min(count, len(points)), dtype=int)
    x, y = np.array(points.T)
    squared_distances = np.full(len(points), np.inf)
    for rank in range(1, len(chosen)):
        last = chosen[rank - 1]
        np.minimum(
            squared_distances, (x - x[last]) ** 2 + (y - y[last]) ** 2, out=squared_distances
        )
        squared_distances[last] = -1
        chosen[rank] = np.argmax(squared_distances)
    return chosen


def _edge_candidates(ring: Any, step: float) -> Floats:
    """Place candidates along a closed edge, including its corners, where wake losses are lowest."""
    corners = shapely.get_coordinates(ring.simplify(step))
    starts = np.unique(shapely.line_locate_point(ring, shapely.points(corners)))
    ends = np.append(starts[1:], starts[0] + ring.length)
    distances = [
        np.linspace(start, end, max(1, round((end - start) / step)), endpoint=False)
        for start, end in zip(starts, ends, strict=True)
    ]
    along = np.concatenate(distances) % ring.length
    return shapely.get_coordinates(shapely.line_interpolate_point(ring, along))


def _grid_candidates(polygon: Any, pitch: float) -> Floats:
    if polygon.is_empty:
        return np.zeros((0, 2))
    west, south, east, north = polygon.bounds
    if (east - west) * (north - south) > _MAX_GRID_POINTS * pitch**2:
        raise ValueError("The area is too long and thin for this resolution. Give a larger one.")
    x, y = np.meshgrid(_centred_steps(west, east, pitch), _centred_steps(south, north, pitch))
    inside = shapely.contains_xy(polygon, x, y)
    return np.column_stack([x[inside], y[inside]])


def _centred_steps(low: float, high: float, pitch: float) -> Floats:
    steps = math.floor((high - low) / pitch)
    return (low + high) / 2 + (np.arange(steps + 1) - steps / 2) * pitch
