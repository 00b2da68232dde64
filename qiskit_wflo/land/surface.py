"""Values that vary over the ground, such as a wind resource or the water depth."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._arrays import Bools, Floats
from .crs import WGS84, is_geographic, is_local_map, transform_points
from .nodes import Grid, Scatter, as_grid
from .projection import Projection

# An outline is cut into this many segments before it is converted, since its edges may bend.
_OUTLINE_SEGMENTS = 400


@dataclass(frozen=True, eq=False)
class Surface:
    """Values at nodes, which are interpolated to any position.

    Attributes:
        nodes: The nodes, in their own coordinate system.
        values: One row of values for each node, with NaN where there is no data.
        crs: The coordinate system of the nodes, if it is known.
        map_system: The coordinate system of queried positions, if it differs from ``crs``.
    """

    nodes: Grid | Scatter
    values: Floats
    crs: str | None = None
    map_system: str | None = None

    @classmethod
    def from_points(
        cls, points: Floats, values: Floats, *, crs: str | None, are_cells: bool
    ) -> "Surface":
        """Create a surface from one row of values for each point, with NaN for missing data.

        Points that lie on a grid are recognised as one. For ``are_cells``, see :class:`Grid`.
        """
        points, first = np.unique(points, axis=0, return_index=True)
        values = values[first]
        has_data = np.isfinite(values.sum(axis=1))
        if len(points) < 2 or not has_data.any():
            raise ValueError("it needs data at two or more different points.")
        gridded = as_grid(points, has_data, are_cells=are_cells)
        if gridded is not None:
            grid, node_indices = gridded
            grid_values = np.full((grid.has_data.size, values.shape[1]), np.nan)
            grid_values[node_indices] = values
            return cls(grid, grid_values, crs)
        if crs is not None and is_geographic(crs):  # Triangles need true distances.
            local = Projection.around(points).definition
            points = transform_points(points, crs, local)
            crs = local
        return cls(Scatter(points, has_data), values, crs)

    @classmethod
    def from_grid(
        cls, x: Floats, y: Floats, values: Floats, *, crs: str | None, are_cells: bool
    ) -> "Surface":
        """Create a surface from values with the axes (y, x, ...), with NaN for missing data.

        The coordinates ``x`` and ``y`` may be in any order. For ``are_cells``, see :class:`Grid`.
        """
        if any(len(np.unique(axis)) < max(len(axis), 2) for axis in (x, y)):
            raise ValueError("a grid needs two or more different values of x, and of y.")
        values = values[np.ix_(np.argsort(y), np.argsort(x))].reshape(len(x) * len(y), -1)
        has_data = np.isfinite(values).all(axis=1).reshape(len(y), len(x))
        if not has_data.any():
            raise ValueError("no point of it has data.")
        return cls(Grid(np.sort(x), np.sort(y), has_data, are_cells), values, crs)

    def at(self, positions: Floats) -> Floats:
        """Interpolate one row of values for each position. A row is NaN where there is no data."""
        nodes, weights = self.nodes.weights(self._from_map(positions))
        values = np.zeros((len(positions), self.values.shape[1]))
        for corner, weight in zip(nodes.T, weights.T, strict=True):
            values += np.nan_to_num(self.values[corner]) * weight[:, None]
        values[~weights.any(axis=1)] = np.nan
        return values

    def covers(self, positions: Floats) -> Bools:
        """Return whether there is data at each position."""
        return self.nodes.weights(self._from_map(positions))[1].sum(axis=1) > 0

    def covers_if_swapped(self, positions: Floats) -> bool:
        """Return whether any position would have data if the file's x and y were swapped."""
        unmapped = self.for_map(None)
        if self.map_system is not None and self.crs is not None:
            # Scattered points in degrees are stored on a local map, so swap them in degrees.
            crs_in_file = WGS84 if is_local_map(self.crs) else self.crs
            positions = transform_points(
                transform_points(positions, self.map_system, crs_in_file)[:, ::-1],
                crs_in_file,
                self.crs,
            )
            return bool(unmapped.covers(np.nan_to_num(positions, posinf=1e12)).any())
        return bool(unmapped.covers(positions[:, ::-1]).any())

    def coverage(self, window: Any) -> Any:
        """Return the part of the shapely geometry ``window`` that has data."""
        frame = window.envelope.buffer(1 + window.length / 1000, join_style="mitre")
        segment_length = frame.length / _OUTLINE_SEGMENTS
        source_frame = shapely.transform(frame.segmentize(segment_length), self._from_map)
        region = self.nodes.coverage(source_frame).intersection(source_frame)
        if self.map_system is not None:
            region = region.segmentize(source_frame.length / _OUTLINE_SEGMENTS)
            region = shapely.make_valid(shapely.transform(region, self._to_map), method="structure")
        return region.intersection(window)

    def sample_data_points(self, max_count: int) -> Floats:
        """Return the map positions of at most ``max_count`` of the nodes that have data."""
        indices = np.flatnonzero(self.nodes.has_data)
        return self._to_map(self.nodes.points(indices[:: len(indices) // max_count + 1]))

    @cached_property
    def node_spacing(self) -> Floats:
        """The typical distance between neighbouring nodes on the map, eastward and northward."""
        if isinstance(self.nodes, Grid):
            grid = self.nodes
            middle = (len(grid.y) - 1) // 2 * len(grid.x) + (len(grid.x) - 1) // 2
            corners = self._to_map(grid.points(middle + np.array([0, 1, len(grid.x)])))
            return np.linalg.norm(corners[1:] - corners[0], axis=1)
        points = self.sample_data_points(len(self.values))
        return np.full(2, np.median(KDTree(points).query(points[:10_000], k=2)[0][:, 1]))

    def axes(self) -> tuple[Floats, Floats] | None:
        """Return the x and y of the grid lines, or ``None`` if the nodes are no grid on the map."""
        if isinstance(self.nodes, Grid) and self.map_system is None:
            return self.nodes.x, self.nodes.y
        return None

    def for_map(self, system: str | None) -> "Surface":
        """Return a copy that is queried with positions in the coordinate system ``system``."""
        return replace(self, map_system=None if self.crs in (None, system) else system)

    def _from_map(self, positions: Floats) -> Floats:
        if self.map_system is None or self.crs is None:
            return positions
        points = np.nan_to_num(transform_points(positions, self.map_system, self.crs), posinf=1e12)
        if is_geographic(self.crs) and isinstance(self.nodes, Grid) and self.nodes.x[-1] > 180:
            points[:, 0] %= 360
        return points

    def _to_map(self, points: Floats) -> Floats:
        if self.map_system is None or self.crs is None:
            return points
        return transform_points(points, self.crs, self.map_system)
