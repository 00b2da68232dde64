"""The depth of the sea."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, points_array
from .._source import Source, Unsettled
from ..land.surface import Surface
from ..land.systems import system_name


@dataclass(frozen=True, eq=False)
class Depth:
    """Depths in metres, from :func:`~qiskit_wflo.io.read_depth` or :meth:`from_points`.

    Either sign is taken: that which most of the farm's ground has. Ground of the other sign, or
    at 0, is dry, and has no depth.
    """

    surface: Surface = field(repr=False)
    source: Source = field(default_factory=Source, repr=False)

    @classmethod
    def from_points(
        cls, points: ArrayLike, depths: ArrayLike, *, crs: str | None = None
    ) -> "Depth":
        """Build it from soundings, or from the nodes of a grid.

        Args:
            points: Rows of x and y.
            depths: One for each point. NaN is a gap.
            crs: The points' coordinate system, if it is not the farm's.
        """
        points, values = points_array(points, "points"), np.array(depths, float).reshape(-1, 1)
        if len(values) != len(points):
            raise ValueError(f"There are {len(points)} points, but {len(values)} depths.")
        return cls(Surface.of_points(points, values, crs=crs and system_name(crs), are_cells=True))


def depths_at(depth: Depth, positions: Floats) -> Floats:
    """The depth at each position, or NaN."""
    return depth.surface.at(positions)[:, 0]


def downward(depth: Depth, ground: Floats) -> Depth:
    """The same with positive depths, by the sign at a sample of the farm's ``ground``."""
    surface = depth.surface
    if np.isnan(found := depths_at(depth, ground)).all():
        if surface.covers_if_swapped(ground):
            raise Unsettled(
                f"{depth.source.file or 'The depth'} misses the site, and would not with its two "
                "coordinates swapped: longitude, or x, must come first, unless [depth] declares "
                "them.",
                columns={"x": 2, "y": 1, "depth": 3},
            )
        found = surface.values
    is_elevation = np.sign(np.nan_to_num(found)).sum() < 0
    if not is_elevation and not (surface.values <= 0).any():
        return depth
    values = -surface.values if is_elevation else surface.values
    values = np.where(values > 0, values, np.nan)
    if np.isnan(values).all():
        raise ValueError(f"{depth.source.file or 'The depth'} is 0 everywhere.")
    nodes = replace(surface.nodes, known=np.isfinite(values).reshape(surface.nodes.known.shape))
    source = depth.source.with_facts(is_elevation=bool(is_elevation))
    return Depth(replace(surface, nodes=nodes, values=values), source)
