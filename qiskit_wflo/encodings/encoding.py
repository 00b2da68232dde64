"""The interface between an encoding and the code that runs its circuits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import cycle, islice

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

from .._arrays import Bools, Floats

# A function that takes circuit parameters with shape (rows, parameters), and returns expectation
# values with shape (rows, observables). One call is called a *request*.
Measure = Callable[[Floats], Floats]


class Encoding(ABC):
    """Represents each binary variable by the sign of an expectation value, where positive is 1.

    A *point* is the vector of parameters that training changes. It is measured as one or more
    *rows*, each of which holds one value for every parameter of the circuit.

    Attributes:
        size: The number of variables.
        point_size: The length of a point.
        circuit: The parameterised circuit, without measurements.
        parameters: The circuit's parameters, in the order in which a row lists them.
        supports: For each measurement basis ("X", "Y" or "Z"), a mask of the qubits that each Pauli
            string acts on, with shape (strings, qubits). Expectation values come in this order.
    """

    size: int
    point_size: int
    circuit: QuantumCircuit
    parameters: list[Parameter]
    supports: dict[str, Bools]

    @abstractmethod
    def rows_to_read(self, points: int) -> int:
        """Return how many rows ``read`` measures for this number of points."""

    @abstractmethod
    def read(self, measure: Measure, points: Floats) -> Floats:
        """Measure points in one request, and return their values with shape (points, variables)."""

    @abstractmethod
    def bound_circuits(self, point: Floats) -> list[QuantumCircuit]:
        """Return a point's circuits, each with its variables listed in ``metadata["bits"]``."""

    def observables_by_variable(self) -> list[SparsePauliOp]:
        """Return each variable's observable, which applies to the circuit that holds it."""
        return list(islice(cycle(self.observables()), self.size))

    def _bind_row(self, row: Floats, variables: range) -> QuantumCircuit:
        """Bind the circuit to one row of parameters, and label it with the variables it holds."""
        circuit = self.circuit.assign_parameters(dict(zip(self.parameters, row, strict=True)))
        circuit.metadata = {"bits": list(variables)}
        return circuit

    def observables(self) -> list[SparsePauliOp]:
        """Return the Pauli strings that one row measures, as operators."""
        width = self.circuit.num_qubits
        return [
            SparsePauliOp("".join(basis if acts else "I" for acts in support[::-1]))
            for basis, supports in self.supports.items()
            for support in supports.reshape(-1, width)
        ]
