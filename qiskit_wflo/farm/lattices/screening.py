"""What a lattice could be worth under the pair model, compiled, for thousands a second.

A lattice is a row of six numbers. For each family of lines it has the bearing on the map, the
lane, and the offset from the farm's centre in lanes.
"""

from math import atan2, ceil, cos, floor, log, pi, radians, sin
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...land.edges import is_inside
from ..refinement.limits import Limits, is_barred
from ..refinement.worth_raster import Raster, read_raster

BEARING, LANE, OFFSET = 0, 2, 4
# Of the crossings around the land, which may be far more than those on it.
_MOST_CROSSINGS = 40_000
_PASSES = 3


class Screen(NamedTuple):
    """The farm. Values are in the objective's unit."""

    limits: Limits
    worths: Raster
    losses: Floats  # Of a pair, by (log distance, bearing).
    nearest: float
    rows_per_log: float
    kind: int  # Of all the new turbines.
    existing: Floats
    existing_kinds: Ints
    centre: Floats
    hull: Floats  # From the centre.
    least: int
    most: int
    penalty: float  # For a broken rule, and for a turbine's share of an allowance.


class Choice(NamedTuple):
    """The points of the last lattice, and those that were chosen."""

    points: Floats
    lines: Ints  # Each point's line in each family.
    is_on: Ints
    gains: Floats  # What each adds, beside the others that are on.
    shares: Floats
    totals: Floats
    offsets: Floats  # The loss of a pair, by how many lines apart it is.
    places: Ints  # Each point's place in that table.
    layer: Floats
    tally: Floats  # The work, in about nanoseconds, and the number of points.


def new_choice(screen: Screen, most_points: int) -> Choice:
    """Work space."""
    rows = len(screen.limits.upper)
    return Choice(
        points=np.zeros((most_points, 2)),
        lines=np.zeros((most_points, 2), np.int64),
        is_on=np.zeros(most_points, np.int64),
        gains=np.zeros(most_points),
        shares=np.zeros((most_points, rows)),
        totals=np.zeros(rows),
        offsets=np.zeros(4 * _MOST_CROSSINGS),
        places=np.zeros(most_points, np.int64),
        layer=np.zeros(1),
        tally=np.zeros(2),
    )


@compiled
def screen_lattices(screen: Screen, choice: Choice, lattices: Floats, values: Floats) -> None:
    """Write the value of each lattice with a good choice of its points."""
    for at in range(len(lattices)):
        count, middle = _lay_points(screen, choice, lattices[at])
        values[at], choice.tally[1] = _choose(screen, choice, count, middle), count
        choice.tally[0] += count * (100 + count * (3 + len(choice.totals)))


@compiled
def crossing_of(lattice: Floats, first: float, second: float) -> tuple[float, float]:
    """Where two lines meet that are so many lanes from the centre."""
    one, other = radians(lattice[BEARING]), radians(lattice[BEARING + 1])
    a, b = first * lattice[LANE] / sin(one - other), second * lattice[LANE + 1] / sin(one - other)
    return b * sin(one) - a * sin(other), b * cos(one) - a * cos(other)


@inner
def _lines_over(screen: Screen, lattice: Floats, family: int) -> tuple[int, int]:
    """The first line that meets the land, and how many do."""
    angle, low, high = radians(lattice[BEARING + family]), np.inf, -np.inf
    for corner in screen.hull:
        across = (corner[0] * cos(angle) - corner[1] * sin(angle)) / lattice[LANE + family]
        low, high = min(low, across), max(high, across)
    first = ceil(low - lattice[OFFSET + family])
    return first, floor(high - lattice[OFFSET + family]) - first + 1


@inner
def _lay_points(screen: Screen, choice: Choice, lattice: Floats) -> tuple[int, int]:
    """How many points are allowed, or none if too many are, and the middle of their table."""
    (row, rows), (column, columns) = (
        _lines_over(screen, lattice, 0),
        _lines_over(screen, lattice, 1),
    )
    if not 0 < rows * columns <= _MOST_CROSSINGS:
        return 0, 0
    x0, y0 = crossing_of(lattice, row + lattice[OFFSET], column + lattice[OFFSET + 1])
    (xi, yi), (xj, yj) = crossing_of(lattice, 1.0, 0.0), crossing_of(lattice, 0.0, 1.0)
    limits, count, width = screen.limits, 0, 2 * columns - 1
    choice.tally[0] += 500 + rows * columns * (150 + 0.2 * len(limits.edges.lines))
    for i in range(rows):
        for j in range(columns):
            x, y = screen.centre[0] + x0 + i * xi + j * xj, screen.centre[1] + y0 + i * yi + j * yj
            if not is_inside(limits.edges, x, y) or is_barred(
                limits, screen.existing, screen.existing_kinds, -1, screen.kind, x, y
            ):
                continue
            if count == len(choice.gains):
                return 0, 0
            read_raster(screen.worths, screen.kind, x, y, choice.layer)
            read_raster(limits.shares, screen.kind, x, y, choice.shares[count])
            choice.points[count, 0], choice.points[count, 1] = x, y
            choice.lines[count, 0], choice.lines[count, 1] = row + i, column + j
            choice.gains[count], choice.places[count] = choice.layer[0], i * width + j
            count += 1
    middle = (rows - 1) * width + columns - 1
    for i in range(rows):
        for j in range(1 - columns, columns):
            loss = _pair_loss(screen, i * xi + j * xj, i * yi + j * yj) if i or j else 0.0
            choice.offsets[middle + i * width + j] = choice.offsets[middle - i * width - j] = loss
    return count, middle


@inner
def _pair_loss(screen: Screen, east: float, north: float) -> float:
    losses, squares = screen.losses, screen.limits.least_squares[screen.kind]
    square, turn = east**2 + north**2, atan2(east, north) / pi + 1
    if square < squares[int(turn * len(squares)) % len(squares)]:
        return screen.penalty
    row = 0.5 * log(max(square / screen.nearest**2, 1.0)) * screen.rows_per_log
    row, column = min(row, len(losses) - 1.001), turn / 2 * (losses.shape[1] - 1.001)
    i, j = int(row), int(column)
    left = losses[i, j] + (row - i) * (losses[i + 1, j] - losses[i, j])
    right = losses[i, j + 1] + (row - i) * (losses[i + 1, j + 1] - losses[i, j + 1])
    return left + (column - j) * (right - left)


@inner
def _choose(screen: Screen, choice: Choice, count: int, middle: int) -> float:
    """Begin with every point, drop the worst, and then move each to the best that is free."""
    value, left = 0.0, count
    choice.totals[:], choice.is_on[:] = 0, 0
    for point in range(count):
        value += _flip(choice, point, count, middle)
    while left > screen.least:
        point, gain = _best_flip(screen, choice, count, 1)
        if left <= screen.most and gain <= 0:
            break
        value, left = value + _flip(choice, point, count, middle), left - 1
    for _ in range(_PASSES * (left < count)):
        moves = 0
        for point in range(count):
            if choice.is_on[point]:
                value += _flip(choice, point, count, middle)
                best = _best_flip(screen, choice, count, 0)[0]
                value, moves = value + _flip(choice, best, count, middle), moves + (best != point)
        if not moves:
            break
    return value - screen.penalty * (
        10 * max(screen.least - left, 0) + _overdraft(screen, choice, 0, 0)
    )


@inner
def _flip(choice: Choice, point: int, count: int, middle: int) -> float:
    """Turn a point on or off, and return what that gains."""
    step, start = 1 - 2 * choice.is_on[point], middle - choice.places[point]
    choice.is_on[point] += step
    for other in range(count):
        choice.gains[other] -= step * choice.offsets[np.uint64(start + choice.places[other])]
    for row in range(len(choice.totals)):
        choice.totals[row] += step * choice.shares[point, row]
    return step * choice.gains[point]


@inner
def _best_flip(screen: Screen, choice: Choice, count: int, is_on: int) -> tuple[int, float]:
    step, best, most = 1 - 2 * is_on, 0, -np.inf
    before = _overdraft(screen, choice, 0, 0)
    for point in range(count):
        gain = step * choice.gains[point] + screen.penalty * before
        if choice.is_on[point] == is_on and gain > most:
            gain -= screen.penalty * _overdraft(screen, choice, point, step)
            if gain > most:
                best, most = point, gain
    return best, most


@inner
def _overdraft(screen: Screen, choice: Choice, point: int, step: int) -> float:
    """By how much the allowances would be missed, with ``step`` more turbines on a point."""
    missed = 0.0
    for row in range(len(choice.totals)):
        total = choice.totals[row] + step * choice.shares[point, row]
        missed += max(total - screen.limits.upper[row], screen.limits.lower[row] - total, 0.0)
    return missed
