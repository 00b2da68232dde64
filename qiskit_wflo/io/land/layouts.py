"""Converting features to a layout, by telling turbines from substations, masts and cables."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._arrays import Floats
from ...land.crs import in_degrees
from ...land.points import LayoutFile
from ..shapes.features import Features, simple_parts
from ..text.context import ReadContext, as_toml, format_list
from ..text.headers import find_columns, is_filtered_by, text_matches
from ..text.numbers import is_missing
from ..text.units import LENGTH_UNITS, unit_factor
from .attributes import parse_attribute_number, resolve_attribute, warn_of_unused_attribute

# Matches "Substation", or an abbreviation of an offshore one, such as "OSS 1" or "OHVS".
_SUBSTATION_LABEL = r"sub ?stations?|oss|osp|ohvs|oshs"
# Also matches "Met mast", "Lidar buoy" and the other things that a layout may list.
_NOT_A_TURBINE_LABEL = (
    rf"{_SUBSTATION_LABEL}|met|(met ?)?masts?|lidar|buoy|platform|converter station|transformer"
    r"|wreck"
)
# A column such as "Connects to" or "Notes" may mention a substation without the row being one.
_REFERENCE_HEADER = (
    rf"{_SUBSTATION_LABEL}|connect\w*|to|next|feeder|string|cable|comments?|notes?|remarks?|farm"
)
# Matches "Type" or "WTG model".
_TYPE_HEADER = r"^((turbine|wtg|wt) )?(type|model|mode)$"
# The headings of a column that names each turbine, such as "WTG no", in order of preference.
_NAME_HEADERS = (
    r"^(turbine|wtg|wt)( (number|no|nr|id|name|label))?$",
    r"^(name|label)$",
    r"^(number|no|nr|id)$",
)
# Matches "Sound power", "LWA" or "Schallleistung".
_SOUND_HEADER = r"sound|noise|l ?w ?a?|swl|d ?b ?a?|schall\w*"
# Matches a column that describes the turbine model, such as "Rotor diameter" or "Rated power".
_SPECIFICATION_HEADER = r"model|turbine type|wtg type|diameter|rotor|hub|rating|rated|capacity"
# The values that each existing turbine may have of its own, with the range of real turbines in
# metres or dB(A).
_PER_TURBINE_RANGES = {"hub_height": (5, 400), "diameter": (1, 400), "sound": (60, 130)}


def layout_from_features(
    context: ReadContext, features: Features, decimal: str | None = None
) -> LayoutFile:
    """Build a layout from the points that are turbines, or else from the corners of lines."""
    features = _without_cables(features)
    other_labels = _find_labelled(context, features, _NOT_A_TURBINE_LABEL)
    substation_labels = _find_labelled(context, features, _SUBSTATION_LABEL)
    if len(other_labels) == len(features.shapes):
        other_labels = {}
        substation_labels = {}
    turbine_indices = [index for index in range(len(features.shapes)) if index not in other_labels]
    if other_labels:
        context.warn(
            "no-turbines",
            f"{len(other_labels)} of its {len(features.shapes)} rows are not turbines, and were "
            f"left out: {format_list(dict.fromkeys(other_labels.values()), 4)}. To choose the rows "
            f"yourself, declare {features.suggest_where(context, turbine_indices)}",
        )
    turbines = features.select(turbine_indices)
    turbines.warn_of_mixed_status(context, include_kinds=False)
    types = _read_types(context, turbines)
    per_turbine_values = _read_per_turbine_values(context, turbines, decimal)
    _report_specifications(context, turbines, has_types=types is not None and len(set(types)) > 1)
    name_column = _find_name_column(turbines)
    substations = _optional_layout(features.select(substation_labels))
    others = _optional_layout(features.select(other_labels))
    return replace(
        points_as_layout(turbines, _turbine_points(context, turbines)),
        substations=substations,
        others=others,
        types=types,
        own_values=per_turbine_values,
        names=tuple(turbines.cells(name_column)) if name_column else None,
        name_column=name_column,
    )


def points_as_layout(features: Features, points: Floats) -> LayoutFile:
    """Wrap points of shape (points, 2), which are in the coordinate system of ``features``."""
    if features.geographic:
        return LayoutFile(None, points, features.crs)
    degrees = in_degrees(points, features.crs) if features.crs else None
    return LayoutFile(points, degrees, features.crs)


def _without_cables(features: Features) -> Features:
    """Drop the cables that this package writes beside the turbines, as they are routed afresh."""
    return features.select(
        index
        for index, shape in enumerate(features.shapes)
        if features.attributes[index].get("kind") != "cable" or shape.geom_type == "Point"
    )


def _find_labelled(context: ReadContext, features: Features, pattern: str) -> dict[int, str]:
    """Return, by feature index, the first attribute of each feature that matches ``pattern``."""
    labels: dict[int, str] = {}
    for name in features.columns:
        if is_filtered_by(context, name) or text_matches(name, _REFERENCE_HEADER):
            continue
        cells = features.cells(name)
        matching = {cell for cell in set(cells) if text_matches(cell, pattern)}
        # A word that every row has is part of the farm's name.
        if matching and len(matching) < len(set(cells)):
            context.mark_columns_used([name])
            for index, cell in enumerate(cells):
                if cell in matching:
                    labels.setdefault(index, cell)
    return dict(sorted(labels.items()))


def _parts_of_type(shapes: list[Any], geom_type: str) -> list[Any]:
    return [part for shape in shapes for part in simple_parts(shape) if part.geom_type == geom_type]


def _turbine_points(context: ReadContext, features: Features) -> Floats:
    points = _parts_of_type(features.shapes, "Point")
    if not points:
        lines = _parts_of_type(features.shapes, "LineString")
        if not lines:
            raise ValueError("there is no Point.")
        context.warn(
            "corners-as-turbines",
            "it has no points, so each corner of its lines is taken as a turbine.",
        )
        distinct_corners = dict.fromkeys(map(tuple, shapely.get_coordinates(lines).tolist()))
        return np.array(list(distinct_corners))
    unused_count = sum(len(simple_parts(shape)) for shape in features.shapes) - len(points)
    if unused_count:
        context.warn(
            "unused-shapes",
            f"its lines and polygons ({unused_count}) are not turbines, and are not used.",
        )
    return shapely.get_coordinates(points)


def _optional_layout(features: Features) -> LayoutFile | None:
    """Return the points among some features, or ``None`` if there are none."""
    points = _parts_of_type(features.shapes, "Point")
    return points_as_layout(features, shapely.get_coordinates(points)) if points else None


def _point_counts(turbines: Features) -> list[int]:
    """Return the number of points in each feature, as a multipoint holds several turbines."""
    return [len(_parts_of_type([shape], "Point")) for shape in turbines.shapes]


def _find_name_column(turbines: Features) -> str | None:
    """Return the column that gives each turbine a name or number of its own, if there is one.

    The column is not marked as used, because only the start of a solve uses it.
    """
    if set(_point_counts(turbines)) != {1}:
        return None
    columns = turbines.columns
    for header in _NAME_HEADERS:
        for index in find_columns(columns, header):
            cells = turbines.cells(columns[index])
            if all(cells) and len(set(cells)) == len(cells):
                return columns[index]
    return None


def _read_types(context: ReadContext, turbines: Features) -> tuple[str, ...] | None:
    """Return each turbine's type from the declared column, or the first likely one that varies."""
    declared = context.declared("columns", "type")
    if declared is None:
        columns = turbines.columns
        names = [columns[index] for index in find_columns(columns, _TYPE_HEADER)]
    else:
        names = [resolve_attribute(context, turbines, declared, "columns", "type")]
    # This package writes an apostrophe before a name that a spreadsheet would take for a formula.
    types_by_column = {
        name: [re.sub(r"^'(?=[-=+@])", "", cell) for cell in turbines.cells(name)] for name in names
    }
    filled = [name for name in names if any(types_by_column[name])]
    if not filled:
        return None
    point_counts = _point_counts(turbines)
    if not any(point_counts):
        return None
    name = next((name for name in filled if len(set(types_by_column[name])) > 1), filled[0])
    context.mark_columns_used([name])
    return tuple(np.repeat(types_by_column[name], point_counts).tolist())


def _read_per_turbine_values(
    context: ReadContext, turbines: Features, decimal: str | None
) -> dict[str, Floats]:
    """Read the declared columns of hub heights, diameters and sound powers. A blank is NaN."""
    values_by_quantity = {}
    for quantity, (low, high) in _PER_TURBINE_RANGES.items():
        declared = context.declared("columns", quantity)
        if declared is None:
            continue
        name = resolve_attribute(context, turbines, declared, "columns", quantity)
        factor = 1.0
        if quantity != "sound":
            factor = unit_factor(context, quantity, LENGTH_UNITS, name) or 1.0
        values = []
        for index, raw_cell in enumerate(turbines.cells(name)):
            cell = raw_cell.removesuffix("m")
            value = _parse_per_turbine_value(cell, factor, decimal)
            if value is None or value <= low or value >= high:
                raise ValueError(
                    f"the {name!r} of {turbines.label(index)!r} is {cell!r}, where a {quantity} "
                    f"from {low} to {high} is expected. Correct it, or leave it blank to use the "
                    "value of the turbine's type."
                )
            values.append(value)
        blank_count = np.isnan(values).sum()
        if blank_count:
            context.warn(
                "blank-own-value",
                f"{blank_count:,} turbines have no {name!r}, and get the value of their type.",
            )
        values_by_quantity[quantity] = np.repeat(values, _point_counts(turbines))
    warn_of_unused_attribute(context, _SOUND_HEADER, lambda name: as_toml(columns={"sound": name}))
    return values_by_quantity


def _parse_per_turbine_value(cell: str, factor: float, decimal: str | None) -> float | None:
    """Return a cell's value, NaN if it is blank or 0, or ``None`` if it is not a number."""
    if is_missing(cell):
        return np.nan
    try:
        return factor * parse_attribute_number(cell, decimal) or np.nan
    except ValueError:
        return None


def _report_specifications(context: ReadContext, turbines: Features, *, has_types: bool) -> None:
    """Warn if unused columns show several turbine models, or record the one that they show."""
    unused = [name for name in turbines.columns if name in context.unused_columns]
    indices = find_columns(unused, f"{_SPECIFICATION_HEADER}|^type$", unless="factor")
    names = [unused[index] for index in indices]
    models = Counter(
        tuple(attributes.get(name, "") for name in names) for attributes in turbines.attributes
    )
    if len(models) > 1 and not has_types:
        count = len(turbines.shapes)
        context.warn(
            "mixed-types",
            f"according to its {format_list(names)}, {count - models.most_common(1)[0][1]} of "
            f"{count} turbines are of another type. All are scored as the one given turbine, "
            "unless columns= names their type, or an existing turbine's hub_height and diameter.",
        )
    elif names and len(models) == 1:
        context.record(turbine=dict(zip(names, next(iter(models)), strict=True)))
