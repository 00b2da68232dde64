"""Which descents one core runs: fresh ones, and then reheats of the point that they reached."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Floats, Ints
from ...qubo.binary_model import BinaryModel
from ...qubo.presolve import with_penalty_recovered
from ..deadline import Deadline
from ..relaxation.loss import Loss, relaxed_loss
from .blocks import Blocks
from .gradient import Chains
from .schedules import fresh_breeder, reheat_breeder, schedule
from .simulation import descend
from .tuned import WARM_PROGRESS, started_chains

BATCH = 32  # Chains, which fill four vector registers.
FEWEST_STEPS, _REHEAT_STEPS = 150, 150
_BATCH_OVERHEAD = 6e5
# As shares of all the work: the first fresh descents, later ones, and reheats that gain nothing.
_FIRST_FRESH, _LATER_FRESH, _PATIENCE = 0.3, 0.1, 0.12
# In units of `Loss.scale`. A reheat that ends this much worse is still often followed.
_SETBACK = 0.2


@dataclass(frozen=True, eq=False)
class Point:
    """The sign regions of the angles, with what the chain that reached them had learned."""

    signs: Ints
    rank: tuple[float, float]
    multipliers: Floats | None = None
    recipe: Floats | None = None


class Explorer:
    """Signs change only by descents. Between those, it only chooses where the next one starts."""

    def __init__(
        self,
        model: BinaryModel,
        loss: Loss,
        rng: np.random.Generator,
        *,
        start: Ints | None,
        chances: Floats | None,
        work: float,
        shots: int,
        penalty: float | None,
        deadline: Deadline,
    ) -> None:
        self._model, self._loss, self._rng, self._work = model, loss, rng, work
        self._shots, self._penalty, self._deadline = shots, penalty, deadline
        self._fresh = fresh_breeder(loss.family, rng)
        self._best = None if start is None else Point(start, model.rank(start))
        self._chances = chances
        self._spent = self._allowed = 0.0
        self._batches = self._all_batches()

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self._model, self._loss)

    def explore(self, work: float) -> Ints:
        """Go on for about that much work, and return the best signs that were ever measured."""
        self._allowed += work
        while self._best is None or (self._spent < self._allowed and not self._deadline.has_passed):
            point = next(self._batches)
            if self._best is None or point.rank < self._best.rank:
                self._best = point
        return self._best.signs

    def _all_batches(self) -> Iterator[Point]:
        # Where a fresh start is dear, it would not catch up.
        can_restart = 4 * FEWEST_STEPS * _step_work(self._loss) < _LATER_FRESH * self._work
        if self._best is not None and self._chances is None:
            yield from self._reheats(self._best, can_restart)
        share = _FIRST_FRESH
        while True:
            reached = []
            for point in self._fresh_descents(share * self._work):
                reached.append(point)
                yield point
            yield from self._reheats(min(reached, key=lambda each: each.rank), can_restart)
            share = _LATER_FRESH

    def _fresh_descents(self, work: float) -> Iterator[Point]:
        """Short ones, which breed the recipes, and then a long one."""
        affordable = work / _step_work(self._loss)
        longest = max(400, 8 * self._model.size)
        last = min(affordable / 2, longest)
        short = np.clip(affordable / 16, FEWEST_STEPS, longest / 2)
        lengths = [short] * round((affordable - last) / short) + [max(last, FEWEST_STEPS)]
        for steps in lengths:
            yield self._fresh_descent(int(steps))

    def _fresh_descent(self, steps: int) -> Point:
        recipes = self._fresh.draw(BATCH)
        cooling = schedule(recipes, steps, WARM_PROGRESS * (self._chances is not None))
        chains = started_chains(self._loss, cooling, self._chances, self._penalty, self._rng)
        order = self._run(self._loss, chains, steps)
        self._fresh.reward(recipes[order[: BATCH // 8]])
        return self._point(chains, recipes, order[0])

    def _reheats(
        self, point: Point, can_restart: bool, patience: float = _PATIENCE
    ) -> Iterator[Point]:
        """Short descents from the latest good point, until they stop paying."""
        rng, record, last_gain = self._rng, point.rank, self._spent
        breeder = reheat_breeder(self._loss.family, point.recipe, rng)
        while not can_restart or self._spent - last_gain < patience * self._work:
            recipes = breeder.draw(BATCH)
            found, chain = self._reheat(point, recipes)
            if found.rank < point.rank:
                breeder.reward(recipes[[chain]])
            if found.rank < record:
                record, last_gain = found.rank, self._spent
            setback = _SETBACK * self._loss.scale * rng.exponential()
            if found.rank < (record[0], record[1] + setback):
                point = found
            yield found

    def _reheat(self, point: Point, recipes: Floats) -> tuple[Point, int]:
        """The best other point that a batch reaches, and which chain did."""
        block = None if self._model.products else self._blocks.choose(point.signs, self._rng)
        loss, signs = self._loss, point.signs
        if block is not None:
            block = with_penalty_recovered(block) if loss.is_soft else block
            loss, signs = relaxed_loss(block.model, block.unpenalized), signs[block.free]
            self._spent += self._blocks.work(block)
        multipliers = point.multipliers if block is None else None
        chains, chain = self._reheated(loss, signs, recipes, _REHEAT_STEPS, multipliers)
        if block is None:
            return self._point(chains, recipes, chain), chain
        signs = block.expand(chains.records.signs[chain])
        return Point(signs, self._model.rank(signs), point.multipliers, point.recipe), chain

    def _reheated(
        self, loss: Loss, signs: Ints, recipes: Floats, steps: int, multipliers: Floats | None
    ) -> tuple[Chains, int]:
        progress = np.maximum(self._rng.uniform(-0.6, 0.6, BATCH), 0)
        chains = started_chains(loss, schedule(recipes, steps, progress), signs, None, self._rng)
        if multipliers is not None:
            chains.relaxed.multipliers[:] = multipliers[:, None] * chains.relaxed.gain
        order = self._run(loss, chains, steps)
        return chains, order[np.argmax((chains.records.signs[order] != signs).any(axis=1))]

    def _run(self, loss: Loss, chains: Chains, steps: int) -> Ints:
        """Descend, and list the chains from the best to the worst."""
        descend(loss, chains, steps, self._shots, self._rng, self._deadline)
        self._spent += _BATCH_OVERHEAD + steps * _step_work(loss)
        return np.lexsort((chains.records.costs, chains.records.violations))

    def _point(self, chains: Chains, recipes: Floats, chain: int) -> Point:
        signs, state = chains.records.signs[chain].copy(), chains.relaxed
        multipliers = state.multipliers[:, chain] / state.gain[chain]
        return Point(signs, self._model.rank(signs), multipliers, recipes[chain])


def _step_work(loss: Loss) -> float:
    """About the nanoseconds that one step of a batch takes."""
    couplings = 0.03 * loss.dense.size + 0.2 * len(loss.couplings.columns)
    rules = 0.8 * len(loss.conflicts) + 1.0 * len(loss.rows.columns) + 4 * len(loss.lower)
    rules += (
        (0.08 + loss.share / 2) * loss.dense_rows.exact.size
        + 5 * len(loss.dense_rows.upper)
        + len(loss.forbidden)
    )
    return BATCH * (20 + 4.5 * len(loss.linear) + couplings + rules + loss.products.work)
