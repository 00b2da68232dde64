"""Which descents one core runs under dense rows: a brief fresh one, and many of small blocks."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Floats
from ...qubo.search_form import find_count
from .dense_blocks import DenseBlocks, with_dense_rows_lighter
from .explorer import BATCH, FEWEST_STEPS, Explorer, Point
from .schedules import schedule
from .tuned import started_chains

# The bits of a fresh descent, which only has to find a start.
_SAMPLE, _SAMPLE_FOR_EACH_ON = 300, 15
_BLOCK_STEPS, _SLICING_WORK = 60, 3.5e6
# As a share of all the work: reheats that gain nothing, before a fresh start.
_PATIENCE_WITH_BLOCKS = 0.3


class DenseExplorer(Explorer):
    """For a loss that has dense couplings too."""

    def _all_batches(self) -> Iterator[Point]:
        self._dense_blocks = DenseBlocks(self._loss, find_count(self._model.constraints)[1])
        self._model = with_dense_rows_lighter(self._model)
        point = self._best = self._best and Point(
            self._best.signs, self._model.rank(self._best.signs)
        )
        while True:
            if point is None:
                yield (point := self._first_descent())
            yield from self._reheats(point, can_restart=True, patience=_PATIENCE_WITH_BLOCKS)
            point = None

    def _first_descent(self) -> Point:
        loss, signs = self._loss, np.zeros(self._model.size, np.int8)
        free = self._dense_blocks.sample(
            max(_SAMPLE, int(_SAMPLE_FOR_EACH_ON * loss.share * len(signs))), self._rng
        )
        part = loss if free.all() else self._dense_blocks.loss_of(free, signs)
        cooling = schedule(self._fresh.draw(BATCH), FEWEST_STEPS)
        chains = started_chains(part, cooling, None, self._penalty, self._rng)
        signs[free] = chains.records.signs[self._run(part, chains, FEWEST_STEPS)[0]]
        return Point(signs, self._model.rank(signs))

    def _reheat(self, point: Point, recipes: Floats) -> tuple[Point, int]:
        if not point.signs.any():
            return self._first_descent(), 0
        free, signs = self._dense_blocks.around(point.signs, self._rng), point.signs.copy()
        loss = self._dense_blocks.loss_of(free, signs)
        self._spent += (
            _SLICING_WORK
            + 2 * self._loss.dense_rows.exact.size
            + 4 * self._model.constraints.matrix.nnz
        )
        chains, chain = self._reheated(loss, signs[free], recipes, _BLOCK_STEPS, None)
        signs[free] = chains.records.signs[chain]
        return Point(signs, self._model.rank(signs)), chain
