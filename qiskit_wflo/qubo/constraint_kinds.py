"""Recognition of the kinds of linear constraint that the searches treat specially.

A *count constraint* fixes how many of all the bits are on. A *conflict* forbids two bits to be on
together. *Dense constraints* are many one-sided inequalities that each involve most of the bits. A
*flow constraint* is an equality with coefficients of both signs.
"""

import numpy as np

from .._arrays import Bools, Floats, Ints
from .binary_model import Constraints

# From about this many constraints on, one matrix product is faster than a loop over them.
_MIN_DENSE_CONSTRAINTS = 8
# A dense constraint has more bits than this.
_MIN_BITS = 16


def find_count(constraints: Constraints) -> tuple[Bools, int]:
    """Return a mask of the first count constraint, and its count, which is -1 if there is none."""
    matrix = constraints.matrix
    size = matrix.shape[1]
    is_count = np.zeros(len(constraints), dtype=bool)
    is_full_equality = (np.diff(matrix.indptr) == size) & (constraints.lower == constraints.upper)
    for row in np.flatnonzero(is_full_equality):
        weights = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]
        count = round(constraints.lower[row] / weights[0])
        is_met = abs(count * weights[0] - constraints.lower[row]) <= constraints.tolerance[row]
        if not np.ptp(weights) and is_met and 0 <= count <= size:
            is_count[row] = True
            return is_count, count
    return is_count, -1


def count_bounds(constraints: Constraints) -> tuple[int, int]:
    """Return the minimum and maximum number of bits that can be on.

    Only the constraints that give every bit the same coefficient are considered.
    """
    matrix = constraints.matrix
    size = matrix.shape[1]
    min_on = 0.0
    max_on = float(size)
    for row in np.flatnonzero(np.diff(matrix.indptr) == size):
        weights = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]]
        if not np.ptp(weights) and weights[0]:
            sides = constraints.lower_with_tolerance[row], constraints.upper_with_tolerance[row]
            low, high = sorted(side / weights[0] for side in sides)
            min_on = max(min_on, low)
            max_on = min(max_on, high)
    return int(np.ceil(min_on)), int(np.floor(max_on))


def find_conflicts(constraints: Constraints) -> tuple[Bools, Ints]:
    """Return a mask of the conflicts, and their bits with shape (conflicts, 2)."""
    matrix = constraints.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 2)
    entries = matrix.indptr[rows, None] + np.arange(2)
    # Each constraint on two bits is evaluated at 00, 10, 01 and 11.
    sums = matrix.data[entries] @ np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
    is_met = constraints.lower_with_tolerance[rows, None] <= sums
    is_met &= sums <= constraints.upper_with_tolerance[rows, None]
    forbids_only_both = (is_met == [True, True, True, False]).all(axis=1)
    is_conflict = np.zeros(len(constraints), dtype=bool)
    is_conflict[rows[forbids_only_both]] = True
    pairs = matrix.indices[entries[forbids_only_both]]
    return is_conflict, np.ascontiguousarray(pairs, dtype=np.int64)


def find_dense_constraints(constraints: Constraints) -> Bools:
    """Mark the one-sided inequalities over most of the bits, if there are many of them."""
    size = constraints.matrix.shape[1]
    lengths = np.diff(constraints.matrix.indptr)
    is_one_sided = np.isinf(constraints.lower) != np.isinf(constraints.upper)
    is_dense = is_one_sided & (lengths > max(_MIN_BITS, size / 2))
    return is_dense & (is_dense.sum() >= _MIN_DENSE_CONSTRAINTS)


def find_flow_constraints(constraints: Constraints) -> Bools:
    """Mark the equalities that balance some bits against others."""
    ones = np.ones(constraints.matrix.shape[1])
    min_sums, max_sums = constraints.ranges(0 * ones, ones)
    return (constraints.lower == constraints.upper) & (min_sums < 0) & (max_sums > 0)


def as_upper_bounds(constraints: Constraints) -> tuple[Floats, Floats]:
    """Write one-sided constraints as a dense ``matrix @ x <= upper``, tolerance included."""
    signs = np.where(np.isinf(constraints.upper), -1.0, 1.0)
    matrix = constraints.matrix.toarray()
    matrix *= signs[:, None]
    upper = np.where(signs < 0, -constraints.lower_with_tolerance, constraints.upper_with_tolerance)
    return matrix, upper
