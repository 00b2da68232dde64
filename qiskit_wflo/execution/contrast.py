"""How far a backend's errors shrink the expectation values of a circuit.

Depolarising errors keep each sign, so they cost shots and not correctness.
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
class Contrast:
    """The share of a value that is left after the gates, and after the readout of its string.

    Attributes:
        is_noisy: Whether the backend has errors at all, even ones that it keeps no record of.
    """

    gates: float = 1.0
    readout: float = 1.0
    is_noisy: bool = False


def contrast_of(primitive: Any, encoding: Encoding, circuit: QuantumCircuit) -> Contrast:
    """For the weakest string of a transpiled circuit, from the backend's calibration data."""
    if (backend := backend_of(primitive)) is None:
        return Contrast()
    target, noisy = backend.target, set(backend.target.operation_names)
    is_aer = is_a(backend, "AerBackend")
    if is_aer:  # It keeps a device's errors on record, simulated or not.
        noisy = set(getattr(backend.options.noise_model, "noise_instructions", ()))

    def error(name: str, qubits: tuple[int, ...]) -> float:
        recorded = target[name].get(qubits) if name in noisy and name in target else None
        return getattr(recorded, "error", None) or 0.0

    width = encoding.circuit.num_qubits
    placed = circuit.layout.final_index_layout() if circuit.layout else range(width)
    qubits = measured_qubits(circuit) or list(placed)
    left, is_entangled = np.ones(circuit.num_qubits), False
    for step in circuit.data:
        if step.name not in ("measure", "barrier"):
            own = tuple(circuit.find_bit(each).index for each in step.qubits)
            # An error rate is an infidelity, and the depolarising channel's is d / (d − 1) of it.
            left[own[0]] *= max(0.0, 1 - error(step.name, own) / (1 - 0.5 ** len(own)))
            is_entangled |= len(own) > 1
    read = np.array([max(0.0, 1 - 2 * error("measure", (each,))) for each in qubits])
    strings = np.vstack(list(encoding.supports.values()))
    return Contrast(
        gates=float(left.prod() if is_entangled else left.min()),
        readout=float(np.where(strings, read, 1).prod(axis=1).min()),
        is_noisy=bool(noisy) and (backend.coupling_map is not None or is_aer),
    )
