"""From positions to a ``Layout``, under the full wake model and a farm's rules and costs."""

import math

import numpy as np

from .._arrays import Floats, Ints
from ..economics import Value
from ..land.candidates import reading_order
from ..rules import HouseNoise, RowFamily
from ..rules.rulebook import Rules
from ..wind.energy import HOURS_A_YEAR, MWH_A_WATT
from ..wind.fleet import Turbines
from .layout import Layout
from .site import Site
from .worth import SiteWorth


def layout_of_bits(site: Site, rules: Rules, bits: Floats | Ints) -> Layout:
    """Score a 0 or 1 for each of the site's choices."""
    chosen = np.flatnonzero(bits > 0.5)
    if site.land is not None:
        chosen = chosen[reading_order(site.choices.positions[chosen])]
    return layout_at(site, rules, site.choices[chosen], chosen % len(site.candidates))


def layout_at(site: Site, rules: Rules, turbines: Turbines, sites: Ints | None = None) -> Layout:
    """Score turbines. ``sites`` are their numbers, if they stand on candidate sites.

    Raises:
        ValueError: If one stands where there is no wind data, no depth or no price.
    """
    positions = turbines.positions
    for has_data, what, source in site.data_at(positions):
        if not has_data.all():
            first, count = int(np.argmin(has_data)), int((~has_data).sum())
            raise ValueError(
                f"Turbine {first + 1}, at {positions[first, 0]:.0f}, {positions[first, 1]:.0f}, "
                f"stands where {source.file or 'the site'} has no {what}"
                + f", as do {count - 1} more" * (count > 1)
                + ". Check that both are of one place, and their coordinate systems (--crs)."
            )
    if (valuation := site.valuation) is not None:
        valuation.check_priced(positions, are_turbines=True)
    energy, existing = site.yields.energy(turbines)
    power = _paper_power(site, turbines) if energy is None else energy.net_mwh * 1e6 / HOURS_A_YEAR
    own_loss = existing.own_loss_mwh if existing else 0.0
    avoidance = SiteWorth(site).avoidance(positions, sites)
    charge = SiteWorth(site).rate * math.fsum(site.avoidance_cost * avoidance)
    objective = power - own_loss / MWH_A_WATT - charge
    cables = value = depths = None
    if valuation is not None and energy is not None:
        cables = valuation.cables(turbines)
        value = valuation.value(turbines, energy.net_mwh, own_loss, cables)
        depths = None if value.mean_depth is None else valuation.depths(positions)
        if site.objective == "npv":
            objective = value.npv - charge
        elif site.objective == "lcoe":
            objective = -(value.cost + charge) / max(value.discounted_mwh, 1e-9)
    projection = site.projection
    rules.check(turbines)
    results = rules.results(turbines)
    records = [record for table in results.values() for record in table.records]
    return Layout(
        positions=positions,
        power=power,
        objective=objective,
        violations=rules.violations(turbines),
        avoided=tuple(np.flatnonzero(avoidance).tolist()),
        sites=None if sites is None else tuple(sites.tolist()),
        energy=energy,
        coordinates=projection.to_degrees(positions) if projection else None,
        projected=projection.to_user_system(positions) if projection else None,
        inputs=site.inputs,
        existing=existing,
        value=value,
        cables=cables,
        depths=depths,
        types=tuple(site.types[kind].name for kind in turbines.kinds),
        is_typed=site.offered > 1,
        results=results,
        noise=tuple(record for record in records if isinstance(record, HouseNoise)),
        rows=tuple(record for record in records if isinstance(record, RowFamily)),
    )


def turbines_of(site: Site, layout: Layout) -> Turbines:
    """A layout's turbines, as the rest of the package takes them."""
    return site.named(layout.positions, layout.types or None)


def bits_of(site: Site, layout: Layout) -> Ints:
    """The numbers of the bits that are on in a layout, or none if it is off the grid."""
    if layout.sites is None:
        return np.zeros(0, int)
    return np.array(layout.sites, int) + len(site.candidates) * turbines_of(site, layout).kinds


def rough_value(site: Site, turbines: Turbines) -> Value:
    """The value with a spanning tree for cables, which takes no routing."""
    valuation, (energy, existing) = site.valuation, site.yields.energy(turbines)
    assert valuation is not None and energy is not None
    cables = valuation.cables(turbines, is_rough=True)
    return valuation.value(
        turbines, energy.net_mwh, existing.own_loss_mwh if existing else 0.0, cables
    )


def _paper_power(site: Site, turbines: Turbines) -> float:
    if not len(turbines):
        return 0.0
    losses = site.yields.pair_losses(turbines)
    return math.fsum(site.yields.each_alone(turbines)[0]) - float(losses.sum()) / 2
