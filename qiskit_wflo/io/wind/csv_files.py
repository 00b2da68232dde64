"""Wind in a table: frequencies, a Weibull or a mean for each sector, or a time series."""

from collections.abc import Callable
from dataclasses import replace
from math import gamma
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ..text.formats import file_type
from ..text.numbers import is_missing, is_number
from ..text.sources import note, note_unused, record
from ..text.table import Table, find_columns, read_table
from .columns import (
    ANY_SPEED,
    DIRECTION,
    FREQUENCY,
    STATISTIC,
    SURELY_FREQUENCY,
    TIME,
    component_columns,
    direction_columns,
    directions_in,
    frequencies_in,
    height_in,
    nearest_vane,
    speed_columns,
    speeds_in,
)
from .frequencies import normalized, rose_of_frequencies, without_repeated_north
from .heights import Heights, at_own_height, from_levels
from .places import Place
from .series_csv import HEIGHT, STATED_HEIGHT, Named, csv_series
from .wide_csv import is_wide, wide_rose

_SCALE = r"^(weibull ?|w )?(a|c|scale)|weibull a"
_SHAPE = r"^(weibull ?|w )?(k|shape)|weibull k"
_NO_FREQUENCY = f"{STATISTIC}|hpa|mbar|kpa|pa|atm|hz|w m[²2]?|kw"
_ALSO_LOGGED = rf"ti|turbulence\w*|rho|density|temp\w*|pressure|record|index|id|{HEIGHT}"
_RAYLEIGH = 2.0


def read_wind_csv(
    path: Path,
    named: Named,
    wanted: Heights,
    place: Place,
    *,
    decimal: str | None,
    sheet: str | None,
) -> WindRose:
    """Tell the kind of table from its header, and read it."""

    def is_header(cells: list[str]) -> bool:
        directions = direction_columns(cells, named.direction)
        others = speed_columns(cells, named.speed) or find_columns(cells, _SCALE)[: not named.speed]
        if named.direction is None and component_columns(cells) and others:
            return True
        return bool(directions and others and len({*directions, *others}) > 1) or is_wide(cells)

    expected = "a wind direction and a wind speed"
    if given := [name for name in vars(named).values() if name]:
        expected += f" (asked for: {', '.join(given)})"
    else:
        expected += " (name them with --speed-column and --direction-column)"
    table = read_table(path, is_header, expected, decimal=decimal, sheet=sheet)
    if file_type(path) == ".srw" or _has_a_row_of_heights(table):
        return csv_series(_with_heights_in_headers(table), named, wanted, place)
    if is_wide(table.headers) and not named.speed:
        note_unused(location=place.name, direction_column=named.direction)
        return at_own_height(wide_rose(table.whole()), table.stated(STATED_HEIGHT), wanted)
    taken = {
        *speed_columns(table.headers, named.speed),
        *direction_columns(table.headers, named.direction),
    }
    frequencies = [
        each for each in table.find(FREQUENCY, unless=_NO_FREQUENCY) if each not in taken
    ]
    has_times = any(column not in frequencies for column in table.find(TIME))
    if has_times:  # A logger's "count" or "P" is then something else.
        frequencies = table.find(SURELY_FREQUENCY, unless=_NO_FREQUENCY)
    if not frequencies:
        if not has_times:
            _check_is_series(table, taken, is_named=bool(named.speed and named.direction))
        return csv_series(table, named, wanted, place)
    note_unused(location=place.name)
    return _of_frequencies(table.whole(), named, wanted, table.only(frequencies, "frequency"))


def _has_a_row_of_heights(table: Table) -> bool:
    """As in SAM's ``.srw``, where each quantity's height stands under its unit."""
    cells = table.rows[0][1]
    return not table.find(TIME) and len(cells) > 2 and len(set(cells)) == 1 and cells[0].isdigit()


def _with_heights_in_headers(table: Table) -> Table:
    (line, heights), *rows = table.rows
    if not rows or not all(map(is_number, heights)):
        raise ValueError(f"line {line} should hold each column's height, with readings below it.")
    headers = [f"{height} m: {name}" for name, height in zip(table.headers, heights, strict=True)]
    return replace(table, headers=headers, rows=rows)


def _check_is_series(table: Table, taken: set[int], *, is_named: bool) -> None:
    if set(find_columns(table.headers, FREQUENCY, unless=_NO_FREQUENCY)) - taken:
        raise ValueError("the frequency column is empty.")
    known = {*table.find(f"{ANY_SPEED}|{DIRECTION}|{_ALSO_LOGGED}"), *taken}
    unknown = [column for column in table.find(r"\S+") if column not in known]
    if unknown and not is_named:
        raise ValueError(
            f"it is unclear whether {table.names(unknown)} holds frequencies. Name such a column "
            "'frequency', or give a time series a 'time' column."
        )
    note(
        "it has no frequency column, so each row counts as one reading of a series"
        + (f", and {table.names(unknown)} is not used." if unknown else ".")
    )


def _of_frequencies(table: Table, named: Named, wanted: Heights, frequency: int) -> WindRose:
    scales = table.find(_SCALE, unless="°|deg") if table.find(_SHAPE) else []
    speeds = speed_columns(table.headers, named.speed) if named.speed or not scales else scales
    by_height = {height_in(table.headers[column]): column for column in speeds}

    def rose_of(table: Table, speed: int) -> WindRose:
        direction = nearest_vane(table, direction_columns(table.headers, named.direction), speed)
        shapes = table.find(_SHAPE)[:1] if speed in scales else []
        record(columns=[table.headers[each] for each in (direction, speed, *shapes, frequency)])
        read = _weibull_table if speed in scales else _long_table
        return read(table, direction, speed, frequency)

    if len(by_height) == len(speeds) > 1 and None not in by_height:
        levels = [height for height in by_height if height]
        return from_levels(levels, lambda height: rose_of(table, by_height[height]), wanted)
    speed = table.only(speeds, "wind speed", "Choose with speed_column= (--speed-column)")
    for column in table.find(HEIGHT):
        heights = table.numbers(column)
        return from_levels(
            np.unique(heights).tolist(), _by_rows(table, heights, speed, rose_of), wanted
        )
    stated = height_in(table.headers[speed]) or table.stated(STATED_HEIGHT)
    return at_own_height(rose_of(table, speed), stated, wanted)


def _by_rows(
    table: Table, heights: Floats, speed: int, rose_of: Callable[[Table, int], WindRose]
) -> Callable[[float], WindRose]:
    def rose_at(height: float) -> WindRose:
        rows = [table.rows[row] for row in np.flatnonzero(heights == height)]
        return rose_of(replace(table, rows=rows), speed)

    return rose_at


def _fill_in_calms(table: Table, direction: int, speed: int) -> None:
    """A row of calm has no speed, so it may be filed under any of the table's directions."""
    calms = [cells for _, cells in table.rows if cells[direction].lower() in ("calm", "calms")]
    labels = (cells[direction] for _, cells in table.rows if not is_missing(cells[direction]))
    some_direction = next((label for label in labels if not label.lower().startswith("calm")), "0")
    for cells in calms:
        cells[direction], cells[speed] = some_direction, "0"


def _long_table(table: Table, direction: int, speed: int, frequency: int) -> WindRose:
    _fill_in_calms(table, direction, speed)
    if empty := [line for line, cells in table.rows if is_missing(cells[frequency])]:
        note(f"empty frequencies count as 0 (the first is on line {empty[0]}).")
    directions, speeds = directions_in(table, direction), speeds_in(table, speed)
    frequencies, blows = frequencies_in(table, frequency), speeds > 0
    if len(np.unique(directions[blows])) == blows.sum() >= 4:
        shapes = table.find(_SHAPE)
        if shapes or speed in table.find("mean|avg|average|ave"):
            shape = (
                table.numbers(shapes[0], gaps=True) if shapes else np.full(len(speeds), _RAYLEIGH)
            )
            table.refuse(~(shape > 0) & blows, (shapes or [speed])[0], "is not positive")
            if not shapes:
                note(
                    "each sector's mean speed is taken as that of a Weibull distribution with "
                    "k = 2. Add a column 'k' if you know it."
                )
            shape = np.where(blows, shape, _RAYLEIGH)
            scale = speeds / np.array([gamma(1 + 1 / k) for k in shape])
            return _weibull_rose(directions, frequencies, scale, shape)
        if np.ptp(speeds[blows]):
            note(
                "each sector has one speed, at which it is taken to blow all the time. If these "
                "are means, name the column 'mean speed', or the energy will be far off."
            )
    return rose_of_frequencies(directions, speeds, frequencies)


def _weibull_table(table: Table, direction: int, scale_column: int, frequency: int) -> WindRose:
    shapes = table.find(_SHAPE)
    height = height_in(table.headers[scale_column])
    same_height = [column for column in shapes if height_in(table.headers[column]) == height]
    shape_column = table.only(same_height or shapes, "Weibull k")
    scale, shape = speeds_in(table, scale_column), table.numbers(shape_column)
    directions, frequencies = directions_in(table, direction), frequencies_in(table, frequency)
    for values, column in ((scale, scale_column), (shape, shape_column)):
        table.refuse((values <= 0) & (frequencies > 0), column, "is not positive")
    return _weibull_rose(directions, frequencies, scale, shape)


def _weibull_rose(
    directions: Floats, frequencies: Floats, scale: Floats, shape: Floats
) -> WindRose:
    """A scale of 0 is a calm. Sorted, so that the order of the rows changes nothing."""
    kept = np.flatnonzero(without_repeated_north(directions, scale, frequencies))
    kept = kept[np.argsort(directions[kept] % 360, kind="stable")]
    return WindRose.from_weibull(
        directions[kept],
        normalized(frequencies[kept]),
        scale=np.where(scale > 0, scale, 0.01)[kept],
        shape=np.where(shape > 0, shape, _RAYLEIGH)[kept],
    )
