"""Finding the coordinate columns of a table, by their names or else by their values."""

from contextlib import suppress
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..._arrays import Bools, Floats
from ..._source import AmbiguousInputError
from ...land.area import Shapes
from ...land.crs import WGS84, area_of_use, is_geographic, system_name, transform_points
from ...land.points import MAX_DISTANCE_FROM_FARM
from ..text.context import as_toml
from ..text.headers import MATCH_NOTHING, find_columns
from ..text.numbers import parse_coordinate
from ..text.table import Table

_XY = ("x", "y")
_LONGITUDE_LATITUDE = ("longitude", "latitude")
LONGITUDE_HEADER = r"lon|long|lng|longitude"
_LATITUDE_HEADER = r"lat|latitude"
# Pairs of patterns for the east and the north axis. The second pair, which matches "E (m)" or
# "wgs84lon", counts only if the first pair finds nothing.
_XY_HEADERS = (
    (r"x|east|eastings?", r"y|north|northings?"),
    (r"^e( m| ft| km)?$", r"^n( m| ft| km)?$"),
)
_DEGREE_HEADERS = (
    (LONGITUDE_HEADER, _LATITUDE_HEADER),
    (rf"\w+({LONGITUDE_HEADER})", rf"\w+({_LATITUDE_HEADER})"),
)
_METRES_PER_DEGREE = 111_200
# In metres. Rounded degrees may be this far from the same table's x and y.
_SAME_POSITION_TOLERANCE = 200

# Two lists of column indices: the candidates for the east axis, and those for the north axis.
AxisColumns = list[list[int]]


class _SearchBox(NamedTuple):
    """A rectangle in which a table's points are expected, in one coordinate system."""

    quantities: tuple[str, str]
    crs: str | None
    lower: Floats
    upper: Floats

    def contains(self, values: Floats, axis: int) -> Bools:
        """Return which values lie within the box along the axis 0, east, or 1, north."""
        return (values >= self.lower[axis]) & (values <= self.upper[axis])


class _AxisGuess(NamedTuple):
    """Two columns that may be east and north, and the rows that they put inside a box."""

    box: _SearchBox
    columns: tuple[int, int]
    is_inside: Bools


def find_axis_headers(headers: list[str]) -> tuple[AxisColumns, AxisColumns]:
    """Return the columns that are named as x and y, and those named as longitude and latitude."""
    return (
        _find_header_pair(headers, _XY_HEADERS, unless=f"{LONGITUDE_HEADER}|{_LATITUDE_HEADER}"),
        _find_header_pair(headers, _DEGREE_HEADERS, unless=MATCH_NOTHING),
    )


def _find_header_pair(
    headers: list[str], pattern_pairs: tuple[tuple[str, str], ...], *, unless: str
) -> AxisColumns:
    for patterns in pattern_pairs:
        east, north = (find_columns(headers, pattern, unless=unless) for pattern in patterns)
        if east and north and east != north:
            return [east, north]
    return [[], []]


def coordinate_columns(table: Table, headers: list[str]) -> tuple[AxisColumns, AxisColumns]:
    """Return the columns of x and y, and those of longitude and latitude.

    They are found by their names among ``headers``. If the user has declared either axis of one
    pair, the other pair is not guessed.
    """
    declared_pairs = [
        [table.columns_for(quantity) for quantity in pair] for pair in (_XY, _LONGITUDE_LATITUDE)
    ]
    is_any_declared = any(map(any, declared_pairs))
    pairs = []
    for declared, named in zip(declared_pairs, find_axis_headers(headers), strict=True):
        if is_any_declared and not any(declared):
            pairs.append(declared)
        else:
            guessed = [list(filter(table.may_have_values, axis)) for axis in named]
            pairs.append([declared[0] or guessed[0], declared[1] or guessed[1]])
    return pairs[0], pairs[1]


def guess_axes_by_value(table: Table, farm: Shapes | None, crs: str | None) -> None:
    """Declare the coordinates of a table whose headers do not name them, if only one pair fits.

    A pair of columns fits if it puts the points near ``farm``, or else within the area of ``crs``.

    Raises:
        ValueError: If no pair fits, or several do. A pair that the error offers has been tried.
    """
    boxes = _search_boxes(farm, crs)
    values = {column: _column_values(table, column) for column in range(len(table.headers))}
    guesses = _without_duplicates(_plausible_guesses(boxes, values), values)
    condition = "lie near the farm" if farm else "lie within its coordinate system"
    # With no header at all, only the user can confirm that these are the rows that were meant.
    if len(guesses) == 1 and any(table.names):
        columns = _as_declaration(table, guesses[0])
        table.context.declare("columns", columns)
        table.context.warn(
            "coordinates-by-value",
            f"no header names its coordinates. Only {as_toml(columns=columns)} makes its points "
            f"{condition}, so that is used.",
        )
        return
    problem = "no header row names x and y, longitude and latitude, or WKT."
    if guesses:
        choices = [as_toml(columns=_as_declaration(table, guess)) for guess in guesses[:4]]
        raise AmbiguousInputError(
            f"{problem} Its points {condition} with {' or '.join(choices)}.",
            columns=_as_declaration(table, guesses[0]),
        )
    if boxes:
        raise ValueError(
            f"{problem} No two of its columns {condition}. Check its coordinate system."
        )
    numeric = [table.column_key(column) for column in values if np.isfinite(values[column]).any()]
    raise AmbiguousInputError(
        f"{problem} Nothing shows which column is east, so check the order.",
        [table.column_key(column) for column in values],
        columns=dict(zip(_XY, [*numeric[-2:], "?", "?"], strict=False)),
    )


def check_axes_not_swapped(table: Table, farm: Shapes, crs: str | None) -> None:
    """Refuse named coordinates that lie near the farm only if east and north change places."""
    quantities_by_pair = {}
    for quantities, (east_columns, north_columns) in zip(
        (_XY, _LONGITUDE_LATITUDE), coordinate_columns(table, table.headers), strict=True
    ):
        if len(east_columns) == len(north_columns) == 1:
            quantities_by_pair[east_columns[0], north_columns[0]] = quantities
    values = {
        column: _column_values(table, column) for pair in quantities_by_pair for column in pair
    }
    guesses = _plausible_guesses(_search_boxes(farm, crs), values)
    swapped = [guess for guess in guesses if guess.columns[::-1] in quantities_by_pair]
    if not swapped or any(guess.columns in quantities_by_pair for guess in guesses):
        return
    box, (east, north), _ = swapped[0]
    quantities = quantities_by_pair[north, east]
    keys: dict[str, Any] = {
        "columns": {quantities[0]: table.column_key(east), quantities[1]: table.column_key(north)}
    }
    if quantities != box.quantities and box.crs == WGS84:
        keys["units"] = {"x": "degrees"}
    raise AmbiguousInputError(
        f"its points lie near the farm only if {table.headers[east]!r} is east and "
        f"{table.headers[north]!r} is north.",
        **keys,
    )


def _search_boxes(farm: Shapes | None, crs: str | None) -> list[_SearchBox]:
    """Return boxes in metres and in degrees around the farm, or else around the area of ``crs``."""
    projected_crs = system_name(crs) if crs and not is_geographic(crs) else None
    corners_crs: str | None
    if farm is None:
        corners = area_of_use(crs) if crs else None
        corners_crs = WGS84
    else:
        corners = shapely.get_coordinates(farm.geometry)
        corners_crs = farm.system
        projected_crs = projected_crs or farm.crs
    if corners is None:
        return []
    boxes = []
    if projected_crs or corners_crs is None:
        metres = corners
        if corners_crs and projected_crs:
            metres = transform_points(corners, corners_crs, projected_crs)
        lower = metres.min(axis=0) - MAX_DISTANCE_FROM_FARM
        upper = metres.max(axis=0) + MAX_DISTANCE_FROM_FARM
        boxes.append(_SearchBox(_XY, projected_crs, lower, upper))
    if corners_crs is not None:
        degrees = transform_points(corners, corners_crs, WGS84)
        longitude_scale = max(np.cos(np.radians(degrees[:, 1].mean())), 0.1)
        margin = MAX_DISTANCE_FROM_FARM / _METRES_PER_DEGREE / np.array([longitude_scale, 1])
        lower = degrees.min(axis=0) - margin
        upper = degrees.max(axis=0) + margin
        boxes.append(_SearchBox(_LONGITUDE_LATITUDE, WGS84, lower, upper))
    return boxes


def _column_values(table: Table, column: int) -> Floats:
    """Parse a column as coordinates, with NaN for any cell that is not one."""
    values = np.full(len(table.rows), np.nan)
    for row, cell in enumerate(table.cells(column)):
        with suppress(ValueError):
            values[row] = parse_coordinate(cell, table.decimal or ".")
    return values


def _plausible_guesses(boxes: list[_SearchBox], values: dict[int, Floats]) -> list[_AxisGuess]:
    """Return the pairs of columns that put over half as many rows in a box as the best pair."""
    strong_guesses = []
    weak_guesses = []
    for box in boxes:
        for east, north in permutations(values, 2):
            is_inside = box.contains(values[east], 0) & box.contains(values[north], 1)
            if not is_inside.any():
                continue
            guess = _AxisGuess(box, (east, north), is_inside)
            # Integers are probably counts or ratings, since as degrees they are 100 km apart.
            are_integers = any((values[axis][is_inside] % 1 == 0).all() for axis in (east, north))
            if box.crs == WGS84 and are_integers:
                weak_guesses.append(guess)
            else:
                strong_guesses.append(guess)
    guesses = strong_guesses or weak_guesses
    best_count = max((guess.is_inside.sum() for guess in guesses), default=0)
    return [guess for guess in guesses if 2 * guess.is_inside.sum() > best_count]


def _without_duplicates(guesses: list[_AxisGuess], values: dict[int, Floats]) -> list[_AxisGuess]:
    """Drop each guess in degrees that gives the same points as an earlier one in metres."""
    kept: list[_AxisGuess] = []
    for guess in guesses:
        if not any(_give_same_points(guess, earlier, values) for earlier in kept):
            kept.append(guess)
    return kept


def _give_same_points(guess: _AxisGuess, earlier: _AxisGuess, values: dict[int, Floats]) -> bool:
    rows = guess.is_inside & earlier.is_inside
    systems = (guess.box.crs, earlier.box.crs)
    if not rows.any() or None in systems or systems[0] == systems[1]:
        return False
    # The box in metres is searched first, so the earlier guess is the one in metres.
    metres = np.column_stack([values[column][rows] for column in earlier.columns])
    degrees = np.column_stack([values[column][rows] for column in guess.columns])
    return are_same_positions(metres, degrees, earlier.box.crs)


def are_same_positions(metres: Floats, degrees: Floats, crs: str | None) -> bool:
    """Return whether x and y in ``crs`` match longitudes and latitudes, apart from rounding."""
    if crs is None:
        return False
    return bool(
        np.abs(transform_points(degrees, WGS84, crs) - metres).max() < _SAME_POSITION_TOLERANCE
    )


def _as_declaration(table: Table, guess: _AxisGuess) -> dict[str, str | int]:
    return dict(zip(guess.box.quantities, map(table.column_key, guess.columns), strict=True))
