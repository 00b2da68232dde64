"""The wakes among some turbines, kept up to date as one is lifted out and put back."""

from math import log, pi, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...wind.fleet import Turbines
from ...wind.wake_tables import ANGLE_STEP, WakeTables
from ...wind.yields import Yields
from .worth_raster import WorthRaster, worth_at

# Abramowitz and Stegun, 4.4.49: atan(z) / z as a polynomial in z², highest power first.
_ATAN = (
    0.0028662257,
    -0.0161657367,
    0.0429096138,
    -0.07528964,
    0.1065626393,
    -0.1420889944,
    0.1999355085,
    -0.3333314528,
    1.0,
)


class WakeSums(NamedTuple):
    """One chain's turbines, and then any existing ones. Wakes are by (turbine, direction)."""

    positions: Floats
    kinds: Ints
    worths: Floats  # Of ours alone.
    counted: int  # How many of the turbines' losses are ours.
    exposures: Floats  # The worth raster's layers at each turbine, and at a position being weighed.
    squares: Floats  # The sum of the deficits, squared unless linear, with such a last row too.
    losses: Floats
    rows: Floats  # Work space: each turbine's distance as a row of the wake table, and its bearing.
    bearings: Floats


def new_wake_sums(
    tables: WakeTables, worth: WorthRaster, yields: Yields, rate: float, ours: Turbines
) -> WakeSums:
    """The wakes of our turbines among the existing ones. ``rate`` is the worth of a watt."""
    existing, own = yields.existing or ours[:0], yields.existing.own if yields.existing else 0
    positions = np.vstack([ours.positions, existing.positions])
    count, directions = len(positions), len(tables.sector_of)
    state = WakeSums(
        positions,
        np.append(ours.kinds, existing.kinds),
        np.zeros(len(ours)),
        len(ours) + own,
        np.zeros((count + 1, worth.raster.values.shape[3])),
        np.zeros((count + 1, directions)),
        np.zeros((count, directions)),
        np.zeros(count),
        np.zeros(count),
    )
    if state.counted > len(ours):
        state.exposures[len(ours) : count, 1:] = rate * yields.existing_exposure.factors
    for turbine, (x, y) in enumerate(positions):
        if turbine < len(ours):
            state.worths[turbine] = worth_at(
                worth, ours.kinds[turbine], x, y, state.exposures[turbine]
            )
        wake_cost(tables, state, turbine, x, y, turbine, 1, np.inf)
    return state


@compiled
def wake_cost(
    tables: WakeTables,
    state: WakeSums,
    turbine: int,
    x: float,
    y: float,
    others: int,
    change: int,
    limit: float,
) -> float:
    """What a turbine at (x, y) loses to the first ``others``, and takes from them.

    A ``change`` of -1 lifts it out, and 1 puts it back. With 0, it has been lifted out and is only
    weighed, and the sum may end as soon as it passes ``limit``.
    """
    directions, kind = len(tables.sector_of), state.kinds[turbine]
    own, total, sign = turbine if change else len(state.positions), 0.0, -1.0 if change < 0 else 1.0
    squares, losses, is_linear = state.squares, state.losses, tables.adds_linearly
    exposures, turns = state.exposures, tables.directions
    _locate(tables, state, x, y, others)
    for direction in range(directions):
        squares[own, direction] = 0
    for other in range(others):
        if other == turbine:
            continue
        near, other_kind = int(state.rows[other]), state.kinds[other]
        width, outward = tables.half_widths[near], state.rows[other] - near
        axis, table = state.bearings[other], tables.deficits[kind, other_kind]
        index = tables.first_from[int(axis - width + 360)]
        while change >= 0 and turns[index] < axis + width:
            angle = abs(turns[index] - axis)
            if angle < width:
                deficit = _deficit(table, near, outward, angle)
                squares[own, tables.direction_of[index]] += deficit if is_linear else deficit**2
            index += 1
        axis, table = axis + 180, tables.deficits[other_kind, kind]
        index = tables.first_from[int(axis - width + 360)]
        while other < state.counted and turns[index] < axis + width:
            angle = abs(turns[index] - axis)
            if angle < width:
                direction = tables.direction_of[index]
                deficit = _deficit(table, near, outward, angle)
                square = squares[other, direction] + sign * (deficit if is_linear else deficit**2)
                loss = _loss(tables.losses, other_kind, direction, square, is_linear)
                loss *= exposures[other, 1 + tables.sector_of[direction]]
                total += sign * (loss - losses[other, direction])
                if change:
                    squares[other, direction], losses[other, direction] = square, loss
            index += 1
        if total > limit:
            return total
    for direction in range(directions):
        loss = _loss(tables.losses, kind, direction, squares[own, direction], is_linear)
        loss *= exposures[own, 1 + tables.sector_of[direction]]
        total += losses[turbine, direction] if change < 0 else loss
        if change:
            losses[turbine, direction] = loss
    return total


@inner
def _locate(tables: WakeTables, state: WakeSums, x: float, y: float, others: int) -> None:
    """A polynomial stands in for atan2, which would take longer than all the rest."""
    positions, rows, bearings = state.positions, state.rows, state.bearings
    for other in range(others):
        east, north = positions[other, 0] - x, positions[other, 1] - y
        ratio = min(abs(east), abs(north)) / max(abs(east), abs(north), 1e-9)
        angle = 0.0
        for coefficient in _ATAN:
            angle = angle * ratio * ratio + coefficient
        angle *= ratio * 180 / pi
        angle = 90 - angle if abs(east) > abs(north) else angle
        angle = 180 - angle if north < 0 else angle
        bearings[other], rows[other] = -angle if east < 0 else angle, east * east + north * north
    scale, last = 1 / tables.nearest**2, len(tables.half_widths) - 1.001
    for other in range(others):
        rows[other] = min(0.5 * log(max(rows[other] * scale, 1.0)) * tables.rows_per_log, last)


@inner
def _deficit(table: Floats, near: int, outward: float, angle: float) -> float:
    inner, outer, column = np.uint32(near), np.uint32(near + 1), np.uint32(angle / ANGLE_STEP)
    beside = np.uint32(column + 1)
    left = table[inner, column] + outward * (table[outer, column] - table[inner, column])
    right = table[inner, beside] + outward * (table[outer, beside] - table[inner, beside])
    return left + (angle / ANGLE_STEP - column) * (right - left)


@inner
def _loss(losses: Floats, kind: int, direction: int, square: float, is_linear: bool) -> float:
    top = losses.shape[2] - 1
    square = max(square, 0.0)
    level = min((square if is_linear else sqrt(square)) * top, top - 1e-9)
    below, above = np.uint32(level), np.uint32(level + 1)
    lower = losses[kind, direction, below]
    return lower + (level - below) * (losses[kind, direction, above] - lower)
