"""Tuned PCE through a primitive: each job measures a linear model, and many cheap steps follow."""

import numpy as np

from ..._arrays import Floats
from ...encodings.pce import PCEEncoding
from ...model.binary_model import BinaryModel
from ...model.penalties import without_baked_count
from ..training import Plan, Training
from .descent import WARM_PROGRESS
from .linear_model import LinearModel
from .relaxation import follow_signs, new_relaxation
from .search import PCESearch

_REQUESTS = 30
_WIDENING_SHARE = 0.2


class MeasuredSearch(PCESearch):
    """One cooling. The last requests move the best signs that it met away from zero."""

    def __init__(
        self,
        model: BinaryModel,
        encoding: PCEEncoding,
        rng: np.random.Generator,
        penalty: float | None,
        *,
        steps: int | None,
    ) -> None:
        super().__init__(model, encoding, rng, penalty)
        rows = LinearModel.rows(encoding)
        self.plan = Plan(steps or _REQUESTS, rows, rows, 2, self._sure_shots)

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        model = without_baked_count(self._model)
        self._compile(model)
        loss = new_relaxation(model, self._penalty)
        cooling = max(1, requests - round(_WIDENING_SHARE * requests))
        progress = np.linspace(WARM_PROGRESS * is_warm, 1, cooling + 1)
        training.steps, point = requests, start
        for request in range(requests):
            local = LinearModel.measured(self._encoding, training.measure, point)
            training.report(point[None], local.values[None])
            if request < cooling:
                point = local.descend(loss, (progress[request], progress[request + 1]))
            else:
                follow_signs(loss, local.values)
                point = local.widen(loss.ledger.best_bits)
        return np.array([point, training.leaders[0].point])

    def _compile(self, model: BinaryModel) -> None:
        """Run the compiled code once, before a session is waiting."""
        idle = LinearModel(np.zeros(1), np.zeros(model.size), np.zeros((1, model.size)))
        loss = new_relaxation(model, None)
        idle.descend(loss, (0.0, 0.0))
        idle.widen(loss.ledger.best_bits)
