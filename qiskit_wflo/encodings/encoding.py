"""What an encoding tells the code that runs circuits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import cycle, islice

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

from .._arrays import Bools, Floats

# The seam: rows of circuit parameters in, a row of expectation values out for each.
Measure = Callable[[Floats], Floats]


class Encoding(ABC):
    """Holds each variable as the sign of an expectation value: positive is 1.

    A *point* is the vector that training changes. It becomes one or more *rows*, which are
    values for the circuit's parameters.

    Attributes:
        size: The number of variables.
        point_size: The length of a point.
        circuit: The parameterised circuit, without measurements.
        parameters: Its parameters, in the order of a row.
        supports: For each basis, "X", "Y" or "Z", the qubits of each of its Pauli strings, by
            (string, qubit). Expectation values come in this order.
    """

    size: int
    point_size: int
    circuit: QuantumCircuit
    parameters: list[Parameter]
    supports: dict[str, Bools]

    @abstractmethod
    def rows_to_read(self, points: int) -> int:
        """How many rows ``read`` measures for that many points."""

    @abstractmethod
    def read(self, measure: Measure, points: Floats) -> Floats:
        """The expectation value of each variable, by (point, variable), in one request."""

    @abstractmethod
    def bound_circuits(self, point: Floats) -> list[QuantumCircuit]:
        """The circuits that hold a point. Each one's ``metadata["bits"]`` lists its variables."""

    def observables_by_variable(self) -> list[SparsePauliOp]:
        """The operator that gives each variable's expectation value, on its own bound circuit."""
        return list(islice(cycle(self.observables()), self.size))

    def _bound(self, row: Floats, variables: range) -> QuantumCircuit:
        circuit = self.circuit.assign_parameters(dict(zip(self.parameters, row, strict=True)))
        circuit.metadata = {"bits": list(variables)}
        return circuit

    def observables(self) -> list[SparsePauliOp]:
        """The Pauli strings as operators."""
        width = self.circuit.num_qubits
        return [
            SparsePauliOp("".join(basis if acts else "I" for acts in support[::-1]))
            for basis, supports in self.supports.items()
            for support in supports.reshape(-1, width)
        ]
