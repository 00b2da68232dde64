"""The one small interface through which the rest of the package uses any optimizer."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, ClassVar, Self

import numpy as np
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult

from .._arrays import Floats
from ..errors import SolverUnavailableError
from ..qubo.binary_model import BinaryModel, Constraints
from ..qubo.programs import incompatibility
from .problem import Problem, ProgramProblem


class Solver(OptimizationAlgorithm):
    """An algorithm that can be handed a ``Problem``. By default it gets that as a program."""

    most_bits: ClassVar[int] = 50_000

    @property
    def known_start(self) -> Floats | None:
        """The solution that a user gave it to start from."""
        return None

    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> "Solver":
        """The solver for one of several problems that share its limits, from a known solution."""
        return self

    @property
    def holds_a_session(self) -> bool:
        """Whether a device is being billed by the clock for it."""
        return False

    def check_size(self, size: int) -> None:
        """Refuse too many bits, before any slow work is done on them."""

    def warm_up(self) -> None:
        """Compile and import now, so that it is not counted as solving."""

    def ready_for(self, problem: Problem) -> Callable[[], OptimizationResult]:
        """The call that solves the problem, with all that it needs already built."""
        return partial(self.solve, problem.program())


class _Foreign(Solver):
    def __init__(self, algorithm: OptimizationAlgorithm) -> None:
        self._algorithm = algorithm

    def get_compatibility_msg(self, problem: QuadraticProgram) -> str:
        return self._algorithm.get_compatibility_msg(problem)

    def solve(self, problem: QuadraticProgram) -> OptimizationResult:
        return self._algorithm.solve(problem)


def as_solver(algorithm: OptimizationAlgorithm) -> Solver:
    """One of this package's optimizers as it is, or any other behind the same interface."""
    return algorithm if isinstance(algorithm, Solver) else _Foreign(algorithm)


class ArrayOptimizer(Solver):
    """An optimizer behind the front door of ``QuadraticProgram``.

    Attributes:
        options: A frozen dataclass with a ``seed``, ``converters`` and a ``signature()``.
    """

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
        if size > self.most_bits:
            raise SolverUnavailableError(
                f"{type(self).__name__} takes at most {self.most_bits:,} binary variables, and "
                f"this problem has {size:,}. {self.size_remedy}."
            )

    def warm_up(self) -> None:
        solve_tiny(type(self))

    def ready_for(self, problem: Problem) -> Callable[[], OptimizationResult]:
        if self.options.converters:
            return super().ready_for(problem)
        return partial(self.solve_problem, problem)

    @property
    def known_start(self) -> Floats | None:
        return self.options.warm_start

    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> Self:
        limit = self.options.time_limit
        return self.with_options(warm_start=start, time_limit=limit and limit / parts)

    def settings(self) -> dict[str, Any]:
        """Every option that shapes a search, as checkpoints and studies store them."""
        return self.options.signature()

    def with_options(self, **changes: Any) -> Self:
        """A copy with other options."""
        changed = copy.copy(self)
        changed.options = replace(self.options, **changes)
        return changed


@cache
def solve_tiny(kind: Any, **options: Any) -> None:
    """Run an optimizer's compiled code, once in each process."""
    ours = next(each for each in kind.__mro__ if each.__module__.startswith(__package__))
    rules = Constraints.count_and_conflicts(4, 2, np.array([[0, 1]]))
    model = BinaryModel(np.arange(4.0), 1 - np.eye(4), rules)
    ours(seed=0, steps=1, **options).solve_problem(Problem(model))
