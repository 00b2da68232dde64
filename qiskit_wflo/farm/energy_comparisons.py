"""Further views of a layout's AEP for the report: under other wake models, and farm by farm."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..wind import AnnualEnergy, EngineeringWake, WindRose
from ..wind.engineering import MODEL_TITLES
from ..wind.pywake_site import PyWakeSiteField
from ..wind.rose import merged_rose
from .evaluation import after_shutdowns, turbines_of
from .input_summary import mean_turbulence
from .layout import Layout
from .site import Site

# A usual turbulence intensity at sea, which is assumed if none is known. Wakes on land are shorter.
_OFFSHORE_TURBULENCE = 0.07
# A term is one pair of turbines in one direction. At normal effort, a farm with more terms than
# this is scored on wider sectors, up to this many degrees, which is accurate to about 0.1%.
_MAX_TERMS = 7e5
_MAX_DIRECTION_STEP = 10


def energy_by_wake_model(site: Site, layout: Layout, work_factor: float) -> list[dict[str, Any]]:
    """Return the net AEP under the TurbOPark and Niayifar wake models, as JSON values.

    The list is empty if ``work_factor`` is 0, the layout has no AEP, or its wind comes from a
    PyWake site.
    """
    if not work_factor or layout.energy is None or isinstance(site.rose.field, PyWakeSiteField):
        return []
    turbines = turbines_of(site, layout)
    rose = _coarser_rose(site.rose, len(turbines) + len(site.existing or ()), work_factor)
    turbulence = _OFFSHORE_TURBULENCE if site.turbulence is None else site.turbulence
    records = []
    for name in ("turbopark", "niayifar"):
        energy: AnnualEnergy | None = layout.energy
        if getattr(site.wake, "name", None) != name:
            wake = EngineeringWake(name, turbulence=turbulence)
            energy, _ = replace(site, wake=wake, rose=rose).energy_model.energy(turbines)
            energy = energy and after_shutdowns(energy, layout.results)
        assert energy is not None
        records.append(
            {
                "model": MODEL_TITLES[name],
                "turbulence": mean_turbulence(site) or _OFFSHORE_TURBULENCE,
                "turbulence_is_assumed": site.turbulence is None,
                "net_mwh": energy.net_mwh,
                "wake_loss": energy.wake_loss,
            }
        )
    return records


def _coarser_rose(rose: WindRose, turbine_count: int, work_factor: float) -> WindRose:
    """Merge the directions of a uniform wind into wider sectors, if the farm is large."""
    step = min(round(360 * turbine_count**2 / (work_factor * _MAX_TERMS)), _MAX_DIRECTION_STEP)
    if rose.varies or step <= 1 or len(np.unique(rose.directions)) <= 360 / step:
        return rose
    directions = (np.floor(rose.directions / step) + 0.5) * step
    return rose.with_conditions(merged_rose(directions, rose.speeds, rose.probabilities))


def energy_by_farm(site: Site, layout: Layout, farms: Sequence[str]) -> list[dict[str, Any]]:
    """Return the net AEP of each farm in a layout, beside the others and alone, as JSON values.

    ``farms`` gives the name of each turbine's farm. The list is empty if the layout has no AEP.
    """
    if layout.energy is None:
        return []
    turbines = turbines_of(site, layout)
    records = []
    for name in dict.fromkeys(farms):
        is_in_farm = np.array([farm == name for farm in farms])
        alone = site.energy_model.energy(turbines[is_in_farm])[0]
        assert alone is not None
        mwh = float(layout.energy.turbine_mwh[is_in_farm].sum())
        records.append(
            {
                "name": name,
                "count": int(is_in_farm.sum()),
                "net_mwh": mwh,
                "alone_mwh": alone.net_mwh,
            }
        )
    return records
