"""Readout-error mitigation for Pauli strings, with independent errors on each qubit.

A qubit whose true outcome is s = ±1 reads ``contrast·s + bias`` on average. Undoing that for each
shot before the product is taken gives an unbiased value for any string, at any width. Libraries
that correct the whole distribution do so only on the bit strings that were seen, which biases
the wide, flat distributions that these encodings give.
"""

from dataclasses import dataclass

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import generate_preset_pass_manager

from .._arrays import Floats

# A qubit with less contrast tells nothing, and dividing by it would only amplify noise.
_LEAST_CONTRAST = 0.1


@dataclass(frozen=True)
class Calibration:
    """Two circuits that prepare all 0 and all 1 on the qubits that other circuits measure."""

    circuits: list[QuantumCircuit]
    places: list[list[int]]  # For each of the other circuits, where each of its bits is here.

    @classmethod
    def for_circuits(
        cls, circuits: list[QuantumCircuit], register: str, backend: BackendV2 | None
    ) -> "Calibration":
        """Build them on the physical qubits of transpiled circuits, in the backend's own gates."""
        measured = [measured_qubits(circuit) for circuit in circuits]
        qubits = sorted(set().union(*measured))
        prepared = []
        for excited in (False, True):
            circuit = QuantumCircuit(circuits[0].num_qubits, name=f"calibrate_{excited:d}")
            circuit.add_register(ClassicalRegister(len(qubits), register))
            if excited:
                circuit.x(qubits)
            circuit.measure(qubits, range(len(qubits)))
            prepared.append(circuit if backend is None else _in_native_gates(circuit, backend))
        return cls(prepared, [[qubits.index(qubit) for qubit in each] for each in measured])

    def correct(self, spins: Floats, circuit: int, at_zero: Floats, at_one: Floats) -> Floats:
        """Correct the ±1 outcomes of one circuit, given those of the two calibration circuits."""
        up, down = (each.mean(axis=0)[self.places[circuit]] for each in (at_zero, at_one))
        return (spins - (up + down) / 2) / np.maximum((up - down) / 2, _LEAST_CONTRAST)


def _in_native_gates(circuit: QuantumCircuit, backend: BackendV2) -> QuantumCircuit:
    if set(circuit.count_ops()) <= set(backend.target.operation_names):
        return circuit
    in_place = list(range(circuit.num_qubits))
    manager = generate_preset_pass_manager(1, target=backend.target, initial_layout=in_place)
    return manager.run(circuit)


def measured_qubits(circuit: QuantumCircuit) -> list[int]:
    """The qubit that is measured into each bit."""
    by_bit = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.data
        if step.operation.name == "measure"
    }
    return [by_bit[bit] for bit in sorted(by_bit)]
