"""What all of this package's heuristics share: they solve a ``Problem``, which is arrays."""

import copy
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult

from ..errors import SolverUnavailableError
from ..qubo.programs import incompatibility
from .problem import Problem, ProgramProblem


class ArrayOptimizer(OptimizationAlgorithm):
    """An optimizer behind the front door of ``QuadraticProgram``.

    Attributes:
        options: A frozen dataclass with a ``seed``, ``converters`` and a ``signature()``.
    """

    most_bits: ClassVar[int] = 50_000
    size_remedy: ClassVar[str] = "Split it, or fix some of its variables"
    options: Any

    def get_compatibility_msg(self, problem: QuadraticProgram) -> str:
        """Why the problem cannot be solved, or an empty string if it can.

        Binary and bounded integer variables and linear constraints are supported, and continuous
        variables that are fixed or that an equality determines.
        """
        return incompatibility(problem)

    @abstractmethod
    def solve_problem(self, problem: Problem) -> OptimizationResult:
        """``solve``, for a problem that is arrays already."""

    def problem_of(self, program: QuadraticProgram) -> Problem:
        """A program as arrays, after a check that this optimizer can take it."""
        if not isinstance(program, QuadraticProgram):
            raise TypeError(
                f"A QuadraticProgram is needed, not a {type(program).__name__}. "
                "An application gives one from to_quadratic_program()."
            )
        self._verify_compatibility(program)
        self.check_size(program.get_num_vars())
        return ProgramProblem(program, self.options.converters, presolves=self._presolves())

    def _presolves(self) -> bool:
        """Whether variables may be narrowed or left out, where the program allows it."""
        return True

    def check_size(self, size: int) -> None:
        """Refuse too many bits, before any slow work is done on them."""
        if size > self.most_bits:
            raise SolverUnavailableError(
                f"{type(self).__name__} takes at most {self.most_bits:,} binary variables, and "
                f"this problem has {size:,}. {self.size_remedy}."
            )

    @property
    def holds_a_session(self) -> bool:
        """Whether a device is being billed by the clock for this optimizer."""
        return False

    def settings(self) -> dict[str, Any]:
        """Every option that shapes a search, as checkpoints and studies store them."""
        return self.options.signature()

    def with_options(self, **changes: Any) -> Self:
        """A copy with other options."""
        changed = copy.copy(self)
        changed.options = replace(self.options, **changes)
        return changed
