"""PCE as published: COBYLA on the penalised cost of tanh(10⟨P⟩), from a random start."""

from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter

import numpy as np
from scipy.optimize import minimize
from typing_extensions import override

from ..._arrays import Floats
from ...qubo.penalties import PAPER_SHARPNESS, PenalizedCost
from ..variational.training import RequestPlan, TrainingContext, best_points
from .trainer import PCETrainer

# The paper's shots for each circuit, and its limit on evaluations of the cost.
SHOTS = 3000
_EVALUATIONS = 1000
# Points that differ by less than this many radians count as equal. COBYLA's last steps are a
# hundred times as long, so it cannot tell them apart.
_SAME_POINT = 1e-6


class _OutOfRequests(Exception):
    """Stops COBYLA, which itself accepts no limit below the size of its first simplex."""


class _LeftStoredPath(Exception):
    """Rounding has sent COBYLA to another point than the one that the checkpoint stored."""


class PCEPaperTrainer(PCETrainer):
    """Trains PCE with COBYLA, with one request for each evaluation of the cost."""

    @override
    def _plan_requests(self) -> RequestPlan:
        self._sharpness = self._options.sharpness or PAPER_SHARPNESS
        self._cost = PenalizedCost(self._model, self._options.penalty)
        return RequestPlan(
            requests=self._options.steps or _EVALUATIONS,
            first_rows=1,
            rows=1,
            readout_count=1,
            readout_shots=1,
            shots=(SHOTS, SHOTS),
        )

    @override
    def loss_at(self, values: Floats) -> float:
        return self._model.constant + self._relaxed_cost(values)

    def _relaxed_cost(self, values: Floats) -> float:
        return self._cost((1 + np.tanh(self._sharpness * values)) / 2)

    @override
    def train(
        self, training: TrainingContext, start: Floats, *, is_warm: bool, requests: int
    ) -> Floats:
        training.steps = requests

        evaluated: list[tuple[float, Floats]] = []

        def measured_cost(proposed: Floats) -> tuple[float, Floats]:
            if len(training.history) >= requests:
                raise _OutOfRequests
            point = training.replay.step_parameters(proposed.copy())
            values = training.measure(point[None])
            training.report(point[None], values)
            evaluated.append((self._relaxed_cost(values[0]) / self._cost.weight, point))
            return evaluated[-1]

        def evaluate(proposed: Floats) -> float:
            value, point = measured_cost(proposed)
            if np.abs(point - proposed).max() > _SAME_POINT:
                raise _LeftStoredPath
            return value

        def restart(value: float, point: Floats) -> None:
            run_cobyla(lambda other: value if (other == point).all() else evaluate(other), point)

        def run_cobyla(function: Callable[[Floats], float], point: Floats) -> None:
            limit = max(requests, len(start) + 2)
            minimize(function, point, method="COBYLA", options={"maxiter": limit})

        with suppress(_OutOfRequests):
            try:
                run_cobyla(evaluate, start)
                if training.replay.has_stored_steps:
                    raise _LeftStoredPath
            except _LeftStoredPath:
                # SciPy does not expose COBYLA's state, so it restarts from the best stored point.
                while training.replay.has_stored_steps:
                    measured_cost(start)
                restart(*min(evaluated, key=itemgetter(0)))
        return best_points(training, 1)
