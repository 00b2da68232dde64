"""The compiled loop of refinement: move one turbine, and update only what it wakes."""

from math import atan2, degrees, exp, log, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled
from ...land.edges import is_inside, nearest_on
from ...wind.yields import Yields
from .ground import Ground, worth_at
from .tables import ANGLE_STEP, WakeTables
from .wiring import Wiring, cable_saving, keep_wiring, rewire

_JUMP_SHARE = 0.4
_REWIRINGS_A_MOVE = 4


class Placement(NamedTuple):
    """One chain's turbines, and then any existing ones. Wakes are by (turbine, direction)."""

    positions: Floats
    kinds: Ints
    worths: Floats  # Of ours alone.
    exposures: Floats  # By (turbine, sector), with a last row for a move that is being weighed.
    squares: Floats  # The sum of the squared deficits.
    losses: Floats
    rows: Floats  # For each pair, its distance as a row of the wake table.
    bearings: Floats  # For each pair, the direction in which the second lies from the first.
    trial_squares: Floats  # Equal to `squares`, except while a move is being weighed.
    trial_losses: Floats
    trial_rows: Floats
    trial_bearings: Floats
    touched: Ints  # The cells that the move changes.
    is_touched: Ints


def new_placement(
    tables: WakeTables, ground: Ground, yields: Yields, rate: float, ours: Floats
) -> Placement:
    """The wakes of our turbines among the existing ones. ``rate`` is the worth of a watt."""
    existing = yields.existing
    positions = np.array(ours) if existing is None else np.vstack([ours, existing.positions])
    count = len(positions)
    cells = count * len(tables.sector_of)
    state = Placement(
        positions,
        yields.fleet([place >= len(ours) for place in range(count)]).kinds,
        np.zeros(len(ours)),
        np.zeros((count + 1, ground.raster.shape[2] - 1)),
        np.zeros(cells),
        np.zeros(cells),
        np.zeros((count, count)),
        np.zeros((count, count)),
        np.zeros(cells),
        np.zeros(cells),
        np.zeros(count),
        np.zeros(count),
        np.zeros(cells, np.int64),
        np.zeros(cells, np.int8),
    )
    if existing is not None and existing.is_own:
        state.exposures[len(ours) : count] = rate * yields.existing_exposure.factors
    for turbine, (x, y) in enumerate(positions):
        if turbine < len(ours):
            state.worths[turbine] = worth_at(ground, x, y, state.exposures[turbine])
        state.exposures[-1] = state.exposures[turbine]
        _, touched = _weigh(tables, state, turbine, x, y, turbine, False)
        _settle(state, turbine, x, y, turbine, touched, True)
    return state


@compiled
def anneal_positions(
    tables: WakeTables,
    ground: Ground,
    state: Placement,
    wiring: Wiring,
    hot: float,
    cold: float,
    moves: int,
    rng: np.random.Generator,
) -> None:
    """Offer random turbines steps of all sizes, and jumps to candidate sites."""
    positions, count, has_cables = state.positions, len(state.positions), len(wiring.prices) > 0
    for move in range(moves):
        turbine = int(rng.random() * len(state.worths))
        jumps = rng.random() < _JUMP_SHARE
        if jumps:
            site = int(rng.random() * len(ground.sites))
            x, y = ground.sites[site, 0], ground.sites[site, 1]
        else:
            stride = 2 * ground.diameter * exp(-5 * rng.random())
            x = positions[turbine, 0] + stride * rng.standard_normal()
            y = positions[turbine, 1] + stride * rng.standard_normal()
            if not is_inside(ground.edges, x, y):
                x, y = nearest_on(ground.edges, x, y)
        if _is_crowded(positions, turbine, x, y, ground.spacing):
            continue
        if _is_crowded(ground.substations, -1, x, y, ground.diameter):
            continue
        temperature = hot * (cold / hot) ** (move / moves)
        worth = worth_at(ground, x, y, state.exposures[count])
        gain, touched = _weigh(tables, state, turbine, x, y, count, True)
        gain += worth - state.worths[turbine]
        if has_cables:
            gain += cable_saving(wiring, positions, turbine, x, y, jumps)
        accepted = gain > -temperature * rng.standard_exponential()
        _settle(state, turbine, x, y, count, touched, accepted)
        if accepted:
            state.worths[turbine] = worth
        if has_cables:
            if accepted:
                keep_wiring(wiring)
            rewire(wiring, positions, temperature, _REWIRINGS_A_MOVE, rng)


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
        row = min(max(row, 0.0), len(tables.half_widths) - 1.001)
        bearing = degrees(atan2(east, north))
        state.trial_rows[other], state.trial_bearings[other] = row, bearing
        touched = _add_pair(tables, state, turbine, other, row, bearing, 1.0, touched)
        if moves:
            row, bearing = state.rows[turbine, other], state.bearings[turbine, other]
            touched = _add_pair(tables, state, turbine, other, row, bearing, -1.0, touched)
    gain, directions, top = 0.0, np.uint32(len(tables.sector_of)), tables.losses.shape[2] - 1
    for cell in state.touched[:touched]:
        waked = np.int64(np.uint32(cell) // directions)
        direction = cell - waked * len(tables.sector_of)
        level = min(sqrt(max(state.trial_squares[cell], 0.0)) * top, top - 1e-9)
        below, losses = int(level), tables.losses[state.kinds[waked], direction]
        loss = losses[below] + (level - below) * (losses[below + 1] - losses[below])
        loss *= state.exposures[-1 if waked == turbine else waked, tables.sector_of[direction]]
        state.trial_losses[cell] = loss
        gain += state.losses[cell] - loss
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
    directions, near = len(tables.sector_of), int(row)
    width, outward = tables.half_widths[near], row - near
    for waked, upwind, axis in ((turbine, other, bearing), (other, turbine, bearing + 180.0)):
        table = tables.deficits[state.kinds[waked], state.kinds[upwind]]
        inner, outer = table[near], table[near + 1]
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
            state.losses[cell] = state.trial_losses[cell]
        state.trial_squares[cell], state.is_touched[cell] = state.squares[cell], 0
    if accepted:
        state.positions[turbine, 0], state.positions[turbine, 1] = x, y
        for sector in range(state.exposures.shape[1]):
            state.exposures[turbine, sector] = state.exposures[-1, sector]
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
