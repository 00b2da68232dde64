"""Coordinates in a table: the corners of areas, points, lines, or shapes as WKT."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..._arrays import Floats
from ..._source import Unsettled
from ...land.area import Shapes
from ...land.systems import (
    WGS84,
    check_degrees,
    is_geographic,
    system_name,
    unit_in_metres,
)
from ..shapes.features import Features
from ..tables import read_table
from ..text.headers import find_columns
from ..text.numbers import parse_degrees
from ..text.parser import Wanted
from ..text.rows import WKT
from ..text.sources import Reading, as_toml, listed
from ..text.table import Table
from ..text.units import ANGLE, LENGTH, named_unit, unit_factor
from .axes import (
    DEGREES,
    METRES,
    agree,
    axis_columns,
    declared_axes,
    propose_axes,
    refuse_swapped_axes,
)
from .remarks import placed_rows

_SHAPE = r"wkt|geometry|geom|^shape$"
_POLYGON, _MAYBE_POLYGON = r"polygon|poly|part|ring|area|zone|shape", r"id|name"
_LINE = r"line|polyline|road|route|cable|segment|path"
_YES = {"1", "true", "yes", "y", "hole", "interior", "inner"}


class Placing(NamedTuple):
    """What the user has said about coordinates in general, and where the farm is."""

    crs: str | None
    geographic: bool | None
    decimal: str | None
    around: Shapes | None


@dataclass(frozen=True, eq=False)
class PointsTable:
    """A table of coordinates, with what the user and the file say of their system."""

    table: Table
    crs: str | None
    geographic: bool | None

    @classmethod
    def read(cls, read: Reading, placing: Placing, *, has_titles: bool) -> "PointsTable":
        """Read a table that has x and y, longitude and latitude, or WKT, in every row of data."""

        def is_header(cells: list[str]) -> bool:
            has_pair = any(all(axis_columns(cells, kind)) for kind in (METRES, DEGREES))
            has_shapes = any(len(cells[at]) < 20 for at in find_columns(cells, _SHAPE))
            return (has_pair or has_shapes) and not any(map(WKT.match, cells))

        in_words = "x and y, longitude and latitude, or WKT"
        wanted = Wanted(is_header, in_words, ("x", "y"), ("x", "y"), judges_rows=True)
        table = read_table(read, wanted, placing.decimal).whole()
        crs = named_system(table) or placing.crs
        if not (columns := _wkt_column(table)):
            if not any(map(any, declared_axes(table, table.headers))):
                propose_axes(table, placing.around, crs)
            elif placing.around is not None and not has_titles:
                refuse_swapped_axes(table, placing.around, crs)
            columns = [
                at
                for pair in declared_axes(table, table.headers)
                for axis in pair
                for at in axis[:1]
            ]
        table = placed_rows(table, columns, has_titles=has_titles)
        geographic = None if read.declared("own_crs") else placing.geographic
        return cls(table, named_system(table) or placing.crs, geographic)

    @property
    def has_wkt(self) -> bool:
        """Whether each row is a whole shape."""
        return bool(_wkt_column(self.table))

    @property
    def has_outlines(self) -> bool:
        """Whether rows are the corners of polygons, by a column that says so or by closed rings."""
        table = self.table
        if table.holding("polygon", table.find("polygon|poly|ring")):
            return True
        names = table.find(_POLYGON) + self._naming_columns(False)
        rings = _rings(_grouped(table, names), self._points()[0]) if names else ()
        return any(is_closed for _, is_closed in rings)

    def wkt(self) -> tuple[Features, str | None]:
        """The rows' shapes, and the system that they name, if they do."""
        table, shapes = self.table, []
        (column,) = _wkt_column(table)
        table.use(column)
        for line, cells in table.rows:
            try:
                text = re.sub(r"(?i)^srid=\d+;", "", cells[column])
                shapes.append(shapely.force_2d(shapely.from_wkt(text, on_invalid="fix")))
                if shapes[-1] is None:
                    shapely.from_wkt(text)
            except shapely.errors.ShapelyError as error:
                raise ValueError(
                    f"line {line}: the WKT is malformed ({error}). Is it quoted?"
                ) from None
        srid = re.match(r"(?i)srid=(\d+)", table.rows[0][1][column])
        return Features(shapes, self._attributes()), srid[1] if srid else named_system(table)

    def points(self) -> tuple[Features, Floats | None]:
        """Each row as a point, and its x and y if the table has those beside the degrees."""
        points, system, metres = self._points()
        return Features(shapely.points(points).tolist(), self._attributes()).referenced(
            self.table.read, system
        ), metres

    def shapes(self, *, are_outlines: bool, advises: bool = True) -> Features:
        """Rings of corners as polygons, less any that are stated to be holes.

        Unless all rows ``are_outlines``, a run that is neither closed nor named as a polygon is a
        line if a column says so, and otherwise points.
        """
        table = self.table
        points, system, _ = self._points(prefers_metres=self.geographic is False)
        lines = table.holding("line", [] if self._has_names() else table.find(_LINE))
        labels = table.holding(
            "polygon",
            table.find(f"{_POLYGON}|hole|interior|type|kind") + self._naming_columns(are_outlines),
        )
        is_named = bool(
            table.holding(
                "polygon",
                table.find("polygon|poly|ring"),
                labels
                * (
                    not lines
                    and not self._has_names(_MAYBE_POLYGON)
                    and bool(self._naming_columns(False) or table.find(_POLYGON))
                ),
            )
        )
        labels = labels + table.holding("hole") + lines * (not are_outlines)
        shapes, attributes, holes, every = list[Any](), list[Any](), [], self._attributes()
        for rows, is_closed in _rings(_grouped(table, labels), points):
            common = _shared([every[at] for at in rows])
            common["from line"] = f"the polygon from line {table.rows[rows[0]][0]}"
            if len(rows) > 2 and (is_closed or is_named or are_outlines):
                found = [shapely.Polygon(points[rows])]
                if self._is_a_hole(rows[0]):
                    holes.append((found[0], common))
                    continue
            elif are_outlines:
                raise ValueError(
                    f"{common['from line']} needs at least 3 corners, but has {len(rows)}."
                )
            else:
                is_line = len(rows) > 1 and lines
                found = (
                    [shapely.LineString(points[rows])]
                    if is_line
                    else [*shapely.points(points[rows])]
                )
            shapes, attributes = (
                shapes + found,
                attributes + ([common] if len(found) == 1 else [every[at] for at in rows]),
            )
        for hole, common in holes:
            around = [
                at
                for at, each in enumerate(shapes)
                if each.area > hole.area and each.is_valid and each.intersects(hole)
            ]
            if not around:
                shapes, attributes = [*shapes, hole], [*attributes, common]
                continue
            owner = min(around, key=lambda at: shapes[at].area)
            shapes[owner] = shapes[owner].difference(shapely.make_valid(hole))
        if len(shapes) < len(points):
            table.use(*labels)
        elif advises and len(points) > 1 and not table.holding("polygon"):
            column = [*table.find(_LINE), *labels, 0][0]
            example = as_toml(columns={"line": table.key(column)})
            self.table.read.note(
                "rows-as-points",
                "each row is taken as a point. For lines or polygons, declare what names each: "
                f"{example}",
            )
        return Features(shapes, attributes).referenced(self.table.read, system)

    @property
    def states_holes(self) -> bool:
        """Whether a column says which rings are holes, so that no other is one."""
        return bool(self.table.holding("hole", self.table.find("hole")))

    def _is_a_hole(self, row: int) -> bool:
        """In a column that numbers rings or kinds, 1 does not mean yes."""
        table, cells = self.table, self.table.rows[row][1]
        sure = table.holding("hole", table.find("hole|interior"))
        said = {cells[at].lower() for at in table.find("type|kind|ring")} - {"1"}
        return bool(_YES & (said | {cells[at].lower() for at in sure}))

    def _has_names(self, pattern: str = "name") -> bool:
        """Whether each row has a name of its own, as houses do and corners seldom."""
        rows = self.table.rows
        return any(
            len({cells[at] for _, cells in rows}) == len(rows) for at in self.table.find(pattern)
        )

    def _naming_columns(self, are_outlines: bool) -> list[int]:
        """The ids and names that run over rows, as a polygon's do and a corner's do not."""
        table, found = self.table, []
        for column in table.find(_MAYBE_POLYGON):
            groups = _grouped(table, [column])
            runs = sum(later == earlier + 1 for rows in groups for earlier, later in pairwise(rows))
            short = [rows[0] for rows in groups if len(rows) < 3]
            if short and are_outlines and 2 * runs >= len(table.rows) - 1:
                line, cells = table.rows[short[0]]
                raise ValueError(
                    f"line {line}: the polygon {cells[column]!r} has fewer than 3 corners. "
                    "Is its name mistyped?"
                )
            found += [column] * (runs > 0 and not short)
        return found

    def _attributes(self) -> list[dict[str, str]]:
        return [dict(zip(self.table.titles, cells, strict=True)) for _, cells in self.table.rows]

    def _points(self, *, prefers_metres: bool = False) -> tuple[Floats, str | None, Floats | None]:
        """The points to use, their system, and the table's x and y if those are not the points."""
        table, crs, metres, degrees = self.table, self.crs, None, None
        in_degrees = crs if crs is not None and is_geographic(crs) else WGS84
        flat, round_ = declared_axes(table, table.headers)
        if any(round_):
            degrees = np.column_stack(
                [*map(_degrees, [table] * 2, round_, ("longitude", "latitude"))]
            )
        if any(flat) or degrees is None:
            x, y = (table.only(*each) for each in zip(flat, "xy", strict=True))
            unit = named_unit(self.table.read.declared("units", "x") or table.headers[x], ANGLE)
            if degrees is None and (self.geographic or in_degrees == crs or unit):
                degrees = np.column_stack([_degrees(table, [x], "x"), _degrees(table, [y], "y")])
            else:
                metres = self._metres(x, y, is_alone=degrees is None)
        grid = None if crs == in_degrees else crs
        if metres is not None and (
            degrees is None or prefers_metres or agree(metres, degrees, grid)
        ):
            return metres, grid, None
        assert degrees is not None
        check_degrees(degrees)
        return degrees, in_degrees, metres

    def _metres(self, x: int, y: int, *, is_alone: bool) -> Floats:
        table = self.table
        unit = unit_factor(self.table.read, "x", LENGTH, table.headers[x])
        unit_factor(self.table.read, "y", LENGTH)
        points = np.column_stack([table.numbers(x), table.numbers(y)])
        is_open = self.geographic is None and not unit and not self.table.read.declared("own_crs")
        if is_alone and is_open and _could_be_degrees(points):
            raise Unsettled(
                f"the columns {listed(table.headers[each] for each in (x, y))} look like longitude "
                "and "
                "latitude. Say which they are with geographic= (--degrees or --metres).",
                ["degrees", "m"],
                units={"x": "degrees"},
            )
        if unit and self.crs is not None and not is_geographic(self.crs):
            unit /= unit_in_metres(self.crs)
            unit = 1.0 if abs(unit - 1) < 1e-5 else unit  # The US survey foot is a foot.
        return points * (unit or 1.0)


def _wkt_column(table: Table) -> list[int]:
    cells = (pair for _, cells in table.rows for pair in enumerate(cells))
    return next(([column] for column, cell in cells if WKT.match(cell)), [])


def named_system(table: Table) -> str | None:
    """An EPSG code above the header, in it, or in a column of its own."""
    if (forced := table.read.declared("own_crs")) is not None:
        return system_name(forced)
    cells = [
        f"epsg {table.rows[0][1][column]}" for column in table.find("^(crs|epsg|srid)( code)?$")
    ]
    table.use(*table.find("^(crs|epsg|srid)( code)?$"))
    text = " ".join([*table.preamble, *table.headers, *cells])
    codes = set(re.findall(r"(?i)epsg[\s:_=,;]*(\d{4,6})", text))
    grids = {code for code in codes if not is_geographic(system_name(code))} or codes
    return system_name(grids.pop()) if len(grids) == 1 else None


def _degrees(table: Table, columns: list[int], quantity: str) -> Floats:
    """From one column, or from degrees, minutes and seconds. ``Longitude (W)`` counts westward."""
    parts = [
        find_columns(table.headers, name) for name in ("min|mins|minutes?", "sec|secs|seconds?")
    ]
    small = {
        at: 60.0**power for power, found in enumerate(parts, 1) for at in found if at in columns
    }
    main = table.only([at for at in columns if at not in small] or columns, quantity)
    values = table.numbers(main, parse=parse_degrees)
    if small and main not in small:
        table.spell_out(quantity, columns)
        signs = np.array([-1 if cells[main].startswith("-") else 1 for _, cells in table.rows])
        values = values + signs * sum(table.numbers(at) / per for at, per in small.items())
    return (
        -np.abs(values)
        if find_columns([table.headers[main]], "w|west|s|south", unless="e|n|d m")
        else values
    )


def _shared(rows: list[dict[str, str]]) -> dict[str, str]:
    """The attributes on which all the corners of a shape agree, or which only some of them give."""
    values = {key: {row[key] for row in rows} - {""} for key in rows[0]}
    return {key: own.pop() if own else "" for key, own in values.items() if len(own) < 2}


def _grouped(table: Table, columns: list[int]) -> list[list[int]]:
    """The rows that share a label in these columns."""
    groups: dict[tuple[str, ...], list[int]] = {}
    label: tuple[str, ...] = ("",) * len(columns)
    for row, (_, cells) in enumerate(table.rows):
        own = tuple(cells[column].lower() for column in columns)
        label = own if any(own) else label  # People label only a polygon's first row.
        groups.setdefault(label, []).append(row)
    return list(groups.values())


def _rings(groups: list[list[int]], corners: Floats) -> Iterator[tuple[list[int], bool]]:
    """Runs of rows, and whether each is closed. One ends when it is back at its start."""
    for rows in groups:
        ring: list[int] = []
        for row in rows:
            if len(ring) >= 3 and (corners[row] == corners[ring[0]]).all():
                yield ring, True
                ring = []
            else:
                ring.append(row)
        if ring:
            yield ring, False


def _could_be_degrees(points: Floats) -> bool:
    small = (np.abs(points) <= 180).all() and np.ptp(points, axis=0).max() < 5
    return bool(small and (len(points) > 1 or (points % 1).any()))
