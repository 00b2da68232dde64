"""The compiled loop of refinement: move one turbine, and update only what it wakes."""

from math import atan2, degrees, exp, log, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled
from ...land.edges import is_inside, nearest_on
from ..worth import CostMap, cost_at
from .tables import ANGLE_STEP, WakeTables

_JUMP_SHARE = 0.4


class Ground(NamedTuple):
    """Where turbines may go, and what they are charged there."""

    edges: Floats
    costs: CostMap
    sites: Floats
    spacing: float
    diameter: float


class Placement(NamedTuple):
    """One chain's turbines. Wake arrays are by (turbine, direction)."""

    positions: Floats
    squares: Floats  # The sum of the squared deficits.
    powers: Floats
    rows: Floats  # For each pair, its distance as a row of the wake table.
    bearings: Floats  # For each pair, the direction in which the second lies from the first.
    trial_squares: Floats  # Equal to `squares`, except while a move is being weighed.
    trial_powers: Floats
    trial_rows: Floats
    trial_bearings: Floats
    touched: Ints  # The cells that the move changes.
    is_touched: Ints


def new_placement(tables: WakeTables, positions: Floats) -> Placement:
    """The wakes of turbines at ``positions``."""
    count, directions = len(positions), len(tables.response)
    cells = count * directions
    unwaked = np.tile(tables.response[:, 0], count)
    state = Placement(
        np.array(positions),
        np.zeros(cells),
        unwaked,
        np.zeros((count, count)),
        np.zeros((count, count)),
        np.zeros(cells),
        unwaked.copy(),
        np.zeros(count),
        np.zeros(count),
        np.zeros(cells, np.int64),
        np.zeros(cells, np.int8),
    )
    for turbine, (x, y) in enumerate(positions):
        _, touched = _weigh(tables, state, turbine, x, y, turbine, False)
        _settle(state, turbine, x, y, turbine, touched, True)
    return state


@compiled
def anneal_positions(
    tables: WakeTables,
    ground: Ground,
    state: Placement,
    hot: float,
    cold: float,
    moves: int,
    rng: np.random.Generator,
) -> None:
    """Offer random turbines steps of all sizes, and jumps to candidate sites."""
    count = len(state.positions)
    for move in range(moves):
        turbine = int(rng.random() * count)
        old_x, old_y = state.positions[turbine, 0], state.positions[turbine, 1]
        if rng.random() < _JUMP_SHARE:
            site = int(rng.random() * len(ground.sites))
            x, y = ground.sites[site, 0], ground.sites[site, 1]
        else:
            stride = 2 * ground.diameter * exp(-5 * rng.random())
            x, y = old_x + stride * rng.standard_normal(), old_y + stride * rng.standard_normal()
            if not is_inside(ground.edges, x, y):
                x, y = nearest_on(ground.edges, x, y)
        if _is_crowded(state.positions, turbine, x, y, ground.spacing):
            continue
        gain, touched = _weigh(tables, state, turbine, x, y, count, True)
        gain += cost_at(ground.costs, old_x, old_y) - cost_at(ground.costs, x, y)
        temperature = hot * (cold / hot) ** (move / moves)
        accepted = gain > -temperature * rng.standard_exponential()
        _settle(state, turbine, x, y, count, touched, accepted)


@compiled
def _weigh(
    tables: WakeTables, state: Placement, turbine: int, x: float, y: float, others: int, moves: bool
) -> tuple[float, int]:
    """The gain if a turbine moves to (x, y), or is added there, among the first ``others``."""
    touched = 0
    for other in range(others):
        if other == turbine:
            continue
        east, north = state.positions[other, 0] - x, state.positions[other, 1] - y
        row = 0.5 * log((east * east + north * north) / tables.nearest**2) * tables.rows_per_log
        row = min(max(row, 0.0), len(tables.deficits) - 1.001)
        bearing = degrees(atan2(east, north))
        state.trial_rows[other], state.trial_bearings[other] = row, bearing
        touched = _add_pair(tables, state, turbine, other, row, bearing, 1.0, touched)
        if moves:
            row, bearing = state.rows[turbine, other], state.bearings[turbine, other]
            touched = _add_pair(tables, state, turbine, other, row, bearing, -1.0, touched)
    gain, directions, top = 0.0, len(tables.response), tables.response.shape[1] - 1
    for cell in state.touched[:touched]:
        level = min(sqrt(max(state.trial_squares[cell], 0.0)) * top, top - 1e-9)
        below, response = int(level), tables.response[np.uint32(cell) % np.uint32(directions)]
        power = response[below] + (level - below) * (response[below + 1] - response[below])
        state.trial_powers[cell] = power
        gain += power - state.powers[cell]
    return gain, touched


@compiled
def _add_pair(
    tables: WakeTables,
    state: Placement,
    turbine: int,
    other: int,
    row: float,
    bearing: float,
    sign: float,
    touched: int,
) -> int:
    """Add or take away the wakes that two turbines cast on each other."""
    directions, near = len(tables.response), int(row)
    width, outward = tables.half_widths[near], row - near
    inner, outer = tables.deficits[near], tables.deficits[near + 1]
    for waked, axis in ((turbine, bearing), (other, bearing + 180.0)):
        index = tables.first_from[int(axis - width + 360)]
        while tables.directions[index] < axis + width:
            angle = abs(tables.directions[index] - axis)
            if angle < width:
                column = int(angle / ANGLE_STEP)
                left = inner[column] + outward * (outer[column] - inner[column])
                right = inner[column + 1] + outward * (outer[column + 1] - inner[column + 1])
                deficit = left + (angle / ANGLE_STEP - column) * (right - left)
                turns = (index >= directions) + (index >= 2 * directions)
                cell = (waked - turns) * directions + index
                state.trial_squares[cell] += sign * deficit * deficit
                if not state.is_touched[cell]:
                    state.is_touched[cell], state.touched[touched] = 1, cell
                    touched += 1
            index += 1
    return touched


@compiled
def _settle(
    state: Placement, turbine: int, x: float, y: float, others: int, touched: int, accepted: bool
) -> None:
    for cell in state.touched[:touched]:
        if accepted:
            state.squares[cell] = state.trial_squares[cell]
            state.powers[cell] = state.trial_powers[cell]
        state.trial_squares[cell], state.is_touched[cell] = state.squares[cell], 0
    if accepted:
        state.positions[turbine, 0], state.positions[turbine, 1] = x, y
        for other in range(others):
            bearing = state.trial_bearings[other]
            state.rows[turbine, other] = state.rows[other, turbine] = state.trial_rows[other]
            state.bearings[turbine, other] = bearing
            state.bearings[other, turbine] = bearing - 180 if bearing > 0 else bearing + 180


@compiled
def _is_crowded(positions: Floats, turbine: int, x: float, y: float, spacing: float) -> bool:
    for other in range(len(positions)):
        apart = (positions[other, 0] - x) ** 2 + (positions[other, 1] - y) ** 2
        if apart < spacing**2 and other != turbine:
            return True
    return False
