"""What shapes are as ground. A guess may only take ground away, and names decide nothing else."""

import re
from typing import Any

import numpy as np
import shapely

from ..._source import Unsettled
from ...land import Area
from ..shapes.features import Features, simple_parts
from ..text.headers import is_chosen_by
from ..text.sources import Reading

_EXCLUDED = re.compile(r"\b(exclu(sions?|ded?)|no.?go|keep.?out|no.?build|restricted|hole)\b", re.I)
# Rounding may leave this share of a polygon outside the one that it lies in.
_SLIVER = 1e-3


def area_of(read: Reading, features: Features, *, are_holes_stated: bool = False) -> Area:
    """As a boundary: the polygons, less those that lie inside others or are marked as excluded.

    As an exclusion, all of them count. A line is closed to a polygon.
    """
    rows, pieces = _polygons(read, features)
    inner = set() if are_holes_stated else _inside_others(pieces)
    marked = {at for at, row in enumerate(rows) if _is_marked(read, features.attributes[row])}
    barred = inner | marked if len(inner | marked) < len(pieces) else inner
    solids = [at for at in range(len(pieces)) if at not in barred]
    whole, holes = (shapely.union_all([pieces[at] for at in each]) for each in (solids, barred))
    region = whole.difference(holes) if barred else whole
    if region.area < _SLIVER * whole.area:  # They only divide it up, as blocks do a lease.
        region, barred = whole, set()
    if barred:
        read.record(
            as_boundary=f"{len(barred)} of its polygons lie inside another or are marked as "
            "excluded, and are no part of the boundary. To choose, declare "
            + features.where_for(read, [rows[at] for at in solids])
        )
    elif len({rows[at] for at in solids}) > 1:
        read.record(
            as_boundary=f"its {len(solids)} parcels are all part of the boundary. To keep one, "
            f"declare {features.where_for(read, rows[:1])}"
        )
    features.note_mixed(read, with_kinds=True)
    own: dict[str, Any] = {"geographic": features.geographic, "crs": features.crs}
    return Area(region, marked=shapely.GeometryCollection(pieces), **own)


def _polygons(read: Reading, features: Features) -> tuple[list[int], list[Any]]:
    """Each polygon, with the place of its feature."""
    rows, pieces, gaps, points = [], [], [0.0], 0
    for row, shape in enumerate(features.shapes):
        for part in simple_parts(shape):
            if part.geom_type == "Point":
                points += 1
                continue
            if is_line := part.geom_type != "Polygon":
                corners = shapely.get_coordinates(part)
                gaps.append(float(np.hypot(*(corners[-1] - corners[0]))) / (part.length or 1))
            try:
                pieces.append(Area(corners if is_line else part).geometry)
            except ValueError as error:
                remedy = " For a corridor along a line, use --keep-away." * is_line
                place = features.attributes[row].get("from line") or f"shape {row + 1}"
                others = [at + 1 for at in range(len(features.shapes)) if at != row]
                keys = {"where": {"feature": others}} if 0 < len(others) < 30 else {}
                raise Unsettled(f"{place}: {error}{remedy}", **keys) from None
            rows.append(row)
    if not pieces:
        raise ValueError("there is no Polygon or LineString. For points, use --keep-away.")
    if points:
        read.note(
            "unused-points",
            f"its points ({points}) enclose no ground, and were left out. To keep turbines away "
            "from them, use keep_away= (--keep-away FILE=DISTANCE).",
        )
    if max(gaps):
        read.record(widest_gap=max(gaps))
        read.note(
            "open-line",
            "an open line was closed, and taken as the outline of a polygon. For a corridor "
            "along it, use keep_away= (--keep-away FILE=DISTANCE).",
        )
    return rows, pieces


def _inside_others(pieces: list[Any]) -> set[int]:
    every, areas = np.array(pieces), shapely.area(pieces)
    small, large = shapely.STRtree(every).query(every, predicate="intersects")
    is_smaller = areas[small] < (1 - _SLIVER) * areas[large]
    small, large = small[is_smaller], large[is_smaller]
    outside = shapely.area(shapely.difference(every[small], every[large]))
    return set(small[outside <= _SLIVER * areas[small]].tolist())


def _is_marked(read: Reading, attributes: dict[str, str]) -> bool:
    said = (
        text for key, text in attributes.items() if not is_chosen_by(read, key) and len(text) < 60
    )
    return any(_EXCLUDED.search(text.replace("_", " ")) for text in said)
