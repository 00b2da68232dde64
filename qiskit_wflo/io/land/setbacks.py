"""Converting features to a setback, with the distance that turbines must keep from each."""

import re
from typing import Any

import shapely

from ...land import Setback
from ...rules.spacing import is_length, length_in_metres
from ..shapes.features import Features, simple_parts
from ..text.context import ReadContext, as_toml
from ..text.numbers import detect_decimal_mark, parse_number
from ..text.units import LENGTH_UNITS, find_unit, unit_factor
from .attributes import parse_attribute, resolve_attribute, warn_of_unused_attribute

# Matches "Setback (m)", "Buffer" or "Abstand".
_DISTANCE_HEADER = r"set ?backs?|dist|distances?|buffer|radius|clearance|separation|abstand"
# Splits "0,8 km" or "5D" into the number and the letters after it, of which there may be none.
_NUMBER_AND_UNIT = re.compile(r"(?s)^(.*?)\s*([^\W\d]*)$")


def setback_from_features(
    context: ReadContext, features: Features, distance: float | str, decimal: str | None
) -> Setback:
    """Build a setback. ``distance`` is a length, or the column that has each feature's own."""
    if isinstance(distance, str) and not is_length(distance):
        distance_by_index = _read_distances(context, features, distance, decimal)
    else:
        distance_by_index = dict.fromkeys(range(len(features.shapes)), distance)
        warn_of_unused_attribute(context, _DISTANCE_HEADER, lambda name: as_toml(distance=name))
    parts = []
    distances = []
    closed_line_count = 0
    for index, feature_distance in distance_by_index.items():
        for part in simple_parts(features.shapes[index]):
            filled = fill_closed_line(part)
            if filled is not part:
                closed_line_count += 1
            parts.append(filled)
            distances.append(feature_distance)
    if closed_line_count:
        context.warn(
            "closed-lines",
            f"its closed lines ({closed_line_count}) are taken as outlines, so what is inside "
            "counts too.",
        )
    features.warn_of_mixed_status(context, include_kinds=True)
    context.record(shapes=len(parts))
    return Setback(
        shapely.GeometryCollection(shapely.make_valid(parts).tolist()),
        distances if len(set(distances)) > 1 else next(iter(distances), 0),
        geographic=features.geographic,
        crs=features.crs,
    )


def fill_closed_line(part: Any) -> Any:
    """Return the polygon that a closed line encloses. Any other geometry is returned unchanged."""
    is_ring = part.geom_type.startswith("Line") and part.is_closed and len(part.coords) > 3
    return shapely.polygons(part.coords) if is_ring else part


def _read_distances(
    context: ReadContext, features: Features, declared: str, decimal: str | None
) -> dict[int, float | str]:
    """Return each feature's distance by its index, in metres or as a text such as ``"5.0D"``."""
    name = resolve_attribute(context, features, declared, "distance")
    column_factor = unit_factor(context, "distance", LENGTH_UNITS, name) or 1.0
    without_units = [re.sub(r"[^\W\d]+$", "", cell).strip() for cell in features.cells(name)]
    decimal = decimal or detect_decimal_mark(without_units)

    def parse_distance(cell: str) -> float | str:
        number, suffix = _NUMBER_AND_UNIT.findall(cell)[0]
        value = parse_number(number, decimal)
        if suffix.lower() == "d":
            return f"{value}D"
        unit = find_unit(suffix, LENGTH_UNITS)
        if suffix and unit is None:
            raise ValueError(f"{suffix!r} is not a unit of length")
        factor = LENGTH_UNITS[unit][1] if unit else column_factor
        return length_in_metres(value * factor, 1, name)

    return parse_attribute(context, features, name, parse_distance, "row {} has no distance")
