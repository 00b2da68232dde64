"""Building a wind rose from frequencies in any unit: fractions, percentages or counts."""

import numpy as np

from ..._arrays import Bools, Floats, non_negative_array
from ...wind import WindRose
from ...wind.rose import merged_rose
from ..text.context import ReadContext

# The Rayleigh distribution is the Weibull distribution with this k.
RAYLEIGH_SHAPE = 2.0
_USUAL_TOTALS = np.array([1, 100, 1000])


def is_usual_total(total: float, tolerance: float = 2e-3) -> bool:
    """Return whether a sum of frequencies is 1, 100 or 1000, within a relative tolerance."""
    return bool(np.abs(total / _USUAL_TOTALS - 1).min() <= tolerance)


def normalize_frequencies(context: ReadContext, frequencies: Floats) -> Floats:
    """Scale frequencies to a sum of 1, with a warning unless their sum was 1, 100 or 1000."""
    total = non_negative_array(frequencies, "The frequencies").sum()
    if total == 0:
        raise ValueError("the frequencies sum to 0.")
    if not is_usual_total(total):
        context.warn(
            "scaled-frequencies",
            f"the frequencies sum to {total:g}, and were scaled to a sum of 1.",
        )
    return frequencies / total


def _without_repeated_north(
    context: ReadContext, directions: Floats, speeds: Floats, frequencies: Floats
) -> Bools:
    """Return a mask that drops the rows at 360° if they only repeat 0°, to close a polar plot."""
    at_0, at_360 = (
        sorted(zip(speeds[directions == north], frequencies[directions == north], strict=True))
        for north in (0, 360)
    )
    if not at_360 or at_0 != at_360 or is_usual_total(frequencies.sum(), 1e-4):
        return np.ones(len(directions), dtype=bool)
    context.warn("repeated-north", "360° repeats 0°, and was counted once.")
    return directions != 360


def rose_from_frequencies(
    context: ReadContext, directions: Floats, speeds: Floats, frequencies: Floats
) -> WindRose:
    """Build a rose from each row's direction in degrees, speed in m/s and frequency."""
    is_kept = _without_repeated_north(context, directions, speeds, frequencies)
    probabilities = normalize_frequencies(context, frequencies[is_kept])
    return merged_rose(directions[is_kept], speeds[is_kept], probabilities)


def rose_from_weibull(
    context: ReadContext, directions: Floats, frequencies: Floats, scale: Floats, shape: Floats
) -> WindRose:
    """Build a rose from each sector's frequency and Weibull parameters. A scale of 0 is a calm."""
    kept = np.flatnonzero(_without_repeated_north(context, directions, scale, frequencies))
    # The sectors are sorted, so that the order of the file's rows changes nothing.
    kept = kept[np.argsort(directions[kept] % 360, kind="stable")]
    return WindRose.from_weibull(
        directions[kept],
        normalize_frequencies(context, frequencies[kept]),
        scale=np.where(scale > 0, scale, 0.01)[kept],
        shape=np.where(shape > 0, shape, RAYLEIGH_SHAPE)[kept],
    )
