"""Tuned PCE through a primitive: each job measures a linear model, and many cheap steps follow."""

import numpy as np

from ..._arrays import Floats
from ...execution.jobs import circuits_in_a_job
from ..relaxation.records import new_records
from ..variational.training import Plan, Training
from .descent import WARM_PROGRESS, new_walker
from .linear_model import LinearModel, descend_on, measured_models, model_rows, widen_on
from .recipes import measured_constants
from .search import PCESearch
from .slopes import Cooling, new_cooling

_REQUESTS, _REQUESTS_PER_BIT = 30, 2
# Values shrink as 1/√N, so the last job's shots grow with N. Rows that bind few bits need more.
_SHOTS_PER_BIT = dict.fromkeys(("tight", "packing", "flow"), 8)
_USUAL_SHOTS_PER_BIT, _FEWEST_SHOTS, _SHOTS_GROWTH = 4, 48, 6
# A small problem has room in a job for several descents.
_ROWS, _MOST_CHAINS = 260, 6


class MeasuredSearch(PCESearch):
    """One cooling. Only each chain's point and multipliers pass from one job to the next."""

    def _set_up(self) -> Plan:
        model, encoding = self._model, self._encoding
        rows = model_rows(encoding)
        self._constants, self._radii, self._widening = measured_constants(self._loss.family)
        shots = model.size * _SHOTS_PER_BIT.get(self._loss.family, _USUAL_SHOTS_PER_BIT)
        shots = max(shots, _FEWEST_SHOTS)
        requests = self._options.steps or min(_REQUESTS, _REQUESTS_PER_BIT * model.size)
        room = circuits_in_a_job(self._options.shots or shots) // len(encoding.supports)
        self._chain_count = int(np.clip(min(_ROWS, room) // rows, 1, _MOST_CHAINS))
        rows *= self._chain_count
        return Plan(requests, rows, rows, 2, self._sure_shots, (shots // _SHOTS_GROWTH, shots))

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        self._compile()
        points = np.array(
            [
                self._chain_start(start) if is_warm else self.starting_point(None)
                for _ in range(self._chain_count)
            ]
        )
        coolings = [new_cooling(self._loss, self._constants, self._options.penalty) for _ in points]
        progress = np.linspace(WARM_PROGRESS * is_warm, 1, requests + 1).tolist()
        training.steps = requests
        for request, radius in enumerate(np.geomspace(*self._radii, requests).tolist()):
            points = training.replay.step_parameters(points)
            models = measured_models(self._encoding, training.measure, points)
            values = np.array([local.values for local in models])
            training.report(points, values)
            widens = request + 1 > (1 - self._widening) * requests
            stage = progress[request], progress[request + 1]
            points = np.array(
                [
                    self._next_point(local, cooling, stage, radius, widens)
                    for local, cooling in zip(models, coolings, strict=True)
                ]
            )
        signs = (values > 0).astype(np.int8)
        leading = min(range(len(points)), key=lambda chain: self._model.rank(signs[chain]))
        return np.array([points[leading], training.leaders[0].point])

    def _next_point(
        self,
        local: LinearModel,
        cooling: Cooling,
        progress: tuple[float, float],
        radius: float,
        widens: bool,
    ) -> Floats:
        cooling = cooling._replace(records=new_records(self._loss, 1))
        walker = new_walker(local.center, self._model.size)
        descend_on(local, self._loss, cooling, walker, progress, radius)
        if widens:
            walker = new_walker(walker.best_point, self._model.size)
            widen_on(local, walker, cooling.records.signs[0], radius)
        return walker.point

    def _compile(self) -> None:
        """Run the compiled code once, before a session is waiting."""
        size = self._model.size
        idle = LinearModel(np.zeros(1), np.zeros(size), np.zeros((1, size)))
        self._next_point(
            idle, new_cooling(self._loss, self._constants, None), (0.0, 0.0), 1.0, True
        )
