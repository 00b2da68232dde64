"""Adapters that turn parameters into a primitive's pubs, and results into expectation values."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.observables_array import ObservablesArray
from typing_extensions import override

from .._arrays import Bools, Floats
from ..encodings.encoding import Encoding
from .checkpoint import CHOSEN_SHOTS
from .damping import estimate_damping
from .mitigation import ReadoutCalibration
from .overhead import execution_overhead
from .primitives import backend_of, default_shots, estimator_shots, has_default_shots, is_exact

# The classical register that `measure_all` adds.
_REGISTER = "meas"
# What each operation counts towards IBM's limit on instructions. Any other operation counts 5.
_INSTRUCTIONS = {"barrier": 0, "rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17}
# Each circuit also counts this much for initialising, and for an Estimator's own measurement.
_INSTRUCTIONS_PER_CIRCUIT = 70
# Extrapolating a line through the noise factors 1, 3 and 5 multiplies the standard error by this.
_EXTRAPOLATION_NOISE = 1.21
# A floor on the damping factor that is divided by.
_MIN_DAMPING = 1e-3


class PrimitiveAdapter(ABC):
    """Submits one encoding's circuits to one primitive, and decodes the results.

    Attributes:
        primitive: The Sampler or Estimator.
        encoding: The encoding whose expectation values are measured.
        circuits: The transpiled circuits that are submitted.
        shots: The shots for each circuit, or 0 for an exact Estimator.
        may_choose_shots: Whether ``shots`` is only the primitive's default, which may be
            overridden.
        stored_shots: The shots as a checkpoint records them, before any twirling changes them.
        instructions: The instructions that one row of parameters adds to the busiest qubit.
        extra_circuits: The calibration circuits that are added to each job.
        overhead: The executions that the primitive's options add to a request.
        damping: How far the backend's errors shrink the expectation values.
    """

    extra_circuits = 0

    def __init__(
        self, primitive: Any, encoding: Encoding, circuits: list[QuantumCircuit], shots: int | None
    ) -> None:
        self.primitive = primitive
        self.encoding = encoding
        self.circuits = circuits
        self.shots = shots or self._default_shots()
        self.may_choose_shots = shots is None and has_default_shots(primitive)
        self.stored_shots = CHOSEN_SHOTS if self.may_choose_shots else self.shots
        self.overhead = execution_overhead(primitive, circuits)
        self.damping = estimate_damping(primitive, encoding, circuits[0])
        # Fully specified twirls override shots.
        if self.overhead.twirls and all(self.overhead.twirls):
            self.shots = self.overhead.actual_shots(1)
            self.may_choose_shots = False
        longest = max(map(_instruction_count, circuits)) * self.overhead.folds
        self.instructions = len(encoding.supports) * self.overhead.repeats * longest
        # A circuit sorts its parameters by name, and transpiling may drop some.
        columns = {parameter: index for index, parameter in enumerate(encoding.parameters)}
        self._parameter_columns = [
            [columns[parameter] for parameter in circuit.parameters] for circuit in circuits
        ]

    def executions(self, rows: int, jobs: int, shots: int) -> tuple[float, int]:
        """Return the executions that measure ``rows`` rows, and those that calibrate the jobs."""
        overhead = self.overhead
        circuit_shots = overhead.actual_shots(shots)
        measurements = rows * len(self.encoding.supports) * overhead.repeats * circuit_shots
        calibrations = self.extra_circuits * circuit_shots + overhead.calibration_shots(shots)
        return measurements, jobs * calibrations

    def standard_error(self, shots: int) -> float:
        """Estimate the largest standard error of an expectation value from this many shots.

        Mitigation that undoes the damping of a value scales up its noise by the same factor.
        """
        if not shots:
            return 0.0
        mitigates_readout = self.extra_circuits or self.overhead.calibrates
        undone_damping = self.damping.readout if mitigates_readout else 1.0
        if self.overhead.repeats > 1:
            gate_damping = self.damping.gates if self.overhead.undoes_gate_damping else 1
            undone_damping *= gate_damping / _EXTRAPOLATION_NOISE
        return 1 / (math.sqrt(shots) * max(undone_damping, _MIN_DAMPING))

    @abstractmethod
    def _default_shots(self) -> int:
        """Return the shots that the primitive is set to take."""

    @abstractmethod
    def submit(self, rows: Floats, shots: int) -> Any:
        """Submit one job that measures each row of parameters, and return the job."""

    @abstractmethod
    def values(self, result: Any, rows: int) -> Floats:
        """Extract the expectation values from a job's result, with shape (rows, observables)."""


def _instruction_count(circuit: QuantumCircuit) -> int:
    """Count a circuit's instructions on its busiest qubit, as IBM's limit counts them."""
    counts: Counter[Any] = Counter()
    for gate in circuit.data:
        counts.update(dict.fromkeys(gate.qubits, _INSTRUCTIONS.get(gate.name, 5)))
    return _INSTRUCTIONS_PER_CIRCUIT + max(counts.values(), default=0)


def measured_circuits(encoding: Encoding) -> list[QuantumCircuit]:
    """Return a copy of the encoding's circuit for each basis, with measurements in that basis."""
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


class SamplerAdapter(PrimitiveAdapter):
    """Computes all the Pauli strings of one basis from one set of a Sampler's shots."""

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
            self._calibration = ReadoutCalibration.for_circuits(
                circuits, _REGISTER, backend_of(sampler)
            )
        self.extra_circuits = 2 if mitigate else 0

    @override
    def _default_shots(self) -> int:
        return default_shots(self.primitive)

    @override
    def submit(self, rows: Floats, shots: int) -> Any:
        pubs: list[tuple[Any, ...]] = [
            (circuit, rows[:, columns])
            for circuit, columns in zip(self.circuits, self._parameter_columns, strict=True)
        ]
        if self._calibration:
            pubs += [(circuit,) for circuit in self._calibration.circuits]
        return self.primitive.run(pubs, shots=shots)

    @override
    def values(self, result: Any, rows: int) -> Floats:
        outcomes = [pub.data[_REGISTER].to_bool_array(order="little") for pub in result]
        calibration_spins = [1.0 - 2 * bits for bits in outcomes[len(self.circuits) :]]
        blocks = []
        for index, supports in enumerate(self.encoding.supports.values()):
            qubits = np.nonzero(supports)[1].reshape(len(supports), -1)
            block = np.empty((rows, len(supports)))
            for row, bits in enumerate(outcomes[index]):
                spins, counts = _distinct_spins(bits)
                if self._calibration:
                    spins = self._calibration.correct(spins, index, *calibration_spins)
                by_qubit = np.ascontiguousarray(spins.T)
                parities = reduce(np.multiply, (by_qubit[column] for column in qubits.T))
                block[row] = parities @ counts / len(bits)
            blocks.append(block)
        return np.hstack(blocks)


def _distinct_spins(bits: Bools) -> tuple[Floats, Floats]:
    """Return outcomes as ±1 with their counts, merging equal ones if shots outnumber outcomes."""
    shots, width = bits.shape
    if shots <= 2**width:
        return 1.0 - 2 * bits, np.ones(shots)
    counts = np.bincount(bits @ (1 << np.arange(width)), minlength=2**width)
    return 1.0 - 2 * (np.arange(2**width)[:, None] >> np.arange(width) & 1), counts.astype(float)


class EstimatorAdapter(PrimitiveAdapter):
    """Broadcasts every row of parameters against every Pauli string, in one Estimator pub."""

    def __init__(
        self, estimator: Any, encoding: Encoding, circuit: QuantumCircuit, *, shots: int | None
    ) -> None:
        super().__init__(estimator, encoding, [circuit], shots)
        self._sets_precision = shots is not None or self.may_choose_shots
        if not self.shots and not is_exact(estimator):
            self.overhead = replace(self.overhead, is_known=False)
        self._observables = ObservablesArray(
            [observable.apply_layout(circuit.layout) for observable in encoding.observables()]
        )

    @override
    def _default_shots(self) -> int:
        return estimator_shots(self.primitive)

    @override
    def submit(self, rows: Floats, shots: int) -> Any:
        pub = self.circuits[0], self._observables, rows[:, None, self._parameter_columns[0]]
        if not self._sets_precision:
            return self.primitive.run([pub])
        # The precision is rounded up, so that a primitive which turns it back into shots gets the
        # same number.
        return self.primitive.run([pub], precision=(1 + 1e-12) / math.sqrt(shots))

    @override
    def values(self, result: Any, rows: int) -> Floats:
        return np.asarray(result[0].data.evs, dtype=float).reshape(rows, -1)
