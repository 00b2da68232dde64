"""What the two optimizers return, and what their callback sees."""

from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit_optimization.algorithms import OptimizationResult

from .._arrays import Floats
from ..execution.usage import Usage


@dataclass(frozen=True, eq=False)
class Step:
    """One step of training, with the answer that the circuit gave in it.

    Attributes:
        index: The step's number, from 1.
        steps: How many steps are planned.
        x: The answer, in the problem's variables.
        fval: Its objective value.
        feasible: Whether it meets the constraints.
        jobs: The jobs that have been submitted so far.
    """

    index: int
    steps: int
    x: Floats
    fval: float
    feasible: bool
    jobs: int


class EncodedResult(OptimizationResult):
    """An ``OptimizationResult`` that also tells which part of the answer came from the circuit.

    ``SUCCESS`` means feasible, and not optimal. ``samples`` are the distinct answers of the last
    readout, best first, each with its share of the parameter sets that were read. They are never
    polished.

    Attributes:
        measured_x: The answer as read from the circuit. Without ``polish`` it is ``x``.
        measured_fval: Its objective value.
        optimal_point: The parameters at which it was read. They can be an ``initial_point``.
        circuit: The encoding's parameterised circuit, before transpiling, or ``None`` if the
            constraints left nothing to encode.
        history: Every :class:`Step` of the training.
        usage: The :class:`Usage` of the solve.
    """

    def __init__(
        self,
        *,
        measured_x: Floats | None,
        measured_fval: float | None,
        optimal_point: Floats | None,
        circuit: QuantumCircuit | None,
        history: list[Step],
        usage: Usage,
        **result: Any,
    ) -> None:
        super().__init__(**result)
        self.measured_x, self.measured_fval = measured_x, measured_fval
        self.circuit = circuit
        self.optimal_point, self.history, self.usage = optimal_point, history, usage

    def __str__(self) -> str:
        return f"no answer, status={self.status.name}" if self.x is None else super().__str__()

    def prettyprint(self) -> str:
        """The result over several lines."""
        return str(self) if self.x is None else super().prettyprint()
