"""One step of tuned SQOE: a two-sided gradient on measured values, for a batch of chains.

``place_probes`` chooses the angles to measure, and ``take_step`` uses their expectation values.
Between the two calls, the values come from a job on a primitive or from the embedded simulation.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ..relaxation.best_signs import BestSigns, new_best_signs, update_best_signs
from ..relaxation.gradient import RelaxedState, new_relaxed_state, update_gradient
from ..relaxation.loss import Loss
from . import schedules

_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_THREE = np.float32(3)
_TWO_PI = np.float32(2 * np.pi)
# This is added to each derivative, so that a decaying momentum never becomes subnormal, which is
# very slow.
_TINY = np.float32(1e-20)
# Each step reads its random numbers at a new offset in one table, which has this many spare
# entries.
SPARE_RANDOM_NUMBERS = 4096


class ChainBatch(NamedTuple):
    """A batch of descents that share one pairing of the variables into angles.

    Attributes:
        pairs: The two variables of each angle, with shape (angles, 2). A lone variable is given
            twice.
        angles: The angles θ, from 0 to 2π, with shape (angles, chains).
        momenta: A moving average of each angle's derivative, with shape (angles, chains).
        hyperparameters: Their current values, with shape (hyperparameters, chains). The constants
            in ``schedules.py`` name the rows.
        step_factors: What each of ``hyperparameters`` is multiplied by after a step.
        random_numbers: A table of uniform numbers from 0 to 1, from which the shifts are drawn.
        shifts: The shift h of each angle in this step, with shape (angles, chains).
        probes: The angles to measure, θ, θ + h and θ − h, with shape (3, angles, chains).
        values: The expectation values of both variables at each probe, with shape (2, 3, angles,
            chains).
        loss_differences: A work array for the loss at θ + h minus the loss at θ − h, with shape
            (angles, chains).
        relaxed: The relaxed bits and the multipliers.
        best: The best signs of each chain.
    """

    pairs: Ints
    angles: Floats
    momenta: Floats
    hyperparameters: Floats
    step_factors: Floats
    random_numbers: Floats
    shifts: Floats
    probes: Floats
    values: Floats
    loss_differences: Floats
    relaxed: RelaxedState
    best: BestSigns


def new_chain_batch(
    loss: Loss,
    pairs: Ints,
    angles: Floats,
    schedule: tuple[Floats, Floats],
    rng: np.random.Generator,
) -> ChainBatch:
    """Return chains without momentum at ``angles``, which follow a result of ``schedule``."""
    hyperparameters, step_factors = (np.array(array, np.float32, order="C") for array in schedule)
    # These are views, so the relaxed state follows the schedule.
    relaxed = new_relaxed_state(loss, angles.shape[1])._replace(
        objective_weight=hyperparameters[schedules.OBJECTIVE_WEIGHT],
        penalty_weight=hyperparameters[schedules.PENALTY_WEIGHT],
        multiplier_rate=hyperparameters[schedules.MULTIPLIER_RATE],
        conflict_increment=hyperparameters[schedules.CONFLICT_INCREMENT],
    )
    return ChainBatch(
        pairs=np.ascontiguousarray(pairs, np.uint32),
        angles=np.ascontiguousarray(angles % (2 * np.pi), np.float32),
        momenta=np.zeros(angles.shape, np.float32),
        hyperparameters=hyperparameters,
        step_factors=step_factors,
        random_numbers=rng.random(angles.size + SPARE_RANDOM_NUMBERS, np.float32),
        shifts=np.zeros(angles.shape, np.float32),
        probes=np.zeros((3, *angles.shape), np.float32),
        values=np.zeros((2, 3, *angles.shape), np.float32),
        loss_differences=np.zeros(angles.shape, np.float32),
        relaxed=relaxed,
        best=new_best_signs(loss, angles.shape[1]),
    )


@compiled
def place_probes(chains: ChainBatch, offset: int) -> None:
    """Write the angles to measure, θ, θ + h and θ − h, for each angle θ of each descent.

    Each shift h is new, and comes from ``chains.random_numbers``, starting at ``offset``.
    """
    angles = chains.angles
    shifts = chains.shifts
    probes = chains.probes
    min_shift = chains.hyperparameters[schedules.MIN_SHIFT]
    shift_range = chains.hyperparameters[schedules.SHIFT_RANGE]
    count = angles.shape[1]
    for angle in range(len(angles)):
        random_numbers = chains.random_numbers[offset + angle * count :]
        for chain in range(count):
            shifts[angle, chain] = min_shift[chain] + shift_range[chain] * random_numbers[chain]
    for probe, side in enumerate((_ZERO, _ONE, -_ONE)):
        for angle in range(len(angles)):
            for chain in range(count):
                shifted = angles[angle, chain] + side * shifts[angle, chain]
                probes[probe, angle, chain] = _wrap_angle(shifted)


@compiled
def take_step(loss: Loss, chains: ChainBatch, records_best: bool) -> None:
    """Move every angle against the difference of the loss between θ + h and θ − h.

    With ``records_best``, the signs at θ are also compared with each chain's best.
    """
    _relax_bits(chains, 1, schedules.X_SHARPNESS)
    # Z comes last, so that it decides for a lone variable.
    _relax_bits(chains, 0, schedules.Z_SHARPNESS)
    update_gradient(loss, chains.relaxed)
    if records_best:
        update_best_signs(loss, chains.relaxed, chains.best)
    _add_loss_differences(chains, 0, schedules.Z_SHARPNESS)
    _add_loss_differences(chains, 1, schedules.X_SHARPNESS)
    angles = chains.angles
    momenta = chains.momenta
    loss_differences = chains.loss_differences
    hyperparameters = chains.hyperparameters
    learning_rate = hyperparameters[schedules.LEARNING_RATE]
    momentum_rate = hyperparameters[schedules.MOMENTUM_RATE]
    max_step = hyperparameters[schedules.MAX_STEP]
    for angle in range(len(angles)):
        for chain in range(len(learning_rate)):
            derivative = (
                _HALF * loss_differences[angle, chain] / chains.shifts[angle, chain] + _TINY
            )
            momenta[angle, chain] += momentum_rate[chain] * (derivative - momenta[angle, chain])
        for chain in range(len(learning_rate)):
            step = min(
                max(learning_rate[chain] * momenta[angle, chain], -max_step[chain]), max_step[chain]
            )
            angles[angle, chain] = _wrap_angle(angles[angle, chain] - step)
        for chain in range(len(learning_rate)):
            loss_differences[angle, chain] = 0
    for row in range(len(hyperparameters)):
        for chain in range(len(learning_rate)):
            hyperparameters[row, chain] *= chains.step_factors[row, chain]


@inner
def _relax_bits(chains: ChainBatch, member: int, sharpness_row: int) -> None:
    """Write the relaxed bit and the sign of each pair's first (0) or second (1) member."""
    values = chains.values[member, 0]
    sharpness = chains.hyperparameters[sharpness_row]
    bits = chains.relaxed.bits
    signs = chains.relaxed.signs
    for angle in range(len(values)):
        bit = chains.pairs[angle, member]
        for chain in range(len(sharpness)):
            bits[bit, chain] = _sigmoid(sharpness[chain] * values[angle, chain])
        for chain in range(len(sharpness)):
            signs[bit, chain] = _ONE if values[angle, chain] > 0 else _ZERO


@inner
def _add_loss_differences(chains: ChainBatch, member: int, sharpness_row: int) -> None:
    """Add the loss difference of each pair's first (0) or second (1) member.

    A relaxed bit a with the gradient g adds g·a − T·a·(1 − a) to the loss, at temperature T.
    """
    above = chains.values[member, 1]
    below = chains.values[member, 2]
    sharpness = chains.hyperparameters[sharpness_row]
    temperature = chains.hyperparameters[schedules.TEMPERATURE]
    bit_gradient = chains.relaxed.gradient
    loss_differences = chains.loss_differences
    for angle in range(len(above)):
        bit = chains.pairs[angle, member]
        if member and bit == chains.pairs[angle, 0]:
            continue
        for chain in range(len(sharpness)):
            up = _sigmoid(sharpness[chain] * above[angle, chain])
            down = _sigmoid(sharpness[chain] * below[angle, chain])
            loss_slope = bit_gradient[bit, chain] - temperature[chain] * (_ONE - up - down)
            loss_differences[angle, chain] += (up - down) * loss_slope


@inner
def _sigmoid(value: np.float32) -> np.float32:
    """Approximate (1 + tanh(value)) / 2 by a rational function, which vectorises."""
    value = min(max(value, -_THREE), _THREE)
    square = value * value
    return _HALF + value * (np.float32(27) + square) / (np.float32(54) + np.float32(18) * square)


@inner
def _wrap_angle(angle: np.float32) -> np.float32:
    return angle - _TWO_PI * np.floor(angle / _TWO_PI)
