"""Scoring a layout that belongs to no farm."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import points_array
from ..land.area import Projection, check_degrees
from ..wind import Turbine, WindRose
from ..wind.rose import compact_rose
from .layout import Layout
from .wind_farm import WindFarmLayout


def score_layout(
    positions: ArrayLike,
    rose: WindRose,
    turbine: Turbine,
    *,
    wake: Any = None,
    spacing: float | str = 0.0,
    geographic: bool = False,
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
        direction_step: Coarser sectors are subdivided to this many degrees. ``None`` keeps them.
    """
    points = degrees = points_array(positions, "positions")
    if geographic:
        check_degrees(degrees)
        points = Projection.around(degrees).to_metres(degrees)
    if direction_step is not None:
        rose = compact_rose(rose).subdivide(direction_step)
    farm = WindFarmLayout(points, rose, turbine, count=len(points), wake=wake, spacing=spacing)
    return replace(farm.score(points), coordinates=degrees if geographic else None)
