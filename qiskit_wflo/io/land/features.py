"""Shapes with their attributes, from a file of any format, and what they are as land."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from ..._arrays import Floats
from ...land.area import Area
from ...land.projection import Projection
from ...land.systems import WGS84, in_degrees, is_geographic, system_name, transformed
from ..text.sources import note, record
from ..text.table import find_columns

_ROLE = r"type|kind|role|category|class|use|layer|name|feature|structure|description|label|id"
_EXCLUDED = re.compile(r"\W*(exclu|no[ _-]?go|keep[ _-]?out|no[ _-]?build|restricted|hole\b)", re.I)
_SUBSTATION = re.compile(r"sub.?station|\b(oss|osp|ohvs|oshs)[\d_\W]*\b", re.IGNORECASE)
_NO_TURBINE = re.compile(
    rf"{_SUBSTATION.pattern}|\bmet\b|met.?mast|\bmast|lidar|buoy|platform|converter|transformer|wreck",
    re.IGNORECASE,
)
_MODEL = r"model|turbine type|wtg type|diameter|rotor|hub|rating|rated|capacity"


@dataclass(frozen=True, eq=False)
class Features:
    """What a file of shapes holds.

    Attributes:
        attributes: For each shape, its properties as text.
        geographic: Whether the shapes are in WGS 84 degrees.
        crs: The user's projected system, as for ``Area``.
    """

    shapes: list[Any]
    attributes: list[dict[str, str]]
    geographic: bool = False
    crs: str | None = None

    def in_system(self, own: Any, geographic: bool | None, crs: str | None) -> "Features":
        """With the file's ``own`` system, or else the user's word, or else what the numbers say."""
        points = shapely.get_coordinates(self.shapes)
        if not len(points):
            raise ValueError("there are no shapes in it.")
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is not a finite number.")
        is_small = bool((np.abs(points) <= (360, 180)).all())
        if own is not None and geographic is None:
            own = system_name(own)
            if is_geographic(own) and not is_small and crs is not None:
                note(f"it names degrees, but its numbers are too large for that. {crs} is used.")
                own = crs
            return self.referenced(own)
        if geographic or (geographic is None and is_small):
            return self.referenced(crs if crs and is_geographic(crs) else WGS84)
        if crs is None and geographic is None:
            note(
                "it names no coordinate system, and is taken as metres, with y as true north. "
                "Name the system with crs= (--crs)."
            )
        return self.referenced(crs)

    def referenced(self, crs: str | None) -> "Features":
        """Shapes in ``crs``, kept so if it is true to scale, and otherwise in degrees."""
        if crs is None:
            return self
        points = shapely.get_coordinates(self.shapes)
        in_degrees(points, crs)  # Only as a check.
        if not is_geographic(crs) and Projection.of(points, crs, crs).definition == crs:
            return replace(self, crs=crs)
        shapes = shapely.transform(self.shapes, lambda at: transformed(at, crs, WGS84)).tolist()
        return Features(shapes, self.attributes, True, None if is_geographic(crs) else crs)


def area_of(features: Features) -> Area:
    """The union of all polygons, less those marked as excluded. A line is closed to a polygon."""
    solids, marked, gaps, points = list[Any](), list[Any](), [0.0], 0
    for number, (shape, attributes) in enumerate(
        zip(features.shapes, features.attributes, strict=True), 1
    ):
        is_marked = any(map(_EXCLUDED.match, _roles(attributes)))
        for part in simple_parts(shape):
            if part.geom_type == "Point":
                points += 1
                continue
            try:
                if part.geom_type != "Polygon":
                    corners = shapely.get_coordinates(part)
                    gaps.append(float(np.hypot(*(corners[-1] - corners[0]))) / (part.length or 1))
                    part = Area(corners).geometry
                (marked if is_marked else solids).append(Area(part).geometry)
            except ValueError as error:
                remedy = " For a corridor along a line, use --keep-away." * (gaps[-1] > 0)
                raise ValueError(f"shape {number}: {error}{remedy}") from None
    if not solids + marked:
        raise ValueError("there is no Polygon or LineString. For points, use --keep-away.")
    if points:
        note(
            f"its points ({points}) enclose no ground, and were left out. To keep turbines away "
            "from them, use keep_away= (--keep-away FILE=DISTANCE)."
        )
    if max(gaps):
        record(widest_gap=max(gaps))
        note(
            "an open line was closed, and taken as the outline of a polygon. For a corridor "
            "along it, use keep_away= (--keep-away FILE=DISTANCE)."
        )
    return with_exclusions(shapely.union_all(solids), marked, features)


def with_exclusions(region: Any, marked: list[Any], features: Features) -> Area:
    """The area of a file that may mark some of its own polygons as excluded."""
    barred = shapely.union_all(marked) if marked else None
    left = region.difference(barred) if marked else region
    if left.is_empty:  # A file of nothing but exclusions.
        left, barred = barred or region, None
    elif marked:
        note(f"the polygons that it marks as excluded ({len(marked)}) are no part of a boundary.")
    return Area(left, geographic=features.geographic, crs=features.crs, marked=barred)


def turbines_of(features: Features) -> Floats:
    """The points that are turbines, or if there is no point, the corners of the lines."""
    # Cables, such as we write beside the turbines, are routed afresh.
    kept = [
        row
        for row, each in enumerate(features.attributes)
        if "cable" not in _roles(each) or features.shapes[row].geom_type == "Point"
    ]
    rows = [kept[row] for row in _turbine_rows([features.attributes[row] for row in kept])]
    parts = [part for row in rows for part in simple_parts(features.shapes[row])]
    points = [part for part in parts if part.geom_type == "Point"]
    if not points:
        points = [part for part in parts if part.geom_type == "LineString"]
        if not points:
            raise ValueError("there is no Point.")
        note("it has no points, so each corner of its lines is taken as a turbine.")
        return np.array([*dict.fromkeys(map(tuple, shapely.get_coordinates(points).tolist()))])
    if len(points) < len(parts):
        note(
            f"its lines and polygons ({len(parts) - len(points)}) are no turbines, and are unused."
        )
    return shapely.get_coordinates(points)


def substations_of(features: Features) -> Features | None:
    """The points that are marked as substations."""
    marked = [any(map(_SUBSTATION.search, _roles(each))) for each in features.attributes]
    parts = [
        part
        for shape, is_one in zip(features.shapes, marked, strict=True)
        if is_one
        for part in simple_parts(shape)
    ]
    points = [part for part in parts if part.geom_type == "Point"]
    return (
        replace(features, shapes=points, attributes=[{}] * len(points))
        if points and not all(marked)
        else None
    )


def _turbine_rows(attributes: list[dict[str, str]]) -> list[int]:
    """The rows that are no substation or mast, with a note if they are of several types."""
    others = [next(filter(_NO_TURBINE.search, _roles(each)), None) for each in attributes]
    # A word that every row has is the farm's name.
    rows = [row for row, other in enumerate(others) if other is None or all(others)]
    if names := [other for other in others if other and not all(others)]:
        listed = ", ".join(map(repr, [*dict.fromkeys(names)][:4]))
        note(
            f"{len(names)} of its {len(others)} rows are no turbines, and were left out: {listed}."
        )
    keys = [*dict.fromkeys(key for row in rows for key in attributes[row])]
    telling = [keys[column] for column in find_columns(keys, f"{_MODEL}|^type$", unless="factor")]
    types = Counter(tuple(attributes[row].get(key, "") for key in telling) for row in rows)
    if len(types) > 1:
        note(
            f"by its {', '.join(map(repr, telling))}, {len(rows) - types.most_common(1)[0][1]} of "
            f"{len(rows)} turbines are of another type. All are scored as the one given turbine, "
            "so score each type apart if that matters."
        )
    elif telling:
        record(turbine=dict(zip(telling, next(iter(types)), strict=True)))
    return rows


def simple_parts(shape: Any) -> list[Any]:
    """The points, lines and polygons of any geometry."""
    if not hasattr(shape, "geoms"):
        return [] if shape.is_empty else [shape]
    return [part for each in shape.geoms for part in simple_parts(each)]


def _roles(attributes: dict[str, str]) -> list[str]:
    return [value for key, value in attributes.items() if _tells_a_role(key)]


@lru_cache(maxsize=256)
def _tells_a_role(key: str) -> bool:
    return bool(find_columns([key], _ROLE))
