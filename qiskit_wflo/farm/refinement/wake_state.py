"""The wakes among a chain's turbines, updated incrementally as one is removed and inserted."""

from math import log, pi, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...wind.energy_model import EnergyModel
from ...wind.fleet import Turbines
from ...wind.wake_tables import ANGLE_STEP, WakeTables
from .value_raster import ValueRaster, value_at

# The values of the argument `change` of `wake_cost`.
REMOVE = -1
EVALUATE = 0
INSERT = 1
# Abramowitz and Stegun, 4.4.49: atan(z) / z as a polynomial in z², highest power first.
_ATAN_COEFFICIENTS = (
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


class WakeState(NamedTuple):
    """The turbines of one annealing chain, followed by any existing ones, with their wakes.

    Attributes:
        positions: One row of x and y for each turbine, in metres.
        kinds: The type index of each turbine.
        values: The value of each new turbine without wakes, in the unit of the objective.
        charged_count: The number of turbines, from the first, whose wake losses count.
        sensitivities: The layers of the value raster at each turbine. An extra last row is for the
            position that is being tried.
        deficit_sums: The sum of the deficits, squared unless they add linearly, with the axes
            (turbine, direction). An extra last row is for the position that is being tried.
        losses: The wake loss in the unit of the objective, with the axes (turbine, direction).
        distance_rows: A work array for each turbine's distance, as a fractional row of the tables.
        bearings: A work array for each turbine's bearing, in degrees.
    """

    positions: Floats
    kinds: Ints
    values: Floats
    charged_count: int
    sensitivities: Floats
    deficit_sums: Floats
    losses: Floats
    distance_rows: Floats
    bearings: Floats


def new_wake_state(
    tables: WakeTables,
    value_raster: ValueRaster,
    energy_model: EnergyModel,
    value_per_watt: float,
    new: Turbines,
) -> WakeState:
    """Build the wake state of the ``new`` turbines among the site's existing ones."""
    existing = energy_model.existing or new[:0]
    own_count = energy_model.existing.own if energy_model.existing else 0
    positions = np.vstack([new.positions, existing.positions])
    count = len(positions)
    directions = len(tables.sector_of)
    state = WakeState(
        positions=positions,
        kinds=np.append(new.kinds, existing.kinds),
        values=np.zeros(len(new)),
        charged_count=len(new) + own_count,
        sensitivities=np.zeros((count + 1, value_raster.raster.values.shape[3])),
        deficit_sums=np.zeros((count + 1, directions)),
        losses=np.zeros((count, directions)),
        distance_rows=np.zeros(count),
        bearings=np.zeros(count),
    )
    if own_count:
        factors = energy_model.existing_sensitivity.factors
        state.sensitivities[len(new) : count, 1:] = value_per_watt * factors
    for turbine, (x, y) in enumerate(positions):
        if turbine < len(new):
            state.values[turbine] = value_at(
                value_raster, new.kinds[turbine], x, y, state.sensitivities[turbine]
            )
        wake_cost(tables, state, turbine, x, y, turbine, INSERT, np.inf)
    return state


@compiled
def wake_cost(
    tables: WakeTables,
    state: WakeState,
    turbine: int,
    x: float,
    y: float,
    other_count: int,
    change: int,
    max_cost: float,
) -> float:
    """Return the wake loss that a turbine at (x, y) suffers and causes, in the objective's unit.

    Args:
        tables: The tabulated wake model.
        state: The wake state, which is updated unless ``change`` is ``EVALUATE``.
        turbine: The index of the turbine.
        x: Its x, in metres.
        y: Its y, in metres.
        other_count: The number of turbines, from the first, with which it interacts.
        change: ``REMOVE`` takes its wakes out of the state, and ``INSERT`` puts them in.
            ``EVALUATE`` only tries the position, for a turbine that has been removed.
        max_cost: The sum may stop, and return a partial result, as soon as it exceeds this.
    """
    directions = len(tables.sector_of)
    kind = state.kinds[turbine]
    own_row = turbine if change else len(state.positions)
    total = 0.0
    sign = -1.0 if change < 0 else 1.0
    deficit_sums = state.deficit_sums
    losses = state.losses
    is_linear = tables.adds_linearly
    sensitivities = state.sensitivities
    angles = tables.directions
    _locate_others(tables, state, x, y, other_count)
    for direction in range(directions):
        deficit_sums[own_row, direction] = 0
    for other in range(other_count):
        if other == turbine:
            continue
        row = int(state.distance_rows[other])
        other_kind = state.kinds[other]
        half_width = tables.half_widths[row]
        row_fraction = state.distance_rows[other] - row
        # Add the other turbine's wake at this one, for the directions in which it is upstream.
        axis = state.bearings[other]
        table = tables.deficits[kind, other_kind]
        index = tables.first_from[int(axis - half_width + 360)]
        while change >= 0 and angles[index] < axis + half_width:
            angle = abs(angles[index] - axis)
            if angle < half_width:
                deficit = _interpolate_deficit(table, row, row_fraction, angle)
                term = deficit if is_linear else deficit**2
                deficit_sums[own_row, tables.direction_of[index]] += term
            index += 1
        # Add or remove this turbine's wake at the other one, for the opposite directions.
        axis = axis + 180
        table = tables.deficits[other_kind, kind]
        index = tables.first_from[int(axis - half_width + 360)]
        while other < state.charged_count and angles[index] < axis + half_width:
            angle = abs(angles[index] - axis)
            if angle < half_width:
                direction = tables.direction_of[index]
                deficit = _interpolate_deficit(table, row, row_fraction, angle)
                term = deficit if is_linear else deficit**2
                deficit_sum = deficit_sums[other, direction] + sign * term
                loss = _interpolate_loss(
                    tables.losses, other_kind, direction, deficit_sum, is_linear
                )
                loss *= sensitivities[other, 1 + tables.sector_of[direction]]
                total += sign * (loss - losses[other, direction])
                if change:
                    deficit_sums[other, direction] = deficit_sum
                    losses[other, direction] = loss
            index += 1
        if total > max_cost:
            return total
    # Add this turbine's own loss.
    for direction in range(directions):
        loss = _interpolate_loss(
            tables.losses, kind, direction, deficit_sums[own_row, direction], is_linear
        )
        loss *= sensitivities[own_row, 1 + tables.sector_of[direction]]
        total += losses[turbine, direction] if change < 0 else loss
        if change:
            losses[turbine, direction] = loss
    return total


@inner
def _locate_others(
    tables: WakeTables, state: WakeState, x: float, y: float, other_count: int
) -> None:
    """Write the bearing and the table row of each other turbine, as seen from (x, y).

    A polynomial replaces atan2, which would take longer than all the rest.
    """
    positions = state.positions
    distance_rows = state.distance_rows
    bearings = state.bearings
    for other in range(other_count):
        east = positions[other, 0] - x
        north = positions[other, 1] - y
        ratio = min(abs(east), abs(north)) / max(abs(east), abs(north), 1e-9)
        angle = 0.0
        for coefficient in _ATAN_COEFFICIENTS:
            angle = angle * ratio * ratio + coefficient
        angle *= ratio * 180 / pi
        angle = 90 - angle if abs(east) > abs(north) else angle
        angle = 180 - angle if north < 0 else angle
        bearings[other] = -angle if east < 0 else angle
        # This holds the squared distance until the second loop converts it.
        distance_rows[other] = east * east + north * north
    scale = 1 / tables.min_distance**2
    last = len(tables.half_widths) - 1.001
    for other in range(other_count):
        distance_rows[other] = min(
            0.5 * log(max(distance_rows[other] * scale, 1.0)) * tables.rows_per_log, last
        )


@inner
def _interpolate_deficit(table: Floats, row: int, row_fraction: float, angle: float) -> float:
    """Interpolate a deficit table bilinearly, in the distance and the angle off the wake's axis."""
    near = np.uint32(row)
    far = np.uint32(row + 1)
    column = np.uint32(angle / ANGLE_STEP)
    beside = np.uint32(column + 1)
    left = table[near, column] + row_fraction * (table[far, column] - table[near, column])
    right = table[near, beside] + row_fraction * (table[far, beside] - table[near, beside])
    return left + (angle / ANGLE_STEP - column) * (right - left)


@inner
def _interpolate_loss(
    losses: Floats, kind: int, direction: int, deficit_sum: float, is_linear: bool
) -> float:
    """Interpolate the power that a turbine loses in one direction, from its sum of deficits."""
    top = losses.shape[2] - 1
    deficit_sum = max(deficit_sum, 0.0)
    level = min((deficit_sum if is_linear else sqrt(deficit_sum)) * top, top - 1e-9)
    below = np.uint32(level)
    above = np.uint32(level + 1)
    lower = losses[kind, direction, below]
    return lower + (level - below) * (losses[kind, direction, above] - lower)
