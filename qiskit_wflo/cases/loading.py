"""Building a named case."""

from typing import Any

import numpy as np

from ..application import WindFarmLayout
from ..land import Area, square_grid
from ..rules.spacing import length_in_metres
from ..wind import GaussianWake, PublishedWake, Turbine, WindRose
from ..wind.turbine import cubic_power_curve
from ..wind.wakes import named_wake
from .tables import case_entry, read_table

# The paper's code takes an angle of 0 as wind from the west, so its roses are turned by this.
_PUBLISHED_ROTATION = 270


def load_case(
    name: str,
    *,
    grid: int | None = None,
    resolution: float | str | None = None,
    wake: Any = None,
    direction_step: float | None = None,
) -> WindFarmLayout:
    """Load a farm of the paper or of IEA Wind Task 37.

    Args:
        name: ``windfarm-a`` to ``windfarm-d``, ``alltwalis``, ``mosetti``, ``iea37-16``,
            ``iea37-36`` or ``iea37-64``.
        grid: For the paper's square cases, the number of candidate positions along a side.
        resolution: In place of ``grid``, the distance between candidate positions, in metres or
            in rotor diameters, such as ``"4D"``.
        wake: ``"published"``, ``"jensen"``, ``"gaussian"`` or a wake model. The default is the
            model of the case's source: published for the paper, and Gaussian for IEA Task 37.
        direction_step: Subdivide the rose's sectors to this many degrees. By default they stay as
            the source gives them.

    Returns:
        The farm, ready for :func:`solve_farm` or ``to_quadratic_program``.

    Raises:
        ValueError: If the case is unknown, or the grid cannot hold its turbines.

    Example:
        >>> from qiskit_wflo import load_case
        >>> farm = load_case("windfarm-a", grid=7)
        >>> farm.to_quadratic_program().get_num_vars()
        49
    """
    entry = case_entry(name)
    is_square = "side" in entry
    turbine = _load_turbine(entry["turbine"])
    if wake is None:
        wake = "published" if is_square else GaussianWake()
    if isinstance(wake, str):
        wake = named_wake(wake, None if wake == "gaussian" else entry.get("expansion"))
    rotation = _PUBLISHED_ROTATION if is_square and isinstance(wake, PublishedWake) else 0
    rose = _load_rose(entry["rose"], rotation)
    if direction_step is not None:
        rose = rose.subdivide(direction_step)
    shared_arguments = {"count": entry["count"], "spacing": entry.get("spacing", 0.0), "wake": wake}
    if not is_square:
        if grid is not None:
            raise ValueError(f"{name} is a circle and has no grid size. Give a resolution.")
        circle = Area.circle(entry["radius"])
        return WindFarmLayout.from_boundary(
            circle,
            rose,
            turbine,
            resolution=resolution,
            direction_step=None,
            name=name,
            **shared_arguments,
        )
    if resolution is not None:
        resolution = length_in_metres(resolution, turbine.diameter, "resolution")
    elif grid is None:
        grid = entry["grid"]
    sites = square_grid(entry["side"], size=grid, resolution=resolution)
    size = round(len(sites) ** 0.5)
    avoided = entry.get("avoided", {}).get(str(size), [])
    notes = []
    if "avoided" in entry and not avoided:
        grids_with_data = ", ".join(entry["avoided"])
        notes.append(f"{name} has no avoidance data at grid {size}, only at {grids_with_data}.")
    return WindFarmLayout(
        sites,
        rose,
        turbine,
        # The data files number the positions from 1, as the paper does.
        avoidance=np.isin(np.arange(len(sites)) + 1, avoided),
        avoidance_cost=entry.get("avoidance_cost"),
        name=f"{name}, grid {size}",
        notes=notes,
        **shared_arguments,
    )


def _load_rose(name: str, rotation: float) -> WindRose:
    entry = read_table("roses")[name]
    angles = np.array(entry["angles"], dtype=float)
    probabilities = entry.get("probabilities", np.full(len(angles), 1 / len(angles)))
    return WindRose(
        angles + rotation, np.broadcast_to(entry["speeds"], angles.shape), probabilities
    )


def _load_turbine(name: str) -> Turbine:
    entry = read_table("turbines")[name]
    return Turbine(
        entry["diameter"],
        thrust_curve=(entry["speeds"], entry["thrust"]),
        power_curve=cubic_power_curve(**entry["cubic_power"]) if "cubic_power" in entry else None,
        hub_height=entry["hub_height"],
        name=name,
    )
