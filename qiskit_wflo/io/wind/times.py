"""Detecting the time step of a series from its columns of dates and times."""

import re
import warnings
from contextlib import suppress

import numpy as np

from ..._arrays import Floats
from ..text.table import Table
from .columns import TIME_HEADER

_SAMPLE_ROWS = 400
# For a table with a column for each part of the time: the headers, and the seconds in one unit.
_SECONDS_BY_HEADER = {
    "month|mm|mo": 31 * 86400,
    "day|dy": 86400,
    "hour|hh|hr": 3600,
    "minute|mn|min": 60,
}
# The format of a timestamp that is all digits, such as 2024050213, by its length.
_FORMAT_BY_LENGTH = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def detect_time_step(table: Table, row_indices: list[int]) -> float | None:
    """Return the median seconds between these rows, or ``None`` if their times are unreadable."""
    rows = [table.rows[index][1] for index in row_indices[:_SAMPLE_ROWS]]
    offsets = _seconds_from_part_columns(table, rows)
    time_columns = table.columns_for(
        "time", table.find(TIME_HEADER, unless="year|yy|zone|offset|%")
    )
    time_columns = time_columns[:2]
    table.mark_used(*time_columns)
    # A timestamp may fill two columns, one column or none.
    for columns in (time_columns, time_columns[:1], []):
        stamps = [" ".join(cells[column] for column in columns) for cells in rows]
        medians = []
        for seconds in _parse_timestamps(stamps):
            steps = np.abs(np.diff(seconds + offsets))
            if (steps > 0).any():
                medians.append(float(np.median(steps[steps > 0])))
        if medians:
            # Mistaking days for months makes the times leap, so the smaller step is right.
            return min(medians)
    return None


def _seconds_from_part_columns(table: Table, rows: list[list[str]]) -> Floats:
    """Sum the columns such as "Day" and "Hour" to seconds for each row."""

    def cells_of(pattern: str) -> list[str]:
        columns = table.find(pattern)[:1]
        table.mark_used(*columns)
        return [cells[columns[0]] for cells in rows] if columns else []

    seconds = np.zeros(len(rows))
    with suppress(ValueError):
        for pattern, seconds_per_unit in _SECONDS_BY_HEADER.items():
            cells = cells_of(f"^({pattern})$")
            if cells:
                seconds += seconds_per_unit * np.array(cells, dtype=float)
        cells = cells_of("^hhmm$")
        if cells:
            hours, minutes = np.divmod(np.array(cells, dtype=float), 100)
            seconds += 3600 * hours + 60 * minutes
    return seconds


def _parse_timestamps(stamps: list[str]) -> list[np.ndarray]:
    """Return the timestamps in seconds, once for each date format that fits over 90% of them."""
    if not any(stamps):
        return [np.zeros(len(stamps))]
    import pandas as pd

    formats: list[dict] = [{"dayfirst": False}, {"dayfirst": True}]
    if all(re.fullmatch(r"[\d.]+", stamp) for stamp in stamps) and stamps[0].count(".") < 2:
        digit_format = _FORMAT_BY_LENGTH.get(len(stamps[0]))
        formats = [{"format": digit_format}] if digit_format else []
    results = []
    for options in formats:
        with warnings.catch_warnings(), suppress(ValueError, OverflowError):
            warnings.simplefilter("ignore")
            times = pd.to_datetime(stamps, utc=True, errors="coerce", **options)
            if times.notna().mean() > 0.9:
                results.append(np.asarray((times - times.min()).total_seconds()))
    return results
