"""A binary model as plain arrays for compiled loops, with its constraints sorted by kind."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints
from .binary_model import BinaryModel, Constraints, NonlinearTerms
from .constraint_kinds import find_conflicts, find_count, find_dense_constraints
from .polynomials import NO_FACTOR, Polynomials, variable_of

# Above this fraction of non-zero couplings, a dense matrix is faster and hardly larger.
_DENSE_FRACTION = 0.2
# The number of random points at which the derivatives of products are sampled.
_SAMPLES = 12


class SparseRows(NamedTuple):
    """A CSR matrix in a form that numba accepts.

    Attributes:
        starts: The first entry of each row, followed by the total number of entries.
        columns: The column of each entry.
        values: The value of each entry.
    """

    starts: Ints
    columns: Ints
    values: Floats

    @classmethod
    def from_matrix(cls, matrix: sparse.sparray) -> "SparseRows":
        """Convert a SciPy matrix. Unsigned indices spare numba a check for negative ones."""
        csr = sparse.csr_array(matrix)
        return cls(
            csr.indptr.astype(np.uint32), csr.indices.astype(np.uint32), csr.data.astype(float)
        )


class ModelArrays(NamedTuple):
    """A binary model in the form that the annealer's compiled loops read.

    The count constraint and the conflicts are stored separately. All other constraints are called
    *general*. The nonlinear ones come last, and their coefficients are their derivatives.

    Attributes:
        linear: The cost of turning each bit on while all the others are off.
        dense_couplings: The couplings as a matrix, or an empty array if they are sparse.
        sparse_couplings: The couplings by bit, with no entries if they are dense.
        required_count: The number of bits that must be on, or -1 without a count constraint.
        conflicts: The two bits of each conflict, with shape (conflicts, 2).
        conflicts_by_bit: For each bit, the bits in conflict with it. The values are the indices of
            the conflicts.
        constraints_by_bit: For each bit, the general constraints that it is in. The values are its
            coefficients.
        lower: The lower bound of each general constraint.
        upper: The upper bound of each general constraint.
        tolerance: The feasibility tolerance of each general constraint.
        scales: A typical coefficient of each general constraint, which is the unit of its
            violation.
        inverse_scales: The reciprocals of ``scales`` if there are dense constraints and no
            products. Otherwise it is empty.
        terms_by_bit: For each bit, the polynomial terms that it is in. The values are the terms'
            derivatives when every other factor is 1.
        factors: The factors of each polynomial term, with shape (terms, degree).
        derivative_indices: For each entry of ``factors``, where its derivative is added, as an
            index into ``linear`` followed by ``constraints_by_bit.values``.
    """

    linear: Floats
    dense_couplings: Floats
    sparse_couplings: SparseRows
    required_count: int
    conflicts: Ints
    conflicts_by_bit: SparseRows
    constraints_by_bit: SparseRows
    lower: Floats
    upper: Floats
    tolerance: Floats
    scales: Floats
    inverse_scales: Floats
    terms_by_bit: SparseRows
    factors: Ints
    derivative_indices: Ints


def build_model_arrays(model: BinaryModel) -> ModelArrays:
    """Convert a model that has at least one bit."""
    size = model.size
    constraints = model.constraints
    is_count, required_count = find_count(constraints)
    is_conflict, conflicts = find_conflicts(constraints)
    general = constraints.select(
        ~is_count & ~is_conflict & (np.diff(constraints.matrix.indptr) > 0)
    )
    directed_pairs = np.concatenate([conflicts, conflicts[:, ::-1]])
    order = np.argsort(directed_pairs[:, 0], kind="stable")
    conflicts_by_bit = SparseRows(
        np.searchsorted(directed_pairs[order, 0], np.arange(size + 1)).astype(np.uint32),
        directed_pairs[order, 1].astype(np.uint32),
        (order % max(1, len(conflicts))).astype(np.uint32),
    )
    dense, couplings = split_couplings(model)
    scales = abs(general.matrix) @ np.ones(size) / np.diff(general.matrix.indptr)
    arrays = ModelArrays(
        linear=model.linear.astype(float),
        dense_couplings=dense,
        sparse_couplings=couplings,
        required_count=required_count,
        conflicts=conflicts,
        conflicts_by_bit=conflicts_by_bit,
        constraints_by_bit=SparseRows.from_matrix(general.matrix.T),
        lower=general.lower.astype(float),
        upper=general.upper.astype(float),
        tolerance=general.tolerance.astype(float),
        scales=scales,
        inverse_scales=1 / scales if find_dense_constraints(general).any() else scales[:0],
        terms_by_bit=SparseRows.from_matrix(sparse.csr_array((size, 0))),
        factors=np.zeros((0, 1), np.int64),
        derivative_indices=np.zeros((0, 1), np.int64),
    )
    return _with_products(arrays, general, model.products) if model.products else arrays


def _with_products(
    arrays: ModelArrays, general: Constraints, products: NonlinearTerms
) -> ModelArrays:
    """Add each polynomial by its derivatives with every bit off, which a search then updates."""
    terms = products.polynomials
    size = len(arrays.linear)
    polynomial_indices, bits, slots = terms.variable_slots(size)
    derivatives = np.bincount(slots.ravel(), terms.derivatives(np.zeros(size)).ravel())
    is_cost = polynomial_indices == 0
    entries = general.matrix.tocoo()
    entry_constraints = np.append(entries.row, len(general) + polynomial_indices[~is_cost] - 1)
    entry_bits = np.append(entries.col, bits[~is_cost])
    order = np.lexsort((entry_constraints, entry_bits))
    constraints_by_bit = SparseRows(
        np.searchsorted(entry_bits[order], np.arange(size + 1)).astype(np.uint32),
        entry_constraints[order].astype(np.uint32),
        np.append(entries.data, derivatives[~is_cost])[order],
    )
    # A slot of the cost adds to `linear`, and any other slot to its entry in the constraints.
    slot_indices = np.append(bits[is_cost], size + np.argsort(order)[entries.nnz :])
    term, position = np.nonzero(terms.factors != NO_FACTOR)
    terms_by_bit = (
        terms.max_derivatives()[term, position],
        (variable_of(terms.factors[term, position]), term),
    )
    fraction_on = 0.5 if arrays.required_count < 0 else arrays.required_count / size
    mean_squares = (sample_derivatives(terms, slots, size, fraction_on) ** 2).mean(axis=0)
    at_zero = terms.values(np.zeros(size))[1:]
    return arrays._replace(
        linear=arrays.linear + np.bincount(bits[is_cost], derivatives[is_cost], size),
        constraints_by_bit=constraints_by_bit,
        lower=np.append(arrays.lower, products.lower - at_zero),
        upper=np.append(arrays.upper, products.upper - at_zero),
        tolerance=np.append(arrays.tolerance, products.tolerance),
        scales=np.append(
            arrays.scales, typical_derivatives(terms, polynomial_indices, mean_squares)[1:]
        ),
        inverse_scales=arrays.inverse_scales[:0],
        terms_by_bit=SparseRows.from_matrix(
            sparse.csr_array(terms_by_bit, (size, len(terms.factors)))
        ),
        factors=terms.factors,
        derivative_indices=slot_indices[slots],
    )


def sample_points(size: int, fraction_on: float) -> Floats:
    """Return a fixed set of random bit vectors, with about ``fraction_on`` of the bits on."""
    return 1.0 * (np.random.default_rng(0).random((_SAMPLES, size)) < fraction_on)


def sample_derivatives(terms: Polynomials, slots: Ints, size: int, fraction_on: float) -> Floats:
    """Return the derivative of each slot at the sample points, with shape (points, slots).

    ``slots`` is the third result of ``Polynomials.variable_slots``.
    """
    slots = slots.ravel()
    return np.array(
        [np.bincount(slots, terms.derivatives(x).ravel()) for x in sample_points(size, fraction_on)]
    )


def typical_derivatives(
    terms: Polynomials, polynomial_indices: Ints, mean_squares: Floats
) -> Floats:
    """Return each polynomial's root-mean-square derivative, or its mean coefficient if larger.

    Args:
        terms: The polynomials.
        polynomial_indices: The polynomial of each slot.
        mean_squares: The mean squared derivative of each slot.
    """

    def mean(groups: Ints, values: Floats) -> Floats:
        counts = np.bincount(groups, None, terms.count)
        return np.bincount(groups, values, terms.count) / np.maximum(counts, 1)

    return np.maximum(
        np.sqrt(mean(polynomial_indices, mean_squares)),
        mean(terms.polynomial_indices, np.abs(terms.coefficients)),
    )


def split_couplings(model: BinaryModel) -> tuple[Floats, SparseRows]:
    """Return the couplings in dense and in sparse form, of which the slower form is left empty."""
    size = model.size
    couplings = model.couplings
    dense = np.zeros((0, 0))
    if not sparse.issparse(couplings) or couplings.nnz > _DENSE_FRACTION * size**2:
        dense = couplings.toarray() if sparse.issparse(couplings) else couplings
        couplings = sparse.csr_array((size, size))
    # Always passing one type of array means that the loops are compiled only once.
    dense = np.ascontiguousarray(dense, dtype=float).view()
    dense.flags.writeable = False
    return dense, SparseRows.from_matrix(couplings)
