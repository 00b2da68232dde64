"""The embedded simulation, which gives expectation values without a primitive."""

from concurrent.futures import Future
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Floats
from ..encodings.encoding import Encoding, Measure
from ..encodings.pce import PCEEncoding
from ..encodings.sqoe import SQOEEncoding
from .adapters import EstimatorAdapter, PrimitiveAdapter
from .statevector import expectation_values, new_simulator


def embedded_measure(encoding: Encoding, shots: int | None, rng: np.random.Generator) -> Measure:
    """Return a function that simulates an encoding, with shot noise only if ``shots`` is set."""
    exact = _exact_measure(encoding)
    if shots is None:
        return exact

    def sampled(rows: Floats) -> Floats:
        return 2 * rng.binomial(shots, np.clip((1 + exact(rows)) / 2, 0, 1)) / shots - 1

    return sampled


class SimulationAdapter(PrimitiveAdapter):
    """Reads the answer from the embedded simulation, for solves in which Aer would be too slow."""

    def __init__(self, encoding: Encoding, shots: int | None, seed: int) -> None:
        super().__init__(None, encoding, [encoding.circuit], shots)
        self.may_choose_shots = False
        self.stored_shots = self.shots
        self._rng = np.random.default_rng(seed)

    @override
    def _default_shots(self) -> int:
        return 0

    @override
    def submit(self, rows: Floats, shots: int) -> Any:
        job: Future[Floats] = Future()
        job.set_result(embedded_measure(self.encoding, shots or None, self._rng)(rows))
        return job

    @override
    def values(self, result: Any, rows: int) -> Floats:
        return result


def _exact_measure(encoding: Encoding) -> Measure:
    if type(encoding) is SQOEEncoding:
        return np.cos  # This is ⟨Z⟩ after one RY gate.
    # Only the circuits of the two built-in encodings have their own simulations. Aer simulates any
    # other circuit, including that of a subclass.
    if type(encoding) is not PCEEncoding or encoding.layers is None:
        from qiskit_aer.primitives import EstimatorV2

        adapter = EstimatorAdapter(EstimatorV2(), encoding, encoding.circuit, shots=None)
        return lambda rows: adapter.values(adapter.submit(rows, 0).result(), len(rows))
    simulator = new_simulator(encoding)

    def simulate(rows: Floats) -> Floats:
        values = np.empty((len(rows), encoding.size))
        for row, out in zip(np.array(rows, dtype=float, order="C"), values, strict=True):
            expectation_values(simulator, row, out)
        return values

    return simulate
