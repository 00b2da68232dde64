"""A time series as a rose: its gaps, its calms, its heights and its length."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ..text.sources import Reading
from .heights import Heights, at_own_height, beyond_the_levels, fitted_shear, neighbours

# Speeds and directions, with NaN for a gap.
Readings = tuple[Floats, Floats]

# A vane shows nothing below this speed, in m/s.
_CALM = 0.5
_LEAST_FOR_TURBULENCE = 2.5  # In m/s. No turbine runs below it.
_SHORTEST_DAYS, _FEWEST_READINGS = 330, 8000


def from_components(east: Floats, north: Floats) -> Readings:
    """The speed, and where the wind comes from."""
    return np.hypot(east, north), np.degrees(np.arctan2(-east, -north)).round(6) % 360


def turbulence_by_speed(speeds: Floats, intensities: Floats, *, are_readings: bool = True) -> Any:
    """Rising speeds and their intensities, or ``None``. Readings are averaged in bins of 1 m/s."""
    is_sound = (
        (intensities > 0) & (intensities < 1) & (speeds >= _LEAST_FOR_TURBULENCE * are_readings)
    )
    if not is_sound.any():
        return None
    bins, owner = np.unique(
        (speeds.round() if are_readings else speeds)[is_sound], return_inverse=True
    )
    return [
        bins.tolist(),
        (np.bincount(owner, intensities[is_sound]) / np.bincount(owner)).tolist(),
    ]


def series_rose(
    read: Reading,
    levels: Sequence[float | None],
    readings_at: Callable[[list], list[Readings]],
    wanted: Heights,
    seconds_apart: float | None,
) -> WindRose:
    """The rose of readings at one height or several.

    Args:
        levels: The heights. A single one may be unknown.
        readings_at: Gives the readings at some of them.
        wanted: Which to use.
        seconds_apart: The time from one reading to the next, if that is known.
    """
    if len(levels) == 1:
        return at_own_height(
            _rose(read, *readings_at([*levels])[0], seconds_apart), levels[0], wanted
        )
    heights = [level for level in levels if level is not None]
    target = wanted.among(read, heights)
    near = neighbours(heights, target)
    if near[0] == target:
        return _rose(read, *readings_at(near)[0], seconds_apart).replaced(height=float(target))
    if len(near) == 2:
        read.record(interpolated_between=sorted(near))
        (nearer, directions), (further, _) = readings_at(near)
        weight = np.log(target / near[0]) / np.log(near[1] / near[0])
        rose = _rose(read, nearer + weight * (further - nearer), directions, seconds_apart)
        return rose.replaced(height=float(target))
    heights = sorted(heights, key=lambda level: abs(level - target))[:3]
    readings = readings_at(heights)
    speeds = np.array([speed for speed, _ in readings])
    # Only times that all heights have, since a sensor may have been out for a season.
    together = speeds[:, np.isfinite(speeds).all(axis=0)]
    if not together.size:
        raise ValueError("no row has a speed at all heights. Choose one with height= (--height).")
    shear = fitted_shear(read, np.array(heights), together.mean(axis=1))
    return beyond_the_levels(
        read, _rose(read, *readings[0], seconds_apart), heights[0], shear, wanted
    )


def _rose(
    read: Reading, speeds: Floats, directions: Floats, seconds_apart: float | None
) -> WindRose:
    whole = np.isfinite(speeds) & np.isfinite(directions)
    if not whole.any():
        raise ValueError("no row has both a wind speed and a direction.")
    conditions = directions[whole].round(9) % 360 + 1j * speeds[whole]
    if len(calms := speeds[~whole & (speeds < _CALM)]):
        # They have no direction of their own, so they are shared out like the other readings.
        like = np.linspace(0, len(conditions) - 1, len(calms)).astype(int)
        conditions = np.append(conditions, conditions[like].real + 1j * calms)
    _describe(read, len(speeds), len(conditions), seconds_apart)
    conditions, counts = np.unique(conditions, return_counts=True)
    return WindRose(conditions.real, conditions.imag, counts / counts.sum())


def _describe(read: Reading, rows: int, used: int, seconds_apart: float | None) -> None:
    days = None if seconds_apart is None else rows * seconds_apart / 86400
    read.record(readings=rows, days=days, share_left_out=1 - used / rows)
    if used < rows:
        read.note(
            "incomplete-rows",
            f"{rows - used:,} of {rows:,} rows ({1 - used / rows:.1%}) have a gap or an error "
            "code, and were left out.",
        )
    if days is None and rows < _FEWEST_READINGS:
        length = f"{rows:,} readings"
    elif days is not None and days < _SHORTEST_DAYS:
        length = f"{rows:,} readings, or {span(days)},"
    else:
        return
    read.note(
        "short-series",
        f"its {length} stand for a whole year. Use a year or more, or a long-term climate.",
    )


def span(days: float) -> str:
    """A length of time in words."""
    if days < 1 / 12:
        return f"{1440 * days:.3g} minutes"
    if days < 2:
        return f"{24 * days:.3g} hours"
    return f"{days:.0f} days" if days < 730 else f"{days / 365.25:.1f} years"
