"""The columns of a wind table: their names, their units and their values."""

import re
from contextlib import suppress

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled
from ..text import units
from ..text.headers import find_columns, words
from ..text.numbers import is_missing, parse_direction, parse_speed
from ..text.sources import Reading
from ..text.table import Table
from ..text.units import named_unit, unit_factor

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
    r"|vertical|z wind|availability|turbulence|ti|variance|samples|status"
    r"|m[a-z]{0,2}(std|max|min)"  # As in SPD80MNSTD, where no capital marks the words.
)
FASTEST_WIND = 120

_BLOWING_TO = r"(?<!\d )(?<!° )to(?! \d)|towards?"
_SECTOR_COUNTS = (4, 8, 12, 16, 18, 24, 36, 72)


def speed_unit(table: Table, column: int) -> float:
    """What turns a column into m/s, by its header or else by the lines above the header."""
    header = table.headers[column]
    if (factor := unit_factor(table.read, "speed", units.SPEED, header)) is not None:
        return factor
    legend = re.compile(rf"\W*{re.escape(header)}\s*[=:]", re.IGNORECASE)
    lines = [line for line in table.preamble if legend.match(line)]
    lines = lines or [line for line in table.preamble if find_columns([line], "speeds?|units?")]
    named = sorted({unit for line in lines if (unit := named_unit(line, units.SPEED))})
    if len(named) > 1:
        message = f"the lines above the header name several units. Add one to {header!r}."
        raise Unsettled(message, named, units={"speed": named[0]})
    if (factor := unit_factor(table.read, "speed", units.SPEED, *named, "m/s") or 1.0) != 1:
        table.read.note(
            "unit-from-preamble",
            f"by the lines above the header, a unit of {header!r} is {factor:.3g} m/s.",
        )
    return factor


def speeds_in(table: Table, column: int) -> Floats:
    """Speeds in m/s."""
    speeds = table.numbers(column, parse=parse_speed) * speed_unit(table, column)
    table.refuse((speeds < 0) | (speeds > FASTEST_WIND), column, "is not a wind speed")
    return speeds


def directions_in(table: Table, column: int) -> Floats:
    """Where the wind comes from, in degrees."""
    directions = in_degrees(table, column, table.numbers(column, parse=parse_direction))
    table.refuse(np.abs(directions) > 361, column, "is not a direction in degrees")
    return coming_from(table, column, sectors_in_degrees(table.read, directions))


def in_degrees(table: Table, column: int, directions: Floats) -> Floats:
    """A column's angles in degrees."""
    factor = unit_factor(table.read, "direction", units.ANGLE, table.headers[column]) or 1
    return directions if factor == 1 else (factor * directions).round(6)


def coming_from(table: Table, column: int, directions: Floats) -> Floats:
    """The directions, turned round if their unit or their header says where the wind blows to."""
    given, header = table.read.declared("units", "direction"), table.headers[column]
    blows_to = bool(find_columns([given or header], _BLOWING_TO, unless="from|north"))
    if blows_to and given is None:
        table.read.note(
            "turned-directions",
            "its directions are where the wind blows to, and were turned round.",
        )
    unit = named_unit(given or header, units.ANGLE) or "degrees"
    if blows_to or unit != "degrees":
        table.read.spell_out("units", unit + " to" * blows_to, "direction")
    return (directions + 180) % 360 if blows_to else directions


def sectors_in_degrees(read: Reading, directions: Floats) -> Floats:
    """The directions, unless they are only the numbers of the sectors of a whole circle."""
    numbers = np.unique(directions)
    if read.declared("units", "direction") is not None:
        return directions
    if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() and len(numbers) in _SECTOR_COUNTS:
        read.note(
            "numbered-sectors", "the sectors are numbered. The first was taken as centred on north."
        )
        return (directions - numbers[0]) * 360 / len(numbers)
    return directions


def frequencies_in(table: Table, column: int) -> Floats:
    """Frequencies in the file's own unit. An empty cell is 0."""
    values = table.numbers(column, gaps=True)
    table.refuse(values < 0, column, "is a negative frequency")
    is_nan = np.array([cells[column].lower() == "nan" for _, cells in table.rows])
    table.refuse(is_nan, column, "is not a frequency. Leave the cell empty if it means 0")
    return np.nan_to_num(values)


def speed_columns(headers: list[str]) -> list[int]:
    """The columns whose headers name a mean speed."""
    unless = f"{STATISTIC}|{DIRECTION}|rotor|rpm|sound"
    # Without times, a lone f is a frequency.
    patterns = SPEED, MAYBE_SPEED if find_columns(headers, TIME) else "^[uv]"
    return next(filter(None, (find_columns(headers, each, unless=unless) for each in patterns)), [])


def direction_columns(headers: list[str]) -> list[int]:
    """The same for a direction."""
    patterns = DIRECTION, "sectors?", MAYBE_DIRECTION
    found = (find_columns(headers, pattern, unless=STATISTIC) for pattern in patterns)
    return next(filter(None, found), [])


def anemometers(table: Table) -> list[int]:
    """The declared speed columns, or else those that their headers and their values suggest."""
    guessed = [each for each in speed_columns(table.headers) if each not in table.taken]
    return table.holding("speed", [each for each in guessed if _sample(table, each)], guessed)


def vanes(table: Table) -> list[int]:
    """The same for the directions. Times are none, and neither are the days of a month."""
    is_dated = bool(table.find("^(month|mm|mo|mon)$"))

    def could_be(column: int) -> bool:
        values = _sample(table, column)
        are_days = is_dated and set(values) <= set(range(1, 32))
        return bool(values) and not (are_days and words(table.names[column]) in ("d", "dd"))

    headers = [
        name if at not in table.taken and could_be(at) else ""
        for at, name in enumerate(table.headers)
    ]
    return table.holding(
        "direction", direction_columns(headers), direction_columns(table.headers) * (not is_dated)
    )


def _sample(table: Table, column: int) -> list[float]:
    """The first numbers of a column. A long table's may come later."""
    values = []
    for _, cells in table.rows[:500]:
        with suppress(ValueError):
            values.append(parse_direction(cells[column], table.mark or "."))
    is_blank = table.rest and all(is_missing(cells[column]) for _, cells in table.rows[:500])
    return [np.nan] if is_blank else values


def component_columns(headers: list[str]) -> list[tuple[int, int]]:
    """Pairs of an eastward and a northward column, as ``u100`` and ``v100`` are."""

    def by_height(pattern: str) -> dict[float | None, int]:
        columns = find_columns(headers, pattern, unless=f"{STATISTIC}|{DIRECTION}")
        return {height_in(headers[column]): column for column in reversed(columns)}

    east = by_height(r"u|ua|uwnd|ugrd|eastward|zonal")
    north = by_height(r"v|va|vwnd|vgrd|northward|meridional")
    return [(east[height], north[height]) for height in east if height in north]


def nearest_vane(table: Table, speed: int) -> int:
    """The one direction column. Of several, it is the nearest to the speed's height."""
    found, height = vanes(table), height_in(table.headers[speed])
    apart = np.abs(
        np.array([height_in(table.headers[each]) for each in found], float) - (height or 0)
    )
    if height is not None and (np.isfinite(apart).all() or (apart == 0).any()):
        found = [each for each, gap in zip(found, apart, strict=True) if gap == np.nanmin(apart)]
    return table.only(found, "direction", "Choose with direction_column= (--direction-column).")


def height_in(header: str) -> float | None:
    """The height in metres that a header names, which a channel's number or an interval is not."""
    others = r"\b(ch|channel|sensor|no|id) [\d.]+|[\d.]+ (min\w*|sec\w*|h|hz|s)\b|[\d.]+ (to )?360"
    name = re.sub(rf"{others}|\b0[. ]1 m s", "", words(header))
    match = re.search(r"([\d.]+) (m|ft|feet)(?! s)", name) or re.search(
        r"(?<![\d.])(\d{2,}[\d.]*)()", name
    )
    height = float(match[1]) * (0.3048 if match[2].startswith("f") else 1) if match else 0
    return round(height, 2) if 0 < height < 1000 else None
