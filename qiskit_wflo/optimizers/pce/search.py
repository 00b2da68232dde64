"""What PCE's three update rules share: where they start."""

import numpy as np

from ..._arrays import Floats, Ints
from ...execution.embedded import embedded_measure
from ..variational.training import Search
from .descent import new_walker, widened
from .linear_model import measured_models, widen_on

_FITS_OF_A_CUSTOM_ANSATZ, _FIT_RADIUS = 12, 0.7
# The factor inside tanh, over √N, in the loss that a step shows. The presets have from 2 to 9.
_USUAL_SHARPNESS = 5


class PCESearch(Search):
    """An update rule for the Pauli correlation encoding."""

    def starting_point(self, known_bits: Ints | None) -> Floats:
        """A random point, fitted to the known solution by simulation, which costs no job."""
        point: Floats = self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)
        if known_bits is None:
            return point
        if self._encoding.layers is not None:
            return widened(self._encoding, point, known_bits, effort=3)
        simulate = embedded_measure(self._encoding, None, self._rng)
        for _ in range(_FITS_OF_A_CUSTOM_ANSATZ):
            (local,) = measured_models(self._encoding, simulate, point[None])
            walker = new_walker(point, self._encoding.size)
            widen_on(local, walker, known_bits, _FIT_RADIUS)
            point = walker.point
        return point

    def _chain_start(self, start: Floats) -> Floats:
        """Where a chain begins after a warm start. Each draws its own bits from any fractions."""
        if self._chances is None:
            return start
        drawn = self._rng.random(len(self._chances)) < self._chances
        return self.starting_point(drawn.astype(np.int8))

    def loss_at(self, values: Floats) -> float:
        sharpness = _USUAL_SHARPNESS * np.sqrt(len(values))
        return self._tuned_loss((1 + np.tanh(sharpness * values)) / 2)

    @property
    def _sure_shots(self) -> int:
        """Values are about 1/√N from zero, and this leaves them several standard errors."""
        return 200 * self._encoding.size
