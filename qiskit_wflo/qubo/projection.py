"""Leaving out the terms that vanish wherever the equalities hold.

Under Ax = b, any multiple of xⱼ·(Ax − b) may be added to the cost, and so may any product of two
bits of a one-hot row. Models that were made convex for branch and bound are full of them, and they
drown the real couplings. The multiples that leave the least are found by least squares.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from .._arrays import Floats
from .binary_model import BinaryModel, Constraints

# The most of the couplings' norm that may be left, for the rewritten model to be used. Tours and
# quadratic assignments keep a third, and gain a little. Farms keep over 0.6.
_MOST_LEFT = 0.5
# So three quarters of the squared norm must go. A quick estimate of that share is a little low.
_LEAST_REMOVABLE = 0.7
# Of the least-squares problem, which then takes a few seconds and a gigabyte.
_MOST_ENTRIES = 1e7
# A multiple is tried only if this share of the couplings that it changes is there already, so a
# sparse problem stays sparse.
_COVERED = 0.5
# A coupling this much smaller than the terms that were subtracted is the error of least squares.
_ROUNDING = 1e-11


def without_vanishing_terms(model: BinaryModel) -> BinaryModel:
    """A model with the same cost at every feasible point, or this one if little is gained."""
    rows = model.constraints
    rows = rows.select((rows.lower == rows.upper) & (np.diff(rows.matrix.indptr) > 0))
    if not len(rows) or not (square := float((model.coupling_norms() ** 2).sum())):
        return model
    lengths = np.sqrt(rows.matrix.power(2).sum(axis=1))
    matrix, totals = (
        sparse.csr_array(rows.matrix.multiply(1 / lengths[:, None])),
        rows.upper / lengths,
    )
    exclusive = _exclusive_pairs(rows)
    if np.bincount(matrix.indices).max() == 1:  # Then a quick bound spares most farms the rest.
        along = matrix @ model.couplings
        removable = 2 * (along**2).sum() + (exclusive * model.couplings).power(2).sum()
        if removable < _LEAST_REMOVABLE * square:
            return model
    couplings = sparse.csr_array(model.couplings)
    if (multiples := _multiples(matrix, couplings, exclusive)) is None:
        return model
    taken = sparse.csr_array(matrix.T @ multiples)
    left = sparse.csr_array(couplings - taken - taken.T)
    left = sparse.csr_array(left - left * exclusive)
    left.data[np.abs(left.data) < _ROUNDING * np.abs(taken.data).max(initial=0)] = 0
    left.eliminate_zeros()
    if left.power(2).sum() > _MOST_LEFT**2 * square:
        return model
    linear = model.linear - taken.diagonal() + totals @ multiples
    prices = _solved(matrix.T, linear + left @ _solved(matrix, totals))
    return replace(
        model,
        linear=linear - prices @ matrix,
        couplings=left,
        constant=model.constant + float(prices @ totals),
    )


def _exclusive_pairs(rows: Constraints) -> sparse.csr_array:
    """1 for the pairs that make no coupling: a bit with itself, and two of a one-hot row."""
    matrix, lengths = rows.matrix, np.diff(rows.matrix.indptr)
    is_total = matrix.data == np.repeat(rows.upper, lengths)
    is_one_hot = np.logical_and.reduceat(is_total, matrix.indptr[:-1])
    one_hot = abs(matrix[is_one_hot & (np.cumsum(is_one_hot * lengths**2.0) < _MOST_ENTRIES)])
    return sparse.csr_array(one_hot.T @ one_hot + sparse.eye_array(matrix.shape[1])).sign()


def _multiples(
    matrix: sparse.csr_array, couplings: sparse.csr_array, exclusive: sparse.csr_array
) -> sparse.csr_array | None:
    """By (row, bit), or ``None`` if there are too many to find."""
    size, lengths = matrix.shape[1], np.diff(matrix.indptr)
    members, present = abs(matrix).sign(), (abs(couplings) + exclusive).sign()
    if members.sum(axis=0) @ np.diff(present.indptr) > _MOST_ENTRIES:
        return None
    covered = (members @ present).tocoo()
    is_tried = covered.data >= _COVERED * lengths[covered.row]
    rows, bits = covered.row[is_tried], covered.col[is_tried].astype(np.int64)
    entries = matrix[rows].tocoo()
    one, other = entries.col, bits[entries.row]
    if not len(one) or not (counts := exclusive[one, other] == 0).any():
        return sparse.csr_array(matrix.shape)
    keys = (np.minimum(one, other) * size + np.maximum(one, other))[counts]
    pairs, places = np.unique(keys, return_inverse=True)
    design = sparse.csr_array(
        (entries.data[counts], (places, entries.row[counts])), (len(pairs), len(rows))
    )
    found = _solved(design, couplings[pairs // size, pairs % size])
    return sparse.csr_array((found, (rows, bits)), matrix.shape)


def _solved(matrix: sparse.sparray, wanted: Floats) -> Floats:
    """Least squares. Stopping early would leave more of the terms, and change no cost."""
    return lsqr(matrix, wanted, atol=1e-12, btol=1e-12, iter_lim=300)[0]
