"""SQOE as published: stochastic gradient descent on q angles at a time."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist
from typing_extensions import override

from ..._arrays import Floats, Ints
from ...encodings.sqoe import REGION_CENTRES, pair_indices, rotation_angles
from ...qubo.constraint_kinds import find_count
from ...qubo.penalties import PAPER_SHARPNESS, PenalizedCost
from ..variational.training import RequestPlan, Trainer, TrainingContext

# The paper's shots for each circuit, and its number of iterations.
SHOTS = 1000
_ITERATIONS = 1000
# The range from which the shift h of the two-sided gradient is drawn, in radians.
_SHIFT_RANGE = 0.05, 1.5
# The authors use a learning rate of 1e-4 at a penalty weight of 400. This product of the two is
# kept for other weights.
_RATE_TIMES_WEIGHT = 0.04
# The authors' count penalty is 400(n − M)² − 200n, so each bit that is on earns half the weight.
_REWARD_OVER_WEIGHT = 0.5
# Starting angles whose two bits are both off, and both on.
_BOTH_OFF = 2.0
_BOTH_ON = 5.5


class SQOEPaperTrainer(Trainer):
    """Trains SQOE by the paper's method, with one request for each iteration.

    A request measures the angles that have just moved, and the next angles to move at θ ± h.
    """

    @override
    def _plan_requests(self) -> RequestPlan:
        model = self._model
        encoding = self._encoding
        _, self._count = find_count(model.constraints)
        weight = self._options.penalty or model.max_flip_change()
        reward = _REWARD_OVER_WEIGHT * weight * (self._count >= 0)
        self._cost = PenalizedCost(replace(model, linear=model.linear - reward), weight)
        self._learning_rate = self._options.learning_rate or _RATE_TIMES_WEIGHT / weight
        self._sharpness = self._options.sharpness or PAPER_SHARPNESS
        self._angles_per_step = min(encoding.circuit.num_qubits, encoding.point_size)
        first_rows = encoding.rows_for_angles(encoding.point_size + 2 * self._angles_per_step)
        rows = encoding.rows_for_angles(3 * self._angles_per_step)
        return RequestPlan(
            requests=(self._options.steps or _ITERATIONS) + 1,
            first_rows=first_rows,
            rows=rows,
            readout_count=1,
            readout_shots=1,
            shots=(SHOTS, SHOTS),
        )

    @override
    def starting_point(self, warm_start_bits: Ints | None) -> Floats:
        """Return the warm start, or the authors' start, which turns pairs on to meet a count."""
        if self._probabilities is not None:
            return self._nearest_angles(self._probabilities)
        if warm_start_bits is not None:
            return REGION_CENTRES[pair_indices(warm_start_bits)]
        if self._count < 0:
            return self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)
        # Pairs come last if one of their bits costs something even alone, as a position to avoid
        # does.
        full_pairs = self._model.size // 2
        is_costly = pair_indices((self._model.linear > 0).astype(int))[:full_pairs] > 0
        order = np.lexsort((self._rng.random(full_pairs), is_costly))
        point = np.full(self._encoding.point_size, _BOTH_OFF)
        # If the count is odd, the reward turns on the last bit during training.
        point[order[: self._count // 2]] = _BOTH_ON
        return point

    def _nearest_angles(self, fractions: Floats) -> Floats:
        """Return for each pair of fractions the angle whose two relaxed bits are nearest."""
        angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
        relaxed = self._relax(np.cos(rotation_angles(angles))).T
        pairs = np.append(fractions, [0] * (len(fractions) % 2)).reshape(-1, 2)
        return angles[cdist(pairs, relaxed).argmin(axis=1)]

    @override
    def loss_at(self, values: Floats) -> float:
        return self._model.constant + self._cost(self._relax(values))

    @override
    def train(
        self, training: TrainingContext, start: Floats, *, is_warm: bool, requests: int
    ) -> Floats:
        size = self._model.size
        angles = start
        bit_pairs = np.arange(2 * len(angles)).reshape(-1, 2)
        values = np.zeros((len(angles), 2))
        moved = np.arange(len(angles))
        training.steps = requests
        for _ in range(requests):
            chosen = self._rng.choice(len(angles), self._angles_per_step, replace=False)
            shift = self._rng.uniform(*_SHIFT_RANGE)
            probes = np.concatenate([angles[moved], angles[chosen] + shift, angles[chosen] - shift])
            probes = training.replay.step_parameters(probes % (2 * np.pi))
            measured = self._encoding.measure_angles(training.measure, probes)
            values[moved] = measured[: len(moved)]
            probed = measured[len(moved) :]
            training.report(angles[None], values.reshape(1, -1)[:, :size])
            above, below = self._cost.local_changes(
                self._relax(values).ravel()[:size],
                np.minimum(bit_pairs[chosen], size - 1),
                self._relax(probed).reshape(2, -1, 2),
            )
            gradient = (above - below) / (2 * shift)
            angles[chosen] = (angles[chosen] - self._learning_rate * gradient) % (2 * np.pi)
            moved = chosen
        return self.best_points_so_far(training)

    @override
    def best_points_so_far(self, training: TrainingContext) -> Floats:
        """Return the centres of the best sign regions, since noise flips signs at their edges."""
        return REGION_CENTRES[pair_indices(training.best_solutions[0].bits)][None]

    def _relax(self, values: Floats) -> Floats:
        return (1 + np.tanh(self._sharpness * values)) / 2
