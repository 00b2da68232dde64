"""From positions to a ``Layout``, under the full wake model and a farm's rules and costs."""

import math

import numpy as np

from .._arrays import Floats, Ints
from ..economics import Value
from ..land.candidates import reading_order
from ..rules.rulebook import Rules
from ..wind.energy import HOURS_A_YEAR, MWH_A_WATT, ExistingLosses
from .layout import Layout
from .site import Site
from .worth import SiteWorth


def layout_of_bits(site: Site, rules: Rules, bits: Floats | Ints) -> Layout:
    """Score a 0 or 1 for each candidate site."""
    chosen = np.flatnonzero(bits > 0.5)
    if site.land is not None:
        chosen = chosen[reading_order(site.candidates[chosen])]
    return layout_at(site, rules, site.candidates[chosen], chosen)


def layout_at(site: Site, rules: Rules, positions: Floats, sites: Ints | None = None) -> Layout:
    """Score turbines. ``sites`` are their numbers, if they stand on candidate sites.

    Raises:
        ValueError: If one stands where there is no wind data, no depth or no price.
    """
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
    energy, existing = site.yields.energy(positions)
    power = _paper_power(site, positions) if energy is None else energy.net_mwh * 1e6 / HOURS_A_YEAR
    own_loss = _own_loss(existing)
    avoidance = SiteWorth(site).avoidance(positions, sites)
    charge = SiteWorth(site).rate * math.fsum(site.avoidance_cost * avoidance)
    objective = power - own_loss / MWH_A_WATT - charge
    cables = value = depths = None
    if valuation is not None and energy is not None:
        cables = valuation.cables(positions)
        value = valuation.value(positions, energy.net_mwh, own_loss, cables)
        depths = None if value.mean_depth is None else valuation.depths(positions)
        if site.objective == "npv":
            objective = value.npv - charge
        elif site.objective == "lcoe":
            objective = -(value.cost + charge) / max(value.discounted_mwh, 1e-9)
    projection = site.projection
    return Layout(
        positions=positions,
        power=power,
        objective=objective,
        violations=rules.violations(positions),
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
        **rules.findings(positions),
    )


def rough_value(site: Site, positions: Floats) -> Value:
    """The value with a spanning tree for cables, which takes no routing."""
    valuation, (energy, existing) = site.valuation, site.yields.energy(positions)
    assert valuation is not None and energy is not None
    cables = valuation.cables(positions, is_rough=True)
    return valuation.value(positions, energy.net_mwh, _own_loss(existing), cables)


def _own_loss(existing: ExistingLosses | None) -> float:
    return existing.their_loss_mwh if existing and existing.is_own else 0.0


def _paper_power(site: Site, positions: Floats) -> float:
    if not len(positions):
        return 0.0
    losses = site.yields.pair_losses(positions)
    return math.fsum(site.yields.lone(positions)[0]) - float(losses.sum()) / 2
