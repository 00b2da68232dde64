"""The command line's flags as the keys of a project."""

import re
from pathlib import Path
from typing import Any

from ...cases.tables import read_table
from ..text.formats import YAML_TYPES, file_type
from ..text.numbers import parse_number
from ..text.sources import path_and_part
from .project import Project, read_project

# Where each plain flag goes. One that names a file comes first, since it starts its table afresh.
_KEYS = {
    "wind": "wind.file",
    "turbine": "turbines.file",
    "boundary": "boundary.file",
    "costs": "costs.file",
    "depth": "depth.file",
    **{
        name: name
        for name in (
            "grid",
            "count",
            "spacing",
            "resolution",
            "objective",
            "crs",
            "geographic",
            "decimal",
        )
    },
    **{name: f"wind.{name}" for name in ("height", "shear", "location", "roughness")},
    **{
        name: f"turbines.{name}"
        for name in ("diameter", "hub_height", "air_density", "cut_out", "table")
    },
    "speed_column": "wind.columns.speed",
    "direction_column": "wind.columns.direction",
    "power_unit": "turbines.units.power",
    "wake": "wake.model",
    "wake_expansion": "wake.expansion",
    "turbulence": "wake.turbulence",
    "direction_step": "wake.direction_step",
    "existing_turbine": "existing.turbine.file",
    "existing_diameter": "existing.turbine.diameter",
    "existing_hub_height": "existing.turbine.hub_height",
    "own_existing": "existing.own",
}
_OF_NO_FILE = ("shear", "air_density", "max")


def project_of(target: str | None, flags: dict[str, Any]) -> Project:
    """A case, a plant or a project file, or nothing, with what the flags say.

    A flag replaces a value. One that can be repeated adds to a list, so that no rule is dropped.
    """
    keys = _target_keys(target)
    for name in ("exclude", "avoid", "existing"):
        keys[name] = keys.get(name, []) + [_file(each) for each in flags.get(name) or ()]
    keys["keep_away"] = [*keys.get("keep_away", []), *map(_setback, flags.get("keep_away") or ())]
    if flags.get("substation"):
        keys["substations"] = [*map(_point, flags["substation"])]
    for flag, place in _KEYS.items():
        if (value := flags.get(flag)) is not None and (value or flag != "own_existing"):
            if place.startswith("existing") and not keys["existing"]:
                raise ValueError(f"--{flag.replace('_', '-')} needs --existing.")
            _put(keys, place.split("."), _plain(flag, value))
    return Project(keys)


def is_plant(target: str) -> bool:
    """Whether a command's argument names a windIO file, and not a case."""
    return target not in read_table("cases") and file_type(Path(target)) in YAML_TYPES


def _target_keys(target: str | None) -> dict[str, Any]:
    if target is None:
        return {}
    if target not in read_table("cases") and file_type(Path(target)) == ".toml":
        return read_project(target).keys
    return {"plant" if is_plant(target) else "case": target}


def _put(table: dict[str, Any], place: list[str], value: Any) -> None:
    key, *rest = place
    if key == "file":
        # What was said of the old file does not hold for the new one.
        kept = {name: each for name, each in table.items() if name in _OF_NO_FILE}
        table.clear()
        table |= kept | _file(value)
    elif not rest:
        table[key] = value
    else:
        if not isinstance(table.get(key), dict | list):
            table[key] = [{}] if key == "turbines" else {}
        if key == "turbines" and rest == ["file"]:  # It takes the place of them all.
            del table[key][1:]
        for each in table[key] if isinstance(table[key], list) else [table[key]]:
            _put(each, rest, value)


def _plain(flag: str, value: Any) -> Any:
    if flag == "count" and value.strip().isdigit():
        return int(value)
    return str(value) if isinstance(value, str | Path) else value


def _file(given: str | Path) -> dict[str, Any]:
    path, layer = path_and_part(given)
    return {"file": str(path)} | ({"layer": layer} if layer else {})


def _setback(given: str) -> dict[str, Any]:
    path, _, distance = given.rpartition("=")
    if not path or not distance:
        raise ValueError(f"--keep-away takes FILE=DISTANCE, as in houses.shp=700, not {given!r}.")
    return _file(path) | {"distance": int(distance) if distance.isdigit() else distance}


def _point(text: str) -> list[float]:
    try:
        x, y = (parse_number(cell, ".") for cell in re.split(r"[\s,;]+", text.strip(" ()")))
    except ValueError:
        raise ValueError(f"--substation takes X,Y, as in 497620,5730622, not {text!r}.") from None
    return [x, y]
