"""A bit vector whose cost and constraint violations are updated as single bits flip."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...qubo.model_arrays import ModelArrays

# Indices into `BitState.totals`.
COST = 0  # The cost, relative to that with every bit off.
BITS_ON = 1
VIOLATED_CONFLICTS = 2
VIOLATED_CONSTRAINTS = 3  # The number of violated general constraints.
BEST_VIOLATION = 4
BEST_COST = 5


class BitState(NamedTuple):
    """The current bits of one annealing chain with their running sums, and its best bits so far.

    Attributes:
        bits: The current bits.
        derivatives: The array of which ``gradient`` and ``coefficients`` are consecutive views.
        gradient: For each bit, the cost with that bit on minus the cost with it off.
        coefficients: The current values of ``ModelArrays.constraints_by_bit``. Those of a nonlinear
            constraint change as bits flip.
        conflict_gradient: For each bit, the total weight of its conflicts with bits that are on.
        sums: The left-hand side of each general constraint.
        conflict_weights: The relative penalty weight of each conflict.
        order: The indices of the bits that are on, followed by those of the bits that are off.
        position: The position of each bit in ``order``.
        totals: Running totals, indexed by ``COST`` and the other constants of this module.
        best_bits: The best bits that the chain has passed through.
    """

    bits: Ints
    derivatives: Floats
    gradient: Floats
    coefficients: Floats
    conflict_gradient: Floats
    sums: Floats
    conflict_weights: Floats
    order: Ints
    position: Ints
    totals: Floats
    best_bits: Ints


def new_bit_state(arrays: ModelArrays) -> BitState:
    """Return a state with every bit off and no best solution."""
    size = len(arrays.linear)
    derivatives = np.append(arrays.linear, arrays.constraints_by_bit.values)
    state = BitState(
        bits=np.zeros(size, np.int8),
        derivatives=derivatives,
        gradient=derivatives[:size],
        coefficients=derivatives[size:],
        conflict_gradient=np.zeros(size),
        sums=np.zeros(len(arrays.lower)),
        conflict_weights=np.ones(len(arrays.conflicts)),
        order=np.arange(size),
        position=np.arange(size),
        totals=np.array([0, 0, 0, 0, np.inf, np.inf]),
        best_bits=np.zeros(size, np.int8),
    )
    load_bits(arrays, state, np.zeros(size, np.int8))
    return state


def forget_best(state: BitState) -> None:
    """Forget the best solution, so that the next round reports its own."""
    state.totals[[BEST_VIOLATION, BEST_COST]] = np.inf


@inner
def constraint_violation(arrays: ModelArrays, constraint: int, left_hand_side: float) -> float:
    """Return a general constraint's violation at this left-hand side, divided by its scale."""
    excess = max(
        arrays.lower[constraint] - left_hand_side, left_hand_side - arrays.upper[constraint]
    )
    return excess / arrays.scales[constraint] if excess > arrays.tolerance[constraint] else 0.0


@compiled
def load_bits(arrays: ModelArrays, state: BitState, bits: Ints) -> None:
    """Set the state to ``bits``, which also clears the rounding errors of the running sums."""
    for bit in range(len(bits)):
        state.bits[bit] = 0
        state.conflict_gradient[bit] = 0.0
        state.gradient[bit] = arrays.linear[bit]
    for entry in range(len(state.coefficients) if len(arrays.factors) else 0):
        state.coefficients[entry] = arrays.constraints_by_bit.values[entry]
    state.totals[:BEST_VIOLATION] = 0.0
    for constraint in range(len(arrays.lower)):
        state.sums[constraint] = 0.0
        state.totals[VIOLATED_CONSTRAINTS] += constraint_violation(arrays, constraint, 0.0) > 0
    for bit in range(len(bits)):
        if bits[bit]:
            flip(arrays, state, bit)


@inner
def flip(arrays: ModelArrays, state: BitState, bit: int) -> None:
    """Flip one bit, and update every running sum."""
    totals = state.totals
    gradient = state.gradient
    step = 1.0 - 2.0 * state.bits[bit]
    totals[COST] += step * gradient[bit]
    boundary = int(totals[BITS_ON]) - state.bits[bit]
    displaced = state.order[boundary]
    state.order[state.position[bit]] = displaced
    state.order[boundary] = bit
    state.position[displaced] = state.position[bit]
    state.position[bit] = boundary
    totals[BITS_ON] += step
    state.bits[bit] ^= 1
    if len(arrays.dense_couplings):
        couplings = arrays.dense_couplings[bit]
        for other in range(len(gradient)):
            gradient[other] += step * couplings[other]
    starts, others, values = arrays.sparse_couplings
    for entry in range(starts[bit], starts[bit + 1]):
        gradient[others[entry]] += step * values[entry]
    starts, others, conflict_indices = arrays.conflicts_by_bit
    conflicting_bits_on = 0
    for entry in range(starts[bit], starts[bit + 1]):
        state.conflict_gradient[others[entry]] += (
            step * state.conflict_weights[conflict_indices[entry]]
        )
        conflicting_bits_on += state.bits[others[entry]]
    totals[VIOLATED_CONFLICTS] += step * conflicting_bits_on
    starts, constraints, _ = arrays.constraints_by_bit
    for entry in range(starts[bit], starts[bit + 1]):
        constraint = constraints[entry]
        totals[VIOLATED_CONSTRAINTS] -= (
            constraint_violation(arrays, constraint, state.sums[constraint]) > 0
        )
        state.sums[constraint] += step * state.coefficients[entry]
        totals[VIOLATED_CONSTRAINTS] += (
            constraint_violation(arrays, constraint, state.sums[constraint]) > 0
        )
    if len(arrays.factors):
        _update_derivatives(arrays, state, bit, step)


@inner
def _update_derivatives(arrays: ModelArrays, state: BitState, bit: int, step: float) -> None:
    """Update the derivatives by the other factors of each product that a flipped bit is in."""
    starts, terms, derivatives = arrays.terms_by_bit
    factors = arrays.factors
    bits = state.bits
    for entry in range(starts[bit], starts[bit + 1]):
        term = terms[entry]
        change = step * derivatives[entry]
        factors_off = 0
        for position in range(factors.shape[1]):
            factor = factors[term, position]
            if factor < 0:
                break
            if factor >> 1 != bit:
                is_spin = factor & 1
                value = bits[factor >> 1]
                change *= 1 - 2 * (is_spin & value)
                factors_off += 1 - (is_spin | value)
        for position in range(factors.shape[1] if factors_off < 2 else 0):
            factor = factors[term, position]
            if factor < 0:
                break
            if factor >> 1 != bit:
                # This factor's own value is divided out again. If one bit is off, only the
                # derivative by that bit is not zero.
                is_spin = factor & 1
                value = bits[factor >> 1]
                rate = (
                    (4 * value - 2) * (1 - factors_off)
                    if is_spin
                    else int(factors_off + value == 1)
                )
                state.derivatives[arrays.derivative_indices[term, position]] += rate * change


@inner
def set_conflict_weight(arrays: ModelArrays, state: BitState, conflict: int, weight: float) -> None:
    """Give one conflict a new penalty weight."""
    first = arrays.conflicts[conflict, 0]
    second = arrays.conflicts[conflict, 1]
    change = weight - state.conflict_weights[conflict]
    state.conflict_weights[conflict] = weight
    state.conflict_gradient[first] += change * state.bits[second]
    state.conflict_gradient[second] += change * state.bits[first]


@inner
def keep_if_best(arrays: ModelArrays, state: BitState) -> bool:
    """Store the bits if their violation, and then their cost, is the lowest so far.

    Returns:
        Whether the bits were stored.
    """
    totals = state.totals
    violation = totals[VIOLATED_CONFLICTS] + (
        abs(totals[BITS_ON] - arrays.required_count) if arrays.required_count >= 0 else 0.0
    )
    if totals[BEST_VIOLATION] == 0 and (
        violation or totals[VIOLATED_CONSTRAINTS] or totals[COST] >= totals[BEST_COST]
    ):
        return False
    if totals[VIOLATED_CONSTRAINTS]:
        for constraint in range(len(arrays.lower)):
            violation += constraint_violation(arrays, constraint, state.sums[constraint])
    if (violation, totals[COST]) >= (totals[BEST_VIOLATION], totals[BEST_COST]):
        return False
    totals[BEST_VIOLATION] = violation
    # The margin keeps rounding errors in the running sum from counting as an improvement.
    totals[BEST_COST] = totals[COST] - 1e-13 * abs(totals[COST])
    for bit in range(len(state.bits)):
        state.best_bits[bit] = state.bits[bit]
    return True
