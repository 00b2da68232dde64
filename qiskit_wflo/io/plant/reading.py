"""A whole windIO plant."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..._arrays import Floats
from ..._source import Source, printable
from ...application import WindFarmLayout, farm_from_spec
from ...economics import Depth
from ...farm.spec import FarmSpec
from ...land import Area
from ...land.points import LayoutFile
from ...land.systems import system_name
from ...land.zones import Land
from ...wind import Turbine, WindRose
from ..economics.depth import plant_depth
from ..land.reading import windio_layout_file
from ..land.windio import windio_area, windio_layout, windio_system
from ..land.windio_farms import read_windio
from ..text.sources import Reading, listed, reading
from ..text.yaml_files import entry, number, optional, part
from ..turbine.modes import Mode, every_mode
from ..turbine.reading import as_the_user_asks
from ..turbine.windio import windio_turbine
from ..wind.heights import Heights
from ..wind.reading import with_source
from ..wind.windio import windio_rose
from .farms import around, by_type, picked, within
from .wakes import Wake, plant_wake

# What a site and the rules may hold that is either used, or cannot change a layout's energy.
_SITE_KEYS = {"name", "boundaries", "exclusions", "energy_resource", "crs", "bathymetry", "roads"}
_RULE_KEYS = {"minimum_spacing", "area_constraints"}
# For each input that a user may give beside a plant, the warnings that it makes needless.
SETTLED_BY = {
    "depth": ("unused-bathymetry",),
    "wake": ("wake-model", "wake-settings", "wake-coefficients", "assumed-wake-expansion"),
    "expansion": ("wake-coefficients", "assumed-wake-expansion"),
    "turbulence": ("wake-needs-turbulence", "averaged-turbulence"),
}


@dataclass(frozen=True, eq=False)
class Plant:
    """What a windIO wind energy system holds.

    Attributes:
        positions: The file's own layout, in metres on the map of its boundary.
        wake: The model that its ``analysis`` describes, or the nearest one.
        spacing: The file's minimum spacing in metres, if it has one.
        depth: Its site's bathymetry, if it has one.
        substations: Its farm's, if it has any.
        turbines: All of its types, if it has several. ``turbine`` is then the first.
        types: The name of the type at each position, in that case.
        neighbours: If one of several farms was picked, the others' turbines with their types.
    """

    name: str
    rose: WindRose
    turbine: Turbine
    boundary: Area
    excluded: tuple[Area, ...]
    positions: Floats
    wake: Wake
    spacing: float | None
    depth: Depth | None = None
    substations: LayoutFile | None = None
    turbines: tuple[Turbine, ...] = ()
    types: tuple[str, ...] | None = None
    neighbours: tuple[tuple[LayoutFile, Turbine], ...] = ()

    def to_farm(self, **options: Any) -> WindFarmLayout:
        """The farm, with as many turbines as the file's layout has.

        Args:
            **options: Keywords of :meth:`WindFarmLayout.from_boundary`, which override the file.
        """
        return farm_from_spec(plant_spec(self, options))


def plant_spec(plant: Plant, options: dict[str, Any]) -> FarmSpec:
    """Specify a plant's farm. ``options`` are fields of the specification, which override it."""
    costs = options.get("costs")
    own = FarmSpec(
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
        files, types = zip(*plant.neighbours, strict=True)
        own = replace(own, existing=list(files), existing_turbine=list(types))
    spec = replace(own, **options)
    given = [key for key in ("depth", "wake") if getattr(spec, key) is not getattr(own, key)]
    settled = {code for key in given for code in SETTLED_BY[key]}
    source = plant.boundary.source
    notes = tuple(note for note in source.notes if note.code not in settled)
    return replace(spec, boundary=replace(plant.boundary, source=replace(source, notes=notes)))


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
    """Read a windIO wind energy system with its includes, and check it against windIO's schema.

    Args:
        path: The YAML file.
        height: As for :func:`read_wind`.
        hub_height: As for :func:`read_turbine`, and so are ``air_density`` and ``cut_out``.
        crs: The coordinate system, if the file names none.
        rose: A wind to use in place of the file's, which is then not read.
        turbine: The same for the turbine.
        farm: One of a list of farms, by its number from 1 or its name. Its polygons are then the
            boundary, and the other farms' turbines stand already.
        turbulence: For a wake expansion that depends on it, in place of the wind's.
        settled: The codes of warnings that are not to be given, since other inputs settle them.

    Raises:
        ValueError: If a part is missing or malformed.
    """
    path = Path(path)
    with reading(path) as read:
        document = read_windio(read)
        site, rules = part(document, "site"), optional(document, "optimisation", "constraints")
    paths = read.source.paths

    def own_type(table: int | None = None) -> Turbine | list[Mode]:
        with reading(path) as read:
            own, layout = part(document, "wind_farm"), windio_layout(read, document, required=False)
            found = windio_turbine(read, own, layout, air_density, path.stem, table)
            if isinstance(found, list):
                return found
            found = as_the_user_asks(read, found, hub_height, air_density, cut_out)
        return replace(found, source=read.source)

    turbine, *others = every_mode(own_type) if turbine is None else [turbine]
    if rose is None:
        with reading(path) as read:
            read.settled = settled
            rose = windio_rose(
                read, document, Heights(height, turbine.hub_height), crs and system_name(crs)
            )
        rose = with_source(rose, read.source)
    with reading(path) as read:
        read.settled = settled
        read.opened(*paths)
        crs = windio_system(read, document, crs and system_name(crs))
        boundary = windio_area(read, entry(site, "boundaries"), crs)
        if parcels := optional(rules, "area_constraints", "parcels"):
            common = boundary.geometry.intersection(windio_area(read, parcels, crs).geometry)
            boundary = replace(boundary, geometry=common.buffer(0), marked=None)
        zones = optional(site, "exclusions"), optional(rules, "area_constraints", "exclusion_zones")
        excluded = [windio_area(read, each, crs) for each in zones if each]
        standing, neighbours, types = (
            windio_layout_file(read, document, crs),
            [],
            [turbine, *others],
        )
        if farm is not None:
            theirs = replace(
                standing.some(~(is_own := picked(standing, farm))), source=Source(read.source.file)
            )
            neighbours = by_type(theirs, theirs.types if others else None, types)
            boundary = around(boundary, standing := standing.some(is_own))
            read.record(as_boundary=None)  # The choice of parcels is made.
            standing = replace(standing, substations=within(boundary, standing.substations))
            turbine, *others = [
                each for each in types if not others or each.name in (standing.types or ())
            ]
        elif standing.farms:
            read.note(
                "joined-farms",
                f"its farms are taken as one: {listed(dict.fromkeys(standing.farms))}. To solve "
                "one beside the others, declare farm = 1",
            )
        positions, depth = _on_the_map(standing, boundary), _bathymetry(read, path, document, crs)
        wake = plant_wake(
            read, document, turbulence or rose.source.facts.get("turbulence_intensity")
        )
        spacing = _spacing(read, optional(rules, "minimum_spacing"))
        _note_the_rest(read, document, site, rules)
    return Plant(
        name=printable(str(document.get("name") or path.stem)),
        boundary=replace(boundary, source=read.source),
        excluded=tuple(replace(each, source=Source(read.source.file)) for each in excluded),
        rose=rose,
        turbine=turbine,
        positions=positions,
        wake=wake,
        spacing=spacing,
        depth=depth,
        neighbours=tuple(neighbours),
        turbines=(turbine, *others) if others else (),
        types=standing.types if others else None,
        substations=standing.substations
        and replace(standing.substations, source=Source(read.source.file)),
    )


def _on_the_map(layout: LayoutFile, boundary: Area) -> Floats:
    projection = Land.of(boundary).projection
    if layout.positions is not None and layout.crs == (projection and projection.definition):
        return layout.positions
    assert projection is not None and layout.coordinates is not None
    return projection.to_metres(layout.coordinates)


def _bathymetry(
    read: Reading, path: Path, document: dict[str, Any], crs: str | None
) -> Depth | None:
    """Energy needs none, so a fault in it does not stop the plant from being read."""
    if optional(document, "site", "bathymetry") is None:
        return None
    try:
        return plant_depth(path, document, crs)
    except ValueError as error:
        read.note(
            "unused-bathymetry",
            f"its bathymetry is not used ({error}). Give it with depth= (--depth).",
        )
        return None


def _spacing(read: Reading, rule: Any) -> float | None:
    if optional(rule, "major_axis"):
        read.note(
            "ellipse-as-circle",
            "its spacing is an ellipse, whose major axis is kept in every direction.",
        )
        return number(rule, "major_axis")
    return number(rule, "radius") if rule else None


def _note_the_rest(read: Reading, document: dict[str, Any], site: Any, rules: Any) -> None:
    """All that we need has been read, so a departure from the schema is only worth a note."""
    import jsonschema
    import windIO

    for key in sorted(map(str, [*(set(site) - _SITE_KEYS), *(set(rules or ()) - _RULE_KEYS)])):
        if "bathymetry" in key.lower():
            remedy = "For foundations, give depth= (--depth)."
            read.note("unused-bathymetry", f"its {key} is not used. {remedy}")
        else:
            read.note("unused-key", f"its {key} is not used.")
    # The schema's two kinds of minimum spacing overlap, so that it accepts neither.
    checked = {key: value for key, value in document.items() if key != "optimisation"}
    try:
        windIO.validate(checked, "plant/wind_energy_system", restrictive=False)
    except jsonschema.ValidationError as error:
        places = re.findall(r"instance path `\$\.?([^`]*)`", str(error))
        read.note(
            "schema-departure",
            "it departs from today's windIO schema, as earlier versions do"
            + (f", at {', '.join(filter(None, dict.fromkeys(places)))}" if any(places) else "")
            + ". Check the account of what was read.",
        )
