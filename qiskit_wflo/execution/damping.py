"""The damping of a circuit's expectation values by a backend's errors.

Depolarising errors shrink a value and keep its sign. They therefore call for more shots, but do not
change the answer.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from .._classes import is_a
from ..encodings.encoding import Encoding
from .mitigation import measured_qubits
from .primitives import backend_of


@dataclass(frozen=True)
class ExpectationValueDamping:
    """The factors by which a backend's errors shrink an expectation value.

    Attributes:
        gates: The fraction of the value that is left after the gates.
        readout: The fraction of the value that is left after the readout of its Pauli string.
        is_noisy: Whether the backend has any errors, even if it has no record of their rates.
    """

    gates: float = 1.0
    readout: float = 1.0
    is_noisy: bool = False


def estimate_damping(
    primitive: Any, encoding: Encoding, circuit: QuantumCircuit
) -> ExpectationValueDamping:
    """Estimate the worst damping of any string on a transpiled circuit, from calibration data."""
    backend = backend_of(primitive)
    if backend is None:
        return ExpectationValueDamping()
    target = backend.target
    noisy_operations = set(backend.target.operation_names)
    is_aer = is_a(backend, "AerBackend")
    if is_aer:  # Aer records a device's errors even if it does not simulate them.
        noisy_operations = set(getattr(backend.options.noise_model, "noise_instructions", ()))

    def error(name: str, qubits: tuple[int, ...]) -> float:
        recorded = target[name].get(qubits) if name in noisy_operations and name in target else None
        return getattr(recorded, "error", None) or 0.0

    width = encoding.circuit.num_qubits
    placed = circuit.layout.final_index_layout() if circuit.layout else range(width)
    qubits = measured_qubits(circuit) or list(placed)
    gate_factors = np.ones(circuit.num_qubits)
    is_entangled = False
    for gate in circuit.data:
        if gate.name not in ("measure", "barrier"):
            gate_qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
            # An error rate is an infidelity. The depolarising probability is d / (d − 1) times that
            # rate, in d dimensions.
            depolarising = error(gate.name, gate_qubits) / (1 - 0.5 ** len(gate_qubits))
            gate_factors[gate_qubits[0]] *= max(0.0, 1 - depolarising)
            is_entangled |= len(gate_qubits) > 1
    readout_factors = np.array([max(0.0, 1 - 2 * error("measure", (qubit,))) for qubit in qubits])
    strings = np.vstack(list(encoding.supports.values()))
    return ExpectationValueDamping(
        gates=float(gate_factors.prod() if is_entangled else gate_factors.min()),
        readout=float(np.where(strings, readout_factors, 1).prod(axis=1).min()),
        is_noisy=bool(noisy_operations) and (backend.coupling_map is not None or is_aer),
    )
