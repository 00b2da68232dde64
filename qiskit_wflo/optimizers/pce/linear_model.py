"""Linear models of all the expectation values near a point, and descents on those models."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...encodings.encoding import Measure
from ...encodings.pce import PCEEncoding
from ..relaxation.loss import Loss
from .descent import MARGIN_MOMENTUM_RATE, MARGIN_STEP_LENGTH, Iterate, store_best_point, take_step
from .loss_gradient import DescentState, loss_gradient, margin_gradient

# The shift of a finite difference, in radians. It is used if the ansatz shares or scales its
# parameters, so that the parameter-shift rule does not hold.
_FINITE_SHIFT = 0.1
# The number of steps that are taken on one linear model.
_STEPS = 150


class LinearModel(NamedTuple):
    """A first-order approximation of the expectation values.

    Attributes:
        center: The circuit parameters at which the model was measured.
        values: The expectation value of each variable at ``center``.
        jacobian: The derivatives of those values, with shape (parameters, variables).
    """

    center: Floats
    values: Floats
    jacobian: Floats


def rows_per_model(encoding: PCEEncoding) -> int:
    """Return how many rows of parameters ``measure_linear_models`` measures for each centre."""
    # Every prediction inherits the centre's shot noise, so it is measured several times.
    return 2 * encoding.point_size + max(2, encoding.point_size // 5)


def measure_linear_models(
    encoding: PCEEncoding, measure: Measure, centers: Floats
) -> list[LinearModel]:
    """Measure a model at each centre, in one request, by the parameter-shift rule."""
    uses_shift_rule = encoding.obeys_parameter_shift
    size = encoding.point_size
    shift = np.pi / 2 if uses_shift_rule else _FINITE_SHIFT
    shifts = shift * np.eye(size)
    offsets = np.vstack([shifts, -shifts, np.zeros((rows_per_model(encoding) - 2 * size, size))])
    values = measure((centers[:, None] + offsets).reshape(-1, size))
    models = []
    for center, center_values in zip(centers, np.split(values, len(centers)), strict=True):
        above, below, middle = np.split(center_values, [size, 2 * size])
        jacobian = np.ascontiguousarray((above - below) / (2 if uses_shift_rule else 2 * shift))
        models.append(LinearModel(center.copy(), middle.mean(axis=0), jacobian))
    return models


@compiled
def descend_on_model(
    model: LinearModel,
    loss: Loss,
    descent: DescentState,
    iterate: Iterate,
    progress: tuple[float, float],
    radius: float,
) -> None:
    """Descend the loss on a linear model, and store the point of the best signs.

    The cooling schedule advances from ``progress[0]`` to ``progress[1]``, and the point stays
    within ``radius`` of the model's centre.
    """
    for step in range(_STEPS):
        _predict(model, iterate)
        step_progress = progress[0] + (progress[1] - progress[0]) * step / _STEPS
        if loss_gradient(loss, descent, iterate.values, step_progress, iterate.value_gradient):
            store_best_point(iterate)
        _step(
            model,
            iterate,
            descent.hyperparameters.step_length,
            descent.hyperparameters.momentum_rate,
            radius,
        )


@compiled
def maximize_margins_on_model(
    model: LinearModel, iterate: Iterate, bits: Ints, radius: float
) -> None:
    """Move within ``radius`` to where the values have the signs of ``bits``, far from zero."""
    for step in range(_STEPS):
        _predict(model, iterate)
        margin_gradient(iterate.values, bits, iterate.value_gradient)
        _step(
            model, iterate, MARGIN_STEP_LENGTH * (1 - step / _STEPS), MARGIN_MOMENTUM_RATE, radius
        )


@inner
def _predict(model: LinearModel, iterate: Iterate) -> None:
    """Write the model's expectation values at the iterate's point to ``iterate.values``."""
    values = iterate.values
    for bit in range(len(values)):
        values[bit] = model.values[bit]
    for index in range(len(model.center)):
        offset = iterate.point[index] - model.center[index]
        row = model.jacobian[index]
        for bit in range(len(values)):
            values[bit] += offset * row[bit]


@inner
def _step(
    model: LinearModel, iterate: Iterate, step_length: float, momentum_rate: float, radius: float
) -> None:
    """Take one step, and pull it back to within the trust ``radius`` of the centre."""
    point = iterate.point
    center = model.center
    for index in range(len(point)):
        derivative = 0.0
        row = model.jacobian[index]
        for bit in range(len(row)):
            derivative += row[bit] * iterate.value_gradient[bit]
        iterate.gradient[index] = derivative
    take_step(iterate, step_length, momentum_rate)
    squared_distance = 0.0
    for index in range(len(point)):
        squared_distance += (point[index] - center[index]) ** 2
    shrink = radius / max(radius, sqrt(squared_distance))
    for index in range(len(point)):
        point[index] = center[index] + shrink * (point[index] - center[index])
