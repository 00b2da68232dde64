"""The greatest slope of the ground."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, check_positive
from .._project_keys import FileKeys, RuleKeys
from .._source import Source
from ..economics import Depth
from ..land.points import surface_on_map
from ..land.surface import Surface
from .ceiling import Ceiling
from .shapes import Surroundings


@dataclass(frozen=True, eq=False)
class MaxSlope(Ceiling):
    """No turbine stands on steeper ground, or where there is no elevation.

    It comes from :func:`~qiskit_wflo.io.read_max_slope` or :meth:`from_points`. As in a GIS, the
    slope is taken from one cell before a position to one cell after it.
    """

    surface: Surface = field(repr=False)
    degrees: float
    _: KW_ONLY
    source: Source = field(default_factory=Source, repr=False)
    _boundary: Any = field(default=None, repr=False)
    name, unit = "slope", "°"

    def __post_init__(self) -> None:
        check_positive(self.degrees, "The greatest slope")
        if self.degrees >= 90:
            raise ValueError(f"The greatest slope is in degrees, and not {self.degrees:g}.")

    @classmethod
    def from_points(
        cls, points: ArrayLike, elevations: ArrayLike, degrees: float, *, crs: str | None = None
    ) -> "MaxSlope":
        """Build it from spot heights, or from the nodes of a grid.

        Args:
            points: Rows of x and y.
            elevations: One for each point, in metres. NaN is a gap.
            degrees: The greatest slope.
            crs: The points' coordinate system, if it is not the farm's.
        """
        return cls(Depth.from_points(points, elevations, crs=crs).surface, degrees)

    @property
    def most(self) -> float:
        return self.degrees

    def bind_to_site(self, surroundings: Surroundings) -> "MaxSlope":
        surface, source = surface_on_map(self.surface, self.source, surroundings.projection)
        if (boundary := surroundings.boundary) is not None:
            share = 1 - surface.coverage(boundary).area / boundary.area
            if share > 0.9999:
                raise ValueError(
                    f"{source.file or 'The terrain'} has no elevation inside the boundary. Check "
                    "that both are of one place, and their coordinate systems."
                )
            if share > 1e-4:
                source = source.warned(
                    "data-gaps",
                    f"it has no elevation for {share:.1%} of the ground, where no turbine may "
                    "stand.",
                )
        return replace(self, surface=surface, source=source, _boundary=boundary)

    def values(self, positions: Floats) -> Floats:
        here, rises = self.surface.at(positions)[:, 0], []
        for step in np.diag(self.surface.pitches):
            before, after = (self.surface.at(positions + side * step)[:, 0] for side in (-1, 1))
            first, second = here - before, after - here
            # At the edge of the data, one side has to do.
            rise = np.where(np.isnan(first + second), np.fmax(first, second), (first + second) / 2)
            rises.append(rise / step.sum())
        return np.degrees(np.arctan(np.hypot(*rises)))


class TerrainKeys(RuleKeys, FileKeys):
    """The terrain and its greatest slope, in a project file."""

    heading = "[terrain]"

    max_slope: float

    def to_rule(self, files: Any) -> MaxSlope:
        return files.read_max_slope(self, self.max_slope)
