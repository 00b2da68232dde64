"""Scoring a layout that belongs to no farm."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import points_array
from ..economics import Costs, Depth
from ..land.projection import Projection
from ..land.systems import WGS84, system_name
from ..wind import Turbine, WindRose
from ..wind.hub import at_hub
from . import mapping
from .layout import Layout
from .mapping import Points
from .wind_farm import WindFarmLayout


def score_layout(
    positions: ArrayLike,
    rose: WindRose | None,
    turbine: Turbine,
    *,
    wake: Any = None,
    spacing: float | str = 0.0,
    geographic: bool = False,
    crs: str | None = None,
    shear: float | None = None,
    direction_step: float | None = 1.0,
    existing: Points | None = None,
    existing_turbine: Turbine | None = None,
    own_existing: bool = False,
    costs: Costs | None = None,
    depth: Depth | None = None,
    substation: Points | None = None,
    objective: str | None = None,
) -> Layout:
    """The annual energy of turbines that stand anywhere, and with costs their value.

    To check a boundary as well, use :meth:`WindFarmLayout.score`. Arguments that are not listed
    are as for :class:`WindFarmLayout`.

    Args:
        positions: Rows of x (east) and y (north), in metres.
        wake: A wake model, or any PyWake wind farm model. The default is ``JensenWake()``.
        spacing: The least distance to check for: metres, or rotor diameters as in ``"4D"``.
        geographic: Whether the rows are longitude and latitude instead.
        crs: The rows' coordinate system, as for :class:`~qiskit_wflo.wind.Area`.
        shear: The exponent by which the wind is raised to the hub, in place of its own.
        direction_step: Coarser sectors are subdivided to this many degrees. ``None`` keeps them.

    Raises:
        ValueError: If a turbine stands where there is no wind data, no depth or no price.
    """
    mapping.check_types(costs, depth, existing_turbine)
    given = points = points_array(positions, "positions")
    crs, projection = crs and system_name(crs), None
    if (system := WGS84 if geographic else crs) is not None:
        projection = Projection.of(given, system, crs)
        points = projection.to_metres(given, system)
    if rose is not None:
        (rose, turbine), shear = at_hub(mapping.wind_on_map(rose, projection), turbine, shear), None
    farm = WindFarmLayout(
        points,
        rose and mapping.fine_rose(rose, projection, direction_step, points),
        turbine,
        count=len(points),
        wake=wake,
        spacing=spacing,
        shear=shear,
        existing=mapping.files_on_map(existing, projection, "existing") or None,
        existing_turbine=existing_turbine,
        own_existing=own_existing,
        costs=costs,
        depth=mapping.depth_on_map(depth, projection, points),
        substation=mapping.files_on_map(substation, projection, "substation") or None,
        objective=objective,
    )
    layout = farm.score(points).on(projection)
    return replace(layout, coordinates=given) if geographic else layout
