"""What shapes are as obstacles, each with the distance to keep from it."""

import re
from typing import Any

import shapely

from ...land import Setback
from ...rules.spacing import is_length, length_in_metres
from ..shapes.features import Features, simple_parts
from ..text.numbers import decimal_mark, parse_number
from ..text.sources import Reading, as_toml
from ..text.units import LENGTH, named_unit, unit_factor
from .attributes import declared_attribute, note_unused_attribute, values_of

_DISTANCE = r"set ?backs?|dist|distances?|buffer|radius|clearance|separation|abstand"


def setback_of(
    read: Reading, found: Features, distance: float | str, decimal: str | None
) -> Setback:
    """Make a setback. ``distance`` is a length, or the column that has each row's."""
    distances: dict[int, float | str] = dict.fromkeys(range(len(found.shapes)), distance)
    if isinstance(distance, str) and not is_length(distance):
        distances = _own_distances(read, found, distance, decimal)
    else:
        note_unused_attribute(read, _DISTANCE, lambda name: as_toml(distance=name))
    pairs = [
        (part, own) for row, own in distances.items() for part in simple_parts(found.shapes[row])
    ]
    parts = [as_outline(part) for part, _ in pairs]
    if rings := sum(part is not line for part, (line, _) in zip(parts, pairs, strict=True)):
        read.note(
            "closed-lines",
            f"its closed lines ({rings}) are taken as outlines, so what is inside counts too.",
        )
    found.note_mixed(read, with_kinds=True)
    read.record(shapes=len(parts))
    lengths = [own for _, own in pairs]
    return Setback(
        shapely.GeometryCollection(shapely.make_valid(parts).tolist()),
        lengths if len({*lengths}) > 1 else next(iter(lengths), 0),
        geographic=found.geographic,
        crs=found.crs,
    )


def as_outline(part: Any) -> Any:
    """Turn a closed line into the polygon that it encloses. Return any other shape as it is."""
    is_ring = part.geom_type.startswith("Line") and part.is_closed and len(part.coords) > 3
    return shapely.polygons(part.coords) if is_ring else part


def _own_distances(
    read: Reading, found: Features, wanted: str, decimal: str | None
) -> dict[int, float | str]:
    name = declared_attribute(read, found, wanted, "distance")
    unit = unit_factor(read, "distance", LENGTH, name) or 1.0
    cells = [re.sub(r"[^\W\d]+$", "", each.get(name, "")).strip() for each in found.attributes]
    mark = decimal or decimal_mark(cells)

    def parse(cell: str) -> float | str:
        number, suffix = re.findall(r"(?s)^(.*?)\s*([^\W\d]*)$", cell)[0]
        value = parse_number(number, mark)
        if suffix.lower() == "d":
            return f"{value}D"
        own_unit = named_unit(suffix, LENGTH)
        if suffix and own_unit is None:
            raise ValueError(f"{suffix!r} is no unit of length")
        return length_in_metres(value * (LENGTH[own_unit][1] if own_unit else unit), 1, name)

    return values_of(read, found, name, parse, "row {} has no distance")
