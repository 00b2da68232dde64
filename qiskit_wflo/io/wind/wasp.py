"""WAsP's wind files: an observed climate (``.tab``) and a generalised one (``.lib``)."""

from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ...wind.rose import merged_rose
from ..text.decoding import note, read_text
from ..text.numbers import numeric_lines
from .frequencies import normalized


def read_tab(path: Path, height: float | None) -> WindRose:
    """Each row is a bin's upper edge, and then its per mille within each sector."""
    lines = numeric_lines(read_text(path))
    if len(lines) < 4 or len(lines[1][1]) < 3:
        raise ValueError(
            "a .tab file needs a position, a line of sectors, speed factor and offset, the "
            "sectors' frequencies, and rows of speeds."
        )
    if height not in (None, measured_at := lines[0][1][2]):
        raise ValueError(f"it holds the wind at {measured_at:g} m only, and not at {height:g} m.")
    count, speed_factor, offset = lines[1][1][:3]
    sectors = int(count)
    has_counts = len(lines[2][1]) == sectors + 1  # This variant has no line of frequencies.
    rows = lines[2:] if has_counts else lines[3:]
    expected = [(lines[2], sectors + has_counts), *((row, sectors + 1) for row in rows)]
    for (line, values), length in expected:
        if len(values) != length or (values < 0).any():
            raise ValueError(f"line {line} needs {length} numbers, and none may be negative.")
    table = np.array(sorted((values for _, values in rows), key=lambda values: values[0]))
    edges, shares = np.append(0, table[:, 0]) * speed_factor, table[:, 1:]
    within = shares.sum(axis=0)
    frequencies = within if has_counts else lines[2][1]
    used = frequencies > 0
    if (within[used] == 0).any():
        raise ValueError("a sector has a frequency, but no speeds.")
    if not has_counts and (np.abs(within[used] / 1000 - 1) > 0.02).any():
        note(
            path,
            "a sector's speeds do not sum to 1000 per mille, and were scaled. Is it cut short?",
        )
    shares = shares * normalized(path, frequencies) / np.where(within > 0, within, 1)
    directions, speeds = np.meshgrid(_centres(sectors) + offset, (edges[:-1] + edges[1:]) / 2)
    return merged_rose(directions.ravel(), speeds.ravel(), shares.ravel())


def read_lib(path: Path, *, height: float | None, roughness: float | None) -> WindRose:
    """The climate for one roughness. Between heights, A and k are linear in log height."""
    lines = numeric_lines(read_text(path))
    if not lines:
        raise ValueError("a .lib file needs the numbers of roughnesses, heights and sectors.")
    classes, levels, sectors = (int(value) for value in lines[0][1][:3])
    numbers = np.concatenate([np.zeros(0), *(values for _, values in lines[1:])])
    needed = classes + levels + classes * (1 + 2 * levels) * sectors
    if len(numbers) != needed or min(classes, levels, sectors) < 1:
        raise ValueError(
            f"line {lines[0][0]} announces {needed} numbers, but {len(numbers)} follow."
        )
    lengths, heights, blocks = np.split(numbers, [classes, classes + levels])
    height = heights[0] if height is None and levels == 1 else height
    roughness = lengths[0] if roughness is None and classes == 1 else roughness
    if (
        height is None
        or roughness is None
        or not np.isclose(lengths, roughness).any()
        or not heights.min() <= height <= heights.max()
    ):
        listed = ", ".join(f"{length:g}" for length in lengths)
        raise ValueError(
            f"choose a height from {heights.min():g} to {heights.max():g} m with height= "
            f"(--height), and one of the roughness lengths {listed} m "
            "with roughness= (--roughness)."
        )
    block = blocks.reshape(classes, -1, sectors)[np.argmin(np.abs(lengths - roughness))]
    scale, shape = (
        [np.interp(np.log(height), np.log(heights), sector) for sector in by_height.T]
        for by_height in (block[1::2], block[2::2])
    )
    frequencies = normalized(path, block[0])
    return WindRose.from_weibull(_centres(sectors), frequencies, scale=scale, shape=shape)


def _centres(sectors: int) -> Floats:
    return np.arange(sectors) * 360 / sectors
