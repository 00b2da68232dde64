"""Coordinates in a table: the corners of areas, turbines, or shapes as WKT."""

import re
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..._arrays import Floats
from ...land.area import Area
from ...land.systems import (
    WGS84,
    check_degrees,
    is_geographic,
    system_name,
    transformed,
    unit_in_metres,
)
from ..text.numbers import parse_degrees
from ..text.sources import note
from ..text.table import WKT, Table, find_columns, read_table
from .features import Features, with_exclusions

METRES = r"x|east|eastings?", r"y|north|northings?"
DEGREES = r"lon|long|lng|longitude", r"lat|latitude"
_SHAPE = r"wkt|geometry|geom|^shape$"
_LENGTH_UNITS = {"km": 1000.0, "ft|feet": 0.3048, "mi|miles?": 1609.344, "m|metres?|meters?": 1.0}
_POLYGON, _MAYBE_POLYGON = r"polygon|poly|part|ring|area|zone|shape", r"id|name"
_LINE = r"line|polyline|road|route|cable|segment|path"
_YES = {"1", "true", "yes", "y", "hole", "interior", "inner"}
_EXCLUDED = {"exclusion", "excluded", "exclude"}


@dataclass(frozen=True, eq=False)
class PointsTable:
    """A table of coordinates, with what the user and the file say of their system."""

    table: Table
    crs: str | None
    geographic: bool | None

    @classmethod
    def read(
        cls,
        path: Path,
        sheet: str | None,
        crs: str | None,
        geographic: bool | None,
        decimal: str | None,
    ) -> "PointsTable":
        """A table that has x and y, longitude and latitude, or WKT."""

        def is_header(cells: list[str]) -> bool:
            if any(map(WKT.match, cells)):
                return False
            pairs = ([find_columns(cells, name) for name in names] for names in (METRES, DEGREES))
            has_pair = any(east and north and east != north for east, north in pairs)
            return has_pair or any(len(cells[at]) < 20 for at in find_columns(cells, _SHAPE))

        expected = "x and y, longitude and latitude, or WKT"
        table = read_table(
            path, is_header, expected, decimal=decimal, sheet=sheet, default_headers=["x", "y"]
        ).whole()
        return cls(table, named_system(table) or crs, geographic)

    @property
    def has_wkt(self) -> bool:
        """Whether each row is a whole shape."""
        return any(map(WKT.match, self.table.rows[0][1]))

    def wkt(self) -> tuple[Features, str | None]:
        """The rows' shapes, and the system that they name, if they do."""
        table, shapes = self.table, []
        column = next(at for at, cell in enumerate(table.rows[0][1]) if WKT.match(cell))
        for line, cells in table.rows:
            try:
                text = re.sub(r"(?i)^srid=\d+;", "", cells[column]) or "POINT EMPTY"
                shapes.append(shapely.force_2d(shapely.from_wkt(text, on_invalid="fix")))
                if shapes[-1] is None:
                    shapely.from_wkt(text)
            except shapely.errors.ShapelyError as error:
                raise ValueError(
                    f"line {line}: the WKT is malformed ({error}). Is it quoted?"
                ) from None
        srid = re.match(r"(?i)srid=(\d+)", table.rows[0][1][column])
        return Features(shapes, self._attributes()), srid[1] if srid else named_system(table)

    def points(self) -> tuple[Features, Features | None]:
        """Each row as a point, and again by its x and y if the table has degrees as well."""
        (points, system, metres), attributes = self._points(), self._attributes()
        found = Features(shapely.points(points).tolist(), attributes).referenced(system)
        return found, None if metres is None else Features(
            shapely.points(metres).tolist(), attributes
        )

    def obstacles(self) -> Features:
        """Closed rings as polygons, labelled runs of rows as lines, and other rows as points."""
        table, (points, system, _) = self.table, self._points()
        shapes: list[Any] = []
        for rows in _grouped(table, table.find(f"{_LINE}|{_POLYGON}")):
            closes = len(rows) > 3 and (points[rows[0]] == points[rows[-1]]).all()
            if closes or (len(rows) > 2 and table.find("polygon|poly")):
                shapes.append(shapely.Polygon(points[rows]))
            elif len(rows) > 1 and table.find(_LINE):
                shapes.append(shapely.LineString(points[rows]))
            else:
                shapes += shapely.points(points[rows]).tolist()
        if len(shapes) == len(points) > 1:
            note("each row is taken as a point. For lines, add a column 'line' that names each.")
        return Features(shapes, [{}] * len(shapes)).referenced(system)

    def area(self) -> Area:
        """Rings of corners. One that is marked as a hole, or lies within another, is a hole."""
        table = self.table
        (corners, system, _) = self._points(prefers_metres=self.geographic is False)
        placed = Features([shapely.MultiPoint(corners)], [{}]).referenced(system)
        corners = shapely.get_coordinates(placed.shapes)
        marks = table.find("hole|is hole|interior|type|kind|ring")
        solids, holes, marked = list[Any](), list[Any](), list[Any]()
        for rows in _rings(table, corners):
            line, cells = table.rows[rows[0]]
            try:
                ring = Area(corners[rows]).geometry
            except ValueError as error:
                raise ValueError(f"the polygon from line {line}: {error}") from None
            said = {cells[at].lower() for at in marks if cells[at] not in _numbering(table, at)}
            (marked if said & _EXCLUDED else holes if said & _YES else solids).append(ring)

        def add(region: shapely.Geometry, ring: shapely.Geometry) -> shapely.Geometry:
            if table.find("hole") or not region.contains(ring) or region.equals(ring):
                return region.union(ring)
            note("a polygon inside another is a hole. A 'hole' column of 0 or 1 says otherwise.")
            return region.difference(ring)

        if not solids:
            marked, holes = marked + holes, []
        region = reduce(add, sorted(solids, key=lambda ring: -ring.area), shapely.Polygon())
        region = region.difference(shapely.union_all(holes)) if holes else region
        return with_exclusions(region, marked, placed)

    def _attributes(self) -> list[dict[str, str]]:
        return [dict(zip(self.table.headers, cells, strict=True)) for _, cells in self.table.rows]

    def _points(self, *, prefers_metres: bool = False) -> tuple[Floats, str | None, Floats | None]:
        """The points to use, their system, and the table's x and y if those are not the points."""
        table, crs, metres, degrees = self.table, self.crs, None, None
        in_degrees = crs if crs is not None and is_geographic(crs) else WGS84
        if all(columns := [table.find(name) for name in DEGREES]):
            degrees = np.column_stack([_degrees(table, each) for each in columns])
        if all(columns := [table.find(name, unless="|".join(DEGREES)) for name in METRES]):
            x, y = (table.only(each, "coordinate") for each in columns)
            says_degrees = (
                self.geographic or in_degrees == crs or table.factor(x, {"deg|degrees?|°": 1})
            )
            if degrees is None and says_degrees:
                degrees = np.column_stack([_degrees(table, [x]), _degrees(table, [y])])
            else:
                metres = self._metres(x, y, is_alone=degrees is None)
        grid = None if crs == in_degrees else crs
        if metres is not None and (
            degrees is None or prefers_metres or _agree(metres, degrees, grid)
        ):
            return metres, grid, None
        if degrees is None:
            raise ValueError("the coordinate columns are empty.")
        check_degrees(degrees)
        return degrees, in_degrees, metres

    def _metres(self, x: int, y: int, *, is_alone: bool) -> Floats:
        table, unit = self.table, self.table.factor(x, _LENGTH_UNITS)
        points = np.column_stack([table.numbers(x), table.numbers(y)])
        if is_alone and self.geographic is None and not unit and _could_be_degrees(points):
            raise ValueError(
                f"the columns {table.names([x, y])} look like longitude and latitude. Say which "
                "they are with geographic= (--degrees or --metres)."
            )
        if unit and self.crs is not None and not is_geographic(self.crs):
            unit /= unit_in_metres(self.crs)
            unit = 1.0 if abs(unit - 1) < 1e-5 else unit  # The US survey foot is a foot.
        return points * (unit or 1.0)


def named_system(table: Table) -> str | None:
    """An EPSG code above the header, in it, or in a column of its own."""
    cells = [
        f"epsg {table.rows[0][1][column]}" for column in table.find("^(crs|epsg|srid)( code)?$")
    ]
    text = " ".join([*table.preamble, *table.headers, *cells])
    codes = set(re.findall(r"(?i)epsg[\s:_=,;]*(\d{4,6})", text))
    grids = {code for code in codes if not is_geographic(system_name(code))} or codes
    return system_name(grids.pop()) if len(grids) == 1 else None


def _agree(metres: Floats, degrees: Floats, crs: str | None) -> bool:
    """Whether a table's x and y are its longitudes and latitudes in a system, when rounded."""
    return crs is not None and bool(np.abs(transformed(degrees, WGS84, crs) - metres).max() < 200)


def _degrees(table: Table, columns: list[int]) -> Floats:
    """From one column, or from degrees, minutes and seconds. ``Longitude (W)`` counts westward."""
    parts = [table.find(name) for name in ("min|mins|minutes?", "sec|secs|seconds?")]
    small = {
        at: 60.0**power for power, found in enumerate(parts, 1) for at in found if at in columns
    }
    main = table.only([at for at in columns if at not in small] or columns, "coordinate")
    values = table.numbers(main, parse=parse_degrees)
    if small and main not in small:
        signs = np.array([-1 if cells[main].startswith("-") else 1 for _, cells in table.rows])
        values = values + signs * sum(table.numbers(at) / per for at, per in small.items())
    return -np.abs(values) if main in table.find("w|west|s|south", unless="e|n|d m") else values


def _numbering(table: Table, column: int) -> set[str]:
    """In a column that numbers rings or kinds, 1 does not mean yes."""
    return set() if column in table.find("hole|interior") else {"1"}


def _grouped(table: Table, columns: list[int]) -> list[list[int]]:
    """The rows that share a label in these columns."""
    groups: dict[tuple[str, ...], list[int]] = {}
    label: tuple[str, ...] = ("",) * len(columns)
    for row, (_, cells) in enumerate(table.rows):
        own = tuple(cells[column].lower() for column in columns)
        label = own if any(own) else label  # People label only a polygon's first row.
        groups.setdefault(label, []).append(row)
    return list(groups.values())


def _names_polygons(table: Table, column: int) -> bool:
    """Whether an id or a name is the polygon's, and so runs over rows, or each corner's own."""
    groups = _grouped(table, [column])
    runs = sum(later == earlier + 1 for rows in groups for earlier, later in pairwise(rows))
    if 2 * runs < len(table.rows) - 1 and min(map(len, groups)) < 3:
        return False
    for rows in groups:
        if len(rows) < 3:
            line, cells = table.rows[rows[0]]
            raise ValueError(
                f"line {line}: the polygon {cells[column]!r} has fewer than 3 corners. "
                "Is its name mistyped?"
            )
    return runs > 0


def _rings(table: Table, corners: Floats) -> list[list[int]]:
    """Rows by their polygon's label. A ring also ends where it comes back to its first corner."""
    labels = table.find(f"{_POLYGON}|hole|interior|type|kind")
    labels += [column for column in table.find(_MAYBE_POLYGON) if _names_polygons(table, column)]
    rings: list[list[int]] = []
    for rows in _grouped(table, labels):
        ring: list[int] = []
        for row in rows:
            if len(ring) >= 3 and (corners[row] == corners[ring[0]]).all():
                rings.append(ring)
                ring = []
            else:
                ring.append(row)
        rings += [ring] if ring else []
    return rings


def _could_be_degrees(points: Floats) -> bool:
    small = (np.abs(points) <= 180).all() and np.ptp(points, axis=0).max() < 5
    return bool(small and (len(points) > 1 or (points % 1).any()))
