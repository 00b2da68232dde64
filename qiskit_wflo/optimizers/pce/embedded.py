"""Tuned PCE without a primitive: many short descents on the exact gradient."""

import numpy as np

from ..._arrays import Floats
from ..._threads import CHAINS, map_chains, one_blas_thread
from ...execution.statevector import new_simulator
from ..deadline import Deadline
from ..relaxation.breeding import Breeder
from ..relaxation.loss import HARD_TO_MEET, Loss
from ..variational.training import Plan, Training, best_points
from .descent import WARM_PROGRESS, WIDENING_STEPS, descend, iteration_work, new_walker, widened
from .recipes import Constants, breeder_for
from .search import PCESearch
from .slopes import new_cooling

_ROUNDS, _FINALISTS = 8, 4
# A block of a decomposition gets one descent on each core, of half the usual length.
_BLOCK_ITERATIONS = 500
# In about nanoseconds: a round restarts as often as fits, and large problems get fewer rounds.
_ROUND_WORK, _TOTAL_WORK, _LONGEST_DESCENT = 1.8e8, 3e10, 3.2e10
_WORK_WHILE_INFEASIBLE, _MOST_RESTARTS = 8e8, 7


class EmbeddedSearch(PCESearch):
    """Each step is a round of descents, and reports each chain's best point."""

    def _set_up(self) -> Plan:
        model, encoding = self._model, self._encoding
        self._noise = self._options.shots**-0.5 if self._options.shots else 0.0
        self._iteration_work = iteration_work(encoding.circuit.num_qubits, encoding.layers)
        most = min(1000, _LONGEST_DESCENT / self._iteration_work)
        self._iterations = int(max(200, min(40 * model.size, most)))
        self._work = work = self._iterations * self._iteration_work
        most_restarts = min(-(-model.size // 3), _MOST_RESTARTS)
        self._restarts = int(np.clip(_ROUND_WORK / work, 1, most_restarts))
        fewest = 2 if work <= _LONGEST_DESCENT else 1
        rounds = self._options.steps or int(np.clip(_TOTAL_WORK / work, fewest, _ROUNDS))
        if self._options.block_number:
            self._iterations, self._restarts = min(self._iterations, _BLOCK_ITERATIONS), 1
            rounds = self._options.steps or 1
        return Plan(rounds, CHAINS, CHAINS, _FINALISTS, self._sure_shots)

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        loss, deadline = self._loss, training.deadline
        rngs = self._rng.spawn(CHAINS)
        breeders = [breeder_for(loss.family, rng) for rng in rngs]
        # A cooling that is cut off is worth little, so it is made to fit the time.
        share = min(1.0, 0.5e9 * deadline.seconds_left / (self._iterations * self._iteration_work))
        self._iterations = max(1, int(share * self._iterations))
        training.steps, usual = requests + is_warm, self._restarts
        if is_warm:
            training.report(start[None], training.measure(start[None]))
        for index in range(requests):
            # One chain goes on from the best answer in every other round. The rest start afresh.
            resumes = is_warm if index == 0 else index % 2 == 1
            starts = [training.leaders[0].point if resumes else None] + [None] * (CHAINS - 1)
            if index == 0 and self._chances is not None:
                starts = [self._chain_start(start) for _ in range(CHAINS)]
            is_stuck = loss.family in HARD_TO_MEET and index > 0 and training.leaders[0].rank[0] > 0
            self._restarts = max(
                usual, int(min(_WORK_WHILE_INFEASIBLE / self._work, _MOST_RESTARTS)) * is_stuck
            )
            jobs = zip(breeders, starts, rngs, strict=True)
            with one_blas_thread():
                points = np.array(map_chains(lambda job: self._round(loss, deadline, *job), jobs))
            training.report(points, training.measure(points))
        return best_points(training, _FINALISTS)

    def _round(
        self,
        loss: Loss,
        deadline: Deadline,
        breeder: Breeder,
        known: Floats | None,
        rng: np.random.Generator,
    ) -> Floats:
        simulator, encoding, ends = new_simulator(self._encoding), self._encoding, []
        for recipe in breeder.draw(self._restarts):
            start = rng.uniform(0, 2 * np.pi, encoding.point_size) if known is None else known
            progress = 0.0 if known is None else WARM_PROGRESS * rng.random()
            walker = new_walker(start, encoding.size)
            cooling = new_cooling(loss, Constants.of(recipe), self._options.penalty)
            descend(
                simulator,
                loss,
                cooling,
                walker,
                self._iterations,
                progress,
                self._noise,
                rng,
                deadline,
            )
            records = cooling.records
            rank = records.violations[0], records.costs[0]
            ends.append((rank, recipe, walker.best_point, records.signs[0]))
            if deadline.has_passed:
                break
        _, recipe, point, signs = min(ends, key=lambda end: end[0])
        if len(ends) > 2 and known is None:
            breeder.reward(recipe[None])
        if deadline.seconds_left < 1e-9 * WIDENING_STEPS * self._iteration_work:
            return point  # Its signs are the same, with less room for noise.
        return widened(encoding, point, signs)
