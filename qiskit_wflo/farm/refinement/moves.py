"""The compiled loop of refinement: move one turbine, and update only what it wakes."""

from math import atan2, degrees, exp, log, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled
from .tables import ANGLE_STEP, Surrogate

_JUMP_SHARE = 0.4


class Ground(NamedTuple):
    """Where turbines may go. An edge is a row of x, y, dx and dy."""

    edges: Floats
    avoided_edges: Floats
    avoidance_cost: float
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


def new_placement(model: Surrogate, positions: Floats) -> Placement:
    """The wakes of turbines at ``positions``."""
    count, directions = len(positions), len(model.response)
    cells = count * directions
    unwaked = np.tile(model.response[:, 0], count)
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
        _, touched = _weigh(model, state, turbine, x, y, turbine, False)
        _settle(state, turbine, x, y, turbine, touched, True)
    return state


@compiled
def anneal_positions(
    model: Surrogate,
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
            if not _is_inside(ground.edges, x, y):
                x, y = _nearest_on(ground.edges, x, y)
        if _is_crowded(state.positions, turbine, x, y, ground.spacing):
            continue
        gain, touched = _weigh(model, state, turbine, x, y, count, True)
        was_avoided = _is_inside(ground.avoided_edges, old_x, old_y)
        gain += ground.avoidance_cost * (was_avoided - _is_inside(ground.avoided_edges, x, y))
        temperature = hot * (cold / hot) ** (move / moves)
        accepted = gain > -temperature * rng.standard_exponential()
        _settle(state, turbine, x, y, count, touched, accepted)


@compiled
def _weigh(
    model: Surrogate, state: Placement, turbine: int, x: float, y: float, others: int, moves: bool
) -> tuple[float, int]:
    """The gain if a turbine moves to (x, y), or is added there, among the first ``others``."""
    touched = 0
    for other in range(others):
        if other == turbine:
            continue
        east, north = state.positions[other, 0] - x, state.positions[other, 1] - y
        row = 0.5 * log((east * east + north * north) / model.nearest**2) * model.rows_per_log
        row = min(max(row, 0.0), len(model.deficits) - 1.001)
        bearing = degrees(atan2(east, north))
        state.trial_rows[other], state.trial_bearings[other] = row, bearing
        touched = _add_pair(model, state, turbine, other, row, bearing, 1.0, touched)
        if moves:
            row, bearing = state.rows[turbine, other], state.bearings[turbine, other]
            touched = _add_pair(model, state, turbine, other, row, bearing, -1.0, touched)
    gain, directions, top = 0.0, len(model.response), model.response.shape[1] - 1
    for cell in state.touched[:touched]:
        level = min(sqrt(max(state.trial_squares[cell], 0.0)) * top, top - 1e-9)
        below, response = int(level), model.response[np.uint32(cell) % np.uint32(directions)]
        power = response[below] + (level - below) * (response[below + 1] - response[below])
        state.trial_powers[cell] = power
        gain += power - state.powers[cell]
    return gain, touched


@compiled
def _add_pair(
    model: Surrogate,
    state: Placement,
    turbine: int,
    other: int,
    row: float,
    bearing: float,
    sign: float,
    touched: int,
) -> int:
    """Add or take away the wakes that two turbines cast on each other."""
    directions, near = len(model.response), int(row)
    width, outward = model.half_widths[near], row - near
    inner, outer = model.deficits[near], model.deficits[near + 1]
    for waked, axis in ((turbine, bearing), (other, bearing + 180.0)):
        index = model.first_from[int(axis - width + 360)]
        while model.directions[index] < axis + width:
            angle = abs(model.directions[index] - axis)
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


@compiled
def _is_inside(edges: Floats, x: float, y: float) -> int:
    """1 if a ray to the east crosses an odd number of edges, and 0 if not."""
    crossings = 0
    for edge in range(len(edges)):
        start, rise = edges[edge, 1], edges[edge, 3]
        if (start > y) != (start + rise > y):
            crossings += x < edges[edge, 0] + (y - start) / rise * edges[edge, 2]
    return crossings % 2


@compiled
def _nearest_on(edges: Floats, x: float, y: float) -> tuple[float, float]:
    least, best_x, best_y = np.inf, x, y
    for edge in range(len(edges)):
        east, north = x - edges[edge, 0], y - edges[edge, 1]
        run, rise = edges[edge, 2], edges[edge, 3]
        along = min(max((east * run + north * rise) / (run * run + rise * rise), 0.0), 1.0)
        apart = (east - along * run) ** 2 + (north - along * rise) ** 2
        if apart < least:
            least, best_x, best_y = (
                apart,
                edges[edge, 0] + along * run,
                edges[edge, 1] + along * rise,
            )
    return best_x, best_y
