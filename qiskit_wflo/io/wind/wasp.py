"""Reading WAsP's observed wind climate (``.tab``) and its generalized one (``.lib``)."""

import numpy as np

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from ...wind import WindRose
from ...wind.rose import merged_rose
from ..text.context import ReadContext
from ..text.numbers import parse_numeric_lines
from .frequencies import normalize_frequencies
from .heights import HeightRequest, fit_shear, with_single_height

# The line number and the numbers of each line.
_NumericLines = list[tuple[int, Floats]]


def read_tab(context: ReadContext, request: HeightRequest) -> WindRose:
    """Read a ``.tab`` file.

    After the title come a line with the position and the height, a line with the number of
    sectors, a speed factor and a direction offset, and a line with each sector's frequency. Each
    further line is a speed bin's upper edge, and then the bin's per mille within each sector.
    """
    lines = parse_numeric_lines(context.read_text())
    if len(lines) > 4 and not _announces_sectors(lines[1:]) and _announces_sectors(lines[2:]):
        lines = lines[1:]  # The title consisted of numbers too.
    if len(lines) < 4 or len(lines[1][1]) < 3:
        raise ValueError(
            "a .tab file needs a position, a line of sectors, speed factor and offset, the "
            "sectors' frequencies, and rows of speeds."
        )
    height = lines[0][1][2]
    announced_sectors, speed_factor, direction_offset = lines[1][1][:3]
    sector_count = int(announced_sectors)
    # One variant of the format has counts in its bins, and no line of frequencies.
    has_counts = len(lines[2][1]) == sector_count + 1
    bin_lines = lines[2:] if has_counts else lines[3:]
    if not has_counts:
        _check_lines(lines[2:3], sector_count)
    _check_lines(bin_lines, sector_count + 1)
    bins = np.array(sorted((values for _, values in bin_lines), key=lambda values: values[0]))
    edges = np.append(0, bins[:, 0]) * speed_factor
    sector_frequencies = None if has_counts else lines[2][1]
    probabilities = _tab_probabilities(context, bins[:, 1:], sector_frequencies)
    directions, speeds = np.meshgrid(
        sector_centres(sector_count) + direction_offset, (edges[:-1] + edges[1:]) / 2
    )
    rose = merged_rose(directions.ravel(), speeds.ravel(), probabilities.ravel())
    return with_single_height(rose, height if height > 0 else None, request)


def _announces_sectors(lines: _NumericLines) -> bool:
    """Return whether the first line begins with the number of sectors that the next two have."""
    sector_count = lines[0][1][0]
    return 0 <= len(lines[1][1]) - sector_count <= 1 and len(lines[2][1]) == sector_count + 1


def _check_lines(lines: _NumericLines, length: int) -> None:
    for line, values in lines:
        if len(values) != length or (values < 0).any():
            raise ValueError(f"line {line} needs {length} numbers, and none may be negative.")


def _tab_probabilities(
    context: ReadContext, bins: Floats, sector_frequencies: Floats | None
) -> Floats:
    """Convert bins of shape (speeds, sectors), in per mille or else counts, to probabilities."""
    sector_totals = bins.sum(axis=0)
    frequencies = sector_totals if sector_frequencies is None else sector_frequencies
    used_totals = sector_totals[frequencies > 0]
    if (used_totals == 0).any():
        raise ValueError("a sector has a frequency, but no speeds.")
    if sector_frequencies is not None and (np.abs(used_totals / 1000 - 1) > 0.02).any():
        context.warn(
            "scaled-frequencies",
            "a sector's speeds do not sum to 1000 per mille, and were scaled. Is it cut short?",
        )
    divisors = np.where(sector_totals > 0, sector_totals, 1)
    return bins * normalize_frequencies(context, frequencies) / divisors


def read_lib(context: ReadContext, request: HeightRequest, roughness: float | None) -> WindRose:
    """Read the climate for one roughness length, in metres, from a ``.lib`` file.

    Between the file's heights, Weibull's A and k are interpolated linearly in log height.
    """
    roughness_lengths, heights, climates = _parse_lib(context)
    roughness_index, height = _choose_climate(roughness_lengths, heights, roughness, request)
    climate = climates[roughness_index]
    frequencies = normalize_frequencies(context, climate[0])

    def rose_at(target: float) -> WindRose:
        scale, shape = (
            [np.interp(np.log(target), np.log(heights), sector) for sector in by_height.T]
            for by_height in (climate[1::2], climate[2::2])
        )
        directions = sector_centres(len(frequencies))
        return WindRose.from_weibull(directions, frequencies, scale=scale, shape=shape)

    shear = None
    if len(heights) > 1:
        context.record(heights=heights.tolist())
        if request.height is None:
            nearest_two = heights[np.argsort(np.abs(heights - height))[:2]]
            mean_speeds = np.array([rose_at(nearby).mean_speed for nearby in nearest_two])
            shear = fit_shear(context, nearest_two, mean_speeds)
    return rose_at(height).replaced(height=float(height), shear=shear)


def _parse_lib(context: ReadContext) -> tuple[Floats, Floats, Floats]:
    """Return the roughness lengths, the heights and the climates of a ``.lib`` file.

    The climates have the shape (roughness lengths, 1 + 2 × heights, sectors). The rows of one
    climate are the frequencies, and then A and k for each height in turn.
    """
    text = context.read_text()
    if text.lstrip().startswith("<"):
        raise ValueError("this is WAsP's XML form of a climate, which is not read. Export a .lib.")
    lines = parse_numeric_lines(text)
    if not lines:
        raise ValueError("a .lib file needs the numbers of roughnesses, heights and sectors.")
    class_count, height_count, sector_count = (int(value) for value in lines[0][1][:3])
    numbers = np.concatenate([np.zeros(0), *(values for _, values in lines[1:])])
    expected = class_count + height_count + class_count * (1 + 2 * height_count) * sector_count
    surplus = len(numbers) - expected
    if surplus > 0 and surplus == len(lines[1][1]) - class_count:
        listed_count = len(lines[1][1])
        numbers = np.delete(numbers, np.s_[class_count:listed_count])
        context.warn(
            "missing-roughness",
            f"it lists {listed_count} roughness classes, but has data for only {class_count}. "
            "The data are taken to begin with the first class.",
        )
    if len(numbers) != expected or min(class_count, height_count, sector_count) < 1:
        raise ValueError(
            f"line {lines[0][0]} announces {expected} numbers, but {len(numbers)} follow."
        )
    lengths, heights, climates = np.split(numbers, [class_count, class_count + height_count])
    return lengths, heights, climates.reshape(class_count, -1, sector_count)


def _choose_climate(
    roughness_lengths: Floats, heights: Floats, roughness: float | None, request: HeightRequest
) -> tuple[int, float]:
    """Return the index of the roughness length and the height to read, or ask for them."""
    height = request.height
    if height is None and (request.hub_height is not None or len(heights) == 1):
        height = float(np.clip(request.hub_height or 0, heights.min(), heights.max()))
    if roughness is None and len(roughness_lengths) == 1:
        roughness = roughness_lengths[0]
    if (
        height is None
        or roughness is None
        or not np.isclose(roughness_lengths, roughness).any()
        or not heights.min() <= height <= heights.max()
    ):
        choices = ", ".join(f"{length:g}" for length in roughness_lengths)
        raise AmbiguousInputError(
            f"choose a height from {heights.min():g} to {heights.max():g} m with height=, "
            f"and one of the roughness lengths {choices} m with roughness=.",
            roughness_lengths.tolist(),
            roughness=float(roughness_lengths[0]),
            height=height or float(heights.max()),
        )
    return int(np.argmin(np.abs(roughness_lengths - roughness))), height


def sector_centres(sector_count: int) -> Floats:
    """Return the central direction of each of so many equal sectors, in degrees from north."""
    return np.arange(sector_count) * 360 / sector_count
