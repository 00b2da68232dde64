"""Building a farm from a project's inputs, and scoring the layout in a file on that farm."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._source import AmbiguousInputError, log_warning, printable
from ...application import WindFarmLayout, farm_from_spec
from ...cases.loading import load_case
from ...farm.input_summary import unused_records
from ...farm.layout import Layout
from ...farm.score_layout import score_without_boundary
from ...farm.spec import FarmSpec
from ...farm.start import in_numbered_order
from ...farm.wind_farm import WindFarm, model_of
from ...land.points import LayoutFile, points_on_map
from ...land.projection import Projection, grid_rotation
from ...land.zones import NoUsableGroundError
from ...wind.engineering import MODEL_TITLES, EngineeringWake
from ...wind.wakes import named_wake
from ..land.reading import read_layout
from ..plant.reading import spec_from_plant
from ..text.context import split_path_and_layer
from .existing import existing_options, match_type_names, substation_option, warn_of_other_turbine
from .inputs import ProjectInputs, with_resolving_lines
from .schema import ProjectKeys

# The keys that may be given together with a named case.
_CASE_KEYS = {"case", "grid", "resolution", "wake", "crs", "geographic", "decimal", "layout"}
# The arguments of a farm that have another name than their project keys.
_ARGUMENT_BY_KEY = {"turbines": "turbine", "substations": "substation"}
_TABLE_HEADINGS = {"wind": "[wind]", "turbine": "[[turbines]]", "boundary": "[boundary]"}
_TURBINE_SETTINGS = "turbine= and hub_height="


def build_farm(inputs: ProjectInputs, overrides: dict[str, Any]) -> WindFarmLayout:
    """Build a named case, a plant with any parts replaced, or a farm from separate files.

    ``overrides`` are keyword arguments of the farm, which take precedence over the project.
    """
    if inputs.keys.case is not None:
        return _build_case(inputs.keys, overrides)
    try:
        return farm_from_spec(_spec_with_boundary(inputs, overrides))
    except AmbiguousInputError as error:
        raise with_resolving_lines(error) from None


def score_layout_file(inputs: ProjectInputs, path: str) -> tuple[WindFarm, Layout]:
    """Score the layout in a file under a project's wind and rules, and return the farm and layout.

    The file is kept as ``inputs.scored_layout``, so that the project's other files can be located
    by it. Its unused columns are added to the farm's input summary.
    """
    keys = inputs.keys
    layout_file = _read_layout_file(inputs, path)
    inputs.scored_layout = layout_file
    try:
        # A named case, a windIO plant and a boundary each give the farm land of its own.
        if keys.case or keys.plant or keys.boundary:
            farm = _build_case(keys, {}) if keys.case else _farm_for_scoring(inputs, layout_file)
            layout = _score_on_farm(farm, layout_file, inputs)
        else:
            name = printable(split_path_and_layer(path)[0].stem)
            farm, layout = _score_without_boundary(inputs, layout_file, name)
    except AmbiguousInputError as error:
        raise with_resolving_lines(error) from None
    farm.inputs["unused"] += unused_records(layout_file.source)
    return farm, layout


def build_farm_with_start(inputs: ProjectInputs, path: str) -> tuple[WindFarmLayout, Layout]:
    """Build a project's farm, and score on it the layout file that a solve starts from.

    If the project does not say how many turbines to build, the farm takes the start's count.
    """
    keys = inputs.keys
    layout_file = in_numbered_order(_read_layout_file(inputs, path))
    has_count = keys.case or keys.plant or keys.capacity_mw or keys.count is not None
    farm = build_farm(inputs, {} if has_count else {"count": len(layout_file.points)})
    source = layout_file.source.with_column_used(layout_file.name_column)
    farm.inputs["unused"] += unused_records(source)
    try:
        start = _score_on_farm(farm, layout_file, inputs)
    except AmbiguousInputError as error:
        raise with_resolving_lines(error) from None
    return farm, replace(start, names=layout_file.names or ())


def _read_layout_file(inputs: ProjectInputs, path: str) -> LayoutFile:
    entry = inputs.keys.layout.model_copy(update={"file": path})
    layout_file = inputs.read_located("[layout]", entry, read_layout)
    if layout_file.own_values:
        raise ValueError(
            f"[layout]: a column of {', '.join(layout_file.own_values)} is only for existing "
            "turbines. Give each type under [[turbines]], and name it in a column 'type'."
        )
    return layout_file


def _score_on_farm(farm: WindFarm, layout_file: LayoutFile, inputs: ProjectInputs) -> Layout:
    warn_of_other_turbine(layout_file, farm.turbine, _TURBINE_SETTINGS)
    points, _ = points_on_map(layout_file, model_of(farm).site.projection)
    types = None if inputs.keys.case else _scored_type_names(layout_file, inputs)
    return farm.score(points, types=types)


def _spec_with_boundary(inputs: ProjectInputs, overrides: dict[str, Any]) -> FarmSpec:
    """Return the specification of a farm whose boundary comes from a file or a plant."""
    keys = inputs.keys
    if keys.farm is not None and keys.plant is None:
        raise ValueError("The key farm picks one of a plant's farms, and so it needs a plant.")
    if keys.grid is not None:
        raise ValueError("grid= is for the paper's cases. For your own farm, give resolution=.")
    # A capacity may stand in for the count. A count of 0 is left for the farm to refuse.
    count = overrides.get("count", keys.count) or keys.capacity_mw or keys.count
    _check_required(keys, boundary=keys.boundary, count=count)
    optional = {"count": keys.count, "spacing": inputs.spacing, "resolution": keys.resolution}
    options: dict[str, Any] = {name: value for name, value in optional.items() if value is not None}
    options["excluded"] = inputs.excluded
    options["avoided"] = inputs.avoided
    options["keep_away"] = inputs.keep_away
    options["rotor_inside"] = keys.boundary is not None and keys.boundary.rotor_inside
    options |= _common_options(inputs) | overrides
    options["rules"] = [*inputs.rules, *overrides.get("rules", ())]
    if keys.capacity_mw is not None:  # The capacity stands in for a plant's own count too.
        options.setdefault("count", None)
    boundary = inputs.boundary
    rose = inputs.rose
    types = inputs.turbines
    assert boundary and rose
    if inputs.plant is not None:
        plant = replace(
            inputs.plant, boundary=boundary, rose=rose, turbine=types[0], turbines=types
        )
        return spec_from_plant(plant, options)
    options.setdefault("name", Path(boundary.source.file or "").stem)
    return FarmSpec(boundary=boundary, rose=rose, turbine=types, **options)


def _farm_for_scoring(inputs: ProjectInputs, layout_file: LayoutFile) -> WindFarm:
    count = len(layout_file.points)
    has_count = inputs.keys.plant or inputs.keys.count
    spec = _spec_with_boundary(inputs, {} if has_count else {"count": count})
    try:
        return WindFarm(replace(spec, is_for_scoring=True))
    except NoUsableGroundError as error:
        # There is no room for any candidate position, but the layout can still be judged.
        points, _ = points_on_map(layout_file, error.land.projection)
        return WindFarm(replace(spec, sites=points, count=count))


def _score_without_boundary(
    inputs: ProjectInputs, layout_file: LayoutFile, name: str
) -> tuple[WindFarm, Layout]:
    keys = inputs.keys
    _check_required(keys)
    if keys.exclude or keys.avoid or keys.keep_away or keys.count is not None or keys.grid:
        raise ValueError(
            "exclude=, avoid=, keep_away=, count= and grid= need a boundary=, or else a plant or a "
            "named case to score the layout on."
        )
    metres = layout_file.positions
    degrees = layout_file.coordinates
    if metres is not None and degrees is not None and not layout_file.crs:
        # Metres of an unknown system will do only if the file's degrees show them to be true.
        rotation = grid_rotation(Projection.around(degrees).to_metres(degrees), metres)
        if rotation != 0:
            metres = None
    points = degrees if metres is None else metres
    assert points is not None
    warn_of_other_turbine(layout_file, inputs.turbines[0], _TURBINE_SETTINGS)
    options = {"name": name} | _common_options(inputs)
    spec = FarmSpec(
        rose=inputs.rose, turbine=inputs.turbines, spacing=inputs.spacing or 0.0, **options
    )
    farm, layout = score_without_boundary(
        spec,
        points,
        _scored_type_names(layout_file, inputs),
        geographic=metres is None,
        crs=layout_file.crs,
    )
    if metres is not layout_file.positions:
        # The degrees were scored, but the results should still show the file's own x and y.
        layout = replace(layout, projected=layout_file.positions)
    return farm, layout


def _scored_type_names(layout_file: LayoutFile, inputs: ProjectInputs) -> list[str] | None:
    is_strict = len(inputs.turbines) > 1 or inputs.first_turbine_keys.name is not None
    return match_type_names(layout_file, inputs.turbines, is_strict=is_strict)


def _wake_model(inputs: ProjectInputs) -> Any:
    """Return the wake model that the project names, or else the plant's, or else Jensen's."""
    keys = inputs.keys.wake
    plant = inputs.plant
    # Naming the plant's own model keeps the plant's constants.
    if plant is None or keys.model not in (None, getattr(plant.wake, "name", None)):
        return named_wake(keys.model or "jensen", keys.expansion)
    if keys.expansion is not None:
        return replace(plant.wake, expansion=keys.expansion)
    return plant.wake


def _common_options(inputs: ProjectInputs) -> dict[str, Any]:
    """Return the fields of a farm's specification that do not depend on a boundary."""
    keys = inputs.keys
    assert inputs.turbine is not None
    direction_step = 1.0 if keys.wake.direction_step is None else keys.wake.direction_step
    physics = {
        "wake": _wake_model(inputs),
        "direction_step": direction_step or None,
        "shear": keys.wind.shear,
        "turbulence": keys.wake.turbulence,
    }
    optional = existing_options(inputs) | {
        "name": keys.name and printable(keys.name),
        "costs": inputs.costs,
        "depth": inputs.depth,
        "substation": substation_option(inputs),
        "objective": keys.objective,
        "rules": inputs.rules,
        "losses": keys.losses,
        "tolerance": keys.tolerance,
    }
    return physics | {name: value for name, value in optional.items() if value}


def _check_required(keys: ProjectKeys, **further_values: Any) -> None:
    """Refuse a project with no plant if it lacks a wind, a turbine or any of the further values."""
    if keys.plant is not None:
        return
    turbine_file = keys.turbines[0].file if keys.turbines else None
    values = {"wind": keys.wind.file, "turbine": turbine_file or None, **further_values}
    missing = [name for name, value in values.items() if value is None]
    if missing:
        arguments = ", ".join(f"{name}=" for name in missing)
        headings = ", ".join(_TABLE_HEADINGS.get(name, name) for name in missing)
        raise ValueError(
            f"Give {arguments}, or else name a case or a windIO plant. "
            f"A project file has them as {headings}."
        )


def _build_case(keys: ProjectKeys, overrides: dict[str, Any]) -> WindFarmLayout:
    """Load a named case, with the project's grid, resolution and wake model."""

    def load(wake: Any) -> WindFarmLayout:
        assert keys.case is not None
        if wake in MODEL_TITLES:
            wake = EngineeringWake(wake, turbulence=keys.wake.turbulence)
        options = {
            "grid": keys.grid,
            "resolution": keys.resolution,
            "wake": wake,
            "direction_step": keys.wake.direction_step or None,
        }
        return load_case(keys.case, **options | overrides)

    farm = load(keys.wake.model)
    _check_case_keys(keys)
    if keys.wake.expansion is None:
        return farm
    case_wake: Any = farm.wake
    return load(replace(case_wake, expansion=keys.wake.expansion))


def _check_case_keys(keys: ProjectKeys) -> None:
    """Refuse the keys that a named case sets itself, and warn of those that it ignores."""
    for key, value in keys.model_dump(exclude_defaults=True, exclude=_CASE_KEYS).items():
        table = value[0] if key == "turbines" else value
        if key in ("wind", "turbines") and "file" not in table:
            log_warning(
                "unused-option", f"the key {', '.join(table)} changes nothing for a named case."
            )
        elif value != "energy":  # Energy is the objective of every case anyway.
            name = _ARGUMENT_BY_KEY.get(key, key)
            raise ValueError(f"{name}= does not go with a named case, which sets it itself.")
