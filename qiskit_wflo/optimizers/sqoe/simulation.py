"""Whole descents on the embedded simulation of SQOE's circuits, in compiled code."""

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ..deadline import SECONDS_BETWEEN_CHECKS, Deadline
from ..relaxation.loss import Loss
from .gradient import SPARE_DRAWS, Chains, place_probes, take_step

_HALF, _ONE, _TWO, _PI = (np.float32(value) for value in (0.5, 1, 2, np.pi))
_X_RATE, _X_ZERO = np.float32(0.3), np.float32(3.5)
# The Taylor series of sin(u) / u in u², from the highest power. np.sin does not vectorise.
_SINE = tuple(np.float32(c) for c in (-1 / 39916800, 1 / 362880, -1 / 5040, 1 / 120, -1 / 6, 1))
# Signs are hardly worth pricing before this share of the cooling.
_UNRECORDED = 0.25


def descend(
    loss: Loss, chains: Chains, steps: int, shots: int, rng: np.random.Generator, deadline: Deadline
) -> None:
    """Take ``steps`` steps, with the noise of that many shots unless ``shots`` is 0."""
    normals = rng.standard_normal(chains.values.size + SPARE_DRAWS if shots else 0, np.float32)
    offsets, done = rng.integers(SPARE_DRAWS, size=(steps, 2)), 0
    stride = max(1, int(SECONDS_BETWEEN_CHECKS * 1e9 / step_work(loss, chains.angles.shape[1])))
    while done < steps and not deadline.has_passed:
        unrecorded = int(_UNRECORDED * steps) - done
        _descend(
            loss, chains, offsets[done : done + stride], unrecorded, normals, np.float32(shots)
        )
        done += stride
    if done < steps:  # The time is up, and where the chains stand must count.
        _descend(loss, chains, offsets[:1], 0, normals, np.float32(shots))


def step_work(loss: Loss, chains: int) -> float:
    """About the nanoseconds that one step of so many chains takes."""
    couplings = 0.03 * loss.dense.size + 0.2 * len(loss.couplings.columns)
    rules = 0.8 * len(loss.conflicts) + 1.0 * len(loss.rows.columns) + 4 * len(loss.lower)
    rules += (
        (0.08 + loss.share / 2) * loss.dense_rows.exact.size
        + 5 * len(loss.dense_rows.upper)
        + len(loss.forbidden)
    )
    return chains * (20 + 4.5 * len(loss.linear) + couplings + rules + loss.products.work)


@compiled
def _descend(
    loss: Loss, chains: Chains, offsets: Ints, unrecorded: int, normals: Floats, shots: np.float32
) -> None:
    for step in range(len(offsets)):
        place_probes(chains, offsets[step, 0])
        exact_values(chains.probes.reshape(-1), chains.values.reshape(2, -1))
        if shots:
            _add_shot_noise(chains.values.reshape(-1), normals[offsets[step, 1] :], shots)
        take_step(loss, chains, step >= unrecorded)


@compiled
def exact_values(angles: Floats, values: Floats) -> None:
    """Write cos θ and sin(0.3(θ − 3.5)) for each θ from 0 to 2π, to single precision."""
    for place in range(len(angles)):
        values[0, place] = _sine(abs(angles[place] - _PI) - _HALF * _PI)
    for place in range(len(angles)):
        values[1, place] = _sine(_X_RATE * (angles[place] - _X_ZERO))


@inner
def _sine(angle: np.float32) -> np.float32:
    square, (a, b, c, d, e, f) = angle * angle, _SINE
    return angle * (((((a * square + b) * square + c) * square + d) * square + e) * square + f)


@inner
def _add_shot_noise(values: Floats, normals: Floats, shots: np.float32) -> None:
    """The number of +1 outcomes is drawn as a rounded normal."""
    for place in range(len(values)):
        mean = _HALF * (_ONE + values[place]) * shots
        spread = np.sqrt(abs(mean * _HALF * (_ONE - values[place])))
        ups = min(max(np.floor(mean + spread * normals[place] + _HALF), np.float32(0)), shots)
        values[place] = _TWO * ups / shots - _ONE
