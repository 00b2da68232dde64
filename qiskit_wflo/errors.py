"""The errors that callers may want to catch by name. Other bad input raises ``ValueError``."""

from typing import Any

from qiskit_optimization import QiskitOptimizationError


class CheckpointError(ValueError):
    """A checkpoint is damaged, or belongs to another problem or to other options."""


class IncompatibleProblem(QiskitOptimizationError):
    """The problem cannot be written as a binary model. Users catch its public base class."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"Incompatible problem: {reason}")
        # Unpickling calls the constructor with ``args``, which must not add the prefix twice.
        self.args = (reason,)
        self.reason = reason


class SolverUnavailableError(QiskitOptimizationError, ValueError):
    """The problem is too large for the solver, or Gurobi has no licence for it."""

    def __str__(self) -> str:
        return self.message


class SolveInterruptedError(QiskitOptimizationError):
    """A job failed on every retry, or the session closed. The original error is the ``__cause__``.

    Attributes:
        result: An ``EncodedResult`` with the best answer that was measured so far. If no job had
            finished, its ``x`` is ``None`` and its status is ``FAILURE``.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result

    def __str__(self) -> str:
        return self.message


class NoLegalLayoutError(ValueError):
    """The solver's best layout breaks a rule.

    Attributes:
        layout: The illegal ``Layout``, with its violations, or ``None`` if there was no answer.
        solution: The ``FarmSolution`` that holds it, which ``refine_solution`` may yet repair.
    """

    def __init__(self, message: str, layout: Any = None, solution: Any = None) -> None:
        super().__init__(message)
        self.layout = layout
        self.solution = solution


class RefinementInterrupted(KeyboardInterrupt):
    """Ctrl-C ended refinement after a legal layout had been found.

    Attributes:
        solution: The ``FarmSolution`` with the best legal layout so far.
    """

    def __init__(self, solution: Any = None) -> None:
        super().__init__()
        self.solution = solution
