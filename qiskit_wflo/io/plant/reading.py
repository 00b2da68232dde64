"""The public reader of a whole windIO wind energy system, which windIO also calls a plant."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ..._arrays import Floats
from ..._source import Source, printable
from ...application import WindFarmLayout, farm_from_spec
from ...economics import Depth
from ...farm.spec import FarmSpec
from ...land import Area
from ...land.crs import system_name
from ...land.points import LayoutFile
from ...land.zones import Land
from ...wind import Turbine, WindRose
from ..economics.depth import depth_from_plant
from ..land.reading import layout_from_windio
from ..land.windio import windio_area, windio_crs, windio_layout
from ..land.windio_farms import read_windio
from ..text.context import ReadContext, format_list, open_input
from ..text.yaml_files import get_number, get_optional, get_required, get_section
from ..turbine.modes import ModeChoice, read_all_modes
from ..turbine.reading import apply_overrides
from ..turbine.windio import turbine_from_windio
from ..wind.heights import HeightRequest
from ..wind.reading import attach_source
from ..wind.windio import rose_from_windio
from .farm_selection import farm_mask, occupied_parcels, points_in_or_nearest, split_by_type
from .wakes import PlantWake, wake_from_plant

# The keys of the site and of the constraints that are used, or that cannot change a layout's
# energy. Any other key gets a warning.
_SITE_KEYS = {"name", "boundaries", "exclusions", "energy_resource", "crs", "bathymetry", "roads"}
_CONSTRAINT_KEYS = {"minimum_spacing", "area_constraints"}
# For each input that a user may give beside a plant, the codes of the warnings it makes needless.
WARNINGS_RESOLVED_BY = {
    "depth": ("unused-bathymetry",),
    "wake": ("wake-model", "wake-settings", "wake-coefficients", "assumed-wake-expansion"),
    "expansion": ("wake-coefficients", "assumed-wake-expansion"),
    "turbulence": ("wake-needs-turbulence", "averaged-turbulence"),
}


@dataclass(frozen=True, eq=False)
class Plant:
    """The contents of a windIO wind energy system, as :func:`read_plant` returns them.

    Attributes:
        name: The plant's name, or else the name of its file.
        rose: The wind climate.
        turbine: The turbine type, or the first of several.
        boundary: The ground on which turbines may stand. Its ``source`` holds the warnings about
            the site, the layout and the wake model.
        excluded: The exclusion zones.
        positions: The file's own layout, as rows of x and y in metres on the map of its boundary.
        wake: The wake model that the file's ``analysis`` describes, or the nearest built-in one.
        spacing: The file's minimum spacing in metres, or ``None`` if it has none.
        depth: The site's bathymetry, or ``None`` if it has none.
        substations: The farm's substations, or ``None`` if it has none.
        turbines: All the turbine types if there are several, and otherwise empty.
        types: The name of the type at each position if there are several, and otherwise ``None``.
        neighbours: If one of several farms was picked, the other farms' turbines, as one pair of
            positions and turbine for each type.
    """

    name: str
    rose: WindRose
    turbine: Turbine
    boundary: Area
    excluded: tuple[Area, ...]
    positions: Floats
    wake: PlantWake
    spacing: float | None
    depth: Depth | None = None
    substations: LayoutFile | None = None
    turbines: tuple[Turbine, ...] = ()
    types: tuple[str, ...] | None = None
    neighbours: tuple[tuple[LayoutFile, Turbine], ...] = ()

    def to_farm(self, **options: Any) -> WindFarmLayout:
        """Build the plant's layout problem, for as many turbines as the file's layout has.

        Args:
            **options: Keyword arguments of :meth:`WindFarmLayout.from_boundary`, such as ``count``
                or ``spacing``, which override the file. The plant's depth and substations are used
                only with ``costs`` that need them.

        Returns:
            The farm, ready to be solved or to score a layout.

        Raises:
            ValueError: If an option is invalid, or does not fit the plant.
        """
        return farm_from_spec(spec_from_plant(self, options))


def spec_from_plant(plant: Plant, options: dict[str, Any]) -> FarmSpec:
    """Return the specification of a plant's farm, with the fields in ``options`` overridden."""
    costs = options.get("costs")
    base = FarmSpec(
        rose=plant.rose,
        turbine=(plant.turbine, *plant.turbines[1:]),
        count=len(plant.positions),
        wake=plant.wake,
        excluded=plant.excluded,
        name=plant.name,
        spacing=plant.spacing or None,
        depth=plant.depth if costs and costs.needs_depth else None,
        substation=plant.substations if costs and costs.cables else None,
    )
    if plant.neighbours and "existing" not in options:
        layouts, types = zip(*plant.neighbours, strict=True)
        base = replace(base, existing=list(layouts), existing_turbine=list(types))
    spec = replace(base, **options)
    # A warning about the plant's own depth or wake model is dropped if the user has replaced it.
    replaced = [key for key in ("depth", "wake") if getattr(spec, key) is not getattr(base, key)]
    resolved_codes = {code for key in replaced for code in WARNINGS_RESOLVED_BY[key]}
    source = plant.boundary.source
    notes = tuple(note for note in source.notes if note.code not in resolved_codes)
    return replace(spec, boundary=replace(plant.boundary, source=replace(source, notes=notes)))


class _SelectedFarm(NamedTuple):
    """The part of a plant that is to be optimized, and the turbines that stand around it."""

    boundary: Area
    layout: LayoutFile
    types: list[Turbine]
    neighbours: list[tuple[LayoutFile, Turbine]]


def read_plant(
    path: str | PathLike[str],
    *,
    height: float | None = None,
    hub_height: float | None = None,
    air_density: float | None = None,
    cut_out: float | None = None,
    crs: str | None = None,
    rose: WindRose | None = None,
    turbine: Turbine | None = None,
    farm: int | str | None = None,
    turbulence: float | None = None,
    settled: Collection[str] = (),
) -> Plant:
    """Read a windIO wind energy system, with the files that it includes.

    A departure from windIO's schema is only a warning, as long as all the needed parts are there.

    Args:
        path: The YAML file.
        height: The height in metres at which to read a wind with several heights, or the height of
            a wind that names none. By default, a wind with several is read for the hub height.
        hub_height: The hub height in metres, in place of the file's.
        air_density: The site's air density in kg/m³, for which the power curve is corrected.
        cut_out: The cut-out speed in m/s, in place of the file's.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        rose: A wind climate to use in place of the file's, which is then not read.
        turbine: A turbine to use in place of the file's, which is then not read.
        farm: One of a list of farms, by its number from 1 or by its name. Its polygons are then the
            boundary, and the other farms' turbines count as existing ones. By default all the
            farms are taken as one.
        turbulence: The ambient turbulence intensity, such as 0.07, for a wake expansion that
            depends on it. By default it is the wind's own.
        settled: The codes of warnings to suppress, because other inputs make them needless.

    Returns:
        The plant. :meth:`Plant.to_farm` turns it into a layout problem.

    Raises:
        ValueError: If a needed part is missing or malformed, or ``farm`` does not pick one farm.
        OSError: If the file cannot be opened.
    """
    path = Path(path)
    # The turbine, the wind and the site are each read in a context of their own, so that each gets
    # only its own warnings.
    with open_input(path) as context:
        document = read_windio(context)
        site = get_section(document, "site")
        constraints = get_optional(document, "optimisation", "constraints")
    included_paths = context.source.paths
    if turbine is None:
        types = _read_turbine_types(path, document, hub_height, air_density, cut_out)
    else:
        types = [turbine]
    if rose is None:
        request = HeightRequest(height, types[0].hub_height)
        rose = _read_rose(path, document, request, crs, settled)
    with open_input(path) as context:
        context.suppressed_warnings = settled
        context.add_paths(*included_paths)
        crs = windio_crs(context, document, crs and system_name(crs))
        boundary, excluded = _read_land(context, site, constraints, crs)
        layout = layout_from_windio(context, document, crs)
        boundary, layout, types, neighbours = _select_farm(context, boundary, layout, types, farm)
        positions = _positions_on_map(layout, boundary)
        depth = _read_bathymetry(context, path, document, crs)
        turbulence = turbulence or rose.source.facts.get("turbulence_intensity")
        wake = wake_from_plant(context, document, turbulence)
        spacing = _read_spacing(context, get_optional(constraints, "minimum_spacing"))
        _warn_of_unused_keys(context, site, constraints)
        _warn_of_schema_departures(context, document)
    file_name = context.source.file
    has_several_types = len(types) > 1
    return Plant(
        name=printable(str(document.get("name") or path.stem)),
        boundary=replace(boundary, source=context.source),
        excluded=tuple(replace(area, source=Source(file_name)) for area in excluded),
        rose=rose,
        turbine=types[0],
        positions=positions,
        wake=wake,
        spacing=spacing,
        depth=depth,
        neighbours=tuple(neighbours),
        turbines=tuple(types) if has_several_types else (),
        types=layout.types if has_several_types else None,
        substations=layout.substations and replace(layout.substations, source=Source(file_name)),
    )


def _read_turbine_types(
    path: Path,
    document: dict[str, Any],
    hub_height: float | None,
    air_density: float | None,
    cut_out: float | None,
) -> list[Turbine]:
    def read_type(table: int | None = None) -> Turbine | list[ModeChoice]:
        with open_input(path) as context:
            farm = get_section(document, "wind_farm")
            layout = windio_layout(context, document, required=False)
            result = turbine_from_windio(context, farm, layout, air_density, path.stem, table)
            if isinstance(result, list):
                return result
            turbine = apply_overrides(context, result, hub_height, air_density, cut_out)
        return replace(turbine, source=context.source)

    return read_all_modes(read_type)


def _read_rose(
    path: Path,
    document: dict[str, Any],
    request: HeightRequest,
    crs: str | None,
    suppressed_warnings: Collection[str],
) -> WindRose:
    with open_input(path) as context:
        context.suppressed_warnings = suppressed_warnings
        rose = rose_from_windio(context, document, request, crs and system_name(crs))
    return attach_source(rose, context.source)


def _read_land(
    context: ReadContext, site: Any, constraints: Any, crs: str | None
) -> tuple[Area, list[Area]]:
    """Return the boundary, reduced to any allowed parcels, and the exclusion zones."""
    boundary = windio_area(context, get_required(site, "boundaries"), crs)
    parcels = get_optional(constraints, "area_constraints", "parcels")
    if parcels:
        allowed = boundary.geometry.intersection(windio_area(context, parcels, crs).geometry)
        boundary = replace(boundary, geometry=allowed.buffer(0), marked=None)
    zones = (
        get_optional(site, "exclusions"),
        get_optional(constraints, "area_constraints", "exclusion_zones"),
    )
    return boundary, [windio_area(context, zone, crs) for zone in zones if zone]


def _select_farm(
    context: ReadContext,
    boundary: Area,
    layout: LayoutFile,
    types: list[Turbine],
    farm: int | str | None,
) -> _SelectedFarm:
    """Narrow a plant down to one of its farms, or keep all of it if ``farm`` is ``None``."""
    if farm is None:
        if layout.farms:
            context.warn(
                "joined-farms",
                f"its farms are taken as one: {format_list(dict.fromkeys(layout.farms))}. To solve "
                "one beside the others, declare farm = 1",
            )
        return _SelectedFarm(boundary, layout, types, [])
    is_selected = farm_mask(layout, farm)
    has_several_types = len(types) > 1
    others = replace(layout.some(~is_selected), source=Source(context.source.file))
    neighbours = split_by_type(others, others.types if has_several_types else None, types)
    layout = layout.some(is_selected)
    boundary = occupied_parcels(boundary, layout)
    context.record(as_boundary=None)  # The parcels have been chosen, so no advice on them is due.
    layout = replace(layout, substations=points_in_or_nearest(boundary, layout.substations))
    if has_several_types:
        types = [turbine for turbine in types if turbine.name in (layout.types or ())]
        if not types:
            raise ValueError("the layout of the chosen farm names none of its turbine types.")
    return _SelectedFarm(boundary, layout, types, neighbours)


def _positions_on_map(layout: LayoutFile, boundary: Area) -> Floats:
    projection = Land.of(boundary).projection
    if layout.positions is not None and layout.crs == (projection and projection.definition):
        return layout.positions
    assert projection is not None and layout.coordinates is not None
    return projection.to_metres(layout.coordinates)


def _read_bathymetry(
    context: ReadContext, path: Path, document: dict[str, Any], crs: str | None
) -> Depth | None:
    """Return the site's depth, if it has one. A fault is only a warning, as energy needs none."""
    if get_optional(document, "site", "bathymetry") is None:
        return None
    try:
        return depth_from_plant(path, document, crs)
    except ValueError as error:
        context.warn(
            "unused-bathymetry", f"its bathymetry is not used ({error}). Give it with depth=."
        )
        return None


def _read_spacing(context: ReadContext, constraint: Any) -> float | None:
    if get_optional(constraint, "major_axis"):
        context.warn(
            "ellipse-as-circle",
            "its spacing is an ellipse, whose major axis is kept in every direction.",
        )
        return get_number(constraint, "major_axis")
    return get_number(constraint, "radius") if constraint else None


def _warn_of_unused_keys(context: ReadContext, site: Any, constraints: Any) -> None:
    unused_keys = [*(set(site) - _SITE_KEYS), *(set(constraints or ()) - _CONSTRAINT_KEYS)]
    for key in sorted(map(str, unused_keys)):
        if "bathymetry" in key.lower():
            context.warn(
                "unused-bathymetry", f"its {key} is not used. For foundations, give depth=."
            )
        else:
            context.warn("unused-key", f"its {key} is not used.")


def _warn_of_schema_departures(context: ReadContext, document: dict[str, Any]) -> None:
    """Validate against windIO's schema. All that is needed has been read, so this only warns."""
    import jsonschema
    import windIO

    # The schema's two kinds of minimum spacing overlap, so that it accepts neither.
    to_validate = {key: value for key, value in document.items() if key != "optimisation"}
    try:
        windIO.validate(to_validate, "plant/wind_energy_system", restrictive=False)
    except jsonschema.ValidationError as error:
        key_paths = re.findall(r"instance path `\$\.?([^`]*)`", str(error))
        message = "it departs from the current windIO schema, as earlier versions do"
        if any(key_paths):
            message += f", at {', '.join(filter(None, dict.fromkeys(key_paths)))}"
        context.warn("schema-departure", f"{message}. Check the input summary.")
