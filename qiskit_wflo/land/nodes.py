"""The points at which a survey has values, and how to interpolate between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree, QhullError

from .._arrays import Bools, Floats, Ints

# Coordinates are rounded, so a position may be this share of a cell beyond the data.
_SLACK = 0.01
# A triangle with an edge this many times the usual length spans a gap.
_LONGEST_EDGE = 4


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes on rising axes, numbered row by row. Interpolation is bilinear.

    Attributes:
        known: Whether each node has data, by (y, x).
        are_cells: Whether a node stands for the cell around it, as in a raster. Otherwise there is
            data only between four known nodes.
    """

    x: Floats
    y: Floats
    known: Bools
    are_cells: bool

    def weights(self, points: Floats) -> tuple[Ints, Floats]:
        """For each point some nodes and their weights, which sum to 1, or to 0 in a gap."""
        (column, east), (row, north) = (
            _cell_and_share(axis, points[:, each]) for each, axis in enumerate((self.x, self.y))
        )
        beyond = np.maximum(np.abs(east - 0.5), np.abs(north - 0.5)) - 0.5
        east, north = np.clip(east, 0, 1), np.clip(north, 0, 1)
        corners = list(product((0, 1), repeat=2))
        nodes = np.column_stack([(row + j) * len(self.x) + column + i for i, j in corners])
        weights = np.column_stack([abs(1 - i - east) * abs(1 - j - north) for i, j in corners])
        nearest = weights.max(axis=1)
        weights *= self.known.ravel()[nodes]
        if self.are_cells:
            has_data = (weights.max(axis=1) > nearest - _SLACK) & (beyond <= 0.5 + _SLACK)
        else:
            has_data = (weights.sum(axis=1) > 1 - _SLACK) & (beyond <= _SLACK)
        return nodes, weights * (has_data / np.maximum(weights.sum(axis=1), 1e-9))[:, None]

    def coverage(self, window: Any) -> Any:
        """Where there is data, at least within a shapely geometry."""
        x, y, known = self.x, self.y, self.known
        if self.are_cells:
            x, y = _cell_edges(x), _cell_edges(y)
        else:
            known = known[:-1, :-1] & known[:-1, 1:] & known[1:, :-1] & known[1:, 1:]
        west, south, east, north = window.bounds
        rows, columns = (y[1:] >= south) & (y[:-1] <= north), (x[1:] >= west) & (x[:-1] <= east)
        runs = np.diff((known & rows[:, None] & columns).astype(np.int8), prepend=0, append=0)
        (row, first), (_, last) = np.nonzero(runs > 0), np.nonzero(runs < 0)
        return shapely.union_all(shapely.box(x[first], y[row], x[last], y[row + 1])).simplify(0)

    def points(self, nodes: Ints) -> Floats:
        """Where some nodes are."""
        return np.column_stack([self.x[nodes % len(self.x)], self.y[nodes // len(self.x)]])


@dataclass(frozen=True, eq=False)
class Scatter:
    """Nodes anywhere. Values are linear between them, and each holds half-way to the next."""

    nodes: Floats
    known: Bools

    def weights(self, points: Floats) -> tuple[Ints, Floats]:
        """As for ``Grid``."""
        numbers = np.flatnonzero(self.known)
        apart, nearest = self._known_tree.query(points)
        nodes = np.repeat(numbers[nearest, None], 3, axis=1)
        weights = np.outer(apart <= self._reach, [1.0, 0, 0])
        if self._mesh is not None:
            mesh, is_sound = self._mesh
            offsets = points - self.nodes[0]
            triangles = mesh.find_simplex(offsets)
            inside = (triangles >= 0) & is_sound[triangles]
            transform = mesh.transform[triangles[inside]]
            shares = np.einsum("ijk,ik->ij", transform[:, :2], offsets[inside] - transform[:, 2])
            nodes[inside] = mesh.simplices[triangles[inside]]
            weights[inside] = np.column_stack([shares, 1 - shares.sum(axis=1)])
        return nodes, weights

    def coverage(self, window: Any) -> Any:
        """As for ``Grid``."""
        region, rim = shapely.Polygon(), self.known.copy()
        if self._mesh is not None:
            mesh, is_sound = self._mesh
            gaps = shapely.polygons(self.nodes[mesh.simplices[~is_sound]])
            gaps = shapely.union_all(gaps[shapely.intersects(gaps, window)].tolist())
            hull = shapely.MultiPoint(self.nodes[mesh.convex_hull.ravel()]).convex_hull
            region = hull.difference(gaps.buffer(0))
            outer = np.append(mesh.convex_hull, mesh.simplices[~is_sound])
            rim &= np.isin(np.arange(len(rim)), outer)
        centres = shapely.points(self.nodes[rim])
        centres = centres[shapely.dwithin(centres, window, self._reach)]
        return shapely.union_all([region, *shapely.buffer(centres, self._reach, quad_segs=3)])

    def points(self, nodes: Ints) -> Floats:
        """Where some nodes are."""
        return self.nodes[nodes]

    @cached_property
    def _known_tree(self) -> KDTree:
        return KDTree(self.nodes[self.known])

    @cached_property
    def _reach(self) -> float:
        return float(np.median(KDTree(self.nodes).query(self.nodes, k=2)[0][:, 1])) / 2

    @cached_property
    def _mesh(self) -> tuple[Delaunay, Bools] | None:
        """The triangles, and which of them have data."""
        try:
            mesh = Delaunay(self.nodes - self.nodes[0])
        except QhullError:  # The nodes are in one line.
            return None
        corners = self.nodes[mesh.simplices]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        is_short = longest <= _LONGEST_EDGE * np.median(longest)
        return mesh, is_short & self.known[mesh.simplices].all(axis=1)


def as_grid(points: Floats, known: Bools, *, are_cells: bool) -> tuple[Grid, Ints] | None:
    """The grid that points lie on, with each one's node, or ``None`` if they are scattered."""
    (x, column), (y, row) = (_axis(values) for values in points.T)
    if min(len(x), len(y)) < 2 or len(x) * len(y) > 20 * len(points):
        return None
    given = np.zeros((len(y), len(x)), bool)
    given[row, column] = True
    whole_cells = given[:-1, :-1] & given[:-1, 1:] & given[1:, :-1] & given[1:, 1:]
    if 4 * whole_cells.sum() < len(points):
        return None
    given[row, column] = known
    return Grid(x, y, given, are_cells), row * len(x) + column


def _axis(values: Floats) -> tuple[Floats, Ints]:
    """The distinct values, with a line in each break so that nothing is interpolated across."""
    axis = np.unique(values)
    if len(axis) > 2:
        pitch = np.median(np.diff(axis))
        breaks = np.flatnonzero(np.diff(axis) > 1.9 * pitch)
        if len(breaks) < len(axis) / 10 + 1:  # Otherwise the axis is simply uneven.
            axis = np.unique([*axis, *(axis[breaks] + pitch), *(axis[breaks + 1] - pitch)])
    return axis, np.searchsorted(axis, values)


def _cell_and_share(axis: Floats, values: Floats) -> tuple[Ints, Floats]:
    cell = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    return cell, (values - axis[cell]) / (axis[cell + 1] - axis[cell])


def _cell_edges(axis: Floats) -> Floats:
    padded = np.pad(axis, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2
