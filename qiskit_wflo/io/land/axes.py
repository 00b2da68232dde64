"""Finding the columns of a table that hold its coordinates: by their names, or by their values."""

from contextlib import suppress
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..._arrays import Bools, Floats
from ..._source import Unsettled
from ...land.area import Shapes
from ...land.points import FURTHEST_FROM_FARM
from ...land.systems import WGS84, area_of_use, is_geographic, system_name, transformed
from ..text.headers import find_columns
from ..text.numbers import parse_coordinate
from ..text.sources import as_toml
from ..text.table import Table

# Each with a second pair of patterns, that counts only if the first finds nothing.
METRES = (r"x|east|eastings?", r"y|north|northings?"), (r"^e( m| ft| km)?$", r"^n( m| ft| km)?$")
DEGREES = (
    (r"lon|long|lng|longitude", r"lat|latitude"),
    (r"\w+(lon|long|lng|longitude)", r"\w+(lat|latitude)"),
)
_METRES_A_DEGREE = 111_200


class _Region(NamedTuple):
    """A box in which the table's points are expected, for one pair of quantities."""

    quantities: tuple[str, str]
    system: str | None
    low: Floats
    high: Floats

    def holds(self, values: Floats, axis: int) -> Bools:
        return (values >= self.low[axis]) & (values <= self.high[axis])


class _Fit(NamedTuple):
    """Two columns that can be read as east and north, and the rows that then lie in the region."""

    region: _Region
    columns: tuple[int, int]
    rows: Bools


def axis_columns(headers: list[str], kind: Any) -> list[list[int]]:
    """The columns whose headers name the two axes of ``METRES`` or ``DEGREES``, or none."""
    unless = "|".join(DEGREES[0]) if kind is METRES else r"$^"
    pairs = ([find_columns(headers, each, unless=unless) for each in pair] for pair in kind)
    return next((pair for pair in pairs if all(pair) and pair[0] != pair[1]), [[], []])


def declared_axes(table: Table, headers: list[str]) -> tuple[list[list[int]], list[list[int]]]:
    """The columns of x and y, and of longitude and latitude. If some are declared, only those."""
    given = [
        [table.holding(each) for each in pair] for pair in (("x", "y"), ("longitude", "latitude"))
    ]
    guessed = [
        [
            [each for each in axis if table.rest or any(row[each] for _, row in table.rows)]
            for axis in axis_columns(headers, kind)
        ]
        for kind in (METRES, DEGREES)
    ]
    if any(map(any, given)):
        guessed = [
            [own or other for own, other in zip(*both, strict=True)] if any(both[0]) else both[0]
            for both in zip(given, guessed, strict=True)
        ]
    return guessed[0], guessed[1]


def propose_axes(table: Table, farm: Shapes | None, crs: str | None) -> None:
    """Declare the coordinates of a table whose headers do not name them, if one reading fits.

    Raises:
        Unsettled: If no reading fits, or several do. The lines that it offers have been tried.
    """
    regions = _regions(farm, crs)
    values = {column: _values(table, column) for column in range(len(table.headers))}
    fits = _distinct(_fits(regions, values), values)
    where = "lie near the farm" if farm else "lie within its coordinate system"
    # With no header at all, nothing but the user can say that these are the rows that were meant.
    if len(fits) == 1 and any(table.names):
        columns = _keys(table, fits[0])
        table.read.declare("columns", columns)
        table.read.note(
            "coordinates-by-value",
            f"no header names its coordinates. Only {as_toml(columns=columns)} makes its points "
            f"{where}, so that is used.",
        )
        return
    message = "no header row names x and y, longitude and latitude, or WKT."
    if fits:
        readings = [as_toml(columns=_keys(table, fit)) for fit in fits[:4]]
        message += f" Its points {where} with {' or '.join(readings)}."
        raise Unsettled(message, columns=_keys(table, fits[0]))
    if regions:
        raise ValueError(f"{message} No two of its columns {where}. Check its coordinate system.")
    numeric = [table.key(column) for column, each in values.items() if np.isfinite(each).any()]
    raise Unsettled(
        f"{message} Nothing shows which column is east, so check the order.",
        [table.key(column) for column in values],
        columns=dict(zip("xy", [*numeric[-2:], "?", "?"], strict=False)),
    )


def refuse_swapped_axes(table: Table, farm: Shapes, crs: str | None) -> None:
    """Refuse named coordinates that lie near the farm only if east and north change places."""
    axes = zip(
        (("x", "y"), ("longitude", "latitude")), declared_axes(table, table.headers), strict=True
    )
    named = {
        (east[0], north[0]): names for names, (east, north) in axes if len(east) == len(north) == 1
    }
    values = {column: _values(table, column) for pair in named for column in pair}
    fits = _fits(_regions(farm, crs), values)
    swapped = [fit for fit in fits if fit.columns[::-1] in named]
    if not swapped or any(fit.columns in named for fit in fits):
        return
    region, (east, north), _ = swapped[0]
    quantities = named[north, east]
    keys: dict[str, Any] = {
        "columns": dict(zip(quantities, map(table.key, (east, north)), strict=True))
    }
    if quantities != region.quantities and region.system == WGS84:
        keys["units"] = {"x": "degrees"}
    headers = f"{table.headers[east]!r} is east and {table.headers[north]!r} is north"
    raise Unsettled(f"its points lie near the farm only if {headers}.", **keys)


def _regions(farm: Shapes | None, crs: str | None) -> list[_Region]:
    """The surroundings of the farm, or else all of the coordinate system, in metres and degrees."""
    grid = system_name(crs) if crs and not is_geographic(crs) else None
    if farm is None:
        corners = area_of_use(crs) if crs else None
        system: str | None = WGS84
    else:
        corners, system, grid = (
            shapely.get_coordinates(farm.geometry),
            farm.system,
            grid or farm.crs,
        )
    if corners is None:
        return []
    regions = []
    if grid or system is None:
        metres = transformed(corners, system, grid) if system and grid else corners
        low, high = metres.min(axis=0) - FURTHEST_FROM_FARM, metres.max(axis=0) + FURTHEST_FROM_FARM
        regions.append(_Region(("x", "y"), grid, low, high))
    if system is not None:
        degrees = transformed(corners, system, WGS84)
        shrinking = max(np.cos(np.radians(degrees[:, 1].mean())), 0.1)
        margin = FURTHEST_FROM_FARM / _METRES_A_DEGREE / np.array([shrinking, 1])
        low, high = degrees.min(axis=0) - margin, degrees.max(axis=0) + margin
        regions.append(_Region(("longitude", "latitude"), WGS84, low, high))
    return regions


def _values(table: Table, column: int) -> Floats:
    """A column's numbers, with NaN for any other cell."""
    values = np.full(len(table.rows), np.nan)
    for row, (_, cells) in enumerate(table.rows):
        with suppress(ValueError):
            values[row] = parse_coordinate(cells[column], table.mark or ".")
    return values


def _fits(regions: list[_Region], values: dict[int, Floats]) -> list[_Fit]:
    """The pairs of columns that put rows into a region, but for those that put far fewer there."""
    fits = []
    for region in regions:
        for east, north in permutations(values, 2):
            rows = region.holds(values[east], 0) & region.holds(values[north], 1)
            # Whole numbers are counts or ratings: as degrees they would be 100 km apart.
            are_whole = any((values[each][rows] % 1 == 0).all() for each in (east, north))
            is_weak = region.system == WGS84 and are_whole
            if rows.any():
                fits.append((is_weak, _Fit(region, (east, north), rows)))
    strong = [fit for is_weak, fit in fits if not is_weak] or [fit for _, fit in fits]
    most = max((fit.rows.sum() for fit in strong), default=0)
    return [fit for fit in strong if 2 * fit.rows.sum() > most]


def _distinct(fits: list[_Fit], values: dict[int, Floats]) -> list[_Fit]:
    """Keep one of the readings that give the same points, as metres beside degrees do."""
    kept: list[_Fit] = []
    for fit in fits:
        if not any(_is_same_place(fit, other, values) for other in kept):
            kept.append(fit)
    return kept


def _is_same_place(fit: _Fit, other: _Fit, values: dict[int, Floats]) -> bool:
    rows, systems = fit.rows & other.rows, (fit.region.system, other.region.system)
    if not rows.any() or systems[0] is None or systems[1] is None or systems[0] == systems[1]:
        return False
    own, theirs = (
        np.column_stack([values[at][rows] for at in each.columns]) for each in (fit, other)
    )
    return agree(theirs, own, systems[1])


def agree(metres: Floats, degrees: Floats, crs: str | None) -> bool:
    """Whether a table's x and y are its longitudes and latitudes in a system, when rounded."""
    return crs is not None and bool(np.abs(transformed(degrees, WGS84, crs) - metres).max() < 200)


def _keys(table: Table, fit: _Fit) -> dict[str, str | int]:
    return dict(zip(fit.region.quantities, map(table.key, fit.columns), strict=True))
