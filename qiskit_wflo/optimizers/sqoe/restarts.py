"""The sequence of descents that one core runs on the embedded simulation.

A *cold start* is a descent from random angles. A *reheat* is a short descent from a good solution,
at a raised temperature. Cold starts and reheats of their best solution alternate.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ...qubo.binary_model import BinaryModel, Rank
from ..deadline import Deadline
from ..relaxation.loss import Loss
from .gradient_step import ChainBatch
from .presets import cold_start_sampler, reheat_sampler
from .schedules import schedule
from .simulation import descend, step_work
from .tuned import WARM_PROGRESS, start_chains

# The chains that descend together, which fill four vector registers.
_BATCH_SIZE = 32
# The steps of the shortest cold start.
_MIN_STEPS = 150
# The steps of a reheat. The preset for a reheat under dense constraints was tuned for fewer.
_REHEAT_STEPS = 150
DENSE_REHEAT_STEPS = 80
# The work of setting up a batch. All work is in estimated nanoseconds.
_BATCH_OVERHEAD = 6e5
# The work of a step is only an estimate, so a descent plans for this fraction of the time left.
_FRACTION_OF_TIME_LEFT = 0.7
# The fractions of the total work for the first series of cold starts, and for each later series.
_FIRST_COLD_STARTS = 0.3
_LATER_COLD_STARTS = 0.1
# Reheating ends after this fraction of the total work has brought no improvement. Under dense
# constraints it lasts longer, since reheats make nearly all the gain there.
_PATIENCE = 0.12
_DENSE_PATIENCE = 0.4
# A reheat that ends this much worse than the best, in units of `Loss.scale`, is still often taken
# as the next start.
_ACCEPTED_SETBACK = 0.2


@dataclass(frozen=True, eq=False)
class DescentResult:
    """The best solution of one descent, with what a reheat inherits from it.

    Attributes:
        signs: The bits, which give the sign region of each angle.
        rank: Their violation and cost.
        multipliers: The chain's Lagrange multipliers of the sparse and of the dense constraints,
            for an objective weight of 1. A warm start has none.
        log_hyperparameters: The chain's hyperparameters. A warm start has none.
    """

    signs: Ints
    rank: Rank
    multipliers: tuple[Floats, ...] = ()
    log_hyperparameters: Floats | None = None


class RestartScheduler:
    """Runs batches of descents, and chooses where each batch starts.

    Only the descents change any signs, so this class does no search over bits.

    Args:
        model: The model by which solutions are ranked.
        loss: The model's relaxed loss.
        rng: The source of all random numbers.
        start: The bits of a warm start, if there is one.
        probabilities: The probability that each bit starts on, if the warm start has fractions.
        work: The total work that is planned, in estimated nanoseconds.
        shots: The shots whose noise is simulated, or 0 for exact values.
        penalty: The user's initial penalty weight, if there is one.
        deadline: When to stop.
    """

    def __init__(
        self,
        model: BinaryModel,
        loss: Loss,
        rng: np.random.Generator,
        *,
        start: Ints | None,
        probabilities: Floats | None,
        work: float,
        shots: int,
        penalty: float | None,
        deadline: Deadline,
    ) -> None:
        self._model = model
        self._loss = loss
        self._rng = rng
        self._total_work = work
        self._shots = shots
        self._penalty = penalty
        self._deadline = deadline
        self._cold_start_sampler = cold_start_sampler(loss.family, rng)
        self._best = None if start is None else DescentResult(start, model.rank(start))
        self._probabilities = probabilities
        self._is_dense = loss.family == "dense"
        self._step_work = step_work(loss, _BATCH_SIZE)
        self._work_done = self._work_allowed = 0.0
        self._batches = self._all_batches()

    def run(self, work: float) -> Ints:
        """Continue for about this much more work, and return the best signs so far."""
        self._work_allowed += work
        while self._best is None or (
            self._work_done < self._work_allowed and not self._deadline.has_passed
        ):
            result = next(self._batches)
            if self._best is None or result.rank < self._best.rank:
                self._best = result
        return self._best.signs

    def _all_batches(self) -> Iterator[DescentResult]:
        """Yield the result of each batch, alternating cold starts and reheats without end."""
        # If a cold start is expensive, it would not catch up with the reheats.
        can_restart = 4 * _MIN_STEPS * self._step_work < _LATER_COLD_STARTS * self._total_work
        if self._best is not None and self._probabilities is None:
            yield from self._reheats(self._best, can_restart)
        work_fraction = _LATER_COLD_STARTS if self._is_dense else _FIRST_COLD_STARTS
        while True:
            results = []
            for result in self._cold_starts(work_fraction * self._total_work):
                results.append(result)
                yield result
            yield from self._reheats(min(results, key=lambda result: result.rank), can_restart)
            work_fraction = _LATER_COLD_STARTS

    def _cold_starts(self, work: float) -> Iterator[DescentResult]:
        """Run short cold starts, which adapt the hyperparameters, and then a long one."""
        affordable_steps = work / self._step_work
        max_steps = max(400, 8 * self._model.size)
        long_steps = min(affordable_steps / 2, max_steps)
        short_steps = np.clip(affordable_steps / 16, _MIN_STEPS, max_steps / 2)
        short_descents = round((affordable_steps - long_steps) / short_steps)
        lengths = [short_steps] * short_descents + [max(long_steps, _MIN_STEPS)]
        for steps in lengths:
            # A descent that is cut off before it has cooled is of little use, so it is shortened to
            # fit the time.
            steps_in_time = (
                _FRACTION_OF_TIME_LEFT * 1e9 * self._deadline.seconds_left / self._step_work
            )
            yield self._cold_start(int(min(steps, max(steps_in_time, 1))))

    def _cold_start(self, steps: int) -> DescentResult:
        log_hyperparameters = self._cold_start_sampler.draw(_BATCH_SIZE)
        batch_schedule = schedule(
            log_hyperparameters, steps, WARM_PROGRESS * (self._probabilities is not None)
        )
        chains = start_chains(
            self._loss, batch_schedule, self._probabilities, self._penalty, self._rng
        )
        order = self._run_batch(chains, steps)
        self._cold_start_sampler.add_successful(log_hyperparameters[order[: _BATCH_SIZE // 8]])
        return self._result_of(chains, log_hyperparameters, order[0])

    def _reheats(self, start: DescentResult, can_restart: bool) -> Iterator[DescentResult]:
        """Reheat the latest good solution again and again, until that stops improving it."""
        rng = self._rng
        best_rank = start.rank
        work_at_last_gain = self._work_done
        sampler = reheat_sampler(
            self._loss.family, self._model.size, start.log_hyperparameters, rng
        )
        patience = _DENSE_PATIENCE if self._is_dense else _PATIENCE
        while not can_restart or self._work_done - work_at_last_gain < patience * self._total_work:
            log_hyperparameters = sampler.draw(_BATCH_SIZE)
            reheated, chain = self._reheat(start, log_hyperparameters)
            if reheated.rank < start.rank:
                sampler.add_successful(log_hyperparameters[[chain]])
            if reheated.rank < best_rank:
                best_rank = reheated.rank
                work_at_last_gain = self._work_done
            setback = _ACCEPTED_SETBACK * self._loss.scale * rng.exponential()
            if reheated.rank < (best_rank.violation, best_rank.cost + setback):
                start = reheated
            yield reheated

    def _reheat(
        self, start: DescentResult, log_hyperparameters: Floats
    ) -> tuple[DescentResult, int]:
        """Run one batch from ``start``, and return its best different solution and that chain."""
        progress = np.maximum(self._rng.uniform(-0.6, 0.6, _BATCH_SIZE), 0)
        steps = DENSE_REHEAT_STEPS if self._is_dense else _REHEAT_STEPS
        batch_schedule = schedule(log_hyperparameters, steps, progress)
        chains = start_chains(self._loss, batch_schedule, start.signs, None, self._rng)
        for multipliers, learned in zip(_multipliers(chains), start.multipliers, strict=False):
            multipliers[:] = learned[:, None] * chains.relaxed.objective_weight
        order = self._run_batch(chains, steps)
        chain = order[np.argmax((chains.best.signs[order] != start.signs).any(axis=1))]
        return self._result_of(chains, log_hyperparameters, chain), chain

    def _run_batch(self, chains: ChainBatch, steps: int) -> Ints:
        """Run a batch of descents, and list its chains from the best to the worst."""
        descend(self._loss, chains, steps, self._shots, self._rng, self._deadline)
        self._work_done += _BATCH_OVERHEAD + steps * self._step_work
        return np.lexsort((chains.best.costs, chains.best.violations))

    def _result_of(
        self, chains: ChainBatch, log_hyperparameters: Floats, chain: int
    ) -> DescentResult:
        signs = chains.best.signs[chain].copy()
        state = chains.relaxed
        multipliers = tuple(
            batch_multipliers[:, chain] / state.objective_weight[chain]
            for batch_multipliers in _multipliers(chains)
        )
        return DescentResult(
            signs, self._model.rank(signs), multipliers, log_hyperparameters[chain]
        )


def _multipliers(chains: ChainBatch) -> tuple[Floats, Floats]:
    """Return the Lagrange multipliers of the sparse constraints and of the dense ones."""
    return chains.relaxed.multipliers, chains.relaxed.dense.multipliers
