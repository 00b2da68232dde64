"""Tuned SQOE on the embedded simulation: thousands of descents, on two cores."""

from functools import partial

import numpy as np
from typing_extensions import override

from ..._arrays import Floats
from ..._threads import CHAINS, map_chains, one_blas_thread
from ...encodings.sqoe import decode_angles
from ..variational.training import RequestPlan, TrainingContext, best_points
from .restarts import RestartScheduler
from .tuned import READOUT_POINTS, READOUT_SHOTS, SQOETunedTrainer

# The default number of rounds.
_ROUNDS = 8
# A block of a decomposition gets this fraction of one round, since more blocks gain more than
# longer ones do.
_BLOCK_EFFORT = 0.1
# The total work of each core, in estimated nanoseconds that are the same on any machine.
_WORK_PER_BIT = 5e6
_MAX_WORK = 1.3e10
# The effective size is capped at 30 bits for each bit that is on, but not below 625. Choosing a few
# bits among very many is no harder than that.
_MIN_SIZE_CAP = 625
_BITS_PER_BIT_ON = 30
# The work of one bit in one step. Polynomials add to the effective size by their work in this unit.
_STEP_WORK_PER_BIT = 10
# The least work of a round while no feasible solution is known.
_WORK_WHILE_INFEASIBLE = 2e8


class SQOEEmbeddedTrainer(SQOETunedTrainer):
    """Trains SQOE in rounds of descents. A round is a step, and reports each core's best signs."""

    @override
    def _plan_requests(self) -> RequestPlan:
        self._shots = self._options.shots or 0
        return RequestPlan(
            requests=self._options.rounds(_ROUNDS),
            first_rows=0,
            rows=0,
            readout_count=READOUT_POINTS,
            readout_shots=READOUT_SHOTS,
        )

    @override
    def train(
        self, training: TrainingContext, start: Floats, *, is_warm: bool, requests: int
    ) -> Floats:
        model = self._model
        loss = self._loss
        effective_size = min(
            model.size, max(_MIN_SIZE_CAP, _BITS_PER_BIT_ON * loss.fraction_on * model.size)
        )
        effective_size += loss.products.work / _STEP_WORK_PER_BIT
        round_work = min(_WORK_PER_BIT * effective_size, _MAX_WORK) / _ROUNDS
        if self._options.block_number:
            round_work *= _BLOCK_EFFORT
        round_work = min(round_work, 1e9 * training.deadline.seconds / requests)
        schedulers = [
            RestartScheduler(
                model,
                loss,
                rng,
                start=decode_angles(start, model.size) if is_warm else None,
                probabilities=self._probabilities,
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
                best = training.best_solutions
                is_infeasible = bool(best) and best[0].rank.violation > 0
                work = round_work
                if is_infeasible and not self._options.block_number:
                    work = max(round_work, _WORK_WHILE_INFEASIBLE)
                signs = map_chains(partial(RestartScheduler.run, work=work), schedulers)
                self._report(training, np.array(signs))
        return best_points(training, READOUT_POINTS)
