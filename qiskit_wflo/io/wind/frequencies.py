"""Frequencies in any unit as probabilities."""

import numpy as np

from ..._arrays import Bools, Floats, non_negative_array
from ...wind import WindRose
from ...wind.rose import merged_rose
from ..text.sources import Reading

RAYLEIGH = 2.0
_WHOLES = np.array([1, 100, 1000])


def is_whole(total: float, tolerance: float = 2e-3) -> bool:
    """Whether frequencies with this sum are shares, percentages or per mille."""
    return bool(np.abs(total / _WHOLES - 1).min() <= tolerance)


def normalized(read: Reading, frequencies: Floats) -> Floats:
    """Scale to a sum of 1, and say so if the sum was not a whole."""
    total = non_negative_array(frequencies, "The frequencies").sum()
    if total == 0:
        raise ValueError("the frequencies sum to 0.")
    if not is_whole(total):
        read.note(
            "scaled-frequencies",
            f"the frequencies sum to {total:g}, and were scaled to a sum of 1.",
        )
    return frequencies / total


def without_repeated_north(
    read: Reading, directions: Floats, speeds: Floats, frequencies: Floats
) -> Bools:
    """The rows to keep. Rows at 360° that only repeat those at 0°, to close a plot, are not."""
    at_start, at_end = (
        sorted(zip(speeds[directions == north], frequencies[directions == north], strict=True))
        for north in (0, 360)
    )
    if not at_end or at_start != at_end or is_whole(frequencies.sum(), 1e-4):
        return np.ones(len(directions), dtype=bool)
    read.note("repeated-north", "360° repeats 0°, and was counted once.")
    return directions != 360


def rose_of_frequencies(
    read: Reading, directions: Floats, speeds: Floats, frequencies: Floats
) -> WindRose:
    """The rose of a table's rows."""
    keep = without_repeated_north(read, directions, speeds, frequencies)
    return merged_rose(directions[keep], speeds[keep], normalized(read, frequencies[keep]))


def weibull_rose(
    read: Reading, directions: Floats, frequencies: Floats, scale: Floats, shape: Floats
) -> WindRose:
    """A scale of 0 is a calm. Sorted, so that the order of the rows changes nothing."""
    kept = np.flatnonzero(without_repeated_north(read, directions, scale, frequencies))
    kept = kept[np.argsort(directions[kept] % 360, kind="stable")]
    return WindRose.from_weibull(
        directions[kept],
        normalized(read, frequencies[kept]),
        scale=np.where(scale > 0, scale, 0.01)[kept],
        shape=np.where(shape > 0, shape, RAYLEIGH)[kept],
    )
