"""What turning each bit on would cost, given the other relaxed bits and the multipliers.

Several chains are worked on together. Arrays have the chain as their last axis, so that the
innermost loops are vectorised and the couplings take one matrix product.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner, matrix_product
from .dense_rows import DenseState, learn_dense_rows, new_dense_state, push_by_dense_rows
from .loss import Loss
from .products import ProductState, evaluate_products, new_product_state

_ZERO, _HALF = np.float32(0), np.float32(0.5)
_FAR = np.float32(1e30)  # Stands for an open side, since 0 times infinity is NaN.


class Relaxed(NamedTuple):
    """The relaxed bits of some chains, and what each has learned about the constraints.

    An optimizer writes ``bits`` and ``signs`` from what it measured, and the settings from its
    schedule. ``update_fields`` does the rest.
    """

    bits: Floats  # From 0 to 1, by (bit, chain).
    signs: Floats  # 1 where the measured value is positive, and otherwise 0.
    fields: Floats
    violations: Floats  # Of the signs.
    multipliers: Floats  # By (row, chain).
    conflict_weights: Floats
    dense: DenseState
    products: ProductState
    gain: Floats  # The weight of the objective. This and the next three are the settings.
    stiffness: Floats
    multiplier_rate: Floats
    conflict_rise: Floats
    relaxed_sum: Floats  # This and the rest are work space.
    signs_sum: Floats
    row_stiffness: Floats
    clashes: Floats
    on: Ints


def new_relaxed(loss: Loss, chains: int) -> Relaxed:
    """Chains with every value and setting at 0."""

    def zeros(*rows: int) -> Floats:
        return np.zeros((*rows, chains), np.float32)

    size = len(loss.linear)
    return Relaxed(
        bits=zeros(size),
        signs=zeros(size),
        fields=zeros(size),
        violations=np.zeros(chains),
        multipliers=zeros(len(loss.lower)),
        conflict_weights=zeros(len(loss.conflicts)),
        dense=new_dense_state(loss.dense_rows, chains),
        products=new_product_state(loss.products, size, chains),
        gain=zeros(),
        stiffness=zeros(),
        multiplier_rate=zeros(),
        conflict_rise=zeros(),
        relaxed_sum=zeros(),
        signs_sum=np.zeros(chains),
        row_stiffness=zeros(),
        clashes=zeros(),
        on=np.zeros(size + 1, np.uint32),
    )


def start_multipliers(
    loss: Loss, state: Relaxed, conflict_weight: Floats | float, penalty: float | None
) -> None:
    """Forget what was learned. A user's ``penalty`` is where the inequalities' weights start."""
    state.multipliers[:], state.conflict_weights[:] = 0, conflict_weight
    state.dense.multipliers[:] = 0
    if penalty is not None:
        # A weight far above the scale would take the whole descent to decay.
        weight = np.minimum(penalty / loss.scale * state.gain, 4 * conflict_weight)
        sides = np.isfinite(loss.upper).astype(float) - np.isfinite(loss.lower)
        state.multipliers[:], state.conflict_weights[:] = sides[:, None] * weight, weight


@inner
def update_fields(loss: Loss, state: Relaxed) -> None:
    """Work out the fields and the violations, and move the multipliers by the violations."""
    bits, fields, gain = state.bits, state.fields, state.gain
    size, chains = bits.shape
    if len(loss.dense):
        matrix_product(loss.dense, bits, fields)
    else:
        starts, others, couplings = loss.couplings
        for bit in range(size):
            for chain in range(chains):
                fields[bit, chain] = 0
            for entry in range(starts[bit], starts[bit + 1]):
                other, coupling = others[entry], couplings[entry]
                for chain in range(chains):
                    fields[bit, chain] += coupling * bits[other, chain]
    for bit in range(size):
        linear = loss.linear[bit]
        for chain in range(chains):
            fields[bit, chain] = gain[chain] * (fields[bit, chain] + linear)
    _add_conflicts(loss, state)
    for row in range(len(loss.rows.starts) - 1):
        _add_row(loss, state, row)
    if len(loss.products.factors):
        _add_products(loss, state)
    if len(loss.dense_rows.upper) + len(loss.forbidden):
        _add_dense_rows(loss, state)
    for bit in range(len(loss.boosts)):
        boost = loss.boosts[bit]
        for chain in range(chains):
            fields[bit, chain] *= boost
    if loss.is_soft:
        for chain in range(chains):
            state.violations[chain] = 0


@inner
def _add_conflicts(loss: Loss, state: Relaxed) -> None:
    """Each conflict is a coupling, which grows for as long as both of its bits are on."""
    bits, signs, fields, weights = state.bits, state.signs, state.fields, state.conflict_weights
    clashes, rise = state.clashes, state.conflict_rise
    chains = len(clashes)
    for chain in range(chains):
        clashes[chain] = 0
    for conflict in range(len(weights)):
        first, second = loss.conflicts[conflict, 0], loss.conflicts[conflict, 1]
        if chains == 1:  # Setting up the vectorised loops would take longer than the work.
            fields[first, 0] += weights[conflict, 0] * bits[second, 0]
            fields[second, 0] += weights[conflict, 0] * bits[first, 0]
            if signs[first, 0] * signs[second, 0]:
                weights[conflict, 0] += rise[0]
                clashes[0] += 1
            continue
        for chain in range(chains):
            fields[first, chain] += weights[conflict, chain] * bits[second, chain]
        for chain in range(chains):
            fields[second, chain] += weights[conflict, chain] * bits[first, chain]
        both = _ZERO
        for chain in range(chains):
            both += signs[first, chain] * signs[second, chain]
        if both:
            for chain in range(chains):
                weights[conflict, chain] += rise[chain] * signs[first, chain] * signs[second, chain]
            for chain in range(chains):
                clashes[chain] += signs[first, chain] * signs[second, chain]
    for chain in range(chains):
        state.violations[chain] = clashes[chain]


@inner
def _add_dense_rows(loss: Loss, state: Relaxed) -> None:
    """They are judged by the few signs that are on, as are the conflicts in the couplings."""
    if len(loss.dense_rows.upper):
        push_by_dense_rows(loss.dense_rows, state.dense, state.bits, state.stiffness, state.fields)
    for chain in range(len(state.violations)):
        count, on = 0, state.on
        for bit in range(len(state.signs)):
            on[count] = bit
            count += state.signs[bit, chain] > 0
        rate = state.multiplier_rate[chain]
        state.violations[chain] += learn_dense_rows(
            loss.dense_rows, state.dense, chain, on[:count], rate
        )
        for first in range(count if len(loss.forbidden) else 0):
            for second in range(first):
                state.violations[chain] += loss.forbidden[on[first], on[second]]


@inner
def _add_row(loss: Loss, state: Relaxed, row: int) -> None:
    """An augmented Lagrangian, made multilinear.

    A bit's field is the penalty with that bit on, less the penalty with it off. The plain slope
    would include the bit's own square, and let a one-hot row be met by many small values.
    """
    starts, columns, coefficients = loss.rows
    bits, signs, fields, multipliers = state.bits, state.signs, state.fields, state.multipliers
    level, total, stiffness = state.relaxed_sum, state.signs_sum, state.row_stiffness
    chains, per_unit, softness = len(level), 1 / loss.units[row], np.float32(loss.softness[row])
    for chain in range(chains):
        stiffness[chain] = softness * state.stiffness[chain]
    for chain in range(chains):
        level[chain] = multipliers[row, chain] / stiffness[chain]
    for chain in range(chains):
        total[chain] = 0
    for entry in range(starts[row], starts[row + 1]):
        bit, exact = columns[entry], coefficients[entry]
        weight = np.float32(exact * per_unit)
        for chain in range(chains):
            level[chain] += weight * bits[bit, chain]
        for chain in range(chains):
            total[chain] += exact * signs[bit, chain]
    low, high = np.float32(loss.lower[row] * per_unit), np.float32(loss.upper[row] * per_unit)
    for entry in range(starts[row], starts[row + 1]):
        bit, weight = columns[entry], np.float32(coefficients[entry] * per_unit)
        for chain in range(chains):
            off = level[chain] - weight * bits[bit, chain]
            fields[bit, chain] += _penalty_rise(stiffness[chain], off, weight, low, high)
    _learn_row(loss, state, row, total)


@inner
def _add_products(loss: Loss, state: Relaxed) -> None:
    """A polynomial is linear in each bit, so it is a row whose coefficients are its slopes."""
    products, found, bits, fields = loss.products, state.products, state.bits, state.fields
    evaluate_products(products, found, bits, state.signs)
    level, stiffness, chains = state.relaxed_sum, state.row_stiffness, len(state.gain)
    for slot in range(products.starts[1]):
        bit = products.factors[slot] // 2
        for chain in range(chains):
            fields[bit, chain] += state.gain[chain] * found.slopes[slot, chain]
    for owner in range(1, len(found.levels)):
        row = len(loss.rows.starts) - 2 + owner
        low = np.float32(loss.lower[row] / loss.units[row])
        high = np.float32(loss.upper[row] / loss.units[row])
        for chain in range(chains):
            stiffness[chain] = loss.softness[row] * state.stiffness[chain]
            level[chain] = (
                found.levels[owner, chain] + state.multipliers[row, chain] / stiffness[chain]
            )
        for slot in range(products.starts[owner], products.starts[owner + 1]):
            bit, weights = products.factors[slot] // 2, found.slopes[slot]
            for chain in range(chains):
                off = level[chain] - weights[chain] * bits[bit, chain]
                fields[bit, chain] += _penalty_rise(
                    stiffness[chain], off, weights[chain], low, high
                )
        _learn_row(loss, state, row, found.totals[owner])


@inner
def _penalty_rise(
    stiffness: np.float32, off: np.float32, weight: np.float32, low: np.float32, high: np.float32
) -> np.float32:
    on = off + weight
    off, on = off - min(max(off, low), high), on - min(max(on, low), high)
    return _HALF * stiffness * (on - off) * (on + off)


@inner
def _learn_row(loss: Loss, state: Relaxed, row: int, total: Floats) -> None:
    """Count the violation of the signs, whose sum is ``total``, and move the multiplier by it."""
    multipliers, chains = state.multipliers, len(total)
    per_unit, softness = 1 / loss.units[row], np.float32(loss.softness[row])
    lower, upper = loss.lower[row], loss.upper[row]
    low, high = np.float32(lower * per_unit), np.float32(upper * per_unit)
    tolerance = loss.tolerance[row]
    for chain in range(chains):
        excess = max(total[chain] - upper, lower - total[chain])
        state.violations[chain] += excess * per_unit if excess > tolerance else 0.0
    for chain in range(chains):
        rate, signed = softness * state.multiplier_rate[chain], np.float32(total[chain] * per_unit)
        above = multipliers[row, chain] + rate * max(signed - high, -_FAR)
        below = multipliers[row, chain] + rate * min(signed - low, _FAR)
        multipliers[row, chain] = max(above, _ZERO) + min(below, _ZERO)
