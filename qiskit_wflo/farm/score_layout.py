"""Scoring a layout without first building a farm."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import points_array
from ..economics import Costs, Depth
from ..land.crs import WGS84, system_name
from ..land.projection import Projection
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
    tolerance: float = 0.0,
) -> Layout:
    """Compute the annual energy production (AEP) of any layout, and with costs its value.

    To check a boundary and exclusions as well, use :meth:`WindFarmLayout.score`.

    Args:
        positions: One row of x (east) and y (north) for each turbine, in metres unless
            ``geographic`` or ``crs`` says otherwise.
        rose: The wind. ``None`` takes the wind of the site of a PyWake model.
        turbine: The turbine type, or a list of types.
        types: The name of each turbine's type, if ``turbine`` is a list. By default, every turbine
            has the first type.
        wake: A wake model of this package, its name such as ``"turbopark"``, or any PyWake wind
            farm model. The default is ``JensenWake()``.
        spacing: The least distance to check for, in metres or in rotor diameters as in ``"4D"``.
        rules: Further hard rules to check, from ``qiskit_wflo.rules``.
        geographic: Whether the positions are WGS 84 longitude and latitude.
        crs: The coordinate system of the positions, such as ``"EPSG:25831"``. If ``geographic`` is
            true, it is only the system of the results. The default is metres in no named system.
        shear: The exponent of the power law that scales the wind to hub height. The default is the
            rose's own.
        direction_step: Wider sectors of the rose are subdivided to this many degrees. ``None``
            keeps them as they are.
        existing: Turbines that already stand: rows of x and y, the result of ``read_layout``, or a
            list of such results. Their wakes count, and the spacing applies to them.
        existing_turbine: The type of the existing turbines, or a list with one type for each file.
            The default is the first type of ``turbine``.
        own_existing: Whether the existing turbines' wake loss counts in the objective and the
            value, or a list with one answer for each file.
        costs: The prices. With them, the layout gets a value and cables.
        depth: The water depth, for foundation prices and for a ``MaxDepth`` rule.
        substation: The x and y of the substation, or one row for each of several. By default, one
            is placed amid the turbines.
        objective: What ``Layout.objective`` measures: ``"energy"``, ``"npv"`` or ``"lcoe"``. The
            default is ``"npv"`` with costs, and ``"energy"`` without.
        turbulence: The ambient turbulence intensity, such as 0.07. The default is the wind file's.
        losses: Further fractional losses of energy by name, as in ``{"availability": 0.03}``.
        tolerance: Every rule must still hold if each new turbine is built this many metres off
            its position.

    Returns:
        The scored layout, with the turbines in the given order. A broken rule is not an error, but
        is listed in its ``violations``.

    Raises:
        TypeError: If an argument has the wrong type.
        ValueError: If an argument is malformed, or a turbine stands where there is no wind data, no
            depth or no foundation price.

    Example:
        >>> from qiskit_wflo import score_layout
        >>> from qiskit_wflo.wind import Turbine, WindRose
        >>> rose = WindRose(directions=[270], speeds=[10], probabilities=[1])
        >>> turbine = Turbine(
        ...     100, thrust_curve=([4, 25], [0.8, 0.8]), power_curve=([4, 12, 25], [0, 3e6, 3e6])
        ... )
        >>> layout = score_layout([[0, 0], [500, 0]], rose, turbine)
        >>> print(f"{layout.energy.net_mwh:,.0f} MWh, wake loss {layout.energy.wake_loss:.1%}")
        31,349 MWh, wake loss 20.5%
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
        tolerance=tolerance,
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
    """Build a farm whose only candidates are the layout's positions, and score the layout on it."""
    given = points = points_array(positions, "positions")
    crs = crs and system_name(crs)
    projection = None
    system = WGS84 if geographic else crs
    if system is not None:
        projection = Projection.of(given, system, crs)
        points = points_array(projection.to_metres(given, system), "positions")
    farm = WindFarm(replace(spec, sites=points, count=len(points), projection=projection))
    layout = farm.score(points, types=types)
    if geographic:
        layout = replace(layout, coordinates=given)
    return farm, layout
