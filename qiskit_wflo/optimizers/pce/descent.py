"""Gradient descent on the embedded statevector."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...encodings.pce import PCEEncoding
from ...execution.statevector import Simulator, expectation_values, new_simulator, pull_back
from ..deadline import SECONDS_BETWEEN_CHECKS, Deadline
from ..relaxation.loss import Loss
from .slopes import Cooling, loss_slopes, margin_slopes

WIDENING_STRIDE, WIDENING_FRICTION = 0.25, 0.1
# How far along the cooling a descent from a known answer begins.
WARM_PROGRESS = 0.5
WIDENING_STEPS = 150


class Walker(NamedTuple):
    """A point with its momentum. Steps are normalised, so the loss's scale does not matter."""

    point: Floats
    gradient: Floats
    momentum: Floats
    mean_square: Floats  # Of the gradient's norm, and the weight of the terms in that mean.
    best_point: Floats
    values: Floats
    slopes: Floats


def new_walker(point: Floats, size: int) -> Walker:
    """A walker at rest."""
    return Walker(
        point=point.copy(),
        gradient=np.zeros(len(point)),
        momentum=np.zeros(len(point)),
        mean_square=np.zeros(2),
        best_point=point.copy(),
        values=np.zeros(size),
        slopes=np.zeros(size),
    )


@inner
def take_step(walker: Walker, stride: float, friction: float) -> None:
    """Move against ``walker.gradient``, by about ``stride`` radians in all."""
    square = 0.0
    for slope in walker.gradient:
        square += slope * slope
    walker.mean_square[0] = 0.99 * walker.mean_square[0] + square
    walker.mean_square[1] = 0.99 * walker.mean_square[1] + 1
    rate = stride / (sqrt(walker.mean_square[0] / walker.mean_square[1]) + 1e-30)
    for index in range(len(walker.point)):
        walker.momentum[index] += friction * (walker.gradient[index] - walker.momentum[index])
        walker.point[index] -= rate * walker.momentum[index]


def descend(
    sim: Simulator,
    loss: Loss,
    cooling: Cooling,
    walker: Walker,
    iterations: int,
    first_progress: float,
    noise: float,
    rng: np.random.Generator,
    deadline: Deadline,
) -> None:
    """Cool once, or until the time is up, and keep the point of the best signs."""
    progress = first_progress + (1 - first_progress) * np.arange(iterations) / iterations
    stride = max(1, int(SECONDS_BETWEEN_CHECKS * 1e9 / iteration_work(sim.qubits, sim.layers)))
    for first in range(0, iterations, stride):
        _descend(sim, loss, cooling, walker, progress[first : first + stride], noise, rng)
        if deadline.has_passed:
            return


def iteration_work(qubits: int, layers: int) -> float:
    """About the nanoseconds that the statevector takes for one value and gradient."""
    return (layers + 2) * qubits * (3.5 * 2**qubits + 100)


@compiled
def _descend(
    sim: Simulator,
    loss: Loss,
    cooling: Cooling,
    walker: Walker,
    progresses: Floats,
    noise: float,
    rng: np.random.Generator,
) -> None:
    values = walker.values
    for progress in progresses:
        expectation_values(sim, walker.point, values)
        if noise:
            for bit in range(len(values)):
                values[bit] += noise * sqrt(abs(1 - values[bit] ** 2)) * rng.standard_normal()
        if loss_slopes(loss, cooling, values, progress, walker.slopes):
            keep_point(walker)
        pull_back(sim, walker.point, walker.slopes, walker.gradient)
        take_step(walker, cooling.constants.stride, cooling.constants.friction)


def widened(encoding: PCEEncoding, point: Floats, bits: Ints, *, effort: int = 1) -> Floats:
    """A point near ``point`` whose signs spell ``bits``, with room to spare for noise."""
    walker = new_walker(point, encoding.size)
    _widen(new_simulator(encoding), walker, bits, effort * WIDENING_STEPS)
    return walker.best_point


@compiled
def _widen(sim: Simulator, walker: Walker, bits: Ints, iterations: int) -> None:
    widest = -np.inf
    for iteration in range(iterations):
        expectation_values(sim, walker.point, walker.values)
        margin = margin_slopes(walker.values, bits, walker.slopes)
        if margin > widest:
            widest = margin
            keep_point(walker)
        pull_back(sim, walker.point, walker.slopes, walker.gradient)
        take_step(walker, WIDENING_STRIDE * (1 - iteration / iterations), WIDENING_FRICTION)


@inner
def keep_point(walker: Walker) -> None:
    """Note the walker's point as its best."""
    for index in range(len(walker.point)):
        walker.best_point[index] = walker.point[index]
