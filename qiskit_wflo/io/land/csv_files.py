"""Reading coordinates from a table, whose rows are points or geometries in well-known text."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from ...land.area import Shapes
from ...land.crs import WGS84, check_degrees, is_geographic, system_name, unit_in_metres
from ..shapes.features import Features
from ..tables import read_table
from ..text.context import ReadContext, format_list
from ..text.headers import find_columns, text_matches
from ..text.numbers import parse_degrees
from ..text.parser import TableSpec
from ..text.rows import WKT_START
from ..text.table import Table
from ..text.units import ANGLE_UNITS, LENGTH_UNITS, find_unit, unit_factor
from .axes import (
    are_same_positions,
    check_axes_not_swapped,
    coordinate_columns,
    find_axis_headers,
    guess_axes_by_value,
)
from .position_rows import keep_rows_with_position

_GEOMETRY_HEADER = r"wkt|geometry|geom|^shape$"
_CRS_HEADER = r"^(crs|epsg|srid)( code)?$"
# Matches "EPSG:25832" or "epsg = 4326", and captures the code.
_EPSG_CODE = re.compile(r"(?i)epsg[\s:_=,;]*(\d{4,6})")


class CoordinateOptions(NamedTuple):
    """What the user has said about the coordinates of all the files.

    Attributes:
        crs: The coordinate system of a file that names none.
        geographic: Whether unclear coordinates are degrees, or ``None`` to guess.
        decimal: The decimal mark, or ``None`` to detect it.
        around: The farm's boundary, near which the points are expected, if it is known.
    """

    crs: str | None
    geographic: bool | None
    decimal: str | None
    around: Shapes | None


@dataclass(frozen=True, eq=False)
class CoordinateTable:
    """A table in which every row has a position.

    Attributes:
        table: The rows.
        crs: The coordinate system that the file or else the user names, if either does.
        geographic: Whether the user has said that the coordinates are degrees, or ``None``.
    """

    table: Table
    crs: str | None
    geographic: bool | None

    @classmethod
    def read(
        cls, context: ReadContext, options: CoordinateOptions, *, is_area: bool
    ) -> "CoordinateTable":
        """Read a table that has x and y, longitude and latitude, or WKT.

        The table of an area may have titles between its polygons, and is not checked for swapped
        axes.
        """
        spec = TableSpec(
            _is_coordinate_header,
            "x and y, longitude and latitude, or WKT",
            quantities=("x", "y"),
            default_headers=("x", "y"),
            keeps_all_rows=True,
        )
        table = read_table(context, spec, options.decimal).with_all_rows()
        crs = crs_named_in(table) or options.crs
        columns = _wkt_columns(table)
        if not columns:
            if not any(map(any, coordinate_columns(table, table.headers))):
                guess_axes_by_value(table, options.around, crs)
            elif options.around is not None and not is_area:
                check_axes_not_swapped(table, options.around, crs)
            xy_axes, degree_axes = coordinate_columns(table, table.headers)
            columns = [axis[0] for axis in (*xy_axes, *degree_axes) if axis]
        table = keep_rows_with_position(table, columns, allows_titles=is_area)
        geographic = None if context.declared("own_crs") else options.geographic
        # The system is looked up again, because the first row may have been a remark.
        return cls(table, crs_named_in(table) or options.crs, geographic)

    @property
    def has_wkt(self) -> bool:
        """Whether each row is a whole geometry in well-known text."""
        return bool(_wkt_columns(self.table))

    def row_attributes(self) -> list[dict[str, str]]:
        """Return the cells of each row, by the titles of their columns."""
        return [dict(zip(self.table.titles, cells, strict=True)) for _, cells in self.table.rows]

    def wkt_features(self) -> tuple[Features, str | None]:
        """Return the rows' geometries, and the coordinate system that the file names, if any."""
        table = self.table
        (column,) = _wkt_columns(table)
        table.mark_used(column)
        shapes = []
        for line, cells in table.rows:
            text = re.sub(r"(?i)^srid=\d+;", "", cells[column])
            try:
                shape = shapely.force_2d(shapely.from_wkt(text, on_invalid="fix"))
                if shape is None:
                    shapely.from_wkt(text)  # A strict parse raises an error that gives the reason.
            except shapely.errors.ShapelyError as error:
                raise ValueError(
                    f"line {line}: the WKT is malformed ({error}). Is it quoted?"
                ) from None
            shapes.append(shape)
        srid = re.match(r"(?i)srid=(\d+)", table.rows[0][1][column])
        return Features(shapes, self.row_attributes()), srid[1] if srid else crs_named_in(table)

    def point_features(self) -> tuple[Features, Floats | None]:
        """Return each row as a point, and the table's x and y if its degrees were used instead."""
        points, crs, spare_xy = self.coordinates()
        features = Features(shapely.points(points).tolist(), self.row_attributes())
        return features.with_crs(self.table.context, crs), spare_xy

    def coordinates(self, *, prefers_xy: bool = False) -> tuple[Floats, str | None, Floats | None]:
        """Return the rows' points, their coordinate system, and any x and y that were not used.

        Of a table that has both, x and y are used if they agree with the longitudes and latitudes,
        or if ``prefers_xy`` is set.
        """
        geographic_crs = self.crs if self.crs is not None and is_geographic(self.crs) else WGS84
        is_crs_geographic = self.crs == geographic_crs
        xy, degrees = self._read_axes(is_crs_geographic)
        projected_crs = None if is_crs_geographic else self.crs
        if xy is not None and (
            degrees is None or prefers_xy or are_same_positions(xy, degrees, projected_crs)
        ):
            return xy, projected_crs, None
        assert degrees is not None
        check_degrees(degrees)
        return degrees, geographic_crs, xy

    def _read_axes(self, is_crs_geographic: bool) -> tuple[Floats | None, Floats | None]:
        """Return the rows' x and y, and their degrees. Either may be missing, but not both."""
        table = self.table
        xy_axes, degree_axes = coordinate_columns(table, table.headers)
        degrees = None
        if any(degree_axes):
            longitudes = _read_degrees(table, degree_axes[0], "longitude")
            latitudes = _read_degrees(table, degree_axes[1], "latitude")
            degrees = np.column_stack([longitudes, latitudes])
            if not any(xy_axes):
                return None, degrees
        x_column = table.single_column(xy_axes[0], "x")
        y_column = table.single_column(xy_axes[1], "y")
        unit_text = table.context.declared("units", "x") or table.headers[x_column]
        are_degrees = self.geographic or is_crs_geographic or find_unit(unit_text, ANGLE_UNITS)
        if degrees is None and are_degrees:
            longitudes = _read_degrees(table, [x_column], "x")
            latitudes = _read_degrees(table, [y_column], "y")
            return None, np.column_stack([longitudes, latitudes])
        return self._read_xy(x_column, y_column, has_degrees_too=degrees is not None), degrees

    def _read_xy(self, x_column: int, y_column: int, *, has_degrees_too: bool) -> Floats:
        """Return x and y in the unit of the coordinate system, or else in metres."""
        table = self.table
        context = table.context
        factor = unit_factor(context, "x", LENGTH_UNITS, table.headers[x_column])
        # The unit of x holds for both axes, but a declared unit of y is validated.
        unit_factor(context, "y", LENGTH_UNITS)
        points = np.column_stack([table.numbers(x_column), table.numbers(y_column)])
        is_unit_unknown = self.geographic is None and not factor and not context.declared("own_crs")
        if not has_degrees_too and is_unit_unknown and _could_be_degrees(points):
            headers = format_list([table.headers[x_column], table.headers[y_column]])
            raise AmbiguousInputError(
                f"the columns {headers} look like longitude and latitude. Say whether they are "
                "with geographic=.",
                ["degrees", "m"],
                units={"x": "degrees"},
            )
        return points * coordinate_scale(factor, self.crs)


def _is_coordinate_header(cells: list[str]) -> bool:
    has_axes = any(map(all, find_axis_headers(cells)))
    has_geometry = any(len(cells[column]) < 20 for column in find_columns(cells, _GEOMETRY_HEADER))
    return (has_axes or has_geometry) and not any(map(WKT_START.match, cells))


def _wkt_columns(table: Table) -> list[int]:
    """Return a list with the first column that holds well-known text, or an empty list."""
    for _, cells in table.rows:
        for column, cell in enumerate(cells):
            if WKT_START.match(cell):
                return [column]
    return []


def crs_named_in(table: Table) -> str | None:
    """Return the declared coordinate system, or else the one EPSG code that the table names.

    The code may be above the header, in the header, or in a column of its own. A projected system
    is preferred to a geographic one.
    """
    declared = table.context.declared("own_crs")
    if declared is not None:
        return system_name(declared)
    columns = table.find(_CRS_HEADER)
    table.mark_used(*columns)
    cells = [f"epsg {table.rows[0][1][column]}" for column in columns]
    codes = set(_EPSG_CODE.findall(" ".join([*table.preamble, *table.headers, *cells])))
    candidates = {code for code in codes if not is_geographic(system_name(code))} or codes
    return system_name(candidates.pop()) if len(candidates) == 1 else None


def _read_degrees(table: Table, columns: list[int], quantity: str) -> Floats:
    """Read a longitude or latitude from one column, or from its degrees, minutes and seconds."""
    divisors = {}
    for pattern, divisor in (("min|mins|minutes?", 60.0), ("sec|secs|seconds?", 3600.0)):
        for column in find_columns(table.headers, pattern):
            if column in columns:
                divisors[column] = divisor
    other_columns = [column for column in columns if column not in divisors]
    degree_column = table.single_column(other_columns or columns, quantity)
    values = table.numbers(degree_column, parser=parse_degrees)
    if divisors and degree_column not in divisors:
        table.record_columns(quantity, columns)
        signs = np.array([-1 if cell.startswith("-") else 1 for cell in table.cells(degree_column)])
        fractions = sum(table.numbers(column) / divisor for column, divisor in divisors.items())
        values = values + signs * fractions
    # "Longitude (W)" counts westward, but "Longitude (E/W)" and "Latitude (D M S)" do not.
    if text_matches(table.headers[degree_column], "w|west|s|south", unless="e|n|d m"):
        return -np.abs(values)
    return values


def _could_be_degrees(points: Floats) -> bool:
    is_small_patch = (np.abs(points) <= 180).all() and np.ptp(points, axis=0).max() < 5
    return bool(is_small_patch and (len(points) > 1 or (points % 1).any()))


def coordinate_scale(metres_per_unit: float | None, crs: str | None) -> float:
    """Return the factor from a column's stated unit to the unit of its coordinate system.

    A column that states no unit is already in that of its system.
    """
    if not metres_per_unit or crs is None or is_geographic(crs):
        return metres_per_unit or 1.0
    factor = metres_per_unit / unit_in_metres(crs)
    # "ft" may mean the system's own US survey foot.
    return 1.0 if abs(factor - 1) < 1e-5 else factor
