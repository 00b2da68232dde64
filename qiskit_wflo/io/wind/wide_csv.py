"""Reading a wide wind table: a row for each direction and a column for each speed, or the reverse.

A bin column is one whose header is a speed or a direction. The label column holds the other of the
two quantities for each row.
"""

import re
from dataclasses import replace

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ..text.context import ReadContext
from ..text.headers import find_columns, text_matches
from ..text.numbers import compass_degrees, is_number, is_range, parse_direction
from ..text.rows import Row
from ..text.table import Table
from ..text.units import SPEED_UNITS, unit_factor
from .columns import (
    DIRECTION_HEADER,
    FREQUENCY_HEADER,
    LOOSE_SPEED_HEADER,
    MAX_WIND_SPEED,
    TIME_HEADER,
    read_directions,
    read_frequencies,
    read_speeds,
    sector_numbers_to_degrees,
)
from .frequencies import is_usual_total, rose_from_frequencies

# Matches "ws_40" or "V80", which name the heights of a mast rather than bins of speed.
_SPEED_AT_HEIGHT = re.compile(r"(?i)(ws|v|speed)[\s_]*[1-9]\d+")
# Matches the unit in "4-6 m/s", "8 [kts]" or "270 (%)".
_BIN_UNIT = re.compile(r"(?i)[\[(]?\s*(m/s|km/h|mph|knots?|kts?|%)\s*[\])]?")
# Matches what surrounds the number in "ws=8", "v <= 4", ">25" or "25+".
_BIN_DECORATION = re.compile(r"(?i)^(ws|v|speed)?[\s_=]*[<>]?=?|\+$")


def is_wide_header(headers: list[str]) -> bool:
    """Return whether a header row is a corner cell followed by speeds or directions."""
    bin_headers = [header for header in headers[1:] if _bin_label(header)]
    if len(bin_headers) < 2 or _bin_label(headers[0]) or find_columns(headers, TIME_HEADER):
        return False
    if all(map(_SPEED_AT_HEIGHT.fullmatch, bin_headers)):
        return False
    corner = headers[0]
    is_corner_named = text_matches(corner, f"{DIRECTION_HEADER}|sectors?|{LOOSE_SPEED_HEADER}")
    return (is_corner_named or not corner.strip("# ")) and len(bin_headers) >= len(headers) / 2


def rose_from_wide_table(table: Table) -> WindRose:
    """Read a table whose header satisfies :func:`is_wide_header`."""
    bin_columns = [
        column for column, header in enumerate(table.headers) if column and _bin_label(header)
    ]
    label_column = _find_label_column(table, bin_columns)
    table, total_rows = _split_off_total_rows(table, label_column)
    if not table.rows:
        raise ValueError(
            "its header is a row of directions or speeds, but no row below it starts with a speed "
            "or a direction. If each row holds one quantity, transpose the table."
        )
    frequencies = np.column_stack([read_frequencies(table, column) for column in bin_columns])
    labels = [_bin_label(table.headers[column]) for column in bin_columns]
    bin_values = np.array([parse_direction(label, table.decimal or ".") for label in labels])
    speed_columns = table.find(LOOSE_SPEED_HEADER, unless=f"{DIRECTION_HEADER}|sectors?")
    if label_column in speed_columns or bin_values.max() > MAX_WIND_SPEED:
        # Each row is a speed, and each bin column is a direction.
        directions, speeds = np.meshgrid(
            sector_numbers_to_degrees(table.context, bin_values), read_speeds(table, label_column)
        )
        sector_frequencies = _sector_frequencies_in_row(table, total_rows, bin_columns)
        frequencies = _weight_by_sector(table.context, frequencies.T, sector_frequencies).T
    else:
        # Each row is a direction, and each bin column is a speed.
        bin_speeds = _bin_speeds(table, bin_values, bin_columns, label_column)
        speeds, directions = np.meshgrid(bin_speeds, read_directions(table, label_column))
        sector_frequencies = _sector_frequencies_in_column(table, [label_column, *bin_columns])
        frequencies = _weight_by_sector(table.context, frequencies, sector_frequencies)
    return rose_from_frequencies(
        table.context, directions.ravel(), speeds.ravel(), frequencies.ravel()
    )


def _find_label_column(table: Table, bin_columns: list[int]) -> int:
    """Return the label column, and refuse any filled column that has no recognized purpose."""
    named = [
        column
        for column in table.find(f"{DIRECTION_HEADER}|{LOOSE_SPEED_HEADER}")
        if column not in bin_columns
    ]
    label_column = table.columns_for("direction", named, [0])[0]
    total_columns = table.find(f"{FREQUENCY_HEADER}|sectors?|totals?|sum|all|mean|average")
    recognized = {label_column, *bin_columns, *total_columns}
    for column, header in enumerate(table.headers):
        if column not in recognized and any(table.cells(column)):
            raise ValueError(
                f"the header {header!r} of column {column + 1} is not a speed or a direction."
            )
    return label_column


def _split_off_total_rows(table: Table, label_column: int) -> tuple[Table, list[Row]]:
    """Return the table of the bins alone, and the rows that may give each sector's frequency."""
    bin_rows = []
    total_rows = []
    for line, cells in table.rows:
        if text_matches(cells[label_column], f"{FREQUENCY_HEADER}|sectors?"):
            total_rows.append((line, cells))
        else:
            bin_rows.append((line, cells))
    return replace(table, rows=bin_rows), total_rows + table.summary_rows


def _sector_frequencies_in_row(
    table: Table, total_rows: list[Row], bin_columns: list[int]
) -> Floats:
    """Return each sector's frequency from the first row of totals, or an empty array."""
    if not total_rows:
        return np.zeros(0)
    table.context.mark_lines_used([total_rows[0][0]])
    totals = replace(table, rows=total_rows[:1])
    return np.array([read_frequencies(totals, column)[0] for column in bin_columns])


def _sector_frequencies_in_column(table: Table, other_columns: list[int]) -> Floats:
    """Return each sector's frequency from the first column of totals, or an empty array."""
    for column in table.find(f"{FREQUENCY_HEADER}|totals?|all"):
        if column not in other_columns:
            return read_frequencies(table, column)
    return np.zeros(0)


def _weight_by_sector(
    context: ReadContext, frequencies: Floats, sector_frequencies: Floats
) -> Floats:
    """Multiply by the sectors' frequencies, if each sector was normalized on its own.

    ``frequencies`` has the shape (sectors, speeds). ``sector_frequencies`` may be empty.
    """
    totals = frequencies.sum(axis=1)
    nonzero = totals[totals > 0]
    if (
        len(nonzero) < 2
        or np.ptp(nonzero) > 0.04 * nonzero.max()
        or not is_usual_total(nonzero.mean(), 0.02)
    ):
        return frequencies
    if not len(sector_frequencies) or not np.ptp(sector_frequencies):
        context.warn(
            "equal-sectors",
            "each sector's speeds sum to 100%, and nothing says how often the wind comes from "
            "each sector, so all sectors count alike. Add their frequencies in a row or column "
            "named 'Frequency'.",
        )
    if not len(sector_frequencies):
        return frequencies
    return frequencies * sector_frequencies[:, None] / totals.max()


def _bin_speeds(table: Table, values: Floats, bin_columns: list[int], label_column: int) -> Floats:
    """Return the middle of each speed bin in m/s, from the ``values`` in the bins' headers.

    A header such as ``<8`` is the upper edge of a bin that begins at the next edge below.
    """
    headers = [table.headers[column] for column in bin_columns]
    corner = table.headers[label_column]
    factor = unit_factor(table.context, "speed", SPEED_UNITS, headers[0], corner) or 1
    is_upper_edge = np.array([bool(re.search(r"^\D*<", header)) for header in headers])
    edges = np.append(0, np.sort(values[is_upper_edge]))
    lower_edges = edges[np.maximum(np.searchsorted(edges, values) - 1, 0)]
    return np.where(is_upper_edge, (lower_edges + values) / 2, values) * factor


def _bin_label(header: str) -> str:
    """Return the number, range or compass name that a header stands for, or an empty string."""
    if compass_degrees(header) is not None:
        return header
    label = _BIN_DECORATION.sub("", _BIN_UNIT.sub("", header).strip()).strip()
    return label if is_number(label) or is_range(label) else ""
