"""The wakes among a chain's turbines, updated incrementally as one is removed and inserted."""

from math import log, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...wind.energy_model import EnergyModel
from ...wind.fleet import Turbines
from .value_raster import ValueRaster, value_at
from .wake_lookup import DEGREE, LANES, MAX_DEFICIT, WakeLookup

# The values of the argument `change` of `wake_cost`.
REMOVE = -1
EVALUATE = 0
INSERT = 1
# numba checks a signed index for being negative, which keeps a loop from being vectorized.
_unsigned = np.uint64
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
        sensitivities: The layers of the value raster at each turbine. This array and the next three
            have an extra last row, for the position that is being tried.
        loss_weights: The cost of one watt of tabulated loss, with the axes (turbine, direction).
        deficit_sums: The sum of the deficits, squared unless they add linearly, with the axes
            (turbine, direction).
        losses: The wake loss in the unit of the objective, with the axes (turbine, direction).
        distance_rows: A work array for each turbine's distance, as a fractional row of the tables.
        bearings: A work array for each turbine's bearing, in degrees.
        wake_terms: A work array for what one wake adds to the sums of successive directions.
    """

    positions: Floats
    kinds: Ints
    values: Floats
    charged_count: int
    sensitivities: Floats
    loss_weights: Floats
    deficit_sums: Floats
    losses: Floats
    distance_rows: Floats
    bearings: Floats
    wake_terms: Floats

    @property
    def total_loss(self) -> float:
        """The wake loss of all the turbines whose losses count, in the unit of the objective."""
        return float(self.losses[: self.charged_count].sum())


def new_wake_state(
    lookup: WakeLookup,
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
    directions = len(lookup.directions)
    state = WakeState(
        positions=positions,
        kinds=np.append(new.kinds, existing.kinds),
        values=np.zeros(len(new)),
        charged_count=len(new) + own_count,
        sensitivities=np.zeros((count + 1, value_raster.raster.values.shape[3])),
        loss_weights=np.zeros((count + 1, directions)),
        deficit_sums=np.zeros((count + 1, directions)),
        losses=np.zeros((count + 1, directions)),
        distance_rows=np.zeros(count),
        bearings=np.zeros(count),
        wake_terms=np.zeros(lookup.deficits.shape[4]),
    )
    if own_count:
        factors = energy_model.existing_sensitivity.factors
        state.sensitivities[len(new) : count, 1:] = value_per_watt * factors
    for turbine, (x, y) in enumerate(positions):
        if turbine < len(new):
            state.values[turbine] = value_at(
                value_raster, new.kinds[turbine], x, y, state.sensitivities[turbine]
            )
        wake_cost(lookup, state, turbine, x, y, turbine, INSERT, np.inf)
    return state


@compiled
def wake_cost(
    lookup: WakeLookup,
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
        lookup: The tabulated wake model.
        state: The wake state, which is updated unless ``change`` is ``EVALUATE``.
        turbine: The index of the turbine.
        x: Its x, in metres.
        y: Its y, in metres.
        other_count: The number of turbines, from the first, with which it interacts.
        change: ``REMOVE`` takes its wakes out of the state, and ``INSERT`` puts them in.
            ``EVALUATE`` only tries the position, for a turbine that has been removed.
        max_cost: The sum may stop, and return a partial result, as soon as it exceeds this.
    """
    kind = state.kinds[turbine]
    own_row = turbine if change else len(state.positions)
    own_sums = state.deficit_sums[own_row]
    direction_count = len(own_sums)
    _locate_others(lookup, state, x, y, other_count)
    for direction in range(direction_count):
        own_sums[direction] = 0
    total = 0.0
    for other in range(other_count):
        if other == turbine:
            continue
        other_kind = state.kinds[other]
        # Add the other turbine's wake at this one, for the directions in which it is upstream.
        first, count = _write_wake_terms(lookup, state, other, kind, other_kind)
        _add_wake_terms(state.wake_terms, count, own_sums, first)
        if count and other < state.charged_count:
            # Add or remove this turbine's wake at the other one, for the opposite directions.
            if other_kind != kind:
                _write_wake_terms(lookup, state, other, other_kind, kind)
            opposite = _wrapped(first + direction_count // 2, direction_count)
            total += _change_wake_at(lookup, state, other, opposite, count, change)
            if total > max_cost:
                return total
    # Add this turbine's own loss.
    weights = state.loss_weights[own_row]
    losses = state.losses[own_row]
    sensitivities = state.sensitivities[own_row, 1:]
    for direction in range(direction_count):
        weights[direction] = sensitivities[lookup.sector_of[direction]]
    curves = lookup.loss_curves[kind]
    for direction in range(direction_count):
        loss = _loss(curves, direction, own_sums[direction], lookup.adds_linearly)
        losses[direction] = weights[direction] * loss
        total += losses[direction]
    return total


@inner
def _write_wake_terms(
    lookup: WakeLookup, state: WakeState, other: int, waked_kind: int, upstream_kind: int
) -> tuple[int, int]:
    """Write to ``state.wake_terms`` what one wake adds to a sum of deficits, in each direction.

    Returns:
        The index of the first direction in which ``other`` is upstream, and the number of terms.
    """
    direction_count = len(lookup.directions)
    steps_per_degree = direction_count / 360
    row = int(state.distance_rows[other])
    half_width = lookup.half_widths[row] * steps_per_degree
    # Angles are now in direction steps. One turn is added, so that none is negative.
    axis = (state.bearings[other] - lookup.directions[0] + 360) * steps_per_degree
    first = int(axis - half_width) + 1
    count = int(axis + half_width) + 1 - first
    if count > LANES // 2:
        count = (count + LANES - 1) // LANES * LANES
    fractional_offset = (axis - int(axis)) * (lookup.deficits.shape[3] - 1)
    offset = int(fractional_offset)
    offset_weight = fractional_offset - offset
    row_weight = state.distance_rows[other] - row
    table = lookup.deficits[_unsigned(waked_kind), _unsigned(upstream_kind)]
    near = table[_unsigned(row)]
    far = table[_unsigned(row + 1)]
    before = _unsigned(offset)
    after = _unsigned(offset + 1)
    first_column = _unsigned(lookup.axis_column + first - int(axis))
    for term in range(_unsigned(count)):
        column = first_column + term
        at_near = (1 - offset_weight) * near[before, column] + offset_weight * near[after, column]
        at_far = (1 - offset_weight) * far[before, column] + offset_weight * far[after, column]
        deficit = at_near + row_weight * (at_far - at_near)
        state.wake_terms[term] = deficit if lookup.adds_linearly else deficit**2
    return _wrapped(first, direction_count), count


@inner
def _add_wake_terms(terms: Floats, count: int, sums: Floats, first: int) -> None:
    """Add terms to the sums of successive directions, which wrap around at north."""
    done = 0
    while done < count:
        run = min(count - done, len(sums) - first)
        for step in range(_unsigned(run)):
            sums[_unsigned(first) + step] += terms[_unsigned(done) + step]
        done += run
        first = 0


@inner
def _change_wake_at(
    lookup: WakeLookup, state: WakeState, other: int, first: int, count: int, change: int
) -> float:
    """Return the loss that ``state.wake_terms`` cause to a turbine, and apply any change."""
    sums = state.deficit_sums[_unsigned(other)]
    losses = state.losses[_unsigned(other)]
    weights = state.loss_weights[_unsigned(other)]
    curves = lookup.loss_curves[_unsigned(state.kinds[other])]
    sign = -1.0 if change == REMOVE else 1.0
    increase = 0.0
    done = 0
    while done < count:
        run = min(count - done, len(sums) - first)
        for step in range(_unsigned(run)):
            direction = _unsigned(first) + step
            deficit_sum = sums[direction] + sign * state.wake_terms[_unsigned(done) + step]
            loss = weights[direction] * _loss(curves, direction, deficit_sum, lookup.adds_linearly)
            increase += loss - losses[direction]
            if change:
                sums[direction] = deficit_sum
                losses[direction] = loss
        done += run
        first = 0
    return sign * increase


@inner
def _locate_others(
    lookup: WakeLookup, state: WakeState, x: float, y: float, other_count: int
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
    scale = 1 / lookup.min_distance**2
    last = len(lookup.half_widths) - 1.001
    for other in range(other_count):
        distance_rows[other] = min(
            0.5 * log(max(distance_rows[other] * scale, 1.0)) * lookup.rows_per_log, last
        )


@inner
def _loss(curves: Floats, direction: Any, deficit_sum: float, adds_linearly: bool) -> float:
    """Return the power that a turbine loses in one direction, from its sum of deficits."""
    # Rounding can leave a sum just under 0 once its wakes are removed.
    deficit = deficit_sum if adds_linearly else sqrt(abs(deficit_sum))
    beyond_onset = max(min(deficit, MAX_DEFICIT) - curves[0, direction], 0.0)
    loss = 0.0
    for power in range(DEGREE, 0, -1):
        loss = (loss + curves[power, direction]) * beyond_onset
    return loss


@inner
def _wrapped(direction: int, direction_count: int) -> int:
    """Return a direction's index within one turn, given an index within two turns."""
    return direction - direction_count if direction >= direction_count else direction
