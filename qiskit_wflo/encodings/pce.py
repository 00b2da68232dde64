"""Pauli correlation encoding: each variable is a k-body string of X, of Y or of Z."""

from functools import cached_property, lru_cache
from itertools import combinations, islice
from math import comb

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterExpression, ParameterVector

from .._arrays import Floats
from .encoding import Encoding, Measure

_ROTATIONS = ("rx", "ry", "rz")


def qubits_needed(size: int, k: int) -> int:
    """The smallest n with 3·C(n, k) ≥ ``size``."""
    qubits = k
    while 3 * comb(qubits, k) < size:
        qubits += 1
    return qubits


def layered_ansatz(num_qubits: int, layers: int) -> QuantumCircuit:
    """The paper's ansatz. Each layer is RY and RX on every qubit, and then a chain of CNOTs."""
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
    """Variables are dealt to the Z strings, then the X strings, then the Y strings.

    Attributes:
        layers: The depth of the paper's ansatz, or ``None`` for a user's own circuit.
    """

    def __init__(
        self, size: int, k: int, circuit: QuantumCircuit, *, layers: int | None = None
    ) -> None:
        self.size, self.k, self.layers = size, k, layers
        if layers is None:
            basis = [*_ROTATIONS, "cx"]
            circuit = transpile(circuit, basis_gates=basis, optimization_level=0)
        self.circuit, self.parameters = circuit, list(circuit.parameters)
        self.point_size = len(self.parameters)
        self.supports = {}
        for basis_name, share in zip("ZXY", np.array_split(np.arange(size), 3), strict=True):
            strings = islice(combinations(range(circuit.num_qubits), k), len(share))
            supports = np.zeros((len(share), circuit.num_qubits), dtype=bool)
            for row, qubits in enumerate(strings):
                supports[row, list(qubits)] = True
            if len(share):
                self.supports[basis_name] = supports

    def rows_to_read(self, points: int) -> int:
        return points

    def read(self, measure: Measure, points: Floats) -> Floats:
        return measure(points)

    def bound_circuits(self, point: Floats) -> list[QuantumCircuit]:
        return [self._bound(point, range(self.size))]

    @cached_property
    def obeys_parameter_shift(self) -> bool:
        """Whether each parameter turns exactly one gate, at a rate of ±1."""
        rates = [
            angle.gradient(parameter)
            for instruction in self.circuit.data
            for angle in instruction.operation.params
            if isinstance(angle, ParameterExpression)
            for parameter in angle.parameters
        ]
        return len(rates) == self.point_size and all(rate in (1, -1) for rate in rates)
