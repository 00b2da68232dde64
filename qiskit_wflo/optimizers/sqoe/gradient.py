"""One step of tuned SQOE: a two-sided gradient on measured values, for several chains at once.

``place_probes`` says which angles to measure, and ``take_step`` uses their values. Between the
two comes a job on a primitive, or the embedded simulation.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ..relaxation.fields import Relaxed, new_relaxed, update_fields
from ..relaxation.loss import Loss
from ..relaxation.records import Records, keep_records, new_records
from . import schedules as at

_ZERO, _HALF, _ONE, _THREE = (np.float32(value) for value in (0, 0.5, 1, 3))
_TURN = np.float32(2 * np.pi)
# Keeps a momentum that dies away from becoming subnormal, which is very slow.
_TINY = np.float32(1e-20)
# Each step reads its random numbers from a new place in a table that is this much too long.
SPARE_DRAWS = 4096


class Chains(NamedTuple):
    """Chains that pair the variables alike. Arrays have the chain as their last axis."""

    pairs: Ints  # For each angle its two variables. One that is alone is given twice.
    angles: Floats
    momenta: Floats
    settings: Floats  # By (row of a schedule, chain).
    factors: Floats  # What each setting is multiplied by after a step.
    draws: Floats  # Uniform from 0 to 1.
    shifts: Floats  # The h of each angle.
    probes: Floats  # θ, θ + h and θ − h.
    values: Floats  # Measured at the probes, by (variable of the pair, probe, angle, chain).
    slopes: Floats
    relaxed: Relaxed
    records: Records


def new_chains(
    loss: Loss,
    pairs: Ints,
    angles: Floats,
    schedule: tuple[Floats, Floats],
    rng: np.random.Generator,
) -> Chains:
    """Chains at rest at ``angles``, with the settings and factors of ``schedule``."""
    settings, factors = (np.array(each, np.float32, order="C") for each in schedule)
    relaxed = new_relaxed(loss, angles.shape[1])._replace(
        gain=settings[at.GAIN],
        stiffness=settings[at.STIFFNESS],
        multiplier_rate=settings[at.MULTIPLIER_RATE],
        conflict_rise=settings[at.CONFLICT_RISE],
    )
    return Chains(
        pairs=np.ascontiguousarray(pairs, np.uint32),
        angles=np.ascontiguousarray(angles % (2 * np.pi), np.float32),
        momenta=np.zeros(angles.shape, np.float32),
        settings=settings,
        factors=factors,
        draws=rng.random(angles.size + SPARE_DRAWS, np.float32),
        shifts=np.zeros(angles.shape, np.float32),
        probes=np.zeros((3, *angles.shape), np.float32),
        values=np.zeros((2, 3, *angles.shape), np.float32),
        slopes=np.zeros(angles.shape, np.float32),
        relaxed=relaxed,
        records=new_records(loss, angles.shape[1]),
    )


@compiled
def place_probes(chains: Chains, offset: int) -> None:
    """Draw a new h for each angle, from ``offset`` on in the table."""
    angles, shifts, probes = chains.angles, chains.shifts, chains.probes
    least, spread = chains.settings[at.LEAST_SHIFT], chains.settings[at.SHIFT_SPREAD]
    count = angles.shape[1]
    for angle in range(len(angles)):
        draws = chains.draws[offset + angle * count :]
        for chain in range(count):
            shifts[angle, chain] = least[chain] + spread[chain] * draws[chain]
    for probe, side in enumerate((_ZERO, _ONE, -_ONE)):
        for angle in range(len(angles)):
            for chain in range(count):
                shifted = angles[angle, chain] + side * shifts[angle, chain]
                probes[probe, angle, chain] = _wrapped(shifted)


@compiled
def take_step(loss: Loss, chains: Chains, keeps_records: bool) -> None:
    """Move every angle against the difference of its loss between θ + h and θ − h."""
    _relax(chains, 1, at.X_SHARPNESS)
    _relax(chains, 0, at.Z_SHARPNESS)  # Last, so that it decides for a variable that is alone.
    update_fields(loss, chains.relaxed)
    if keeps_records:
        keep_records(loss, chains.relaxed, chains.records)
    _add_slopes(chains, 0, at.Z_SHARPNESS)
    _add_slopes(chains, 1, at.X_SHARPNESS)
    angles = chains.angles
    momenta = chains.momenta
    slopes = chains.slopes
    settings = chains.settings
    rate, friction, clip = settings[at.RATE], settings[at.FRICTION], settings[at.CLIP]
    for angle in range(len(angles)):
        for chain in range(len(rate)):
            slope = _HALF * slopes[angle, chain] / chains.shifts[angle, chain] + _TINY
            momenta[angle, chain] += friction[chain] * (slope - momenta[angle, chain])
        for chain in range(len(rate)):
            step = min(max(rate[chain] * momenta[angle, chain], -clip[chain]), clip[chain])
            angles[angle, chain] = _wrapped(angles[angle, chain] - step)
        for chain in range(len(rate)):
            slopes[angle, chain] = 0
    for row in range(len(settings)):
        for chain in range(len(rate)):
            settings[row, chain] *= chains.factors[row, chain]


@inner
def _relax(chains: Chains, end: int, sharpness_row: int) -> None:
    values, sharpness = chains.values[end, 0], chains.settings[sharpness_row]
    bits, signs = chains.relaxed.bits, chains.relaxed.signs
    for angle in range(len(values)):
        bit = chains.pairs[angle, end]
        for chain in range(len(sharpness)):
            bits[bit, chain] = _relaxed(sharpness[chain] * values[angle, chain])
        for chain in range(len(sharpness)):
            signs[bit, chain] = _ONE if values[angle, chain] > 0 else _ZERO


@inner
def _add_slopes(chains: Chains, end: int, sharpness_row: int) -> None:
    """A relaxed bit a with the field f loses f·a − T·a·(1 − a)."""
    above, below = chains.values[end, 1], chains.values[end, 2]
    sharpness, temperature = chains.settings[sharpness_row], chains.settings[at.TEMPERATURE]
    fields, slopes = chains.relaxed.fields, chains.slopes
    for angle in range(len(above)):
        bit = chains.pairs[angle, end]
        if end and bit == chains.pairs[angle, 0]:
            continue
        for chain in range(len(sharpness)):
            up = _relaxed(sharpness[chain] * above[angle, chain])
            down = _relaxed(sharpness[chain] * below[angle, chain])
            pull = fields[bit, chain] - temperature[chain] * (_ONE - up - down)
            slopes[angle, chain] += (up - down) * pull


@inner
def _relaxed(value: np.float32) -> np.float32:
    """About (1 + tanh) / 2, as a rational function, which vectorises."""
    value = min(max(value, -_THREE), _THREE)
    square = value * value
    return _HALF + value * (np.float32(27) + square) / (np.float32(54) + np.float32(18) * square)


@inner
def _wrapped(angle: np.float32) -> np.float32:
    return angle - _TURN * np.floor(angle / _TURN)
