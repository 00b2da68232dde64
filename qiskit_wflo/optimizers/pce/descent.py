"""Gradient descent on the embedded statevector."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled
from ...encodings.pce import PCEEncoding
from ...execution.statevector import Simulator, expectation_values, new_simulator, pull_back
from .relaxation import Relaxation, follow_signs, loss_slopes, margin_slopes

STRIDE = 0.25
# How far along the cooling a descent from a known answer begins.
WARM_PROGRESS = 0.5
_WIDENING_STEPS = 150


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


@compiled
def take_step(walker: Walker, stride: float) -> None:
    """Move against ``walker.gradient``, by about ``stride`` radians in all."""
    square = 0.0
    for slope in walker.gradient:
        square += slope * slope
    walker.mean_square[0] = 0.99 * walker.mean_square[0] + square
    walker.mean_square[1] = 0.99 * walker.mean_square[1] + 1
    rate = stride / (sqrt(walker.mean_square[0] / walker.mean_square[1]) + 1e-30)
    for index in range(len(walker.point)):
        walker.momentum[index] = 0.9 * walker.momentum[index] + 0.1 * walker.gradient[index]
        walker.point[index] -= rate * walker.momentum[index]


@compiled
def descend(
    sim: Simulator,
    loss: Relaxation,
    walker: Walker,
    iterations: int,
    first_progress: float,
    noise: float,
    rng: np.random.Generator,
) -> bool:
    """Cool once. If the ledger's best answer improves, keep its point and return true."""
    values, improved = walker.values, False
    for iteration in range(iterations):
        expectation_values(sim, walker.point, values)
        if noise:
            for bit in range(len(values)):
                values[bit] += noise * sqrt(abs(1 - values[bit] ** 2)) * rng.standard_normal()
        if follow_signs(loss, values):
            _keep_point(walker)
            improved = True
        progress = first_progress + (1 - first_progress) * iteration / iterations
        loss_slopes(loss, values, progress, walker.slopes)
        pull_back(sim, walker.point, walker.slopes, walker.gradient)
        take_step(walker, STRIDE)
    return improved


def widened(encoding: PCEEncoding, point: Floats, bits: Ints, *, effort: int = 1) -> Floats:
    """A point near ``point`` whose signs spell ``bits``, with room to spare for noise."""
    walker = new_walker(point, encoding.size)
    _widen(new_simulator(encoding), walker, bits, effort * _WIDENING_STEPS)
    return walker.best_point


@compiled
def _widen(sim: Simulator, walker: Walker, bits: Ints, iterations: int) -> None:
    widest = -np.inf
    for iteration in range(iterations):
        expectation_values(sim, walker.point, walker.values)
        margin = margin_slopes(walker.values, bits, walker.slopes)
        if margin > widest:
            widest = margin
            _keep_point(walker)
        pull_back(sim, walker.point, walker.slopes, walker.gradient)
        take_step(walker, STRIDE * (1 - iteration / iterations))


@compiled
def _keep_point(walker: Walker) -> None:
    for index in range(len(walker.point)):
        walker.best_point[index] = walker.point[index]
