"""Values that vary over the ground, such as a wind resource or the depth of the sea."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._arrays import Bools, Floats
from .nodes import Grid, Scatter, as_grid
from .projection import Projection
from .systems import WGS84, is_geographic, transformed

_PIECES_OF_AN_OUTLINE = 400


@dataclass(frozen=True, eq=False)
class Surface:
    """A row of values at each node, in the nodes' own coordinate system.

    Attributes:
        crs: That system, if it is known.
        map_system: The system of the positions that it is asked about, if that is another.
    """

    nodes: Grid | Scatter
    values: Floats
    crs: str | None = None
    map_system: str | None = None

    @classmethod
    def of_points(
        cls, points: Floats, values: Floats, *, crs: str | None, are_cells: bool
    ) -> "Surface":
        """From a row for each point, with NaN in a gap. Points that form a grid are one."""
        points, first = np.unique(points, axis=0, return_index=True)
        values, known = values[first], np.isfinite(values[first].sum(axis=1))
        if len(points) < 2 or not known.any():
            raise ValueError("it needs data at two or more different points.")
        if (found := as_grid(points, known, are_cells=are_cells)) is not None:
            everywhere = np.full((found[0].known.size, values.shape[1]), np.nan)
            everywhere[found[1]] = values
            return cls(found[0], everywhere, crs)
        if crs is not None and is_geographic(crs):  # Triangles need true distances.
            local = Projection.around(points).definition
            points, crs = transformed(points, crs, local), local
        return cls(Scatter(points, known), values, crs)

    @classmethod
    def of_grid(
        cls, x: Floats, y: Floats, values: Floats, *, crs: str | None, are_cells: bool
    ) -> "Surface":
        """From values by (y, x, anything), with NaN in a gap. An axis may fall."""
        if any(len(np.unique(axis)) < max(len(axis), 2) for axis in (x, y)):
            raise ValueError("a grid needs two or more different values of x, and of y.")
        values = values[np.ix_(np.argsort(y), np.argsort(x))].reshape(len(x) * len(y), -1)
        known = np.isfinite(values).all(axis=1).reshape(len(y), len(x))
        if not known.any():
            raise ValueError("no point of it has data.")
        return cls(Grid(np.sort(x), np.sort(y), known, are_cells), values, crs)

    def at(self, positions: Floats) -> Floats:
        """A row for each position, which is NaN where there is no data."""
        nodes, weights = self.nodes.weights(self._own(positions))
        found = np.zeros((len(positions), self.values.shape[1]))
        for corner, weight in zip(nodes.T, weights.T, strict=True):
            found += np.nan_to_num(self.values[corner]) * weight[:, None]
        found[~weights.any(axis=1)] = np.nan
        return found

    def covers(self, positions: Floats) -> Bools:
        """Whether there is data at each position."""
        return self.nodes.weights(self._own(positions))[1].sum(axis=1) > 0

    def covers_if_swapped(self, positions: Floats) -> bool:
        """Whether any position would have data, if the file's coordinates were swapped."""
        flipped = self.on(None)
        if self.map_system is not None and self.crs is not None:
            # Scattered points in degrees are held on a local map.
            given = WGS84 if "+lon_0" in self.crs else self.crs
            positions = transformed(
                transformed(positions, self.map_system, given)[:, ::-1], given, self.crs
            )
            return bool(flipped.covers(np.nan_to_num(positions, posinf=1e12)).any())
        return bool(flipped.covers(positions[:, ::-1]).any())

    def coverage(self, window: Any) -> Any:
        """The part of a shapely geometry that has data."""
        frame = window.envelope.buffer(1 + window.length / 1000, join_style="mitre")
        piece = frame.length / _PIECES_OF_AN_OUTLINE
        own = shapely.transform(frame.segmentize(piece), self._own)
        region = self.nodes.coverage(own).intersection(own)
        if self.map_system is not None:
            region = region.segmentize(own.length / _PIECES_OF_AN_OUTLINE)
            region = shapely.make_valid(shapely.transform(region, self._on_map), method="structure")
        return region.intersection(window)

    def known_points(self, most: int) -> Floats:
        """The positions of an even sample of the nodes that have data."""
        known = np.flatnonzero(self.nodes.known)
        return self._on_map(self.nodes.points(known[:: len(known) // most + 1]))

    @cached_property
    def pitches(self) -> Floats:
        """The usual distance between neighbouring nodes on the map, eastward and northward."""
        if isinstance(grid := self.nodes, Grid):
            middle = (len(grid.y) - 1) // 2 * len(grid.x) + (len(grid.x) - 1) // 2
            corner = self._on_map(grid.points(middle + np.array([0, 1, len(grid.x)])))
            return np.linalg.norm(corner[1:] - corner[0], axis=1)
        points = self.known_points(len(self.values))
        return np.full(2, np.median(KDTree(points).query(points[:10_000], k=2)[0][:, 1]))

    def axes(self) -> tuple[Floats, Floats] | None:
        """The lines on which the values bend, if the nodes are a grid on the map."""
        if isinstance(self.nodes, Grid) and self.map_system is None:
            return self.nodes.x, self.nodes.y
        return None

    def on(self, system: str | None) -> "Surface":
        """The same, for positions in a map's system."""
        return replace(self, map_system=None if self.crs in (None, system) else system)

    def _own(self, positions: Floats) -> Floats:
        if self.map_system is None or self.crs is None:
            return positions
        own = np.nan_to_num(transformed(positions, self.map_system, self.crs), posinf=1e12)
        if is_geographic(self.crs) and isinstance(self.nodes, Grid) and self.nodes.x[-1] > 180:
            own[:, 0] %= 360
        return own

    def _on_map(self, points: Floats) -> Floats:
        if self.map_system is None or self.crs is None:
            return points
        return transformed(points, self.crs, self.map_system)
