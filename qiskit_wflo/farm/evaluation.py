"""Scoring turbines under the full wake model and a farm's rules and costs, to give a ``Layout``."""

import math
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from ..economics import Value
from ..land.candidates import reading_order
from ..rules import HouseNoise, ResultTable, RowFamily
from ..rules.rule_set import RuleSet
from ..wind.energy import HOURS_PER_YEAR, MWH_PER_WATT, AnnualEnergy
from ..wind.fleet import Turbines
from .layout import Layout
from .site import Site
from .turbine_value import TurbineValueModel


def evaluate_bits(site: Site, rules: RuleSet, bits: Floats | Ints) -> Layout:
    """Score the layout that a vector selects, which has a 0 or 1 for each of ``site.choices``."""
    chosen = np.flatnonzero(bits > 0.5)
    if site.land is not None:
        chosen = chosen[reading_order(site.choices.positions[chosen])]
    return evaluate_layout(site, rules, site.choices[chosen], chosen % len(site.candidates))


def evaluate_layout(
    site: Site, rules: RuleSet, turbines: Turbines, candidate_indices: Ints | None = None
) -> Layout:
    """Score a layout.

    Args:
        site: The site.
        rules: The rules to check.
        turbines: The new turbines.
        candidate_indices: Each turbine's candidate position, if the turbines stand on candidates.

    Raises:
        ValueError: If a turbine stands where there is no wind data, no depth or no price.
    """
    positions = turbines.positions
    _check_data_coverage(site, positions)
    valuation = site.valuation
    if valuation is not None:
        valuation.check_priced(positions, are_turbines=True)

    rules.check(turbines)
    results = rules.results(turbines)
    energy, existing = site.energy_model.energy(turbines)
    energy = energy and after_shutdowns(energy, results)
    if energy is None:
        power = _pair_model_power(site, turbines)
    else:
        power = energy.net_mwh * 1e6 / HOURS_PER_YEAR
    own_loss_mwh = existing.own_loss_mwh if existing else 0.0
    value_model = TurbineValueModel(site)
    avoidance = value_model.avoidance(positions, candidate_indices)
    avoidance_charge = value_model.value_per_watt * math.fsum(site.avoidance_cost * avoidance)
    objective = power - own_loss_mwh / MWH_PER_WATT - avoidance_charge

    cables = value = depths = None
    if valuation is not None and energy is not None:
        cables = valuation.cables(turbines)
        value = valuation.value(turbines, energy.net_mwh, own_loss_mwh, cables)
        depths = None if value.mean_depth is None else valuation.depths(positions)
        if site.objective == "npv":
            objective = value.npv - avoidance_charge
        elif site.objective == "lcoe":
            objective = -(value.cost + avoidance_charge) / max(value.discounted_mwh, 1e-9)

    projection = site.projection
    return Layout(
        positions=positions,
        power=power,
        objective=objective,
        violations=rules.violations(turbines),
        avoided=tuple(np.flatnonzero(avoidance).tolist()),
        sites=None if candidate_indices is None else tuple(candidate_indices.tolist()),
        energy=energy,
        coordinates=projection.to_degrees(positions) if projection else None,
        projected=projection.to_user_system(positions) if projection else None,
        inputs=site.inputs,
        existing=existing,
        value=value,
        cables=cables,
        depths=depths,
        types=tuple(site.types[kind].name for kind in turbines.kinds),
        is_typed=site.offered_count > 1,
        results=results,
        noise=_records_of_type(results, HouseNoise),
        rows=_records_of_type(results, RowFamily),
    )


def after_shutdowns(energy: AnnualEnergy, results: dict[str, ResultTable]) -> AnnualEnergy:
    """Subtract the energy of the hours for which the rules stop turbines."""
    for name, table in results.items():
        if table.downtime_hours is not None and table.downtime_hours.any():
            energy = energy.with_downtime(f"{name} shutdown", table.downtime_hours)
    return energy


def turbines_of(site: Site, layout: Layout) -> Turbines:
    """Return the turbines of a layout, with their positions and types."""
    return site.turbines_by_type_name(layout.positions, layout.types or None)


def selected_bits(site: Site, layout: Layout) -> Ints:
    """Return the indices of the bits that a layout sets, or none if it is off the candidates."""
    if layout.sites is None:
        return np.zeros(0, int)
    return np.array(layout.sites, int) + len(site.candidates) * turbines_of(site, layout).kinds


def value_without_routing(site: Site, turbines: Turbines) -> Value:
    """Value a layout quickly, with a minimum spanning tree in place of routed cables."""
    valuation = site.valuation
    (energy, existing) = site.energy_model.energy(turbines)
    assert valuation is not None and energy is not None
    cables = valuation.cables(turbines, skip_routing=True)
    return valuation.value(
        turbines, energy.net_mwh, existing.own_loss_mwh if existing else 0.0, cables
    )


def _check_data_coverage(site: Site, positions: Floats) -> None:
    """Raise a ``ValueError`` if a turbine stands where a needed input has no data."""
    for has_data, quantity, source in site.data_coverage(positions):
        if has_data.all():
            continue
        first = int(np.argmin(has_data))
        more = int((~has_data).sum()) - 1
        problem = (
            f"Turbine {first + 1}, at {positions[first, 0]:.0f}, {positions[first, 1]:.0f}, "
            f"stands where {source.file or 'the site'} has no {quantity}"
        )
        if more:
            problem += f", as do {more} more"
        raise ValueError(
            f"{problem}. Check that both describe the same place, and check their coordinate "
            "systems with crs=."
        )


def _records_of_type(results: dict[str, ResultTable], record_type: type) -> tuple[Any, ...]:
    records = [record for table in results.values() for record in table.records]
    return tuple(record for record in records if isinstance(record, record_type))


def _pair_model_power(site: Site, turbines: Turbines) -> float:
    """Return the paper's measure of power: the unwaked powers, less the pair losses."""
    if not len(turbines):
        return 0.0
    losses = site.energy_model.pair_losses(turbines)
    return math.fsum(site.energy_model.unwaked_by_type(turbines)[0]) - float(losses.sum()) / 2
