"""Detection of dense inequalities that the other inequalities imply.

For example, noise limits at the front row of a village's houses imply the limits further back.
"""

import numpy as np

from .._arrays import Bools, Floats

# Each constraint is compared with this many of the kept constraints that are most parallel to it.
_NEIGHBOURS = 4
# The multiples of the neighbours that are tried. A multiple below 1 leaves room for the
# coefficients in which the neighbours are a little lower.
_SCALES = np.array([1.0, 0.92, 0.75, 0.5])
# A relative margin for rounding errors.
_ROUNDING = 1e-12


def find_implied_constraints(matrix: Floats, upper: Floats, counts: tuple[int, int]) -> Bools:
    """Find constraints of ``matrix @ x <= upper`` that hold wherever the other constraints do.

    For any non-negative combination of the kept constraints, a left-hand side is at most the
    combined bound plus the maximum of the difference between the two left-hand sides. Only a few
    combinations are tried, so some implied constraints may be missed.

    Args:
        matrix: One row for each constraint, and one column for each bit.
        upper: The upper bound of each constraint.
        counts: The minimum and the maximum number of bits that are on.

    Returns:
        Whether each constraint can be dropped.
    """
    max_sums = _max_sums(matrix, counts)
    is_implied = max_sums <= upper - _ROUNDING * np.abs(max_sums)
    norms = np.linalg.norm(matrix, axis=1)
    undecided = np.flatnonzero(~is_implied & (upper > 0))
    kept: list[int] = []
    directions = np.empty((len(undecided), matrix.shape[1]), np.float32)
    for row in undecided[np.argsort(-max_sums[undecided] / upper[undecided], kind="stable")]:
        direction = (matrix[row] / norms[row]).astype(np.float32)
        if kept:
            most_parallel = np.argsort(-(directions[: len(kept)] @ direction))[:_NEIGHBOURS]
            neighbours = np.array(kept)[most_parallel]
            normalized = matrix[neighbours] / upper[neighbours, None]
            means = np.cumsum(normalized, axis=0)[1:] / np.arange(2, len(neighbours) + 1)[:, None]
            combinations = np.vstack([normalized, means])
            max_differences = _max_sums(
                matrix[row] / upper[row] - _SCALES[:, None, None] * combinations, counts
            )
            is_implied[row] = (_SCALES[:, None] + max_differences).min() < 1 - _ROUNDING
        if not is_implied[row]:
            directions[len(kept)] = direction
            kept.append(row)
    return is_implied


def _max_sums(coefficients: Floats, counts: tuple[int, int]) -> Floats:
    """Return the maximum of ``coefficients @ x`` when the number of bits on is in ``counts``."""
    min_on, max_on = (min(max(count, 0), coefficients.shape[-1]) for count in counts)
    if not max_on:
        return np.zeros(coefficients.shape[:-1])
    largest = -np.sort(np.partition(-coefficients, max_on - 1, axis=-1)[..., :max_on], axis=-1)
    return largest[..., :min_on].sum(axis=-1) + np.maximum(largest[..., min_on:], 0).sum(axis=-1)
