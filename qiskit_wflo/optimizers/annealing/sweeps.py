"""The compiled inner loop of annealing: flips, swaps, and constraint weights that adapt."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...qubo.search_form import SearchForm
from .ledger import (
    BROKEN_ROWS,
    CLASHES,
    ON,
    Ledger,
    excess,
    flip,
    keep_if_best,
    new_ledger,
    reweigh_conflict,
)

# After an infeasible sweep every weight rises a little, and those of the broken constraints
# more. After a feasible one all fall. The chain so keeps crossing the border of feasibility.
_ALL_RISE, _BROKEN_RISE, _ALL_FALL = 1.02, 1.2, 0.9
_MOST_RELATIVE_WEIGHT = 1e3
_SWEEPS_TO_FORGET = 64
_SWAPS_BESIDE_FLIPS = 8
_BLOCK = 32

# Places in `Chain.tally`.
UPHILL_FLIPS, UPHILL_SWAPS, WORK = range(3)


class Chain(NamedTuple):
    """The state of one annealing chain."""

    ledger: Ledger
    row_weights: Floats
    strength: Floats  # The factor on all constraint weights, and the most that it may be.
    candidates: Ints
    tally: Floats


def new_chain(form: SearchForm, strength: float, most_strength: float) -> Chain:
    """A chain with every bit off."""
    return Chain(
        new_ledger(form),
        np.ones(len(form.lower)),
        np.array([strength, most_strength]),
        np.zeros(len(form.linear), np.int64),
        np.zeros(3),
    )


@compiled
def anneal(
    form: SearchForm, chain: Chain, hot: float, cold: float, sweeps: int, rng: np.random.Generator
) -> None:
    """Cool geometrically. Work is tallied in about nanoseconds, but the same on any machine."""
    ledger, size = chain.ledger, len(form.linear)
    constrained = len(form.lower) + len(form.conflicts) > 0
    entries = len(form.couplings.columns) + len(form.conflicts_of.columns)
    entries += 2 * form.factors.shape[1] * len(form.terms_of.columns)
    flip_work = 20 + 0.3 * form.dense.shape[1] + (entries + 6 * len(form.rows_of.columns)) / size
    row_work = 1 if len(form.per_unit) else 4
    keep_if_best(form, ledger)
    for sweep in range(sweeps):
        temperature = hot * (cold / hot) ** (sweep / max(1, sweeps - 1))
        swaps = form.bits_on
        if form.bits_on < 0:
            flips = _flip_sweep(form, chain, temperature, rng)
            chain.tally[WORK] += (
                50 + 6 * size + row_work * len(form.rows_of.columns) + flips * flip_work
            )
            swaps = _SWAPS_BESIDE_FLIPS if constrained or len(form.dense) else 0
        for _ in range(swaps):
            if 0 < ledger.totals[ON] < size:
                _swap(form, chain, temperature, rng)
        chain.tally[WORK] += swaps * (40 + 2 * flip_work + 0.4 * size)
        if constrained:
            _adapt_weights(form, chain, temperature)
            if sweep % _SWEEPS_TO_FORGET == 0:
                _forget_weights(form, chain)


@inner
def _flip_sweep(
    form: SearchForm, chain: Chain, temperature: float, rng: np.random.Generator
) -> int:
    """Offer each bit a flip, by the Metropolis rule, and count those that are taken."""
    ledger, strength, flips = chain.ledger, chain.strength[0], 0
    for bit in range(len(ledger.bits)):
        change = (1 - 2 * ledger.bits[bit]) * (ledger.field[bit] + strength * ledger.pressure[bit])
        if len(form.lower):
            change += strength * _row_change(form, chain, bit)
        if change > 0:
            if change > 15 * temperature or change > temperature * rng.standard_exponential():
                continue
            chain.tally[UPHILL_FLIPS] += change > 1e-6 * temperature
        flip(form, ledger, bit)
        keep_if_best(form, ledger)
        flips += 1
    return flips


@inner
def _swap(form: SearchForm, chain: Chain, temperature: float, rng: np.random.Generator) -> None:
    """Turn a bit off, and turn on any other that keeps the cost under a random ceiling.

    One ceiling serves all the candidates (slice sampling), so they are scanned in a plain loop.
    """
    ledger, strength = chain.ledger, chain.strength[0]
    field, pressure, candidates = ledger.field, ledger.pressure, chain.candidates
    leaving = ledger.order[int(rng.random() * ledger.totals[ON])]
    flip(form, ledger, leaving)
    level = field[leaving] + strength * (pressure[leaving] + _row_change(form, chain, leaving))
    ceiling = level + temperature * rng.standard_exponential()
    bound = ceiling + strength * _row_penalty(form, chain)  # A bit can mend no more than this.
    found = 0
    for start in range(0, len(field), _BLOCK):
        fields, pressures = field[start : start + _BLOCK], pressure[start : start + _BLOCK]
        under = 0
        for offset in range(len(fields)):
            under += fields[offset] + strength * pressures[offset] < bound
        if under:
            for offset in range(len(fields)):
                candidates[found] = start + offset
                is_under = fields[offset] + strength * pressures[offset] < bound
                found += is_under & (ledger.bits[start + offset] == 0)
    entering = leaving
    while found:
        pick = int(rng.random() * found)
        bit, found = candidates[pick], found - 1
        candidates[pick] = candidates[found]
        cost = field[bit] + strength * (pressure[bit] + _row_change(form, chain, bit))
        chain.tally[WORK] += 15 + 2 * len(form.per_unit)
        if bit != leaving and cost < ceiling:
            entering = bit
            chain.tally[UPHILL_SWAPS] += cost > level + 1e-6 * temperature
            break
    flip(form, ledger, entering)
    keep_if_best(form, ledger)


@inner
def _row_change(form: SearchForm, chain: Chain, bit: int) -> float:
    """What flipping a bit adds to the rows' weighted violation."""
    starts, rows, values = form.rows_of.starts, form.rows_of.columns, chain.ledger.coefficients
    step, change = 1 - 2 * chain.ledger.bits[bit], 0.0
    if starts[bit + 1] - starts[bit] == len(form.per_unit):  # This loop is vectorised.
        own, activities = values[starts[bit] : starts[bit + 1]], chain.ledger.activity
        for row in range(len(own)):
            below, above = form.lower[row] - activities[row], activities[row] - form.upper[row]
            after = max(below - step * own[row], above + step * own[row], 0.0)
            change += chain.row_weights[row] * form.per_unit[row] * (after - max(below, above, 0.0))
        return change
    for entry in range(starts[bit], starts[bit + 1]):
        row = rows[entry]
        activity = chain.ledger.activity[row]
        after = excess(form, row, activity + step * values[entry])
        change += chain.row_weights[row] * (after - excess(form, row, activity))
    return change


@inner
def _row_penalty(form: SearchForm, chain: Chain) -> float:
    penalty = 0.0
    if chain.ledger.totals[BROKEN_ROWS]:
        chain.tally[WORK] += 2 * len(form.lower)
        for row in range(len(form.lower)):
            penalty += chain.row_weights[row] * excess(form, row, chain.ledger.activity[row])
    return penalty


@inner
def _adapt_weights(form: SearchForm, chain: Chain, temperature: float) -> None:
    ledger = chain.ledger
    if ledger.totals[CLASHES] + ledger.totals[BROKEN_ROWS] == 0:
        chain.strength[0] = max(chain.strength[0] * _ALL_FALL, temperature)
        return
    chain.strength[0] = min(max(chain.strength[0] * _ALL_RISE, temperature), chain.strength[1])
    for row in range(len(form.lower)):
        if excess(form, row, ledger.activity[row]):
            raised = chain.row_weights[row] * _BROKEN_RISE
            chain.row_weights[row] = min(raised, _MOST_RELATIVE_WEIGHT)
    starts, others, numbers = form.conflicts_of
    for bit in ledger.order[: int(ledger.totals[ON])]:
        if ledger.pressure[bit] > 0.5:
            for entry in range(starts[bit], starts[bit + 1]):
                if others[entry] > bit and ledger.bits[others[entry]]:
                    conflict = numbers[entry] + 0  # Signed, so that the callee compiles once.
                    raised = ledger.conflict_weights[conflict] * _BROKEN_RISE
                    reweigh_conflict(form, ledger, conflict, min(raised, _MOST_RELATIVE_WEIGHT))


@inner
def _forget_weights(form: SearchForm, chain: Chain) -> None:
    """Let the weights of single constraints sink back towards the common one."""
    chain.tally[WORK] += len(form.lower) + len(form.conflicts)
    for row in range(len(form.lower)):
        chain.row_weights[row] = np.sqrt(chain.row_weights[row])
    for conflict in range(len(form.conflicts)):
        weight = chain.ledger.conflict_weights[conflict]
        if weight > 1.01:
            reweigh_conflict(form, chain.ledger, conflict, np.sqrt(weight))
