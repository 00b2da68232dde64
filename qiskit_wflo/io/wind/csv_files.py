"""Wind in a CSV file: a frequency table, a Weibull for each sector, or a time series."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...wind import WindRose
from ...wind.rose import merged_rose
from ..text.decoding import note
from ..text.numbers import is_missing
from ..text.table import Table, find_columns, read_table
from .columns import (
    DIRECTION,
    FREQUENCY,
    SPEED,
    STATISTIC,
    SURELY_FREQUENCY,
    TIME,
    choose_direction,
    choose_speed,
    directions_in,
    frequencies_in,
    named_columns,
    speeds_in,
)
from .frequencies import normalized, rose_of_frequencies, without_repeated_north
from .wide_csv import is_wide, wide_rose

_SCALE, _SHAPE = r"^(weibull ?)?(a|c|scale)|weibull a", r"^(weibull ?)?(k|shape)|weibull k"
_HEIGHT = r"^(height|z|level)( m)?$"
_NO_FREQUENCY = f"{STATISTIC}|hpa|mbar|kpa|pa|hz"
_ALSO_LOGGED = rf"ti|turbulence\w*|rho|density|temp\w*|pressure|record|index|id|{_HEIGHT}"


def read_wind_csv(
    path: Path,
    *,
    height: float | None,
    speed_column: str | None,
    direction_column: str | None,
    decimal: str | None,
) -> WindRose:
    """Tell the kind of table from its header, and read it."""

    def is_header(cells: list[str]) -> bool:
        directions = named_columns(cells, direction_column, f"{DIRECTION}|sectors?")
        others = named_columns(cells, speed_column, f"{SPEED}|{_SCALE}")
        return bool(directions and len({*directions, *others}) > 1) or is_wide(cells)

    expected = "a wind direction and a wind speed"
    if speed_column or direction_column:
        expected += f" (asked for: {', '.join(filter(None, (speed_column, direction_column)))})"
    table = _at_height(read_table(path, is_header, expected, decimal=decimal), height)
    if is_wide(table.headers) and not speed_column:
        return wide_rose(table)
    frequencies = table.find(FREQUENCY, unless=_NO_FREQUENCY)
    if table.find(_SCALE, unless="°|deg") and table.find(_SHAPE) and frequencies:
        direction = choose_direction(table, direction_column, None)
        return _weibull_table(table, direction, table.only(frequencies, "frequency"))
    speed = choose_speed(table, speed_column, height)
    direction = choose_direction(table, direction_column, speed)
    _fill_in_calms(table, direction, speed)
    frequencies = [column for column in frequencies if column not in (speed, direction)]
    has_times = any(column not in frequencies for column in table.find(TIME))
    if has_times:  # A logger's "count" or "P" is then something else.
        frequencies = table.find(SURELY_FREQUENCY, unless=_NO_FREQUENCY)
    if frequencies:
        return _long_table(table, direction, speed, table.only(frequencies, "frequency"))
    if not has_times:
        _check_is_series(table, direction, speed)
    return _series(table, direction, speed)


def _at_height(table: Table, height: float | None) -> Table:
    """The rows of one height, if the height is a column."""
    for column in table.find(_HEIGHT):
        heights = table.numbers(column)
        if height is None and np.ptp(heights) == 0:
            continue
        if height not in heights:
            listed = ", ".join(f"{value:g}" for value in np.unique(heights)[:12])
            raise ValueError(f"choose one of the heights {listed} with height= (--height).")
        table = replace(table, rows=[table.rows[row] for row in np.flatnonzero(heights == height)])
    return table


def _fill_in_calms(table: Table, direction: int, speed: int) -> None:
    """A row of calm has no speed, so it may be filed under any of the table's directions."""
    calms = [cells for _, cells in table.rows if cells[direction].lower() in ("calm", "calms")]
    labels = (cells[direction] for _, cells in table.rows if not is_missing(cells[direction]))
    some_direction = next((label for label in labels if not label.lower().startswith("calm")), "0")
    for cells in calms:
        cells[direction], cells[speed] = some_direction, "0"


def _check_is_series(table: Table, direction: int, speed: int) -> None:
    if find_columns(table.headers, FREQUENCY, unless=_NO_FREQUENCY):
        raise ValueError("the frequency column is empty.")
    known = {*table.find(f"{SPEED}|{DIRECTION}|{_ALSO_LOGGED}"), speed, direction}
    if unknown := [column for column in table.find(r"\S+") if column not in known]:
        raise ValueError(
            f"it is unclear whether {table.names(unknown)} holds frequencies. Name such a column "
            "'frequency', or give a time series a 'time' column."
        )
    note(table.path, "it has no frequency column, so each row counts as one reading of a series.")


def _long_table(table: Table, direction: int, speed: int, frequency: int) -> WindRose:
    if empty := [line for line, cells in table.rows if is_missing(cells[frequency])]:
        note(table.path, f"empty frequencies count as 0 (the first is on line {empty[0]}).")
    columns = directions_in(table, direction), speeds_in(table, speed)
    return rose_of_frequencies(table.path, *columns, frequencies_in(table, frequency))


def _weibull_table(table: Table, direction: int, frequency: int) -> WindRose:
    scale_column = table.only(table.find(_SCALE), "Weibull A")
    shape_column = table.only(table.find(_SHAPE), "Weibull k")
    scale, shape = speeds_in(table, scale_column), table.numbers(shape_column)
    directions, frequencies = directions_in(table, direction), frequencies_in(table, frequency)
    for values, column in ((scale, scale_column), (shape, shape_column)):
        table.refuse((values <= 0) & (frequencies > 0), column, "is not positive")
    keep = without_repeated_north(table.path, directions, scale, frequencies)
    rose = WindRose.from_weibull(
        directions[keep],
        normalized(table.path, frequencies[keep]),
        scale=np.where(scale > 0, scale, 1)[keep],
        shape=np.where(shape > 0, shape, 2)[keep],
    )
    return merged_rose(rose.directions, rose.speeds, rose.probabilities)


def _series(table: Table, direction: int, speed: int) -> WindRose:
    speeds = speeds_in(table, speed, gaps=True)
    directions = directions_in(table, direction, gaps=True)
    whole = np.isfinite(speeds) & np.isfinite(directions)
    if not whole.any():
        raise ValueError("no row has both a wind speed and a direction.")
    if not whole.all():
        first = table.rows[int(np.argmin(whole))][0]
        note(
            table.path,
            f"{(~whole).sum():,} of {len(whole):,} rows have a gap or an error code, and were "
            f"left out (the first is line {first}).",
        )
    return merged_rose(directions[whole], speeds[whole], np.full(whole.sum(), 1 / whole.sum()))
