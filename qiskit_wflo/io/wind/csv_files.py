"""Wind in a table: frequencies, a Weibull or a mean for each sector, or a time series."""

from collections.abc import Callable
from dataclasses import replace
from math import gamma

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled
from ...wind import WindRose
from ..tables import read_table
from ..text.formats import file_type
from ..text.headers import find_columns
from ..text.numbers import is_missing, is_number
from ..text.parser import Wanted
from ..text.sources import Reading, listed
from ..text.table import Table
from ..text.units import LENGTH, unit_factor
from .columns import (
    ANY_SPEED,
    DIRECTION,
    FREQUENCY,
    STATISTIC,
    SURELY_FREQUENCY,
    TIME,
    anemometers,
    component_columns,
    direction_columns,
    directions_in,
    frequencies_in,
    height_in,
    nearest_vane,
    speed_columns,
    speeds_in,
    vanes,
)
from .frequencies import RAYLEIGH, rose_of_frequencies, weibull_rose
from .heights import Heights, at_own_height, from_levels
from .places import Place
from .series_csv import HEIGHT, stated_height, table_series
from .wide_csv import is_wide, wide_rose

_SCALE = r"^(weibull ?|w )?(a|c|scale)|weibull a"
_SHAPE = r"^(weibull ?|w )?(k|shape)|weibull k"
_NO_FREQUENCY = f"{STATISTIC}|hpa|mbar|kpa|pa|atm|hz|w m[²2]?|kw"
_ALSO_LOGGED = rf"ti|turbulence\w*|rho|density|temp\w*|pressure|record|index|id|{HEIGHT}"


def read_wind_table(read: Reading, wanted: Heights, place: Place, decimal: str | None) -> WindRose:
    """Tell the kind of table from its header, and read it."""

    def is_header(cells: list[str]) -> bool:
        directions, others = (
            direction_columns(cells),
            speed_columns(cells) or find_columns(cells, _SCALE),
        )
        is_polar = directions and others and len({*directions, *others}) > 1
        return bool(is_polar or (component_columns(cells) and others) or is_wide(cells))

    needed = (
        "a wind direction and a wind speed (name them with --speed-column and --direction-column)"
    )
    table = read_table(read, Wanted(is_header, needed, ("speed", "direction")), decimal)
    if file_type(read.path) == ".srw" or _has_a_row_of_heights(table):
        return table_series(_with_heights_in_headers(table), wanted, place)
    if is_wide(table.headers) and not table.holding("speed"):
        read.note_unused(location=place.name)
        return at_own_height(wide_rose(table.whole()), stated_height(table), wanted)
    taken = {*anemometers(table), *vanes(table), *table.taken}
    frequencies = [
        each for each in table.find(FREQUENCY, unless=_NO_FREQUENCY) if each not in taken
    ]
    has_times = any(column not in frequencies for column in table.holding("time", table.find(TIME)))
    if has_times:  # A logger's "count" or "P" is then something else.
        frequencies = table.find(SURELY_FREQUENCY, unless=_NO_FREQUENCY)
    if not (frequencies := table.holding("frequency", frequencies)):
        if not has_times:
            _check_is_series(table, taken)
        return table_series(table, wanted, place)
    read.note_unused(location=place.name)
    return _of_frequencies(table.whole(), wanted, table.only(frequencies, "frequency"))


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


def _check_is_series(table: Table, taken: set[int]) -> None:
    if set(find_columns(table.headers, FREQUENCY, unless=_NO_FREQUENCY)) - taken:
        raise ValueError("the frequency column is empty.")
    known = {*table.find(f"{ANY_SPEED}|{DIRECTION}|{_ALSO_LOGGED}"), *taken, *table.where.values}
    unknown = [table.headers[column] for column in table.find(r"\S+") if column not in known]
    if unknown and len(table.taken) < 2:
        raise Unsettled(
            f"it is unclear whether {listed(unknown)} holds frequencies. Name such a column "
            "'frequency', or give a time series a 'time' column.",
            table.headers,
            columns={"frequency": unknown[0]},
        )
    table.read.note(
        "rows-as-series",
        "it has no frequency column, so each row counts as one reading of a series"
        + (f", and {listed(unknown)} is not used." if unknown else "."),
    )


def _shapes(table: Table) -> list[int]:
    return table.holding("k", table.find(_SHAPE), table.find("k", unless="temp\\w*"))


def _of_frequencies(table: Table, wanted: Heights, frequency: int) -> WindRose:
    guesses = (table.find(each, unless="°|deg") * bool(_shapes(table)) for each in (_SCALE, "a"))
    scales = [] if table.holding("speed") else table.holding("A", *guesses)
    speeds, quantity = (scales, "A") if scales else (anemometers(table), "speed")
    by_height = {height_in(table.headers[column]): column for column in speeds}

    def rose_of(table: Table, speed: int) -> WindRose:
        direction, shapes = nearest_vane(table, speed), _shapes(table)[:1] if scales else []
        table.read.record(
            columns=[table.headers[each] for each in (direction, speed, *shapes, frequency)]
        )
        return (_weibull_table if scales else _long_table)(table, direction, speed, frequency)

    if len(by_height) == len(speeds) > 1 and None not in by_height:
        levels = [height for height in by_height if height]
        rose = from_levels(
            table.read, levels, lambda height: rose_of(table, by_height[height]), wanted
        )
        for name, columns in (
            (quantity, speeds),
            ("direction", vanes(table)),
            ("k", _shapes(table)),
        ):
            table.spell_out(name, columns)
        return rose
    speed = table.only(speeds, quantity, "Choose with speed_column= (--speed-column).")
    for column in table.holding("height", table.find(HEIGHT)):
        heights = table.numbers(column) * (
            unit_factor(table.read, "height", LENGTH, table.headers[column]) or 1
        )
        return from_levels(
            table.read,
            np.unique(heights).tolist(),
            _by_rows(table, heights, speed, rose_of),
            wanted,
        )
    stated = height_in(table.headers[speed]) or stated_height(table)
    is_declared = speed in table.taken and wanted.asked
    return at_own_height(rose_of(table, speed), None if is_declared else stated, wanted)


def _by_rows(
    table: Table, heights: Floats, speed: int, rose_of: Callable[[Table, int], WindRose]
) -> Callable[[float], WindRose]:
    table.read.leave_lines(line for line, _ in table.rows)

    def rose_at(height: float) -> WindRose:
        rows = [table.rows[row] for row in np.flatnonzero(heights == height)]
        table.read.use_lines(line for line, _ in rows)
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
    table = table.without_incomplete([direction, speed])
    if empty := [line for line, cells in table.rows if is_missing(cells[frequency])]:
        table.read.note(
            "empty-frequencies", f"empty frequencies count as 0 (the first is on line {empty[0]})."
        )
    directions, speeds = directions_in(table, direction), speeds_in(table, speed)
    frequencies, blows = frequencies_in(table, frequency), speeds > 0
    if len(np.unique(directions[blows])) == blows.sum() >= 4:
        shapes = _shapes(table)
        if shapes or find_columns([table.headers[speed]], "mean|avg|average|ave"):
            shape = (
                table.numbers(shapes[0], gaps=True) if shapes else np.full(len(speeds), RAYLEIGH)
            )
            table.refuse(~(shape > 0) & blows, (shapes or [speed])[0], "is not positive")
            if not shapes:
                table.read.note(
                    "assumed-weibull",
                    "each sector's mean speed is taken as that of a Weibull distribution with "
                    "k = 2. Add a column 'k' if you know it.",
                )
            shape = np.where(blows, shape, RAYLEIGH)
            scale = speeds / np.array([gamma(1 + 1 / k) for k in shape])
            return weibull_rose(table.read, directions, frequencies, scale, shape)
        if np.ptp(speeds[blows]):
            table.read.note(
                "one-speed-a-sector",
                "each sector has one speed, at which it is taken to blow all the time. If these "
                "are means, name the column 'mean speed', or the energy will be far off.",
            )
    return rose_of_frequencies(table.read, directions, speeds, frequencies)


def _weibull_table(table: Table, direction: int, scale_column: int, frequency: int) -> WindRose:
    shapes = _shapes(table)
    height = height_in(table.headers[scale_column])
    same_height = [column for column in shapes if height_in(table.headers[column]) == height]
    shape_column = table.only(same_height or shapes, "k")
    table = table.without_incomplete([direction, scale_column, shape_column])
    scale, shape = speeds_in(table, scale_column), table.numbers(shape_column)
    directions, frequencies = directions_in(table, direction), frequencies_in(table, frequency)
    for values, column in ((scale, scale_column), (shape, shape_column)):
        table.refuse((values <= 0) & (frequencies > 0), column, "is not positive")
    return weibull_rose(table.read, directions, frequencies, scale, shape)
