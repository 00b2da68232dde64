"""Finding the columns of a wind table, and reading their values in m/s and degrees.

The patterns match the words of a header, as ``find_columns`` describes.
"""

import re
from contextlib import suppress

import numpy as np

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from ..text.context import ReadContext
from ..text.headers import find_columns, header_words, text_matches
from ..text.numbers import is_missing, parse_direction, parse_speed
from ..text.table import Table
from ..text.units import ANGLE_UNITS, SPEED_UNITS, find_unit, unit_factor

# Matches "WS_80m", "WindSpeed", "Anemometer 1", and weather services' codes such as "FF" or "sknt".
SPEED_HEADER = r"ws|wsp|wspd|spd|speeds?|windspeeds?|wind ?spd|velocity|vel|ff|anem\w*|sknt|sped"
# Matches "WD_78m", "Wind direction", "Vane", and weather services' codes such as "DD" or "drct".
DIRECTION_HEADER = (
    r"wd|wdir|dir|directions?|winddirections?|winddir|bearing|angle|azimuth|dd|vane|drct"
)
# Single letters, as in "V80", "F [m/s]" or "D (deg)", count only if no column has a better name.
_SPEED_LETTER = r"^[uv]|^[fm]( m s)?$"
_DIRECTION_LETTER = r"^d( deg| °)?$"
# Also matches a header that begins with the word "u" or "v", as in "v [m/s]".
LOOSE_SPEED_HEADER = f"{SPEED_HEADER}|^[uv]"
# Matches "Frequency", "Probability", "Occurrences" or "% of time".
STRICT_FREQUENCY_HEADER = r"freq\w*|prob\w*|occurr?ences?|time %|% (of )?time"
# Also matches "f", "Percent", "Count" or "Hours", which mean other things in a time series.
FREQUENCY_HEADER = rf"{STRICT_FREQUENCY_HEADER}|^[fp]|percent\w*|pct|share|weight|counts?|hours|^%"
# Matches "Timestamp", "Date", "YYYYMMDD", "MESS_DATUM" or "valid".
TIME_HEADER = r"time\w*|date\w*|year|yyyy\w*|yy|datum|zeit\w*|utc|valid"
# Matches a statistic other than the mean, as in "WS_Std", "Max gust" or "Vertical speed". The "min"
# of "10 min" is a duration, and does not match.
STATISTIC_HEADER = (
    r"std\w*|sd|dev|deviation|sigma|(?<!\d )min|max|minimum|maximum|gusts?|flag|quality|dispersion"
    r"|vertical|z wind|availability|turbulence|ti|variance|samples|status"
    r"|m[a-z]{0,2}(std|max|min)"  # As in SPD80MNSTD, where no change of case marks the words.
)
# In m/s. A larger value is not a wind speed.
MAX_WIND_SPEED = 120

# Matches "Direction to" or "blowing towards", but not the range in "0 to 360".
_BLOWING_TO = r"(?<!\d )(?<!° )to(?! \d)|towards?"
_USUAL_SECTOR_COUNTS = (4, 8, 12, 16, 18, 24, 36, 72)
# Matches the numbers in a header that are not heights: "Ch 12", "10 min", "0-360" or "0.1 m/s".
_NOT_A_HEIGHT = re.compile(
    r"\b(ch|channel|sensor|no|id) [\d.]+|[\d.]+ (min\w*|sec\w*|h|hz|s)\b|[\d.]+ (to )?360"
    r"|\b0[. ]1 m s"
)
# Matches "80 m" or "262 ft", but not "10 m/s".
_HEIGHT_WITH_UNIT = re.compile(r"([\d.]+) (m|ft|feet)(?! s)")
# Matches a number of two or more digits, as in "u100". Its unit is captured as empty.
_HEIGHT_WITHOUT_UNIT = re.compile(r"(?<![\d.])(\d{2,}[\d.]*)()")
# A column's plausibility is judged by this many first rows.
_SAMPLE_ROWS = 500


def speed_factor(table: Table, column: int) -> float:
    """Return the factor that converts a column to m/s, by its header or the lines above it."""
    header = table.headers[column]
    factor = unit_factor(table.context, "speed", SPEED_UNITS, header)
    if factor is not None:
        return factor
    # A legend is a line such as "# FF = mean wind speed (in 0.1 m/s)".
    legend = re.compile(rf"\W*{re.escape(header)}\s*[=:]", re.IGNORECASE)
    lines = [line for line in table.preamble if legend.match(line)]
    lines = lines or [line for line in table.preamble if text_matches(line, "speeds?|units?")]
    units = sorted({unit for line in lines if (unit := find_unit(line, SPEED_UNITS))})
    if len(units) > 1:
        message = f"the lines above the header name several units. Add one to {header!r}."
        raise AmbiguousInputError(message, units, units={"speed": units[0]})
    factor = unit_factor(table.context, "speed", SPEED_UNITS, *units, "m/s") or 1.0
    if factor != 1:
        table.context.warn(
            "unit-from-preamble",
            f"according to the lines above the header, {header!r} is in units of {factor:.3g} m/s.",
        )
    return factor


def read_speeds(table: Table, column: int) -> Floats:
    """Return a column of wind speeds in m/s."""
    speeds = table.numbers(column, parser=parse_speed) * speed_factor(table, column)
    table.reject_rows((speeds < 0) | (speeds > MAX_WIND_SPEED), column, "is not a wind speed")
    return speeds


def read_directions(table: Table, column: int) -> Floats:
    """Return a column of directions as where the wind comes from, in degrees."""
    directions = angles_to_degrees(table, column, table.numbers(column, parser=parse_direction))
    table.reject_rows(np.abs(directions) > 361, column, "is not a direction in degrees")
    return to_coming_from(table, column, sector_numbers_to_degrees(table.context, directions))


def angles_to_degrees(table: Table, column: int, angles: Floats) -> Floats:
    """Convert angles from the unit of their column to degrees."""
    factor = unit_factor(table.context, "direction", ANGLE_UNITS, table.headers[column]) or 1
    return angles if factor == 1 else (factor * angles).round(6)


def to_coming_from(table: Table, column: int, directions: Floats) -> Floats:
    """Reverse the directions if their unit or header says that they are where the wind blows to."""
    declared_unit = table.context.declared("units", "direction")
    description = declared_unit or table.headers[column]
    blows_to = text_matches(description, _BLOWING_TO, unless="from|north")
    if blows_to and declared_unit is None:
        table.context.warn(
            "turned-directions",
            "its directions are where the wind blows to, so they were reversed.",
        )
    unit = find_unit(description, ANGLE_UNITS) or "degrees"
    if blows_to:
        table.context.record_guess("units", f"{unit} to", "direction")
        return (directions + 180) % 360
    if unit != "degrees":
        table.context.record_guess("units", unit, "direction")
    return directions


def sector_numbers_to_degrees(context: ReadContext, directions: Floats) -> Floats:
    """Convert directions that only number the sectors, as 1 to 12 do. Others are unchanged."""
    if context.declared("units", "direction") is not None:
        return directions
    distinct = np.unique(directions)
    are_consecutive = distinct[0] in (0, 1) and (np.diff(distinct) == 1).all()
    if are_consecutive and len(distinct) in _USUAL_SECTOR_COUNTS:
        context.warn(
            "numbered-sectors", "the sectors are numbered. The first was taken as centred on north."
        )
        return (directions - distinct[0]) * 360 / len(distinct)
    return directions


def read_frequencies(table: Table, column: int) -> Floats:
    """Return a column of frequencies in the file's own unit. An empty cell is 0."""
    values = table.numbers(column, allow_missing=True)
    table.reject_rows(values < 0, column, "is a negative frequency")
    is_nan = np.array([cell.lower() == "nan" for cell in table.cells(column)])
    table.reject_rows(is_nan, column, "is not a frequency. Leave the cell empty if it means 0")
    return np.nan_to_num(values)


def find_speed_headers(headers: list[str]) -> list[int]:
    """Return the indices of the headers that name a mean wind speed."""
    unless = f"{STATISTIC_HEADER}|{DIRECTION_HEADER}|rotor|rpm|sound"
    # In a table without times, a lone "f" is a frequency.
    letter = _SPEED_LETTER if find_columns(headers, TIME_HEADER) else "^[uv]"
    by_name = find_columns(headers, SPEED_HEADER, unless=unless)
    return by_name or find_columns(headers, letter, unless=unless)


def find_direction_headers(headers: list[str]) -> list[int]:
    """Return the indices of the headers that name a mean wind direction."""
    for pattern in (DIRECTION_HEADER, "sectors?", _DIRECTION_LETTER):
        columns = find_columns(headers, pattern, unless=STATISTIC_HEADER)
        if columns:
            return columns
    return []


def speed_columns(table: Table) -> list[int]:
    """Return the declared speed columns, or else those that the headers and values suggest."""
    by_header = [
        column
        for column in find_speed_headers(table.headers)
        if column not in table.declared_columns
    ]
    with_values = [column for column in by_header if _sample_values(table, column)]
    return table.columns_for("speed", with_values, by_header)


def direction_columns(table: Table) -> list[int]:
    """Return the declared direction columns, or else those that the headers and values suggest.

    A column "DD" beside a column of months may hold the day of the month, and is then left out.
    """
    has_months = bool(table.find("^(month|mm|mo|mon)$"))

    def could_be_direction(column: int) -> bool:
        values = _sample_values(table, column)
        could_be_days = has_months and set(values) <= set(range(1, 32))
        return bool(values) and not (
            could_be_days and header_words(table.names[column]) in ("d", "dd")
        )

    plausible_headers = [
        header if column not in table.declared_columns and could_be_direction(column) else ""
        for column, header in enumerate(table.headers)
    ]
    by_header_alone = [] if has_months else find_direction_headers(table.headers)
    return table.columns_for(
        "direction", find_direction_headers(plausible_headers), by_header_alone
    )


def _sample_values(table: Table, column: int) -> list[float]:
    """Return a column's first numbers, or one NaN if its values may come in unparsed lines."""
    cells = [row[column] for _, row in table.rows[:_SAMPLE_ROWS]]
    if table.unparsed and all(map(is_missing, cells)):
        return [np.nan]
    values = []
    for cell in cells:
        with suppress(ValueError):
            values.append(parse_direction(cell, table.decimal or "."))
    return values


def find_component_headers(headers: list[str]) -> list[tuple[int, int]]:
    """Return the eastward and the northward column for each height, such as u100 and v100."""

    def first_by_height(pattern: str) -> dict[float | None, int]:
        columns = find_columns(headers, pattern, unless=f"{STATISTIC_HEADER}|{DIRECTION_HEADER}")
        return {height_in_header(headers[column]): column for column in reversed(columns)}

    east = first_by_height(r"u|ua|uwnd|ugrd|eastward|zonal")
    north = first_by_height(r"v|va|vwnd|vgrd|northward|meridional")
    return [(east[height], north[height]) for height in east if height in north]


def nearest_direction_column(table: Table, speed_column: int) -> int:
    """Return the direction column whose height is nearest to that of a speed column."""
    columns = direction_columns(table)
    speed_height = height_in_header(table.headers[speed_column])
    if speed_height is not None:
        heights = np.array([height_in_header(table.headers[column]) for column in columns], float)
        gaps = np.abs(heights - speed_height)
        # A vane of unknown height could be the nearest, unless another is at the very height.
        if np.isfinite(gaps).all() or (gaps == 0).any():
            columns = [
                column for column, gap in zip(columns, gaps, strict=True) if gap == np.nanmin(gaps)
            ]
    return table.single_column(columns, "direction", "Choose with direction_column=.")


def height_in_header(header: str) -> float | None:
    """Return the height in metres that a header names, as ``WS_80m`` does, or ``None``."""
    words = _NOT_A_HEIGHT.sub("", header_words(header))
    match = _HEIGHT_WITH_UNIT.search(words) or _HEIGHT_WITHOUT_UNIT.search(words)
    if match is None:
        return None
    height = float(match[1]) * (0.3048 if match[2].startswith("f") else 1)
    return round(height, 2) if 0 < height < 1000 else None
