"""The results that the optimizers return, and the steps that their callback receives."""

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
    """One step of a search, as a ``callback`` receives it and a result's ``history`` lists it.

    Attributes:
        index: The step's number, from 1.
        steps: The number of steps that are planned.
        x: The step's answer, in the problem's variables. For SQOE and PCE it is what the circuit
            gave in this step, and for a search over bits it is the best so far.
        fval: The objective value of ``x``.
        feasible: Whether ``x`` meets the constraints.
        jobs: The number of jobs that have been submitted so far.
        parameters: The circuit parameters that give ``x``, which can be used as an
            ``initial_point``. It is ``None`` for a search over bits.
        loss: For SQOE and PCE, the cost at the relaxed bits plus a penalty for their violations.
            The penalty weight is fixed, so that steps can be compared. It is ``None`` for a search
            over bits.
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
    """Pass a step to the user's callback, and tell whether the callback asks to stop."""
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
        """Format the result over several lines, or in one line if it holds no answer."""
        return str(self) if self.x is None else super().prettyprint()


class HeuristicResult(PrintableResult):
    """The result of the annealer, and the base class of the other heuristics' results.

    It is an ``OptimizationResult`` whose status ``SUCCESS`` means that ``x`` is feasible, and not
    that it is optimal. ``samples`` holds the distinct answers, best first, so ``samples[0]`` is
    always ``x``. Their ``probability`` is only a weight by rank: it halves from each sample to the
    next, and sums to 1.

    Attributes:
        raw_samples: The distinct answers before any polish, best first. Here ``probability`` is the
            fraction of the search's final points that gave the answer.
        history: Every :class:`Step` of the search.
        is_annealed: Whether the annealer has searched over the bits, alone or as the polish.
        presolve: The names of the reductions that were made before the search, such as ``"fixed
            variables"``. It is empty if the problem was searched as it was given.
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
        self.history = history
        self.raw_samples = list(raw_samples)
        self.is_annealed = is_annealed
        self.presolve = list(presolve)


class DecompositionResult(HeuristicResult):
    """The result of :class:`DecompositionOptimizer`, which extends :class:`HeuristicResult`.

    Its ``history`` has a :class:`Step` for each block, with the best answer up to that block.

    Attributes:
        inner: The name of the class that solved the blocks.
        usage: The :class:`Usage` of all the blocks together. It counts only this package's
            optimizers.
        blocks: The number of blocks that were solved.
        improving_blocks: The number of blocks that improved the solution that they started from.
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
    """The result of :class:`SQOEOptimizer` and :class:`PCEOptimizer`.

    It extends :class:`HeuristicResult` by the trained circuit and what was measured on it.

    Attributes:
        measured_x: The answer as read from the circuit. Without ``polish`` it equals ``x``.
        measured_fval: The objective value of ``measured_x``.
        optimal_point: The circuit parameters at which ``measured_x`` was read. They can be used as
            an ``initial_point``.
        circuit: The encoding's parameterised circuit, before transpiling, or ``None`` if presolve
            left no variable to encode.
        usage: The :class:`Usage` of the solve.
        unsure_signs: The number of expectation values in the readout that stayed within two
            standard errors of zero, so that shot noise may have decided their bits.
        expectation_values: The measured value of each encoded bit, including any shot noise. A
            positive value means 1. It is ``None`` if nothing was measured, or if the answer comes
            from a checkpoint of release 0.3 or earlier.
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
        self.measured_x = measured_x
        self.measured_fval = measured_fval
        self.circuit = circuit
        self.optimal_point = optimal_point
        self.usage = usage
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
            One circuit for PCE. For SQOE on q qubits, one circuit for every q bits: bit i is on
            qubit i mod q of circuit i // q. Each circuit's ``metadata["bits"]`` lists the encoded
            bits that it holds. The list is empty if nothing was encoded or measured.
        """
        if self._encoding is None or self.optimal_point is None:
            return []
        return self._encoding.bound_circuits(self.optimal_point)
