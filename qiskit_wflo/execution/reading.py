"""Rows of parameters to pubs, and a job's result to expectation values."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.observables_array import ObservablesArray

from .._arrays import Bools, Floats
from ..encodings.encoding import Encoding
from .billing import tariff_of
from .checkpoint import CHOSEN_SHOTS
from .contrast import contrast_of
from .mitigation import Calibration
from .primitives import backend_of, default_shots, estimator_shots, has_factory_shots, is_exact

_REGISTER = "meas"
# What IBM counts for an operation, towards its limit on instructions. Any other counts 5.
_INSTRUCTIONS = {"barrier": 0, "rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17}
# A line through noise factors of 1, 3 and 5 has this much of one point's error at 0.
_EXTRAPOLATION_NOISE = 1.21
_LEAST_CONTRAST = 1e-3
_INSTRUCTIONS_A_CIRCUIT = 70  # Initialising, and an Estimator's own measurement.


class Reader(ABC):
    """Asks one primitive for one encoding's expectation values.

    Attributes:
        circuits: What is submitted, after transpiling.
        shots: Shots for each circuit, or 0 for an exact Estimator.
        may_choose_shots: Whether that number is only the primitive's factory setting.
        stored_shots: What a checkpoint knows them by, before any twirls replace them.
        instructions: What one row adds to the instructions of the busiest qubit.
        extra_circuits: Circuits in each job besides those of its rows.
        tariff: What the primitive makes of a request.
        contrast: What its backend's errors leave of a value.
    """

    extra_circuits = 0

    def __init__(
        self, primitive: Any, encoding: Encoding, circuits: list[QuantumCircuit], shots: int | None
    ) -> None:
        self.primitive, self.encoding = primitive, encoding
        self.circuits, self.shots = circuits, shots or self._own_shots()
        self.may_choose_shots = shots is None and has_factory_shots(primitive)
        self.stored_shots = CHOSEN_SHOTS if self.may_choose_shots else self.shots
        self.tariff = tariff_of(primitive, circuits)
        self.contrast = contrast_of(primitive, encoding, circuits[0])
        if self.tariff.twirls and all(self.tariff.twirls):  # Those replace any shots.
            self.shots, self.may_choose_shots = self.tariff.sent(1), False
        longest = max(map(_instructions, circuits)) * self.tariff.folds
        self.instructions = len(encoding.supports) * self.tariff.repeats * longest
        # A circuit sorts its parameters by name, and transpiling may drop some.
        place = {parameter: index for index, parameter in enumerate(encoding.parameters)}
        self._columns = [[place[each] for each in circuit.parameters] for circuit in circuits]

    def executions(self, rows: int, jobs: int, shots: int) -> tuple[float, int]:
        """What the device runs for so many rows in so many jobs: of theirs, and to calibrate."""
        tariff, sent = self.tariff, self.tariff.sent(shots)
        calibrations = self.extra_circuits * sent + tariff.calibration_shots(shots)
        return rows * len(self.encoding.supports) * tariff.repeats * sent, jobs * calibrations

    def standard_error(self, shots: int) -> float:
        """About the most that it is for a value. Mitigation scales the noise up with the value."""
        if not shots:
            return 0.0
        undone = self.contrast.readout if self.extra_circuits or self.tariff.calibrates else 1.0
        if self.tariff.repeats > 1:
            undone *= (
                self.contrast.gates if self.tariff.undoes_gates else 1
            ) / _EXTRAPOLATION_NOISE
        return 1 / (math.sqrt(shots) * max(undone, _LEAST_CONTRAST))

    @abstractmethod
    def _own_shots(self) -> int:
        """The primitive's own setting."""

    @abstractmethod
    def submit(self, rows: Floats, shots: int) -> Any:
        """Start one job."""

    @abstractmethod
    def values(self, result: Any, rows: int) -> Floats:
        """The job's expectation values, by (row, observable)."""


def _instructions(circuit: QuantumCircuit) -> int:
    counts: Counter[Any] = Counter()
    for step in circuit.data:
        counts.update(dict.fromkeys(step.qubits, _INSTRUCTIONS.get(step.name, 5)))
    return _INSTRUCTIONS_A_CIRCUIT + max(counts.values(), default=0)


def measured_circuits(encoding: Encoding) -> list[QuantumCircuit]:
    """The encoding's circuit, measured once in each of its bases."""
    circuits = []
    for basis in encoding.supports:
        circuit = encoding.circuit.copy(f"{encoding.circuit.name}_{basis.lower()}")
        if basis == "Y":
            circuit.sdg(circuit.qubits)
        if basis != "Z":
            circuit.h(circuit.qubits)
        circuit.measure_all()
        circuits.append(circuit)
    return circuits


class SamplerReader(Reader):
    """Reads all the strings of one basis from one set of shots."""

    def __init__(
        self,
        sampler: Any,
        encoding: Encoding,
        circuits: list[QuantumCircuit],
        *,
        shots: int | None,
        mitigate: bool,
    ) -> None:
        super().__init__(sampler, encoding, circuits, shots)
        self._calibration = None
        if mitigate:
            self._calibration = Calibration.for_circuits(circuits, _REGISTER, backend_of(sampler))
        self.extra_circuits = 2 if mitigate else 0

    def _own_shots(self) -> int:
        return default_shots(self.primitive)

    def submit(self, rows: Floats, shots: int) -> Any:
        pubs: list[tuple[Any, ...]] = [
            (circuit, rows[:, columns])
            for circuit, columns in zip(self.circuits, self._columns, strict=True)
        ]
        if self._calibration:
            pubs += [(circuit,) for circuit in self._calibration.circuits]
        return self.primitive.run(pubs, shots=shots)

    def values(self, result: Any, rows: int) -> Floats:
        outcomes = [pub.data[_REGISTER].to_bool_array(order="little") for pub in result]
        references = [1.0 - 2 * bits for bits in outcomes[len(self.circuits) :]]
        blocks = []
        for index, supports in enumerate(self.encoding.supports.values()):
            qubits = np.nonzero(supports)[1].reshape(len(supports), -1)
            block = np.empty((rows, len(supports)))
            for row, bits in enumerate(outcomes[index]):
                spins, counts = _distinct_spins(bits)
                if self._calibration:
                    spins = self._calibration.correct(spins, index, *references)
                by_qubit = np.ascontiguousarray(spins.T)
                block[row] = (
                    reduce(np.multiply, (by_qubit[each] for each in qubits.T)) @ counts / len(bits)
                )
            blocks.append(block)
        return np.hstack(blocks)


def _distinct_spins(bits: Bools) -> tuple[Floats, Floats]:
    """Shots as ±1 with their counts. Where shots outnumber the outcomes, each is listed once."""
    shots, width = bits.shape
    if shots <= 2**width:
        return 1.0 - 2 * bits, np.ones(shots)
    counts = np.bincount(bits @ (1 << np.arange(width)), minlength=2**width)
    return 1.0 - 2 * (np.arange(2**width)[:, None] >> np.arange(width) & 1), counts.astype(float)


class EstimatorReader(Reader):
    """Broadcasts every row against every string, in one pub."""

    def __init__(
        self, estimator: Any, encoding: Encoding, circuit: QuantumCircuit, *, shots: int | None
    ) -> None:
        super().__init__(estimator, encoding, [circuit], shots)
        self._sets_precision = shots is not None or self.may_choose_shots
        if not self.shots and not is_exact(estimator):
            self.tariff = replace(self.tariff, is_known=False)
        self._observables = ObservablesArray(
            [each.apply_layout(circuit.layout) for each in encoding.observables()]
        )

    def _own_shots(self) -> int:
        return estimator_shots(self.primitive)

    def submit(self, rows: Floats, shots: int) -> Any:
        pub = self.circuits[0], self._observables, rows[:, None, self._columns[0]]
        if not self._sets_precision:
            return self.primitive.run([pub])
        # Rounded up, so that a primitive that turns it back into shots gets the same number.
        return self.primitive.run([pub], precision=(1 + 1e-12) / math.sqrt(shots))

    def values(self, result: Any, rows: int) -> Floats:
        return np.asarray(result[0].data.evs, dtype=float).reshape(rows, -1)
