"""The one way from a project's inputs to a farm, or to the score of a layout."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._source import Source, Unsettled, printable
from ...application import WindFarmLayout, farm_from_spec
from ...cases.loading import load_case
from ...farm.account import unused_records
from ...farm.layout import Layout
from ...farm.score_layout import score_without_boundary
from ...farm.spec import FarmSpec
from ...farm.wind_farm import WindFarm, model_of
from ...land.points import LayoutFile, points_on_map
from ...land.projection import Projection, turn_between
from ...land.zones import NoGround
from ...wind.engineering import TITLES, EngineeringWake
from ...wind.wakes import named_wake
from ..land.reading import read_layout
from ..plant.reading import plant_spec
from ..text.sources import path_and_part
from .inputs import Inputs, refusal
from .neighbours import compare_types, existing_keywords, substations_of, type_names
from .schema import Schema

_FOR_A_CASE = {"case", "grid", "resolution", "wake", "crs", "geographic", "decimal", "layout"}
_TYPE_REMEDY = "--turbine and --hub-height"


def farm_of(inputs: Inputs, overrides: dict[str, Any]) -> WindFarmLayout:
    """Build a named case, a plant with any parts replaced, or a farm from separate files."""
    if inputs.keys.case is not None:
        return _case(inputs.keys, overrides)
    try:
        return farm_from_spec(_spec_with_boundary(inputs, overrides))
    except Unsettled as error:
        raise refusal(error) from None


def scored(inputs: Inputs, path: str) -> tuple[WindFarm, Layout]:
    """Score a file's layout under a project's wind and rules. Return the farm with the score."""
    keys, entry = inputs.keys, inputs.keys.layout.model_copy(update={"file": path})
    inputs.scored = found = inputs.read_shapes("[layout]", entry, read_layout)
    if found.own_values:
        raise ValueError(
            f"[layout]: a column of {', '.join(found.own_values)} is only for existing turbines. "
            "Give each type under [[turbines]], and name it in a column type."
        )
    try:
        if keys.case or keys.plant or keys.boundary:
            farm = _case(keys, {}) if keys.case else _farm_for_scoring(inputs, found)
            compare_types(found, farm.turbine, _TYPE_REMEDY)
            points, _ = points_on_map(found, model_of(farm).site.projection)
            layout = farm.score(points, types=None if keys.case else _types_of(found, inputs))
        else:
            name = printable(path_and_part(path)[0].stem)
            farm, layout = _scored_without_boundary(inputs, found, name)
    except Unsettled as error:
        raise refusal(error) from None
    farm.inputs["unused"] += unused_records(found.source)
    return farm, layout


def _spec_with_boundary(inputs: Inputs, overrides: dict[str, Any]) -> FarmSpec:
    keys = inputs.keys
    if keys.farm is not None and keys.plant is None:
        raise ValueError("farm picks one of a plant's farms, and needs a plant.")
    if keys.grid is not None:
        raise ValueError("--grid is for the paper's cases. For your own farm, give --resolution.")
    _require(
        keys,
        boundary=keys.boundary,
        count=overrides.get("count", keys.count) or keys.capacity_mw or keys.count,
    )
    given = {"count": keys.count, "spacing": inputs.spacing, "resolution": keys.resolution}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    options |= {
        "excluded": inputs.excluded,
        "avoided": inputs.avoided,
        "keep_away": inputs.keep_away,
    }
    options |= _options(inputs) | overrides
    options["rules"] = [*inputs.rules, *overrides.get("rules", ())]
    if keys.capacity_mw is not None:  # It stands in for a plant's own count too.
        options.setdefault("count", None)
    boundary, rose, types = inputs.boundary, inputs.rose, inputs.turbines
    assert boundary and rose
    if inputs.plant is not None:
        plant = replace(
            inputs.plant, boundary=boundary, rose=rose, turbine=types[0], turbines=types
        )
        return plant_spec(plant, options)
    options.setdefault("name", Path(boundary.source.file or "").stem)
    return FarmSpec(boundary=boundary, rose=rose, turbine=types, **options)


def _farm_for_scoring(inputs: Inputs, found: LayoutFile) -> WindFarm:
    count = len(found.points)
    has_count = inputs.keys.plant or inputs.keys.count
    spec = _spec_with_boundary(inputs, {} if has_count else {"count": count})
    try:
        return WindFarm(replace(spec, is_for_scoring=True))
    except NoGround as error:  # No candidate can be laid, but the layout can still be judged.
        points, _ = points_on_map(found, error.land.projection)
        return WindFarm(replace(spec, sites=points, count=count))


def _scored_without_boundary(
    inputs: Inputs, found: LayoutFile, name: str
) -> tuple[WindFarm, Layout]:
    keys, metres, degrees = inputs.keys, found.positions, found.coordinates
    _require(keys)
    if keys.exclude or keys.avoid or keys.keep_away or keys.count is not None or keys.grid:
        raise ValueError(
            "--exclude, --avoid, --keep-away, --count and --grid need a --boundary or a --farm."
        )
    # Metres of no known system will do only if their own degrees show them to be true.
    if metres is not None and degrees is not None and not found.crs:
        turn = turn_between(Projection.around(degrees).to_metres(degrees), metres)
        metres = metres if turn == 0 else None
    points = degrees if metres is None else metres
    assert points is not None
    compare_types(found, inputs.turbines[0], _TYPE_REMEDY)
    options = {"name": name} | _options(inputs)
    spec = FarmSpec(
        rose=inputs.rose, turbine=inputs.turbines, spacing=inputs.spacing or 0.0, **options
    )
    farm, layout = score_without_boundary(
        spec,
        points,
        _types_of(found, inputs),
        geographic=metres is None,
        crs=found.crs,
    )
    return farm, layout if metres is found.positions else replace(layout, projected=found.positions)


def _types_of(found: LayoutFile, inputs: Inputs) -> list[str] | None:
    is_strict = len(inputs.turbines) > 1 or inputs.type.name is not None
    return type_names(found, inputs.turbines, is_strict=is_strict)


def _options(inputs: Inputs) -> dict[str, Any]:
    """The keywords that a farm and a lone layout share."""
    keys, wake = inputs.keys, inputs.keys.wake
    assert inputs.turbine is not None
    own = inputs.plant and inputs.plant.wake
    # Naming the plant's own model keeps its constants.
    if inputs.plant is None or wake.model not in (None, getattr(own, "name", None)):
        model = named_wake(wake.model or "jensen", wake.expansion)
    elif wake.expansion is not None:
        model = replace(inputs.plant.wake, expansion=wake.expansion)
    else:
        model = inputs.plant.wake
    given = existing_keywords(inputs) | {
        "name": keys.name and printable(keys.name),
        "costs": inputs.costs,
        "depth": inputs.depth,
        "substation": substations_of(inputs),
        "objective": keys.objective,
        "rules": inputs.rules,
        "losses": keys.losses,
    }
    step = 1.0 if wake.direction_step is None else wake.direction_step
    physics = {
        "wake": model,
        "direction_step": step or None,
        "shear": keys.wind.shear,
        "turbulence": wake.turbulence,
    }
    return physics | {name: value for name, value in given.items() if value}


def _require(keys: Schema, **more: Any) -> None:
    needed = {
        "wind": keys.wind.file,
        "turbine": (keys.turbines and keys.turbines[0].file) or None,
    } | more
    if keys.plant is None and (
        missing := [name for name, value in needed.items() if value is None]
    ):
        tables = {"wind": "[wind]", "turbine": "[[turbines]]", "boundary": "[boundary]"}
        raise ValueError(
            f"Give {', '.join(f'--{name}' for name in missing)}, or else name a case or a windIO "
            "plant. "
            f"A project file has them as {', '.join(tables.get(name, name) for name in missing)}."
        )


def _case(keys: Schema, overrides: dict[str, Any]) -> WindFarmLayout:
    def load(wake: Any) -> WindFarmLayout:
        assert keys.case is not None
        if wake in TITLES:
            wake = EngineeringWake(wake, turbulence=keys.wake.turbulence)
        own = {"grid": keys.grid, "resolution": keys.resolution, "wake": wake}
        return load_case(
            keys.case, **own | {"direction_step": keys.wake.direction_step or None} | overrides
        )

    farm = load(keys.wake.model)
    for key, value in keys.model_dump(exclude_defaults=True, exclude=_FOR_A_CASE).items():
        table = value[0] if key == "turbines" else value
        if key in ("wind", "turbines") and "file" not in table:
            Source().warned(
                "unused-option", f"the key {', '.join(table)} changes nothing for a named case."
            )
        elif value != "energy":
            flag = key.replace("_", "-").removesuffix("s" * (key != "costs"))
            raise ValueError(f"--{flag} does not go with a named case, which sets it itself.")
    own: Any = farm.wake
    return (
        farm if keys.wake.expansion is None else load(replace(own, expansion=keys.wake.expansion))
    )
