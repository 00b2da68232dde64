"""The loss on relaxed bits that is built from a model, in units scaled from the problem."""

from math import sqrt
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..._arrays import Bools, Floats, Ints
from ...qubo.binary_model import BinaryModel, Constraints
from ...qubo.constraint_kinds import (
    as_upper_bounds,
    find_conflicts,
    find_count,
    find_dense_constraints,
    find_flow_constraints,
)
from ...qubo.model_arrays import SparseRows, split_couplings
from .dense_constraints import DenseConstraints
from .product_statistics import product_statistics
from .products import ProductTable

# A constraint with more bits than this moves many of them at once. It would oscillate under the
# full penalty weight, so its weight is scaled down.
_SHORT_CONSTRAINT = 16
# A bit whose total weight in the loss is below this has its gradient scaled up to match.
_MIN_BIT_WEIGHT = 0.3
# Without dense couplings or a count constraint, as in a knapsack, dense constraints do better when
# they are handled one by one, until there are this many.
_MANY_DENSE_CONSTRAINTS = 64

# A problem's family selects its hyperparameters. It is named for the kind of constraint that is
# hardest to meet.
ProblemFamily = Literal[
    "free",  # No constraints.
    "count",  # Long equalities.
    "budget",  # Long inequalities.
    "conflicts",  # Pairs of bits that exclude each other.
    "tight",  # Constraints that bind few bits, such as one-hot constraints.
    "packing",  # Tight constraints together with capacities.
    "flow",  # Tight constraints that conserve a flow.
    "products",  # Nonlinear equalities, which are the hardest.
    "dense",  # Many long inequalities, beside a count constraint or dense couplings.
]
FAMILIES: tuple[ProblemFamily, ...] = get_args(ProblemFamily)
# In these families, most descents end at an infeasible solution.
OFTEN_INFEASIBLE: tuple[ProblemFamily, ...] = "packing", "flow", "products", "dense"


class Loss(NamedTuple):
    """The constant data of one model's loss, as arrays that compiled code reads.

    The loss is in single precision, which is enough to steer a descent. Solutions are compared by
    the ``exact_`` fields, in double precision.

    The *general* constraints are the linear ones that are neither conflicts nor dense, followed by
    the nonlinear ones.

    Attributes:
        scale: A typical difference between the costs of two bits, which is the loss's unit.
        fraction_on: An estimate of the fraction of the bits that are on in a good solution.
        linear: The linear costs divided by ``scale``, without the part that the equalities fix.
        dense_couplings: The couplings divided by ``scale``, or an empty array if they are sparse.
        sparse_couplings: The couplings divided by ``scale``, with no entries if they are dense.
        conflicts: The pairs of bits that may not both be on, with shape (conflicts, 2).
        conflict_matrix: A mask of those pairs, which replaces ``conflicts`` if there are dense
            constraints and dense couplings. Their penalties are then part of ``dense_couplings``.
            Otherwise it is empty.
        dense_constraints: The inequalities that are handled together as a dense matrix.
        constraints: The unscaled coefficients of the linear general constraints.
        products: The higher-order cost and the nonlinear constraints.
        lower: The lower bound of each general constraint.
        upper: The upper bound of each general constraint.
        tolerance: The feasibility tolerance of each general constraint.
        scales: A typical coefficient of each general constraint, which is the unit of its
            violation.
        penalty_scales: Each general constraint's factor on the penalty weight and multiplier rate.
        gradient_scales: A factor on each bit's gradient, or an empty array if all the factors are
            1.
        has_soft_constraints: Whether the constraints only stand for penalties in the objective, so
            that violating them does not make a solution infeasible.
        family_index: The index of the problem's family in ``FAMILIES``.
        exact_linear: The model's own linear costs.
        exact_dense: The model's own couplings, or an empty array if they are sparse.
        exact_sparse: The model's own couplings, with no entries if they are dense.
    """

    scale: float
    fraction_on: float
    linear: Floats
    dense_couplings: Floats
    sparse_couplings: SparseRows
    conflicts: Ints
    conflict_matrix: Bools
    dense_constraints: DenseConstraints
    constraints: SparseRows
    products: ProductTable
    lower: Floats
    upper: Floats
    tolerance: Floats
    scales: Floats
    penalty_scales: Floats
    gradient_scales: Floats
    has_soft_constraints: bool
    family_index: int
    exact_linear: Floats
    exact_dense: Floats
    exact_sparse: SparseRows

    @property
    def family(self) -> ProblemFamily:
        """The problem's family, which selects the presets that are likeliest to suit it."""
        return FAMILIES[self.family_index]


def relaxed_loss(exact_model: BinaryModel, unpenalized: BinaryModel | None = None) -> Loss:
    """Build the loss of a model that has at least one bit.

    Args:
        exact_model: The model by which solutions are compared.
        unpenalized: The model with a constraint in place of a penalty in its objective, if presolve
            found one. The loss then follows this model.
    """
    model = unpenalized or exact_model
    size = model.size
    is_conflict, conflicts = find_conflicts(model.constraints)
    has_terms = np.diff(model.constraints.matrix.indptr) > 0
    constraints = model.constraints.select(~is_conflict & has_terms)
    lengths = np.diff(constraints.matrix.indptr)
    scales = np.sqrt(constraints.matrix.power(2) @ np.ones(size) / lengths)
    dense, couplings = split_couplings(model)
    exact_dense, exact_sparse = (
        (dense, couplings) if model is exact_model else split_couplings(exact_model)
    )

    # The scale follows from the gradient at a typical point, and from its variance there.
    coupling_sums = model.couplings @ np.ones(size)
    fraction_on = _likely_fraction_on(model.linear.sum(), coupling_sums.sum(), size, constraints)
    has_equality = bool((constraints.lower == constraints.upper).any())
    products = product_statistics(model, fraction_on, is_fraction_fixed=has_equality)
    fraction_on = products.fraction_on
    nonlinear_gradient = fraction_on * coupling_sums + products.mean_gradient
    linear = model.linear + _equality_offset(constraints, scales, model.linear + nonlinear_gradient)
    gradient = linear + nonlinear_gradient
    squared_couplings = float(np.vdot(dense, dense) + (couplings.values**2).sum())
    if len(conflicts):  # Their couplings are often the largest, but no feasible solution pays them.
        squared_conflicts = 2 * (model.couplings[*conflicts.T] ** 2).sum()
        squared_couplings = max(0.0, squared_couplings - squared_conflicts)
    variance = (
        squared_couplings / size * fraction_on * (1 - fraction_on) + products.variances.mean()
    )
    scale = sqrt(np.mean(gradient**2) + variance)
    scale = max(scale, 1e-9 * np.abs(model.linear).max()) or 1.0

    is_dense = find_dense_constraints(constraints)
    _, count = find_count(constraints)
    is_dense_worthwhile = len(dense) > 0 or count >= 0 or is_dense.sum() >= _MANY_DENSE_CONSTRAINTS
    is_dense &= is_dense_worthwhile and not model.products
    all_constraints = constraints.concatenated(products.constraints)
    all_scales = np.append(scales, products.scales)
    family = _classify(all_constraints, all_scales, len(conflicts))
    if (products.constraints.lower == products.constraints.upper).any():
        family = "products"
    elif is_dense.any() and family not in ("tight", "packing", "flow"):
        family = "dense"
    cost_weights = np.abs(gradient) + model.coupling_norms() + np.sqrt(products.variances)
    gradient_scales = _gradient_scales(cost_weights / scale, all_constraints, all_scales, conflicts)

    dense_matrix, dense_upper = as_upper_bounds(constraints.select(is_dense))
    constraints = constraints.select(~is_dense)
    general_lengths = np.append(lengths[~is_dense], np.diff(products.constraints.matrix.indptr))
    scaled_dense = np.multiply(dense, 1 / scale, out=np.empty(dense.shape, np.float32))
    conflict_matrix = np.zeros(dense.shape if is_dense.any() else (0, 0), bool)
    if len(conflict_matrix):
        # An adaptive weight for each conflict would take longer than all the rest of a step, so the
        # conflicts become fixed couplings.
        conflict_matrix[*conflicts.T] = conflict_matrix[*conflicts.T[::-1]] = True
        conflict_penalty = max(1, -gradient.min() / scale)
        scaled_dense[conflict_matrix] = (
            np.maximum(scaled_dense[conflict_matrix], 0) + conflict_penalty
        )
        conflicts = conflicts[:0]
    return Loss(
        scale=float(scale),
        fraction_on=float(fraction_on),
        linear=(linear / scale).astype(np.float32),
        dense_couplings=scaled_dense,
        sparse_couplings=couplings._replace(values=(couplings.values / scale).astype(np.float32)),
        conflicts=conflicts.astype(np.uint32),
        conflict_matrix=conflict_matrix,
        dense_constraints=DenseConstraints.from_matrix(dense_matrix.T, dense_upper, count),
        constraints=SparseRows.from_matrix(constraints.matrix),
        products=ProductTable.from_polynomials(
            products.polynomials, size, np.append(scale, products.scales)
        ),
        lower=np.append(constraints.lower, products.constraints.lower),
        upper=np.append(constraints.upper, products.constraints.upper),
        tolerance=np.append(constraints.tolerance, products.constraints.tolerance),
        scales=np.append(scales[~is_dense], products.scales),
        penalty_scales=_penalty_scales(general_lengths),
        gradient_scales=gradient_scales,
        has_soft_constraints=model is not exact_model,
        family_index=FAMILIES.index(family),
        exact_linear=exact_model.linear.astype(float),
        exact_dense=exact_dense,
        exact_sparse=exact_sparse,
    )


def _penalty_scales(lengths: Ints) -> Floats:
    """Scale down the penalty of each long constraint, given the number of bits in each."""
    return np.minimum(1, _SHORT_CONSTRAINT / np.maximum(lengths, 1))


def _gradient_scales(
    cost_weights: Floats, constraints: Constraints, scales: Floats, conflicts: Ints
) -> Floats:
    """Scale up the gradient of bits that weigh very little, which would otherwise never settle.

    The lowest bit of a wide integer is an example. The result is empty if no bit needs it.
    """
    weight = cost_weights + abs(constraints.matrix).T @ (1 / scales)
    weight[conflicts.ravel()] = 1
    factors = _MIN_BIT_WEIGHT / np.where(
        weight > 0, np.minimum(weight, _MIN_BIT_WEIGHT), _MIN_BIT_WEIGHT
    )
    if not (factors > 1).any():
        factors = factors[:0]
    return factors.astype(np.float32)


def _classify(constraints: Constraints, scales: Floats, conflicts: int) -> ProblemFamily:
    """Choose a problem's family by its constraints and its number of conflicts."""
    lengths = np.diff(constraints.matrix.indptr)
    is_equality = constraints.lower == constraints.upper
    binds_few = (lengths <= _SHORT_CONSTRAINT) | (
        is_equality & (np.abs(constraints.upper) <= scales)
    )
    if len(constraints) > 1 and binds_few.mean() >= 0.5:
        if find_flow_constraints(constraints).mean() >= 0.5:
            return "flow"
        return "packing" if (~is_equality & ~binds_few).any() else "tight"
    if conflicts:
        return "conflicts"
    if is_equality.any():
        return "count"
    return "budget" if len(constraints) else "free"


def _likely_fraction_on(
    slope: float, curvature: float, size: int, constraints: Constraints
) -> float:
    """Return the best common value for all the bits, within what a typical constraint allows.

    At a common value t, the cost is ``slope * t + curvature * t**2 / 2``.
    """
    coefficient_sums = constraints.matrix @ np.ones(size)
    has_one_sign = np.abs(coefficient_sums) > 0.99 * (abs(constraints.matrix) @ np.ones(size))
    limits = np.sort(
        np.array([constraints.lower, constraints.upper])[:, has_one_sign]
        / coefficient_sums[has_one_sign],
        axis=0,
    )
    is_fixed = limits[0] == limits[1]
    if is_fixed.any():
        fraction_on = limits[0, is_fixed].mean()
    else:
        fraction_on = -slope / curvature if 0 < -slope < curvature else 0.5
        lower_limits, upper_limits = (limit[np.isfinite(limit)] for limit in limits)
        if len(upper_limits):
            fraction_on = min(fraction_on, np.median(upper_limits))
        if len(lower_limits):
            fraction_on = max(fraction_on, np.median(lower_limits))
    return float(np.clip(fraction_on, 0.5 / size, 1 - 0.5 / size))


def _equality_offset(constraints: Constraints, scales: Floats, gradient: Floats) -> Floats:
    """Return linear costs that cancel the part of the gradient that the equalities fix anyway.

    Under a count constraint, for example, that is the power that every turbine has without wakes.
    """
    is_equality = constraints.lower == constraints.upper
    if not is_equality.any():
        return np.zeros(len(gradient))
    matrix = sparse.csr_array(
        constraints.matrix[is_equality].multiply(1 / scales[is_equality, None])
    ).T
    return matrix @ lsqr(matrix, -gradient, atol=1e-9, btol=1e-9)[0]
