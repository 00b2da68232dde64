"""Which descents one core runs: fresh ones, and then reheats of the point that they reached."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ...qubo.binary_model import BinaryModel
from ..deadline import Deadline
from ..relaxation.loss import Loss
from .gradient import Chains
from .schedules import fresh_breeder, reheat_breeder, schedule
from .simulation import descend, step_work
from .tuned import WARM_PROGRESS, started_chains

BATCH = 32  # Chains, which fill four vector registers.
FEWEST_STEPS = 150
# The preset for a reheat under dense constraints was tuned for the shorter length.
_REHEAT_STEPS, _DENSE_REHEAT_STEPS = 150, 80
_BATCH_OVERHEAD = 6e5
# The work of a step is only an estimate, so one descent plans for this share of the time limit.
_SHARE_OF_TIME_LEFT = 0.7
# As shares of all the work: the first fresh descents, later ones, and reheats that gain nothing.
_FIRST_FRESH, _LATER_FRESH, _PATIENCE = 0.3, 0.1, 0.12
# Under dense constraints a fresh descent only finds a start, and reheats make nearly all the gain.
_DENSE_PATIENCE = 0.4
# In units of `Loss.scale`. A reheat that ends this much worse is still often followed.
_SETBACK = 0.2


@dataclass(frozen=True, eq=False)
class Point:
    """The sign regions of the angles, with what the chain that reached them had learned."""

    signs: Ints
    rank: tuple[float, float]
    multipliers: tuple[Floats, ...] = ()  # For a weight of 1 on the objective.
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
        self._is_dense = loss.family == "dense"
        self._step_work = step_work(loss, BATCH)
        self._spent = self._allowed = 0.0
        self._batches = self._all_batches()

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
        can_restart = 4 * FEWEST_STEPS * self._step_work < _LATER_FRESH * self._work
        if self._best is not None and self._chances is None:
            yield from self._reheats(self._best, can_restart)
        share = _LATER_FRESH if self._is_dense else _FIRST_FRESH
        while True:
            reached = []
            for point in self._fresh_descents(share * self._work):
                reached.append(point)
                yield point
            yield from self._reheats(min(reached, key=lambda each: each.rank), can_restart)
            share = _LATER_FRESH

    def _fresh_descents(self, work: float) -> Iterator[Point]:
        """Short ones, which breed the recipes, and then a long one."""
        affordable = work / self._step_work
        longest = max(400, 8 * self._model.size)
        last = min(affordable / 2, longest)
        short = np.clip(affordable / 16, FEWEST_STEPS, longest / 2)
        lengths = [short] * round((affordable - last) / short) + [max(last, FEWEST_STEPS)]
        for steps in lengths:
            # A cooling that is cut off is worth little, so it is made to fit the time.
            fitting = _SHARE_OF_TIME_LEFT * 1e9 * self._deadline.seconds_left / self._step_work
            yield self._fresh_descent(int(min(steps, max(fitting, 1))))

    def _fresh_descent(self, steps: int) -> Point:
        recipes = self._fresh.draw(BATCH)
        cooling = schedule(recipes, steps, WARM_PROGRESS * (self._chances is not None))
        chains = started_chains(self._loss, cooling, self._chances, self._penalty, self._rng)
        order = self._run(chains, steps)
        self._fresh.reward(recipes[order[: BATCH // 8]])
        return self._point(chains, recipes, order[0])

    def _reheats(self, point: Point, can_restart: bool) -> Iterator[Point]:
        """Short descents from the latest good point, until they stop paying."""
        rng, record, last_gain = self._rng, point.rank, self._spent
        breeder = reheat_breeder(self._loss.family, self._model.size, point.recipe, rng)
        patience = _DENSE_PATIENCE if self._is_dense else _PATIENCE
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
        progress = np.maximum(self._rng.uniform(-0.6, 0.6, BATCH), 0)
        steps = _DENSE_REHEAT_STEPS if self._is_dense else _REHEAT_STEPS
        cooling = schedule(recipes, steps, progress)
        chains = started_chains(self._loss, cooling, point.signs, None, self._rng)
        for multipliers, learned in zip(_multipliers(chains), point.multipliers, strict=False):
            multipliers[:] = learned[:, None] * chains.relaxed.gain
        order = self._run(chains, steps)
        chain = order[np.argmax((chains.records.signs[order] != point.signs).any(axis=1))]
        return self._point(chains, recipes, chain), chain

    def _run(self, chains: Chains, steps: int) -> Ints:
        """Descend, and list the chains from the best to the worst."""
        descend(self._loss, chains, steps, self._shots, self._rng, self._deadline)
        self._spent += _BATCH_OVERHEAD + steps * self._step_work
        return np.lexsort((chains.records.costs, chains.records.violations))

    def _point(self, chains: Chains, recipes: Floats, chain: int) -> Point:
        signs, state = chains.records.signs[chain].copy(), chains.relaxed
        multipliers = tuple(each[:, chain] / state.gain[chain] for each in _multipliers(chains))
        return Point(signs, self._model.rank(signs), multipliers, recipes[chain])


def _multipliers(chains: Chains) -> tuple[Floats, Floats]:
    """The Lagrange multipliers of the sparse constraints and of the dense ones."""
    return chains.relaxed.multipliers, chains.relaxed.dense.multipliers
