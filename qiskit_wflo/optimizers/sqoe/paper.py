"""SQOE as published: stochastic gradient descent on q angles at a time."""

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ...encodings.sqoe import SQOEEncoding, pair_numbers, rotations
from ...model.binary_model import BinaryModel
from ...model.penalties import PenalizedCost
from ...model.search_form import find_count
from ..training import Plan, Search, Training, best_points

_ITERATIONS = 1000
_SHARPNESS = 10
_STEP_RANGE = 0.05, 1.5
# The authors' learning rate of 1e-4 at their weight of 400, kept in proportion for other scales.
_RATE_TIMES_WEIGHT = 0.04
# The middle of the range of angles that gives each pair of bits.
_REGION_MIDDLES = np.array([2.535, 4.106, 0.785, 5.498])


class PaperSearch(Search):
    """One request for each iteration: the angles that just moved, and the next ones at ±h."""

    def __init__(
        self,
        model: BinaryModel,
        encoding: SQOEEncoding,
        rng: np.random.Generator,
        *,
        steps: int | None,
        penalty: float | None,
        learning_rate: float | None,
    ) -> None:
        self._model, self._encoding, self._rng = model, encoding, rng
        self._cost = PenalizedCost(model, penalty)
        self._rate = learning_rate or _RATE_TIMES_WEIGHT / self._cost.weight
        self._count = find_count(model.constraints)[1]
        self._held_off = self._unfavorable()
        self._at_once = min(encoding.circuit.num_qubits, encoding.point_size)
        first_rows = encoding.rows_for_angles(encoding.point_size + 2 * self._at_once)
        rows = encoding.rows_for_angles(3 * self._at_once)
        self.plan = Plan((steps or _ITERATIONS) + 1, first_rows, rows, 1, readout_shots=1)

    def starting_point(self, known_bits: Ints | None) -> Floats:
        """The paper's warm start turns on as many bits as a count constraint asks for."""
        if known_bits is not None:
            return _REGION_MIDDLES[pair_numbers(known_bits)]
        if self._count < 0:
            return self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)
        bits = np.zeros(self._model.size, np.int8)
        bits[self._rng.choice(np.flatnonzero(~self._held_off), self._count, replace=False)] = 1
        return _REGION_MIDDLES[pair_numbers(bits)]

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        size, angles = self._model.size, start
        ends = np.arange(2 * len(angles)).reshape(-1, 2)
        held = np.append(self._held_off, False)[ends] & (not is_warm)
        values, moved = np.zeros((len(angles), 2)), np.arange(len(angles))
        training.steps = requests
        for _ in range(requests):
            chosen = self._rng.choice(len(angles), self._at_once, replace=False)
            step = self._rng.uniform(*_STEP_RANGE)
            wanted = np.concatenate([angles[moved], angles[chosen] + step, angles[chosen] - step])
            measured = self._encoding.measure_angles(training.measure, wanted % (2 * np.pi))
            values[moved], probed = measured[: len(moved)], measured[len(moved) :]
            training.report(angles[None], values.reshape(1, -1)[:, :size])
            above, below = self._cost.local_changes(
                _relaxed(values).ravel()[:size],
                np.minimum(ends[chosen], size - 1),
                _relaxed(probed).reshape(2, -1, 2),
            )
            updated = (angles[chosen] - self._rate * (above - below) / (2 * step)) % (2 * np.pi)
            switches_on = ((np.cos(rotations(updated)).T > 0) & held[chosen]).any(axis=1)
            angles[chosen], moved = np.where(switches_on, angles[chosen], updated), chosen
        return best_points(training, 1)

    def _unfavorable(self) -> Bools:
        """The bits that cost something even alone, if the count can be met without them."""
        costly = self._model.linear > 0
        return costly & (0 <= self._count <= (~costly).sum())


def _relaxed(values: Floats) -> Floats:
    return (1 + np.tanh(_SHARPNESS * values)) / 2
