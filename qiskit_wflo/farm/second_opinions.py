"""A layout's energy in other ways: under other wake models, and farm by farm."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..wind import EngineeringWake
from ..wind.engineering import TITLES
from ..wind.pywake_site import SiteField
from ..wind.rose import merged_rose
from .account import mean_turbulence
from .evaluation import turbines_of
from .layout import Layout
from .site import Site

_AT_SEA = 0.07  # A usual turbulence intensity. On land wakes are shorter.
# Pairs of turbines times directions. A larger farm is scored on fewer directions, to about 0.1%.
_MOST_TERMS, _WIDEST_STEP = 4e6, 10


def wake_spread(site: Site, layout: Layout) -> list[dict[str, Any]]:
    """The net energy under TurbOPark and Niayifar, as JSON values, where that can be had."""
    if layout.energy is None or isinstance(site.rose.field, SiteField):
        return []
    turbines, rose, found = turbines_of(site, layout), site.rose, []
    step = min(
        round(360 * (len(turbines) + len(site.existing or ())) ** 2 / _MOST_TERMS), _WIDEST_STEP
    )
    if step > 1 and len(np.unique(rose.directions)) > 360 / step:
        directions = (np.floor(rose.directions / step) + 0.5) * step
        rose = (
            rose
            if rose.varies
            else rose.with_conditions(merged_rose(directions, rose.speeds, rose.probabilities))
        )
    turbulence = _AT_SEA if site.turbulence is None else site.turbulence
    for name in ("turbopark", "niayifar"):
        wake = EngineeringWake(name, turbulence=turbulence)
        is_own = getattr(site.wake, "name", None) == name
        energy = (
            layout.energy
            if is_own
            else replace(site, wake=wake, rose=rose).yields.energy(turbines)[0]
        )
        assert energy is not None
        found.append(
            {
                "model": TITLES[name],
                "turbulence": mean_turbulence(site) or _AT_SEA,
                "turbulence_is_assumed": site.turbulence is None,
                "net_mwh": energy.net_mwh,
                "wake_loss": energy.wake_loss,
            }
        )
    return found


def each_farm(site: Site, layout: Layout, farms: Sequence[str]) -> list[dict[str, Any]]:
    """For the name of each turbine's farm: what each farm gives beside the others, and alone."""
    if layout.energy is None:
        return []
    turbines, found = turbines_of(site, layout), []
    for name in dict.fromkeys(farms):
        rows = np.array([each == name for each in farms])
        alone = site.yields.energy(turbines[rows])[0]
        assert alone is not None
        mwh = float(layout.energy.turbine_mwh[rows].sum())
        found.append(
            {"name": name, "count": int(rows.sum()), "net_mwh": mwh, "alone_mwh": alone.net_mwh}
        )
    return found
