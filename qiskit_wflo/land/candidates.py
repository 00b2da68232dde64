"""Candidate sites for turbines."""

import math
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._arrays import Floats, Ints, check_integer, check_positive

MAX_SITES = 100_000
# The most for one dense matrix of pair losses.
MAX_DENSE_SITES = 6400

# Measured on the IEA Task 37 cases: more sites than this slow the search and gain nothing.
_INTERIOR_SITES = 1100
_MOST_RING_SITES = 700
_MOST_GRID_POINTS = 4_000_000
_ON_A_SITE = 0.1  # Metres.


def check_site_count(count: int, remedy: str) -> None:
    """Refuse more sites than can be solved."""
    if count > MAX_SITES:
        raise ValueError(f"{count:,} candidate sites are over the limit of {MAX_SITES:,}. {remedy}")


def square_grid(side: float, *, size: int | None = None, resolution: float | None = None) -> Floats:
    """Sites at the centres of the cells of a square, row by row from the north-west.

    Args:
        side: The square's side in metres. Its south-west corner is the origin.
        size: The number of sites along a side, L.
        resolution: In place of ``size``, the largest distance between neighbours in metres.
            As in the paper, L is then ``floor(side / resolution) + 1``.

    Returns:
        L² rows of x (east) and y (north), in metres.

    Raises:
        ValueError: Unless exactly one of ``size`` and ``resolution`` is given.
    """
    check_positive(side, "side")
    if resolution is not None and size is None:
        check_positive(resolution, "resolution")
        size = math.floor(side / resolution) + 1
    elif size is None or resolution is not None:
        raise ValueError("Give either the grid's size or its resolution.")
    check_integer(size, "The grid size")
    check_site_count(size * size, "Use a coarser grid.")
    rows, columns = np.divmod(np.arange(size * size), size)
    return np.column_stack([columns + 0.5, size - rows - 0.5]) * (side / size)


def sites_within(region: Any, *, count: int, resolution: float | None, types: int = 1) -> Floats:
    """A grid inside a shapely region, and a ring of sites along each of its edges.

    Args:
        region: Where turbines may stand, in metres.
        count: The number of turbines, so that a large farm gets enough sites by default.
        resolution: The grid's pitch in metres. The ring is twice as dense.
        types: Each site is so many variables, and the default has fewer sites by that factor.
    """
    remedy = "Give a larger resolution (--resolution)."
    if resolution is None:
        wanted = min(
            max(_INTERIOR_SITES / types, 10 * count),
            (MAX_DENSE_SITES - 3 * _MOST_RING_SITES) / types,
        )
        # The second term keeps long, thin strips of land from asking for a huge grid.
        pitch = max(math.sqrt(region.area / wanted), region.length / (8 * _MOST_RING_SITES))
        ring_step = max(pitch / 3, types * region.length / _MOST_RING_SITES)
    else:
        check_positive(resolution, "resolution")
        pitch, ring_step = resolution, resolution / 2
        check_site_count(round(region.area / pitch**2 + region.length / ring_step), remedy)
    polygons = shapely.get_parts(region)
    rings = [_ring_sites(ring, ring_step) for ring in shapely.get_rings(polygons)]
    grids = [_grid_sites(polygon.buffer(-pitch / 4), pitch) for polygon in polygons]
    sites = np.concatenate(rings + grids)
    check_site_count(len(sites), remedy)
    return sites


def close_pairs(points: Floats, spacing: float) -> Ints:
    """The pairs of points that are at most ``spacing`` apart, as sorted rows of two indices."""
    if spacing == 0 or len(points) < 2:
        return np.zeros((0, 2), dtype=int)
    pairs = KDTree(points).query_pairs(spacing, output_type="ndarray")
    return pairs[np.lexsort(pairs.T[::-1])]


def site_under(sites: Floats, positions: Floats) -> Ints:
    """The number of the site that each position stands on, or ``len(sites)`` if it is on none."""
    return KDTree(sites).query(positions, distance_upper_bound=_ON_A_SITE)[1]


def reading_order(points: Floats) -> Ints:
    """The points row by row from the north, and from the west within each row."""
    if len(points) < 2:
        return np.arange(len(points))
    row_height = 0.7 * np.median(KDTree(points).query(points, k=2)[0][:, 1])
    rows, top = np.zeros(len(points)), np.inf
    for point in np.argsort(-points[:, 1], kind="stable"):
        if points[point, 1] < top - row_height:
            top = points[point, 1]
        rows[point] = -top
    return np.lexsort((points[:, 0], rows))


def spread_out(points: Floats, count: int) -> Ints:
    """That many of the points, each the furthest from all before it."""
    chosen = np.zeros(min(count, len(points)), dtype=int)
    x, y = np.array(points.T)
    apart = np.full(len(points), np.inf)
    for place in range(1, len(chosen)):
        last = chosen[place - 1]
        np.minimum(apart, (x - x[last]) ** 2 + (y - y[last]) ** 2, out=apart)
        apart[last] = -1
        chosen[place] = np.argmax(apart)
    return chosen


def _ring_sites(ring: Any, step: float) -> Floats:
    """Sites along a ring that include its corners, where turbines are waked least."""
    corners = shapely.get_coordinates(ring.simplify(step))
    marks = np.unique(shapely.line_locate_point(ring, shapely.points(corners)))
    ends = np.append(marks[1:], marks[0] + ring.length)
    distances = [
        np.linspace(start, end, max(1, round((end - start) / step)), endpoint=False)
        for start, end in zip(marks, ends, strict=True)
    ]
    along = np.concatenate(distances) % ring.length
    return shapely.get_coordinates(shapely.line_interpolate_point(ring, along))


def _grid_sites(polygon: Any, pitch: float) -> Floats:
    if polygon.is_empty:
        return np.zeros((0, 2))
    west, south, east, north = polygon.bounds
    if (east - west) * (north - south) > _MOST_GRID_POINTS * pitch**2:
        raise ValueError("The area is too long and thin for this resolution. Give a larger one.")
    x, y = np.meshgrid(_centred_steps(west, east, pitch), _centred_steps(south, north, pitch))
    inside = shapely.contains_xy(polygon, x, y)
    return np.column_stack([x[inside], y[inside]])


def _centred_steps(low: float, high: float, pitch: float) -> Floats:
    steps = math.floor((high - low) / pitch)
    return (low + high) / 2 + (np.arange(steps + 1) - steps / 2) * pitch
