"""What the optimizers return, and what their callback sees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization.algorithms import OptimizationResult, SolutionSample

from .._arrays import Floats
from ..encodings.encoding import Encoding
from ..execution.usage import Usage


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a search, with the answer that the circuit, or the annealer, gave in it.

    Attributes:
        index: The step's number, from 1.
        steps: How many steps are planned.
        x: The answer, in the problem's variables.
        fval: Its objective value.
        feasible: Whether it meets the constraints.
        jobs: The jobs that have been submitted so far.
        parameters: The circuit's parameters that hold this answer, which can be an
            ``initial_point``. It is ``None`` for a search over bits.
        loss: What the search minimises, with a fixed penalty weight so that steps can be compared.
            For SQOE and PCE it is the cost at the relaxed bits, plus the penalty for their
            violations. It is ``None`` for a search over bits.
    """

    index: int
    steps: int
    x: Floats
    fval: float
    feasible: bool
    jobs: int
    parameters: Floats | None = None
    loss: float | None = None


def asks_to_stop(callback: Callable[[Step], object] | None, step: Step) -> bool:
    """Show a step to a user's callback, and tell whether that wants no more."""
    try:
        answer = callback(step) if callback else None
    except StopIteration:
        return True
    return isinstance(answer, bool | np.bool_) and bool(answer)


class PrintableResult(OptimizationResult):
    """An ``OptimizationResult`` that can be printed even when it holds no answer."""

    def __str__(self) -> str:
        return f"no answer, status={self.status.name}" if self.x is None else super().__str__()

    def prettyprint(self) -> str:
        """The result over several lines."""
        return str(self) if self.x is None else super().prettyprint()


class HeuristicResult(PrintableResult):
    """The ``OptimizationResult`` of the annealer. ``SUCCESS`` means feasible, and not optimal.

    ``samples`` are the distinct answers, best first, so ``samples[0]`` is always ``x``. Their
    ``probability`` is a weight by rank, which halves from each to the next and sums to 1.

    Attributes:
        raw_samples: The distinct answers before any polish, best first. Here ``probability`` is
            the share of the search's final points that gave the answer.
        history: Every :class:`Step` of the search.
        is_annealed: Whether the annealer has searched over the bits, alone or as the polish.
        presolve: The names of the reductions that were made before the search, such as
            ``"fixed variables"``. It is empty if the problem was searched as it was given.
        min_eigen_solver_result: ``None``, for code that was written for ``MinimumEigenOptimizer``.
    """

    min_eigen_solver_result = None

    def __init__(
        self,
        *,
        history: list[Step],
        raw_samples: Sequence[SolutionSample] = (),
        is_annealed: bool = False,
        presolve: Sequence[str] = (),
        **result: Any,
    ) -> None:
        super().__init__(**result)
        self.history, self.raw_samples, self.is_annealed = history, list(raw_samples), is_annealed
        self.presolve = list(presolve)


class DecompositionResult(HeuristicResult):
    """A :class:`HeuristicResult` that a classical search over blocks of variables has found.

    Its ``history`` has a :class:`Step` for each block, with the best answer up to that block.

    Attributes:
        inner: The name of the class that solved the blocks.
        usage: The :class:`Usage` of all the blocks together. It counts only this package's
            optimizers.
        blocks: How many blocks were solved.
        improving_blocks: How many of the blocks improved the answer that they started from.
    """

    def __init__(
        self, *, inner: str, usage: Usage, blocks: int, improving_blocks: int, **result: Any
    ) -> None:
        super().__init__(**result)
        self.inner = inner
        self.usage = usage
        self.blocks = blocks
        self.improving_blocks = improving_blocks


class EncodedResult(HeuristicResult):
    """A :class:`HeuristicResult` that also tells which part of the answer came from the circuit.

    Attributes:
        measured_x: The answer as read from the circuit. Without ``polish`` it is ``x``.
        measured_fval: Its objective value.
        optimal_point: The parameters at which it was read. They can be an ``initial_point``.
        circuit: The encoding's parameterised circuit, before transpiling, or ``None`` if the
            constraints left nothing to encode.
        usage: The :class:`Usage` of the solve.
        unsure_signs: How many of the values that the readout measured stayed within two standard
            errors of zero, so that shot noise may have decided their bits.
        expectation_values: The value that was measured for each encoded bit. A positive value is
            a bit of 1. Shots leave their noise in it. It is ``None`` if nothing was measured, or
            if the answer comes from a checkpoint of release 0.3 or earlier.
    """

    def __init__(
        self,
        *,
        measured_x: Floats | None,
        measured_fval: float | None,
        optimal_point: Floats | None,
        circuit: QuantumCircuit | None,
        usage: Usage,
        unsure_signs: int = 0,
        expectation_values: Floats | None = None,
        encoding: Encoding | None = None,
        **result: Any,
    ) -> None:
        super().__init__(**result)
        self.measured_x, self.measured_fval = measured_x, measured_fval
        self.circuit, self.optimal_point, self.usage = circuit, optimal_point, usage
        self.unsure_signs = unsure_signs
        self.expectation_values = expectation_values
        self._encoding = encoding

    @property
    def observables(self) -> list[SparsePauliOp]:
        """The Pauli string of each encoded bit, in the order of ``expectation_values``.

        The encoded bits are the binary variables that presolve left, in the problem's order.
        """
        return self._encoding.observables_by_variable() if self._encoding else []

    def bound_circuits(self) -> list[QuantumCircuit]:
        """Build the trained circuits, with every parameter bound and no measurement.

        Returns:
            One circuit for PCE, and one for each turn of SQOE's q qubits: bit i is on qubit
            i mod q of circuit i // q. Each circuit's ``metadata["bits"]`` lists the encoded bits
            that it holds. The list is empty if nothing was encoded or measured.
        """
        if self._encoding is None or self.optimal_point is None:
            return []
        return self._encoding.bound_circuits(self.optimal_point)
