"""A wide wind table: a row for each direction and a column for each speed, or the reverse."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ..text.headers import find_columns
from ..text.numbers import compass_degrees, is_number, is_range, parse_direction
from ..text.sources import Reading
from ..text.table import Table
from ..text.units import SPEED, unit_factor
from .columns import (
    ANY_SPEED,
    DIRECTION,
    FASTEST_WIND,
    FREQUENCY,
    TIME,
    directions_in,
    frequencies_in,
    sectors_in_degrees,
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
    named = find_columns(headers[:1], f"{DIRECTION}|sectors?|{ANY_SPEED}")
    return bool(named or not headers[0].strip("# ")) and len(labels) >= len(headers) / 2


def wide_rose(table: Table) -> WindRose:
    """Read a table whose header ``is_wide``."""
    columns = [column for column, name in enumerate(table.headers) if column and _bin_label(name)]
    named = [column for column in table.find(f"{DIRECTION}|{ANY_SPEED}") if column not in columns]
    side = table.holding("direction", named, [0])[0]
    known = {side, *columns, *table.find(f"{FREQUENCY}|sectors?|totals?|sum|all|mean|average")}
    for column, name in enumerate(table.headers):
        if column not in known and any(cells[column] for _, cells in table.rows):
            raise ValueError(
                f"the header {name!r} of column {column + 1} is no speed or direction."
            )
    is_share = [
        bool(find_columns([cells[side]], f"{FREQUENCY}|sectors?")) for _, cells in table.rows
    ]
    shares = [*compress(table.rows, is_share), *table.totals]
    table = replace(table, rows=[*compress(table.rows, np.logical_not(is_share))])
    cells = np.column_stack([frequencies_in(table, column) for column in columns])
    labels = [_bin_label(table.headers[column]) for column in columns]
    across = np.array([parse_direction(label, table.mark or ".") for label in labels])
    side_is_speed = side in table.find(ANY_SPEED, unless=f"{DIRECTION}|sectors?")
    if side_is_speed or across.max() > FASTEST_WIND:
        directions, speeds = np.meshgrid(
            sectors_in_degrees(table.read, across), speeds_in(table, side)
        )
        table.read.use_lines(line for line, _ in shares[:1])
        by_sector = replace(table, rows=shares[:1])
        weights = [frequencies_in(by_sector, column)[0] for column in columns if shares]
        cells = _weighted(table.read, cells.T, np.array(weights)).T
    else:
        factor = (
            unit_factor(table.read, "speed", SPEED, table.headers[columns[0]], table.headers[side])
            or 1
        )
        bins = _bin_middles(across, [table.headers[column] for column in columns])
        speeds, directions = np.meshgrid(bins * factor, directions_in(table, side))
        named = [
            each for each in table.find(f"{FREQUENCY}|totals?|all") if each not in (side, *columns)
        ]
        cells = _weighted(
            table.read, cells, frequencies_in(table, named[0]) if named else np.zeros(0)
        )
    return rose_of_frequencies(table.read, directions.ravel(), speeds.ravel(), cells.ravel())


def _weighted(read: Reading, cells: Floats, shares: Floats) -> Floats:
    """By (sector, speed). If each sector sums to a whole, its share of the time stands apart."""
    totals = cells.sum(axis=1)
    used = totals[totals > 0]
    if len(used) < 2 or np.ptp(used) > 0.04 * used.max() or not is_whole(used.mean(), 0.02):
        return cells
    if not len(shares) or not np.ptp(shares):
        read.note(
            "equal-sectors",
            "each sector's speeds sum to a whole, and nothing says how often each sector blows, "
            "so all count alike. Add their shares in a row or column named 'Frequency'.",
        )
    return cells * shares[:, None] / totals.max() if len(shares) else cells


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
