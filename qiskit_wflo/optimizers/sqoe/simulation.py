"""Complete descents on the embedded simulation of SQOE's circuits, in compiled code."""

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ..deadline import SECONDS_BETWEEN_CHECKS, Deadline
from ..relaxation.loss import Loss
from .gradient_step import SPARE_RANDOM_NUMBERS, ChainBatch, place_probes, take_step

_HALF = np.float32(0.5)
_ONE = np.float32(1)
_TWO = np.float32(2)
_PI = np.float32(np.pi)
# The second expectation value of an angle θ is sin(0.3(θ − 3.5)).
_X_FREQUENCY = np.float32(0.3)
_X_OFFSET = np.float32(3.5)
# The Taylor series of sin(u) / u in u², from the highest power down. It replaces np.sin, which does
# not vectorise.
_SINE_SERIES = tuple(
    np.float32(c) for c in (-1 / 39916800, 1 / 362880, -1 / 5040, 1 / 120, -1 / 6, 1)
)
# In this first fraction of a descent the signs are seldom good, so their cost is not computed.
_UNRECORDED_FRACTION = 0.25


def descend(
    loss: Loss,
    chains: ChainBatch,
    steps: int,
    shots: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> None:
    """Take ``steps`` steps, with the noise of ``shots`` shots, or exactly if ``shots`` is 0."""
    normals = rng.standard_normal(
        chains.values.size + SPARE_RANDOM_NUMBERS if shots else 0, np.float32
    )
    offsets = rng.integers(SPARE_RANDOM_NUMBERS, size=(steps, 2))
    steps_done = 0
    chunk = max(1, int(SECONDS_BETWEEN_CHECKS * 1e9 / step_work(loss, chains.angles.shape[1])))
    while steps_done < steps and not deadline.has_passed:
        unrecorded_steps = int(_UNRECORDED_FRACTION * steps) - steps_done
        _descend(
            loss,
            chains,
            offsets[steps_done : steps_done + chunk],
            unrecorded_steps,
            normals,
            np.float32(shots),
        )
        steps_done += chunk
    if steps_done < steps:  # The time is up, so one last step records the current signs.
        _descend(loss, chains, offsets[:1], 0, normals, np.float32(shots))


def step_work(loss: Loss, chains: int) -> float:
    """Estimate the nanoseconds that one step takes for this number of chains."""
    couplings = 0.03 * loss.dense_couplings.size + 0.2 * len(loss.sparse_couplings.columns)
    constraints = (
        0.8 * len(loss.conflicts) + 1.0 * len(loss.constraints.columns) + 4 * len(loss.lower)
    )
    constraints += (
        (0.08 + loss.fraction_on / 2) * loss.dense_constraints.coefficients.size
        + 5 * len(loss.dense_constraints.upper)
        + len(loss.conflict_matrix)
    )
    return chains * (20 + 4.5 * len(loss.linear) + couplings + constraints + loss.products.work)


@compiled
def _descend(
    loss: Loss,
    chains: ChainBatch,
    offsets: Ints,
    unrecorded_steps: int,
    normals: Floats,
    shots: np.float32,
) -> None:
    for step in range(len(offsets)):
        place_probes(chains, offsets[step, 0])
        exact_values(chains.probes.reshape(-1), chains.values.reshape(2, -1))
        if shots:
            _add_shot_noise(chains.values.reshape(-1), normals[offsets[step, 1] :], shots)
        take_step(loss, chains, step >= unrecorded_steps)


@compiled
def exact_values(angles: Floats, values: Floats) -> None:
    """Write cos θ and sin(0.3(θ − 3.5)) for each θ from 0 to 2π, to single precision."""
    for index in range(len(angles)):
        values[0, index] = _sine(abs(angles[index] - _PI) - _HALF * _PI)
    for index in range(len(angles)):
        values[1, index] = _sine(_X_FREQUENCY * (angles[index] - _X_OFFSET))


@inner
def _sine(angle: np.float32) -> np.float32:
    """Approximate the sine of an angle between −π/2 and π/2."""
    square = angle * angle
    a, b, c, d, e, f = _SINE_SERIES
    return angle * (((((a * square + b) * square + c) * square + d) * square + e) * square + f)


@inner
def _add_shot_noise(values: Floats, normals: Floats, shots: np.float32) -> None:
    """Replace exact values by sample means, drawing the +1 outcomes as a rounded normal."""
    for index in range(len(values)):
        mean = _HALF * (_ONE + values[index]) * shots
        deviation = np.sqrt(abs(mean * _HALF * (_ONE - values[index])))
        positive_shots = min(
            max(np.floor(mean + deviation * normals[index] + _HALF), np.float32(0)), shots
        )
        values[index] = _TWO * positive_shots / shots - _ONE
