"""Tuned PCE through a primitive: each job measures linear models, and many cheap steps follow."""

import numpy as np
from typing_extensions import override

from ..._arrays import Floats
from ...execution.jobs import max_circuits_per_job
from ..relaxation.best_signs import new_best_signs
from ..variational.training import RequestPlan, TrainingContext
from .descent import WARM_PROGRESS, new_iterate
from .linear_model import (
    LinearModel,
    descend_on_model,
    maximize_margins_on_model,
    measure_linear_models,
    rows_per_model,
)
from .loss_gradient import DescentState, new_descent_state
from .presets import measured_preset
from .trainer import PCETrainer

# The default number of requests, and its cap for each bit of a small problem.
_REQUESTS = 30
_REQUESTS_PER_BIT = 2
# Expectation values shrink as 1/√N, so the last request's shots grow with the number of bits N.
# Families whose constraints bind few bits need more.
_USUAL_SHOTS_PER_BIT = 4
_SHOTS_PER_BIT = dict.fromkeys(("tight", "packing", "flow"), 8)
_MIN_SHOTS = 48
# The ratio of the last request's shots to the first one's.
_SHOTS_GROWTH = 6
# A small problem runs as many chains as fit in this many rows of parameters, up to a limit.
_ROWS_PER_REQUEST = 260
_MAX_CHAINS = 6


class PCEPrimitiveTrainer(PCETrainer):
    """Trains PCE in one descent for each chain, with a new linear model from every request.

    Only each chain's point and multipliers pass from one request to the next.
    """

    @override
    def _plan_requests(self) -> RequestPlan:
        model = self._model
        encoding = self._encoding
        rows = rows_per_model(encoding)
        self._preset = measured_preset(self._loss.family)
        shots = model.size * _SHOTS_PER_BIT.get(self._loss.family, _USUAL_SHOTS_PER_BIT)
        shots = max(shots, _MIN_SHOTS)
        requests = self._options.steps or min(_REQUESTS, _REQUESTS_PER_BIT * model.size)
        max_rows = max_circuits_per_job(self._options.shots or shots) // len(encoding.supports)
        self._chain_count = int(np.clip(min(_ROWS_PER_REQUEST, max_rows) // rows, 1, _MAX_CHAINS))
        rows *= self._chain_count
        return RequestPlan(
            requests=requests,
            first_rows=rows,
            rows=rows,
            readout_count=2,
            readout_shots=self._readout_shots,
            shots=(shots // _SHOTS_GROWTH, shots),
        )

    @override
    def train(
        self, training: TrainingContext, start: Floats, *, is_warm: bool, requests: int
    ) -> Floats:
        self._compile()
        points = np.array(
            [
                self._chain_start(start) if is_warm else self.starting_point(None)
                for _ in range(self._chain_count)
            ]
        )
        descents = [
            new_descent_state(self._loss, self._preset.descent, self._options.penalty)
            for _ in points
        ]
        progress = np.linspace(WARM_PROGRESS * is_warm, 1, requests + 1).tolist()
        radii = np.geomspace(*self._preset.trust_radius, requests).tolist()
        training.steps = requests
        for request, radius in enumerate(radii):
            points = training.replay.step_parameters(points)
            models = measure_linear_models(self._encoding, training.measure, points)
            values = np.array([linear_model.values for linear_model in models])
            training.report(points, values)
            maximizes_margins = request + 1 > (1 - self._preset.margin_fraction) * requests
            stage = progress[request], progress[request + 1]
            points = np.array(
                [
                    self._next_point(linear_model, descent, stage, radius, maximizes_margins)
                    for linear_model, descent in zip(models, descents, strict=True)
                ]
            )
        signs = (values > 0).astype(np.int8)
        leading = min(range(len(points)), key=lambda chain: self._model.rank(signs[chain]))
        return np.array([points[leading], training.best_solutions[0].point])

    def _next_point(
        self,
        linear_model: LinearModel,
        descent: DescentState,
        progress: tuple[float, float],
        radius: float,
        maximizes_margins: bool,
    ) -> Floats:
        """Descend on one chain's linear model, and return the point that is measured next."""
        descent = descent._replace(best=new_best_signs(self._loss, 1))
        iterate = new_iterate(linear_model.center, self._model.size)
        descend_on_model(linear_model, self._loss, descent, iterate, progress, radius)
        if maximizes_margins:
            iterate = new_iterate(iterate.best_point, self._model.size)
            maximize_margins_on_model(linear_model, iterate, descent.best.signs[0], radius)
        return iterate.point

    def _compile(self) -> None:
        """Run the compiled code once, before a session is waiting."""
        size = self._model.size
        dummy_model = LinearModel(np.zeros(1), np.zeros(size), np.zeros((1, size)))
        self._next_point(
            dummy_model,
            new_descent_state(self._loss, self._preset.descent, None),
            (0.0, 0.0),
            1.0,
            True,
        )
