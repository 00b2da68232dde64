"""A limit on the slope of the ground at each turbine."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import override

from .._arrays import Floats, check_positive
from .._project_keys import FileKeys, RuleKeys
from .._source import Source
from ..economics import Depth
from ..land.points import surface_on_map
from ..land.surface import Surface
from .ground_limit import GroundLimit
from .shapes import Surroundings


@dataclass(frozen=True, eq=False)
class MaxSlope(GroundLimit):
    """A limit on the slope of the ground at each turbine.

    Create it with :func:`~qiskit_wflo.io.read_max_slope` or :meth:`from_points`. As in a GIS, the
    slope is measured from one cell before a position to one cell after it. No turbine may stand
    where the elevation is unknown.

    Attributes:
        surface: The elevations, in metres.
        degrees: The greatest slope that is allowed, in degrees.
        source: The file that the elevations were read from, with the reader's warnings.
    """

    surface: Surface = field(repr=False)
    degrees: float
    _: KW_ONLY
    source: Source = field(default_factory=Source, repr=False)
    _boundary: Any = field(default=None, repr=False)
    name = "slope"
    unit = "°"

    def __post_init__(self) -> None:
        check_positive(self.degrees, "The greatest slope")
        if self.degrees >= 90:
            raise ValueError(f"The greatest slope is in degrees, and not {self.degrees:g}.")

    @classmethod
    def from_points(
        cls, points: ArrayLike, elevations: ArrayLike, degrees: float, *, crs: str | None = None
    ) -> "MaxSlope":
        """Create the rule from spot heights, or from the nodes of a grid.

        Args:
            points: One row of x and y for each point.
            elevations: The elevation of each point, in metres. NaN marks a gap in the data.
            degrees: The greatest slope that is allowed, in degrees.
            crs: The coordinate system of the points. The default is the farm's.

        Returns:
            The rule.

        Raises:
            ValueError: If the arrays differ in length, there are fewer than two points, no point
                has an elevation, or ``degrees`` is not between 0 and 90.
        """
        return cls(Depth.from_points(points, elevations, crs=crs).surface, degrees)

    @property
    @override
    def most(self) -> float:
        return self.degrees

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "MaxSlope":
        surface, source = surface_on_map(self.surface, self.source, surroundings.projection)
        boundary = surroundings.boundary
        if boundary is not None:
            missing = 1 - surface.coverage(boundary).area / boundary.area
            if missing > 0.9999:
                raise ValueError(
                    f"{source.file or 'The terrain'} has no elevation inside the boundary. Check "
                    "that both describe the same place, and check their coordinate systems."
                )
            if missing > 1e-4:
                source = source.with_warning(
                    "data-gaps",
                    f"it has no elevation for {missing:.1%} of the ground, where no turbine may "
                    "stand.",
                )
        return replace(self, surface=surface, source=source, _boundary=boundary)

    @override
    def values(self, positions: Floats) -> Floats:
        here = self.surface.at(positions)[:, 0]
        gradients = []
        for step in np.diag(self.surface.node_spacing):
            before, after = (self.surface.at(positions + side * step)[:, 0] for side in (-1, 1))
            rise_before = here - before
            rise_after = after - here
            # At the edge of the data, the one side that has data is used.
            rise = np.where(
                np.isnan(rise_before + rise_after),
                np.fmax(rise_before, rise_after),
                (rise_before + rise_after) / 2,
            )
            gradients.append(rise / step.sum())
        return np.degrees(np.arctan(np.hypot(*gradients)))


class TerrainKeys(RuleKeys, FileKeys):
    """The ``[terrain]`` table of a project file: a file of elevations, with the greatest slope."""

    heading = "[terrain]"

    max_slope: float

    @override
    def to_rule(self, files: Any) -> MaxSlope:
        return files.read_max_slope(self, self.max_slope)
