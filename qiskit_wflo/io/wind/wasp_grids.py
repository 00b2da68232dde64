"""WAsP's resource files: a grid (``.wrg``), or any points (``.rsf``). Their columns are fixed."""

import re
from functools import cache

import numpy as np

from ..._arrays import Floats
from ...wind import WindRose
from ...wind.field import WeibullField, weibull_rows
from ..text.numbers import is_comment, is_number
from ..text.sources import Reading
from .frequencies import normalized
from .heights import Heights, from_levels
from .varying import note_if_scaled, one_height, varying_rose, wind_surface

# After the name: x, y, the ground, the height, three all-sector values and the count of sectors.
_HEAD, _SECTOR = 72, 13
_X, _Y, _HEIGHT, _COUNT = slice(10, 20), slice(20, 30), slice(38, 43), slice(69, 72)


def read_resource_grid(read: Reading, wanted: Heights, crs: str | None) -> WindRose:
    """A Weibull for each point and sector. One point, as of a mast, stands for the whole site."""
    rows, announced = _rows(read.text())
    points, heights = rows[:, :2], rows[:, 2]
    shares, scale, shape = rows[:, 3::3], rows[:, 4::3] / 10, rows[:, 5::3] / 100
    centres = np.arange(shares.shape[1]) * 360 / shares.shape[1]
    distinct = np.unique(points, axis=0)
    if announced is not None and len(rows) < announced:
        read.note(
            "cut-short",
            f"it announces {announced:,} points, but has {len(rows):,}. Is it cut short?",
        )
    values, levels = weibull_rows(shares, scale, shape), np.unique(heights).tolist()
    if len(distinct) == 1:
        if np.isnan(values).any():
            raise ValueError("its one point has no wind.")

        def rose_at(level: float) -> WindRose:
            row = int(np.argmax(heights == level))
            _, a, k = np.split(values[row], 3)
            return WindRose.from_weibull(centres, normalized(read, shares[row]), scale=a, shape=k)

        return from_levels(read, levels, rose_at, wanted)
    has_data = np.isfinite(values[:, 0])
    note_if_scaled(read, shares[has_data].sum(axis=1))
    if len(levels) > 1 and len(distinct) == len(rows):
        levels = [one_height(read, heights[has_data])]
        heights = np.full(len(rows), levels[0])

    def field_at(level: float | None) -> WeibullField:
        at = heights == (level or 0)
        return WeibullField.of(wind_surface(read, points[at], values[at], crs), centres)

    return varying_rose(read, [level or None for level in levels], field_at, wanted)


def _rows(text: str) -> tuple[Floats, int | None]:
    """x, y, the height and the sectors of each line, and how many points a first line promises."""
    rows, announced, sectors = list[list[float]](), None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if not (line := line.rstrip(" \t;,")):
            continue
        if (row := _fixed_row(line, sectors) or _spaced_row(line)) is not None:
            if rows and len(row) != len(rows[0]):
                raise ValueError(f"line {number} has another number of sectors than those above.")
            rows.append(row)
            sectors = len(row) // 3 - 1
        elif not rows and len(line) < _HEAD + _SECTOR:
            cells = re.split(r"[\s;,]+", line.strip())
            if len(cells) == 5 and cells[0].isdigit() and cells[1].isdigit():
                announced = int(cells[0]) * int(cells[1])
        elif not is_comment(line):
            raise ValueError(f"line {number} does not have the columns of a WAsP resource grid.")
    if not rows:
        raise ValueError("no line has the columns of a WAsP resource grid.")
    return np.array(rows), announced


def _fixed_row(line: str, sectors: int) -> list[float] | None:
    """An editor may have trimmed a blank name, so the columns are also counted from the end."""
    width = _HEAD + _SECTOR * (sectors or -((_HEAD - len(line)) // _SECTOR))
    for aligned in (line, line[-width:].rjust(width)):
        try:
            count = int(aligned[_COUNT])
            if count > 0 and len(aligned) >= _HEAD + _SECTOR * count:
                return [float(aligned[column]) for column in _columns(count)]
        except ValueError:
            continue
    return None


@cache
def _columns(sectors: int) -> list[slice]:
    starts, parts = range(_HEAD, _HEAD + _SECTOR * sectors, _SECTOR), ((0, 4), (4, 8), (8, 13))
    return [_X, _Y, _HEIGHT, *(slice(at + i, at + j) for at in starts for i, j in parts)]


def _spaced_row(line: str) -> list[float] | None:
    """A line whose widths were lost, as in a spreadsheet."""
    cells = re.split(r"[\s;,]+" if line.count(",") > 10 else r"[\s;]+", line.strip())
    cells = [cell.strip('"').replace(",", ".") for cell in cells if cell]
    for sectors in range((len(cells) - 8) // 3, 0, -1):
        numbers = cells[-3 * sectors - 8 :]
        if numbers[7] == str(sectors) and all(map(is_number, numbers)):
            return [float(cell) for cell in (*numbers[:2], numbers[3], *numbers[8:])]
    return None
