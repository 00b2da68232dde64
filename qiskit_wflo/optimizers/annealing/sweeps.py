"""The compiled inner loop of annealing: flips, swaps, and adaptive penalty weights."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...qubo.model_arrays import ModelArrays
from .bit_state import (
    BITS_ON,
    VIOLATED_CONFLICTS,
    VIOLATED_CONSTRAINTS,
    BitState,
    constraint_violation,
    flip,
    keep_if_best,
    new_bit_state,
    set_conflict_weight,
)

# After an infeasible sweep, the common penalty weight rises a little, and the weight of each
# violated constraint rises more. After a feasible sweep, the common weight falls. The chain thus
# keeps crossing the boundary of the feasible region.
_COMMON_INCREASE = 1.02
_VIOLATED_INCREASE = 1.2
_COMMON_DECREASE = 0.9
# The cap on one constraint's weight, relative to the common weight.
_MAX_RELATIVE_WEIGHT = 1e3
# The relative weights decay once in this many sweeps.
_DECAY_INTERVAL = 64
# The swaps that follow each sweep of flips, in a model without a count constraint.
_SWAPS_PER_SWEEP = 8
# The candidates for a swap are scanned in chunks of this many bits.
_SCAN_CHUNK = 32

# Indices into `AnnealingChain.counters`.
UPHILL_FLIPS = 0
UPHILL_SWAPS = 1
WORK = 2  # In estimated nanoseconds, which are the same on any machine.


class AnnealingChain(NamedTuple):
    """The state of one annealing chain.

    Attributes:
        state: The bits and their running sums.
        constraint_weights: The relative penalty weight of each general constraint.
        penalty_weight: Two numbers: the common factor on all the relative weights, and its cap.
        candidates: A work array for the bits that a swap may turn on.
        counters: The uphill moves that were accepted and the work that was done, indexed by
            ``UPHILL_FLIPS``, ``UPHILL_SWAPS`` and ``WORK``.
    """

    state: BitState
    constraint_weights: Floats
    penalty_weight: Floats
    candidates: Ints
    counters: Floats


def new_chain(
    arrays: ModelArrays, penalty_weight: float, max_penalty_weight: float
) -> AnnealingChain:
    """Return a chain with every bit off, and every relative weight at 1."""
    return AnnealingChain(
        state=new_bit_state(arrays),
        constraint_weights=np.ones(len(arrays.lower)),
        penalty_weight=np.array([penalty_weight, max_penalty_weight]),
        candidates=np.zeros(len(arrays.linear), np.int64),
        counters=np.zeros(3),
    )


@compiled
def anneal(
    arrays: ModelArrays,
    chain: AnnealingChain,
    hot: float,
    cold: float,
    sweeps: int,
    rng: np.random.Generator,
) -> None:
    """Run ``sweeps`` sweeps while the temperature falls geometrically from ``hot`` to ``cold``."""
    state = chain.state
    size = len(arrays.linear)
    is_constrained = len(arrays.lower) + len(arrays.conflicts) > 0
    entries = len(arrays.sparse_couplings.columns) + len(arrays.conflicts_by_bit.columns)
    entries += 2 * arrays.factors.shape[1] * len(arrays.terms_by_bit.columns)
    flip_work = (
        20
        + 0.3 * arrays.dense_couplings.shape[1]
        + (entries + 6 * len(arrays.constraints_by_bit.columns)) / size
    )
    constraint_work = 1 if len(arrays.inverse_scales) else 4
    keep_if_best(arrays, state)
    for sweep in range(sweeps):
        temperature = hot * (cold / hot) ** (sweep / max(1, sweeps - 1))
        swaps = arrays.required_count
        if arrays.required_count < 0:
            flips = _flip_sweep(arrays, chain, temperature, rng)
            chain.counters[WORK] += (
                50
                + 6 * size
                + constraint_work * len(arrays.constraints_by_bit.columns)
                + flips * flip_work
            )
            swaps = _SWAPS_PER_SWEEP if is_constrained or len(arrays.dense_couplings) else 0
        for _ in range(swaps):
            if 0 < state.totals[BITS_ON] < size:
                _swap(arrays, chain, temperature, rng)
        chain.counters[WORK] += swaps * (40 + 2 * flip_work + 0.4 * size)
        if is_constrained:
            _adapt_weights(arrays, chain, temperature)
            if sweep % _DECAY_INTERVAL == 0:
                _decay_weights(arrays, chain)


@inner
def _flip_sweep(
    arrays: ModelArrays, chain: AnnealingChain, temperature: float, rng: np.random.Generator
) -> int:
    """Try to flip each bit by the Metropolis criterion, and return the number of flips."""
    state = chain.state
    penalty_weight = chain.penalty_weight[0]
    flips = 0
    for bit in range(len(state.bits)):
        change = (1 - 2 * state.bits[bit]) * (
            state.gradient[bit] + penalty_weight * state.conflict_gradient[bit]
        )
        if len(arrays.lower):
            change += penalty_weight * _penalty_change(arrays, chain, bit)
        if change > 0:
            if change > 15 * temperature or change > temperature * rng.standard_exponential():
                continue
            chain.counters[UPHILL_FLIPS] += change > 1e-6 * temperature
        flip(arrays, state, bit)
        keep_if_best(arrays, state)
        flips += 1
    return flips


@inner
def _swap(
    arrays: ModelArrays, chain: AnnealingChain, temperature: float, rng: np.random.Generator
) -> None:
    """Turn a random bit off, and turn on any other that keeps the cost under a random ceiling.

    One ceiling serves all the candidates (slice sampling), so they are scanned in a plain loop.
    """
    state = chain.state
    penalty_weight = chain.penalty_weight[0]
    gradient = state.gradient
    conflict_gradient = state.conflict_gradient
    candidates = chain.candidates
    leaving = state.order[int(rng.random() * state.totals[BITS_ON])]
    flip(arrays, state, leaving)
    current_cost = gradient[leaving] + penalty_weight * (
        conflict_gradient[leaving] + _penalty_change(arrays, chain, leaving)
    )
    ceiling = current_cost + temperature * rng.standard_exponential()
    # Turning a bit on can remove no more than the whole current penalty.
    bound = ceiling + penalty_weight * _constraint_penalty(arrays, chain)
    candidate_count = 0
    for start in range(0, len(gradient), _SCAN_CHUNK):
        chunk_gradient = gradient[start : start + _SCAN_CHUNK]
        chunk_conflicts = conflict_gradient[start : start + _SCAN_CHUNK]
        under_bound = 0
        for offset in range(len(chunk_gradient)):
            under_bound += chunk_gradient[offset] + penalty_weight * chunk_conflicts[offset] < bound
        if under_bound:
            for offset in range(len(chunk_gradient)):
                candidates[candidate_count] = start + offset
                is_under = chunk_gradient[offset] + penalty_weight * chunk_conflicts[offset] < bound
                candidate_count += is_under & (state.bits[start + offset] == 0)
    entering = leaving
    while candidate_count:
        pick = int(rng.random() * candidate_count)
        bit = candidates[pick]
        candidate_count = candidate_count - 1
        candidates[pick] = candidates[candidate_count]
        cost = gradient[bit] + penalty_weight * (
            conflict_gradient[bit] + _penalty_change(arrays, chain, bit)
        )
        chain.counters[WORK] += 15 + 2 * len(arrays.inverse_scales)
        if bit != leaving and cost < ceiling:
            entering = bit
            chain.counters[UPHILL_SWAPS] += cost > current_cost + 1e-6 * temperature
            break
    flip(arrays, state, entering)
    keep_if_best(arrays, state)


@inner
def _penalty_change(arrays: ModelArrays, chain: AnnealingChain, bit: int) -> float:
    """Return what flipping a bit adds to the weighted violation of the general constraints."""
    starts = arrays.constraints_by_bit.starts
    constraints = arrays.constraints_by_bit.columns
    values = chain.state.coefficients
    step = 1 - 2 * chain.state.bits[bit]
    change = 0.0
    # The bit is in every constraint, so a vectorised loop can be used.
    if starts[bit + 1] - starts[bit] == len(arrays.inverse_scales):
        coefficients = values[starts[bit] : starts[bit + 1]]
        all_sums = chain.state.sums
        for constraint in range(len(coefficients)):
            below = arrays.lower[constraint] - all_sums[constraint]
            above = all_sums[constraint] - arrays.upper[constraint]
            after = max(
                below - step * coefficients[constraint],
                above + step * coefficients[constraint],
                0.0,
            )
            change += (
                chain.constraint_weights[constraint]
                * arrays.inverse_scales[constraint]
                * (after - max(below, above, 0.0))
            )
        return change
    for entry in range(starts[bit], starts[bit + 1]):
        constraint = constraints[entry]
        current_sum = chain.state.sums[constraint]
        after = constraint_violation(arrays, constraint, current_sum + step * values[entry])
        change += chain.constraint_weights[constraint] * (
            after - constraint_violation(arrays, constraint, current_sum)
        )
    return change


@inner
def _constraint_penalty(arrays: ModelArrays, chain: AnnealingChain) -> float:
    """Return the weighted violation of the general constraints."""
    penalty = 0.0
    if chain.state.totals[VIOLATED_CONSTRAINTS]:
        chain.counters[WORK] += 2 * len(arrays.lower)
        for constraint in range(len(arrays.lower)):
            penalty += chain.constraint_weights[constraint] * constraint_violation(
                arrays, constraint, chain.state.sums[constraint]
            )
    return penalty


@inner
def _adapt_weights(arrays: ModelArrays, chain: AnnealingChain, temperature: float) -> None:
    """Raise the penalty weights if the bits are infeasible, and otherwise lower the common one."""
    state = chain.state
    if state.totals[VIOLATED_CONFLICTS] + state.totals[VIOLATED_CONSTRAINTS] == 0:
        chain.penalty_weight[0] = max(chain.penalty_weight[0] * _COMMON_DECREASE, temperature)
        return
    chain.penalty_weight[0] = min(
        max(chain.penalty_weight[0] * _COMMON_INCREASE, temperature), chain.penalty_weight[1]
    )
    for constraint in range(len(arrays.lower)):
        if constraint_violation(arrays, constraint, state.sums[constraint]):
            raised = chain.constraint_weights[constraint] * _VIOLATED_INCREASE
            chain.constraint_weights[constraint] = min(raised, _MAX_RELATIVE_WEIGHT)
    starts, others, conflict_indices = arrays.conflicts_by_bit
    for bit in state.order[: int(state.totals[BITS_ON])]:
        if state.conflict_gradient[bit] > 0.5:
            for entry in range(starts[bit], starts[bit + 1]):
                if others[entry] > bit and state.bits[others[entry]]:
                    # Adding 0 makes the index signed, so that the callee is compiled only once.
                    conflict = conflict_indices[entry] + 0
                    raised = state.conflict_weights[conflict] * _VIOLATED_INCREASE
                    set_conflict_weight(arrays, state, conflict, min(raised, _MAX_RELATIVE_WEIGHT))


@inner
def _decay_weights(arrays: ModelArrays, chain: AnnealingChain) -> None:
    """Move the relative weight of each constraint and conflict back towards 1."""
    chain.counters[WORK] += len(arrays.lower) + len(arrays.conflicts)
    for constraint in range(len(arrays.lower)):
        chain.constraint_weights[constraint] = np.sqrt(chain.constraint_weights[constraint])
    for conflict in range(len(arrays.conflicts)):
        weight = chain.state.conflict_weights[conflict]
        if weight > 1.01:
            set_conflict_weight(arrays, chain.state, conflict, np.sqrt(weight))
