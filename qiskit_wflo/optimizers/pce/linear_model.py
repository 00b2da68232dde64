"""All expectation values near a point, from one batch of shifted circuits."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...encodings.encoding import Measure
from ...encodings.pce import PCEEncoding
from ..relaxation.loss import Loss
from .descent import WIDENING_FRICTION, WIDENING_STRIDE, Walker, keep_point, take_step
from .slopes import Cooling, loss_slopes, margin_slopes

# For an ansatz whose parameters are shared or scaled, where the shift rule does not hold.
_FINITE_SHIFT = 0.1
_STEPS = 150


class LinearModel(NamedTuple):
    """The values at ``center``, and their Jacobian by (parameter, variable)."""

    center: Floats
    values: Floats
    jacobian: Floats


def model_rows(encoding: PCEEncoding) -> int:
    """How many rows ``measured_models`` asks for at each centre."""
    # Every prediction inherits the centre's shot noise, so it is measured several times.
    return 2 * encoding.point_size + max(2, encoding.point_size // 5)


def measured_models(encoding: PCEEncoding, measure: Measure, centers: Floats) -> list[LinearModel]:
    """Measure a model at each centre, in one request, by the parameter-shift rule."""
    exact, size = encoding.obeys_parameter_shift, encoding.point_size
    shift = np.pi / 2 if exact else _FINITE_SHIFT
    shifts = shift * np.eye(size)
    offsets = np.vstack([shifts, -shifts, np.zeros((model_rows(encoding) - 2 * size, size))])
    values = measure((centers[:, None] + offsets).reshape(-1, size))
    models = []
    for center, own in zip(centers, np.split(values, len(centers)), strict=True):
        above, below, middle = np.split(own, [size, 2 * size])
        jacobian = np.ascontiguousarray((above - below) / (2 if exact else 2 * shift))
        models.append(LinearModel(center.copy(), middle.mean(axis=0), jacobian))
    return models


@compiled
def descend_on(
    local: LinearModel,
    loss: Loss,
    cooling: Cooling,
    walker: Walker,
    progress: tuple[float, float],
    radius: float,
) -> None:
    """Take many cheap steps on the loss while it cools, and keep the point of the best signs."""
    for step in range(_STEPS):
        _predict(local, walker)
        share = progress[0] + (progress[1] - progress[0]) * step / _STEPS
        if loss_slopes(loss, cooling, walker.values, share, walker.slopes):
            keep_point(walker)
        _step(local, walker, cooling.constants.stride, cooling.constants.friction, radius)


@compiled
def widen_on(local: LinearModel, walker: Walker, bits: Ints, radius: float) -> None:
    """Move to where the signs of ``bits`` are further from zero."""
    for step in range(_STEPS):
        _predict(local, walker)
        margin_slopes(walker.values, bits, walker.slopes)
        _step(local, walker, WIDENING_STRIDE * (1 - step / _STEPS), WIDENING_FRICTION, radius)


@inner
def _predict(local: LinearModel, walker: Walker) -> None:
    values = walker.values
    for bit in range(len(values)):
        values[bit] = local.values[bit]
    for index in range(len(local.center)):
        offset, row = walker.point[index] - local.center[index], local.jacobian[index]
        for bit in range(len(values)):
            values[bit] += offset * row[bit]


@inner
def _step(
    local: LinearModel, walker: Walker, stride: float, friction: float, radius: float
) -> None:
    """One step, which ends within ``radius`` of the centre, where the model can be trusted."""
    point, center = walker.point, local.center
    for index in range(len(point)):
        slope, row = 0.0, local.jacobian[index]
        for bit in range(len(row)):
            slope += row[bit] * walker.slopes[bit]
        walker.gradient[index] = slope
    take_step(walker, stride, friction)
    square = 0.0
    for index in range(len(point)):
        square += (point[index] - center[index]) ** 2
    shrink = radius / max(radius, sqrt(square))
    for index in range(len(point)):
        point[index] = center[index] + shrink * (point[index] - center[index])
