"""Handing a block to the inner optimizer, in a form that it takes."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit_optimization import QiskitOptimizationError
from qiskit_optimization.algorithms import (
    GroverOptimizer,
    MinimumEigenOptimizer,
    OptimizationAlgorithm,
    OptimizationResult,
    RecursiveMinimumEigenOptimizer,
)

from ..._arrays import Ints
from ...execution.usage import Usage
from ...qubo.binary_model import BinaryModel
from ...qubo.penalties import as_qubo_near
from ...qubo.programs import to_program
from ..deadline import Deadline
from ..interface import Optimizer, Solver, as_solver
from ..problem import Problem

# These take a qubit for each bit, and more for the slack of each inequality.
_QUBO_SOLVERS = MinimumEigenOptimizer, RecursiveMinimumEigenOptimizer, GroverOptimizer
# A simulator runs QAOA on so many qubits in about a second.
_QUBITS_OF_A_QUBO_SOLVER = 12
# Few enough for an exact solver that we know nothing about.
_BITS_OF_AN_UNKNOWN_SOLVER = 30


class Inner(ABC):
    """The inner optimizer, as the decomposition sees it.

    Attributes:
        takes_any_order: Whether a block may have products of three or more bits.
        is_approximate: Whether it gets the constraints only as penalties.
        can_be_timed: Whether a time limit can cut one of its solves short.
    """

    takes_any_order = False
    is_approximate = False
    can_be_timed = False

    @abstractmethod
    def solve(
        self,
        block: BinaryModel,
        bits: Ints,
        number: int,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> OptimizationResult:
        """Solve the block with this ``number``, whose current values are ``bits``."""

    @abstractmethod
    def block_size(self, bits_on: int) -> int:
        """The number of bits that suits it, if at most ``bits_on`` are on."""

    def estimate(self, block: BinaryModel, bits: Ints) -> Usage:
        """The most quantum resources that solving the block would use."""
        return Usage(is_lower_bound=True)


class _OurInner(Inner):
    """One of this package's optimizers, which starts from the current bits and works briefly."""

    can_be_timed = True

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.takes_any_order = solver.takes_any_order

    def block_size(self, bits_on: int) -> int:
        return self._solver.block_size(bits_on)

    def solve(
        self,
        block: BinaryModel,
        bits: Ints,
        number: int,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> OptimizationResult:
        solver = self._solver.for_block(
            number, bits, int(rng.integers(2**31)), deadline.seconds_left
        )
        return solver.ready_for(_problem_of(block))()

    def estimate(self, block: BinaryModel, bits: Ints) -> Usage:
        return self._solver.for_block(1, bits, 0, np.inf).estimate(_problem_of(block))


class _OtherInner(Inner):
    """Any other algorithm, which gets each block as a ``QuadraticProgram``."""

    def __init__(self, algorithm: OptimizationAlgorithm) -> None:
        self._algorithm = algorithm
        self.is_approximate = isinstance(algorithm, _QUBO_SOLVERS)

    def block_size(self, bits_on: int) -> int:
        if isinstance(self._algorithm, Optimizer):
            return as_solver(self._algorithm).block_size(bits_on)
        return _QUBITS_OF_A_QUBO_SOLVER if self.is_approximate else _BITS_OF_AN_UNKNOWN_SOLVER

    def solve(
        self,
        block: BinaryModel,
        bits: Ints,
        number: int,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> OptimizationResult:
        if not self.is_approximate:
            program = to_program(block, name="block")
            if self._algorithm.is_compatible(program):
                return self._algorithm.solve(program)
        program = to_program(as_qubo_near(block, bits, rng), name="block")
        if reason := self._algorithm.get_compatibility_msg(program):
            raise QiskitOptimizationError(f"The inner optimizer cannot solve a block: {reason}")
        return self._algorithm.solve(program)

    def estimate(self, block: BinaryModel, bits: Ints) -> Usage:
        if isinstance(self._algorithm, Optimizer):
            return as_solver(self._algorithm).estimate(_problem_of(block))
        return super().estimate(block, bits)


def inner_of(algorithm: Any) -> Inner:
    """Wrap an optimizer. A user's own ``solve`` is always called, even in a subclass of ours."""
    is_ours = getattr(algorithm.solve, "__module__", "").startswith("qiskit_wflo.")
    return _OurInner(as_solver(algorithm)) if is_ours else _OtherInner(algorithm)


def _problem_of(block: BinaryModel) -> Problem:
    # The constant is most of the whole objective, and would swamp a solver's relative tolerances.
    block = replace(block, constant=0.0)
    return Problem(block, lambda: to_program(block, name="block"))
