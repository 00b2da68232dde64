"""The columns of a wind table: their names, their units and their values."""

import re

import numpy as np

from ..._arrays import Floats
from ..text.decoding import note
from ..text.numbers import parse_direction, parse_speed
from ..text.table import Table, find_columns, words

SPEED = r"ws|wsp|wspd|spd|speeds?|windspeeds?|wind ?spd|velocity|vel|^[uv]|ff"
DIRECTION = r"wd|wdir|dir|directions?|winddirections?|winddir|bearing|angle|azimuth|dd"
SURELY_FREQUENCY = r"freq\w*|prob\w*|occurr?ences?|time %|% (of )?time"
FREQUENCY = rf"{SURELY_FREQUENCY}|^[fp]|percent\w*|pct|share|weight|counts?|hours|^%"
TIME = r"time\w*|date\w*|year"
STATISTIC = r"std\w*|sd|dev|sigma|min|max|minimum|maximum|gust|flag|quality"
FASTEST_WIND = 120

_SPEED_UNITS = {
    "km (h|hr|hour)|kmh|kph": 1 / 3.6,
    "mph|mi (h|hr)": 0.44704,
    "kn|kts?|knots?": 1852 / 3600,
    "ft s": 0.3048,
    "0.1 m s": 0.1,
    "m (s|sec)": 1.0,
}
_SECTOR_COUNTS = (4, 8, 12, 16, 18, 24, 36, 72)


def speed_factor(header: str) -> float | None:
    """What turns the unit that a header names into m/s, or ``None`` if it names none."""
    for unit, factor in _SPEED_UNITS.items():
        if find_columns([header], unit):
            return factor
    if re.search(r"[\[(][^\])]*\w/(s|sec|min|h|hr)\b", header, re.IGNORECASE):
        raise ValueError(f"the unit of {header!r} is unknown. Use m/s, km/h, mph, ft/s or knots.")
    return None


def speeds_in(table: Table, column: int, *, gaps: bool = False) -> Floats:
    """Speeds in m/s. If ``gaps`` are allowed, they and loggers' error codes are NaN."""
    speeds = table.numbers(column, parse=parse_speed, gaps=gaps)
    if gaps:
        speeds[(speeds < 0) | (speeds >= 999) | np.isin(speeds, (99.9, 99.99))] = np.nan
    speeds *= speed_factor(table.headers[column]) or 1.0
    table.refuse((speeds < 0) | (speeds > FASTEST_WIND), column, "is not a wind speed")
    return speeds


def directions_in(table: Table, column: int, *, gaps: bool = False) -> Floats:
    """Where the wind comes from, in degrees."""
    directions = table.numbers(column, parse=parse_direction, gaps=gaps)
    if gaps:
        directions[(np.abs(directions) >= 999) | (directions == -99)] = np.nan
    if table.factor(column, {"rad|radians?": 1.0}):
        directions = np.degrees(directions).round(6)
    table.refuse(np.abs(directions) > 361, column, "is not a direction in degrees")
    if column in table.find("to|towards?", unless="north"):
        note(table.path, "its directions are where the wind blows to, and were turned round.")
        return (directions + 180) % 360
    return sectors_in_degrees(table, directions)


def sectors_in_degrees(table: Table, directions: Floats) -> Floats:
    """The directions, unless they are only the numbers of the sectors of a whole circle."""
    numbers = np.unique(directions)
    if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() and len(numbers) in _SECTOR_COUNTS:
        note(table.path, "the sectors are numbered. The first was taken as centred on north.")
        return (directions - numbers[0]) * 360 / len(numbers)
    return directions


def frequencies_in(table: Table, column: int) -> Floats:
    """Frequencies in the file's own unit. An empty cell is 0."""
    values = table.numbers(column, gaps=True)
    table.refuse(values < 0, column, "is a negative frequency")
    is_nan = np.array([cells[column].lower() == "nan" for _, cells in table.rows])
    table.refuse(is_nan, column, "is not a frequency. Leave the cell empty if it means 0")
    return np.nan_to_num(values)


def named_columns(headers: list[str], name: str | None, pattern: str) -> list[int]:
    """The columns that the user has named, or else those that fit ``pattern``."""
    if name is None:
        return find_columns(headers, pattern, unless=STATISTIC)
    exact = [column for column, header in enumerate(headers) if words(header) == words(name)]
    return exact or find_columns(headers, "^" + re.escape(words(name)))


def choose_speed(table: Table, name: str | None, height: float | None) -> int:
    """The one speed column."""
    columns = named_columns(table.headers, name, SPEED)
    if name is None:
        columns = [column for column in columns if column not in table.find(DIRECTION)]
    heights = {column: _height(table.headers[column]) for column in columns}
    if height is not None and any(heights.values()):
        if height not in heights.values():
            raise ValueError(f"no speed column is at height {height:g}: {table.names(columns)}.")
        columns = [column for column in columns if heights[column] == height]
    remedy = "Choose with height= (--height) or speed_column= (--speed-column)"
    return table.only(columns, "wind speed", remedy)


def choose_direction(table: Table, name: str | None, speed: int | None) -> int:
    """The one direction column. Of several vanes, it is the nearest to the speed's height."""
    columns = named_columns(table.headers, name, DIRECTION) or table.find("sectors?")
    height = None if speed is None else _height(table.headers[speed])
    heights = [_height(table.headers[column]) for column in columns]
    if height is not None and len(columns) > 1 and all(heights):
        apart = np.abs(np.array(heights) - height)
        columns = [column for column, gap in zip(columns, apart, strict=True) if gap == apart.min()]
        if apart.min():
            note(table.path, f"directions are from the nearest vane, {table.names(columns)}.")
    return table.only(columns, "direction", "Choose with direction_column= (--direction-column)")


def _height(header: str) -> float | None:
    name = words(header)
    match = re.search(r"([\d.]+) m(?! s)", name) or re.search(r"(?<![\d.])(\d{2,}[\d.]*)", name)
    return float(match[1]) if match else None
