"""The interface through which the rest of the package uses any optimizer.

A public optimizer has only the members that the manual lists. Everything else is on its ``Solver``.
"""

import copy
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, ClassVar, Self

import numpy as np
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult
from typing_extensions import override

from .._arrays import Floats, Ints
from ..errors import SolverUnavailableError
from ..execution.usage import Usage
from ..qubo.binary_model import BinaryModel, Constraints
from ..qubo.presolve import Reduction, presolve
from ..qubo.presolve_steps import PresolveLog, PresolveStep
from .options import SearchOptions
from .problem import AnyProblem, Problem, ProgramProblem

# A time limit must be positive. This one, in seconds, ends a solve after its first step.
_SHORTEST_TIME_LIMIT = 1e-6
# The size of a decomposition's block, in bits. A search does best with room to move all the bits
# that are on, so the size grows with their number. On a farm of 169 turbines, blocks of 450 did
# worse than blocks of 800, and blocks of 1000 did no better.
_USUAL_BLOCK_SIZE = 100
_BLOCK_SIZE_PER_BIT_ON = 5
_MAX_BLOCK_SIZE = 800


class Solver(ABC):
    """The internal interface of an optimizer, which solves a ``Problem``.

    Attributes:
        max_bits: The most binary variables that the solver accepts.
        supports_higher_order: Whether a problem may have products of three or more bits.
        name: The class name of the public optimizer.
        warm_start: The user's warm start, if there is one.
        given: The arguments of the public optimizer, as the user gave them.
    """

    max_bits: ClassVar[int] = 50_000
    supports_higher_order: ClassVar[bool] = False
    name: str
    warm_start: Floats | None = None
    given: Mapping[str, Any] = {}

    @property
    def has_open_session(self) -> bool:
        """Whether the solver has an open session, which is billed by wall-clock time."""
        return False

    @property
    def uses_a_primitive(self) -> bool:
        """Whether the solver submits jobs to a user's Sampler or Estimator."""
        return False

    @property
    def uses_annealing(self) -> bool:
        """Whether the classical annealer contributes to the solver's answers."""
        return False

    def block_size(self, bits_on: int) -> int:
        """Return the block size that suits this solver, if at most ``bits_on`` bits are on."""
        return _USUAL_BLOCK_SIZE

    def estimate(self, problem: Problem) -> Usage:
        """Return the most quantum resources that solving the problem would use."""
        return Usage()

    @abstractmethod
    def prepare(self, problem: Problem) -> Callable[[], OptimizationResult]:
        """Convert the problem as the solver needs it, and return a function that solves it."""

    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> "Solver":
        """Return the solver for one of several problems that share this solver's limits.

        Args:
            start: A warm start for this problem, if there is one.
            parts: The number of problems.
            is_first: Whether this problem is the first of them.
        """
        return self

    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> "Solver":
        """Return the solver for one block of a decomposition.

        Args:
            number: The block's number from 1, or 0 if it is the whole problem and the only block.
            bits: The block's current values.
            seed: The seed for this block.
            seconds: The time that the decomposition has left, which may be infinite.
        """
        return self

    def with_effort(self, factor: float) -> "Solver":
        """Return a solver whose default search is longer or shorter by a factor, if it can be."""
        return self

    def with_argument(self, name: str, value: Any) -> "Solver":
        """Return the solver that the optimizer's constructor makes with one argument changed."""
        raise NotImplementedError

    def check_size(self, size: int) -> None:  # noqa: B027
        """Raise ``SolverUnavailableError`` for too many bits, before any slow work is done."""

    def warm_up(self) -> None:  # noqa: B027
        """Compile and import what a solve needs, so that this is not timed as solving."""


class ProgramSolver(Solver):
    """Wraps any ``OptimizationAlgorithm``, which gets the problem as a program."""

    def __init__(self, algorithm: OptimizationAlgorithm) -> None:
        self._algorithm = algorithm
        self.name = type(algorithm).__name__

    @override
    def prepare(self, problem: Problem) -> Callable[[], OptimizationResult]:
        return partial(self._algorithm.solve, problem.program())


class ArraySolver(Solver):
    """The base of this package's heuristic solvers, which work on a problem's arrays.

    Attributes:
        options_type: The dataclass that holds and checks the solver's options.
        size_advice: What the user is told to do about a problem that is too large.
        options: An instance of ``options_type``.
    """

    options_type: ClassVar[type[SearchOptions]] = SearchOptions
    supports_higher_order = True
    size_advice: ClassVar[str] = "Split it, or fix some of its variables"

    def __init__(self, options: Any) -> None:
        self.options = options
        self.warm_start = options.warm_start

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        """Build a solver from the ``locals()`` of a public optimizer's constructor."""
        given = {name: value for name, value in arguments.items() if name != "self"}
        solver = cls(cls.options_type(**given))
        solver.given = given
        return solver

    @override
    def with_argument(self, name: str, value: Any) -> Self:
        return self.from_arguments({**self.given, name: value})

    @abstractmethod
    def solve(self, problem: Problem) -> Any:
        """Solve a problem that is already in arrays, and return the public result."""

    def problem_of(self, program: AnyProblem) -> ProgramProblem:
        """Convert a user's problem to arrays, and check that this solver can take it."""
        if isinstance(program, QuadraticProgram):  # Reading a large one is slow.
            self.check_size(program.get_num_binary_vars())
        problem = ProgramProblem(program, self.options.converters, self._new_presolve_log())
        self.check_size(problem.model.size)
        return problem

    def solve_program(self, program: AnyProblem) -> Any:
        """Solve a user's problem, after logging any warning that another solver suits it better."""
        problem = self.problem_of(program)
        if problem.warning:
            logging.getLogger("qiskit_wflo").warning(problem.warning)
        return self.solve(problem)

    def _new_presolve_log(self) -> PresolveLog:
        """Return an empty log that allows the steps which this solver takes on a user's problem."""
        return PresolveLog(PresolveStep if self.options.presolve else ())

    def _presolved(self, model: BinaryModel, *, rounds_as_release_0_3: bool = False) -> Reduction:
        """Check the size of a binary model, and presolve it unless the options forbid that."""
        self.check_size(model.size)
        if not self.options.presolve:
            return Reduction.none(model)
        steps = set(PresolveStep)
        # This step is slow, and was already taken on the whole problem.
        if self.options.block_number:
            steps.remove(PresolveStep.REMOVE_VANISHING_TERMS)
        return presolve(model, PresolveLog(steps, rounds_as_release_0_3=rounds_as_release_0_3))

    @override
    def check_size(self, size: int) -> None:
        if size > self.max_bits:
            raise SolverUnavailableError(
                f"{self.name} takes at most {self.max_bits:,} binary variables, and "
                f"this problem has {size:,}. {self.size_advice}."
            )

    @override
    def warm_up(self) -> None:
        solve_tiny_problem(type(self))

    @override
    def prepare(self, problem: Problem) -> Callable[[], OptimizationResult]:
        if self.options.converters:
            problem = self.problem_of(problem.program())
        return partial(self.solve, problem)

    @override
    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> Self:
        limit = self.options.time_limit
        return self.with_options(warm_start=start, time_limit=limit and limit / parts)

    @override
    def with_effort(self, factor: float) -> Self:
        return self if factor == 1 or self.uses_a_primitive else self.with_options(effort=factor)

    @override
    def block_size(self, bits_on: int) -> int:
        if self.uses_a_primitive:
            return _USUAL_BLOCK_SIZE
        return min(max(_USUAL_BLOCK_SIZE, _BLOCK_SIZE_PER_BIT_ON * bits_on), _MAX_BLOCK_SIZE)

    @override
    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> Self:
        seconds = min(seconds, self.options.time_limit or math.inf)
        # The current bits are no warm start if converters change the variables, or if the block is
        # the whole problem, whose bits are still random.
        is_warm = number and not self.options.converters
        return self.with_options(
            block_number=number,
            warm_start=bits if is_warm else None,
            seed=seed,
            time_limit=max(seconds, _SHORTEST_TIME_LIMIT) if seconds < math.inf else None,
        )

    def with_options(self, **changes: Any) -> Self:
        """Return a copy of this solver with some options changed."""
        changed = copy.copy(self)
        changed.options = replace(self.options, **changes)
        changed.warm_start = changed.options.warm_start
        return changed


class Optimizer(OptimizationAlgorithm):
    """The base of the public optimizers, each of which wraps a ``Solver``.

    Each keyword argument of the constructor can also be read and set as an attribute.
    """

    _solver: Any

    def __getattr__(self, name: str) -> Any:
        if name not in self._arguments():
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return self._arguments()[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._arguments():
            # The solver is replaced, so that a running solve or a copy keeps its own.
            self._solver = self._solver.with_argument(name, value)
            if name not in vars(self) and not hasattr(type(self), name):
                return
        elif (
            self._arguments()
            and self._solver.name == type(self).__name__
            and not hasattr(self, name)
        ):
            message = "%s has no option %r, so setting it changes no solve."
            logging.getLogger("qiskit_wflo").warning(message, type(self).__name__, name)
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._arguments()})

    def _arguments(self) -> Mapping[str, Any]:
        return getattr(vars(self).get("_solver"), "given", {})

    def get_compatibility_msg(self, problem: AnyProblem) -> str:
        """Explain why :meth:`solve` would refuse a problem.

        Args:
            problem: The problem to check.

        Returns:
            The reason, or an empty string if the problem is compatible.
        """
        try:
            self._solver.problem_of(problem)
        except (TypeError, ValueError, QiskitOptimizationError) as error:
            return getattr(error, "reason", str(error))
        return ""


def as_solver(algorithm: OptimizationAlgorithm | Solver) -> Solver:
    """Return the solver behind one of this package's optimizers, or wrap any other algorithm."""
    if isinstance(algorithm, Optimizer):
        return algorithm._solver  # noqa: SLF001
    return algorithm if isinstance(algorithm, Solver) else ProgramSolver(algorithm)


@cache
def solve_tiny_problem(kind: Any, **options: Any) -> None:
    """Solve a problem of four bits with a class of solver, to load its compiled code once."""
    constraints = Constraints.count_and_conflicts(4, 2, np.array([[0, 1]]))
    problem = Problem(BinaryModel(np.arange(4.0), 1 - np.eye(4), constraints))
    kind(kind.options_type(seed=0, steps=1, **options)).solve(problem)
