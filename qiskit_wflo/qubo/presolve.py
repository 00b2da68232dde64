"""Fixing the variables that the constraints force, so that no qubit is spent on them."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Bools, Floats, Ints
from .binary_model import BinaryModel, Constraints
from .implied import implied_rows
from .products import with_products
from .projection import without_vanishing_terms
from .search_form import as_upper_bounds, count_bounds, find_dense_rows

_MOST_PASSES = 100


@dataclass(frozen=True, eq=False)
class Reduction:
    """A model over the free bits of a larger one."""

    model: BinaryModel
    free: Bools
    fixed_values: Ints

    @classmethod
    def none(cls, model: BinaryModel) -> "Reduction":
        """Leave every bit free."""
        return cls(model, np.ones(model.size, bool), np.zeros(model.size, np.int8))

    def expand(self, bits: Ints) -> Ints:
        """All the bits of the larger model."""
        full = self.fixed_values.copy()
        full[self.free] = bits
        return full


def presolve(model: BinaryModel) -> Reduction:
    """Propagate bounds, drop the constraints that cannot then be broken, and tighten the rest.

    Terms that vanish wherever the equalities hold are left out too.

    If the constraints contradict each other nothing is fixed, and the search finds an answer
    that misses them by little.
    """
    low, high = propagate(model.constraints, np.zeros(model.size), np.ones(model.size))
    reduced = restricted(model, low < high, low)
    reduced = replace(reduced, constraints=_tightened(_without_implied(reduced.constraints)))
    return Reduction(without_vanishing_terms(reduced), low < high, low.astype(np.int8))


def _without_implied(constraints: Constraints) -> Constraints:
    is_dense = find_dense_rows(constraints)
    if not is_dense.any():
        return constraints
    rows, is_implied = constraints.select(is_dense), np.zeros(len(constraints), bool)
    # A row that bounds the count may not be dropped on its own word.
    counts = np.array(
        [np.ptp(each) == 0 for each in np.split(rows.matrix.data, rows.matrix.indptr[1:-1])]
    )
    is_implied[is_dense] = implied_rows(*as_upper_bounds(rows), count_bounds(constraints)) & ~counts
    return constraints.select(~is_implied)


def restricted(model: BinaryModel, free: Bools, fixed: Floats | Ints) -> BinaryModel:
    """The model over the ``free`` bits. The others are as in ``fixed``, which is 0 where free."""
    matrix, constraints = model.constraints.matrix, model.constraints
    shift, on, kept = matrix @ fixed, np.flatnonzero(fixed), np.flatnonzero(free)
    remaining = Constraints(matrix[:, kept], constraints.lower - shift, constraints.upper - shift)
    least, most = remaining.ranges(np.zeros(len(kept)), np.ones(len(kept)))
    binding = ((least < remaining.lower) | (most > remaining.upper)) & (least < most)
    reduced = BinaryModel(
        linear=(model.linear + model.couplings[on].sum(axis=0))[kept],
        couplings=model.couplings if free.all() else model.couplings[kept][:, kept],
        constraints=remaining.select(binding),
        constant=replace(model, products=None).cost(fixed),
        sense=model.sense,
    )
    if model.products is None or free.all():
        return replace(reduced, products=model.products)
    places = np.cumsum(free) - 1
    return with_products(
        reduced,
        model.products,
        lambda bit: {(2 * int(places[bit]),): 1.0} if free[bit] else {(): float(fixed[bit])},
    )


def _tightened(constraints: Constraints) -> Constraints:
    """The same inequalities, with no coefficient larger than the most that they can be missed by.

    A "big M" would otherwise set its row's scale, and make the other terms look negligible.
    """
    matrix, size = constraints.matrix.copy(), constraints.matrix.shape[1]
    least, most = constraints.ranges(np.zeros(size), np.ones(size))
    at_most, at_least = np.isinf(constraints.lower), np.isinf(constraints.upper)
    worst_miss = np.where(at_most, most - constraints.upper, constraints.lower - least)
    # A little more where sums round, so that no answer on the border is lost.
    cap = np.where(at_most | at_least, worst_miss * np.where(worst_miss % 1, 1 + 1e-6, 1), np.inf)
    rows = np.repeat(np.arange(len(constraints)), np.diff(matrix.indptr))
    cut = matrix.data - np.clip(matrix.data, -cap[rows], cap[rows])
    cut[np.abs(matrix.data) <= 2 * cap[rows]] = 0
    matrix.data = np.where(cut != 0, np.copysign(cap[rows], cut), matrix.data)
    upper = constraints.upper - np.bincount(rows, np.maximum(cut, 0), len(constraints))
    lower = constraints.lower - np.bincount(rows, np.minimum(cut, 0), len(constraints))
    return Constraints(matrix, lower, upper)


def propagate(constraints: Constraints, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """The bounds on the bits that the constraints leave, or the same ones if they leave none."""
    low, high, size = lowest.copy(), highest.copy(), len(lowest)
    entries = constraints.matrix.tocoo()
    step, rises = np.abs(entries.data), entries.data > 0
    tolerance = 1e-9 * (abs(constraints.matrix) @ np.ones(size))
    for _ in range(_MOST_PASSES):
        least, most = constraints.ranges(low, high)
        room_above = constraints.upper - least + tolerance
        room_below = most - constraints.lower + tolerance
        free = (low < high)[entries.col]
        too_high = free & (step > room_above[entries.row])
        too_low = free & (step > room_below[entries.row])
        high[entries.col[(too_high & rises) | (too_low & ~rises)]] = 0
        low[entries.col[(too_high & ~rises) | (too_low & rises)]] = 1
        if (room_above < 0).any() or (room_below < 0).any() or (low > high).any():
            return lowest, highest
        if not (too_high.any() or too_low.any()):
            break
    return low, high
