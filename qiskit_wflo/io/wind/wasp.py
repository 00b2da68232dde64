"""WAsP's wind files: an observed climate (``.tab``) and a generalised one (``.lib``)."""

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled
from ...wind import WindRose
from ...wind.rose import merged_rose
from ..text.numbers import numeric_lines
from ..text.sources import Reading
from .frequencies import normalized
from .heights import Heights, at_own_height, fitted_shear


def read_tab(read: Reading, wanted: Heights) -> WindRose:
    """Each row is a bin's upper edge, and then its per mille within each sector."""
    lines = numeric_lines(read.text())
    if len(lines) > 4 and not _begins_a_table(lines[1:]) and _begins_a_table(lines[2:]):
        lines = lines[1:]  # The title was numbers too.
    if len(lines) < 4 or len(lines[1][1]) < 3:
        raise ValueError(
            "a .tab file needs a position, a line of sectors, speed factor and offset, the "
            "sectors' frequencies, and rows of speeds."
        )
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
        read.note(
            "scaled-frequencies",
            "a sector's speeds do not sum to 1000 per mille, and were scaled. Is it cut short?",
        )
    shares = shares * normalized(read, frequencies) / np.where(within > 0, within, 1)
    directions, speeds = np.meshgrid(_centres(sectors) + offset, (edges[:-1] + edges[1:]) / 2)
    rose = merged_rose(directions.ravel(), speeds.ravel(), shares.ravel())
    return at_own_height(rose, lines[0][1][2] if lines[0][1][2] > 0 else None, wanted)


def _begins_a_table(lines: list[tuple[int, Floats]]) -> bool:
    """Whether a line announces as many sectors as the next one has."""
    return 0 <= len(lines[1][1]) - lines[0][1][0] <= 1 and len(lines[2][1]) == lines[0][1][0] + 1


def read_lib(read: Reading, wanted: Heights, roughness: float | None) -> WindRose:
    """The climate for one roughness. Between heights, A and k are linear in log height."""
    if (text := read.text()).lstrip().startswith("<"):
        raise ValueError("this is WAsP's XML form of a climate, which is not read. Export a .lib.")
    if not (lines := numeric_lines(text)):
        raise ValueError("a .lib file needs the numbers of roughnesses, heights and sectors.")
    classes, levels, sectors = (int(value) for value in lines[0][1][:3])
    numbers = np.concatenate([np.zeros(0), *(values for _, values in lines[1:])])
    needed = classes + levels + classes * (1 + 2 * levels) * sectors
    if 0 < len(numbers) - needed == len(lines[1][1]) - classes:
        numbers = np.delete(numbers, np.s_[classes : len(lines[1][1])])
        read.note(
            "missing-roughness",
            f"it lists {len(lines[1][1])} roughness classes, but has data for {classes}, "
            "which is taken to be for the first.",
        )
    if len(numbers) != needed or min(classes, levels, sectors) < 1:
        raise ValueError(
            f"line {lines[0][0]} announces {needed} numbers, but {len(numbers)} follow."
        )
    lengths, heights, blocks = np.split(numbers, [classes, classes + levels])
    height = wanted.asked
    if height is None and (wanted.hub is not None or levels == 1):
        height = float(np.clip(wanted.hub or 0, heights.min(), heights.max()))
    roughness = lengths[0] if roughness is None and classes == 1 else roughness
    if (
        height is None
        or roughness is None
        or not np.isclose(lengths, roughness).any()
        or not heights.min() <= height <= heights.max()
    ):
        listed = ", ".join(f"{length:g}" for length in lengths)
        raise Unsettled(
            f"choose a height from {heights.min():g} to {heights.max():g} m with height= "
            f"(--height), and one of the roughness lengths {listed} m "
            "with roughness= (--roughness).",
            lengths.tolist(),
            roughness=float(lengths[0]),
            height=height or float(heights.max()),
        )
    block = blocks.reshape(classes, -1, sectors)[np.argmin(np.abs(lengths - roughness))]
    frequencies = normalized(read, block[0])

    def rose_at(level: float) -> WindRose:
        scale, shape = (
            [np.interp(np.log(level), np.log(heights), sector) for sector in by_height.T]
            for by_height in (block[1::2], block[2::2])
        )
        return WindRose.from_weibull(_centres(sectors), frequencies, scale=scale, shape=shape)

    shear = None
    if levels > 1:
        read.record(heights=heights.tolist())
        if wanted.asked is None:
            ends = heights[np.argsort(np.abs(heights - height))[:2]]
            shear = fitted_shear(read, ends, np.array([rose_at(each).mean_speed for each in ends]))
    return rose_at(height).replaced(height=float(height), shear=shear)


def _centres(sectors: int) -> Floats:
    return np.arange(sectors) * 360 / sectors
