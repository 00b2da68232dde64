"""The smooth loss that tuned PCE descends.

Bit i is relaxed to (1 + tanh(α⟨P_i⟩)) / 2. The loss pulls each α⟨P_i⟩ towards the value that the
other relaxed bits call for at a falling temperature: this is mean-field annealing, with the
circuit's parameters as its only state. The cost's own gradient would vanish wherever tanh is flat.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..._arrays import Floats, Ints
from ..._compiled import compiled
from ...model.binary_model import BinaryModel
from ...model.search_form import SearchForm, SparseRows, find_conflicts, search_form
from ..ledger import Ledger, flip, keep_if_best, new_ledger

# Costs are in units of `Relaxation.scale`. These were tuned on farms of 49 to 625 sites together
# with knapsack, covering and routing problems.
_SHARPNESS = 5.0
_HOT, _COLD = 0.2, 0.017
_LARGEST_LOGIT = 8.0
_STIFFNESS, _SHORT_ROW = 3.3, 16
_MULTIPLIER_RATE = 0.018
_CONFLICT_WEIGHT, _CONFLICT_RISE, _CONFLICT_DECAY = 1.2, 0.27, 3.4e-4
# A random start breaks every rule at once, which says nothing of the multipliers. So they learn
# slowly during this first part of the cooling.
_SETTLING = 0.1


class Relaxation(NamedTuple):
    """The loss's constants, and the multipliers of one chain."""

    form: SearchForm
    scale: float  # A typical difference between the costs of two bits.
    rows: SparseRows  # Every constraint but the conflicts, in units of its typical coefficient.
    lower: Floats
    upper: Floats
    stiffness: Floats
    first_multipliers: Floats
    first_conflict_weight: float
    multipliers: Floats
    conflict_weights: Floats
    relaxed: Floats
    ledger: Ledger  # Follows the signs of the expectation values.


def new_relaxation(model: BinaryModel, penalty: float | None) -> Relaxation:
    """The loss of a model. ``penalty`` sets the multipliers that inequalities start from."""
    form = search_form(model)
    is_conflict, _ = find_conflicts(model.constraints)
    rows = model.constraints.select(~is_conflict & (np.diff(model.constraints.matrix.indptr) > 0))
    lengths = np.diff(rows.matrix.indptr)
    units = np.sqrt(rows.matrix.power(2) @ np.ones(model.size) / lengths)
    matrix = sparse.csr_array(rows.matrix.multiply(1 / units[:, None]))
    share = form.bits_on / model.size if form.bits_on > 0 else 0.5
    field = model.linear + model.couplings @ np.full(model.size, share)
    # What an equality fixes anyway, such as the free power of each turbine, must not set the scale.
    multipliers, equal = np.zeros(len(rows)), rows.lower == rows.upper
    if equal.any():
        multipliers[equal] = lsqr(matrix[equal].T, -field, atol=1e-9, btol=1e-9)[0]
    field = field + matrix.T @ multipliers
    squares = float(np.vdot(form.dense, form.dense) + (form.couplings.values**2).sum())
    if len(form.conflicts):  # These couplings are often the largest, and never count.
        squares = max(0.0, squares - 2 * (model.couplings[*form.conflicts.T] ** 2).sum())
    scale = sqrt(np.mean(field**2) + squares / model.size * share * (1 - share))
    scale = max(scale, 1e-9 * model.steepest_flip())
    first_weight = _CONFLICT_WEIGHT
    if penalty is not None:
        # A weight far above the scale would take the whole run to decay.
        first_weight = min(penalty / scale, 4 * _CONFLICT_WEIGHT)
        multipliers[~equal] = (
            first_weight * scale * np.where(np.isfinite(rows.upper), 1, -1)[~equal]
        )
    loss = Relaxation(
        form=form,
        scale=scale,
        rows=SparseRows.of(matrix),
        lower=rows.lower / units,
        upper=rows.upper / units,
        # A long row moves many bits at once, and would oscillate if it were as stiff.
        stiffness=_STIFFNESS * np.minimum(1, _SHORT_ROW / lengths),
        first_multipliers=multipliers / scale,
        first_conflict_weight=first_weight,
        multipliers=np.zeros(len(rows)),
        conflict_weights=np.zeros(len(form.conflicts)),
        relaxed=np.zeros(model.size),
        ledger=new_ledger(form),
    )
    reset_multipliers(loss)
    return loss


def reset_multipliers(loss: Relaxation) -> None:
    """Forget what an earlier descent learned about the constraints."""
    loss.multipliers[:] = loss.first_multipliers
    loss.conflict_weights[:] = loss.first_conflict_weight


@compiled
def follow_signs(loss: Relaxation, values: Floats) -> bool:
    """Bring the ledger in line with ``values``, and tell whether they are the best answer yet."""
    for bit in range(len(values)):
        if (values[bit] > 0) != loss.ledger.bits[bit]:
            flip(loss.form, loss.ledger, bit)
    return keep_if_best(loss.form, loss.ledger)


@compiled
def loss_slopes(loss: Relaxation, values: Floats, progress: float, slopes: Floats) -> None:
    """Write the loss's slope in each value, and move the multipliers. ``progress`` is 0 to 1."""
    form, relaxed, size = loss.form, loss.relaxed, len(values)
    gain = 2 * _SHARPNESS * sqrt(size)  # Values can all be as large as about 1/√N at once.
    for bit in range(size):
        relaxed[bit] = 1 / (1 + exp(-gain * values[bit]))
    starts, others, couplings = form.couplings
    for bit in range(size):
        field = form.linear[bit]
        if len(form.dense):
            row = form.dense[bit]
            for other in range(size):
                field += row[other] * relaxed[other]
        for entry in range(starts[bit], starts[bit + 1]):
            field += couplings[entry] * relaxed[others[entry]]
        slopes[bit] = field / loss.scale
    rate = min(1.0, progress / _SETTLING) ** 2
    _add_conflicts(loss, rate, slopes)
    _add_rows(loss, rate, slopes)
    temperature = _HOT * (_COLD / _HOT) ** progress
    for bit in range(size):
        wanted = min(max(-slopes[bit] / temperature, -_LARGEST_LOGIT), _LARGEST_LOGIT)
        slopes[bit] = gain * values[bit] - wanted


@compiled
def margin_slopes(values: Floats, bits: Ints, slopes: Floats) -> float:
    """Write the slopes of a loss that drives the weakest signs from zero. Return the weakest."""
    weakest = np.inf
    for bit in range(len(values)):
        weakest = min(weakest, (2 * bits[bit] - 1) * values[bit])
    focus = 6 * sqrt(len(values))
    for bit in range(len(values)):
        sign = 2 * bits[bit] - 1
        slopes[bit] = -sign * exp(focus * (max(weakest, 0.0) - max(sign * values[bit], 0.0)))
    return weakest


@compiled
def _add_conflicts(loss: Relaxation, rate: float, fields: Floats) -> None:
    bits, weights = loss.ledger.bits, loss.conflict_weights
    for conflict in range(len(weights)):
        first, second = loss.form.conflicts[conflict, 0], loss.form.conflicts[conflict, 1]
        fields[first] += weights[conflict] * loss.relaxed[second]
        fields[second] += weights[conflict] * loss.relaxed[first]
        weights[conflict] += rate * _CONFLICT_RISE * (bits[first] & bits[second])
        weights[conflict] *= 1 - _CONFLICT_DECAY


@compiled
def _add_rows(loss: Relaxation, rate: float, fields: Floats) -> None:
    """An augmented Lagrangian, whose multipliers follow the violation of the signs."""
    starts, columns, coefficients = loss.rows
    for row in range(len(loss.lower)):
        relaxed = rounded = 0.0
        for entry in range(starts[row], starts[row + 1]):
            relaxed += coefficients[entry] * loss.relaxed[columns[entry]]
            rounded += coefficients[entry] * loss.ledger.bits[columns[entry]]
        force = _row_force(loss, row, relaxed)
        for entry in range(starts[row], starts[row + 1]):
            fields[columns[entry]] += force * coefficients[entry]
        shortfall = _row_force(loss, row, rounded) - loss.multipliers[row]
        loss.multipliers[row] += rate * _MULTIPLIER_RATE * shortfall


@compiled
def _row_force(loss: Relaxation, row: int, activity: float) -> float:
    shifted = activity + loss.multipliers[row] / loss.stiffness[row]
    return loss.stiffness[row] * (shifted - min(max(shifted, loss.lower[row]), loss.upper[row]))
