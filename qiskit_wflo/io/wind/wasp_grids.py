"""Reading WAsP's fixed-width resource files: a grid (``.wrg``) or scattered points (``.rsf``)."""

import re
from functools import cache

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ...wind.field import WeibullField, weibull_rows
from ..text.context import ReadContext
from ..text.numbers import is_comment, is_number
from .frequencies import normalize_frequencies
from .heights import HeightRequest, rose_from_heights
from .varying import build_wind_surface, common_height, rose_from_fields, warn_of_unusual_totals
from .wasp import sector_centres

# A line begins with a name, x, y, the ground's elevation, the height, three all-sector values and
# the number of sectors. These fill its first 72 characters.
_PREFIX_WIDTH = 72
_X_FIELD = slice(10, 20)
_Y_FIELD = slice(20, 30)
_HEIGHT_FIELD = slice(38, 43)
_SECTOR_COUNT_FIELD = slice(69, 72)
# Each sector then has its frequency, 10 × Weibull's A and 100 × Weibull's k, at these offsets.
_SECTOR_WIDTH = 13
_SECTOR_FIELDS = ((0, 4), (4, 8), (8, 13))


def read_resource_grid(context: ReadContext, request: HeightRequest, crs: str | None) -> WindRose:
    """Read a Weibull distribution for each point and sector.

    A single point, such as a mast, stands for the whole site.
    """
    rows, announced_count = _parse_rows(context.read_text())
    points = rows[:, :2]
    heights = rows[:, 2]
    frequencies = rows[:, 3::3]
    directions = sector_centres(frequencies.shape[1])
    point_count = len(np.unique(points, axis=0))
    if announced_count is not None and len(rows) < announced_count:
        context.warn(
            "cut-short",
            f"it announces {announced_count:,} points, but has {len(rows):,}. Is it cut short?",
        )
    climates = weibull_rows(frequencies, rows[:, 4::3] / 10, rows[:, 5::3] / 100)
    distinct_heights = np.unique(heights).tolist()
    if point_count == 1:
        if np.isnan(climates).any():
            raise ValueError("its one point has no wind.")

        def rose_at(height: float) -> WindRose:
            row = int(np.argmax(heights == height))
            _, scale, shape = np.split(climates[row], 3)
            probabilities = normalize_frequencies(context, frequencies[row])
            return WindRose.from_weibull(directions, probabilities, scale=scale, shape=shape)

        return rose_from_heights(context, distinct_heights, rose_at, request)
    has_data = np.isfinite(climates[:, 0])
    warn_of_unusual_totals(context, frequencies[has_data].sum(axis=1))
    if len(distinct_heights) > 1 and point_count == len(rows):
        # No point is repeated, so the heights belong to the points, and are not levels of a grid.
        distinct_heights = [common_height(context, heights[has_data])]
        heights = np.full(len(rows), distinct_heights[0])

    def field_at(height: float | None) -> WeibullField:
        is_at_height = heights == (height or 0)
        surface = build_wind_surface(context, points[is_at_height], climates[is_at_height], crs)
        return WeibullField.of(surface, directions)

    # A height of 0 means that the height is unknown.
    file_heights = [height or None for height in distinct_heights]
    return rose_from_fields(context, file_heights, field_at, request)


def _parse_rows(text: str) -> tuple[Floats, int | None]:
    """Return a row for each point, and the number of points that a ``.wrg`` header announces.

    A row holds x, y, the height, and then three values for each sector.
    """
    rows: list[list[float]] = []
    announced_count = None
    sector_count = 0
    for line_number, raw_line in enumerate(text.split("\n"), start=1):
        line = raw_line.rstrip(" \t;,")
        if not line:
            continue
        row = _parse_fixed_width(line, sector_count) or _parse_delimited(line)
        if row is not None:
            if rows and len(row) != len(rows[0]):
                raise ValueError(
                    f"line {line_number} has a different number of sectors from the lines above."
                )
            rows.append(row)
            sector_count = len(row) // 3 - 1
        elif not rows and len(line) < _PREFIX_WIDTH + _SECTOR_WIDTH:
            # The header of a grid has five numbers, of which the first two are its size.
            cells = re.split(r"[\s;,]+", line.strip())
            if len(cells) == 5 and cells[0].isdigit() and cells[1].isdigit():
                announced_count = int(cells[0]) * int(cells[1])
        elif not is_comment(line):
            raise ValueError(
                f"line {line_number} does not have the columns of a WAsP resource grid."
            )
    if not rows:
        raise ValueError("no line has the columns of a WAsP resource grid.")
    return np.array(rows), announced_count


def _parse_fixed_width(line: str, expected_sectors: int) -> list[float] | None:
    """Parse a line by its fields' positions. ``expected_sectors`` is 0 if it is not known yet."""
    sectors_by_length = -((_PREFIX_WIDTH - len(line)) // _SECTOR_WIDTH)  # This rounds up.
    width = _PREFIX_WIDTH + _SECTOR_WIDTH * (expected_sectors or sectors_by_length)
    # An editor may have trimmed a blank name, so the line is also tried aligned at its end.
    for aligned in (line, line[-width:].rjust(width)):
        try:
            sector_count = int(aligned[_SECTOR_COUNT_FIELD])
            if sector_count > 0 and len(aligned) >= _PREFIX_WIDTH + _SECTOR_WIDTH * sector_count:
                return [float(aligned[field]) for field in _field_slices(sector_count)]
        except ValueError:
            continue
    return None


@cache
def _field_slices(sector_count: int) -> list[slice]:
    fields = [_X_FIELD, _Y_FIELD, _HEIGHT_FIELD]
    for sector in range(sector_count):
        offset = _PREFIX_WIDTH + _SECTOR_WIDTH * sector
        fields += [slice(offset + start, offset + end) for start, end in _SECTOR_FIELDS]
    return fields


def _parse_delimited(line: str) -> list[float] | None:
    """Parse a line whose fixed widths were lost, as when it is saved from a spreadsheet."""
    cells = re.split(r"[\s;,]+" if line.count(",") > 10 else r"[\s;]+", line.strip())
    cells = [cell.strip('"').replace(",", ".") for cell in cells if cell]
    # The name may fill any number of cells, so the eight numbers after it are found from the end.
    for sector_count in range((len(cells) - 8) // 3, 0, -1):
        numbers = cells[-3 * sector_count - 8 :]
        if numbers[7] == str(sector_count) and all(map(is_number, numbers)):
            return [float(cell) for cell in (*numbers[:2], numbers[3], *numbers[8:])]
    return None
