"""Expectation values without a primitive."""

from concurrent.futures import Future
from typing import Any

import numpy as np

from .._arrays import Floats
from ..encodings.encoding import Encoding, Measure
from ..encodings.pce import PCEEncoding
from ..encodings.sqoe import SQOEEncoding
from .reading import EstimatorReader, Reader
from .statevector import expectation_values, new_simulator


def embedded_measure(encoding: Encoding, shots: int | None, rng: np.random.Generator) -> Measure:
    """The exact simulation of an encoding, with the noise of ``shots`` shots if that is set."""
    exact = _exact_measure(encoding)
    if shots is None:
        return exact

    def sampled(rows: Floats) -> Floats:
        return 2 * rng.binomial(shots, np.clip((1 + exact(rows)) / 2, 0, 1)) / shots - 1

    return sampled


class SimulationReader(Reader):
    """Reads an answer from the embedded simulation, where Aer would take too long."""

    def __init__(self, encoding: Encoding, shots: int | None, seed: int) -> None:
        super().__init__(None, encoding, [encoding.circuit], shots)
        self.may_choose_shots, self.stored_shots = False, self.shots
        self._rng = np.random.default_rng(seed)

    def _own_shots(self) -> int:
        return 0

    def submit(self, rows: Floats, shots: int) -> Any:
        job: Future[Floats] = Future()
        job.set_result(embedded_measure(self.encoding, shots or None, self._rng)(rows))
        return job

    def values(self, result: Any, rows: int) -> Floats:
        return result


def _exact_measure(encoding: Encoding) -> Measure:
    if type(encoding) is SQOEEncoding:
        return np.cos  # ⟨Z⟩ after one RY.
    # Any circuit but our own two is left to Aer, also that of a subclass.
    if type(encoding) is not PCEEncoding or encoding.layers is None:
        from qiskit_aer.primitives import EstimatorV2

        reader = EstimatorReader(EstimatorV2(), encoding, encoding.circuit, shots=None)
        return lambda rows: reader.values(reader.submit(rows, 0).result(), len(rows))
    simulator = new_simulator(encoding)

    def simulate(rows: Floats) -> Floats:
        values = np.empty((len(rows), encoding.size))
        for row, out in zip(np.array(rows, dtype=float, order="C"), values, strict=True):
            expectation_values(simulator, row, out)
        return values

    return simulate
