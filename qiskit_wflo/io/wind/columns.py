"""The columns of a wind table: their names, their units and their values."""

import re
from collections.abc import Callable

import numpy as np

from ..._arrays import Floats
from ..text.numbers import parse_direction, parse_speed
from ..text.sources import note
from ..text.table import Table, find_columns, words

SPEED = r"ws|wsp|wspd|spd|speeds?|windspeeds?|wind ?spd|velocity|vel|ff|anem\w*|sknt|sped"
DIRECTION = r"wd|wdir|dir|directions?|winddirections?|winddir|bearing|angle|azimuth|dd|vane|drct"
# Single letters, which count only where no column has a better name.
MAYBE_SPEED, MAYBE_DIRECTION = r"^[uv]|^[fm]( m s)?$", r"^d( deg| °)?$"
ANY_SPEED = f"{SPEED}|^[uv]"
SURELY_FREQUENCY = r"freq\w*|prob\w*|occurr?ences?|time %|% (of )?time"
FREQUENCY = rf"{SURELY_FREQUENCY}|^[fp]|percent\w*|pct|share|weight|counts?|hours|^%"
TIME = r"time\w*|date\w*|year|yyyy\w*|yy|datum|zeit\w*|utc|valid"
STATISTIC = (
    r"std\w*|sd|dev|deviation|sigma|(?<!\d )min|max|minimum|maximum|gusts?|flag|quality|dispersion"
    r"|vertical|z wind|availability|turbulence|ti|variance|samples"
    r"|m[a-z]{0,2}(std|max|min)"  # As in SPD80MNSTD, where no capital marks the words.
)
FASTEST_WIND = 120

_SPEED_UNITS = {
    "km (h|hr|hour)|kmh|kph": 1 / 3.6,
    "mph|mi (h|hr)": 0.44704,
    "kn|kts?|knots?": 1852 / 3600,
    "ft s": 0.3048,
    r"0\.1 m s|0 1 m s|tenths of m s": 0.1,
    "m (s|sec)": 1.0,
}
_BLOWING_TO = r"(?<!\d )(?<!° )to(?! \d)|towards?"
_SECTOR_COUNTS = (4, 8, 12, 16, 18, 24, 36, 72)


def _named_unit(text: str) -> float | None:
    return next((value for unit, value in _SPEED_UNITS.items() if find_columns([text], unit)), None)


def speed_factor(header: str) -> float | None:
    """What turns the unit that a header names into m/s, or ``None`` if it names none."""
    if (factor := _named_unit(header)) is not None:
        return factor
    if re.search(r"[\[(][^\])]*\w/(s|sec|min|h|hr)\b", header, re.IGNORECASE):
        raise ValueError(f"the unit of {header!r} is unknown. Use m/s, km/h, mph, ft/s or knots.")
    return None


def speed_unit(table: Table, column: int) -> float:
    """What turns a column into m/s, by its header or else by the lines above the header."""
    header = table.headers[column]
    if (factor := speed_factor(header)) is not None:
        return factor
    legend = re.compile(rf"\W*{re.escape(header)}\s*[=:]", re.IGNORECASE)
    lines = [line for line in table.preamble if legend.match(line)]
    lines = lines or [line for line in table.preamble if find_columns([line], "speeds?|units?")]
    factors = {_named_unit(line) for line in lines} - {None}
    if len(factors) > 1:
        raise ValueError(f"the lines above the header name several units. Add one to {header!r}.")
    if (factor := factors.pop() if factors else 1.0) != 1:
        note(f"by the lines above the header, a unit of {header!r} is {factor:.3g} m/s.")
    return factor or 1.0


def speeds_in(table: Table, column: int) -> Floats:
    """Speeds in m/s."""
    speeds = table.numbers(column, parse=parse_speed) * speed_unit(table, column)
    table.refuse((speeds < 0) | (speeds > FASTEST_WIND), column, "is not a wind speed")
    return speeds


def directions_in(table: Table, column: int) -> Floats:
    """Where the wind comes from, in degrees."""
    directions = in_degrees(table, column, table.numbers(column, parse=parse_direction))
    table.refuse(np.abs(directions) > 361, column, "is not a direction in degrees")
    return coming_from(table, column, sectors_in_degrees(directions))


def in_degrees(table: Table, column: int, directions: Floats) -> Floats:
    """A column's angles in degrees."""
    is_radians = table.factor(column, {"rad|radians?": 1.0})
    return np.degrees(directions).round(6) if is_radians else directions


def coming_from(table: Table, column: int, directions: Floats) -> Floats:
    """The directions, turned round if their header says where the wind blows to."""
    if find_columns([table.headers[column]], _BLOWING_TO, unless="from|north"):
        note("its directions are where the wind blows to, and were turned round.")
        return (directions + 180) % 360
    return directions


def sectors_in_degrees(directions: Floats) -> Floats:
    """The directions, unless they are only the numbers of the sectors of a whole circle."""
    numbers = np.unique(directions)
    if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() and len(numbers) in _SECTOR_COUNTS:
        note("the sectors are numbered. The first was taken as centred on north.")
        return (directions - numbers[0]) * 360 / len(numbers)
    return directions


def frequencies_in(table: Table, column: int) -> Floats:
    """Frequencies in the file's own unit. An empty cell is 0."""
    values = table.numbers(column, gaps=True)
    table.refuse(values < 0, column, "is a negative frequency")
    is_nan = np.array([cells[column].lower() == "nan" for _, cells in table.rows])
    table.refuse(is_nan, column, "is not a frequency. Leave the cell empty if it means 0")
    return np.nan_to_num(values)


def named_columns(headers: list[str], name: str) -> list[int]:
    """The columns that a user's name for one fits best."""
    fits: tuple[Callable[[str], bool], ...] = (
        lambda header: header == name,
        lambda header: header.casefold() == name.strip().casefold(),
        lambda header: words(header) == words(name),
        lambda header: f"{words(header)} ".startswith(f"{words(name)} "),
    )
    found = ([column for column, header in enumerate(headers) if fit(header)] for fit in fits)
    return next(filter(None, found), [])


def speed_columns(headers: list[str], name: str | None) -> list[int]:
    """The column that the user has named, or else those that hold a mean speed."""
    if name is not None:
        return named_columns(headers, name)
    unless = f"{STATISTIC}|{DIRECTION}|rotor|rpm|sound"
    # Without times, a lone f is a frequency.
    patterns = SPEED, MAYBE_SPEED if find_columns(headers, TIME) else "^[uv]"
    return next(filter(None, (find_columns(headers, each, unless=unless) for each in patterns)), [])


def direction_columns(headers: list[str], name: str | None) -> list[int]:
    """The same for a direction."""
    if name is not None:
        return named_columns(headers, name)
    patterns = DIRECTION, "sectors?", MAYBE_DIRECTION
    found = (find_columns(headers, pattern, unless=STATISTIC) for pattern in patterns)
    return next(filter(None, found), [])


def component_columns(headers: list[str]) -> list[tuple[int, int]]:
    """Pairs of an eastward and a northward column, as ``u100`` and ``v100`` are."""

    def by_height(pattern: str) -> dict[float | None, int]:
        columns = find_columns(headers, pattern, unless=f"{STATISTIC}|{DIRECTION}")
        return {height_in(headers[column]): column for column in reversed(columns)}

    east = by_height(r"u|ua|uwnd|ugrd|eastward|zonal")
    north = by_height(r"v|va|vwnd|vgrd|northward|meridional")
    return [(east[height], north[height]) for height in east if height in north]


def nearest_vane(table: Table, vanes: list[int], speed: int | None) -> int:
    """The one direction column. Of several, it is the nearest to the speed's height."""
    height = None if speed is None else height_in(table.headers[speed])
    heights = [height_in(table.headers[column]) for column in vanes]
    if height is not None and len(vanes) > 1 and all(heights):
        apart = np.abs(np.array(heights) - height)
        vanes = [column for column, gap in zip(vanes, apart, strict=True) if gap == apart.min()]
    return table.only(vanes, "direction", "Choose with direction_column= (--direction-column)")


def height_in(header: str) -> float | None:
    """The height that a header names, which a channel's number or an interval is not."""
    others = r"\b(ch|channel|sensor|no|id) [\d.]+|[\d.]+ (min\w*|sec\w*|h|hz|s)\b|[\d.]+ (to )?360"
    name = re.sub(rf"{others}|\b0[. ]1 m s", "", words(header))
    match = re.search(r"([\d.]+) m(?! s)", name) or re.search(r"(?<![\d.])(\d{2,}[\d.]*)", name)
    return float(match[1]) if match and 0 < float(match[1]) < 1000 else None
