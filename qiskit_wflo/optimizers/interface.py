"""The one small interface through which the rest of the package uses any optimizer.

A public optimizer shows only what the manual lists. The rest is on its ``Solver``.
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

from .._arrays import Floats, Ints
from ..errors import SolverUnavailableError
from ..execution.usage import Usage
from ..qubo.binary_model import BinaryModel, Constraints
from ..qubo.presolve import Reduction, presolve
from ..qubo.presolve_steps import PresolveLog, PresolveStep
from .options import SearchOptions
from .problem import AnyProblem, Problem, ProgramProblem

# In seconds. A time limit must be positive, and this one ends a solve after its first step.
_SHORTEST_TIME_LIMIT = 1e-6
# Bits in a block. A search does best with room to move all the bits that are on. On a farm of 169
# turbines, blocks of 450 did worse than blocks of 800, and blocks of 1000 no better.
_USUAL_BLOCK, _BLOCK_FOR_EACH_ON, _LARGEST_BLOCK = 100, 5, 800


class Solver(ABC):
    """Solves a ``Problem``.

    Attributes:
        known_start: The solution that a user gave it to start from.
        given: The arguments of its public optimizer, as the user gave them.
        takes_any_order: Whether a ``Problem`` may have products of three or more bits.
    """

    most_bits: ClassVar[int] = 50_000
    takes_any_order: ClassVar[bool] = False
    name: str
    known_start: Floats | None = None
    given: Mapping[str, Any] = {}

    @property
    def holds_a_session(self) -> bool:
        """Whether a device is being billed by the clock for it."""
        return False

    @property
    def uses_a_primitive(self) -> bool:
        """Whether it submits jobs to a user's Sampler or Estimator."""
        return False

    @property
    def anneals(self) -> bool:
        """Whether the classical annealer has a part in its answers."""
        return False

    def block_size(self, bits_on: int) -> int:
        """The number of bits that suits it in a decomposition, if at most ``bits_on`` are on."""
        return _USUAL_BLOCK

    def estimate(self, problem: Problem) -> Usage:
        """The most quantum resources that solving the problem would use."""
        return Usage()

    @abstractmethod
    def ready_for(self, problem: Problem) -> Callable[[], OptimizationResult]:
        """The call that solves the problem, with all that it needs already built."""

    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> "Solver":
        """The solver for one of several problems that share its limits, from a known solution."""
        return self

    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> "Solver":
        """The solver for one block of a decomposition.

        Args:
            number: The block's number from 1, or 0 if it is the whole problem and the only block.
            bits: The block's current values.
            seed: The seed for this block.
            seconds: The time that the decomposition has left, which may be infinite.
        """
        return self

    def with_given(self, name: str, value: Any) -> "Solver":
        """The solver that its optimizer's constructor would make with one argument changed."""
        raise NotImplementedError

    def check_size(self, size: int) -> None:  # noqa: B027
        """Refuse too many bits, before any slow work is done on them."""

    def warm_up(self) -> None:  # noqa: B027
        """Compile and import now, so that it is not counted as solving."""


class ProgramSolver(Solver):
    """Any algorithm, which gets the problem as a program."""

    def __init__(self, algorithm: OptimizationAlgorithm) -> None:
        self._algorithm, self.name = algorithm, type(algorithm).__name__

    def ready_for(self, problem: Problem) -> Callable[[], OptimizationResult]:
        return partial(self._algorithm.solve, problem.program())


class ArraySolver(Solver):
    """A search that works on arrays.

    Attributes:
        options: Of its ``options_type``.
    """

    options_type: ClassVar[type[SearchOptions]] = SearchOptions
    takes_any_order = True
    size_remedy: ClassVar[str] = "Split it, or fix some of its variables"

    def __init__(self, options: Any) -> None:
        self.options, self.known_start = options, options.warm_start

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> Self:
        """From the ``locals()`` of a public optimizer's constructor."""
        given = {name: value for name, value in arguments.items() if name != "self"}
        solver = cls(cls.options_type(**given))
        solver.given = given
        return solver

    def with_given(self, name: str, value: Any) -> Self:
        return self.of({**self.given, name: value})

    @abstractmethod
    def solve(self, problem: Problem) -> Any:
        """The result."""

    def problem_of(self, program: AnyProblem) -> ProgramProblem:
        """A user's problem as arrays, after a check that this solver can take it."""
        if isinstance(program, QuadraticProgram):  # Reading a large one is slow.
            self.check_size(program.get_num_binary_vars())
        problem = ProgramProblem(program, self.options.converters, self._new_presolve_log())
        self.check_size(problem.model.size)
        return problem

    def solve_program(self, program: AnyProblem) -> Any:
        """The result for a user's problem."""
        problem = self.problem_of(program)
        if problem.warning:
            logging.getLogger("qiskit_wflo").warning(problem.warning)
        return self.solve(problem)

    def _new_presolve_log(self) -> PresolveLog:
        """An empty log, which allows the steps that this solver takes on a user's problem."""
        return PresolveLog(PresolveStep if self.options.presolve else ())

    def _presolved(self, model: BinaryModel, *, rounds_as_release_0_3: bool = False) -> Reduction:
        """Check the size of a binary model, and presolve it unless the options forbid that."""
        self.check_size(model.size)
        if not self.options.presolve:
            return Reduction.none(model)
        steps = set(PresolveStep)
        if self.options.block_number:  # It is slow, and has been done for the whole problem.
            steps.remove(PresolveStep.REMOVE_VANISHING_TERMS)
        return presolve(model, PresolveLog(steps, rounds_as_release_0_3=rounds_as_release_0_3))

    def check_size(self, size: int) -> None:
        if size > self.most_bits:
            raise SolverUnavailableError(
                f"{self.name} takes at most {self.most_bits:,} binary variables, and "
                f"this problem has {size:,}. {self.size_remedy}."
            )

    def warm_up(self) -> None:
        solve_tiny(type(self))

    def ready_for(self, problem: Problem) -> Callable[[], OptimizationResult]:
        if self.options.converters:
            problem = self.problem_of(problem.program())
        return partial(self.solve, problem)

    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> Self:
        limit = self.options.time_limit
        return self.with_options(warm_start=start, time_limit=limit and limit / parts)

    def block_size(self, bits_on: int) -> int:
        return (
            _USUAL_BLOCK
            if self.uses_a_primitive
            else min(max(_USUAL_BLOCK, _BLOCK_FOR_EACH_ON * bits_on), _LARGEST_BLOCK)
        )

    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> Self:
        seconds = min(seconds, self.options.time_limit or math.inf)
        # Converters change the variables, and a whole problem has only a random start so far.
        is_warm = number and not self.options.converters
        return self.with_options(
            block_number=number,
            warm_start=bits if is_warm else None,
            seed=seed,
            time_limit=max(seconds, _SHORTEST_TIME_LIMIT) if seconds < math.inf else None,
        )

    def with_options(self, **changes: Any) -> Self:
        """A copy with other options."""
        changed = copy.copy(self)
        changed.options = replace(self.options, **changes)
        changed.known_start = changed.options.warm_start
        return changed


class Optimizer(OptimizationAlgorithm):
    """The front door to a ``Solver``. Each keyword of its constructor is an attribute too."""

    _solver: Any

    def __getattr__(self, name: str) -> Any:
        if name not in self._given():
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return self._given()[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._given():
            # A new solver, so that a solve that is running, or a copy, keeps its own.
            self._solver = self._solver.with_given(name, value)
            if name not in vars(self) and not hasattr(type(self), name):
                return
        elif self._given() and self._solver.name == type(self).__name__ and not hasattr(self, name):
            message = "%s has no option %r, so setting it changes no solve."
            logging.getLogger("qiskit_wflo").warning(message, type(self).__name__, name)
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._given()})

    def _given(self) -> Mapping[str, Any]:
        return getattr(vars(self).get("_solver"), "given", {})

    def get_compatibility_msg(self, problem: AnyProblem) -> str:
        """Why :meth:`solve` would refuse the problem, or an empty string if it would not."""
        try:
            self._solver.problem_of(problem)
        except (TypeError, ValueError, QiskitOptimizationError) as error:
            return getattr(error, "reason", str(error))
        return ""


def as_solver(algorithm: OptimizationAlgorithm | Solver) -> Solver:
    """What is behind one of this package's optimizers, or any other behind the same interface."""
    if isinstance(algorithm, Optimizer):
        return algorithm._solver  # noqa: SLF001
    return algorithm if isinstance(algorithm, Solver) else ProgramSolver(algorithm)


@cache
def solve_tiny(kind: Any, **options: Any) -> None:
    """Run a kind of solver's compiled code, once in each process."""
    rules = Constraints.count_and_conflicts(4, 2, np.array([[0, 1]]))
    problem = Problem(BinaryModel(np.arange(4.0), 1 - np.eye(4), rules))
    kind(kind.options_type(seed=0, steps=1, **options)).solve(problem)
