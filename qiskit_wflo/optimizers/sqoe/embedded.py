"""Tuned SQOE without a primitive: thousands of descents, on two cores."""

from functools import partial

import numpy as np

from ..._arrays import Floats
from ..._threads import CHAINS, map_chains, one_blas_thread
from ...encodings.sqoe import bits_at
from ..variational.training import Plan, Training, best_points
from .explorer import Explorer
from .tuned import FINALISTS, READOUT_SHOTS, TunedSearch

_ROUNDS = 8
# A block of a decomposition gets this share of one round. More blocks pay better than longer ones.
_BLOCK_EFFORT = 0.1
# For each core, in about nanoseconds, but the same on any machine.
_WORK_PER_BIT, _MOST_WORK = 5e6, 1.3e10
# Choosing a few among very many is no harder than among so many for each.
_SMALL_MODEL, _BITS_FOR_EACH_ON = 625, 30
_WORK_OF_A_BIT = 10  # In a step. Products get as many steps as that many bits would.
_WORK_WHILE_INFEASIBLE = 2e8  # The least for a round.


class EmbeddedSearch(TunedSearch):
    """Each step is a round of descents, and reports the best signs that each core measured."""

    def _set_up(self) -> Plan:
        self._shots = self._options.shots or 0
        rounds = 1 if self._options.block_number else _ROUNDS
        return Plan(self._options.steps or rounds, 0, 0, FINALISTS, READOUT_SHOTS)

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        model, loss = self._model, self._loss
        weighty_bits = min(
            model.size, max(_SMALL_MODEL, _BITS_FOR_EACH_ON * loss.share * model.size)
        )
        weighty_bits += loss.products.work / _WORK_OF_A_BIT
        round_work = min(_WORK_PER_BIT * weighty_bits, _MOST_WORK) / _ROUNDS
        if self._options.block_number:
            round_work *= _BLOCK_EFFORT
        round_work = min(round_work, 1e9 * training.deadline.seconds / requests)
        explorers = [
            Explorer(
                model,
                loss,
                rng,
                start=bits_at(start, model.size) if is_warm else None,
                chances=self._chances,
                work=min(requests, _ROUNDS) * round_work,
                shots=self._shots,
                penalty=self._options.penalty,
                deadline=training.deadline,
            )
            for rng in self._rng.spawn(CHAINS)
        ]
        training.steps = requests + is_warm
        if is_warm:
            training.report(start[None], self._encoding.read(training.measure, start[None]))
        with one_blas_thread():
            for _ in range(requests):
                is_stuck = bool(training.leaders) and training.leaders[0].rank[0] > 0
                is_stuck &= not self._options.block_number
                work = max(round_work, _WORK_WHILE_INFEASIBLE * is_stuck)
                signs = map_chains(partial(Explorer.explore, work=work), explorers)
                self._report(training, np.array(signs))
        return best_points(training, FINALISTS)
