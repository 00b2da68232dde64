"""The nodes at which a survey has values, and the weights that interpolate between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree, QhullError

from .._arrays import Bools, Floats, Ints

# Coordinates in files are rounded, so a position may lie this fraction of a cell beyond the data.
_CELL_TOLERANCE = 0.01
# A triangle whose longest edge is over this multiple of the median spans a gap in the data.
_MAX_EDGE_RATIO = 4


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes on a rectangular grid, numbered row by row, with bilinear interpolation.

    Attributes:
        x: The x of each column, in increasing order.
        y: The y of each row, in increasing order.
        has_data: Whether each node has data, with the axes (y, x).
        are_cells: Whether a node stands for the cell around it, as in a raster. If not, there is
            data only between four nodes that all have data.
    """

    x: Floats
    y: Floats
    has_data: Bools
    are_cells: bool

    def weights(self, points: Floats) -> tuple[Ints, Floats]:
        """Return four node indices and their interpolation weights for each point.

        The weights of a point sum to 1, or to 0 if there is no data at the point.
        """
        column, east = _cell_and_fraction(self.x, points[:, 0])
        row, north = _cell_and_fraction(self.y, points[:, 1])
        # This is how many cells each point lies outside the grid, and is negative inside it.
        beyond = np.maximum(np.abs(east - 0.5), np.abs(north - 0.5)) - 0.5
        east = np.clip(east, 0, 1)
        north = np.clip(north, 0, 1)
        corners = list(product((0, 1), repeat=2))
        nodes = np.column_stack([(row + j) * len(self.x) + column + i for i, j in corners])
        weights = np.column_stack([abs(1 - i - east) * abs(1 - j - north) for i, j in corners])
        nearest_weight = weights.max(axis=1)
        weights *= self.has_data.ravel()[nodes]
        if self.are_cells:
            nearest_has_data = weights.max(axis=1) > nearest_weight - _CELL_TOLERANCE
            has_data = nearest_has_data & (beyond <= 0.5 + _CELL_TOLERANCE)
        else:
            has_data = (weights.sum(axis=1) > 1 - _CELL_TOLERANCE) & (beyond <= _CELL_TOLERANCE)
        return nodes, weights * (has_data / np.maximum(weights.sum(axis=1), 1e-9))[:, None]

    def coverage(self, window: Any) -> Any:
        """Return the region that has data. It is complete only within the geometry ``window``."""
        x = self.x
        y = self.y
        has_data = self.has_data
        if self.are_cells:
            x = _cell_edges(x)
            y = _cell_edges(y)
        else:
            has_data = has_data[:-1, :-1] & has_data[:-1, 1:] & has_data[1:, :-1] & has_data[1:, 1:]
        west, south, east, north = window.bounds
        rows = (y[1:] >= south) & (y[:-1] <= north)
        columns = (x[1:] >= west) & (x[:-1] <= east)
        # Each run of neighbouring cells with data becomes one box.
        runs = np.diff((has_data & rows[:, None] & columns).astype(np.int8), prepend=0, append=0)
        (row, first) = np.nonzero(runs > 0)
        (_, last) = np.nonzero(runs < 0)
        return shapely.union_all(shapely.box(x[first], y[row], x[last], y[row + 1])).simplify(0)

    def points(self, nodes: Ints) -> Floats:
        """Return the x and y of the nodes with the given indices."""
        return np.column_stack([self.x[nodes % len(self.x)], self.y[nodes // len(self.x)]])


@dataclass(frozen=True, eq=False)
class Scatter:
    """Scattered nodes, with linear interpolation on their Delaunay triangles.

    Outside the triangles, a node's value holds up to half the median distance between nodes.

    Attributes:
        nodes: One row of x and y for each node.
        has_data: Whether each node has data.
    """

    nodes: Floats
    has_data: Bools

    def weights(self, points: Floats) -> tuple[Ints, Floats]:
        """Return three node indices and their interpolation weights for each point.

        The weights of a point sum to 1, or to 0 if there is no data at the point.
        """
        data_nodes = np.flatnonzero(self.has_data)
        distances, nearest = self._known_tree.query(points)
        nodes = np.repeat(data_nodes[nearest, None], 3, axis=1)
        weights = np.outer(distances <= self._node_radius, [1.0, 0, 0])
        if self._mesh is not None:
            mesh, has_data = self._mesh
            offsets = points - self.nodes[0]
            triangles = mesh.find_simplex(offsets)
            inside = (triangles >= 0) & has_data[triangles]
            transform = mesh.transform[triangles[inside]]
            barycentric = np.einsum(
                "ijk,ik->ij", transform[:, :2], offsets[inside] - transform[:, 2]
            )
            nodes[inside] = mesh.simplices[triangles[inside]]
            weights[inside] = np.column_stack([barycentric, 1 - barycentric.sum(axis=1)])
        return nodes, weights

    def coverage(self, window: Any) -> Any:
        """Return the region that has data. It is complete only within the geometry ``window``."""
        region = shapely.Polygon()
        is_on_rim = self.has_data.copy()
        if self._mesh is not None:
            mesh, has_data = self._mesh
            gaps = shapely.polygons(self.nodes[mesh.simplices[~has_data]])
            gaps = shapely.union_all(gaps[shapely.intersects(gaps, window)].tolist())
            hull = shapely.MultiPoint(self.nodes[mesh.convex_hull.ravel()]).convex_hull
            region = hull.difference(gaps.buffer(0))
            outer = np.append(mesh.convex_hull, mesh.simplices[~has_data])
            is_on_rim &= np.isin(np.arange(len(is_on_rim)), outer)
        centres = shapely.points(self.nodes[is_on_rim])
        centres = centres[shapely.dwithin(centres, window, self._node_radius)]
        return shapely.union_all([region, *shapely.buffer(centres, self._node_radius, quad_segs=3)])

    def points(self, nodes: Ints) -> Floats:
        """Return the x and y of the nodes with the given indices."""
        return self.nodes[nodes]

    @cached_property
    def _known_tree(self) -> KDTree:
        return KDTree(self.nodes[self.has_data])

    @cached_property
    def _node_radius(self) -> float:
        return float(np.median(KDTree(self.nodes).query(self.nodes, k=2)[0][:, 1])) / 2

    @cached_property
    def _mesh(self) -> tuple[Delaunay, Bools] | None:
        """The triangulation and whether each triangle has data, or ``None`` if there is none."""
        try:
            mesh = Delaunay(self.nodes - self.nodes[0])
        except QhullError:  # The nodes are in one line.
            return None
        corners = self.nodes[mesh.simplices]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        is_short = longest <= _MAX_EDGE_RATIO * np.median(longest)
        return mesh, is_short & self.has_data[mesh.simplices].all(axis=1)


def as_grid(points: Floats, has_data: Bools, *, are_cells: bool) -> tuple[Grid, Ints] | None:
    """Return the grid that the points lie on and each point's node, or ``None`` if scattered."""
    x, column = _grid_axis(points[:, 0])
    y, row = _grid_axis(points[:, 1])
    if min(len(x), len(y)) < 2 or len(x) * len(y) > 20 * len(points):
        return None
    is_present = np.zeros((len(y), len(x)), bool)
    is_present[row, column] = True
    complete_cells = (
        is_present[:-1, :-1] & is_present[:-1, 1:] & is_present[1:, :-1] & is_present[1:, 1:]
    )
    if 4 * complete_cells.sum() < len(points):
        return None
    is_present[row, column] = has_data
    return Grid(x, y, is_present, are_cells), row * len(x) + column


def _grid_axis(values: Floats) -> tuple[Floats, Ints]:
    """Return the grid lines for some coordinates, and the index of each coordinate's line.

    A break in the coordinates gets empty lines, so that nothing is interpolated across it.
    """
    axis = np.unique(values)
    if len(axis) > 2:
        pitch = np.median(np.diff(axis))
        breaks = np.flatnonzero(np.diff(axis) > 1.9 * pitch)
        if len(breaks) < len(axis) / 10 + 1:  # Otherwise the axis is simply uneven.
            axis = np.unique([*axis, *(axis[breaks] + pitch), *(axis[breaks + 1] - pitch)])
    return axis, np.searchsorted(axis, values)


def _cell_and_fraction(axis: Floats, values: Floats) -> tuple[Ints, Floats]:
    cell = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    return cell, (values - axis[cell]) / (axis[cell + 1] - axis[cell])


def _cell_edges(axis: Floats) -> Floats:
    padded = np.pad(axis, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2
