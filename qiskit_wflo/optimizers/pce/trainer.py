"""What the three trainers of PCE share: their starting points, reported loss and readout shots."""

import numpy as np
from typing_extensions import override

from ..._arrays import Floats, Ints
from ...execution.embedded import embedded_measure
from ..variational.training import Trainer
from .descent import maximize_margins, new_iterate
from .linear_model import maximize_margins_on_model, measure_linear_models

# A user's own ansatz is fitted to a warm start on this many successive linear models, each within
# this trust radius in radians.
_CUSTOM_ANSATZ_FITS = 12
_FIT_RADIUS = 0.7
# The factor inside tanh, over √N, in the loss that a step shows. The presets have from 2 to 9.
_USUAL_SHARPNESS = 5


class PCETrainer(Trainer):
    """The base of the trainers for Pauli correlation encoding."""

    @override
    def starting_point(self, warm_start_bits: Ints | None) -> Floats:
        """Return a random point, fitted to any warm start by simulation, which costs no job."""
        point: Floats = self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)
        if warm_start_bits is None:
            return point
        if self._encoding.layers is not None:
            return maximize_margins(self._encoding, point, warm_start_bits, effort=3)
        simulate = embedded_measure(self._encoding, None, self._rng)
        for _ in range(_CUSTOM_ANSATZ_FITS):
            (linear_model,) = measure_linear_models(self._encoding, simulate, point[None])
            iterate = new_iterate(point, self._encoding.size)
            maximize_margins_on_model(linear_model, iterate, warm_start_bits, _FIT_RADIUS)
            point = iterate.point
        return point

    def _chain_start(self, start: Floats) -> Floats:
        """Return one chain's start, which draws its own bits if the warm start has fractions."""
        if self._probabilities is None:
            return start
        drawn = self._rng.random(len(self._probabilities)) < self._probabilities
        return self.starting_point(drawn.astype(np.int8))

    @override
    def loss_at(self, values: Floats) -> float:
        sharpness = _USUAL_SHARPNESS * np.sqrt(len(values))
        return self._tuned_loss((1 + np.tanh(sharpness * values)) / 2)

    @property
    def _readout_shots(self) -> int:
        """The shots that put values of about 1/√N several standard errors from zero."""
        return 200 * self._encoding.size
