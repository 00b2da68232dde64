"""A model laid out for compiled loops, with its constraints sorted by kind."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .binary_model import BinaryModel, Constraints, Products
from .polynomials import NO_FACTOR, Polynomials

# From this share of non-zero couplings on, dense rows are faster and hardly larger.
_DENSE_SHARE = 0.2
# From about this many long rows on, one matrix product is faster than a loop over each.
_MANY_ROWS, _FEWEST_BITS = 8, 16
_SAMPLES = 12


class SparseRows(NamedTuple):
    """The three arrays of a CSR matrix."""

    starts: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: sparse.sparray) -> "SparseRows":
        """Unsigned indices spare the compiled code a check for negative ones."""
        rows = sparse.csr_array(matrix)
        return cls(
            rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data.astype(float)
        )


class SearchForm(NamedTuple):
    """Three kinds of constraint get their own treatment.

    A *count* fixes how many bits are on, among all of them. A *conflict* forbids two bits to be
    on together. Every other constraint is a *row*. The rows that have products come last, and
    their coefficients are slopes.
    """

    linear: Floats
    dense: Floats  # The couplings, or an empty array if they are in `couplings`.
    couplings: SparseRows
    bits_on: int  # The count, or -1 if there is none.
    conflicts: Ints  # By (conflict, end).
    conflicts_of: SparseRows  # For each bit: the other ends, with the conflicts' numbers.
    rows_of: SparseRows  # For each bit: the rows that it is in, with its coefficients.
    lower: Floats
    upper: Floats
    tolerance: Floats
    units: Floats  # Each row's typical coefficient, in which its violation is measured.
    per_unit: Floats  # The reciprocals, if the rows are mostly dense. Otherwise it is empty.
    terms_of: SparseRows  # For each bit: the products that it is in, with its steepest slopes.
    factors: Ints  # By (product, place).
    slope_places: Ints  # Where each factor's slope is, among `linear` and then the coefficients.


def search_form(model: BinaryModel) -> SearchForm:
    """Lay out a model that has at least one bit."""
    size, constraints = model.size, model.constraints
    is_count, bits_on = find_count(constraints)
    is_conflict, conflicts = find_conflicts(constraints)
    rows = constraints.select(~is_count & ~is_conflict & (np.diff(constraints.matrix.indptr) > 0))
    ends = np.concatenate([conflicts, conflicts[:, ::-1]])
    order = np.argsort(ends[:, 0], kind="stable")
    conflicts_of = SparseRows(
        np.searchsorted(ends[order, 0], np.arange(size + 1)).astype(np.uint32),
        ends[order, 1].astype(np.uint32),
        (order % max(1, len(conflicts))).astype(np.uint32),
    )
    dense, couplings = split_couplings(model)
    units = abs(rows.matrix) @ np.ones(size) / np.diff(rows.matrix.indptr)
    form = SearchForm(
        linear=model.linear.astype(float),
        dense=dense,
        couplings=couplings,
        bits_on=bits_on,
        conflicts=conflicts,
        conflicts_of=conflicts_of,
        rows_of=SparseRows.of(rows.matrix.T),
        lower=rows.lower.astype(float),
        upper=rows.upper.astype(float),
        tolerance=rows.tolerance.astype(float),
        units=units,
        per_unit=1 / units if find_dense_rows(rows).any() else units[:0],
        terms_of=SparseRows.of(sparse.csr_array((size, 0))),
        factors=np.zeros((0, 1), np.int64),
        slope_places=np.zeros((0, 1), np.int64),
    )
    return _with_products(form, rows, model.products) if model.products else form


def _with_products(form: SearchForm, rows: Constraints, products: Products) -> SearchForm:
    """Each polynomial as its slopes where every bit is off. A search keeps those up to date."""
    terms, size = products.polynomials, len(form.linear)
    owners, bits, slots = terms.slots(size)
    slopes = np.bincount(slots.ravel(), terms.slopes(np.zeros(size)).ravel())
    is_cost, entries = owners == 0, rows.matrix.tocoo()
    every_row = np.append(entries.row, len(rows) + owners[~is_cost] - 1)
    every_bit = np.append(entries.col, bits[~is_cost])
    order = np.lexsort((every_row, every_bit))
    rows_of = SparseRows(
        np.searchsorted(every_bit[order], np.arange(size + 1)).astype(np.uint32),
        every_row[order].astype(np.uint32),
        np.append(entries.data, slopes[~is_cost])[order],
    )
    places = np.append(bits[is_cost], size + np.argsort(order)[entries.nnz :])
    term, place = np.nonzero(terms.factors != NO_FACTOR)
    terms_of = terms.steepest_slopes()[term, place], (terms.factors[term, place] // 2, term)
    share = 0.5 if form.bits_on < 0 else form.bits_on / size
    squares = (sampled_slopes(terms, slots, size, share) ** 2).mean(axis=0)
    at_zero = terms.values(np.zeros(size))[1:]
    return form._replace(
        linear=form.linear + np.bincount(bits[is_cost], slopes[is_cost], size),
        rows_of=rows_of,
        lower=np.append(form.lower, products.lower - at_zero),
        upper=np.append(form.upper, products.upper - at_zero),
        tolerance=np.append(form.tolerance, products.tolerance),
        units=np.append(form.units, typical_slopes(terms, owners, squares)[1:]),
        per_unit=form.per_unit[:0],
        terms_of=SparseRows.of(sparse.csr_array(terms_of, (size, len(terms.factors)))),
        factors=terms.factors,
        slope_places=places[slots],
    )


def random_bits(size: int, share: float) -> Floats:
    """A few points with about that share on, always the same, at which products are sized up."""
    return 1.0 * (np.random.default_rng(0).random((_SAMPLES, size)) < share)


def sampled_slopes(terms: Polynomials, slots: Ints, size: int, share: float) -> Floats:
    """By (random point, slot)."""
    slots = slots.ravel()
    return np.array([np.bincount(slots, terms.slopes(x).ravel()) for x in random_bits(size, share)])


def typical_slopes(terms: Polynomials, owners: Ints, squares: Floats) -> Floats:
    """For each polynomial, from its slots' mean squares. It is at least a typical coefficient."""

    def mean(groups: Ints, values: Floats) -> Floats:
        return np.bincount(groups, values, terms.count) / np.maximum(
            np.bincount(groups, None, terms.count), 1
        )

    return np.maximum(
        np.sqrt(mean(owners, squares)), mean(terms.owners, np.abs(terms.coefficients))
    )


def split_couplings(model: BinaryModel) -> tuple[Floats, SparseRows]:
    """The couplings as a dense array or as sparse rows, whichever is faster. The other is empty."""
    size = model.size
    couplings, dense = model.couplings, np.zeros((0, 0))
    if not sparse.issparse(couplings) or couplings.nnz > _DENSE_SHARE * size**2:
        dense = couplings.toarray() if sparse.issparse(couplings) else couplings
        couplings = sparse.csr_array((size, size))
    # One array type, so that the loops are compiled once.
    dense = np.ascontiguousarray(dense, dtype=float).view()
    dense.flags.writeable = False
    return dense, SparseRows.of(couplings)


def find_count(constraints: Constraints) -> tuple[Bools, int]:
    """Which constraint fixes the number of bits that are on, and that number, or -1."""
    matrix, size = constraints.matrix, constraints.matrix.shape[1]
    found = np.zeros(len(constraints), dtype=bool)
    full = (np.diff(matrix.indptr) == size) & (constraints.lower == constraints.upper)
    for row in np.flatnonzero(full):
        weights = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]
        count = round(constraints.lower[row] / weights[0])
        is_met = abs(count * weights[0] - constraints.lower[row]) <= constraints.tolerance[row]
        if not np.ptp(weights) and is_met and 0 <= count <= size:
            found[row] = True
            return found, count
    return found, -1


def find_dense_rows(constraints: Constraints) -> Bools:
    """The one-sided inequalities that are over most of the bits, if there are many of them."""
    size, lengths = constraints.matrix.shape[1], np.diff(constraints.matrix.indptr)
    is_one_sided = np.isinf(constraints.lower) != np.isinf(constraints.upper)
    found = is_one_sided & (lengths > max(_FEWEST_BITS, size / 2))
    return found & (found.sum() >= _MANY_ROWS)


def find_flow_rows(constraints: Constraints) -> Bools:
    """The equalities that balance some bits against others."""
    ones = np.ones(constraints.matrix.shape[1])
    least, most = constraints.ranges(0 * ones, ones)
    return (constraints.lower == constraints.upper) & (least < 0) & (most > 0)


def as_upper_bounds(rows: Constraints) -> tuple[Floats, Floats]:
    """One-sided rows as a dense matrix, and the most that each may be, with its tolerance."""
    signs = np.where(np.isinf(rows.upper), -1.0, 1.0)
    matrix = rows.matrix.toarray()
    return np.multiply(matrix, signs[:, None], out=matrix), np.where(
        signs < 0, -rows.lowest_allowed, rows.highest_allowed
    )


def count_bounds(constraints: Constraints) -> tuple[int, int]:
    """The least and the most bits that can be on, by any rows that weigh all of them alike."""
    matrix, size = constraints.matrix, constraints.matrix.shape[1]
    least, most = 0.0, float(size)
    for row in np.flatnonzero(np.diff(matrix.indptr) == size):
        weights = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]
        if not np.ptp(weights) and weights[0]:
            low, high = sorted(
                end[row] / weights[0]
                for end in (constraints.lowest_allowed, constraints.highest_allowed)
            )
            least, most = max(least, low), min(most, high)
    return int(np.ceil(least)), int(np.floor(most))


def find_conflicts(constraints: Constraints) -> tuple[Bools, Ints]:
    """Which constraints forbid only that both of two bits are on, and those pairs."""
    matrix = constraints.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 2)
    entries = matrix.indptr[rows, None] + np.arange(2)
    activity = matrix.data[entries] @ np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
    met = constraints.lowest_allowed[rows, None] <= activity
    met &= activity <= constraints.highest_allowed[rows, None]
    forbids = (met == [True, True, True, False]).all(axis=1)
    found = np.zeros(len(constraints), dtype=bool)
    found[rows[forbids]] = True
    return found, np.ascontiguousarray(matrix.indices[entries[forbids]], dtype=np.int64)
