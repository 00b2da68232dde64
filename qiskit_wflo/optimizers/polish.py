"""The opt-in classical step after the readout: repair, and then descend to a local optimum."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints
from ..model.binary_model import BinaryModel

_MOST_MOVES_PER_BIT = 10


def polished(model: BinaryModel, bits: Ints) -> Ints:
    """Take flips and swaps that violate less, or as little at a lower cost, until none is left."""
    x = bits.astype(float)
    columns = sparse.csc_array(model.constraints.matrix)
    negligible = 1e-12 * model.steepest_flip()
    for _ in range(_MOST_MOVES_PER_BIT * model.size):
        field, activity = model.linear + model.couplings @ x, columns @ x
        before = model.rank(x)
        for moved in _improving_moves(model, columns, x, field, activity, negligible):
            trial = x.copy()
            trial[moved] = 1 - trial[moved]
            if model.rank(trial) < before:  # Judged afresh, so that rounding cannot mislead.
                x = trial
                break
        else:
            break
    return x.astype(np.int8)


def _improving_moves(
    model: BinaryModel,
    columns: sparse.csc_array,
    x: Floats,
    field: Floats,
    activity: Floats,
    negligible: float,
) -> Iterator[list[int]]:
    """The best single flip, and then for each bit that is on, its best swap."""
    steps = 1 - 2 * x
    violations, costs = _violation_changes(model, columns, steps, activity), steps * field
    yield from ([bit] for bit in _best(violations, costs, negligible))
    for leaving in np.flatnonzero(x).tolist():
        after = activity - columns[:, [leaving]].toarray()[:, 0]
        couplings = model.couplings[[leaving]]
        couplings = (couplings.toarray() if sparse.issparse(couplings) else couplings)[0]
        swap_violations = violations[leaving] + _violation_changes(model, columns, steps, after)
        swap_violations[x == 1] = np.inf
        swap_costs = costs[leaving] + field - couplings
        yield from ([leaving, bit] for bit in _best(swap_violations, swap_costs, negligible))


def _violation_changes(
    model: BinaryModel, columns: sparse.csc_array, steps: Floats, activity: Floats
) -> Floats:
    """What flipping each bit would add to the violation."""
    rows, bits = columns.indices, np.repeat(np.arange(model.size), np.diff(columns.indptr))
    lower, upper = model.constraints.lower[rows], model.constraints.upper[rows]
    before, after = (
        np.maximum(np.maximum(lower - level, level - upper), 0)
        for level in (activity[rows], activity[rows] + steps[bits] * columns.data)
    )
    return np.bincount(bits, after - before, model.size).astype(float)


def _best(violations: Floats, costs: Floats, negligible: float) -> list[int]:
    violations = violations.round(10)
    bit = int(np.lexsort((costs, violations))[0])
    improves = violations[bit] < 0 or (violations[bit] == 0 and costs[bit] < -negligible)
    return [bit] if improves else []
