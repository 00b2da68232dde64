"""Translating the command line's flags to the keys of a project."""

import re
from pathlib import Path
from typing import Any

from ..cases.tables import read_table
from ..io.project.project import Project, read_project
from ..io.text.context import split_path_and_layer
from ..io.text.formats import YAML_SUFFIXES, file_suffix
from ..io.text.numbers import parse_number

# The nested project key of each flag that takes one value. A flag that names a file comes before
# the other flags of its table, because it clears that table.
_KEY_BY_FLAG = {
    "wind": "wind.file",
    "turbine": "turbines.file",
    "boundary": "boundary.file",
    "costs": "costs.file",
    "depth": "depth.file",
    "grid": "grid",
    "count": "count",
    "spacing": "spacing",
    "resolution": "resolution",
    "objective": "objective",
    "crs": "crs",
    "geographic": "geographic",
    "decimal": "decimal",
    "height": "wind.height",
    "shear": "wind.shear",
    "location": "wind.location",
    "roughness": "wind.roughness",
    "diameter": "turbines.diameter",
    "hub_height": "turbines.hub_height",
    "air_density": "turbines.air_density",
    "cut_out": "turbines.cut_out",
    "table": "turbines.table",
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
# These keys describe the site rather than a file, so they stay when a flag replaces the file.
_SITE_KEYS = ("shear", "air_density", "max", "rotor_inside")


def project_from_flags(target: str | None, flags: dict[str, Any]) -> Project:
    """Build a project from a command's argument and its flags.

    ``target`` is a named case, a windIO plant, a project file or ``None``. A flag replaces the
    target's value. A flag that adds a zone or existing turbines appends to the target's list, so
    that no rule is dropped.
    """
    keys = _keys_of_target(target)
    for name in ("exclude", "avoid", "existing"):
        keys[name] = keys.get(name, []) + [_file_keys(file) for file in flags.get(name) or ()]
    setbacks = [_parse_setback(text) for text in flags.get("keep_away") or ()]
    keys["keep_away"] = keys.get("keep_away", []) + setbacks
    if flags.get("substation"):
        keys["substations"] = [_parse_point(text) for text in flags["substation"]]
    for flag, key in _KEY_BY_FLAG.items():
        value = flags.get(flag)
        if value is None or (flag == "own_existing" and not value):
            continue
        if key.startswith("existing") and not keys["existing"]:
            raise ValueError(f"--{flag.replace('_', '-')} needs --existing.")
        _set_nested(keys, key.split("."), _toml_value(flag, value))
    return Project(keys)


def is_plant(target: str) -> bool:
    """Return whether a command's argument names a windIO file, and not a case."""
    return target not in read_table("cases") and file_suffix(Path(target)) in YAML_SUFFIXES


def _keys_of_target(target: str | None) -> dict[str, Any]:
    if target is None:
        return {}
    if target not in read_table("cases") and file_suffix(Path(target)) == ".toml":
        return read_project(target).keys
    return {"plant" if is_plant(target) else "case": target}


def _set_nested(table: dict[str, Any], key_path: list[str], value: Any) -> None:
    """Set a nested key. Where the path meets a list of tables, the key is set in each of them."""
    key, *inner_path = key_path
    if key == "file":
        # What was declared about the old file does not hold for the new one.
        kept = {name: old_value for name, old_value in table.items() if name in _SITE_KEYS}
        table.clear()
        table |= kept | _file_keys(value)
    elif not inner_path:
        table[key] = value
    else:
        if not isinstance(table.get(key), dict | list):
            table[key] = [{}] if key == "turbines" else {}
        if key == "turbines" and inner_path == ["file"]:  # One turbine replaces all the types.
            del table[key][1:]
        inner_tables = table[key] if isinstance(table[key], list) else [table[key]]
        for inner_table in inner_tables:
            _set_nested(inner_table, inner_path, value)


def _toml_value(flag: str, value: Any) -> Any:
    """Convert a flag's value, which may be a path or an enumeration, to a plain value."""
    if flag == "count" and value.strip().isdigit():
        return int(value)
    return str(value) if isinstance(value, str | Path) else value


def _file_keys(name: str | Path) -> dict[str, Any]:
    path, layer = split_path_and_layer(name)
    return {"file": str(path), "layer": layer} if layer else {"file": str(path)}


def _parse_setback(text: str) -> dict[str, Any]:
    file, _, distance = text.rpartition("=")
    if not file or not distance:
        raise ValueError(f"--keep-away takes FILE=DISTANCE, as in houses.shp=700, not {text!r}.")
    return _file_keys(file) | {"distance": int(distance) if distance.isdigit() else distance}


def _parse_point(text: str) -> list[float]:
    try:
        x, y = (parse_number(cell, ".") for cell in re.split(r"[\s,;]+", text.strip(" ()")))
    except ValueError:
        raise ValueError(f"--substation takes X,Y, as in 497620,5730622, not {text!r}.") from None
    return [x, y]
