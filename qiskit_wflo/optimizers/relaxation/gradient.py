"""The gradient of the loss by the relaxed bits, and the update of the Lagrange multipliers.

The loss is multilinear, so a bit's gradient is the loss with that bit on minus the loss with it
off, given the other relaxed bits.

A batch of chains is processed together. Arrays have the chain as their last axis, so that the
innermost loops are vectorised and the couplings take one matrix product.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner, matrix_product
from .dense_constraints import (
    DenseState,
    add_dense_gradient,
    new_dense_state,
    update_dense_multipliers,
)
from .loss import Loss
from .products import ProductState, evaluate_products, new_product_state

_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_HUGE = np.float32(1e30)  # This stands for an infinite bound, since 0 times infinity is NaN.


class RelaxedState(NamedTuple):
    """The relaxed bits of a batch of chains, with their multipliers and penalty weights.

    An optimizer writes ``bits`` and ``signs`` from its measurements, and the four hyperparameters
    from its schedule. ``update_gradient`` writes the rest. An array has one entry for each chain
    unless its shape is given.

    Attributes:
        bits: The relaxed bits, from 0 to 1, with shape (bits, chains).
        signs: The rounded bits, which are 1 where the measured value is positive and otherwise 0,
            with shape (bits, chains).
        gradient: The gradient of the loss by the relaxed bits, with shape (bits, chains).
        violations: The total scaled violation of the constraints by ``signs``.
        multipliers: The Lagrange multipliers of the constraints that are neither conflicts nor
            dense, with shape (constraints, chains).
        conflict_weights: The penalty weights of the conflicts, with shape (conflicts, chains).
        dense: The multipliers and work arrays of the dense constraints.
        products: The values and derivatives of the polynomials.
        objective_weight: The hyperparameter that multiplies the objective.
        penalty_weight: The hyperparameter that multiplies a constraint's squared violation.
        multiplier_rate: The hyperparameter that turns a violation into a change of its multiplier.
        conflict_increment: The hyperparameter that is added to a violated conflict's weight.
        relaxed_sum: A work array for one constraint's scaled left-hand side at the relaxed bits.
        exact_sum: A work array for one constraint's left-hand side at the signs.
        constraint_weight: A work array for one constraint's penalty weight.
        violated_conflicts: A work array for the number of violated conflicts.
        on_indices: Room for the indices of one chain's signs that are 1, with shape (bits + 1,).
    """

    bits: Floats
    signs: Floats
    gradient: Floats
    violations: Floats
    multipliers: Floats
    conflict_weights: Floats
    dense: DenseState
    products: ProductState
    objective_weight: Floats
    penalty_weight: Floats
    multiplier_rate: Floats
    conflict_increment: Floats
    relaxed_sum: Floats
    exact_sum: Floats
    constraint_weight: Floats
    violated_conflicts: Floats
    on_indices: Ints


def new_relaxed_state(loss: Loss, chains: int) -> RelaxedState:
    """Return the state of a batch of chains, with every value and hyperparameter at 0."""

    def zeros(*rows: int) -> Floats:
        return np.zeros((*rows, chains), np.float32)

    size = len(loss.linear)
    return RelaxedState(
        bits=zeros(size),
        signs=zeros(size),
        gradient=zeros(size),
        violations=np.zeros(chains),
        multipliers=zeros(len(loss.lower)),
        conflict_weights=zeros(len(loss.conflicts)),
        dense=new_dense_state(loss.dense_constraints, chains),
        products=new_product_state(loss.products, size, chains),
        objective_weight=zeros(),
        penalty_weight=zeros(),
        multiplier_rate=zeros(),
        conflict_increment=zeros(),
        relaxed_sum=zeros(),
        exact_sum=np.zeros(chains),
        constraint_weight=zeros(),
        violated_conflicts=zeros(),
        on_indices=np.zeros(size + 1, np.uint32),
    )


def reset_multipliers(
    loss: Loss, state: RelaxedState, conflict_weight: Floats | float, penalty: float | None
) -> None:
    """Set the multipliers to 0, and the conflicts' weights to ``conflict_weight``.

    If the user gave a ``penalty``, the conflicts' weights and the multipliers of one-sided
    constraints start from that instead.
    """
    state.multipliers[:] = 0
    state.conflict_weights[:] = conflict_weight
    state.dense.multipliers[:] = 0
    if penalty is not None:
        # A weight far above the scale would take the whole descent to decay.
        weight = np.minimum(penalty / loss.scale * state.objective_weight, 4 * conflict_weight)
        sides = np.isfinite(loss.upper).astype(float) - np.isfinite(loss.lower)
        state.multipliers[:] = sides[:, None] * weight
        state.conflict_weights[:] = weight


@inner
def update_gradient(loss: Loss, state: RelaxedState) -> None:
    """Compute the gradient and the violations, and update the multipliers by the violations."""
    bits = state.bits
    gradient = state.gradient
    objective_weight = state.objective_weight
    size, chains = bits.shape
    if len(loss.dense_couplings):
        matrix_product(loss.dense_couplings, bits, gradient)
    else:
        starts, others, couplings = loss.sparse_couplings
        for bit in range(size):
            for chain in range(chains):
                gradient[bit, chain] = 0
            for entry in range(starts[bit], starts[bit + 1]):
                other = others[entry]
                coupling = couplings[entry]
                for chain in range(chains):
                    gradient[bit, chain] += coupling * bits[other, chain]
    for bit in range(size):
        linear = loss.linear[bit]
        for chain in range(chains):
            gradient[bit, chain] = objective_weight[chain] * (gradient[bit, chain] + linear)
    _add_conflicts(loss, state)
    for constraint in range(len(loss.constraints.starts) - 1):
        _add_constraint(loss, state, constraint)
    if len(loss.products.factors):
        _add_products(loss, state)
    if len(loss.dense_constraints.upper) + len(loss.conflict_matrix):
        _add_dense_constraints(loss, state)
    for bit in range(len(loss.gradient_scales)):
        scale = loss.gradient_scales[bit]
        for chain in range(chains):
            gradient[bit, chain] *= scale
    if loss.has_soft_constraints:
        for chain in range(chains):
            state.violations[chain] = 0


@inner
def _add_conflicts(loss: Loss, state: RelaxedState) -> None:
    """Add each conflict as a coupling, whose weight grows in every step that violates it."""
    bits = state.bits
    signs = state.signs
    gradient = state.gradient
    weights = state.conflict_weights
    violated_conflicts = state.violated_conflicts
    increment = state.conflict_increment
    chains = len(violated_conflicts)
    for chain in range(chains):
        violated_conflicts[chain] = 0
    for conflict in range(len(weights)):
        first = loss.conflicts[conflict, 0]
        second = loss.conflicts[conflict, 1]
        if chains == 1:  # Setting up the vectorised loops would take longer than the work.
            gradient[first, 0] += weights[conflict, 0] * bits[second, 0]
            gradient[second, 0] += weights[conflict, 0] * bits[first, 0]
            if signs[first, 0] * signs[second, 0]:
                weights[conflict, 0] += increment[0]
                violated_conflicts[0] += 1
            continue
        for chain in range(chains):
            gradient[first, chain] += weights[conflict, chain] * bits[second, chain]
        for chain in range(chains):
            gradient[second, chain] += weights[conflict, chain] * bits[first, chain]
        both = _ZERO
        for chain in range(chains):
            both += signs[first, chain] * signs[second, chain]
        if both:
            for chain in range(chains):
                weights[conflict, chain] += (
                    increment[chain] * signs[first, chain] * signs[second, chain]
                )
            for chain in range(chains):
                violated_conflicts[chain] += signs[first, chain] * signs[second, chain]
    for chain in range(chains):
        state.violations[chain] = violated_conflicts[chain]


@inner
def _add_dense_constraints(loss: Loss, state: RelaxedState) -> None:
    """Add the dense constraints' gradient, and count the signs' violations of them.

    The conflicts that were folded into the couplings are counted here too, because both counts need
    only the few signs that are on.
    """
    if len(loss.dense_constraints.upper):
        add_dense_gradient(
            loss.dense_constraints, state.dense, state.bits, state.penalty_weight, state.gradient
        )
    for chain in range(len(state.violations)):
        count = 0
        on = state.on_indices
        for bit in range(len(state.signs)):
            on[count] = bit
            count += state.signs[bit, chain] > 0
        rate = state.multiplier_rate[chain]
        state.violations[chain] += update_dense_multipliers(
            loss.dense_constraints, state.dense, chain, on[:count], rate
        )
        for first in range(count if len(loss.conflict_matrix) else 0):
            for second in range(first):
                state.violations[chain] += loss.conflict_matrix[on[first], on[second]]


@inner
def _add_constraint(loss: Loss, state: RelaxedState, constraint: int) -> None:
    """Add one linear constraint's augmented Lagrangian, in multilinear form.

    A bit's gradient is the penalty with that bit on, minus the penalty with it off. The plain
    derivative would include the bit's own square, and so let many small values satisfy a one-hot
    constraint.
    """
    starts, columns, coefficients = loss.constraints
    bits = state.bits
    signs = state.signs
    gradient = state.gradient
    multipliers = state.multipliers
    relaxed_sum = state.relaxed_sum
    exact_sum = state.exact_sum
    penalty_weight = state.constraint_weight
    chains = len(relaxed_sum)
    inverse_scale = 1 / loss.scales[constraint]
    penalty_scale = np.float32(loss.penalty_scales[constraint])
    for chain in range(chains):
        penalty_weight[chain] = penalty_scale * state.penalty_weight[chain]
    for chain in range(chains):
        relaxed_sum[chain] = multipliers[constraint, chain] / penalty_weight[chain]
    for chain in range(chains):
        exact_sum[chain] = 0
    for entry in range(starts[constraint], starts[constraint + 1]):
        bit = columns[entry]
        coefficient = coefficients[entry]
        weight = np.float32(coefficient * inverse_scale)
        for chain in range(chains):
            relaxed_sum[chain] += weight * bits[bit, chain]
        for chain in range(chains):
            exact_sum[chain] += coefficient * signs[bit, chain]
    low = np.float32(loss.lower[constraint] * inverse_scale)
    high = np.float32(loss.upper[constraint] * inverse_scale)
    for entry in range(starts[constraint], starts[constraint + 1]):
        bit = columns[entry]
        weight = np.float32(coefficients[entry] * inverse_scale)
        for chain in range(chains):
            off = relaxed_sum[chain] - weight * bits[bit, chain]
            gradient[bit, chain] += _penalty_difference(
                penalty_weight[chain], off, weight, low, high
            )
    _update_multiplier(loss, state, constraint, exact_sum)


@inner
def _add_products(loss: Loss, state: RelaxedState) -> None:
    """Add the polynomials. Each is linear in any one bit, with its derivative as coefficient."""
    products = loss.products
    product_state = state.products
    bits = state.bits
    gradient = state.gradient
    evaluate_products(products, product_state, bits, state.signs)
    relaxed_sum = state.relaxed_sum
    penalty_weight = state.constraint_weight
    chains = len(state.objective_weight)
    for slot in range(products.starts[1]):
        bit = products.factors[slot] // 2  # Factors 2i and 2i + 1 both belong to bit i.
        for chain in range(chains):
            gradient[bit, chain] += (
                state.objective_weight[chain] * product_state.derivatives[slot, chain]
            )
    for polynomial in range(1, len(product_state.relaxed_values)):
        constraint = len(loss.constraints.starts) - 2 + polynomial
        low = np.float32(loss.lower[constraint] / loss.scales[constraint])
        high = np.float32(loss.upper[constraint] / loss.scales[constraint])
        for chain in range(chains):
            penalty_weight[chain] = loss.penalty_scales[constraint] * state.penalty_weight[chain]
            relaxed_sum[chain] = (
                product_state.relaxed_values[polynomial, chain]
                + state.multipliers[constraint, chain] / penalty_weight[chain]
            )
        for slot in range(products.starts[polynomial], products.starts[polynomial + 1]):
            bit = products.factors[slot] // 2  # Factors 2i and 2i + 1 both belong to bit i.
            weights = product_state.derivatives[slot]
            for chain in range(chains):
                off = relaxed_sum[chain] - weights[chain] * bits[bit, chain]
                gradient[bit, chain] += _penalty_difference(
                    penalty_weight[chain], off, weights[chain], low, high
                )
        _update_multiplier(loss, state, constraint, product_state.exact_values[polynomial])


@inner
def _penalty_difference(
    penalty_weight: np.float32,
    off: np.float32,
    weight: np.float32,
    low: np.float32,
    high: np.float32,
) -> np.float32:
    """Return the quadratic penalty at the sum ``off + weight``, minus that at the sum ``off``."""
    on = off + weight
    off = off - min(max(off, low), high)
    on = on - min(max(on, low), high)
    return _HALF * penalty_weight * (on - off) * (on + off)


@inner
def _update_multiplier(loss: Loss, state: RelaxedState, constraint: int, exact_sum: Floats) -> None:
    """Count one constraint's violation at the signs, and update its multiplier by it."""
    multipliers = state.multipliers
    chains = len(exact_sum)
    inverse_scale = 1 / loss.scales[constraint]
    penalty_scale = np.float32(loss.penalty_scales[constraint])
    lower = loss.lower[constraint]
    upper = loss.upper[constraint]
    low = np.float32(lower * inverse_scale)
    high = np.float32(upper * inverse_scale)
    tolerance = loss.tolerance[constraint]
    for chain in range(chains):
        excess = max(exact_sum[chain] - upper, lower - exact_sum[chain])
        state.violations[chain] += excess * inverse_scale if excess > tolerance else 0.0
    for chain in range(chains):
        rate = penalty_scale * state.multiplier_rate[chain]
        scaled_sum = np.float32(exact_sum[chain] * inverse_scale)
        above = multipliers[constraint, chain] + rate * max(scaled_sum - high, -_HUGE)
        below = multipliers[constraint, chain] + rate * min(scaled_sum - low, _HUGE)
        multipliers[constraint, chain] = max(above, _ZERO) + min(below, _ZERO)
