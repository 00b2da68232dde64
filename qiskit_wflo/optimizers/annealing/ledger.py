"""A bit vector whose cost and violations are kept up to date as single bits flip."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...qubo.search_form import SearchForm

# Places in `Ledger.totals`.
COST, ON, CLASHES, BROKEN_ROWS, BEST_VIOLATION, BEST_COST = range(6)


class Ledger(NamedTuple):
    """The running sums of one chain, and the best bits that it has passed through."""

    bits: Ints
    slopes: Floats  # The next two, end to end.
    field: Floats  # What turning each bit on costs, or turning it off saves.
    coefficients: Floats  # Those of `rows_of`, which change in a row that has products.
    pressure: Floats  # The same for the weights of its conflicts.
    activity: Floats  # Each row's left-hand side.
    conflict_weights: Floats
    order: Ints  # The bits that are on, and then those that are off.
    place: Ints  # Each bit's place in `order`.
    totals: Floats
    best_bits: Ints


def new_ledger(form: SearchForm) -> Ledger:
    """A ledger with every bit off and no best answer."""
    size = len(form.linear)
    slopes = np.append(form.linear, form.rows_of.values)
    ledger = Ledger(
        bits=np.zeros(size, np.int8),
        slopes=slopes,
        field=slopes[:size],
        coefficients=slopes[size:],
        pressure=np.zeros(size),
        activity=np.zeros(len(form.lower)),
        conflict_weights=np.ones(len(form.conflicts)),
        order=np.arange(size),
        place=np.arange(size),
        totals=np.array([0, 0, 0, 0, np.inf, np.inf]),
        best_bits=np.zeros(size, np.int8),
    )
    load(form, ledger, np.zeros(size, np.int8))
    return ledger


def forget_best(ledger: Ledger) -> None:
    """Let the next answer count as the best, so that a round reports its own."""
    ledger.totals[[BEST_VIOLATION, BEST_COST]] = np.inf


@inner
def excess(form: SearchForm, row: int, activity: float) -> float:
    """How far a row is from being met, in its own units."""
    beyond = max(form.lower[row] - activity, activity - form.upper[row])
    return beyond / form.units[row] if beyond > form.tolerance[row] else 0.0


@compiled
def load(form: SearchForm, ledger: Ledger, bits: Ints) -> None:
    """Start again from ``bits``, which clears the rounding errors of the running sums."""
    for bit in range(len(bits)):
        ledger.bits[bit], ledger.pressure[bit], ledger.field[bit] = 0, 0.0, form.linear[bit]
    for entry in range(len(ledger.coefficients) if len(form.factors) else 0):
        ledger.coefficients[entry] = form.rows_of.values[entry]
    ledger.totals[:BEST_VIOLATION] = 0.0
    for row in range(len(form.lower)):
        ledger.activity[row] = 0.0
        ledger.totals[BROKEN_ROWS] += excess(form, row, 0.0) > 0
    for bit in range(len(bits)):
        if bits[bit]:
            flip(form, ledger, bit)


@inner
def flip(form: SearchForm, ledger: Ledger, bit: int) -> None:
    """Flip one bit."""
    totals, field, step = ledger.totals, ledger.field, 1.0 - 2.0 * ledger.bits[bit]
    totals[COST] += step * field[bit]
    edge = int(totals[ON]) - ledger.bits[bit]
    displaced = ledger.order[edge]
    ledger.order[ledger.place[bit]], ledger.order[edge] = displaced, bit
    ledger.place[displaced], ledger.place[bit] = ledger.place[bit], edge
    totals[ON] += step
    ledger.bits[bit] ^= 1
    if len(form.dense):
        couplings = form.dense[bit]
        for other in range(len(field)):
            field[other] += step * couplings[other]
    starts, others, values = form.couplings
    for entry in range(starts[bit], starts[bit + 1]):
        field[others[entry]] += step * values[entry]
    starts, others, numbers = form.conflicts_of
    clashes = 0
    for entry in range(starts[bit], starts[bit + 1]):
        ledger.pressure[others[entry]] += step * ledger.conflict_weights[numbers[entry]]
        clashes += ledger.bits[others[entry]]
    totals[CLASHES] += step * clashes
    starts, rows, _ = form.rows_of
    for entry in range(starts[bit], starts[bit + 1]):
        row = rows[entry]
        totals[BROKEN_ROWS] -= excess(form, row, ledger.activity[row]) > 0
        ledger.activity[row] += step * ledger.coefficients[entry]
        totals[BROKEN_ROWS] += excess(form, row, ledger.activity[row]) > 0
    if len(form.factors):
        _update_slopes(form, ledger, bit, step)


@inner
def _update_slopes(form: SearchForm, ledger: Ledger, bit: int, step: float) -> None:
    """Change the slopes of the other factors of each product that the bit is in."""
    starts, terms, slopes = form.terms_of
    factors, bits = form.factors, ledger.bits
    for entry in range(starts[bit], starts[bit + 1]):
        term, change, off = terms[entry], step * slopes[entry], 0
        for place in range(factors.shape[1]):
            factor = factors[term, place]
            if factor < 0:
                break
            if factor >> 1 != bit:
                is_spin, value = factor & 1, bits[factor >> 1]
                change *= 1 - 2 * (is_spin & value)
                off += 1 - (is_spin | value)
        for place in range(factors.shape[1] if off < 2 else 0):
            factor = factors[term, place]
            if factor < 0:
                break
            if factor >> 1 != bit:
                # Its own value is divided out again. If one bit is off, only that has a slope.
                is_spin, value = factor & 1, bits[factor >> 1]
                rate = (4 * value - 2) * (1 - off) if is_spin else int(off + value == 1)
                ledger.slopes[form.slope_places[term, place]] += rate * change


@inner
def reweigh_conflict(form: SearchForm, ledger: Ledger, conflict: int, weight: float) -> None:
    """Give one conflict a new weight."""
    first, second = form.conflicts[conflict, 0], form.conflicts[conflict, 1]
    change = weight - ledger.conflict_weights[conflict]
    ledger.conflict_weights[conflict] = weight
    ledger.pressure[first] += change * ledger.bits[second]
    ledger.pressure[second] += change * ledger.bits[first]


@inner
def keep_if_best(form: SearchForm, ledger: Ledger) -> bool:
    """Remember the bits if they violate less than the best, or as little and cost less."""
    totals = ledger.totals
    violation = totals[CLASHES] + (abs(totals[ON] - form.bits_on) if form.bits_on >= 0 else 0.0)
    if totals[BEST_VIOLATION] == 0 and (
        violation or totals[BROKEN_ROWS] or totals[COST] >= totals[BEST_COST]
    ):
        return False
    if totals[BROKEN_ROWS]:
        for row in range(len(form.lower)):
            violation += excess(form, row, ledger.activity[row])
    if (violation, totals[COST]) >= (totals[BEST_VIOLATION], totals[BEST_COST]):
        return False
    totals[BEST_VIOLATION] = violation
    totals[BEST_COST] = totals[COST] - 1e-13 * abs(totals[COST])  # Drift is no improvement.
    for bit in range(len(ledger.bits)):
        ledger.best_bits[bit] = ledger.bits[bit]
    return True
