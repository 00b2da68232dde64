"""Presolve on a binary model, which leaves fewer bits and constraints that are easier to meet."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Bools, Floats, Ints
from . import release_0_3
from .binary_model import BinaryModel, Constraints
from .constraint_kinds import as_upper_bounds, count_bounds, find_dense_constraints
from .implied_constraints import find_implied_constraints
from .penalty_recovery import recover_penalized_constraint
from .presolve_steps import PresolveLog, PresolveStep
from .products import with_products
from .vanishing_terms import without_vanishing_terms

# The most passes of bound propagation.
_MAX_PASSES = 100
# A bit is fixed only if its other value would violate a constraint by the tolerance plus this
# fraction of the sum of the coefficients. Beside a big-M coefficient, the rounding error of that
# sum may be larger than the tolerance.
_ROUNDING_MARGIN = 1e-9


@dataclass(frozen=True, eq=False)
class Reduction:
    """A presolved model, with the way back to the bits of the model that it came from.

    Attributes:
        model: The model over the bits that presolve left free.
        free: Whether each bit of the larger model is free.
        fixed_values: The value of each bit of the larger model that is fixed, and 0 for a free bit.
        steps: The steps of presolve that changed the model.
        unpenalized: ``model`` with a constraint in place of a penalty in its objective, if presolve
            found one. It guides a relaxed search, but solutions are never compared on it.
    """

    model: BinaryModel
    free: Bools
    fixed_values: Ints
    steps: frozenset[PresolveStep] = frozenset()
    unpenalized: BinaryModel | None = None

    @classmethod
    def none(cls, model: BinaryModel) -> "Reduction":
        """Return the reduction that leaves every bit free."""
        return cls(model, np.ones(model.size, bool), np.zeros(model.size, np.int8))

    def expand(self, bits: Ints) -> Ints:
        """Return all the bits of the larger model, given the free ones."""
        all_bits = self.fixed_values.copy()
        all_bits[self.free] = bits
        return all_bits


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
    unpenalized = recover_penalized_constraint(reduction.model)
    if unpenalized is reduction.model:
        return reduction
    steps = reduction.steps | {PresolveStep.RECOVER_CONSTRAINTS}
    return replace(reduction, unpenalized=unpenalized, steps=steps)


def with_forced_bits_fixed(model: BinaryModel, log: PresolveLog) -> Reduction:
    """Remove the bits for which the constraints allow only one value.

    If the constraints contradict each other, no bit is fixed. The search then finds a solution with
    a small violation.
    """
    constraints = model.constraints
    if log.rounds_as_release_0_3:
        constraints = release_0_3.for_fixing_bits(constraints)
    low, high = propagate_bounds(constraints, np.zeros(model.size), np.ones(model.size))
    is_free = low < high
    if is_free.all():
        return Reduction.none(model)
    log.taken.add(PresolveStep.FIX_VARIABLES)
    return Reduction(restrict_to_free_bits(model, is_free, low, log), is_free, low.astype(np.int8))


def restrict_to_free_bits(
    model: BinaryModel, free: Bools, fixed: Floats | Ints, log: PresolveLog
) -> BinaryModel:
    """Return the model over the ``free`` bits, with every other bit at its value in ``fixed``.

    ``fixed`` must be 0 for each free bit.
    """
    matrix = model.constraints.matrix
    on = np.flatnonzero(fixed)
    kept = np.flatnonzero(free)
    reduced = BinaryModel(
        linear=(model.linear + model.couplings[on].sum(axis=0))[kept],
        couplings=model.couplings[kept][:, kept],
        constraints=model.constraints.rewritten(matrix[:, kept], matrix @ fixed),
        constant=replace(model, products=None).cost(fixed),
        sense=model.sense,
    )
    if model.products is None:
        return reduced
    new_indices = np.cumsum(free) - 1
    return with_products(
        reduced,
        model.products,
        lambda bit: {(2 * int(new_indices[bit]),): 1.0} if free[bit] else {(): float(fixed[bit])},
        log,
    )


def without_redundant_constraints(model: BinaryModel) -> BinaryModel:
    """Drop the linear constraints that no choice of the bits violates."""
    is_needed = model.constraints.can_be_violated(np.zeros(model.size), np.ones(model.size))
    return _keeping_constraints(model, is_needed)


def without_implied_constraints(model: BinaryModel) -> BinaryModel:
    """Drop dense inequalities that hold wherever the other constraints do."""
    constraints = model.constraints
    is_dense = find_dense_constraints(constraints)
    if not is_dense.any():
        return model
    dense = constraints.select(is_dense)
    # The test relies on the count bounds, so a constraint that sets them must not be dropped.
    coefficient_rows = np.split(dense.matrix.data, dense.matrix.indptr[1:-1])
    bounds_count = np.array([np.ptp(coefficients) == 0 for coefficients in coefficient_rows])
    is_implied = np.zeros(len(constraints), bool)
    is_implied[is_dense] = (
        find_implied_constraints(*as_upper_bounds(dense), count_bounds(constraints)) & ~bounds_count
    )
    return _keeping_constraints(model, ~is_implied)


def _keeping_constraints(model: BinaryModel, is_kept: Bools) -> BinaryModel:
    if is_kept.all():
        return model
    return replace(model, constraints=model.constraints.select(is_kept))


def with_tightened_coefficients(model: BinaryModel) -> BinaryModel:
    """Reduce each large coefficient of an inequality to the inequality's largest violation.

    A big-M coefficient would otherwise set the scale of its constraint, and make the other terms
    look negligible.
    """
    constraints = model.constraints
    min_sums, max_sums = constraints.ranges(np.zeros(model.size), np.ones(model.size))
    max_violations = np.maximum(max_sums - constraints.upper, constraints.lower - min_sums)
    is_one_sided = np.isinf(constraints.lower) != np.isinf(constraints.upper)
    # A constraint that cannot be violated puts no cap on its coefficients.
    caps = np.where(is_one_sided & (max_violations > constraints.tolerance), max_violations, np.inf)
    matrix = constraints.matrix.copy()
    rows = np.repeat(np.arange(len(constraints)), np.diff(matrix.indptr))
    is_cut = np.abs(matrix.data) > 2 * caps[rows]
    if not is_cut.any():
        return model
    matrix.data[is_cut] = np.copysign(caps[rows], matrix.data)[is_cut]
    # The largest violation stays the same. Summing the new coefficients avoids cancellation.
    tightened = replace(constraints, matrix=matrix)
    min_sums, max_sums = tightened.ranges(np.zeros(model.size), np.ones(model.size))
    has_cut = np.bincount(rows, is_cut, len(constraints)) > 0
    upper = np.where(has_cut & np.isinf(constraints.lower), max_sums - caps, constraints.upper)
    lower = np.where(has_cut & np.isinf(constraints.upper), min_sums + caps, constraints.lower)
    return replace(model, constraints=replace(tightened, lower=lower, upper=upper))


def propagate_bounds(
    constraints: Constraints, lower_bounds: Floats, upper_bounds: Floats
) -> tuple[Floats, Floats]:
    """Tighten the bounds on the bits, or return them unchanged if the constraints conflict."""
    low = lower_bounds.copy()
    high = upper_bounds.copy()
    size = len(lower_bounds)
    entries = constraints.matrix.tocoo()
    magnitudes = np.abs(entries.data)
    is_positive = entries.data > 0
    margin = _ROUNDING_MARGIN * (abs(constraints.matrix) @ np.ones(size))
    for _ in range(_MAX_PASSES):
        min_sums, max_sums = constraints.ranges(low, high)
        room_above = constraints.upper_with_tolerance - min_sums + margin
        room_below = max_sums - constraints.lower_with_tolerance + margin
        is_free = (low < high)[entries.col]
        too_high = is_free & (magnitudes > room_above[entries.row])
        too_low = is_free & (magnitudes > room_below[entries.row])
        high[entries.col[(too_high & is_positive) | (too_low & ~is_positive)]] = 0
        low[entries.col[(too_high & ~is_positive) | (too_low & is_positive)]] = 1
        if (room_above < 0).any() or (room_below < 0).any() or (low > high).any():
            return lower_bounds, upper_bounds
        if not (too_high.any() or too_low.any()):
            break
    return low, high
