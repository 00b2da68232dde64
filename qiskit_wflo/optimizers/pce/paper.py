"""PCE as published: COBYLA on the penalised cost of tanh(10⟨P⟩), from a random start."""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from ..._arrays import Floats
from ...qubo.penalties import PAPER_SHARPNESS, PenalizedCost
from ..variational.training import Plan, Training, best_points
from .search import PCESearch

SHOTS = 3000
_EVALUATIONS = 1000


class _OutOfRequests(Exception):
    """COBYLA itself accepts no limit below the size of its first simplex."""


class PaperSearch(PCESearch):
    """One request for each evaluation of the cost."""

    def _set_up(self) -> Plan:
        self._sharpness = self._options.sharpness or PAPER_SHARPNESS
        return Plan(self._options.steps or _EVALUATIONS, 1, 1, 1, 1, (SHOTS, SHOTS))

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        cost = PenalizedCost(self._model, self._options.penalty)
        training.steps = requests

        def evaluate(point: Floats) -> float:
            if len(training.history) >= requests:
                raise _OutOfRequests
            values = training.measure(point[None])
            training.report(point[None], values)
            return cost((1 + np.tanh(self._sharpness * values[0])) / 2) / cost.weight

        with suppress(_OutOfRequests):
            limit = max(requests, len(start) + 2)
            minimize(evaluate, start, method="COBYLA", options={"maxiter": limit})
        return best_points(training, 1)
