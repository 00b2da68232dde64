"""The water depth of a site."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, points_array
from .._source import AmbiguousInputError, Source
from ..land.crs import system_name
from ..land.surface import Surface


@dataclass(frozen=True, eq=False)
class Depth:
    """The water depth over a site, in metres.

    Create it with :func:`~qiskit_wflo.io.read_depth` or :meth:`from_points`. Depths may be positive
    or negative: the sign that most of the farm's ground has counts as under water. Ground at 0 or
    with the other sign is dry, and has no depth.

    Attributes:
        surface: The depths at the surveyed points, and their interpolation.
        source: The file that the depths were read from, with the reader's warnings.
    """

    surface: Surface = field(repr=False)
    source: Source = field(default_factory=Source, repr=False)

    @classmethod
    def from_points(
        cls, points: ArrayLike, depths: ArrayLike, *, crs: str | None = None
    ) -> "Depth":
        """Create a depth map from soundings, or from the nodes of a grid.

        Args:
            points: One row of x and y for each point.
            depths: The depth at each point, in metres. NaN marks a gap in the data.
            crs: The coordinate system of the points. The default is the farm's.

        Returns:
            The depth map.

        Raises:
            ValueError: If the arrays differ in length, there are fewer than two points, or no point
                has a depth.
        """
        points = points_array(points, "points")
        values = np.array(depths, float).reshape(-1, 1)
        if len(values) != len(points):
            raise ValueError(f"There are {len(points)} points, but {len(values)} depths.")
        return cls(
            Surface.from_points(points, values, crs=crs and system_name(crs), are_cells=True)
        )


def depths_at(depth: Depth, positions: Floats) -> Floats:
    """Return the depth at each position in metres, or NaN where there is no data."""
    return depth.surface.at(positions)[:, 0]


def with_positive_depths(depth: Depth, positions: Floats) -> Depth:
    """Return the map with positive depths under water, and with no data on dry ground.

    The sign that means under water is the most common one at ``positions``, which sample the site.
    """
    surface = depth.surface
    sample = depths_at(depth, positions)
    if np.isnan(sample).all():
        if surface.covers_if_swapped(positions):
            raise AmbiguousInputError(
                f"{depth.source.file or 'The depth'} misses the site, and would not with its two "
                "coordinates swapped: longitude, or x, must come first, unless [depth] declares "
                "them.",
                columns={"x": 2, "y": 1, "depth": 3},
            )
        sample = surface.values
    is_elevation = np.sign(np.nan_to_num(sample)).sum() < 0
    if not is_elevation and not (surface.values <= 0).any():
        return depth
    values = -surface.values if is_elevation else surface.values
    values = np.where(values > 0, values, np.nan)
    if np.isnan(values).all():
        raise ValueError(f"{depth.source.file or 'The depth'} is 0 everywhere.")
    nodes = replace(
        surface.nodes, has_data=np.isfinite(values).reshape(surface.nodes.has_data.shape)
    )
    source = depth.source.with_facts(is_elevation=bool(is_elevation))
    return Depth(replace(surface, nodes=nodes, values=values), source)
