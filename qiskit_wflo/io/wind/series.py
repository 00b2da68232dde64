"""Converting a time series to a wind rose, with its gaps, its calms and its several heights."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ..text.context import ReadContext
from .heights import (
    HeightRequest,
    bracketing_heights,
    extrapolate_rose,
    fit_shear,
    with_single_height,
)

# The speeds in m/s and the directions in degrees of a time series, with NaN for a gap.
WindSeries = tuple[Floats, Floats]

# In m/s. A wind vane shows no direction below this speed.
_CALM_SPEED = 0.5
# In m/s. No turbine runs below this speed, so slower readings do not count for the turbulence.
_MIN_SPEED_FOR_TURBULENCE = 2.5
# With fewer readings at a speed, the spread of its turbulence is too uncertain to use.
_MIN_READINGS_FOR_DEVIATION = 20
# A shorter series gets a warning. Its readings are counted if its time step is unknown.
_MIN_DAYS = 330
_MIN_READINGS = 8000


def series_from_components(east: Floats, north: Floats) -> WindSeries:
    """Convert eastward and northward velocities to speeds and where the wind comes from."""
    return np.hypot(east, north), np.degrees(np.arctan2(-east, -north)).round(6) % 360


def turbulence_by_speed(speeds: Floats, intensities: Floats, *, is_time_series: bool = True) -> Any:
    """Return a list of rising speeds and a list of their mean turbulence intensities.

    The readings of a time series are averaged in bins of 1 m/s. The result is ``None`` if no
    intensity is usable.
    """
    min_speed = _MIN_SPEED_FOR_TURBULENCE if is_time_series else 0.0
    is_valid = (intensities > 0) & (intensities < 1) & (speeds >= min_speed)
    if not is_valid.any():
        return None
    binned_speeds = speeds.round() if is_time_series else speeds
    bins, bin_indices = np.unique(binned_speeds[is_valid], return_inverse=True)
    means = np.bincount(bin_indices, intensities[is_valid]) / np.bincount(bin_indices)
    return [bins.tolist(), means.tolist()]


def record_turbulence_deviation(context: ReadContext, speeds: Floats, intensities: Floats) -> None:
    """Record how much a series' standard deviation varies at each whole speed, in m/s.

    Only the speeds with enough readings count. If there is none, nothing is recorded.
    """
    is_valid = (intensities > 0) & (intensities < 1) & (speeds >= _MIN_SPEED_FOR_TURBULENCE)
    bins, bin_indices, counts = np.unique(
        speeds[is_valid].round(), return_inverse=True, return_counts=True
    )
    is_reliable = counts >= _MIN_READINGS_FOR_DEVIATION
    if is_reliable.any():
        sigmas = (speeds * intensities)[is_valid]
        residuals = sigmas - (np.bincount(bin_indices, sigmas) / counts)[bin_indices]
        deviations = np.sqrt(np.bincount(bin_indices, residuals**2) / counts)
        context.record(
            turbulence_deviation=[bins[is_reliable].tolist(), deviations[is_reliable].tolist()]
        )


def rose_from_series(
    context: ReadContext,
    file_heights: Sequence[float | None],
    series_at: Callable[[list], list[WindSeries]],
    request: HeightRequest,
    time_step: float | None,
) -> WindRose:
    """Build the rose of a time series that was measured at one height or several.

    Args:
        context: The file that is being read.
        file_heights: The heights in metres. If there is only one, it may be ``None`` for unknown.
        series_at: Returns the series at each of a list of these heights.
        request: The height at which the wind is needed.
        time_step: The seconds from one reading to the next, if that is known.
    """
    if len(file_heights) == 1:
        rose = _count_readings(context, *series_at(list(file_heights))[0], time_step)
        return with_single_height(rose, file_heights[0], request)
    heights = [height for height in file_heights if height is not None]
    target = request.target_height(context, heights)
    bracket = bracketing_heights(heights, target)
    if bracket[0] == target:
        rose = _count_readings(context, *series_at(bracket)[0], time_step)
        return rose.replaced(height=float(target))
    if len(bracket) == 2:
        # Each reading is interpolated linearly in log height.
        context.record(interpolated_between=sorted(bracket))
        (nearer_speeds, directions), (further_speeds, _) = series_at(bracket)
        weight = np.log(target / bracket[0]) / np.log(bracket[1] / bracket[0])
        speeds = nearer_speeds + weight * (further_speeds - nearer_speeds)
        rose = _count_readings(context, speeds, directions, time_step)
        return rose.replaced(height=float(target))
    nearest_heights = sorted(heights, key=lambda height: abs(height - target))[:3]
    series = series_at(nearest_heights)
    speeds_by_height = np.array([speeds for speeds, _ in series])
    # Only the times that all heights have count, since a sensor may have been out for a season.
    concurrent = speeds_by_height[:, np.isfinite(speeds_by_height).all(axis=0)]
    if not concurrent.size:
        raise ValueError("no row has a speed at all heights. Choose one with height=.")
    shear = fit_shear(context, np.array(nearest_heights), concurrent.mean(axis=1))
    rose = _count_readings(context, *series[0], time_step)
    return extrapolate_rose(context, rose, nearest_heights[0], shear, request)


def _count_readings(
    context: ReadContext, speeds: Floats, directions: Floats, time_step: float | None
) -> WindRose:
    """Build a rose that has one entry for each distinct pair of direction and speed."""
    is_complete = np.isfinite(speeds) & np.isfinite(directions)
    if not is_complete.any():
        raise ValueError("no row has both a wind speed and a direction.")
    # A complex number holds a direction and a speed, so that ``np.unique`` counts the pairs.
    pairs = directions[is_complete].round(9) % 360 + 1j * speeds[is_complete]
    calm_speeds = speeds[~is_complete & (speeds < _CALM_SPEED)]
    if len(calm_speeds):
        # Calms have no direction, so they borrow those of evenly spaced other readings.
        donors = np.linspace(0, len(pairs) - 1, len(calm_speeds)).astype(int)
        pairs = np.append(pairs, pairs[donors].real + 1j * calm_speeds)
    _report_coverage(context, len(speeds), len(pairs), time_step)
    pairs, counts = np.unique(pairs, return_counts=True)
    return WindRose(pairs.real, pairs.imag, counts / counts.sum())


def _report_coverage(context: ReadContext, total: int, used: int, time_step: float | None) -> None:
    """Record the length of a series, and warn of gaps and of a series shorter than a year."""
    days = None if time_step is None else total * time_step / 86400
    context.record(readings=total, days=days, share_left_out=1 - used / total)
    if used < total:
        context.warn(
            "incomplete-rows",
            f"{total - used:,} of {total:,} rows ({1 - used / total:.1%}) have a gap or an error "
            "code, and were left out.",
        )
    if days is None and total < _MIN_READINGS:
        length = f"{total:,} readings"
    elif days is not None and days < _MIN_DAYS:
        length = f"{total:,} readings, or {format_duration(days)},"
    else:
        return
    context.warn(
        "short-series",
        f"its {length} stand for a whole year. Use a year or more, or a long-term climate.",
    )


def format_duration(days: float) -> str:
    """Format a number of days in minutes, hours, days or years, whichever suits it."""
    if days < 1 / 12:
        return f"{1440 * days:.3g} minutes"
    if days < 2:
        return f"{24 * days:.3g} hours"
    return f"{days:.0f} days" if days < 730 else f"{days / 365.25:.1f} years"
