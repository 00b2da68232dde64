"""Single-qubit operator encoding: one angle holds two variables."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from .._arrays import Floats, Ints
from .encoding import Encoding, Measure

# For each pair of bits, numbered 2·first + second, the angle that keeps both values furthest
# from zero.
_SAFEST_ANGLES = np.array([2.2, 4.43, 0.0, 2 * np.pi - 1e-3])
# The middle of the range of angles that gives each pair.
REGION_MIDDLES = np.array([2.535, 4.106, 0.785, 5.498])


def rotations(angles: Floats) -> Floats:
    """The RY angles whose ⟨Z⟩ are cos θ and sin(0.3(θ − 3.5)), by (variable of the pair, angle).

    The second is ⟨X⟩ after RY(0.3(θ − 3.5)), with the change of basis folded into the rotation.
    """
    return np.array([angles, 0.3 * (angles - 3.5) - np.pi / 2])


def pair_numbers(bits: Ints) -> Ints:
    """``2·first + second`` for each pair of bits. An odd last bit is paired with 0."""
    padded = np.append(bits, [0] * (len(bits) % 2)).astype(int)
    return 2 * padded[0::2] + padded[1::2]


def angles_for(bits: Ints) -> Floats:
    """The point that holds ``bits``."""
    return _SAFEST_ANGLES[pair_numbers(bits)]


def bits_at(point: Floats, size: int) -> Ints:
    """The bits that a point holds, if there is no noise."""
    return (np.cos(rotations(point)).T.ravel()[:size] > 0).astype(np.int8)


class SQOEEncoding(Encoding):
    """Angle i holds variables 2i and 2i + 1. Angles take turns on the qubits."""

    def __init__(self, size: int, num_qubits: int) -> None:
        self.size, self.point_size = size, (size + 1) // 2
        self.parameters = list(ParameterVector("θ", num_qubits))
        self.circuit = QuantumCircuit(num_qubits, name="sqoe")
        for qubit, parameter in enumerate(self.parameters):
            self.circuit.ry(parameter, qubit)
        self.supports = {"Z": np.eye(num_qubits, dtype=bool)}

    def rows_for_angles(self, count: int) -> int:
        """How many rows ``measure_angles`` measures."""
        return 2 * -(-count // self.circuit.num_qubits)

    def measure_angles(self, measure: Measure, angles: Floats) -> Floats:
        """Both values of each angle, by (angle, variable of the pair), in one request."""
        padded = np.zeros(self.rows_for_angles(len(angles)) // 2 * self.circuit.num_qubits)
        padded[: len(angles)] = angles
        values = measure(rotations(padded).reshape(-1, self.circuit.num_qubits))
        return values.reshape(2, -1).T[: len(angles)]

    def rows_to_read(self, points: int) -> int:
        return self.rows_for_angles(points * self.point_size)

    def read(self, measure: Measure, points: Floats) -> Floats:
        values = self.measure_angles(measure, points.ravel())
        return values.reshape(len(points), -1)[:, : self.size]

    def exact_values(self, points: Floats) -> Floats:
        """The values that ``read`` gives without any noise."""
        return self.read(np.cos, points)

    def bound_circuits(self, point: Floats) -> list[QuantumCircuit]:
        """Variable i is on qubit i mod q of circuit i // q. Any qubits left over stay at 0."""
        width = self.circuit.num_qubits
        by_variable = rotations(point).T.ravel()[: self.size]
        rows = np.append(by_variable, np.zeros(-self.size % width)).reshape(-1, width)
        variables = range(self.size)
        return [
            self._bound(row, variables[turn * width : (turn + 1) * width])
            for turn, row in enumerate(rows)
        ]
