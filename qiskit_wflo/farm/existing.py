"""Existing turbines: assigning their types, and selecting those whose wakes matter."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._arrays import Floats
from .._source import Source
from ..land.points import MAX_DISTANCE_FROM_FARM, LayoutFile, too_far_error
from ..wind import Turbine, WindRose
from ..wind.fleet import ExistingTurbines, Turbines
from ..wind.hub import adapt_to_hub
from ..wind.pywake_site import PyWakeSiteField
from .spec import FarmSpec

# Wakes are ignored beyond this many rotor diameters, where a Jensen deficit is under 0.1%.
_WAKE_REACH = 250


class ExistingGroup(NamedTuple):
    """Existing turbines that come from one file and have one type.

    Attributes:
        file: The turbines, with their positions on the farm's map.
        kind: The index of their type among all the farm's types.
        is_own: Whether they are the developer's own, so that their wake loss counts.
    """

    file: LayoutFile
    kind: int
    is_own: bool


def group_by_type(
    files: list[LayoutFile], spec: FarmSpec, extent: Any
) -> tuple[list[ExistingGroup], tuple[Turbine, ...]]:
    """Assign types to the existing turbines.

    Args:
        files: The existing turbines, on the farm's map.
        spec: The farm's inputs, which give the type and the ownership for each file.
        extent: The farm as a shapely geometry, from which distances are measured.

    Returns:
        The groups, with the developer's own first, and all the farm's turbine types, with the
        offered ones first.
    """
    types = list(spec.offered)
    # `spec.offered` may hold renamed copies, so types are recognised by the user's own objects.
    given_types: list[Any] = (
        list(spec.turbine) if isinstance(spec.turbine, list | tuple) else [spec.turbine]
    )
    file_types = _for_each_file(spec.existing_turbine, len(files))
    ownership = _for_each_file(spec.own_existing, len(files))
    groups = []
    for file, file_type, is_own in zip(files, file_types, ownership, strict=True):
        if not isinstance(file_type, Turbine | None):
            reader = "qiskit_wflo.io.read_turbine"
            raise TypeError(
                f"existing_turbine must be a Turbine, as {reader} gives, not {file_type!r}."
            )
        for part, turbine in _split_by_own_values(file, file_type or given_types[0], extent):
            if turbine not in given_types:
                types.append(turbine)
                given_types.append(turbine)
            groups.append(ExistingGroup(part, given_types.index(turbine), bool(is_own)))
    _check_near_farm(groups, types, extent)
    if files and any(turbine.power_curve is None for turbine in types):
        raise ValueError("Existing turbines need a power curve, and so do the new ones.")
    return sorted(groups, key=lambda group: not group.is_own), tuple(types)


def _for_each_file(value: Any, file_count: int) -> list[Any]:
    """Expand an argument that is one value for all files, or a list with one for each."""
    values = list(value) if isinstance(value, list | tuple) else [value] * file_count
    if len(values) != file_count:
        raise ValueError("A list of existing_turbine= or own_existing= needs one for each file.")
    return values


def _split_by_own_values(
    file: LayoutFile, turbine: Turbine, extent: Any
) -> list[tuple[LayoutFile, Turbine]]:
    """Split a file into parts whose turbines have the same hub height, rotor and sound power."""
    if not file.own_values:
        return [(file, turbine)]
    values = np.nan_to_num(np.column_stack([*file.own_values.values()]))
    # A national register may hold thousands of types, but only those near the farm matter.
    reach = _WAKE_REACH * max(
        turbine.diameter, np.nanmax([0, *file.own_values.get("diameter", ())])
    )
    values[shapely.distance(extent, shapely.points(file.points)) > reach] = 0
    distinct, part_of = np.unique(values, axis=0, return_inverse=True)
    parts = []
    for number, row in enumerate(distinct.tolist()):
        overrides = {name: value for name, value in zip(file.own_values, row, strict=True) if value}
        part = file.some(part_of.ravel() == number)
        parts.append(
            (replace(part, others=None) if number else part, _with_values(turbine, overrides))
        )
    return parts


def _with_values(turbine: Turbine, overrides: dict[str, Any]) -> Turbine:
    """Copy a type with some values overridden. Its power is scaled with the rotor's area."""
    if not overrides:
        return turbine
    name = ", ".join(
        [turbine.name, *(f"{key.replace('_', ' ')} {value:g}" for key, value in overrides.items())]
    )
    source = Source(turbine.source.file) if "sound" in overrides else turbine.source
    if "diameter" in overrides and turbine.power_curve is not None:
        speeds, watts = turbine.power_curve
        overrides = overrides | {
            "power_curve": (speeds, watts * (overrides["diameter"] / turbine.diameter) ** 2)
        }
    return replace(turbine, name=name, source=source, **overrides)


def _check_near_farm(groups: list[ExistingGroup], types: list[Turbine], extent: Any) -> None:
    """Refuse a file of existing turbines of which none is near, since it must have been misread."""
    reach = max(MAX_DISTANCE_FROM_FARM, _WAKE_REACH * max(turbine.diameter for turbine in types))
    by_path: dict[Any, list[LayoutFile]] = {}
    for group in groups:
        if group.file.source.paths:
            by_path.setdefault(group.file.source.paths[0], []).append(group.file)
    for parts in by_path.values():
        nearest = min(shapely.distance(extent, shapely.MultiPoint(part.points)) for part in parts)
        if nearest > reach:
            raise too_far_error("turbine", parts[0].source, nearest)


def merge_groups(groups: list[ExistingGroup], types: tuple[Turbine, ...]) -> Turbines:
    """Return the turbines of all the groups together, in order."""
    points = [np.asarray(group.file.positions) for group in groups]
    kinds = np.repeat([group.kind for group in groups], [*map(len, points)] or 0).astype(int)
    return Turbines(np.vstack([np.zeros((0, 2)), *points]), kinds, types)


def existing_turbines(
    groups: list[ExistingGroup],
    types: tuple[Turbine, ...],
    offered_count: int,
    rose: WindRose,
    candidates: Floats,
) -> tuple[ExistingTurbines | None, list[Source]]:
    """Select the existing turbines whose wakes matter to the farm.

    Returns:
        Those turbines, or ``None`` if there are none, and each group's source with its warnings.
    """
    kept = []
    sources = []
    for group in groups:
        positions, source = _relevant_positions(group, types[group.kind], rose, candidates)
        kept.append(group._replace(file=LayoutFile(positions, None)))
        sources.append(source)
    turbines = merge_groups(kept, types)
    if not len(turbines):
        return None, sources
    own_count = len(merge_groups([group for group in kept if group.is_own], types))
    other_type = next(iter(types[offered_count:]), None)
    return ExistingTurbines(
        turbines.positions, turbines.kinds, types, own_count, other_type
    ), sources


def _relevant_positions(
    group: ExistingGroup, turbine: Turbine, rose: WindRose, candidates: Floats
) -> tuple[Floats, Source]:
    """Drop a group's repeated, distant and unusable turbines, with a warning for each reason."""
    listed = np.asarray(group.file.positions)
    source = group.file.source
    points = listed[np.sort(np.unique(listed, axis=0, return_index=True)[1])]
    repeats = len(listed) - len(points)
    if repeats:
        source = source.with_warning(
            "repeated-turbines", f"{repeats} existing turbines are listed twice, and count once."
        )
    if len(set(group.file.types or ())) > 1:
        source = source.with_warning(
            "several-types", f"it names several types, but all are taken as {turbine.name!r}."
        )
    reach = _WAKE_REACH * turbine.diameter
    is_kept = KDTree(candidates).query(points)[0] <= reach
    if not is_kept.all():
        source = source.with_warning(
            "far-turbines",
            f"{(~is_kept).sum()} of {len(points)} existing turbines are over "
            f"{reach / 1000:.0f} km away, and were left out. If they are nearer, check crs=.",
        )
    if rose.field is not None:
        lacks_wind = is_kept & ~rose.field.covers(points)
        if lacks_wind.any():
            treatment = "They get the wind of the nearest point that has data."
            if isinstance(rose.field, PyWakeSiteField):
                # A PyWake site cannot be simulated outside its grid.
                is_kept &= ~lacks_wind
                treatment = "They are left out."
            source = source.with_warning(
                "turbines-without-wind",
                f"{lacks_wind.sum()} existing turbines stand where there is no wind data. "
                f"{treatment}",
            )
    return points[is_kept], source


def adapt_other_type(
    turbine: Turbine, first_type: Turbine, rose: WindRose
) -> tuple[float, Turbine]:
    """Adapt any type but the first to the site's wind, which is at the first type's hub.

    Returns:
        The free-stream speed at the type's hub divided by the rose's speed, and the type corrected
        for the site's air density.
    """
    turbine = adapt_to_hub(rose.replaced(height=None), turbine, None)[1]
    hub = turbine.hub_height
    first_hub = first_type.hub_height
    if hub == first_hub:
        return 1.0, turbine
    if hub and first_hub and rose.shear is not None:
        return float((hub / first_hub) ** rose.shear), turbine
    names = f"{turbine.name!r} and {first_type.name!r}"
    if hub and first_hub:
        message = (
            f"{names} get the same wind, though their hubs differ. Give the shear with shear=."
        )
    else:
        message = (
            f"the hubs of {names} are taken to be at one height. Give hub_height= for the new and "
            "for the existing turbines."
        )
    return 1.0, replace(turbine, source=turbine.source.with_warning("same-wind-at-hubs", message))
