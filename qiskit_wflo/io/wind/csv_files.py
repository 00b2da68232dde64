"""Telling which kind of wind table a file holds, and reading the tables of frequencies.

A long table has a row for each direction and speed. A Weibull table has a row for each sector.
Wide tables and time series have modules of their own.
"""

from collections.abc import Callable
from dataclasses import replace
from math import gamma

import numpy as np

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from ...wind import WindRose
from ..tables import read_table
from ..text.context import ReadContext, format_list
from ..text.formats import file_suffix
from ..text.headers import find_columns, text_matches
from ..text.numbers import is_missing, is_number
from ..text.parser import TableSpec
from ..text.table import Table
from ..text.units import LENGTH_UNITS, unit_factor
from .columns import (
    DIRECTION_HEADER,
    FREQUENCY_HEADER,
    LOOSE_SPEED_HEADER,
    STATISTIC_HEADER,
    STRICT_FREQUENCY_HEADER,
    TIME_HEADER,
    direction_columns,
    find_component_headers,
    find_direction_headers,
    find_speed_headers,
    height_in_header,
    nearest_direction_column,
    read_directions,
    read_frequencies,
    read_speeds,
    speed_columns,
)
from .frequencies import RAYLEIGH_SHAPE, rose_from_frequencies, rose_from_weibull
from .heights import HeightRequest, rose_from_heights, with_single_height
from .locations import LocationRequest
from .series_csv import HEIGHT_HEADER, preamble_height, rose_from_series_table
from .wide_csv import is_wide_header, rose_from_wide_table

# These match "A", "Weibull c" or "scale", and "k", "Weibull-k" or "shape".
_WEIBULL_SCALE = r"^(weibull ?|w )?(a|c|scale)|weibull a"
_WEIBULL_SHAPE = r"^(weibull ?|w )?(k|shape)|weibull k"
# A unit shows that a "P" or an "f" is no frequency, as in "P [hPa]", "f (Hz)" or "P [W/m²]".
_NOT_A_FREQUENCY = f"{STATISTIC_HEADER}|hpa|mbar|kpa|pa|atm|hz|w m[²2]?|kw"
# Matches the other columns that a logger usually writes, such as "TI", "Temperature" or "Record".
_OTHER_LOGGER_HEADER = (
    rf"ti|turbulence\w*|rho|density|temp\w*|pressure|record|index|id|{HEIGHT_HEADER}"
)


def read_wind_table(
    context: ReadContext, request: HeightRequest, location: LocationRequest, decimal: str | None
) -> WindRose:
    """Read a wind table of any kind, which is told from its header."""
    description = (
        "a wind direction and a wind speed (name them with speed_column= and direction_column=)"
    )
    spec = TableSpec(_is_wind_header, description, ("speed", "direction"))
    table = read_table(context, spec, decimal)
    if file_suffix(context.path) == ".srw" or _starts_with_heights(table):
        return rose_from_series_table(_move_heights_to_headers(table), request, location)
    if is_wide_header(table.headers) and not table.columns_for("speed"):
        context.warn_unused_options(location=location.name)
        rose = rose_from_wide_table(table.with_all_rows())
        return with_single_height(rose, preamble_height(table), request)
    assigned = {*speed_columns(table), *direction_columns(table), *table.declared_columns}
    frequencies = [
        column
        for column in table.find(FREQUENCY_HEADER, unless=_NOT_A_FREQUENCY)
        if column not in assigned
    ]
    time_columns = table.columns_for("time", table.find(TIME_HEADER))
    has_times = any(column not in frequencies for column in time_columns)
    if has_times:
        # In a logger's file, a column "count" or "P" is something other than a frequency.
        frequencies = table.find(STRICT_FREQUENCY_HEADER, unless=_NOT_A_FREQUENCY)
    frequencies = table.columns_for("frequency", frequencies)
    if not frequencies:
        if not has_times:
            _check_is_series(table, assigned)
        return rose_from_series_table(table, request, location)
    context.warn_unused_options(location=location.name)
    return _rose_from_frequency_table(
        table.with_all_rows(), request, table.single_column(frequencies, "frequency")
    )


def _is_wind_header(cells: list[str]) -> bool:
    directions = find_direction_headers(cells)
    speeds = find_speed_headers(cells) or find_columns(cells, _WEIBULL_SCALE)
    has_speed_and_direction = directions and speeds and len({*directions, *speeds}) > 1
    return bool(
        has_speed_and_direction
        or (find_component_headers(cells) and speeds)
        or is_wide_header(cells)
    )


def _starts_with_heights(table: Table) -> bool:
    """Return whether the first row repeats one height in every column, as in SAM's ``.srw``."""
    cells = table.rows[0][1]
    repeats_one_integer = len(cells) > 2 and len(set(cells)) == 1 and cells[0].isdigit()
    return repeats_one_integer and not table.find(TIME_HEADER)


def _move_heights_to_headers(table: Table) -> Table:
    """Take the first row as each column's height, and put that height into its header."""
    (line, heights), *rows = table.rows
    if not rows or not all(map(is_number, heights)):
        raise ValueError(f"line {line} should hold each column's height, with readings below it.")
    headers = [f"{height} m: {name}" for name, height in zip(table.headers, heights, strict=True)]
    return replace(table, headers=headers, rows=rows)


def _check_is_series(table: Table, assigned: set[int]) -> None:
    """Refuse a table with no times if a column might hold frequencies, and otherwise warn."""
    if set(find_columns(table.headers, FREQUENCY_HEADER, unless=_NOT_A_FREQUENCY)) - assigned:
        raise ValueError("the frequency column is empty.")
    recognized = {
        *table.find(f"{LOOSE_SPEED_HEADER}|{DIRECTION_HEADER}|{_OTHER_LOGGER_HEADER}"),
        *assigned,
        *table.row_filter.values,
    }
    unknown = [table.headers[column] for column in table.find(r"\S+") if column not in recognized]
    if unknown and len(table.declared_columns) < 2:
        raise AmbiguousInputError(
            f"it is unclear whether {format_list(unknown)} holds frequencies. Name such a column "
            "'frequency', or give a time series a 'time' column.",
            table.headers,
            columns={"frequency": unknown[0]},
        )
    message = "it has no frequency column, so each row counts as one reading of a time series"
    if unknown:
        message += f", and {format_list(unknown)} is not used"
    table.context.warn("rows-as-series", f"{message}.")


def _weibull_shape_columns(table: Table) -> list[int]:
    # In "Temp [K]", the K is a unit.
    return table.columns_for("k", table.find(_WEIBULL_SHAPE), table.find("k", unless=r"temp\w*"))


def _weibull_scale_columns(table: Table) -> list[int]:
    """Return the columns of Weibull's A. They are guessed only beside a column of k."""
    if table.columns_for("speed"):
        return []
    if not _weibull_shape_columns(table):
        return table.columns_for("A")
    # In "Temp [°C]", the C is a unit.
    return table.columns_for(
        "A", table.find(_WEIBULL_SCALE, unless="°|deg"), table.find("a", unless="°|deg")
    )


def _rose_from_frequency_table(
    table: Table, request: HeightRequest, frequency_column: int
) -> WindRose:
    """Read a long table or a Weibull table, which may hold several heights."""
    scale_columns = _weibull_scale_columns(table)
    quantity = "A" if scale_columns else "speed"
    columns = scale_columns or speed_columns(table)
    column_by_height = {height_in_header(table.headers[column]): column for column in columns}

    def read_rose(rows: Table, speed_column: int) -> WindRose:
        direction_column = nearest_direction_column(rows, speed_column)
        shape_columns = _weibull_shape_columns(rows)[:1] if scale_columns else []
        used = (direction_column, speed_column, *shape_columns, frequency_column)
        rows.context.record(columns=[rows.headers[column] for column in used])
        reader = _rose_from_weibull_table if scale_columns else _rose_from_long_table
        return reader(rows, direction_column, speed_column, frequency_column)

    has_column_per_height = 1 < len(columns) == len(column_by_height)
    if has_column_per_height and None not in column_by_height:
        rose = rose_from_heights(
            table.context,
            [height for height in column_by_height if height],
            lambda height: read_rose(table, column_by_height[height]),
            request,
        )
        directions = direction_columns(table)
        table.record_columns(quantity, columns)
        table.record_columns("direction", directions)
        table.record_columns("k", _weibull_shape_columns(table))
        return rose
    speed_column = table.single_column(columns, quantity, "Choose with speed_column=.")
    height_columns = table.columns_for("height", table.find(HEIGHT_HEADER))
    if height_columns:
        return _rose_from_rows_by_height(
            table, height_columns[0], lambda rows: read_rose(rows, speed_column), request
        )
    file_height = height_in_header(table.headers[speed_column]) or preamble_height(table)
    if speed_column in table.declared_columns and request.height:
        file_height = None  # The user has declared both the column and its height.
    return with_single_height(read_rose(table, speed_column), file_height, request)


def _rose_from_rows_by_height(
    table: Table, height_column: int, read_rose: Callable[[Table], WindRose], request: HeightRequest
) -> WindRose:
    """Read a table in which a column gives the height of each row."""
    context = table.context
    heights = table.numbers(height_column)
    heights *= unit_factor(context, "height", LENGTH_UNITS, table.headers[height_column]) or 1
    context.mark_lines_unused(line for line, _ in table.rows)

    def rose_at(height: float) -> WindRose:
        rows = [table.rows[index] for index in np.flatnonzero(heights == height)]
        context.mark_lines_used(line for line, _ in rows)
        return read_rose(replace(table, rows=rows))

    return rose_from_heights(context, np.unique(heights).tolist(), rose_at, request)


def _fill_in_calms(table: Table, direction_column: int, speed_column: int) -> None:
    """Give each row whose direction is "calm" the speed 0, and any direction of the table."""
    labels = (
        cell
        for cell in table.cells(direction_column)
        if not is_missing(cell) and not cell.lower().startswith("calm")
    )
    any_direction = next(labels, "0")
    for _, cells in table.rows:
        if cells[direction_column].lower() in ("calm", "calms"):
            cells[direction_column] = any_direction
            cells[speed_column] = "0"


def _rose_from_long_table(
    table: Table, direction_column: int, speed_column: int, frequency_column: int
) -> WindRose:
    """Read rows of direction, speed and frequency. The speeds may be the means of sectors."""
    _fill_in_calms(table, direction_column, speed_column)
    table = table.without_incomplete_rows([direction_column, speed_column])
    empty_lines = [line for line, cells in table.rows if is_missing(cells[frequency_column])]
    if empty_lines:
        table.context.warn(
            "empty-frequencies",
            f"empty frequencies count as 0 (the first is on line {empty_lines[0]}).",
        )
    directions = read_directions(table, direction_column)
    speeds = read_speeds(table, speed_column)
    frequencies = read_frequencies(table, frequency_column)
    has_wind = speeds > 0
    has_one_speed_per_sector = len(np.unique(directions[has_wind])) == has_wind.sum() >= 4
    if has_one_speed_per_sector:
        header = table.headers[speed_column]
        if _weibull_shape_columns(table) or text_matches(header, "mean|avg|average|ave"):
            scale, shape = _weibull_from_means(table, speeds)
            return rose_from_weibull(table.context, directions, frequencies, scale, shape)
        if np.ptp(speeds[has_wind]):
            table.context.warn(
                "one-speed-a-sector",
                "each sector has one speed, at which the wind is taken to blow all the time. If "
                "these are means, name the column 'mean speed', or the energy will be far off.",
            )
    return rose_from_frequencies(table.context, directions, speeds, frequencies)


def _weibull_from_means(table: Table, mean_speeds: Floats) -> tuple[Floats, Floats]:
    """Return Weibull's A and k for each row's mean speed. With no column of k, it is 2."""
    has_wind = mean_speeds > 0
    shape_columns = _weibull_shape_columns(table)
    if shape_columns:
        shape = table.numbers(shape_columns[0], allow_missing=True)
        table.reject_rows(~(shape > 0) & has_wind, shape_columns[0], "is not positive")
    else:
        shape = np.full(len(mean_speeds), RAYLEIGH_SHAPE)
        table.context.warn(
            "assumed-weibull",
            "each sector's mean speed is taken as that of a Weibull distribution with "
            "k = 2. Add a column 'k' if you know it.",
        )
    shape = np.where(has_wind, shape, RAYLEIGH_SHAPE)
    return mean_speeds / np.array([gamma(1 + 1 / k) for k in shape]), shape


def _rose_from_weibull_table(
    table: Table, direction_column: int, scale_column: int, frequency_column: int
) -> WindRose:
    """Read rows of direction, frequency, and Weibull's A and k."""
    shape_columns = _weibull_shape_columns(table)
    height = height_in_header(table.headers[scale_column])
    at_same_height = [
        column for column in shape_columns if height_in_header(table.headers[column]) == height
    ]
    shape_column = table.single_column(at_same_height or shape_columns, "k")
    table = table.without_incomplete_rows([direction_column, scale_column, shape_column])
    scale = read_speeds(table, scale_column)
    shape = table.numbers(shape_column)
    directions = read_directions(table, direction_column)
    frequencies = read_frequencies(table, frequency_column)
    for values, column in ((scale, scale_column), (shape, shape_column)):
        table.reject_rows((values <= 0) & (frequencies > 0), column, "is not positive")
    return rose_from_weibull(table.context, directions, frequencies, scale, shape)
