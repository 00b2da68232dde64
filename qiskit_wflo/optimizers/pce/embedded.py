"""Tuned PCE on the embedded simulation: many short descents with exact gradients."""

import numpy as np
from typing_extensions import override

from ..._arrays import Floats
from ..._threads import CHAINS, map_chains, one_blas_thread
from ...execution.statevector import new_simulator
from ..deadline import Deadline
from ..relaxation.hyperparameters import HyperparameterSampler
from ..relaxation.loss import OFTEN_INFEASIBLE, Loss
from ..variational.training import RequestPlan, TrainingContext, best_points
from .descent import (
    MARGIN_STEPS,
    WARM_PROGRESS,
    descend,
    iteration_work,
    maximize_margins,
    new_iterate,
)
from .loss_gradient import new_descent_state
from .presets import PCEHyperparameters, exact_sampler
from .trainer import PCETrainer

# The most rounds by default, and the number of points that are read out.
_ROUNDS = 8
_READOUT_POINTS = 4
# A block of a decomposition gets one descent on each core, of half the usual length.
_BLOCK_ITERATIONS = 500
# Work is in estimated nanoseconds. A round holds as many descents as fit in its work, and a large
# problem gets fewer rounds and shorter descents.
_ROUND_WORK = 1.8e8
_TOTAL_WORK = 3e10
_MAX_DESCENT_WORK = 3.2e10
# The work of a round while a hard problem has no feasible solution yet.
_WORK_WHILE_INFEASIBLE = 8e8
# The most descents of one chain in a round.
_MAX_RESTARTS = 7


class PCEEmbeddedTrainer(PCETrainer):
    """Trains PCE in rounds of descents. A round is a step, and reports each chain's best point."""

    @override
    def _plan_requests(self) -> RequestPlan:
        model = self._model
        encoding = self._encoding
        self._noise = self._options.shots**-0.5 if self._options.shots else 0.0
        self._iteration_work = iteration_work(encoding.circuit.num_qubits, encoding.layers)
        max_iterations = min(1000, _MAX_DESCENT_WORK / self._iteration_work)
        self._iterations = int(max(200, min(40 * model.size, max_iterations)))
        self._descent_work = work = self._iterations * self._iteration_work
        max_restarts = min(-(-model.size // 3), _MAX_RESTARTS)
        self._restarts = int(np.clip(_ROUND_WORK / work, 1, max_restarts))
        min_rounds = 2 if work <= _MAX_DESCENT_WORK else 1
        rounds = self._options.rounds(int(np.clip(_TOTAL_WORK / work, min_rounds, _ROUNDS)))
        if self._options.block_number:
            self._iterations = min(self._iterations, _BLOCK_ITERATIONS)
            self._restarts = 1
        return RequestPlan(
            requests=rounds,
            first_rows=CHAINS,
            rows=CHAINS,
            readout_count=_READOUT_POINTS,
            readout_shots=self._readout_shots,
        )

    @override
    def train(
        self, training: TrainingContext, start: Floats, *, is_warm: bool, requests: int
    ) -> Floats:
        loss = self._loss
        deadline = training.deadline
        rngs = self._rng.spawn(CHAINS)
        samplers = [exact_sampler(loss.family, rng) for rng in rngs]
        # A descent that is cut off before it has cooled is of little use, so it is shortened to fit
        # the time.
        affordable = min(
            1.0, 0.5e9 * deadline.seconds_left / (self._iterations * self._iteration_work)
        )
        self._iterations = max(1, int(affordable * self._iterations))
        training.steps = requests + is_warm
        usual_restarts = self._restarts
        if is_warm:
            training.report(start[None], training.measure(start[None]))
        for index in range(requests):
            # One chain goes on from the best answer in every other round. The rest start afresh.
            resumes = is_warm if index == 0 else index % 2 == 1
            starts = [training.best_solutions[0].point if resumes else None] + [None] * (CHAINS - 1)
            if index == 0 and self._probabilities is not None:
                starts = [self._chain_start(start) for _ in range(CHAINS)]
            is_hard = loss.family in OFTEN_INFEASIBLE
            self._restarts = usual_restarts
            if is_hard and index > 0 and training.best_solutions[0].rank.violation > 0:
                extra_restarts = int(
                    min(_WORK_WHILE_INFEASIBLE / self._descent_work, _MAX_RESTARTS)
                )
                self._restarts = max(usual_restarts, extra_restarts)
            jobs = zip(samplers, starts, rngs, strict=True)
            with one_blas_thread():
                points = np.array(
                    map_chains(lambda job: self._run_chain(loss, deadline, *job), jobs)
                )
            training.report(points, training.measure(points))
        return best_points(training, _READOUT_POINTS)

    def _run_chain(
        self,
        loss: Loss,
        deadline: Deadline,
        sampler: HyperparameterSampler,
        warm_start: Floats | None,
        rng: np.random.Generator,
    ) -> Floats:
        """Run one chain's descents of a round, and return the best point with maximised margins."""
        simulator = new_simulator(self._encoding)
        encoding = self._encoding
        outcomes = []
        for log_hyperparameters in sampler.draw(self._restarts):
            start = (
                rng.uniform(0, 2 * np.pi, encoding.point_size) if warm_start is None else warm_start
            )
            progress = 0.0 if warm_start is None else WARM_PROGRESS * rng.random()
            iterate = new_iterate(start, encoding.size)
            descent = new_descent_state(
                loss, PCEHyperparameters.from_logs(log_hyperparameters), self._options.penalty
            )
            descend(
                simulator,
                loss,
                descent,
                iterate,
                self._iterations,
                progress,
                self._noise,
                rng,
                deadline,
            )
            best = descent.best
            rank = best.violations[0], best.costs[0]
            outcomes.append((rank, log_hyperparameters, iterate.best_point, best.signs[0]))
            if deadline.has_passed:
                break
        _, log_hyperparameters, point, signs = min(outcomes, key=lambda outcome: outcome[0])
        if len(outcomes) > 2 and warm_start is None:
            sampler.add_successful(log_hyperparameters[None])
        if deadline.seconds_left < 1e-9 * MARGIN_STEPS * self._iteration_work:
            return point  # The signs are the same, but have less margin against noise.
        return maximize_margins(encoding, point, signs)
