"""A model as a loss on relaxed bits, in units that are scaled from the problem."""

from math import sqrt
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..._arrays import Bools, Floats, Ints
from ...qubo.binary_model import BinaryModel, Constraints
from ...qubo.search_form import (
    SparseRows,
    as_upper_bounds,
    find_conflicts,
    find_count,
    find_dense_rows,
    find_flow_rows,
    split_couplings,
)
from .dense_rows import DenseRows
from .products import ProductTable
from .sizing import sized_products

# A longer row moves many bits at once, and would oscillate if it were as stiff.
_SHORT_ROW = 16
_LIGHT_BIT = 0.3
# Without dense couplings or a count, as in a knapsack, rows do better one by one, until they are
# this many.
_SLOW_ROWS = 64

# By the kind of constraint that is hardest to meet: none, long equalities, long inequalities,
# pairs that exclude each other, or rows that bind few bits, as one-hot rows do. Those may come
# with capacities, or conserve a flow. The hardest are equalities that have products.
# The last family has many long inequalities beside a count or dense couplings.
Family = Literal[
    "free", "count", "budget", "conflicts", "tight", "packing", "flow", "products", "dense"
]
# On these, most descents end infeasible.
HARD_TO_MEET: tuple[Family, ...] = "packing", "flow", "products", "dense"
_FAMILIES: tuple[Family, ...] = get_args(Family)


class Loss(NamedTuple):
    """The constants of one model. Single precision steers a descent, and double judges it."""

    scale: float  # A typical difference between the costs of two bits.
    share: float  # About what share of the bits a good answer has on.
    linear: Floats  # Over `scale`, as are `dense` and `couplings`.
    dense: Floats  # The couplings, or an empty array if they are in `couplings`.
    couplings: SparseRows
    conflicts: Ints  # Pairs of bits that may not both be on.
    forbidden: Bools  # In their place beside dense rows, where they are part of `dense`.
    dense_rows: DenseRows
    rows: SparseRows  # Every other constraint, as it was given.
    products: ProductTable
    lower: Floats  # Of those rows, and then of the ones with products. So are the next four.
    upper: Floats
    tolerance: Floats
    units: Floats  # Each row's typical coefficient.
    softness: Floats  # Each row's share of a chain's stiffness and multiplier rate.
    boosts: Floats  # For each bit, a factor on its field. Empty if all are 1.
    is_soft: bool  # Whether the constraints only stand for penalties that are in the objective.
    family_number: int
    exact_linear: Floats  # The model's own objective.
    exact_dense: Floats
    exact_couplings: SparseRows

    @property
    def family(self) -> Family:
        """Which constants are likeliest to suit."""
        return _FAMILIES[self.family_number]


def relaxed_loss(given: BinaryModel, unpenalized: BinaryModel | None = None) -> Loss:
    """The loss of a model that has at least one bit. ``unpenalized`` is as in ``Reduction``."""
    model, size = unpenalized or given, given.size
    is_conflict, conflicts = find_conflicts(model.constraints)
    rows = model.constraints.select(~is_conflict & (np.diff(model.constraints.matrix.indptr) > 0))
    lengths = np.diff(rows.matrix.indptr)
    units = np.sqrt(rows.matrix.power(2) @ np.ones(size) / lengths)
    dense, couplings = split_couplings(model)
    exact_dense, exact_couplings = (dense, couplings) if model is given else split_couplings(given)
    pull = model.couplings @ np.ones(size)
    share = _likely_share(model.linear.sum(), pull.sum(), size, rows)
    products = sized_products(model, share, is_share_fixed=bool((rows.lower == rows.upper).any()))
    share = products.share
    pull = share * pull + products.pull
    linear = model.linear + _equalities_price(rows, units, model.linear + pull)
    squares = float(np.vdot(dense, dense) + (couplings.values**2).sum())
    if len(conflicts):  # These couplings are often the largest, and never count.
        squares = max(0.0, squares - 2 * (model.couplings[*conflicts.T] ** 2).sum())
    spread = squares / size * share * (1 - share) + products.variances.mean()
    scale = sqrt(np.mean((linear + pull) ** 2) + spread)
    scale = max(scale, 1e-9 * np.abs(model.linear).max()) or 1.0
    field, is_dense = linear + pull, find_dense_rows(rows)
    count = find_count(rows)[1]
    is_worthwhile = len(dense) > 0 or count >= 0 or is_dense.sum() >= _SLOW_ROWS
    is_dense &= is_worthwhile and not model.products
    every_row, every_unit = rows.joined(products.rows), np.append(units, products.units)
    family = _family(every_row, every_unit, len(conflicts))
    if (products.rows.lower == products.rows.upper).any():
        family = "products"
    elif is_dense.any() and family not in ("tight", "packing", "flow"):
        family = "dense"
    reach = np.abs(field) + model.coupling_norms() + np.sqrt(products.variances)
    boosts = _boosts(reach / scale, every_row, every_unit, conflicts)
    matrix, upper = as_upper_bounds(rows.select(is_dense))
    rows, units, lengths = rows.select(~is_dense), units[~is_dense], lengths[~is_dense]
    steering = np.multiply(dense, 1 / scale, out=np.empty(dense.shape, np.float32))
    forbidden = np.zeros(dense.shape if is_dense.any() else (0, 0), bool)
    if len(forbidden):  # A weight for each would take longer than all the rest.
        forbidden[*conflicts.T] = forbidden[*conflicts.T[::-1]] = True
        steering[forbidden] = np.maximum(steering[forbidden], 0) + max(1, -field.min() / scale)
        conflicts = conflicts[:0]
    return Loss(
        scale=float(scale),
        share=float(share),
        linear=(linear / scale).astype(np.float32),
        dense=steering,
        couplings=couplings._replace(values=(couplings.values / scale).astype(np.float32)),
        conflicts=conflicts.astype(np.uint32),
        forbidden=forbidden,
        dense_rows=DenseRows.of(matrix.T, upper, count),
        rows=SparseRows.of(rows.matrix),
        products=ProductTable.of(products.polynomials, size, np.append(scale, products.units)),
        lower=np.append(rows.lower, products.rows.lower),
        upper=np.append(rows.upper, products.rows.upper),
        tolerance=np.append(rows.tolerance, products.rows.tolerance),
        units=np.append(units, products.units),
        softness=softness_of(np.append(lengths, np.diff(products.rows.matrix.indptr))),
        boosts=boosts,
        is_soft=model is not given,
        family_number=_FAMILIES.index(family),
        exact_linear=given.linear.astype(float),
        exact_dense=exact_dense,
        exact_couplings=exact_couplings,
    )


def softness_of(lengths: Ints) -> Floats:
    """For rows of so many bits."""
    return np.minimum(1, _SHORT_ROW / np.maximum(lengths, 1))


def _boosts(reach: Floats, rows: Constraints, units: Floats, conflicts: Ints) -> Floats:
    """A bit that weighs very little, as an integer's lowest does, would otherwise never freeze."""
    weight = reach + abs(rows.matrix).T @ (1 / units)
    weight[conflicts.ravel()] = 1
    boosts = _LIGHT_BIT / np.where(weight > 0, np.minimum(weight, _LIGHT_BIT), _LIGHT_BIT)
    return boosts[: len(boosts) * (boosts > 1).any()].astype(np.float32)


def _family(rows: Constraints, units: Floats, conflicts: int) -> Family:
    lengths, equal = np.diff(rows.matrix.indptr), rows.lower == rows.upper
    binds_few = (lengths <= _SHORT_ROW) | (equal & (np.abs(rows.upper) <= units))
    if len(rows) > 1 and binds_few.mean() >= 0.5:
        if find_flow_rows(rows).mean() >= 0.5:
            return "flow"
        return "packing" if (~equal & ~binds_few).any() else "tight"
    if conflicts:
        return "conflicts"
    return "count" if equal.any() else "budget" if len(rows) else "free"


def _likely_share(slope: float, curvature: float, size: int, rows: Constraints) -> float:
    """The best value to give all the bits alike, within what the typical row allows."""
    totals = rows.matrix @ np.ones(size)
    one_sided = np.abs(totals) > 0.99 * (abs(rows.matrix) @ np.ones(size))
    ends = np.sort(np.array([rows.lower, rows.upper])[:, one_sided] / totals[one_sided], axis=0)
    fixed = ends[0] == ends[1]
    if fixed.any():
        share = ends[0, fixed].mean()
    else:
        share = -slope / curvature if 0 < -slope < curvature else 0.5
        least, most = (end[np.isfinite(end)] for end in ends)
        share = min(share, np.median(most)) if len(most) else share
        share = max(share, np.median(least)) if len(least) else share
    return float(np.clip(share, 0.5 / size, 1 - 0.5 / size))


def _equalities_price(rows: Constraints, units: Floats, field: Floats) -> Floats:
    """Cancels what the equalities fix anyway, such as the free power of each turbine."""
    equal = rows.lower == rows.upper
    if not equal.any():
        return np.zeros(len(field))
    matrix = sparse.csr_array(rows.matrix[equal].multiply(1 / units[equal, None])).T
    return matrix @ lsqr(matrix, -field, atol=1e-9, btol=1e-9)[0]
