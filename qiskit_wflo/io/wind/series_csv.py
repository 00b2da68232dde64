"""Reading a wind time series from the table of a mast, a lidar, a station or a reanalysis."""

import re
from itertools import chain

import numpy as np

from ..._arrays import Bools, Floats
from ..._source import AmbiguousInputError
from ...wind import WindRose
from ..text.context import as_toml, format_list
from ..text.headers import header_words, text_matches
from ..text.long_columns import ColumnCells, read_long_columns
from ..text.numbers import is_number, parse_direction, parse_number, parse_speed
from ..text.table import Table
from ..text.units import LENGTH_UNITS, unit_factor
from .columns import (
    DIRECTION_HEADER,
    SPEED_HEADER,
    TIME_HEADER,
    angles_to_degrees,
    direction_columns,
    find_component_headers,
    find_direction_headers,
    height_in_header,
    nearest_direction_column,
    sector_numbers_to_degrees,
    speed_columns,
    speed_factor,
    to_coming_from,
)
from .heights import HeightRequest, rose_from_heights
from .locations import LocationRequest, rows_at_location
from .series import (
    WindSeries,
    record_turbulence_deviation,
    rose_from_series,
    series_from_components,
    turbulence_by_speed,
)
from .times import detect_time_step

# Matches a column that gives each row's height, such as "Height [m]" or "z".
HEIGHT_HEADER = r"^(height|z|level|altitude)( m)?$"
# Above the header, matches "Hub height" or "sensor_height", or a line that begins with "Height".
_HEIGHT_IN_PREAMBLE = (
    r"(?:hub|measurement|sensor|anemometer|wind)[ _-]?height|^\W*height|\n\W*height"
)
# windPRO begins a line above the header with the height, as in "100,0m - ".
_HEIGHT_AT_LINE_START = re.compile(r"(?m)^(\d+(?:[.,]\d+)?) ?m\b(?!/)")
# Matches "Location", "STATIONS_ID" or "Mast name".
_LOCATION_HEADER = r"^(location|site|stations?|stn|point|mast|turbine)( (id|name|no|number|code))?$"
_COORDINATE_HEADER = r"^(lat|latitude|lon|long|longitude)( deg| °)?$"
_INTENSITY_HEADER = r"ti|turbulence"
_DEVIATION_HEADER = r"std\w*|sd|st ?dev|dev|deviation|sigma"
# Matches "rho", "Air density" or "de [k/m3]".
_DENSITY_HEADER = r"rho|density|de k m 3"
# Matches a logger's fault flag, such as "SampleStatus_90.0m", which is 0 for a good reading.
_FAULT_HEADER = "sample status|disabled|invalid"
_NO_FAULT_SPELLINGS = ("", "0", "0.0", "0,0", "false", "no", "ok")
# In m/s. No ten minutes of wind have been this fast, so a larger value is a logger's error code.
_MAX_MEAN_SPEED = 75
# A column with more distinct heights than this is not taken to list measurement heights.
_MAX_HEIGHTS = 50
_CHOOSE_A_SPEED = "Choose with height= or speed_column=."


def rose_from_series_table(
    table: Table,
    request: HeightRequest,
    location: LocationRequest,
    *,
    prefers_components: bool = False,
) -> WindRose:
    """Build the rose of a table whose rows are the readings of a time series.

    With ``prefers_components``, u and v are read even if the table has a speed and a direction.
    """
    north_by_east = _component_pairs(table, prefers_components)
    columns_by_height = _group_by_height(
        table, list(north_by_east) or speed_columns(table), request
    )
    location_columns = _location_columns(table)
    height_columns = table.columns_for("height", table.find(HEIGHT_HEADER)[:1])
    cells = read_long_columns(table, height_columns, location_columns)
    is_at_location = rows_at_location(
        table, {column: cells[column] for column in location_columns}, location
    )
    _warn_of_unused_density(table)

    def read_rose(row_mask: Bools | None, request: HeightRequest) -> WindRose:
        return _rose_from_rows(table, columns_by_height, north_by_east, row_mask, request)

    if height_columns and list(columns_by_height) == [None]:
        column = height_columns[0]
        heights = cells[column].parse(parse_number, table.decimal)[0]
        heights *= unit_factor(table.context, "height", LENGTH_UNITS, table.headers[column]) or 1
        is_used = True if is_at_location is None else is_at_location
        distinct_heights = np.unique(heights[is_used & (heights > 0)]).tolist()
        if 0 < len(distinct_heights) <= _MAX_HEIGHTS:
            return rose_from_heights(
                table.context,
                distinct_heights,
                lambda height: read_rose(is_used & (heights == height), HeightRequest()),
                request,
            )
    return read_rose(is_at_location, request)


def _rose_from_rows(
    table: Table,
    columns_by_height: dict[float | None, list[int]],
    north_by_east: dict[int, int],
    row_mask: Bools | None,
    request: HeightRequest,
) -> WindRose:
    """Build the rose of the rows in ``row_mask``, or of all the rows if that is ``None``."""
    quantity = "u" if north_by_east else "speed"

    def series_at(heights: list[float | None]) -> list[WindSeries]:
        columns = [
            table.single_column(columns_by_height[height], quantity, _CHOOSE_A_SPEED)
            for height in heights
        ]
        series = _read_series(table, columns, north_by_east)
        if row_mask is None:
            return series
        return [(speeds[row_mask], directions[row_mask]) for speeds, directions in series]

    parsed_rows = list(range(len(table.rows)))
    if row_mask is not None:
        parsed_rows = np.flatnonzero(row_mask[: len(table.rows)]).tolist()
    time_step = detect_time_step(table, parsed_rows)
    return rose_from_series(table.context, list(columns_by_height), series_at, request, time_step)


def _component_pairs(table: Table, prefers_components: bool) -> dict[int, int]:
    """Map each eastward column to its northward one, or return nothing if speeds are to be read."""
    pairs = find_component_headers(table.headers)
    declared_east = table.columns_for("u")
    declared_north = table.columns_for("v")
    if declared_east or declared_north:
        if len(declared_east) != len(declared_north):
            raise ValueError("columns= must name as many columns for v as for u.")
        return dict(zip(declared_east, declared_north, strict=True))
    declared = {*table.columns_for("speed"), *table.columns_for("direction")}
    if not declared:
        if prefers_components or not (direction_columns(table) and speed_columns(table)):
            return dict(pairs)
        return {}
    # The user may have named the two components as the speed and the direction.
    pairs = [pair for pair in pairs if declared <= set(pair)]
    if not pairs or (len(declared) == 1 and find_direction_headers(table.headers)):
        return {}
    table.context.warn(
        "wind-components",
        f"{format_list(table.headers[column] for column in pairs[0])} are taken as the eastward "
        "and northward wind.",
    )
    return dict(pairs)


def _group_by_height(
    table: Table, columns: list[int], request: HeightRequest
) -> dict[float | None, list[int]]:
    """Group speed columns by their height, and refuse columns among which no height can choose."""
    by_height: dict[float | None, list[int]] = {}
    for column in columns:
        by_height.setdefault(height_in_header(table.headers[column]), []).append(column)
    if len(columns) == 1 and columns[0] in table.declared_columns and request.height is not None:
        if list(by_height) not in ([None], [request.height]):
            table.context.warn(
                "overruled-height",
                f"its wind is taken to be at {request.height:g} m, though the header says "
                "otherwise.",
            )
        return {request.height: columns}
    if len(by_height) > 1 and (request.height or (request.hub_height or 0) in by_height):
        by_height.pop(None, None)
    can_choose = by_height and None not in by_height and (request.height or request.hub_height)
    if len(columns) != 1 and not can_choose:
        table.single_column(columns, "speed", _CHOOSE_A_SPEED)  # This raises the error.
    return {preamble_height(table): columns} if None in by_height else by_height


def preamble_height(table: Table) -> float | None:
    """Return the wind's height in metres, if the lines above the header state it."""
    height = table.preamble_number(_HEIGHT_IN_PREAMBLE)
    if height:
        return height
    match = _HEIGHT_AT_LINE_START.search("\n".join(table.preamble))
    return float(match[1].replace(",", ".")) if match else None


def _location_columns(table: Table) -> list[int]:
    """Return the columns that tell locations apart, which a buoy's drifting position does not."""
    coordinate_columns = [
        column
        for column in table.find(_COORDINATE_HEADER)
        if len(set(table.cells(column))) <= max(2, len(table.rows) / 2)
    ]
    return table.find(_LOCATION_HEADER)[:1] or coordinate_columns


def _read_series(
    table: Table, columns: list[int], north_by_east: dict[int, int]
) -> list[WindSeries]:
    """Read one series for each speed column, or for each eastward column if there are components.

    Each of those columns has a partner, which holds its direction or its northward component.
    """
    if north_by_east:
        partners = [north_by_east[column] for column in columns]
    else:
        partners = [nearest_direction_column(table, column) for column in columns]
    reported = dict.fromkeys([*columns, *partners[:1]])
    table.context.record(columns=[table.headers[column] for column in reported])
    table.record_columns("u" if north_by_east else "speed", columns)
    table.record_columns("v" if north_by_east else "direction", partners)
    pairs = list(zip(columns, partners, strict=True))
    fault_columns = [_fault_columns(table, column, partner) for column, partner in pairs]
    turbulence_columns = [] if north_by_east else _turbulence_column(table, columns[0])
    cells = read_long_columns(
        table, [*columns, *partners, *turbulence_columns], list(chain(*fault_columns))
    )
    series = []
    for (column, partner), flag_columns in zip(pairs, fault_columns, strict=True):
        speeds, directions = _parse_pair(
            table, cells, column, partner, are_components=bool(north_by_east)
        )
        for flag_column in flag_columns:
            speeds[_flagged_rows(table, flag_column, cells[flag_column])] = np.nan
        series.append((speeds, directions))
    for column in turbulence_columns:
        _record_turbulence(table, column, cells[column], columns[0], series[0][0])
    return series


def _parse_pair(
    table: Table, cells: dict[int, ColumnCells], column: int, partner: int, *, are_components: bool
) -> WindSeries:
    """Parse the columns of a speed and a direction, or of two components."""
    if are_components:
        return series_from_components(
            _parse_speeds(table, column, cells[column], signed=True),
            _parse_speeds(table, partner, cells[partner], signed=True),
        )
    speeds = _parse_speeds(table, column, cells[column], signed=False)
    directions = _parse_directions(table, partner, cells[partner])
    for column_cells in (cells[column], cells[partner]):
        speeds[column_cells.rows_where(lambda cell: cell.lower() in ("calm", "calms"))] = 0
    return speeds, directions


def _flagged_rows(table: Table, column: int, cells: ColumnCells) -> Bools:
    """Return a mask of the rows that a fault column flags, and warn if there are any."""
    is_flagged = cells.rows_where(lambda cell: cell.lower() not in _NO_FAULT_SPELLINGS)
    if is_flagged.any():
        name = table.names[column]
        table.context.warn(
            "flagged-rows",
            f"{is_flagged.sum():,} rows are flagged by {name!r}, and are left out. To choose the "
            f"rows yourself, declare {as_toml(where={name: ['', 0]})}",
        )
    return is_flagged


def _record_turbulence(
    table: Table, column: int, cells: ColumnCells, speed_column: int, speeds: Floats
) -> None:
    """Record the turbulence intensity by speed, from a column of intensities or deviations."""
    intensities = cells.parse(parse_number, table.decimal)[0]
    if column not in table.columns_for("turbulence", table.find(_INTENSITY_HEADER)):
        # The column holds standard deviations, in the unit of the speed.
        intensities *= speed_factor(table, speed_column) / np.maximum(speeds, 1e-9)
    elif np.median(np.nan_to_num(intensities)) > 1:
        intensities /= 100
    by_speed = turbulence_by_speed(speeds, intensities)
    if by_speed:
        table.context.record(turbulence=by_speed, turbulence_column=table.headers[column])
        record_turbulence_deviation(table.context, speeds, intensities)


def _turbulence_column(table: Table, speed_column: int) -> list[int]:
    """Return a list of at most one column, with a speed's turbulence or standard deviation."""
    declared = table.columns_for("turbulence") or table.columns_for("std")
    if declared:
        return declared[:1]
    other_quantity = rf"{DIRECTION_HEADER}|vertical|z wind|w|temp\w*|press\w*|deg|°"
    about_a_speed = f"{SPEED_HEADER}|m s|^({_DEVIATION_HEADER})$|u"
    candidates = table.find(_INTENSITY_HEADER, unless=other_quantity)
    candidates += [
        column
        for column in table.find(_DEVIATION_HEADER, unless=other_quantity)
        if column == speed_column + 1 or text_matches(table.headers[column], about_a_speed)
    ]
    at_same_height = [
        column
        for column in candidates
        if height_in_header(table.headers[column])
        in (None, height_in_header(table.headers[speed_column]))
    ]
    # Of two anemometers at one height, a logger writes each one's deviation after its mean.
    at_same_height.sort(key=lambda column: (column < speed_column, abs(column - speed_column)))
    return at_same_height[:1]


def _fault_columns(table: Table, speed_column: int, partner: int) -> list[int]:
    """Return the columns in which anything but 0 marks a reading of these two sensors as faulty.

    Any other status column is not applied, and gets a warning if it has a few different values.
    """
    # windPRO writes a sensor's identifier before a bar, and repeats it in its status column.
    sensors = [table.names[column].partition("|")[0] for column in (speed_column, partner)]
    relevant_heights = (None, height_in_header(table.headers[speed_column]))
    status_columns = table.find(
        f"{_FAULT_HEADER}|status|flags?|quality|qc|valid", unless=TIME_HEADER.replace("|valid", "")
    )
    fault_columns = []
    for column in status_columns:
        name = table.names[column]
        values = sorted(set(table.cells(column)))
        if column in table.row_filter.values or height_in_header(name) not in relevant_heights:
            continue
        if text_matches(name, "data status"):
            if header_words(name) == "data status" or any(sensor in name for sensor in sensors):
                fault_columns.append(column)
        elif text_matches(name, _FAULT_HEADER):
            fault_columns.append(column)
        elif 1 < len(values) <= 20:
            table.context.warn(
                "mixed-status",
                f"all its rows are used, though {name!r} has the values {format_list(values)}. "
                f"To keep only some, declare {as_toml(where={name: values[0]})}",
            )
    return fault_columns


def _parse_speeds(table: Table, column: int, cells: ColumnCells, *, signed: bool) -> Floats:
    """Return speeds in m/s, with NaN for error codes. A ``signed`` component may be negative."""
    raw, is_unreadable = cells.parse(parse_speed, table.decimal)
    speeds = raw * speed_factor(table, column)
    is_error_code = (np.abs(raw) >= 999) | np.isin(raw, (99.9, 99.99))
    is_invalid = is_error_code | (np.abs(speeds) > _MAX_MEAN_SPEED)
    if not signed:
        is_invalid |= speeds < 0
    _check_few_invalid(table, column, "speed", raw, is_invalid, cells.text_indices[is_unreadable])
    speeds[is_invalid] = np.nan
    return speeds


def _parse_directions(table: Table, column: int, cells: ColumnCells) -> Floats:
    """Return where the wind comes from in degrees, with NaN for error codes."""
    raw, is_unreadable = cells.parse(parse_direction, table.decimal)
    directions = angles_to_degrees(table, column, raw)
    is_invalid = (np.abs(directions) > 361) | (raw == -99)
    # Directions may run from −180°. If they pass 180° instead, a lone negative value is a code.
    passes_180 = (directions[~is_invalid] > 180).any()
    if passes_180 and len(np.unique(raw[(raw < 0) & ~is_invalid])) == 1:
        is_invalid |= np.isin(raw, (-1, -9))
    _check_few_invalid(
        table, column, "direction", raw, is_invalid, cells.text_indices[is_unreadable]
    )
    directions[is_invalid] = np.nan
    is_valid = np.isfinite(directions)
    if is_valid.any() and np.nanmax(directions) <= 72:
        directions[is_valid] = sector_numbers_to_degrees(table.context, directions[is_valid])
    return to_coming_from(table, column, directions)


def _check_few_invalid(
    table: Table,
    column: int,
    quantity: str,
    values: Floats,
    is_invalid: Bools,
    unreadable_text_indices: np.ndarray,
) -> None:
    """Refuse a column that has many different bad values, as it holds another quantity or unit.

    A logger has only a few error codes, however often it writes them.
    """
    invalid_values = values[is_invalid]
    are_many = len(invalid_values) + len(unreadable_text_indices) > 0.2 * len(values)
    if are_many and len({*np.unique(invalid_values), *unreadable_text_indices}) > 6:
        expected = "a wind speed" if quantity == "speed" else "a direction"
        raise AmbiguousInputError(
            f"much of the column {table.headers[column]!r} is not {expected}. Check its unit, or "
            "choose the columns with speed_column= and direction_column=.",
            table.headers,
            columns={quantity: table.column_key(column)},
        )


def _warn_of_unused_density(table: Table) -> None:
    """Warn of a column of air densities whose mean differs from the standard density."""
    for column in table.find(_DENSITY_HEADER, unless="w|power|std|sd")[:1]:
        densities = np.array(
            [float(cell.replace(",", ".")) for cell in table.cells(column) if _is_density(cell)]
        )
        if len(densities) and abs(densities.mean() / 1.225 - 1) > 0.003:
            table.context.warn(
                "unused-density",
                f"its air density, {table.headers[column]!r}, is not used. To correct the power "
                f"curve for it, give its mean of {densities.mean():.3f} as air_density=.",
            )


def _is_density(cell: str) -> bool:
    return is_number(cell) and cell[:2] in ("0.", "0,", "1.", "1,") and cell[2:].isdigit()
