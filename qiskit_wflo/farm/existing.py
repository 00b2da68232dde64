"""The turbines that already stand: their types, and whose wakes matter."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._arrays import Floats
from .._source import Source
from ..land.points import FURTHEST_FROM_FARM, LayoutFile, far_from_the_farm
from ..wind import Turbine, WindRose
from ..wind.fleet import Existing, Turbines
from ..wind.hub import at_hub
from ..wind.pywake_site import SiteField
from .spec import FarmSpec

# In rotor diameters. At this distance a Jensen wake takes under 0.1% of the speed.
_WAKES_REACH = 250


class Standing(NamedTuple):
    """One file's turbines, on the map."""

    file: LayoutFile
    kind: int
    is_own: bool


def typed(
    files: list[LayoutFile], spec: FarmSpec, extent: Any
) -> tuple[list[Standing], tuple[Turbine, ...]]:
    """Each file with its kind, and all of the farm's types. Our own files come first."""
    types, found = list(spec.offered), []
    as_given: list[Any] = (
        list(spec.turbine) if isinstance(spec.turbine, list | tuple) else [spec.turbine]
    )
    said = [
        list(each) if isinstance(each, list | tuple) else [each] * len(files)
        for each in (spec.existing_turbine, spec.own_existing)
    ]
    if any(len(each) != len(files) for each in said):
        raise ValueError("A list of existing_turbine= or own_existing= needs one for each file.")
    for file, theirs, is_own in zip(files, *said, strict=True):
        if not isinstance(theirs, Turbine | None):
            reader = "qiskit_wflo.io.read_turbine"
            raise TypeError(
                f"existing_turbine must be a Turbine, as {reader} gives, not {theirs!r}."
            )
        for part, turbine in _by_own_values(file, theirs or as_given[0], extent):
            if turbine not in as_given:
                types.append(turbine)
                as_given.append(turbine)
            found.append(Standing(part, as_given.index(turbine), bool(is_own)))
    _refuse_far_files(found, types, extent)
    if files and any(each.power_curve is None for each in types):
        raise ValueError("Existing turbines need a power curve, and so do the new ones.")
    return sorted(found, key=lambda each: not each.is_own), tuple(types)


def _by_own_values(
    file: LayoutFile, turbine: Turbine, extent: Any
) -> list[tuple[LayoutFile, Turbine]]:
    """Split a file by its turbines' own hub heights, rotors and sound powers, into a type each."""
    if not file.own_values:
        return [(file, turbine)]
    values = np.nan_to_num(np.column_stack([*file.own_values.values()]))
    # A register may hold thousands of types, which matter only near the farm.
    reach = _WAKES_REACH * max(
        turbine.diameter, np.nanmax([0, *file.own_values.get("diameter", ())])
    )
    values[shapely.distance(extent, shapely.points(file.points)) > reach] = 0
    distinct, owners = np.unique(values, axis=0, return_inverse=True)
    parts = []
    for number, row in enumerate(distinct.tolist()):
        own = {name: value for name, value in zip(file.own_values, row, strict=True) if value}
        part = file.some(owners.ravel() == number)
        parts.append((replace(part, others=None) if number else part, _with_values(turbine, own)))
    return parts


def _with_values(turbine: Turbine, own: dict[str, Any]) -> Turbine:
    """Copy a type with other values. Its power is scaled with the rotor's area."""
    if not own:
        return turbine
    name = ", ".join(
        [turbine.name, *(f"{key.replace('_', ' ')} {value:g}" for key, value in own.items())]
    )
    source = Source(turbine.source.file) if "sound" in own else turbine.source
    if "diameter" in own and turbine.power_curve is not None:
        speeds, watts = turbine.power_curve
        own = own | {"power_curve": (speeds, watts * (own["diameter"] / turbine.diameter) ** 2)}
    return replace(turbine, name=name, source=source, **own)


def _refuse_far_files(standing: list[Standing], types: list[Turbine], extent: Any) -> None:
    """Refuse a file of existing turbines of which none is near, since it must have been misread."""
    reach = max(FURTHEST_FROM_FARM, _WAKES_REACH * max(each.diameter for each in types))
    by_path: dict[Any, list[LayoutFile]] = {}
    for each in standing:
        if each.file.source.paths:
            by_path.setdefault(each.file.source.paths[0], []).append(each.file)
    for parts in by_path.values():
        nearest = min(shapely.distance(extent, shapely.MultiPoint(part.points)) for part in parts)
        if nearest > reach:
            raise far_from_the_farm("turbine", parts[0].source, nearest)


def joined(standing: list[Standing], types: tuple[Turbine, ...]) -> Turbines:
    """The turbines of all the files."""
    points = [np.asarray(each.file.positions) for each in standing]
    kinds = np.repeat([each.kind for each in standing], [*map(len, points)] or 0).astype(int)
    return Turbines(np.vstack([np.zeros((0, 2)), *points]), kinds, types)


def existing_turbines(
    standing: list[Standing],
    types: tuple[Turbine, ...],
    offered: int,
    rose: WindRose,
    sites: Floats,
) -> tuple[Existing | None, list[Source]]:
    """The turbines whose wakes matter, and the sources that tell of any others."""
    kept, sources = [], []
    for each in standing:
        listed, source = np.asarray(each.file.positions), each.file.source
        points = listed[np.sort(np.unique(listed, axis=0, return_index=True)[1])]
        if repeats := len(listed) - len(points):
            source = source.warned(
                "repeated-turbines",
                f"{repeats} existing turbines are listed twice, and count once.",
            )
        if len({*(each.file.types or ())}) > 1:
            source = source.warned(
                "several-types",
                f"it names several types, but all are taken as {types[each.kind].name!r}.",
            )
        reach = _WAKES_REACH * types[each.kind].diameter
        matters = KDTree(sites).query(points)[0] <= reach
        if not matters.all():
            source = source.warned(
                "far-turbines",
                f"{(~matters).sum()} of {len(points)} existing turbines are over "
                f"{reach / 1000:.0f} km away, and were left out. If they are nearer, check --crs.",
            )
        if rose.field is not None and (beyond := matters & ~rose.field.covers(points)).any():
            is_probed = isinstance(rose.field, SiteField)
            matters &= ~(beyond & is_probed)
            source = source.warned(
                "turbines-without-wind",
                f"{beyond.sum()} existing turbines stand where there is no wind data. "
                + ("They are left out." if is_probed else "They get the nearest point's."),
            )
        kept.append(each._replace(file=LayoutFile(points[matters], None)))
        sources.append(source)
    if not len(every := joined(kept, types)):
        return None, sources
    own = len(joined([each for each in kept if each.is_own], types))
    other = next(iter(types[offered:]), None)
    return Existing(every.positions, every.kinds, types, own, other), sources


def in_its_wind(turbine: Turbine, first: Turbine, rose: WindRose) -> tuple[float, Turbine]:
    """The free speed at a hub as a share of that at the first type's, and it in the site's air."""
    turbine = at_hub(rose.replaced(height=None), turbine, None)[1]
    hub, first_hub = turbine.hub_height, first.hub_height
    if hub == first_hub:
        return 1.0, turbine
    if hub and first_hub and (shear := rose.shear) is not None:
        return float((hub / first_hub) ** shear), turbine
    both = f"{turbine.name!r} and {first.name!r}"
    message = f"{both} get the same wind, though their hubs differ. Give the shear with --shear."
    if not (hub and first_hub):
        message = (
            f"the hubs of {both} are taken to be at one height. Give each its hub_height "
            "(--hub-height, --existing-hub-height)."
        )
    return 1.0, replace(turbine, source=turbine.source.warned("same-wind-at-hubs", message))
