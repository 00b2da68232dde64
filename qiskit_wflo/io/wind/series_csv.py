"""A time series in a table: from masts, lidars, weather stations and reanalyses."""

import re
from itertools import chain

import numpy as np

from ..._arrays import Bools, Floats
from ..._source import Unsettled
from ...wind import WindRose
from ..text.headers import find_columns, words
from ..text.long_columns import Column, long_columns
from ..text.numbers import is_number, parse_direction, parse_number, parse_speed
from ..text.sources import as_toml, listed
from ..text.table import Table
from ..text.units import LENGTH, unit_factor
from .columns import (
    DIRECTION,
    SPEED,
    TIME,
    anemometers,
    coming_from,
    component_columns,
    direction_columns,
    height_in,
    in_degrees,
    nearest_vane,
    sectors_in_degrees,
    speed_unit,
    vanes,
)
from .heights import Heights, from_levels
from .places import Place, rows_of_place
from .series import Readings, from_components, series_rose, turbulence_by_speed
from .times import seconds_apart

HEIGHT = r"^(height|z|level|altitude)( m)?$"
_STATED_HEIGHT = r"(?:hub|measurement|sensor|anemometer|wind)[ _-]?height|^\W*height|\n\W*height"
_LOCATION = r"^(location|site|stations?|stn|point|mast|turbine)( (id|name|no|number|code))?$"
_COORDINATE = r"^(lat|latitude|lon|long|longitude)( deg| °)?$"
_INTENSITY, _DEVIATION = r"ti|turbulence", r"std\w*|sd|st ?dev|dev|deviation|sigma"
_DENSITY = r"rho|density|de k m 3"
# No ten minutes of wind have been this fast, so a larger value is a logger's code.
_FASTEST_READING = 75
_CHOOSE = "Choose with height= (--height) or speed_column= (--speed-column)."
_FAULTY, _SOUND = "sample status|disabled|invalid", ("", "0", "0.0", "0,0", "false", "no", "ok")


def table_series(
    table: Table, wanted: Heights, place: Place, *, prefers_uv: bool = False
) -> WindRose:
    """The rose of a table whose rows are readings."""
    pairs = _components(table, prefers_uv)
    levels = _by_height(table, [*pairs] or anemometers(table), wanted)
    labels = _varying_labels(table)
    tiers = table.holding("height", table.find(HEIGHT)[:1])
    found = long_columns(table, tiers, labels)
    here = rows_of_place(table, {column: found[column] for column in labels}, place)
    _note_density(table)

    def rose_of(rows: Bools | None, wanted: Heights) -> WindRose:
        def readings_at(heights: list[float | None]) -> list[Readings]:
            chosen = [
                table.only(levels[each], "u" if pairs else "speed", _CHOOSE) for each in heights
            ]
            readings = _readings(table, chosen, pairs)
            return readings if rows is None else [(a[rows], b[rows]) for a, b in readings]

        first = np.flatnonzero(
            np.ones(len(table.rows)) if rows is None else rows[: len(table.rows)]
        )
        return series_rose(
            table.read, [*levels], readings_at, wanted, seconds_apart(table, first.tolist())
        )

    if tiers and [*levels] == [None]:
        heights = found[tiers[0]].parsed(parse_number, table.mark)[0]
        heights *= unit_factor(table.read, "height", LENGTH, table.headers[tiers[0]]) or 1
        inside = True if here is None else here
        distinct = np.unique(heights[inside & (heights > 0)]).tolist()
        if 0 < len(distinct) <= 50:
            unknown = Heights(None, None)
            return from_levels(
                table.read, distinct, lambda at: rose_of(inside & (heights == at), unknown), wanted
            )
    return rose_of(here, wanted)


def _components(table: Table, prefers_uv: bool) -> dict[int, int]:
    """The northward column of each eastward one, if those are read and not a speed."""
    pairs, east, north = component_columns(table.headers), table.holding("u"), table.holding("v")
    if east or north:
        if len(east) != len(north):
            raise ValueError("columns needs as many of v as of u.")
        return dict(zip(east, north, strict=True))
    if not (given := {*table.holding("speed"), *table.holding("direction")}):
        return dict(pairs) if prefers_uv or not (vanes(table) and anemometers(table)) else {}
    pairs = [pair for pair in pairs if given <= set(pair)]
    if not pairs or (len(given) == 1 and direction_columns(table.headers)):
        return {}
    table.read.note(
        "wind-components",
        f"{listed(table.headers[each] for each in pairs[0])} are taken as the eastward and "
        "northward wind.",
    )
    return dict(pairs)


def _by_height(table: Table, speeds: list[int], wanted: Heights) -> dict[float | None, list[int]]:
    levels: dict[float | None, list[int]] = {}
    for column in speeds:
        levels.setdefault(height_in(table.headers[column]), []).append(column)
    if len(speeds) == 1 and speeds[0] in table.taken and wanted.asked is not None:
        if [*levels] not in ([None], [wanted.asked]):
            table.read.note(
                "overruled-height",
                f"its wind is taken to be at {wanted.asked:g} m, though the header says otherwise.",
            )
        return {wanted.asked: speeds}
    if None in levels and len(levels) > 1 and (wanted.asked or (wanted.hub or 0) in levels):
        del levels[None]
    if len(speeds) != 1 and (None in levels or not levels or not (wanted.asked or wanted.hub)):
        table.only(speeds, "speed", _CHOOSE)
    return {stated_height(table): speeds} if None in levels else levels


def stated_height(table: Table) -> float | None:
    """The wind's height, by the lines above the header. windPRO begins one of them with it."""
    leading = re.search(r"(?m)^(\d+(?:[.,]\d+)?) ?m\b(?!/)", "\n".join(table.preamble))
    return table.stated(_STATED_HEIGHT) or (
        float(leading[1].replace(",", ".")) if leading else None
    )


def _varying_labels(table: Table) -> list[int]:
    """The columns that tell places apart. A buoy's drifting position does not."""
    coordinates = [
        column
        for column in table.find(_COORDINATE)
        if len({cells[column] for _, cells in table.rows}) <= max(2, len(table.rows) / 2)
    ]
    return table.find(_LOCATION)[:1] or coordinates


def _readings(table: Table, speeds: list[int], north: dict[int, int]) -> list[Readings]:
    others = [north[each] if north else nearest_vane(table, each) for each in speeds]
    table.read.record(
        columns=[table.headers[each] for each in dict.fromkeys([*speeds, *others[:1]])]
    )
    table.spell_out("u" if north else "speed", speeds)
    table.spell_out("v" if north else "direction", others)
    flags = [_flag_columns(table, *pair) for pair in zip(speeds, others, strict=True)]
    scatter = [] if north else _scatter_column(table, speeds[0])
    found, readings = long_columns(table, [*speeds, *others, *scatter], [*chain(*flags)]), []
    for speed, other, own_flags in zip(speeds, others, flags, strict=True):
        values = _speeds(table, speed, found[speed], signed=bool(north))
        if north:
            values, angles = from_components(
                values, _speeds(table, other, found[other], signed=True)
            )
        else:
            angles = _directions(table, other, found[other])
            for column in (speed, other):
                values[found[column].holds(lambda cell: cell.lower() in ("calm", "calms"))] = 0
        for column in own_flags:
            if (is_flagged := found[column].holds(lambda cell: cell.lower() not in _SOUND)).any():
                values[is_flagged] = np.nan
                table.read.note(
                    "flagged-rows",
                    f"{is_flagged.sum():,} rows are flagged by {table.names[column]!r}, and are "
                    f"left out. To choose, declare {as_toml(where={table.names[column]: ['', 0]})}",
                )
        readings.append((values, angles))
    for column in scatter:
        values = found[column].parsed(parse_number, table.mark)[0]
        if column in table.holding("turbulence", table.find(_INTENSITY)):
            values /= 100 if np.median(np.nan_to_num(values)) > 1 else 1
        else:
            values *= speed_unit(table, speeds[0]) / np.maximum(readings[0][0], 1e-9)
        if by_speed := turbulence_by_speed(readings[0][0], values):
            table.read.record(turbulence=by_speed, turbulence_column=table.headers[column])
    return readings


def _scatter_column(table: Table, speed: int) -> list[int]:
    """The column of a speed's standard deviation or its turbulence intensity, if it has one."""
    if declared := table.holding("turbulence") or table.holding("std"):
        return declared[:1]
    header, unless = table.headers[speed], f"{DIRECTION}|vertical|z wind|w|temp\\w*|press\\w*|deg|°"
    found = table.find(_INTENSITY, unless=unless) + [
        column
        for column in table.find(_DEVIATION, unless=unless)
        if column == speed + 1
        or find_columns([table.headers[column]], f"{SPEED}|m s|^({_DEVIATION})$|u")
    ]
    fitting = [
        each for each in found if height_in(table.headers[each]) in (None, height_in(header))
    ]
    # Of two anemometers at one height, a logger writes each one's deviation after its mean.
    return sorted(fitting, key=lambda column: (column < speed, abs(column - speed)))[:1]


def _flag_columns(table: Table, speed: int, other: int) -> list[int]:
    """The columns that mark these two as faulty by anything but 0. Any other status gets a note."""
    sensors = [table.names[each].partition("|")[0] for each in (speed, other)]
    found, heights = [], (None, height_in(table.headers[speed]))
    for column in table.find(
        f"{_FAULTY}|status|flags?|quality|qc|valid", unless=TIME.replace("|valid", "")
    ):
        name, values = table.names[column], sorted({cells[column] for _, cells in table.rows})
        if column in table.where.values or height_in(name) not in heights:
            continue
        if find_columns([name], "data status"):
            found += [column] * (
                words(name) == "data status" or any(each in name for each in sensors)
            )
        elif find_columns([name], _FAULTY):
            found.append(column)
        elif 1 < len(values) <= 20:
            table.read.note(
                "mixed-status",
                f"all its rows are used, though {name!r} has the values {listed(values)}. To keep "
                f"some, declare {as_toml(where={name: values[0]})}",
            )
    return found


def _speeds(table: Table, column: int, cells: Column, *, signed: bool) -> Floats:
    raw, unreadable = cells.parsed(parse_speed, table.mark)
    speeds = raw * speed_unit(table, column)
    is_code = (np.abs(raw) >= 999) | np.isin(raw, (99.9, 99.99))
    wrong = is_code | (np.abs(speeds) > _FASTEST_READING) | ((speeds < 0) & (not signed))
    _refuse_if_mostly(table, column, raw[wrong], cells.codes[unreadable], len(raw), "a wind speed")
    speeds[wrong] = np.nan
    return speeds


def _directions(table: Table, column: int, cells: Column) -> Floats:
    raw, unreadable = cells.parsed(parse_direction, table.mark)
    directions = in_degrees(table, column, raw)
    # Directions may run from −180°. Where they do not, a negative one is a code.
    wrong = (np.abs(directions) > 361) | (raw == -99)
    if (directions[~wrong] > 180).any() and len(np.unique(raw[(raw < 0) & ~wrong])) == 1:
        wrong |= np.isin(raw, (-1, -9))
    _refuse_if_mostly(table, column, raw[wrong], cells.codes[unreadable], len(raw), "a direction")
    directions[wrong] = np.nan
    known = np.isfinite(directions)
    if known.any() and np.nanmax(directions) <= 72:
        directions[known] = sectors_in_degrees(table.read, directions[known])
    return coming_from(table, column, directions)


def _refuse_if_mostly(
    table: Table, column: int, wrong: Floats, unreadable: np.ndarray, rows: int, what: str
) -> None:
    """Loggers have a few codes. Many different bad values mean another quantity or unit."""
    if len(wrong) + len(unreadable) > 0.2 * rows and len({*np.unique(wrong), *unreadable}) > 6:
        raise Unsettled(
            f"much of the column {table.headers[column]!r} is not {what}. Check its unit, or "
            "choose with speed_column= (--speed-column) and direction_column= "
            "(--direction-column).",
            table.headers,
            columns={what.split()[-1]: table.key(column)},
        )


def _note_density(table: Table) -> None:
    for column in table.find(_DENSITY, unless="w|power|std|sd")[:1]:
        cells = [row[column] for _, row in table.rows]
        values = np.array([float(each.replace(",", ".")) for each in cells if _is_density(each)])
        if len(values) and abs(values.mean() / 1.225 - 1) > 0.003:
            table.read.note(
                "unused-density",
                f"its air density, {table.headers[column]!r}, is not used. To correct the power "
                f"curve for it, give air_density= (--air-density {values.mean():.3f}).",
            )


def _is_density(cell: str) -> bool:
    return is_number(cell) and cell[:2] in ("0.", "0,", "1.", "1,") and cell[2:].isdigit()
