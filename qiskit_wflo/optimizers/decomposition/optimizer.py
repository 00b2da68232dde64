"""Decomposition as an optimization algorithm."""

from collections.abc import Callable

from numpy.typing import ArrayLike
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult

from ...execution.usage import Usage
from ..interface import Optimizer
from ..problem import AnyProblem
from ..result import DecompositionResult, Step
from .solver import DecompositionSolver


class DecompositionOptimizer(Optimizer):
    """Solve a large problem by handing blocks of its variables to another optimizer.

    This is a classical large-neighbourhood search. It chooses a block by the current answer, holds
    the other variables, and keeps the inner optimizer's answer if that is no worse. It repairs an
    infeasible start first. Each argument can be read and set as an attribute too.

    Args:
        inner: Any ``OptimizationAlgorithm``, such as :class:`SQOEOptimizer`, :class:`PCEOptimizer`,
            :class:`GurobiBaseline` or a ``MinimumEigenOptimizer``. Its own limits, such as
            ``max_jobs``, hold for each block.
        block_size: The most bits in a block. The default suits the inner optimizer.
        max_blocks: The most blocks to solve. The default grows with the problem, and is far
            smaller if the inner optimizer has a primitive.
        time_limit: Seconds for the whole solve. Without ``max_blocks`` and without a primitive,
            all of that time is used. Such a run is not repeatable.
        seed: Makes the run repeatable. It also seeds each block of this package's optimizers. The
            default is the inner optimizer's own seed.
        warm_start: A known solution to start from: a result, or a value for each variable. It may
            be infeasible, or have a relaxation's fractions. The default is the inner optimizer's.
        callback: Called with a :class:`Step` after each block. It stops the search by returning
            ``True`` or raising ``StopIteration``.
        presolve: Whether to simplify the whole problem first.

    Raises:
        TypeError: If ``inner`` is no optimizer.
        ValueError: If an option is out of range.
    """

    def __init__(
        self,
        inner: OptimizationAlgorithm,
        *,
        block_size: int | None = None,
        max_blocks: int | None = None,
        time_limit: float | None = None,
        seed: int | None = None,
        warm_start: OptimizationResult | ArrayLike | None = None,
        callback: Callable[[Step], object] | None = None,
        presolve: bool = True,
    ) -> None:
        self._solver = DecompositionSolver.of(locals())

    def solve(self, problem: AnyProblem) -> DecompositionResult:
        """Solve one block after another.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Returns:
            The best answer that was found, with the usage of all the blocks.

        Raises:
            TypeError: If the problem is of none of those classes.
            QiskitOptimizationError: If the problem is incompatible.
            SolverUnavailableError: If the problem, or a block, is too large.
            ValueError: If the inner optimizer has an ``initial_point``, or a ``checkpoint`` and no
                seed.
            SolveInterruptedError: If a job of the inner optimizer fails for good. The error's
                ``result`` holds the best answer to the whole problem so far.
        """
        return self._solver.solve_program(problem)

    def estimate_usage(self, problem: AnyProblem) -> Usage:
        """Work out the most that :meth:`solve` would submit, without submitting anything.

        Args:
            problem: The problem that is to be solved.

        Returns:
            The usage of all the blocks. On a primitive, the solve ends before a block that would
            take it past this. For another package's optimizer, ``is_lower_bound`` is set.
        """
        return self._solver.estimate(self._solver.problem_of(problem))
