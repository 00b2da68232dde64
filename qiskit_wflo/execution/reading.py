"""Rows of parameters to pubs, and a job's result to expectation values."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.observables_array import ObservablesArray

from .._arrays import Floats
from ..encodings.encoding import Encoding
from .mitigation import Calibration
from .primitives import default_shots, estimator_shots

_REGISTER = "meas"


class Reader(ABC):
    """Asks one primitive for one encoding's expectation values.

    Attributes:
        circuits: What is submitted, after transpiling.
        shots: Shots for each circuit, or 0 for an exact Estimator.
        extra_circuits: Circuits in each job besides those of its rows.
    """

    extra_circuits = 0

    def __init__(
        self, primitive: Any, encoding: Encoding, circuits: list[QuantumCircuit], shots: int
    ) -> None:
        self.primitive, self.encoding = primitive, encoding
        self.circuits, self.shots = circuits, shots
        # A circuit sorts its parameters by name, and transpiling may drop some.
        place = {parameter: index for index, parameter in enumerate(encoding.parameters)}
        self._columns = [[place[each] for each in circuit.parameters] for circuit in circuits]

    @abstractmethod
    def submit(self, rows: Floats) -> Any:
        """Start one job."""

    @abstractmethod
    def values(self, result: Any, rows: int) -> Floats:
        """The job's expectation values, by (row, observable)."""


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
        super().__init__(sampler, encoding, circuits, shots or default_shots(sampler))
        self._calibration = Calibration.for_circuits(circuits, _REGISTER) if mitigate else None
        self.extra_circuits = 2 if mitigate else 0

    def submit(self, rows: Floats) -> Any:
        pubs: list[tuple[Any, ...]] = [
            (circuit, rows[:, columns])
            for circuit, columns in zip(self.circuits, self._columns, strict=True)
        ]
        if self._calibration:
            pubs += [(circuit,) for circuit in self._calibration.circuits]
        return self.primitive.run(pubs, shots=self.shots)

    def values(self, result: Any, rows: int) -> Floats:
        outcomes = [pub.data[_REGISTER].to_bool_array(order="little") for pub in result]
        references = [1.0 - 2 * bits for bits in outcomes[len(self.circuits) :]]
        blocks = []
        for index, supports in enumerate(self.encoding.supports.values()):
            qubits = np.nonzero(supports)[1].reshape(len(supports), -1)
            block = np.empty((rows, len(supports)))
            for row, bits in enumerate(outcomes[index]):
                spins = 1.0 - 2 * bits
                if self._calibration:
                    spins = self._calibration.correct(spins, index, *references)
                block[row] = np.ascontiguousarray(spins.T)[qubits].prod(axis=1).mean(axis=1)
            blocks.append(block)
        return np.hstack(blocks)


class EstimatorReader(Reader):
    """Broadcasts every row against every string, in one pub."""

    def __init__(
        self, estimator: Any, encoding: Encoding, circuit: QuantumCircuit, *, shots: int | None
    ) -> None:
        super().__init__(estimator, encoding, [circuit], shots or estimator_shots(estimator))
        # Rounded up, so that a primitive that turns it back into shots gets the same number.
        self._precision = {"precision": (1 + 1e-12) / math.sqrt(shots)} if shots else {}
        self._observables = ObservablesArray(
            [each.apply_layout(circuit.layout) for each in encoding.observables()]
        )

    def submit(self, rows: Floats) -> Any:
        pub = self.circuits[0], self._observables, rows[:, None, self._columns[0]]
        return self.primitive.run([pub], **self._precision)

    def values(self, result: Any, rows: int) -> Floats:
        return np.asarray(result[0].data.evs, dtype=float).reshape(rows, -1)
