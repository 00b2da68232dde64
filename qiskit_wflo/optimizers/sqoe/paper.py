"""SQOE as published: stochastic gradient descent on q angles at a time."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ..._arrays import Floats, Ints
from ...encodings.sqoe import REGION_MIDDLES, pair_numbers, rotations
from ...qubo.penalties import PAPER_SHARPNESS, PenalizedCost
from ...qubo.search_form import find_count
from ..variational.training import Plan, Search, Training

SHOTS = 1000
_ITERATIONS = 1000
_STEP_RANGE = 0.05, 1.5
# The authors' learning rate of 1e-4 at their weight of 400, kept in proportion for other scales.
_RATE_TIMES_WEIGHT = 0.04
# Their count term is 400(n − M)² − 200n.
_REWARD_OVER_WEIGHT = 0.5
_BOTH_OFF, _BOTH_ON = 2.0, 5.5


class PaperSearch(Search):
    """One request for each iteration: the angles that just moved, and the next ones at ±h."""

    def _set_up(self) -> Plan:
        model, encoding = self._model, self._encoding
        self._count, weight = (
            find_count(model.constraints)[1],
            self._options.penalty or model.steepest_flip(),
        )
        reward = _REWARD_OVER_WEIGHT * weight * (self._count >= 0)
        self._cost = PenalizedCost(replace(model, linear=model.linear - reward), weight)
        self._rate = self._options.learning_rate or _RATE_TIMES_WEIGHT / weight
        self._sharpness = self._options.sharpness or PAPER_SHARPNESS
        self._at_once = min(encoding.circuit.num_qubits, encoding.point_size)
        first_rows = encoding.rows_for_angles(encoding.point_size + 2 * self._at_once)
        rows = encoding.rows_for_angles(3 * self._at_once)
        return Plan(
            (self._options.steps or _ITERATIONS) + 1, first_rows, rows, 1, 1, (SHOTS, SHOTS)
        )

    def starting_point(self, known_bits: Ints | None) -> Floats:
        """The authors' warm start meets a count with angles whose bits are both on."""
        if self._chances is not None:
            return self._nearest_angles(self._chances)
        if known_bits is not None:
            return REGION_MIDDLES[pair_numbers(known_bits)]
        if self._count < 0:
            return self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)
        # Pairs with a bit that costs something even alone, as an avoided site does, come last.
        whole = self._model.size // 2
        costly = pair_numbers((self._model.linear > 0).astype(int))[:whole] > 0
        order = np.lexsort((self._rng.random(whole), costly))
        point = np.full(self._encoding.point_size, _BOTH_OFF)
        point[order[: self._count // 2]] = _BOTH_ON  # The reward adds an odd count's last one.
        return point

    def _nearest_angles(self, fractions: Floats) -> Floats:
        """For each pair of fractions, the angle whose two relaxed bits are nearest to them."""
        angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
        relaxed = self._relaxed(np.cos(rotations(angles))).T
        pairs = np.append(fractions, [0] * (len(fractions) % 2)).reshape(-1, 2)
        return angles[cdist(pairs, relaxed).argmin(axis=1)]

    def loss_at(self, values: Floats) -> float:
        return self._model.constant + self._cost(self._relaxed(values))

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        size, angles = self._model.size, start
        ends = np.arange(2 * len(angles)).reshape(-1, 2)
        values, moved = np.zeros((len(angles), 2)), np.arange(len(angles))
        training.steps = requests
        for _ in range(requests):
            chosen = self._rng.choice(len(angles), self._at_once, replace=False)
            step = self._rng.uniform(*_STEP_RANGE)
            wanted = np.concatenate([angles[moved], angles[chosen] + step, angles[chosen] - step])
            wanted = training.replay.step_parameters(wanted % (2 * np.pi))
            measured = self._encoding.measure_angles(training.measure, wanted)
            values[moved], probed = measured[: len(moved)], measured[len(moved) :]
            training.report(angles[None], values.reshape(1, -1)[:, :size])
            above, below = self._cost.local_changes(
                self._relaxed(values).ravel()[:size],
                np.minimum(ends[chosen], size - 1),
                self._relaxed(probed).reshape(2, -1, 2),
            )
            slopes = (above - below) / (2 * step)
            angles[chosen], moved = (angles[chosen] - self._rate * slopes) % (2 * np.pi), chosen
        return self.finalists_so_far(training)

    def finalists_so_far(self, training: Training) -> Floats:
        """The best signs first appear on the edge of their regions, where noise would flip them."""
        return REGION_MIDDLES[pair_numbers(training.leaders[0].bits)][None]

    def _relaxed(self, values: Floats) -> Floats:
        return (1 + np.tanh(self._sharpness * values)) / 2
