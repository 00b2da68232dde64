"""Compiled estimates of a lattice's value under the pair model, for thousands of lattices a second.

A lattice is an array of six numbers: the map bearings of its two families of lines in degrees, the
two lane widths in metres, and the two offsets from the farm's centre in lane widths.
"""

from math import atan2, ceil, cos, floor, log, pi, radians, sin
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...land.edges import is_inside
from ..refinement.neighbour_tables import neighbour_excess, neighbour_share
from ..refinement.rule_tables import RuleTables, ground_edges, is_forbidden
from ..refinement.value_raster import Raster, read_raster

# The index in a lattice of each quantity of the first family. That of the second family follows it.
BEARING = 0
LANE = 2
OFFSET = 4
# The indices in `Workspace.counters`.
WORK = 0
POINT_COUNT = 1
# The limit on the crossings of all lines that meet the land. Far fewer may lie on the land itself.
_MAX_CROSSINGS = 40_000
# Each chosen point is offered a move to the best free point at most this often.
_RELOCATION_PASSES = 3


class ScreeningData(NamedTuple):
    """What screening needs to know about a farm. Values are in the unit of the objective.

    Attributes:
        rules: The tabulated rules.
        turbine_values: The value of a single turbine anywhere on the land.
        losses: The loss of a pair of turbines, with the axes (log distance, bearing).
        min_distance: The distance of the first row of ``losses``, in metres.
        rows_per_log: The number of rows of ``losses`` for each unit of the distance's logarithm.
        kind: The type index that all the new turbines have during screening.
        existing: The positions of the existing turbines.
        existing_kinds: The type indices of the existing turbines.
        centre: The x and y of the farm's centre.
        hull: The corners of the land's convex hull, relative to the centre.
        min_count: The smallest number of turbines.
        max_count: The largest number of turbines.
        penalty: The charge for a pair that is too close, for exceeding a budget by one
            turbine's typical share, and for exceeding a neighbour rule by its whole bound.
    """

    rules: RuleTables
    turbine_values: Raster
    losses: Floats
    min_distance: float
    rows_per_log: float
    kind: int
    existing: Floats
    existing_kinds: Ints
    centre: Floats
    hull: Floats
    min_count: int
    max_count: int
    penalty: float


class Workspace(NamedTuple):
    """The work arrays of one thread, which describe the lattice that it screened last.

    Attributes:
        points: The x and y of each allowed point of the lattice.
        lines: For each point, the number of its line in each family.
        is_chosen: For each point, 1 if it has a turbine and 0 if not.
        gains: For each point, the value that its turbine adds to the other chosen ones.
        shares: Each point's share of each budget, with the axes (point, sum).
        totals: The sums of the chosen points' shares.
        offset_losses: The loss of a pair, by how many lines apart it is in each family, flattened.
        table_indices: For each point, an index such that the difference between two points' indices
            is their place in ``offset_losses``, counted from its middle.
        chosen_points: Room for the x and y of the chosen points alone.
        kinds: The screened type index, once for each point.
        value_buffer: Room for one value that is read from a raster.
        counters: The work done so far, in roughly nanoseconds, and the number of points.
    """

    points: Floats
    lines: Ints
    is_chosen: Ints
    gains: Floats
    shares: Floats
    totals: Floats
    offset_losses: Floats
    table_indices: Ints
    chosen_points: Floats
    kinds: Ints
    value_buffer: Floats
    counters: Floats


def new_workspace(data: ScreeningData, max_points: int) -> Workspace:
    """Allocate the work arrays for lattices of up to ``max_points`` allowed points."""
    sum_count = len(data.rules.upper)
    return Workspace(
        points=np.zeros((max_points, 2)),
        lines=np.zeros((max_points, 2), np.int64),
        is_chosen=np.zeros(max_points, np.int64),
        gains=np.zeros(max_points),
        shares=np.zeros((max_points, sum_count)),
        totals=np.zeros(sum_count),
        offset_losses=np.zeros(4 * _MAX_CROSSINGS),
        table_indices=np.zeros(max_points, np.int64),
        chosen_points=np.zeros((max_points, 2)),
        kinds=np.full(max_points, data.kind),
        value_buffer=np.zeros(1),
        counters=np.zeros(2),
    )


@compiled
def screen_lattices(
    data: ScreeningData, workspace: Workspace, lattices: Floats, values: Floats
) -> None:
    """Write to ``values`` the value of each lattice, with a good choice of its points."""
    for index in range(len(lattices)):
        count, middle = _generate_points(data, workspace, lattices[index])
        values[index] = _choose_points(data, workspace, count, middle)
        workspace.counters[POINT_COUNT] = count
        workspace.counters[WORK] += count * (100 + count * (3 + len(workspace.totals)))


@compiled
def line_intersection(lattice: Floats, first: float, second: float) -> tuple[float, float]:
    """Return the x and y from the centre where two lines cross, given their offsets in lanes."""
    first_angle = radians(lattice[BEARING])
    second_angle = radians(lattice[BEARING + 1])
    along_second = first * lattice[LANE] / sin(first_angle - second_angle)
    along_first = second * lattice[LANE + 1] / sin(first_angle - second_angle)
    x = along_first * sin(first_angle) - along_second * sin(second_angle)
    y = along_first * cos(first_angle) - along_second * cos(second_angle)
    return x, y


@inner
def _lines_over_land(data: ScreeningData, lattice: Floats, family: int) -> tuple[int, int]:
    """Return the number of a family's first line that meets the land, and how many lines do."""
    angle = radians(lattice[BEARING + family])
    low = np.inf
    high = -np.inf
    for corner in data.hull:
        across = (corner[0] * cos(angle) - corner[1] * sin(angle)) / lattice[LANE + family]
        low = min(low, across)
        high = max(high, across)
    first = ceil(low - lattice[OFFSET + family])
    return first, floor(high - lattice[OFFSET + family]) - first + 1


@inner
def _generate_points(data: ScreeningData, workspace: Workspace, lattice: Floats) -> tuple[int, int]:
    """Fill the workspace with a lattice's allowed points and their pair losses.

    Returns:
        The number of points, which is 0 if there are too many, and the middle of ``offset_losses``.
    """
    row, rows = _lines_over_land(data, lattice, 0)
    column, columns = _lines_over_land(data, lattice, 1)
    if not 0 < rows * columns <= _MAX_CROSSINGS:
        return 0, 0
    x0, y0 = line_intersection(lattice, row + lattice[OFFSET], column + lattice[OFFSET + 1])
    # These are the steps from one line to the next in each family.
    xi, yi = line_intersection(lattice, 1.0, 0.0)
    xj, yj = line_intersection(lattice, 0.0, 1.0)
    rules = data.rules
    edges = ground_edges(rules, data.kind)
    count = 0
    width = 2 * columns - 1
    workspace.counters[WORK] += 500 + rows * columns * (150 + 0.2 * len(edges.segments))
    for i in range(rows):
        for j in range(columns):
            x = data.centre[0] + x0 + i * xi + j * xj
            y = data.centre[1] + y0 + i * yi + j * yj
            if not is_inside(edges, x, y) or is_forbidden(
                rules, data.existing, data.existing_kinds, -1, data.kind, x, y
            ):
                continue
            if count == len(workspace.gains):
                return 0, 0
            read_raster(data.turbine_values, data.kind, x, y, workspace.value_buffer)
            read_raster(rules.shares, data.kind, x, y, workspace.shares[count])
            workspace.points[count, 0] = x
            workspace.points[count, 1] = y
            workspace.lines[count, 0] = row + i
            workspace.lines[count, 1] = column + j
            workspace.gains[count] = workspace.value_buffer[0]
            workspace.table_indices[count] = i * width + j
            count += 1
    middle = (rows - 1) * width + columns - 1
    for i in range(rows):
        for j in range(1 - columns, columns):
            loss = _pair_loss(data, i * xi + j * xj, i * yi + j * yj) if i or j else 0.0
            workspace.offset_losses[middle + i * width + j] = loss
            workspace.offset_losses[middle - i * width - j] = loss
    return count, middle


@inner
def _pair_loss(data: ScreeningData, east: float, north: float) -> float:
    """Interpolate the loss of a pair at an offset, or return the penalty if it is too close."""
    losses = data.losses
    min_squares = data.rules.min_squared_distances[data.kind]
    square = east**2 + north**2
    half_turns = atan2(east, north) / pi + 1
    if square < min_squares[int(half_turns * len(min_squares)) % len(min_squares)]:
        return data.penalty
    neighbours = data.rules.neighbours
    for side in (1, -1):
        if neighbour_share(neighbours, data.kind, data.kind, side * east, side * north) > 1:
            return data.penalty
    row = 0.5 * log(max(square / data.min_distance**2, 1.0)) * data.rows_per_log
    row = min(row, len(losses) - 1.001)
    column = half_turns / 2 * (losses.shape[1] - 1.001)
    i = int(row)
    j = int(column)
    left = losses[i, j] + (row - i) * (losses[i + 1, j] - losses[i, j])
    right = losses[i, j + 1] + (row - i) * (losses[i + 1, j + 1] - losses[i, j + 1])
    return left + (column - j) * (right - left)


@inner
def _choose_points(data: ScreeningData, workspace: Workspace, count: int, middle: int) -> float:
    """Choose points greedily, and return their value less any penalties.

    All points start chosen, and the worst are dropped. Each remaining turbine is then moved to the
    best free point.
    """
    value = 0.0
    chosen_count = count
    workspace.totals[:] = 0
    workspace.is_chosen[:] = 0
    for point in range(count):
        value += _flip(workspace, point, count, middle)
    while chosen_count > data.min_count:
        point, gain = _best_flip(data, workspace, count, 1)
        if chosen_count <= data.max_count and gain <= 0:
            break
        value = value + _flip(workspace, point, count, middle)
        chosen_count = chosen_count - 1
    for _ in range(_RELOCATION_PASSES * (chosen_count < count)):
        moves = 0
        for point in range(count):
            if workspace.is_chosen[point]:
                value += _flip(workspace, point, count, middle)
                best = _best_flip(data, workspace, count, 0)[0]
                value = value + _flip(workspace, best, count, middle)
                moves = moves + (best != point)
        if not moves:
            break
    missing = max(data.min_count - chosen_count, 0)
    violation = _budget_violation(data, workspace, 0, 0)
    if data.rules.neighbours.reach:
        violation += _neighbour_violation(data, workspace, count)
    return value - data.penalty * (10 * missing + violation)


@inner
def _neighbour_violation(data: ScreeningData, workspace: Workspace, count: int) -> float:
    """Return by how much the chosen points exceed the neighbour rules, plus 1 if they do at all."""
    chosen_count = 0
    for point in range(count):
        if workspace.is_chosen[point]:
            workspace.chosen_points[chosen_count, 0] = workspace.points[point, 0]
            workspace.chosen_points[chosen_count, 1] = workspace.points[point, 1]
            chosen_count += 1
    excess = neighbour_excess(
        data.rules.neighbours, workspace.chosen_points, workspace.kinds, chosen_count, -1
    )
    return excess + (excess > 0)


@inner
def _flip(workspace: Workspace, point: int, count: int, middle: int) -> float:
    """Add or remove the turbine at a point, and return the change in value."""
    step = 1 - 2 * workspace.is_chosen[point]
    start = middle - workspace.table_indices[point]
    workspace.is_chosen[point] += step
    for other in range(count):
        workspace.gains[other] -= (
            step * workspace.offset_losses[np.uint64(start + workspace.table_indices[other])]
        )
    for budget in range(len(workspace.totals)):
        workspace.totals[budget] += step * workspace.shares[point, budget]
    return step * workspace.gains[point]


@inner
def _best_flip(
    data: ScreeningData, workspace: Workspace, count: int, is_chosen: int
) -> tuple[int, float]:
    """Return the point in the state ``is_chosen`` whose flip gains the most, and that gain."""
    step = 1 - 2 * is_chosen
    best = 0
    best_gain = -np.inf
    violation = _budget_violation(data, workspace, 0, 0)
    for point in range(count):
        gain = step * workspace.gains[point] + data.penalty * violation
        if workspace.is_chosen[point] == is_chosen and gain > best_gain:
            gain -= data.penalty * _budget_violation(data, workspace, point, step)
            if gain > best_gain:
                best = point
                best_gain = gain
    return best, best_gain


@inner
def _budget_violation(data: ScreeningData, workspace: Workspace, point: int, step: int) -> float:
    """Return the total violation of the budgets if ``step`` turbines were added at a point."""
    violation = 0.0
    for budget in range(len(workspace.totals)):
        total = workspace.totals[budget] + step * workspace.shares[point, budget]
        violation += max(total - data.rules.upper[budget], data.rules.lower[budget] - total, 0.0)
    return violation
