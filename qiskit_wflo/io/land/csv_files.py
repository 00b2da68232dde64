"""Coordinates in a CSV file: the corners of areas, or turbines."""

from functools import reduce
from pathlib import Path

import numpy as np
import shapely

from ..._arrays import Floats
from ...land.area import check_degrees
from ...wind import Area
from ..text.decoding import note
from ..text.table import Table, find_columns, read_table

_METRES = r"x|east|eastings?", r"y|north|northings?"
_DEGREES = r"lon|long|lng|longitude", r"lat|latitude"
_LENGTH_UNITS = {"km": 1000.0, "ft|feet": 0.3048, "mi|miles?": 1609.344, "m|metres?|meters?": 1.0}
_POLYGON, _MAYBE_POLYGON = r"polygon|poly|part|ring|area|zone|shape", r"id|name"
_YES = {"1", "true", "yes", "y", "hole", "interior", "inner", "exclusion", "excluded", "exclude"}


def read_points_table(path: Path, decimal: str | None) -> Table:
    """A table that has x and y, or longitude and latitude."""

    def is_header(cells: list[str]) -> bool:
        pairs = ([find_columns(cells, name) for name in names] for names in (_METRES, _DEGREES))
        return any(east and north and east != north for east, north in pairs)

    expected = "x and y, or longitude and latitude"
    return read_table(path, is_header, expected, decimal=decimal, default_headers=["x", "y"])


def table_points(table: Table, geographic: bool | None) -> tuple[Floats | None, Floats | None]:
    """The table's points in metres and in degrees. It has one of them, or both."""
    metres = degrees = None
    if all(columns := [table.find(name) for name in _DEGREES]):
        degrees = np.column_stack(
            [_degrees(table, table.only(each, "coordinate")) for each in columns]
        )
    if all(columns := [table.find(name, unless="|".join(_DEGREES)) for name in _METRES]):
        x, y = (table.only(each, "coordinate") for each in columns)
        unit = table.factor(x, _LENGTH_UNITS)
        metres = np.column_stack([table.numbers(x), table.numbers(y)]) * (unit or 1.0)
        if degrees is None and (geographic or table.factor(x, {"deg|degrees?|°": 1.0})):
            metres, degrees = None, metres
        elif degrees is None and geographic is None and not unit and _could_be_degrees(metres):
            raise ValueError(
                f"the columns {table.names([x, y])} look like longitude and latitude. Say which "
                "they are with geographic= (--degrees or --metres)."
            )
    if degrees is not None:
        check_degrees(degrees)
    elif metres is None:
        raise ValueError("the coordinate columns are empty.")
    return metres, degrees


def _degrees(table: Table, column: int) -> Floats:
    """A header such as ``Longitude (W)`` counts westward."""
    values = table.numbers(column)
    return -np.abs(values) if column in table.find("w|west|s|south", unless="e|n|d m") else values


def read_area_csv(path: Path, *, geographic: bool | None, decimal: str | None) -> Area:
    """Rings of corners. One that is marked as a hole, or lies within another, is a hole."""
    table = read_points_table(path, decimal)
    metres, degrees = table_points(table, geographic)
    in_degrees = degrees is not None and (metres is None or geographic is not False)
    corners = degrees if in_degrees else metres
    assert corners is not None
    marks = table.find("hole|is hole|interior|type|kind|ring")
    solids: list[shapely.Polygon] = []
    holes: list[shapely.Polygon] = []
    for rows in _rings(table, corners):
        line, cells = table.rows[rows[0]]
        try:
            ring = Area(corners[rows]).geometry
        except ValueError as error:
            raise ValueError(f"the polygon from line {line}: {error}") from None
        is_hole = any(cells[column].lower() in _YES - _numbering(table, column) for column in marks)
        (holes if is_hole else solids).append(ring)

    def add(region: shapely.Geometry, ring: shapely.Geometry) -> shapely.Geometry:
        if table.find("hole") or not region.contains(ring) or region.equals(ring):
            return region.union(ring)
        note(path, "a polygon inside another is a hole. A 'hole' column of 0 or 1 says otherwise.")
        return region.difference(ring)

    if not solids:  # A file of nothing but exclusions.
        solids, holes = [shapely.union_all(holes)], []
    region = reduce(add, sorted(solids, key=lambda ring: -ring.area), shapely.Polygon())
    return Area(
        region.difference(shapely.union_all(holes)) if holes else region, geographic=in_degrees
    )


def _numbering(table: Table, column: int) -> set[str]:
    """In a column that numbers rings or kinds, 1 does not mean yes."""
    return set() if column in table.find("hole|interior") else {"1"}


def _rings(table: Table, corners: Floats) -> list[list[int]]:
    """Rows by their polygon's label. A ring also ends where it comes back to its first corner."""

    def grouped(columns: list[int]) -> list[list[int]]:
        groups: dict[tuple[str, ...], list[int]] = {}
        label: tuple[str, ...] = ("",) * len(columns)
        for row, (_, cells) in enumerate(table.rows):
            own = tuple(cells[column].lower() for column in columns)
            label = own if any(own) else label  # People label only a polygon's first row.
            groups.setdefault(label, []).append(row)
        return list(groups.values())

    labels = table.find(f"{_POLYGON}|hole|interior|type|kind")
    # An id or a name may be the corner's own.
    labels += [c for c in table.find(_MAYBE_POLYGON) if min(map(len, grouped([c]))) >= 3]
    rings: list[list[int]] = []
    for rows in grouped(labels):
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
