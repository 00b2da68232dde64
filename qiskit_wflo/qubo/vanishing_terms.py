"""Removal of the terms of the cost that are zero wherever the equalities hold.

Under Ax = b, any multiple of xⱼ·(Ax − b) may be added to the cost, and so may the product of any
two bits of a one-hot constraint. Models that were made convex for branch and bound are full of such
terms, which are far larger than the real couplings. Least squares finds the multiples whose removal
leaves the smallest couplings.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from .._arrays import Floats
from .binary_model import BinaryModel, Constraints

# The rewritten model is used only if at most this fraction of the couplings' norm remains. Tours
# and quadratic assignments keep a third, and gain a little. Farms keep over 0.6.
_MAX_REMAINING_NORM = 0.5
# That means removing three quarters of the squared norm. The quick estimate of the removable
# fraction is a little low, so its threshold is lower too.
_MIN_REMOVABLE = 0.7
# The most entries in the least-squares problem, which then takes a few seconds and a gigabyte.
_MAX_ENTRIES = 1e7
# A multiple is tried only if this fraction of the couplings that it changes exists already, so that
# a sparse problem stays sparse.
_MIN_OVERLAP = 0.5
# A coupling this much smaller than the subtracted terms is only the error of least squares.
_ROUNDING = 1e-11


def without_vanishing_terms(model: BinaryModel) -> BinaryModel:
    """Return a model with smaller couplings and the same cost at every feasible point.

    If the couplings would shrink only a little, ``model`` itself is returned.
    """
    constraints = model.constraints
    has_terms = np.diff(constraints.matrix.indptr) > 0
    equalities = constraints.select((constraints.lower == constraints.upper) & has_terms)
    if not len(equalities):
        return model
    squared_norm = float((model.coupling_norms() ** 2).sum())
    if not squared_norm:
        return model
    norms = np.sqrt(equalities.matrix.power(2).sum(axis=1))
    matrix = sparse.csr_array(equalities.matrix.multiply(1 / norms[:, None]))
    rhs = equalities.upper / norms
    exclusive = _exclusive_pairs(equalities)
    # With disjoint equalities, a quick estimate spares most farms the least squares.
    if np.bincount(matrix.indices).max() == 1:
        projected = matrix @ model.couplings
        removable = 2 * (projected**2).sum() + (exclusive * model.couplings).power(2).sum()
        if removable < _MIN_REMOVABLE * squared_norm:
            return model
    couplings = sparse.csr_array(model.couplings)
    multiples = _best_multiples(matrix, couplings, exclusive)
    if multiples is None:
        return model
    subtracted = sparse.csr_array(matrix.T @ multiples)
    remaining = sparse.csr_array(couplings - subtracted - subtracted.T)
    remaining = sparse.csr_array(remaining - remaining * exclusive)
    remaining.data[np.abs(remaining.data) < _ROUNDING * np.abs(subtracted.data).max(initial=0)] = 0
    remaining.eliminate_zeros()
    if remaining.power(2).sum() > _MAX_REMAINING_NORM**2 * squared_norm:
        return model
    linear = model.linear - subtracted.diagonal() + rhs @ multiples
    multipliers = _least_squares(matrix.T, linear + remaining @ _least_squares(matrix, rhs))
    return replace(
        model,
        linear=linear - multipliers @ matrix,
        couplings=remaining,
        constant=model.constant + float(multipliers @ rhs),
    )


def _exclusive_pairs(equalities: Constraints) -> sparse.csr_array:
    """Mark the pairs that need no coupling: a bit with itself, or two bits of a one-hot set."""
    matrix = equalities.matrix
    lengths = np.diff(equalities.matrix.indptr)
    equals_rhs = matrix.data == np.repeat(equalities.upper, lengths)
    is_one_hot = np.logical_and.reduceat(equals_rhs, matrix.indptr[:-1])
    one_hot = abs(matrix[is_one_hot & (np.cumsum(is_one_hot * lengths**2.0) < _MAX_ENTRIES)])
    return sparse.csr_array(one_hot.T @ one_hot + sparse.eye_array(matrix.shape[1])).sign()


def _best_multiples(
    matrix: sparse.csr_array, couplings: sparse.csr_array, exclusive: sparse.csr_array
) -> sparse.csr_array | None:
    """Fit the multiple of xⱼ·(Ax − b) for each equality and bit j, unless there are too many."""
    size = matrix.shape[1]
    lengths = np.diff(matrix.indptr)
    members = abs(matrix).sign()
    present = (abs(couplings) + exclusive).sign()
    if members.sum(axis=0) @ np.diff(present.indptr) > _MAX_ENTRIES:
        return None
    overlap = (members @ present).tocoo()
    is_tried = overlap.data >= _MIN_OVERLAP * lengths[overlap.row]
    rows = overlap.row[is_tried]
    bits = overlap.col[is_tried].astype(np.int64)
    entries = matrix[rows].tocoo()
    first_bits = entries.col
    second_bits = bits[entries.row]
    if not len(first_bits):
        return sparse.csr_array(matrix.shape)
    is_coupling = exclusive[first_bits, second_bits] == 0
    if not is_coupling.any():
        return sparse.csr_array(matrix.shape)
    keys = np.minimum(first_bits, second_bits) * size + np.maximum(first_bits, second_bits)
    pairs, pair_indices = np.unique(keys[is_coupling], return_inverse=True)
    design = sparse.csr_array(
        (entries.data[is_coupling], (pair_indices, entries.row[is_coupling])),
        (len(pairs), len(rows)),
    )
    multiples = _least_squares(design, couplings[pairs // size, pairs % size])
    return sparse.csr_array((multiples, (rows, bits)), matrix.shape)


def _least_squares(matrix: sparse.sparray, target: Floats) -> Floats:
    """Solve approximately. Stopping early leaves larger couplings, but changes no feasible cost."""
    return lsqr(matrix, target, atol=1e-12, btol=1e-12, iter_lim=300)[0]
