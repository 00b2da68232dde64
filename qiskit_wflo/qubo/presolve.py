"""Presolve on a binary model: fewer bits to encode, and constraints that are easier to search."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Bools, Floats, Ints
from . import release_0_3
from .baked import without_baked_penalty
from .binary_model import BinaryModel, Constraints
from .implied import implied_rows
from .presolve_steps import PresolveLog, PresolveStep
from .products import with_products
from .projection import without_vanishing_terms
from .search_form import as_upper_bounds, count_bounds, find_dense_rows

_MOST_PASSES = 100
# A bit is fixed only if it misses a constraint by this share of the sum of its coefficients too.
# Beside a big-M coefficient, the rounding error of that sum may be larger than the tolerance.
_ROUNDING_MARGIN = 1e-9


@dataclass(frozen=True, eq=False)
class Reduction:
    """A model over the free bits of a larger one.

    Attributes:
        steps: The steps of presolve that made it.
        unpenalized: The same model with a constraint in place of a penalty in its objective, if
            presolve looked for one and found it. It guides a relaxed search, and judges nothing.
    """

    model: BinaryModel
    free: Bools
    fixed_values: Ints
    steps: frozenset[PresolveStep] = frozenset()
    unpenalized: BinaryModel | None = None

    @classmethod
    def none(cls, model: BinaryModel) -> "Reduction":
        """Leave every bit free."""
        return cls(model, np.ones(model.size, bool), np.zeros(model.size, np.int8))

    def expand(self, bits: Ints) -> Ints:
        """All the bits of the larger model."""
        full = self.fixed_values.copy()
        full[self.free] = bits
        return full


def presolve(model: BinaryModel, log: PresolveLog | None = None) -> Reduction:
    """Fix the bits that the constraints force, and then simplify the constraints and the cost."""
    log = log or PresolveLog()
    fixed = with_forced_bits_fixed(model, log)
    model = log.run(PresolveStep.REMOVE_CONSTRAINTS, without_redundant_constraints, fixed.model)
    model = log.run(PresolveStep.REMOVE_CONSTRAINTS, without_implied_constraints, model)
    model = log.run(PresolveStep.TIGHTEN_COEFFICIENTS, with_tightened_coefficients, model)
    if PresolveStep.REMOVE_VANISHING_TERMS in log.allowed:
        model = log.run(PresolveStep.REMOVE_VANISHING_TERMS, without_vanishing_terms, model)
    return replace(fixed, model=model, steps=frozenset(log.taken))


def with_penalty_recovered(reduction: Reduction) -> Reduction:
    """Look for a constraint that the objective holds as a penalty, for a relaxed search to use."""
    unpenalized = without_baked_penalty(reduction.model)
    if unpenalized is reduction.model:
        return reduction
    steps = reduction.steps | {PresolveStep.RECOVER_CONSTRAINTS}
    return replace(reduction, unpenalized=unpenalized, steps=steps)


def with_forced_bits_fixed(model: BinaryModel, log: PresolveLog) -> Reduction:
    """Remove the bits to which the constraints leave one value.

    If the constraints contradict each other nothing is fixed, and the search finds an answer
    that misses them by little.
    """
    constraints = model.constraints
    if log.rounds_as_release_0_3:
        constraints = release_0_3.for_fixing_bits(constraints)
    low, high = propagate(constraints, np.zeros(model.size), np.ones(model.size))
    is_free = low < high
    if is_free.all():
        return Reduction.none(model)
    log.taken.add(PresolveStep.FIX_VARIABLES)
    return Reduction(restricted(model, is_free, low, log), is_free, low.astype(np.int8))


def restricted(
    model: BinaryModel, free: Bools, fixed: Floats | Ints, log: PresolveLog
) -> BinaryModel:
    """The model over the ``free`` bits. The others are as in ``fixed``, which is 0 where free."""
    matrix = model.constraints.matrix
    on, kept = np.flatnonzero(fixed), np.flatnonzero(free)
    reduced = BinaryModel(
        linear=(model.linear + model.couplings[on].sum(axis=0))[kept],
        couplings=model.couplings[kept][:, kept],
        constraints=model.constraints.rewritten(matrix[:, kept], matrix @ fixed),
        constant=replace(model, products=None).cost(fixed),
        sense=model.sense,
    )
    if model.products is None:
        return reduced
    places = np.cumsum(free) - 1
    return with_products(
        reduced,
        model.products,
        lambda bit: {(2 * int(places[bit]),): 1.0} if free[bit] else {(): float(fixed[bit])},
        log,
    )


def without_redundant_constraints(model: BinaryModel) -> BinaryModel:
    """Drop the linear constraints that no choice of the bits violates."""
    is_needed = model.constraints.can_be_violated(np.zeros(model.size), np.ones(model.size))
    return _keeping_constraints(model, is_needed)


def without_implied_constraints(model: BinaryModel) -> BinaryModel:
    """Drop dense inequalities that hold wherever the other constraints do."""
    constraints = model.constraints
    is_dense = find_dense_rows(constraints)
    if not is_dense.any():
        return model
    rows, is_implied = constraints.select(is_dense), np.zeros(len(constraints), bool)
    # A row that bounds the count may not be dropped on its own word.
    counts = np.array(
        [np.ptp(each) == 0 for each in np.split(rows.matrix.data, rows.matrix.indptr[1:-1])]
    )
    is_implied[is_dense] = implied_rows(*as_upper_bounds(rows), count_bounds(constraints)) & ~counts
    return _keeping_constraints(model, ~is_implied)


def _keeping_constraints(model: BinaryModel, is_kept: Bools) -> BinaryModel:
    if is_kept.all():
        return model
    return replace(model, constraints=model.constraints.select(is_kept))


def with_tightened_coefficients(model: BinaryModel) -> BinaryModel:
    """Cut each coefficient of an inequality down to the most that the inequality can be missed by.

    A "big M" would otherwise set its row's scale, and make the other terms look negligible.
    """
    constraints = model.constraints
    least, most = constraints.ranges(np.zeros(model.size), np.ones(model.size))
    worst_miss = np.maximum(most - constraints.upper, constraints.lower - least)
    is_one_sided = np.isinf(constraints.lower) != np.isinf(constraints.upper)
    # A constraint that cannot be missed has no such limit.
    caps = np.where(is_one_sided & (worst_miss > constraints.tolerance), worst_miss, np.inf)
    matrix = constraints.matrix.copy()
    rows = np.repeat(np.arange(len(constraints)), np.diff(matrix.indptr))
    is_cut = np.abs(matrix.data) > 2 * caps[rows]
    if not is_cut.any():
        return model
    matrix.data[is_cut] = np.copysign(caps[rows], matrix.data)[is_cut]
    # The worst miss stays the same. Summing the small coefficients afresh avoids cancellation.
    tightened = replace(constraints, matrix=matrix)
    least, most = tightened.ranges(np.zeros(model.size), np.ones(model.size))
    has_cut = np.bincount(rows, is_cut, len(constraints)) > 0
    upper = np.where(has_cut & np.isinf(constraints.lower), most - caps, constraints.upper)
    lower = np.where(has_cut & np.isinf(constraints.upper), least + caps, constraints.lower)
    return replace(model, constraints=replace(tightened, lower=lower, upper=upper))


def propagate(constraints: Constraints, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """The bounds on the bits that the constraints leave, or the same ones if they leave none."""
    low, high, size = lowest.copy(), highest.copy(), len(lowest)
    entries = constraints.matrix.tocoo()
    step, rises = np.abs(entries.data), entries.data > 0
    margin = _ROUNDING_MARGIN * (abs(constraints.matrix) @ np.ones(size))
    for _ in range(_MOST_PASSES):
        least, most = constraints.ranges(low, high)
        room_above = constraints.highest_allowed - least + margin
        room_below = most - constraints.lowest_allowed + margin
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
