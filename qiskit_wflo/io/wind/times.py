"""How far apart the readings of a series are."""

import re
import warnings
from contextlib import suppress

import numpy as np

from ..text.table import Table
from .columns import TIME

_SAMPLE = 400
_PARTS = {"month|mm|mo": 31 * 86400, "day|dy": 86400, "hour|hh|hr": 3600, "minute|mn|min": 60}
_UNITS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def seconds_apart(table: Table, rows: list[int]) -> float | None:
    """The usual step of these rows' times, or ``None`` if they cannot be read."""
    cells = [table.rows[row][1] for row in rows[:_SAMPLE]]

    def column(pattern: str) -> list[str]:
        table.use(*table.find(pattern)[:1])
        return next(([each[place] for each in cells] for place in table.find(pattern)), [])

    clock = np.zeros(len(cells))
    with suppress(ValueError):
        for pattern, seconds in _PARTS.items():
            if parts := column(f"^({pattern})$"):
                clock += seconds * np.array(parts, dtype=float)
        if parts := column("^hhmm$"):
            hours, minutes = np.divmod(np.array(parts, dtype=float), 100)
            clock += 3600 * hours + 60 * minutes
    places = table.holding("time", table.find(TIME, unless="year|yy|zone|offset|%"))[:2]
    table.use(*places)
    for columns in (places, places[:1], []):
        stamps = [" ".join(each[place] for place in columns) for each in cells]
        steps = [np.abs(np.diff(days + clock)) for days in _parsed(stamps)]
        usual = [float(np.median(each[each > 0])) for each in steps if (each > 0).any()]
        if usual:
            return min(usual)  # Of day first and month first, the one with no leaps.
    return None


def _parsed(stamps: list[str]) -> list[np.ndarray]:
    """The stamps in seconds, under each way of reading them that works."""
    if not any(stamps):
        return [np.zeros(len(stamps))]
    import pandas as pd

    ways: list[dict] = [{"dayfirst": False}, {"dayfirst": True}]
    if all(re.fullmatch(r"[\d.]+", stamp) for stamp in stamps) and stamps[0].count(".") < 2:
        ways = [{"format": _UNITS[len(stamps[0])]}] if len(stamps[0]) in _UNITS else []
    found = []
    for way in ways:
        with warnings.catch_warnings(), suppress(ValueError, OverflowError):
            warnings.simplefilter("ignore")
            times = pd.to_datetime(stamps, utc=True, errors="coerce", **way)
            if times.notna().mean() > 0.9:
                found.append(np.asarray((times - times.min()).total_seconds()))
    return found
