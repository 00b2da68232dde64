"""Wrappers that hand a block to the inner optimizer in a form that it accepts."""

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
from typing_extensions import override

from ..._arrays import Ints
from ...execution.usage import Usage
from ...qubo.binary_model import BinaryModel
from ...qubo.penalties import local_qubo_approximation
from ...qubo.programs import to_program
from ..deadline import Deadline
from ..interface import Optimizer, Solver, as_solver
from ..problem import Problem

# These solvers need a qubit for each bit, and more for the slack of each inequality.
_QUBO_SOLVERS = MinimumEigenOptimizer, RecursiveMinimumEigenOptimizer, GroverOptimizer
# A simulator runs QAOA on this many qubits in about a second.
_QUBO_SOLVER_BLOCK_SIZE = 12
# A block of this size is small enough for an exact solver that nothing is known about.
_UNKNOWN_SOLVER_BLOCK_SIZE = 30


class InnerOptimizer(ABC):
    """The interface through which the decomposition uses its inner optimizer.

    Attributes:
        supports_higher_order: Whether a block may have products of three or more bits.
        is_approximate: Whether the optimizer gets the constraints only as penalties.
        supports_time_limit: Whether a time limit can cut one of its solves short.
    """

    supports_higher_order = False
    is_approximate = False
    supports_time_limit = False

    @abstractmethod
    def solve(
        self,
        block: BinaryModel,
        bits: Ints,
        number: int,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> OptimizationResult:
        """Solve one block.

        Args:
            block: The model over the free bits.
            bits: The current values of those bits.
            number: The block's number from 1, or 0 if it is the whole problem and the only block.
            rng: The source of the block's seed, or of its random penalties.
            deadline: The deadline of the whole decomposition.
        """

    @abstractmethod
    def block_size(self, bits_on: int) -> int:
        """Return the block size that suits the optimizer, if at most ``bits_on`` bits are on."""

    def estimate(self, block: BinaryModel, bits: Ints) -> Usage:
        """Return the most quantum resources that solving the block would use."""
        return Usage(is_lower_bound=True)


class _BuiltInInner(InnerOptimizer):
    """Wraps one of this package's optimizers, which runs briefly from the current bits."""

    supports_time_limit = True

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.supports_higher_order = solver.supports_higher_order

    @override
    def block_size(self, bits_on: int) -> int:
        return self._solver.block_size(bits_on)

    @override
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
        return solver.prepare(_problem_of(block))()

    @override
    def estimate(self, block: BinaryModel, bits: Ints) -> Usage:
        return self._solver.for_block(1, bits, 0, np.inf).estimate(_problem_of(block))


class _ExternalInner(InnerOptimizer):
    """Wraps any other algorithm, which gets each block as a ``QuadraticProgram``."""

    def __init__(self, algorithm: OptimizationAlgorithm) -> None:
        self._algorithm = algorithm
        self.is_approximate = isinstance(algorithm, _QUBO_SOLVERS)

    @override
    def block_size(self, bits_on: int) -> int:
        if isinstance(self._algorithm, Optimizer):
            return as_solver(self._algorithm).block_size(bits_on)
        return _QUBO_SOLVER_BLOCK_SIZE if self.is_approximate else _UNKNOWN_SOLVER_BLOCK_SIZE

    @override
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
        program = to_program(local_qubo_approximation(block, bits, rng), name="block")
        reason = self._algorithm.get_compatibility_msg(program)
        if reason:
            raise QiskitOptimizationError(f"The inner optimizer cannot solve a block: {reason}")
        return self._algorithm.solve(program)

    @override
    def estimate(self, block: BinaryModel, bits: Ints) -> Usage:
        if isinstance(self._algorithm, Optimizer):
            return as_solver(self._algorithm).estimate(_problem_of(block))
        return super().estimate(block, bits)


def wrap_inner_optimizer(algorithm: Any) -> InnerOptimizer:
    """Wrap an optimizer. A user's own ``solve`` is always called, even in a built-in's subclass."""
    is_built_in = getattr(algorithm.solve, "__module__", "").startswith("qiskit_wflo.")
    return _BuiltInInner(as_solver(algorithm)) if is_built_in else _ExternalInner(algorithm)


def _problem_of(block: BinaryModel) -> Problem:
    # The constant is most of the whole objective, and would swamp a solver's relative tolerances.
    block = replace(block, constant=0.0)
    return Problem(block, lambda: to_program(block, name="block"))
