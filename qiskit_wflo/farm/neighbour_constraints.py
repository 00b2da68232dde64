"""A neighbour rule as linear constraints on the bits.

A turbine's sum is bounded only if the turbine is built. With shares w and a bound b, that is the
big-M constraint ``w @ x + M * x_i <= b + M``, in which M is how far the sum could exceed b.
"""

import numpy as np
from scipy import sparse

from .._arrays import Bools, Ints
from ..qubo.binary_model import Constraints
from ..rules.neighbours import NeighbourSums

# M is larger by this, so that rounding never breaks the constraint of an unbuilt turbine.
_SLACK = 1e-6


def neighbour_constraints(
    sums: NeighbourSums, close_pairs: Ints, is_usable: Bools, max_count: int
) -> tuple[Constraints, Ints]:
    """Build a constraint for each sum that a layout could put over its bound.

    Args:
        sums: The rule's sums.
        close_pairs: The pairs of bits that other constraints keep from being on together. Their
            shares are left out, which makes M smaller.
        is_usable: Whether each bit may be on at all.
        max_count: The largest number of turbines.

    Returns:
        The constraints, and the index of each one's sum.
    """
    sum_count, size = sums.shares.shape
    both_ways = np.vstack([close_pairs, close_pairs[:, ::-1]])
    is_close = sparse.csr_array(
        (np.ones(len(both_ways), bool), tuple(both_ways.T)), sums.shares.shape
    )
    shares = sparse.csr_array((sums.shares - sums.shares * is_close) * is_usable)
    shares.eliminate_zeros()
    is_new = np.arange(sum_count) < size
    # A turbine that is not built has one more possible neighbour than a turbine that stands.
    largest_sums = np.zeros(sum_count)
    largest_if_standing = np.zeros(sum_count)
    for row, values in enumerate(np.split(shares.data, shares.indptr[1:-1])):
        largest = np.sort(values)[::-1][:max_count]
        largest_sums[row] = largest.sum()
        largest_if_standing[row] = largest[: max_count - 1 if is_new[row] else max_count].sum()
    can_stand = np.append(is_usable, np.ones(sum_count - size, bool))
    rows = np.flatnonzero(can_stand & (largest_if_standing > sums.room))
    # An existing turbine always stands, so its constraint needs no M.
    big_m = np.where(is_new, largest_sums - sums.room + _SLACK, 0)
    matrix = sparse.csr_array(shares + sparse.diags_array(big_m[:size], shape=shares.shape))[rows]
    matrix.eliminate_zeros()
    upper = (sums.room + big_m)[rows]
    return Constraints.from_matrix(matrix, np.full(len(rows), -np.inf), upper), rows
