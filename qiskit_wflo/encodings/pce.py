"""Pauli correlation encoding (PCE): each variable is a string of k X's, k Y's or k Z's."""

from functools import cached_property, lru_cache
from itertools import combinations, islice
from math import comb

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterExpression, ParameterVector
from typing_extensions import override

from .._arrays import Floats
from .encoding import Encoding, Measure

_ROTATIONS = ("rx", "ry", "rz")


def qubits_needed(size: int, k: int) -> int:
    """Return the smallest number of qubits n for which 3·C(n, k) ≥ ``size``."""
    qubits = k
    while 3 * comb(qubits, k) < size:
        qubits += 1
    return qubits


def layered_ansatz(num_qubits: int, layers: int) -> QuantumCircuit:
    """Build the paper's ansatz, whose layers are RY and RX on every qubit and a chain of CNOTs."""
    return _cached_ansatz(num_qubits, layers).copy()


@lru_cache(maxsize=4)
def _cached_ansatz(num_qubits: int, layers: int) -> QuantumCircuit:
    angles = iter(ParameterVector("θ", 2 * num_qubits * layers))
    circuit = QuantumCircuit(num_qubits, name="pce")
    for _ in range(layers):
        for rotate in (circuit.ry, circuit.rx):
            for qubit in range(num_qubits):
                rotate(next(angles), qubit)
        for qubit in range(num_qubits - 1):
            circuit.cx(qubit, qubit + 1)
    return circuit


class PCEEncoding(Encoding):
    """Pauli correlation encoding, with a third of the variables each on Z, X and Y strings.

    Args:
        size: The number of variables.
        k: The number of qubits that each Pauli string acts on.
        circuit: The ansatz.
        layers: The number of layers if ``circuit`` is a ``layered_ansatz``, or ``None`` for a
            user's own circuit.
    """

    def __init__(
        self, size: int, k: int, circuit: QuantumCircuit, *, layers: int | None = None
    ) -> None:
        self.size = size
        self.k = k
        self.layers = layers
        if layers is None:
            basis = [*_ROTATIONS, "cx"]
            circuit = transpile(circuit, basis_gates=basis, optimization_level=0)
        self.circuit = circuit
        self.parameters = list(circuit.parameters)
        self.point_size = len(self.parameters)
        self.supports = {}
        for basis_name, variables in zip("ZXY", np.array_split(np.arange(size), 3), strict=True):
            strings = islice(combinations(range(circuit.num_qubits), k), len(variables))
            supports = np.zeros((len(variables), circuit.num_qubits), dtype=bool)
            for row, qubits in enumerate(strings):
                supports[row, list(qubits)] = True
            if len(variables):
                self.supports[basis_name] = supports

    @override
    def rows_to_read(self, points: int) -> int:
        return points

    @override
    def read(self, measure: Measure, points: Floats) -> Floats:
        return measure(points)

    @override
    def bound_circuits(self, point: Floats) -> list[QuantumCircuit]:
        return [self._bind_row(point, range(self.size))]

    @cached_property
    def obeys_parameter_shift(self) -> bool:
        """Whether each parameter occurs in exactly one gate, with a coefficient of ±1."""
        coefficients = [
            angle.gradient(parameter)
            for instruction in self.circuit.data
            for angle in instruction.operation.params
            if isinstance(angle, ParameterExpression)
            for parameter in angle.parameters
        ]
        are_all_unit = all(coefficient in (1, -1) for coefficient in coefficients)
        return len(coefficients) == self.point_size and are_all_unit
