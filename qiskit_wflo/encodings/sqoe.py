"""Single-qubit operator encoding (SQOE): each rotation angle holds two variables.

For an angle θ, the first variable is the sign of cos θ, and the second is the sign of sin(0.3(θ −
3.5)). The circle thus has four *sign regions*, one for each pair of bits.
"""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from typing_extensions import override

from .._arrays import Floats, Ints
from .encoding import Encoding, Measure

# For each pair of bits, indexed by 2·first + second, the angle that keeps both expectation values
# furthest from zero.
_SAFEST_ANGLES = np.array([2.2, 4.43, 0.0, 2 * np.pi - 1e-3])
# The centre of the sign region of each pair of bits, in the same order.
REGION_CENTRES = np.array([2.535, 4.106, 0.785, 5.498])


def rotation_angles(angles: Floats) -> Floats:
    """Return the RY angles whose ⟨Z⟩ are cos θ and sin(0.3(θ − 3.5)), stacked on a new first axis.

    The second value is ⟨X⟩ after RY(0.3(θ − 3.5)), with the change of basis folded into the
    rotation.
    """
    return np.array([angles, 0.3 * (angles - 3.5) - np.pi / 2])


def pair_indices(bits: Ints) -> Ints:
    """Return ``2 * first + second`` for each pair of bits. An odd last bit is paired with 0."""
    padded = np.append(bits, [0] * (len(bits) % 2)).astype(int)
    return 2 * padded[0::2] + padded[1::2]


def encode_bits(bits: Ints) -> Floats:
    """Return the angles that represent ``bits`` with the most margin against noise."""
    return _SAFEST_ANGLES[pair_indices(bits)]


def decode_angles(point: Floats, size: int) -> Ints:
    """Return the first ``size`` bits that the angles in ``point`` represent without noise."""
    return (np.cos(rotation_angles(point)).T.ravel()[:size] > 0).astype(np.int8)


class SQOEEncoding(Encoding):
    """Single-qubit operator encoding, in which angle i holds variables 2i and 2i + 1.

    There may be more angles than qubits. The circuit is then run on one group of angles after
    another.

    Args:
        size: The number of variables.
        num_qubits: The width of the circuit.
    """

    def __init__(self, size: int, num_qubits: int) -> None:
        self.size = size
        self.point_size = (size + 1) // 2
        self.parameters = list(ParameterVector("θ", num_qubits))
        self.circuit = QuantumCircuit(num_qubits, name="sqoe")
        for qubit, parameter in enumerate(self.parameters):
            self.circuit.ry(parameter, qubit)
        self.supports = {"Z": np.eye(num_qubits, dtype=bool)}

    def rows_for_angles(self, count: int) -> int:
        """Return how many rows ``measure_angles`` measures for ``count`` angles."""
        return 2 * -(-count // self.circuit.num_qubits)

    def measure_angles(self, measure: Measure, angles: Floats) -> Floats:
        """Measure both expectation values of each angle in one request, with shape (angles, 2)."""
        padded = np.zeros(self.rows_for_angles(len(angles)) // 2 * self.circuit.num_qubits)
        padded[: len(angles)] = angles
        values = measure(rotation_angles(padded).reshape(-1, self.circuit.num_qubits))
        return values.reshape(2, -1).T[: len(angles)]

    @override
    def rows_to_read(self, points: int) -> int:
        return self.rows_for_angles(points * self.point_size)

    @override
    def read(self, measure: Measure, points: Floats) -> Floats:
        values = self.measure_angles(measure, points.ravel())
        return values.reshape(len(points), -1)[:, : self.size]

    def exact_values(self, points: Floats) -> Floats:
        """Return the values that ``read`` would give without any noise."""
        return self.read(np.cos, points)

    @override
    def bound_circuits(self, point: Floats) -> list[QuantumCircuit]:
        """Put variable i on qubit i mod q of circuit i // q. Unused qubits get an angle of 0."""
        width = self.circuit.num_qubits
        by_variable = rotation_angles(point).T.ravel()[: self.size]
        rows = np.append(by_variable, np.zeros(-self.size % width)).reshape(-1, width)
        variables = range(self.size)
        return [
            self._bind_row(row, variables[index * width : (index + 1) * width])
            for index, row in enumerate(rows)
        ]
