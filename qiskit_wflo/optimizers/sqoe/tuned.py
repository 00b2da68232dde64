"""SQOE's default rule: annealing over measured moves.

A qubit's response depends only on its own angle, so a probe that one job has measured is a move
that any angle of any chain can make. Once probes have shown all four pairs of signs, flipping a
bit means moving its angle to the probe that gave the new pair.
"""

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.sqoe import SQOEEncoding, angles_for, pair_numbers
from ...model.binary_model import BinaryModel
from ..training import Plan, Search, Training
from .annealer import Annealer

_ROUNDS = 8
_PROBES = 40
_FINALISTS = 4
# Probes this close in angle are averaged, so that one lucky draw does not pass for a safe angle.
_SMOOTHING = 0.12


class Probes:
    """Every angle that has been probed, with its two measured values."""

    def __init__(self) -> None:
        self._angles: Floats = np.zeros(0)
        self._values: Floats = np.zeros((0, 2))

    def add(self, angles: Floats, values: Floats) -> None:
        """Keep the latest measurements, which follow a device as it drifts."""
        self._angles = np.append(self._angles, angles)[-10 * _PROBES :]
        self._values = np.vstack([self._values, values])[-10 * _PROBES :]

    def moves(self) -> Floats | None:
        """For each pair of bits, the probe with the safest signs, if all four were seen."""
        weights = np.exp(-(((self._angles[:, None] - self._angles) / _SMOOTHING) ** 2) / 2)
        values = weights @ self._values / weights.sum(axis=1, keepdims=True)
        pairs, margins = pair_numbers((values > 0).ravel()), np.abs(values).min(axis=1)
        if len(np.unique(pairs)) < 4:
            return None
        return self._angles[[np.argmax(np.where(pairs == pair, margins, -1)) for pair in range(4)]]


class TunedSearch(Search):
    """Each request probes new angles and reads the last round's best answer."""

    def __init__(
        self,
        model: BinaryModel,
        encoding: SQOEEncoding,
        rng: np.random.Generator,
        *,
        steps: int | None,
        penalty: float | None,
    ) -> None:
        self._model, self._encoding, self._rng = model, encoding, rng
        self._rounds, self._penalty = steps or _ROUNDS, penalty
        rows = encoding.rows_for_angles(_PROBES + encoding.point_size)
        self.plan = Plan(self._rounds + 1, rows, rows, _FINALISTS, readout_shots=1000)

    def starting_point(self, known_bits: Ints | None) -> Floats:
        if known_bits is not None:
            return angles_for(known_bits)
        return self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)

    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        annealer, probes = Annealer(self._model, self._penalty, self._rng), Probes()
        training.steps = requests
        point, found = start, []
        # With fewer requests than rounds, several rounds share one. The last needs none after it.
        batches = np.array_split(np.arange(self._rounds), max(1, min(self._rounds, requests - 1)))
        for request in range(requests):
            self._probe_and_read(training, probes, point)
            if is_warm and request == 0:
                found.append(training.leaders[0].bits)
            moves = probes.moves()
            if moves is None or request >= len(batches):
                continue
            for index in batches[request]:
                found += annealer.run_round(int(index), found[0] if found else None)
                found = sorted(found, key=self._model.rank)[:_FINALISTS]
            point = moves[pair_numbers(found[0])]
        if moves is None or not found:
            return np.tile(training.leaders[0].point, (_FINALISTS, 1))
        return np.array([moves[pair_numbers(bits)] for bits in (found * _FINALISTS)[:_FINALISTS]])

    def _probe_and_read(self, training: Training, probes: Probes, point: Floats) -> None:
        angles = (np.arange(_PROBES) + self._rng.random(_PROBES)) * (2 * np.pi / _PROBES)
        values = self._encoding.measure_angles(training.measure, np.append(angles, point))
        probes.add(angles, values[:_PROBES])
        training.report(point[None], values[_PROBES:].reshape(1, -1)[:, : self._model.size])
