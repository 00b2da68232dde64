"""Gradient descent with momentum on the embedded statevector simulation of PCE."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...encodings.pce import PCEEncoding
from ...execution.statevector import (
    AnsatzSimulator,
    adjoint_gradient,
    expectation_values,
    new_simulator,
)
from ..deadline import SECONDS_BETWEEN_CHECKS, Deadline
from ..relaxation.loss import Loss
from .loss_gradient import DescentState, loss_gradient, margin_gradient

# Maximising the margins moves the expectation values away from zero, so that noise cannot flip
# their signs. These are its first step length in radians, its momentum rate and its steps.
MARGIN_STEP_LENGTH = 0.25
MARGIN_MOMENTUM_RATE = 0.1
MARGIN_STEPS = 150
# How far along the cooling schedule a descent from a known solution begins, from 0 to 1.
WARM_PROGRESS = 0.5


class Iterate(NamedTuple):
    """The current point of a descent, with its momentum.

    Steps are normalised by the recent size of the gradient, so the scale of the loss does not
    matter.

    Attributes:
        point: The circuit parameters, in radians.
        gradient: The gradient of the loss by the parameters.
        momentum: A moving average of that gradient.
        mean_square: Two numbers whose ratio is a moving average of the gradient's squared norm: the
            decaying sum of the squares, and the decaying sum of their weights.
        best_point: The best parameters so far.
        values: The expectation value of each variable at ``point``.
        value_gradient: The gradient of the loss by the expectation values.
    """

    point: Floats
    gradient: Floats
    momentum: Floats
    mean_square: Floats
    best_point: Floats
    values: Floats
    value_gradient: Floats


def new_iterate(point: Floats, size: int) -> Iterate:
    """Return an iterate without momentum at a copy of ``point``, for ``size`` variables."""
    return Iterate(
        point=point.copy(),
        gradient=np.zeros(len(point)),
        momentum=np.zeros(len(point)),
        mean_square=np.zeros(2),
        best_point=point.copy(),
        values=np.zeros(size),
        value_gradient=np.zeros(size),
    )


@inner
def take_step(iterate: Iterate, step_length: float, momentum_rate: float) -> None:
    """Move against ``iterate.gradient``, by a Euclidean distance of about ``step_length``."""
    squared_norm = 0.0
    for component in iterate.gradient:
        squared_norm += component * component
    iterate.mean_square[0] = 0.99 * iterate.mean_square[0] + squared_norm
    iterate.mean_square[1] = 0.99 * iterate.mean_square[1] + 1
    learning_rate = step_length / (sqrt(iterate.mean_square[0] / iterate.mean_square[1]) + 1e-30)
    for index in range(len(iterate.point)):
        iterate.momentum[index] += momentum_rate * (
            iterate.gradient[index] - iterate.momentum[index]
        )
        iterate.point[index] -= learning_rate * iterate.momentum[index]


def descend(
    simulator: AnsatzSimulator,
    loss: Loss,
    descent: DescentState,
    iterate: Iterate,
    iterations: int,
    first_progress: float,
    noise: float,
    rng: np.random.Generator,
    deadline: Deadline,
) -> None:
    """Run one descent, and leave the point of its best signs in ``iterate.best_point``.

    Args:
        simulator: The simulator of the ansatz.
        loss: The loss to descend.
        descent: The hyperparameters, multipliers and best signs, which are updated in place.
        iterate: The starting point, which is updated in place.
        iterations: The number of steps.
        first_progress: How far along the cooling schedule to begin, from 0 to 1.
        noise: The standard deviation of the shot noise on an expectation value of 0.
        rng: The source of that noise.
        deadline: When to stop early.
    """
    progress = first_progress + (1 - first_progress) * np.arange(iterations) / iterations
    chunk = max(
        1, int(SECONDS_BETWEEN_CHECKS * 1e9 / iteration_work(simulator.qubits, simulator.layers))
    )
    for first in range(0, iterations, chunk):
        _descend(simulator, loss, descent, iterate, progress[first : first + chunk], noise, rng)
        if deadline.has_passed:
            return


def iteration_work(qubits: int, layers: int) -> float:
    """Estimate the nanoseconds that the simulator takes for one set of values and a gradient."""
    return (layers + 2) * qubits * (3.5 * 2**qubits + 100)


@compiled
def _descend(
    simulator: AnsatzSimulator,
    loss: Loss,
    descent: DescentState,
    iterate: Iterate,
    progresses: Floats,
    noise: float,
    rng: np.random.Generator,
) -> None:
    values = iterate.values
    for progress in progresses:
        expectation_values(simulator, iterate.point, values)
        if noise:
            for bit in range(len(values)):
                values[bit] += noise * sqrt(abs(1 - values[bit] ** 2)) * rng.standard_normal()
        if loss_gradient(loss, descent, values, progress, iterate.value_gradient):
            store_best_point(iterate)
        adjoint_gradient(simulator, iterate.point, iterate.value_gradient, iterate.gradient)
        take_step(
            iterate, descent.hyperparameters.step_length, descent.hyperparameters.momentum_rate
        )


def maximize_margins(
    encoding: PCEEncoding, point: Floats, bits: Ints, *, effort: int = 1
) -> Floats:
    """Find a point near ``point`` whose signs give ``bits``, with the most margin against noise.

    ``effort`` multiplies the number of steps.
    """
    iterate = new_iterate(point, encoding.size)
    _maximize_margins(new_simulator(encoding), iterate, bits, effort * MARGIN_STEPS)
    return iterate.best_point


@compiled
def _maximize_margins(
    simulator: AnsatzSimulator, iterate: Iterate, bits: Ints, iterations: int
) -> None:
    best_margin = -np.inf
    for iteration in range(iterations):
        expectation_values(simulator, iterate.point, iterate.values)
        margin = margin_gradient(iterate.values, bits, iterate.value_gradient)
        if margin > best_margin:
            best_margin = margin
            store_best_point(iterate)
        adjoint_gradient(simulator, iterate.point, iterate.value_gradient, iterate.gradient)
        take_step(iterate, MARGIN_STEP_LENGTH * (1 - iteration / iterations), MARGIN_MOMENTUM_RATE)


@inner
def store_best_point(iterate: Iterate) -> None:
    """Store the iterate's current point as its best."""
    for index in range(len(iterate.point)):
        iterate.best_point[index] = iterate.point[index]
