"""Scoring a layout that belongs to no farm."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import points_array
from ..economics import Costs, Depth
from ..land.projection import Projection
from ..land.systems import WGS84, system_name
from ..rules.shapes import Rule
from ..wind import Turbine, WindRose
from .layout import Layout
from .spec import FarmSpec, Points
from .wind_farm import WindFarm


def score_layout(
    positions: ArrayLike,
    rose: WindRose | None,
    turbine: Turbine | Sequence[Turbine],
    *,
    types: Sequence[str] | None = None,
    wake: Any = None,
    spacing: float | str = 0.0,
    rules: Sequence[Rule] = (),
    geographic: bool = False,
    crs: str | None = None,
    shear: float | None = None,
    direction_step: float | None = 1.0,
    existing: Points | None = None,
    existing_turbine: Turbine | Sequence[Turbine | None] | None = None,
    own_existing: bool | Sequence[bool] = False,
    costs: Costs | None = None,
    depth: Depth | None = None,
    substation: Points | None = None,
    objective: str | None = None,
    turbulence: float | None = None,
    losses: Mapping[str, float] | None = None,
) -> Layout:
    """The annual energy of turbines that stand anywhere, and with costs their value.

    To check a boundary as well, use :meth:`WindFarmLayout.score`. Arguments that are not listed
    are as for :class:`WindFarmLayout`.

    Args:
        positions: One row of x (east) and y (north) for each turbine, in metres.
        types: The name of each turbine's type, if ``turbine`` is a list. By default, the first.
        wake: A wake model, or any PyWake wind farm model. The default is ``JensenWake()``.
        spacing: The least distance to check for: metres, or rotor diameters as in ``"4D"``.
        geographic: Whether the rows are longitude and latitude instead.
        crs: The rows' coordinate system, as for :class:`~qiskit_wflo.wind.Area`.
        shear: The exponent by which the wind is raised to the hub, in place of its own.
        direction_step: Coarser sectors are subdivided to this many degrees. ``None`` keeps them.

    Raises:
        ValueError: If a turbine stands where there is no wind data, no depth or no price.
    """
    spec = FarmSpec(
        rose=rose,
        turbine=turbine,
        wake=wake,
        rules=rules,
        shear=shear,
        existing=existing,
        existing_turbine=existing_turbine,
        own_existing=own_existing,
        costs=costs,
        depth=depth,
        substation=substation,
        objective=objective,
        turbulence=turbulence,
        losses=losses,
        spacing=spacing,
        direction_step=direction_step,
    )
    return score_without_boundary(spec, positions, types, geographic=geographic, crs=crs)[1]


def score_without_boundary(
    spec: FarmSpec,
    positions: ArrayLike,
    types: Sequence[str] | None,
    *,
    geographic: bool,
    crs: str | None,
) -> tuple[WindFarm, Layout]:
    """Score a layout on a farm whose only candidate positions are the turbines' own."""
    rows = points = points_array(positions, "positions")
    crs, projection = crs and system_name(crs), None
    if (system := WGS84 if geographic else crs) is not None:
        projection = Projection.of(rows, system, crs)
        points = points_array(projection.to_metres(rows, system), "positions")
    farm = WindFarm(replace(spec, sites=points, count=len(points), projection=projection))
    layout = farm.score(points, types=types)
    return farm, replace(layout, coordinates=rows) if geographic else layout
