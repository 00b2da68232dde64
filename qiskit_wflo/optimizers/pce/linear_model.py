"""All expectation values near a point, from one batch of shifted circuits."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.encoding import Measure
from ...encodings.pce import PCEEncoding
from .descent import STRIDE, Walker, new_walker, take_step
from .relaxation import Relaxation, follow_signs, loss_slopes, margin_slopes

# For an ansatz whose parameters are shared or scaled, where the shift rule does not hold.
_FINITE_SHIFT = 0.1
_STEPS = 250
_TRUST_RADIUS = 1.2
# Every prediction inherits the centre's shot noise, so it is measured several times.
_CENTER_REPEATS = 8


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The values at ``center``, and their Jacobian by (parameter, variable)."""

    center: Floats
    values: Floats
    jacobian: Floats

    @staticmethod
    def rows(encoding: PCEEncoding) -> int:
        """How many rows ``measured`` asks for."""
        return 2 * encoding.point_size + _CENTER_REPEATS

    @classmethod
    def measured(cls, encoding: PCEEncoding, measure: Measure, center: Floats) -> "LinearModel":
        """Measure the model in one request, by the parameter-shift rule."""
        exact = encoding.obeys_parameter_shift
        shift = np.pi / 2 if exact else _FINITE_SHIFT
        shifts = shift * np.eye(len(center))
        values = measure(np.vstack([center + shifts, center - shifts, *[center] * _CENTER_REPEATS]))
        above, below, middle = np.split(values, [len(center), 2 * len(center)])
        return cls(
            center.copy(), middle.mean(axis=0), (above - below) / (2 if exact else 2 * shift)
        )

    def descend(self, loss: Relaxation, progress: tuple[float, float]) -> Floats:
        """Take many cheap steps on the loss while it cools, and return where they end."""
        walker = new_walker(self.center, len(self.values))
        for share in np.linspace(*progress, _STEPS):
            follow_signs(loss, self._predict(walker))
            loss_slopes(loss, walker.values, share, walker.slopes)
            self._step(walker, STRIDE, _TRUST_RADIUS)
        return walker.point

    def widen(self, bits: Ints) -> Floats:
        """A nearby point at which the signs of ``bits`` are further from zero."""
        walker = new_walker(self.center, len(self.values))
        for remaining in np.linspace(1, 0, _STEPS, endpoint=False):
            margin_slopes(self._predict(walker), bits, walker.slopes)
            self._step(walker, STRIDE * remaining, 0.6 * _TRUST_RADIUS)
        return walker.point

    def _predict(self, walker: Walker) -> Floats:
        walker.values[:] = self.values + (walker.point - self.center) @ self.jacobian
        return walker.values

    def _step(self, walker: Walker, stride: float, radius: float) -> None:
        walker.gradient[:] = self.jacobian @ walker.slopes
        take_step(walker, stride)
        offset = walker.point - self.center
        walker.point[:] = self.center + offset * (
            radius / max(radius, float(np.linalg.norm(offset)))
        )
