"""Which of some shapes are turbines, and which are substations."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from ..._arrays import Floats
from ..._source import Unsettled
from ...land.points import LayoutFile
from ...land.systems import in_degrees
from ..shapes.features import Features, simple_parts
from ..text.headers import find_columns, is_chosen_by, named_columns
from ..text.sources import declared, listed, note, record

_SUBSTATION = r"sub ?stations?|oss|osp|ohvs|oshs"
_NO_TURBINE = (
    rf"{_SUBSTATION}|met|(met ?)?masts?|lidar|buoy|platform|converter station|transformer|wreck"
)
# A column of these names says what a turbine is joined to, and not what it is.
_LINK = rf"{_SUBSTATION}|connect\w*|to|next|feeder|string|cable|comments?|notes?|remarks?|farm"
_TYPE = r"^((turbine|wtg|wt) )?(type|model|mode)$"
_MODEL = r"model|turbine type|wtg type|diameter|rotor|hub|rating|rated|capacity"


def layout_of(features: Features) -> LayoutFile:
    """The points that are turbines, or if there is no point, the corners of the lines."""
    # Cables, such as we write beside the turbines, are routed afresh.
    is_cable = (
        each.get("kind") == "cable" and shape.geom_type != "Point"
        for shape, each in zip(features.shapes, features.attributes, strict=True)
    )
    features = features.some(np.flatnonzero(~np.fromiter(is_cable, bool)))
    others, stations = _marked(features, _NO_TURBINE), _marked(features, _SUBSTATION)
    if len(others) == len(features.shapes):
        others, stations = {}, {}
    rows = [row for row in range(len(features.shapes)) if row not in others]
    if others:
        note(
            f"{len(others)} of its {len(features.shapes)} rows are no turbines, and were left out: "
            f"{listed(dict.fromkeys(others.values()), 4)}. To choose, declare "
            f"{features.where_for(rows)}"
        )
    turbines = features.some(rows)
    turbines.note_mixed(with_kinds=False)
    types = _types(turbines)
    _note_models(turbines, has_types=types is not None and len(set(types)) > 1)
    substations, rest = (_points_of(features.some(each)) for each in (stations, others))
    return replace(
        points_file(turbines, _turbine_points(turbines)),
        substations=substations,
        others=rest,
        types=types,
    )


def _marked(features: Features, pattern: str) -> dict[int, str]:
    """The rows with such a word. One that every row has is the farm's name."""
    found: dict[int, str] = {}
    for key in features.columns:
        if not is_chosen_by(key) and not find_columns([key], _LINK):
            values = [each.get(key, "") for each in features.attributes]
            fitting = {value for value in set(values) if find_columns([value], pattern)}
            if len(fitting) < len(set(values)):
                found = {row: value for row, value in enumerate(values) if value in fitting} | found
    return dict(sorted(found.items()))


def _turbine_points(features: Features) -> Floats:
    parts = [part for shape in features.shapes for part in simple_parts(shape)]
    points = [part for part in parts if part.geom_type == "Point"]
    if not points:
        if not (lines := [part for part in parts if part.geom_type == "LineString"]):
            raise ValueError("there is no Point.")
        note("it has no points, so each corner of its lines is taken as a turbine.")
        return np.array([*dict.fromkeys(map(tuple, shapely.get_coordinates(lines).tolist()))])
    if unused := len(parts) - len(points):
        note(f"its lines and polygons ({unused}) are no turbines, and are unused.")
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


def _types(turbines: Features) -> tuple[str, ...] | None:
    """From the declared column, or of the likely ones the first that tells turbines apart."""
    keys, wanted = turbines.columns, declared("columns", "type")
    columns = find_columns(keys, _TYPE) if wanted is None else named_columns(keys, wanted)
    if wanted is not None and not columns:
        raise Unsettled(f"it has no column {wanted!r}.", keys, columns={"type": keys[-1]})
    counts = [
        sum(part.geom_type == "Point" for part in simple_parts(each)) for each in turbines.shapes
    ]
    found = [
        # We write an apostrophe before a name that a spreadsheet would take for a formula.
        tuple(
            re.sub(r"^'(?=[-=+@])", "", each.get(keys[at], ""))
            for each, count in zip(turbines.attributes, counts, strict=True)
            for _ in range(count)
        )
        for at in columns
    ]
    return max(filter(any, found), key=lambda each: len(set(each)) > 1, default=None)


def _note_models(turbines: Features, *, has_types: bool) -> None:
    keys, count = turbines.columns, len(turbines.shapes)
    telling = [keys[column] for column in find_columns(keys, f"{_MODEL}|^type$", unless="factor")]
    types = Counter(tuple(each.get(key, "") for key in telling) for each in turbines.attributes)
    if len(types) > 1 and not has_types:
        note(
            f"by its {listed(telling)}, {count - types.most_common(1)[0][1]} of "
            f"{count} turbines are of another type. All are scored as the one given turbine, "
            "unless a column type names their types."
        )
    elif telling and len(types) == 1:
        record(turbine=dict(zip(telling, next(iter(types)), strict=True)))
