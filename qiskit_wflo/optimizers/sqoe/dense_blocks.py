"""Blocks of angles under dense rows, which leave a whole descent too little room to gain.

With all but a few of the bits that are on held, the rows rule out most of the others. What is left
is small enough for hundreds of descents a second, if its loss is sliced and not built afresh.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import Bools, Floats, Ints
from ...qubo.binary_model import BinaryModel, Constraints
from ...qubo.search_form import SparseRows, find_dense_rows
from ..relaxation.dense_rows import VIOLATION_WEIGHT, DenseRows
from ..relaxation.loss import Loss, softness_of

# Halving or doubling the block's size or the moves' steps changed a noisy farm's result by 0.1%.
# How many bits move is drawn between these, with the fewest likeliest.
_FEWEST_MOVING, _MOST_MOVING, _MOVING_SHARE = 1.6, 12, 0.6
_BITS, _BITS_FOR_EACH_MOVING = 40, 12
# Rows join bits that are hardly coupled, so which ones move is left largely to chance.
_SCATTER = 1.5
# Under a count, costs are taken from this quantile, which is about where the last bit turns on.
_CHEAP = 0.1


class DenseBlocks:
    """For a loss that has dense couplings and dense rows."""

    def __init__(self, loss: Loss, count: int) -> None:
        """``count`` bits are on, or else it is -1."""
        starts, columns, values = loss.rows
        self._loss, self._count, self._is_counted = loss, count, count >= 0
        shape = len(loss.lower), len(loss.linear)
        self._rows = sparse.csc_array(sparse.csr_array((values, columns, starts), shape))
        self._smallest = loss.dense_rows.exact.min(axis=0)

    def sample(self, size: int, rng: np.random.Generator) -> Bools:
        """So many bits at random, for a first descent in which the rest are off."""
        return rng.permutation(len(self._loss.linear)) < size

    def around(self, signs: Ints, rng: np.random.Generator) -> Bools:
        """A few bits that are on and bear on each other, with some that could take their place."""
        loss, rows, on = self._loss, self._loss.dense_rows, np.flatnonzero(signs)
        totals = rows.exact[on].sum(axis=0)
        # Bits that break a rule are likelier to move.
        faults = np.maximum(rows.by_bit[on], 0) @ (totals > rows.upper)
        faults = faults + loss.forbidden[np.ix_(on, on)].sum(axis=1)
        centre = on[np.argmax((faults + 0.1) * rng.exponential(size=len(on)))]
        nearness = np.abs(loss.dense[centre, on]) * rng.exponential(size=len(on)) ** _SCATTER
        nearness[on == centre] = np.inf
        most = np.clip(_MOVING_SHARE * len(on), 3, _MOST_MOVING)
        count = round(_FEWEST_MOVING * (most / _FEWEST_MOVING) ** rng.random())
        moving, held = np.split(on[np.argsort(-nearness)], [count])
        rest = (count - 1) * (self._smallest if self._is_counted else np.minimum(self._smallest, 0))
        room = np.maximum(rows.upper, totals) - rows.exact[held].sum(axis=0) - rest
        fits = ((rows.exact <= room).all(axis=1) | (len(on) < self._count)) & ~loss.forbidden[
            held
        ].any(axis=0)
        fits[on] = False
        others = np.flatnonzero(fits)
        # The cheapest, and those that are most like the ones that move, each with some luck.
        ranks = np.minimum(
            _ranks((loss.linear + loss.dense[held].sum(axis=0))[others]),
            2 * _ranks(-np.abs(loss.dense[moving]).max(axis=0)[others]),
        )
        order = np.argsort(ranks * rng.exponential(size=len(others)))
        free = np.zeros(len(signs), bool)
        free[moving] = free[others[order[: _BITS + _BITS_FOR_EACH_MOVING * count]]] = True
        return free

    def loss_of(self, free: Bools, signs: Ints) -> Loss:
        """The loss of some bits, with the others held at ``signs``."""
        loss, kept, held = self._loss, np.flatnonzero(free), np.flatnonzero(signs * ~free)
        square, rows, spent = (
            np.ix_(kept, kept),
            self._rows[:, kept].tocsr(),
            self._rows @ (signs * ~free),
        )
        on = (self._count if self._is_counted else signs.sum() or loss.share * len(signs)) - len(
            held
        )
        linear, dense = (loss.linear + loss.dense[held].sum(axis=0))[kept], loss.dense[square]
        linear -= self._is_counted * np.quantile(linear, _CHEAP).astype(np.float32)
        exact_dense = loss.exact_dense[square]
        exact_dense.flags.writeable = False
        wide = loss.dense_rows
        shares, room = wide.exact[kept], wide.upper - wide.exact[held].sum(axis=0)
        # A block's bits are alike in most rows, and cannot fill them.
        is_near = np.maximum(shares.max(axis=0), 0) * (on if self._is_counted else len(kept)) > room
        no_couplings = SparseRows(np.zeros(len(kept) + 1, np.uint32), *loss.exact_couplings[1:])
        return loss._replace(
            share=float(np.clip(on / len(kept), 0, 0.9)),
            linear=linear,
            dense=dense,
            forbidden=loss.forbidden[square],
            dense_rows=DenseRows.of(
                shares[:, is_near], room[is_near], max(int(on), 0) if self._is_counted else -1
            ),
            rows=SparseRows.of(rows),
            lower=loss.lower - spent,
            upper=loss.upper - spent,
            softness=softness_of(np.diff(rows.indptr)),
            boosts=loss.boosts[kept] if len(loss.boosts) else loss.boosts,
            exact_linear=(loss.exact_linear + loss.exact_dense[held].sum(axis=0))[kept],
            exact_dense=exact_dense,
            exact_couplings=no_couplings,
        )


def with_dense_rows_lighter(model: BinaryModel) -> BinaryModel:
    """The same, with violations weighed as a descent does. Powers of two change no rounding."""
    rows = model.constraints
    typical = abs(rows.matrix).sum(axis=1) / np.maximum(np.diff(rows.matrix.indptr), 1)
    factors = 2.0 ** -np.log2(np.maximum(typical, 1e-100)).round()
    factors[find_dense_rows(rows)] *= VIOLATION_WEIGHT
    matrix = sparse.csr_array(sparse.diags_array(factors) @ rows.matrix).sorted_indices()
    return replace(
        model,
        constraints=Constraints(
            matrix, factors * rows.lower, factors * rows.upper, factors * rows.tolerance
        ),
    )


def _ranks(values: Floats) -> Floats:
    ranks = np.empty(len(values))
    ranks[np.argsort(values)] = np.arange(1, len(values) + 1)
    return ranks
