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
_MIN_CONTRAST = 0.1


@dataclass(frozen=True)
class ReadoutCalibration:
    """Two circuits that prepare all 0 and all 1 on the qubits that other circuits measure.

    Attributes:
        circuits: The two calibration circuits.
        bit_indices: For each of the other circuits, the classical bit of the calibration circuits
            that measures the same qubit as each of its own bits.
    """

    circuits: list[QuantumCircuit]
    bit_indices: list[list[int]]

    @classmethod
    def for_circuits(
        cls, circuits: list[QuantumCircuit], register: str, backend: BackendV2 | None
    ) -> "ReadoutCalibration":
        """Build the calibration for transpiled circuits, on their physical qubits."""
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
        return cls(
            prepared,
            [[qubits.index(qubit) for qubit in circuit_qubits] for circuit_qubits in measured],
        )

    def correct(self, spins: Floats, circuit: int, at_zero: Floats, at_one: Floats) -> Floats:
        """Correct the ±1 outcomes of one circuit.

        Args:
            spins: The outcomes, with one column for each measured qubit.
            circuit: The circuit's index among those that the calibration was built for.
            at_zero: The outcomes of the calibration circuit that prepares all 0.
            at_one: The outcomes of the calibration circuit that prepares all 1.
        """
        up, down = (
            outcomes.mean(axis=0)[self.bit_indices[circuit]] for outcomes in (at_zero, at_one)
        )
        return (spins - (up + down) / 2) / np.maximum((up - down) / 2, _MIN_CONTRAST)


def _in_native_gates(circuit: QuantumCircuit, backend: BackendV2) -> QuantumCircuit:
    if set(circuit.count_ops()) <= set(backend.target.operation_names):
        return circuit
    in_place = list(range(circuit.num_qubits))
    manager = generate_preset_pass_manager(1, target=backend.target, initial_layout=in_place)
    return manager.run(circuit)


def measured_qubits(circuit: QuantumCircuit) -> list[int]:
    """List the qubit that is measured into each classical bit."""
    by_bit = {
        circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index
        for gate in circuit.data
        if gate.operation.name == "measure"
    }
    return [by_bit[bit] for bit in sorted(by_bit)]
