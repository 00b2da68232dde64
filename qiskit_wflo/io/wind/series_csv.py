"""A time series in a table: from masts, lidars, weather stations and reanalyses."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Bools, Floats
from ...wind import WindRose
from ..text.long_columns import Column, long_columns
from ..text.numbers import is_number, parse_direction, parse_number, parse_speed
from ..text.sources import note, record
from ..text.table import Table
from .columns import (
    coming_from,
    component_columns,
    direction_columns,
    height_in,
    in_degrees,
    named_columns,
    nearest_vane,
    sectors_in_degrees,
    speed_columns,
    speed_unit,
)
from .heights import Heights, from_levels
from .places import Place, rows_of_place
from .series import Readings, from_components, series_rose
from .times import seconds_apart

HEIGHT = r"^(height|z|level|altitude)( m)?$"
STATED_HEIGHT = r"(?:hub|measurement|sensor|anemometer|wind)[ _-]?height|^\W*height|\n\W*height"
_LOCATION = r"^(location|site|stations?|stn|point|mast|turbine)( (id|name|no|number|code))?$"
_COORDINATE = r"^(lat|latitude|lon|long|longitude)( deg| °)?$"
_DENSITY = r"rho|density|de k m 3"
# No ten minutes of wind have been this fast, so a larger value is a logger's code.
_FASTEST_READING = 75
_CHOOSE = "Choose with height= (--height) or speed_column= (--speed-column)"


@dataclass(frozen=True)
class Named:
    """The columns that the user has named."""

    speed: str | None
    direction: str | None


def csv_series(table: Table, named: Named, wanted: Heights, place: Place) -> WindRose:
    """The rose of a table whose rows are readings."""
    pairs = _components(table, named)
    speeds = [east for east, _ in pairs] or speed_columns(table.headers, named.speed)
    speeds = [column for column in speeds if column in table.find(r"\S+")] or speeds
    levels = _by_height(table, speeds, wanted)
    if named.speed is not None and wanted.asked not in (None, *levels) and None not in levels:
        note(f"the column {named.speed!r} is used, though its header gives another height.")
        wanted = replace(wanted, asked=None)
    labels = _varying_labels(table)
    tiers = table.find(HEIGHT)[:1]
    found = long_columns(table, tiers, labels)
    here = rows_of_place(table, {column: found[column] for column in labels}, place)
    _note_density(table)

    def rose_of(rows: Bools | None, wanted: Heights) -> WindRose:
        def readings_at(heights: list[float | None]) -> list[Readings]:
            chosen = [table.only(levels[height], "wind speed", _CHOOSE) for height in heights]
            readings = _readings(table, chosen, dict(pairs), named)
            return readings if rows is None else [(a[rows], b[rows]) for a, b in readings]

        first = np.flatnonzero(
            np.ones(len(table.rows)) if rows is None else rows[: len(table.rows)]
        )
        return series_rose([*levels], readings_at, wanted, seconds_apart(table, first.tolist()))

    if tiers and [*levels] == [None]:
        heights = found[tiers[0]].parsed(parse_number, table.mark)[0]
        inside = True if here is None else here
        distinct = np.unique(heights[inside & (heights > 0)]).tolist()
        if 0 < len(distinct) <= 50:
            unknown = Heights(None, None)
            return from_levels(
                distinct, lambda at: rose_of(inside & (heights == at), unknown), wanted
            )
    return rose_of(here, wanted)


def _components(table: Table, named: Named) -> list[tuple[int, int]]:
    """The pairs of u and v to use, if there is no speed and direction, or the user names one."""
    pairs, headers = component_columns(table.headers), table.headers
    if named.speed is None and named.direction is None:
        is_polar = direction_columns(headers, None) and speed_columns(headers, None)
        return [] if is_polar else pairs
    given = {each for name in vars(named).values() if name for each in named_columns(headers, name)}
    pairs = [pair for pair in pairs if given <= set(pair)]
    if pairs and len(given) == 1 and direction_columns(headers, None):
        return []
    if pairs:
        note(f"{table.names([*pairs[0]])} are taken as the eastward and northward wind.")
    return pairs


def _by_height(table: Table, speeds: list[int], wanted: Heights) -> dict[float | None, list[int]]:
    levels: dict[float | None, list[int]] = {}
    for column in speeds:
        levels.setdefault(height_in(table.headers[column]), []).append(column)
    if None in levels and len(levels) > 1 and wanted.asked is not None:
        del levels[None]
    if len(speeds) != 1 and (None in levels or not (wanted.asked or wanted.hub)):
        table.only(speeds, "wind speed", _CHOOSE)
    return {table.stated(STATED_HEIGHT): speeds} if None in levels else levels


def _varying_labels(table: Table) -> list[int]:
    """The columns that tell places apart. A buoy's drifting position does not."""
    coordinates = [
        column
        for column in table.find(_COORDINATE)
        if len({cells[column] for _, cells in table.rows}) <= max(2, len(table.rows) / 2)
    ]
    return table.find(_LOCATION)[:1] or coordinates


def _readings(
    table: Table, speeds: list[int], north: dict[int, int], named: Named
) -> list[Readings]:
    vanes = direction_columns(table.headers, named.direction)
    others = [north[each] if north else nearest_vane(table, vanes, each) for each in speeds]
    record(columns=[table.headers[each] for each in dict.fromkeys([*speeds, *others[:1]])])
    found, readings = long_columns(table, [*speeds, *others], []), []
    for speed, other in zip(speeds, others, strict=True):
        if north:
            east, up = (_speeds(table, each, found[each], signed=True) for each in (speed, other))
            readings.append(from_components(east, up))
            continue
        values = _speeds(table, speed, found[speed], signed=False)
        for column in (speed, other):
            values[found[column].holds(lambda cell: cell.lower() in ("calm", "calms"))] = 0
        readings.append((values, _directions(table, other, found[other])))
    return readings


def _speeds(table: Table, column: int, cells: Column, *, signed: bool) -> Floats:
    raw, unreadable = _parsed(table, column, cells, parse_speed)
    speeds = raw * speed_unit(table, column)
    is_code = (np.abs(raw) >= 999) | np.isin(raw, (99.9, 99.99))
    wrong = is_code | (np.abs(speeds) > _FASTEST_READING) | ((speeds < 0) & (not signed))
    _refuse_if_mostly(table, column, raw[wrong], cells.codes[unreadable], len(raw), "a wind speed")
    speeds[wrong] = np.nan
    return speeds


def _directions(table: Table, column: int, cells: Column) -> Floats:
    raw, unreadable = _parsed(table, column, cells, parse_direction)
    directions = in_degrees(table, column, raw)
    # Directions may run from −180°. Where they do not, a negative one is a code.
    wrong = (np.abs(directions) > 361) | (raw == -99)
    if (directions[~wrong] > 180).any() and len(np.unique(raw[(raw < 0) & ~wrong])) == 1:
        wrong |= np.isin(raw, (-1, -9))
    _refuse_if_mostly(table, column, raw[wrong], cells.codes[unreadable], len(raw), "a direction")
    directions[wrong] = np.nan
    known = np.isfinite(directions)
    if known.any() and np.nanmax(directions) <= 72:
        directions[known] = sectors_in_degrees(directions[known])
    return coming_from(table, column, directions)


def _parsed(
    table: Table, column: int, cells: Column, parse: Callable[..., float]
) -> tuple[Floats, Bools]:
    try:
        return cells.parsed(parse, table.mark)
    except ValueError as error:
        raise ValueError(f"column {table.headers[column]!r}: {error}") from None


def _refuse_if_mostly(
    table: Table, column: int, wrong: Floats, unreadable: np.ndarray, rows: int, what: str
) -> None:
    """Loggers have a few codes. Many different bad values mean another quantity or unit."""
    if len(wrong) + len(unreadable) > 0.2 * rows and len({*np.unique(wrong), *unreadable}) > 6:
        raise ValueError(
            f"much of the column {table.headers[column]!r} is not {what}. Check its unit, or "
            "choose with speed_column= (--speed-column) and direction_column= (--direction-column)."
        )


def _note_density(table: Table) -> None:
    for column in table.find(_DENSITY, unless="w|power|std|sd")[:1]:
        cells = [row[column] for _, row in table.rows]
        values = np.array([float(each.replace(",", ".")) for each in cells if _is_density(each)])
        if len(values) and abs(values.mean() / 1.225 - 1) > 0.003:
            note(
                f"its air density, {table.headers[column]!r}, is not used. To correct the power "
                f"curve for it, give air_density= (--air-density {values.mean():.3f})."
            )


def _is_density(cell: str) -> bool:
    return is_number(cell) and cell[:2] in ("0.", "0,", "1.", "1,") and cell[2:].isdigit()
