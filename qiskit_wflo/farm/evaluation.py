"""From positions to a ``Layout``, under the full wake model and a farm's rules and costs."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._source import Source
from ..economics import Value
from ..rules.rulebook import broken_rules
from ..wind.energy import HOURS_A_YEAR, MWH_A_WATT, ExistingLosses
from .layout import Layout

if TYPE_CHECKING:
    from .wind_farm import WindFarmLayout


def assessed(
    farm: "WindFarmLayout", positions: Floats, barred: dict[int, str], sites: Ints | None
) -> Layout:
    """Score turbines. ``barred`` says why any may not stand where it does.

    Raises:
        ValueError: If one stands where there is no wind data, no depth or no price.
    """
    for has_data, what, source in data_at(farm, positions):
        if not has_data.all():
            first, count = int(np.argmin(has_data)), int((~has_data).sum())
            raise ValueError(
                f"Turbine {first + 1}, at {positions[first, 0]:.0f}, {positions[first, 1]:.0f}, "
                f"stands where {source.file or 'the site'} has no {what}"
                + f", as do {count - 1} more" * (count > 1)
                + ". Check that both are of one place, and their coordinate systems (--crs)."
            )
    if (project := farm.project) is not None:
        project.check_priced(positions, are_turbines=True)
    energy, existing = farm.yields.energy(positions)
    power = _paper_power(farm, positions) if energy is None else energy.net_mwh * 1e6 / HOURS_A_YEAR
    own_loss = _own_loss(existing)
    avoidance = farm.worth.avoidance(positions, sites)
    charge = farm.worth.rate * math.fsum(farm.avoidance_cost * avoidance)
    objective = power - own_loss / MWH_A_WATT - charge
    cables = value = depths = None
    if project is not None and energy is not None:
        cables = project.cables(positions)
        value = project.value(positions, energy.net_mwh, own_loss, cables)
        depths = None if value.mean_depth is None else project.depths(positions)
        if farm.objective == "npv":
            objective = value.npv - charge
        elif farm.objective == "lcoe":
            objective = -(value.cost + charge) / max(value.discounted_mwh, 1e-9)
    theirs = None if farm.existing is None else farm.existing.positions
    layout = Layout(
        positions=positions,
        power=power,
        objective=objective,
        violations=broken_rules(positions, farm.counts, farm.spacing, barred, farm.land, theirs),
        avoided=tuple(np.flatnonzero(avoidance).tolist()),
        sites=None if sites is None else tuple(sites.tolist()),
        energy=energy,
        coordinates=None,
        inputs=farm.inputs,
        existing=existing,
        value=value,
        cables=cables,
        depths=depths,
    )
    return layout.on(farm.projection)


def data_at(farm: "WindFarmLayout", positions: Floats) -> list[tuple[Bools, str, Source]]:
    """For each input that varies and is needed: which positions have it, its name and source."""
    found = []
    if farm.rose.field is not None:
        found.append((farm.rose.field.covers(positions), "wind", farm.rose.source))
    if farm.depth is not None and farm.costs is not None and farm.costs.needs_depth:
        found.append((farm.depth.surface.covers(positions), "depth", farm.depth.source))
    return found


def rough_value(farm: "WindFarmLayout", positions: Floats) -> Value:
    """The value with a spanning tree for cables, which takes no routing."""
    project, (energy, existing) = farm.project, farm.yields.energy(positions)
    assert project is not None and energy is not None
    cables = project.cables(positions, is_rough=True)
    return project.value(positions, energy.net_mwh, _own_loss(existing), cables)


def _own_loss(existing: ExistingLosses | None) -> float:
    return existing.their_loss_mwh if existing and existing.is_own else 0.0


def _paper_power(farm: "WindFarmLayout", positions: Floats) -> float:
    if not len(positions):
        return 0.0
    losses = farm.yields.pair_losses(positions)
    return math.fsum(farm.yields.lone(positions)[0]) - float(losses.sum()) / 2
