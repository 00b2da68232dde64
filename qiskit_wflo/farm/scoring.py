"""Scoring a layout that belongs to no farm."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import points_array
from ..land.projection import Projection
from ..land.systems import WGS84, system_name
from ..wind import Turbine, WindRose
from ..wind.hub import at_hub
from .layout import Layout
from .wind_farm import WindFarmLayout, rose_on_map


def score_layout(
    positions: ArrayLike,
    rose: WindRose,
    turbine: Turbine,
    *,
    wake: Any = None,
    spacing: float | str = 0.0,
    geographic: bool = False,
    crs: str | None = None,
    shear: float | None = None,
    direction_step: float | None = 1.0,
) -> Layout:
    """The annual energy of turbines that stand anywhere.

    To check a boundary as well, use :meth:`WindFarmLayout.score`.

    Args:
        positions: Rows of x (east) and y (north), in metres.
        rose: The wind.
        turbine: The turbine.
        wake: A wake model, or any PyWake wind farm model. The default is ``JensenWake()``.
        spacing: The least distance to check for: metres, or rotor diameters as in ``"4D"``.
        geographic: Whether the rows are longitude and latitude instead.
        crs: The rows' coordinate system, as for :class:`~qiskit_wflo.wind.Area`.
        shear: The exponent by which the wind is raised to the hub, in place of its own.
        direction_step: Coarser sectors are subdivided to this many degrees. ``None`` keeps them.
    """
    given = points = points_array(positions, "positions")
    crs, projection = crs and system_name(crs), None
    if (system := WGS84 if geographic else crs) is not None:
        projection = Projection.of(given, system, crs)
        points = projection.to_metres(given, system)
    rose, turbine = at_hub(rose, turbine, shear)
    rose = rose_on_map(rose, projection, direction_step)
    farm = WindFarmLayout(points, rose, turbine, count=len(points), wake=wake, spacing=spacing)
    layout = farm.score(points).on(projection)
    return replace(layout, coordinates=given) if geographic else layout
