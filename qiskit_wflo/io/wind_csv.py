"""Wind in a CSV file: a frequency table, long or wide, a Weibull for each sector, or a series."""

import re
from pathlib import Path

import numpy as np

from .._arrays import Floats
from ..wind import WindRose
from ..wind.rose import merged_rose
from .frequencies import is_whole, normalized, without_repeated_north
from .numbers import compass_degrees, is_number, is_range, parse_direction, parse_speed
from .table import Table, find_columns, read_table, words
from .text import note

SPEED = r"ws|wsp|wspd|spd|speeds?|windspeeds?|wind ?spd|velocity|vel|^[uv]|ff"
SPEED_UNITS = {"km h|kmh|kph": 1 / 3.6, "mph": 0.44704, "kn|kts?|knots?": 1852 / 3600}
_DIRECTION = r"wd|wdir|dir|directions?|winddirections?|winddir|bearing|angle|azimuth|dd"
_FREQUENCY = r"freq\w*|prob\w*|^[fp]|percent\w*|pct|share|weight|occurr?ences?|counts?|hours|^%"
_SCALE, _SHAPE = r"^(weibull ?)?(a|c|scale)|weibull a", r"^(weibull ?)?(k|shape)|weibull k"
_TIME = r"time\w*|date\w*|year"
_STATISTIC = r"std\w*|sd|dev|sigma|min|max|minimum|maximum|gust|flag|quality"
_ALSO_LOGGED = r"ti|turbulence\w*|rho|density|temp\w*|pressure|record|index|id"
_FASTEST_WIND = 120
_ERROR_CODES = 999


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
        directions = _named(cells, direction_column, f"{_DIRECTION}|sectors?")
        others = _named(cells, speed_column, f"{SPEED}|{_SCALE}")
        return bool(directions and len({*directions, *others}) > 1) or _is_wide(cells)

    expected = "a wind direction and a wind speed"
    if speed_column or direction_column:
        expected += f" (asked for: {', '.join(filter(None, (speed_column, direction_column)))})"
    table = read_table(path, is_header, expected, decimal=decimal)
    if _is_wide(table.headers) and not speed_column:
        return _wide_table(table)
    frequencies = table.find(_FREQUENCY, unless=f"{_STATISTIC}|hpa|mbar|kpa|pa")
    if table.find(_SCALE, unless="°|deg") and table.find(_SHAPE) and frequencies:
        return _weibull_table(table, _direction_column(table, direction_column, None))
    speed = _speed_column(table, speed_column, height)
    direction = _direction_column(table, direction_column, _height(table.headers[speed]))
    frequencies = [column for column in frequencies if column not in (speed, direction)]
    times = [column for column in table.find(_TIME) if column not in frequencies]
    if frequencies and not times:
        return _long_table(table, direction, speed, table.only(frequencies, "frequency"))
    if not times and find_columns(table.headers, _FREQUENCY, unless="hpa|mbar|kpa|pa"):
        raise ValueError("the frequency column is empty.")
    known = {*table.find(f"{SPEED}|{_DIRECTION}|{_ALSO_LOGGED}"), speed, direction}
    unknown = [column for column in table.find(r"\S+") if column not in known]
    if unknown and not times:
        raise ValueError(
            f"it is unclear whether {table.names(unknown)} holds frequencies. Name such a column "
            "'frequency', or give a time series a 'time' column."
        )
    if not times:
        note(path, "it has no frequency column, so each row counts as one reading of a series.")
    return _series(table, direction, speed)


def _long_table(table: Table, direction: int, speed: int, frequency: int) -> WindRose:
    speeds = _speeds(table, speed, gaps=False)
    return _rose(table.path, _directions(table, direction), speeds, _frequencies(table, frequency))


def _weibull_table(table: Table, direction: int) -> WindRose:
    scale_column = table.only(table.find(_SCALE), "Weibull A")
    shape_column = table.only(table.find(_SHAPE), "Weibull k")
    scale, shape = _speeds(table, scale_column, gaps=False), table.numbers(shape_column)
    frequencies = _frequencies(table, table.only(table.find(_FREQUENCY), "frequency"))
    directions = _directions(table, direction)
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


def _wide_table(table: Table) -> WindRose:
    """A row for each direction and a column for each speed, or the other way round."""
    columns = [column for column, name in enumerate(table.headers) if column and _bin_label(name)]
    labels = [_bin_label(table.headers[column]) for column in columns]
    cells = np.column_stack([_frequencies(table, column) for column in columns])
    named = [column for column in table.find(f"{_DIRECTION}|{SPEED}") if column not in columns]
    side = named[0] if named else 0
    known = {side, *columns, *table.find(f"{_FREQUENCY}|sectors?|totals?|sum|all|mean|average")}
    for column, name in enumerate(table.headers):
        if column not in known and any(cells[column] for _, cells in table.rows):
            raise ValueError(
                f"the header {name!r} of column {column + 1} is no speed or direction."
            )
    across = np.array([parse_direction(label, table.mark or ".") for label in labels])
    if across.max() > _FASTEST_WIND:
        directions, speeds = np.meshgrid(across, _speeds(table, side, gaps=False))
    else:
        units = (table.factor(column, SPEED_UNITS) for column in (columns[0], side))
        speeds, directions = np.meshgrid(
            across * next(filter(None, units), 1.0), _directions(table, side)
        )
        by_sector = [column for column in table.find(_FREQUENCY) if column not in (side, *columns)]
        if by_sector and all(is_whole(total, 0.02) for total in cells.sum(axis=1) if total):
            cells *= _frequencies(table, by_sector[0])[:, None] / cells.sum(axis=1).max()
    return _rose(table.path, directions.ravel(), speeds.ravel(), cells.ravel())


def _series(table: Table, direction: int, speed: int) -> WindRose:
    speeds, directions = _speeds(table, speed, gaps=True), _directions(table, direction, gaps=True)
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


def _rose(path: Path, directions: Floats, speeds: Floats, frequencies: Floats) -> WindRose:
    keep = without_repeated_north(path, directions, speeds, frequencies)
    return merged_rose(directions[keep], speeds[keep], normalized(path, frequencies[keep]))


def _frequencies(table: Table, column: int) -> Floats:
    values = table.numbers(column, gaps=True)
    table.refuse(values < 0, column, "is a negative frequency")
    is_nan = np.array([cells[column].lower() == "nan" for _, cells in table.rows])
    table.refuse(is_nan, column, "is not a frequency. Leave the cell empty if it means 0")
    if np.isnan(values).any() and not _is_wide(table.headers):
        line = table.rows[int(np.argmax(np.isnan(values)))][0]
        note(table.path, f"empty frequencies count as 0 (the first is on line {line}).")
    return np.nan_to_num(values)


def _speeds(table: Table, column: int, *, gaps: bool) -> Floats:
    speeds = table.numbers(column, parse=parse_speed, gaps=gaps)
    if gaps:
        speeds[(speeds < 0) | (speeds >= _ERROR_CODES)] = np.nan
    speeds *= table.factor(column, SPEED_UNITS) or 1.0
    table.refuse((speeds < 0) | (speeds > _FASTEST_WIND), column, "is not a wind speed")
    return speeds


def _directions(table: Table, column: int, *, gaps: bool = False) -> Floats:
    directions = table.numbers(column, parse=parse_direction, gaps=gaps)
    if gaps:
        directions[(np.abs(directions) >= _ERROR_CODES) | (directions == -99)] = np.nan
    if table.factor(column, {"rad|radians?": 1.0}):
        directions = np.degrees(directions).round(6)
    table.refuse(np.abs(directions) > 361, column, "is not a direction in degrees")
    numbers = np.unique(directions)
    counts_up = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() and 3 < len(numbers) <= 72
    if counts_up and column in table.find("sectors?"):
        note(table.path, "the sectors are numbered. The first was taken as centred on north.")
        return (directions - numbers[0]) * 360 / len(numbers)
    return directions


def _named(headers: list[str], name: str | None, pattern: str) -> list[int]:
    if name is None:
        return find_columns(headers, pattern, unless=_STATISTIC)
    exact = [column for column, header in enumerate(headers) if words(header) == words(name)]
    return exact or find_columns(headers, "^" + re.escape(words(name)))


def _speed_column(table: Table, name: str | None, height: float | None) -> int:
    columns = _named(table.headers, name, SPEED)
    if name is None:
        columns = [column for column in columns if column not in table.find(_DIRECTION)]
    heights = {column: _height(table.headers[column]) for column in columns}
    if height is not None and any(heights.values()):
        if height not in heights.values():
            raise ValueError(f"no speed column is at height {height:g}: {table.names(columns)}.")
        columns = [column for column in columns if heights[column] == height]
    remedy = "Choose with height= (--height) or speed_column= (--speed-column)"
    return table.only(columns, "wind speed", remedy)


def _direction_column(table: Table, name: str | None, height: float | None) -> int:
    columns = _named(table.headers, name, _DIRECTION) or table.find("sectors?")
    heights = [_height(table.headers[column]) for column in columns]
    if height is not None and len(columns) > 1 and all(heights):
        apart = np.abs(np.array(heights) - height)
        columns = [column for column, gap in zip(columns, apart, strict=True) if gap == apart.min()]
        if apart.min():
            note(table.path, f"directions are from the nearest vane, {table.names(columns)}.")
    return table.only(columns, "direction", "Choose with direction_column= (--direction-column)")


def _height(header: str) -> float | None:
    name = words(header)
    match = re.search(r"([\d.]+) m(?! s\b)", name) or re.search(r"(\d{2,}[\d.]*)", name)
    return float(match[1]) if match else None


def _bin_label(header: str) -> str:
    """The speed or direction that a wide table's header stands for, or an empty string."""
    if compass_degrees(header) is not None:
        return header
    label = re.sub(r"(?i)[\[(]?\s*(m/s|km/h|mph|knots?|kts?|%)\s*[\])]?", "", header)
    label = re.sub(r"(?i)^(ws|v|speed)?[\s_=]*[<>]?=?|\+$", "", label.strip()).strip()
    return label if is_number(label) or is_range(label) else ""


def _is_wide(headers: list[str]) -> bool:
    labels = [header for header in headers[1:] if _bin_label(header)]
    if len(labels) < 2 or _bin_label(headers[0]) or find_columns(headers, _TIME):
        return False
    # Columns such as ws_40 and ws_80 are a mast's heights, and not bins of speed.
    if all(re.fullmatch(r"(?i)(ws|v|speed)[\s_]*[1-9]\d+", label) for label in labels):
        return False
    corner = not headers[0].strip("# ") or find_columns(
        headers[:1], f"{_DIRECTION}|sectors?|{SPEED}"
    )
    return bool(corner) and len(labels) >= len(headers) / 2
