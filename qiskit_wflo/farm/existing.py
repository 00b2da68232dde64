"""Which of the turbines that already stand have wakes that matter, and in what wind."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Floats
from .._source import Source
from ..land.points import LayoutFile
from ..wind import Turbine, WindRose
from ..wind.fleet import Existing
from ..wind.hub import at_hub
from ..wind.pywake_site import SiteField

# In rotor diameters. At this distance a Jensen wake takes under 0.1% of the speed.
_WAKES_REACH = 250


def existing_turbines(
    files: list[LayoutFile],
    theirs: Turbine | None,
    is_own: bool,
    *,
    ours: Turbine,
    rose: WindRose,
    sites: Floats,
) -> tuple[Existing | None, list[Source]]:
    """The turbines whose wakes matter, and the sources that tell of any others."""
    if files and None in (ours.power_curve, (theirs or ours).power_curve):
        raise ValueError("Existing turbines need a power curve, and so do the new ones.")
    kept, sources, reach = [], [], _WAKES_REACH * (theirs or ours).diameter
    for each in files:
        listed, source = np.asarray(each.positions), each.source
        points = listed[np.sort(np.unique(listed, axis=0, return_index=True)[1])]
        if repeats := len(listed) - len(points):
            source = source.warned(f"{repeats} existing turbines are listed twice, and count once.")
        matters = KDTree(sites).query(points)[0] <= reach
        if not matters.all():
            source = source.warned(
                f"{(~matters).sum()} of {len(points)} existing turbines are over "
                f"{reach / 1000:.0f} km away, and were left out. If they are nearer, check --crs."
            )
        if rose.field is not None and (beyond := matters & ~rose.field.covers(points)).any():
            is_probed = isinstance(rose.field, SiteField)
            matters &= ~(beyond & is_probed)
            source = source.warned(
                f"{beyond.sum()} existing turbines stand where there is no wind data. "
                + ("They are left out." if is_probed else "They get the nearest point's.")
            )
        kept.append(points[matters])
        sources.append(source)
    if not sum(map(len, kept)):
        return None, sources
    factor = 1.0
    if theirs is not None:
        factor, theirs = _in_their_wind(theirs, ours, rose)
        sources.append(theirs.source)
    return Existing(np.vstack(kept), theirs, factor, bool(is_own)), sources


def _in_their_wind(theirs: Turbine, ours: Turbine, rose: WindRose) -> tuple[float, Turbine]:
    """The free speed at their hub as a share of that at ours, and their type in the site's air."""
    theirs = at_hub(rose.replaced(height=None), theirs, None)[1]
    their_hub, our_hub = theirs.hub_height, ours.hub_height
    if their_hub == our_hub:
        return 1.0, theirs
    if their_hub and our_hub and (shear := rose.shear) is not None:
        return float((their_hub / our_hub) ** shear), theirs
    message = (
        "the existing turbines get the same wind as the new ones. Give the shear with --shear."
    )
    if not (their_hub and our_hub):
        message = (
            "the existing and the new hubs are taken to be at one height. Give --hub-height and "
            "--existing-hub-height."
        )
    return 1.0, replace(theirs, source=theirs.source.warned(message))
