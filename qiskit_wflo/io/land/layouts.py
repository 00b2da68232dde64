"""Which of some shapes are turbines, and which are substations."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from ..._arrays import Floats
from ...land.points import LayoutFile
from ...land.systems import in_degrees
from ..shapes.features import Features, simple_parts
from ..text.headers import find_columns, is_chosen_by
from ..text.numbers import is_missing
from ..text.sources import Reading, as_toml, listed
from ..text.units import LENGTH, unit_factor
from .attributes import declared_attribute, note_unused_attribute, number_in

_SUBSTATION = r"sub ?stations?|oss|osp|ohvs|oshs"
_NO_TURBINE = (
    rf"{_SUBSTATION}|met|(met ?)?masts?|lidar|buoy|platform|converter station|transformer|wreck"
)
# A column of these names says what a turbine is joined to, and not what it is.
_LINK = rf"{_SUBSTATION}|connect\w*|to|next|feeder|string|cable|comments?|notes?|remarks?|farm"
_TYPE = r"^((turbine|wtg|wt) )?(type|model|mode)$"
_SOUND = r"sound|noise|l ?w ?a?|swl|d ?b ?a?|schall\w*"
# What an existing turbine may have of its own, each with the range that real ones are within.
_OWN_VALUES = {"hub_height": (5, 400), "diameter": (1, 400), "sound": (60, 130)}
_MODEL = r"model|turbine type|wtg type|diameter|rotor|hub|rating|rated|capacity"


def layout_of(read: Reading, features: Features, decimal: str | None = None) -> LayoutFile:
    """The points that are turbines, or if there is no point, the corners of the lines."""
    # Cables, such as we write beside the turbines, are routed afresh.
    is_cable = (
        each.get("kind") == "cable" and shape.geom_type != "Point"
        for shape, each in zip(features.shapes, features.attributes, strict=True)
    )
    features = features.some(np.flatnonzero(~np.fromiter(is_cable, bool)))
    others, stations = _marked(read, features, _NO_TURBINE), _marked(read, features, _SUBSTATION)
    if len(others) == len(features.shapes):
        others, stations = {}, {}
    rows = [row for row in range(len(features.shapes)) if row not in others]
    if others:
        read.note(
            "no-turbines",
            f"{len(others)} of its {len(features.shapes)} rows are no turbines, and were left out: "
            f"{listed(dict.fromkeys(others.values()), 4)}. To choose, declare "
            f"{features.where_for(read, rows)}",
        )
    turbines = features.some(rows)
    turbines.note_mixed(read, with_kinds=False)
    types = _types(read, turbines)
    own_values = _own_values(read, turbines, decimal)
    _note_models(read, turbines, has_types=types is not None and len(set(types)) > 1)
    substations, rest = (_points_of(features.some(each)) for each in (stations, others))
    return replace(
        points_file(turbines, _turbine_points(read, turbines)),
        substations=substations,
        others=rest,
        types=types,
        own_values=own_values,
    )


def _marked(read: Reading, features: Features, pattern: str) -> dict[int, str]:
    """The rows with such a word. One that every row has is the farm's name."""
    found: dict[int, str] = {}
    for key in features.columns:
        if not is_chosen_by(read, key) and not find_columns([key], _LINK):
            values = [each.get(key, "") for each in features.attributes]
            fitting = {value for value in set(values) if find_columns([value], pattern)}
            if len(fitting) < len(set(values)):
                read.use_columns([key] * bool(fitting))
                found = {row: value for row, value in enumerate(values) if value in fitting} | found
    return dict(sorted(found.items()))


def _turbine_points(read: Reading, features: Features) -> Floats:
    parts = [part for shape in features.shapes for part in simple_parts(shape)]
    points = [part for part in parts if part.geom_type == "Point"]
    if not points:
        if not (lines := [part for part in parts if part.geom_type == "LineString"]):
            raise ValueError("there is no Point.")
        read.note(
            "corners-as-turbines",
            "it has no points, so each corner of its lines is taken as a turbine.",
        )
        return np.array([*dict.fromkeys(map(tuple, shapely.get_coordinates(lines).tolist()))])
    if unused := len(parts) - len(points):
        read.note(
            "unused-shapes", f"its lines and polygons ({unused}) are no turbines, and are unused."
        )
    return shapely.get_coordinates(points)


def _points_of(features: Features) -> LayoutFile | None:
    parts = [part for shape in features.shapes for part in simple_parts(shape)]
    points = [part for part in parts if part.geom_type == "Point"]
    return points_file(features, shapely.get_coordinates(points)) if points else None


def points_file(features: Features, points: Floats) -> LayoutFile:
    """Some points, in the system of the features."""
    if features.geographic:
        return LayoutFile(None, points, features.crs)
    return LayoutFile(
        points, in_degrees(points, features.crs) if features.crs else None, features.crs
    )


def _types(read: Reading, turbines: Features) -> tuple[str, ...] | None:
    """From the declared column, or of the likely ones the first that tells turbines apart."""
    keys, wanted = turbines.columns, read.declared("columns", "type")
    names = [keys[column] for column in find_columns(keys, _TYPE)]
    if wanted is not None:
        names = [declared_attribute(read, turbines, wanted, "columns", "type")]
    found = {
        # We write an apostrophe before a name that a spreadsheet would take for a formula.
        name: [re.sub(r"^'(?=[-=+@])", "", each.get(name, "")) for each in turbines.attributes]
        for name in names
    }
    filled = [name for name in names if any(found[name])]
    if not filled or not any(counts := _point_counts(turbines)):
        return None
    name = max(filled, key=lambda name: len({*found[name]}) > 1)
    read.use_columns([name])
    return tuple(np.repeat(found[name], counts).tolist())


def _own_values(read: Reading, turbines: Features, decimal: str | None) -> dict[str, Floats]:
    """Read the declared columns of hub heights, rotors and sound powers. A blank is NaN."""
    own_values = {}
    for quantity, (low, high) in _OWN_VALUES.items():
        if (wanted := read.declared("columns", quantity)) is None:
            continue
        name = declared_attribute(read, turbines, wanted, "columns", quantity)
        unit = 1 if quantity == "sound" else unit_factor(read, quantity, LENGTH, name) or 1
        values = []
        for row, attributes in enumerate(turbines.attributes):
            cell = attributes.get(name, "").removesuffix("m")
            with suppress(ValueError):
                value = np.nan if is_missing(cell) else unit * number_in(cell, decimal) or np.nan
                if not (value <= low or value >= high):
                    values.append(value)
                    continue
            raise ValueError(
                f"the {name!r} of {turbines.label(row)!r} is {cell!r}, where a {quantity} from "
                f"{low} to {high} is expected. Correct it, or leave it blank for that of its type."
            )
        if blanks := np.isnan(values).sum():
            message = f"{blanks:,} turbines have no {name!r}, and get the value of their type."
            read.note("blank-own-value", message)
        own_values[quantity] = np.repeat(values, _point_counts(turbines))
    note_unused_attribute(read, _SOUND, lambda name: as_toml(columns={"sound": name}))
    return own_values


def _point_counts(turbines: Features) -> list[int]:
    return [
        sum(part.geom_type == "Point" for part in simple_parts(each)) for each in turbines.shapes
    ]


def _note_models(read: Reading, turbines: Features, *, has_types: bool) -> None:
    keys, count = (
        [key for key in turbines.columns if key in read.unused_columns],
        len(turbines.shapes),
    )
    telling = [keys[column] for column in find_columns(keys, f"{_MODEL}|^type$", unless="factor")]
    types = Counter(tuple(each.get(key, "") for key in telling) for each in turbines.attributes)
    if len(types) > 1 and not has_types:
        read.note(
            "mixed-types",
            f"by its {listed(telling)}, {count - types.most_common(1)[0][1]} of "
            f"{count} turbines are of another type. All are scored as the one given turbine, "
            "unless columns names their type, or an existing turbine's hub_height and diameter.",
        )
    elif telling and len(types) == 1:
        read.record(turbine=dict(zip(telling, next(iter(types)), strict=True)))
