"""Dense inequalities that the others imply, as a village's front row of houses does the rest."""

import numpy as np

from .._arrays import Bools, Floats

_NEIGHBOURS = 4
# How much of the neighbours' rows is tried. Less leaves room for where they are a little lower.
_SCALES = np.array([1.0, 0.92, 0.75, 0.5])
_ROUNDING = 1e-12


def implied_rows(matrix: Floats, upper: Floats, counts: tuple[int, int]) -> Bools:
    """Some rows of ``matrix @ x <= upper`` that hold wherever the others do.

    ``counts`` are the least and the most bits that are on. For any mix λ ≥ 0 of the rows that are
    kept, a row is at most λ's bounds, plus the most that those bits can make of the difference.
    """
    loads = _most(matrix, counts)
    implied, lengths = loads <= upper - _ROUNDING * np.abs(loads), np.linalg.norm(matrix, axis=1)
    open_rows = np.flatnonzero(~implied & (upper > 0))
    kept, directions = list[int](), np.empty((len(open_rows), matrix.shape[1]), np.float32)
    for row in open_rows[np.argsort(-loads[open_rows] / upper[open_rows], kind="stable")]:
        direction = (matrix[row] / lengths[row]).astype(np.float32)
        if kept:
            alike = np.argsort(-(directions[: len(kept)] @ direction))[:_NEIGHBOURS]
            others = np.array(kept)[alike]
            singly = matrix[others] / upper[others, None]
            means = np.cumsum(singly, axis=0)[1:] / np.arange(2, len(others) + 1)[:, None]
            mixes = np.vstack([singly, means])
            rests = _most(matrix[row] / upper[row] - _SCALES[:, None, None] * mixes, counts)
            implied[row] = (_SCALES[:, None] + rests).min() < 1 - _ROUNDING
        if not implied[row]:
            directions[len(kept)] = direction
            kept.append(row)
    return implied


def _most(rows: Floats, counts: tuple[int, int]) -> Floats:
    """The most that each row can sum to."""
    least, most = (min(max(each, 0), rows.shape[-1]) for each in counts)
    if not most:
        return np.zeros(rows.shape[:-1])
    largest = -np.sort(np.partition(-rows, most - 1, axis=-1)[..., :most], axis=-1)
    return largest[..., :least].sum(axis=-1) + np.maximum(largest[..., least:], 0).sum(axis=-1)
