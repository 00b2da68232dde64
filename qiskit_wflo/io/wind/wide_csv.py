"""A wide wind table: a row for each direction and a column for each speed, or the reverse."""

import re

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ..text.numbers import compass_degrees, is_number, is_range, parse_direction
from ..text.table import Table, find_columns
from .columns import (
    DIRECTION,
    FASTEST_WIND,
    FREQUENCY,
    SPEED,
    TIME,
    directions_in,
    frequencies_in,
    sectors_in_degrees,
    speed_factor,
    speeds_in,
)
from .frequencies import is_whole, rose_of_frequencies


def is_wide(headers: list[str]) -> bool:
    """Whether a header row is a corner cell followed by speeds or directions."""
    labels = [header for header in headers[1:] if _bin_label(header)]
    if len(labels) < 2 or _bin_label(headers[0]) or find_columns(headers, TIME):
        return False
    # Columns such as ws_40 and ws_80 are a mast's heights, and not bins of speed.
    if all(re.fullmatch(r"(?i)(ws|v|speed)[\s_]*[1-9]\d+", label) for label in labels):
        return False
    named = find_columns(headers[:1], f"{DIRECTION}|sectors?|{SPEED}")
    return bool(named or not headers[0].strip("# ")) and len(labels) >= len(headers) / 2


def wide_rose(table: Table) -> WindRose:
    """Read a table whose header ``is_wide``."""
    columns = [column for column, name in enumerate(table.headers) if column and _bin_label(name)]
    named = [column for column in table.find(f"{DIRECTION}|{SPEED}") if column not in columns]
    side = named[0] if named else 0
    known = {side, *columns, *table.find(f"{FREQUENCY}|sectors?|totals?|sum|all|mean|average")}
    for column, name in enumerate(table.headers):
        if column not in known and any(cells[column] for _, cells in table.rows):
            raise ValueError(
                f"the header {name!r} of column {column + 1} is no speed or direction."
            )
    cells = np.column_stack([frequencies_in(table, column) for column in columns])
    labels = [_bin_label(table.headers[column]) for column in columns]
    across = np.array([parse_direction(label, table.mark or ".") for label in labels])
    side_is_speed = side in table.find(SPEED, unless=f"{DIRECTION}|sectors?")
    if side_is_speed or across.max() > FASTEST_WIND:
        directions, speeds = np.meshgrid(sectors_in_degrees(table, across), speeds_in(table, side))
    else:
        units = (speed_factor(table.headers[column]) for column in (columns[0], side))
        bins = _bin_middles(across, [table.headers[column] for column in columns])
        speeds, directions = np.meshgrid(
            bins * next(filter(None, units), 1.0), directions_in(table, side)
        )
        by_sector = [column for column in table.find(FREQUENCY) if column not in (side, *columns)]
        if by_sector and all(is_whole(total, 0.02) for total in cells.sum(axis=1) if total):
            cells *= frequencies_in(table, by_sector[0])[:, None] / cells.sum(axis=1).max()
    return rose_of_frequencies(table.path, directions.ravel(), speeds.ravel(), cells.ravel())


def _bin_middles(speeds: Floats, headers: list[str]) -> Floats:
    """A header such as ``<8`` is an upper edge, of a bin that begins at the edge below it."""
    is_edge = np.array([bool(re.search(r"^\D*<", header)) for header in headers])
    edges = np.append(0, np.sort(speeds[is_edge]))
    lower = edges[np.maximum(np.searchsorted(edges, speeds) - 1, 0)]
    return np.where(is_edge, (lower + speeds) / 2, speeds)


def _bin_label(header: str) -> str:
    """The speed or direction that a header stands for, or an empty string."""
    if compass_degrees(header) is not None:
        return header
    label = re.sub(r"(?i)[\[(]?\s*(m/s|km/h|mph|knots?|kts?|%)\s*[\])]?", "", header)
    label = re.sub(r"(?i)^(ws|v|speed)?[\s_=]*[<>]?=?|\+$", "", label.strip()).strip()
    return label if is_number(label) or is_range(label) else ""
