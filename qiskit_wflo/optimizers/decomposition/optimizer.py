"""Decomposition into blocks as a Qiskit optimization algorithm."""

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

    This is a classical large-neighbourhood search. It chooses a block from the current solution,
    holds the other variables fixed, and accepts the inner optimizer's answer if that is no worse.
    An infeasible start is repaired first.

    Each argument can also be read and set as an attribute.

    Args:
        inner: Any ``OptimizationAlgorithm``, such as :class:`SQOEOptimizer`, :class:`PCEOptimizer`,
            :class:`GurobiBaseline` or a ``MinimumEigenOptimizer``. Its own limits, such as
            ``max_jobs``, apply to each block.
        block_size: The most bits in a block. The default depends on the inner optimizer.
        max_blocks: The most blocks to solve. The default covers the problem ten times with at least
            80 blocks, or three times with at least 6 if the inner optimizer has a primitive.
        time_limit: The time in seconds for the whole solve. Without ``max_blocks`` and without a
            primitive, all of that time is used. Such a run is not repeatable.
        seed: A seed that makes the run repeatable. It also seeds each block, if the inner optimizer
            is one of this package's. The default is the inner optimizer's own seed.
        warm_start: A known solution to start from: a result, or a value for each variable. It may
            be infeasible, or have a relaxation's fractions. The default is the inner optimizer's.
        callback: A function that is called with a :class:`Step` after each block. It stops the
            search by returning ``True`` or raising ``StopIteration``.
        presolve: Whether to simplify the whole problem first.

    Raises:
        TypeError: If ``inner`` is not an optimizer, or ``callback`` or ``presolve`` has the wrong
            type.
        ValueError: If an option is out of range.

    Example:
        >>> from qiskit_optimization import QuadraticProgram
        >>> from qiskit_wflo import AnnealingOptimizer, DecompositionOptimizer
        >>> program = QuadraticProgram()
        >>> _ = program.binary_var_list(6)
        >>> program.maximize(linear=[3, 1, 2, 6, 5, 4])
        >>> _ = program.linear_constraint([1] * 6, "==", 2)
        >>> optimizer = DecompositionOptimizer(AnnealingOptimizer(), block_size=4, seed=0)
        >>> result = optimizer.solve(program)
        >>> print(result.x, result.fval)
        [0. 0. 0. 1. 1. 0.] 11.0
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
        self._solver = DecompositionSolver.from_arguments(locals())

    def solve(self, problem: AnyProblem) -> DecompositionResult:
        """Solve one block after another, until the blocks or the time run out.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Returns:
            The best solution that was found, with the usage of all the blocks.

        Raises:
            TypeError: If the problem is of any other class.
            QiskitOptimizationError: If the problem cannot be written in bits, or the inner
                optimizer refuses a block.
            SolverUnavailableError: If the problem, or a block, is too large.
            ValueError: If the inner optimizer has an ``initial_point``, or a ``checkpoint`` and no
                seed.
            SolveInterruptedError: If a job of the inner optimizer fails for good. The error's
                ``result`` holds the best solution to the whole problem so far.
        """
        return self._solver.solve_program(problem)

    def estimate_usage(self, problem: AnyProblem) -> Usage:
        """Estimate the most resources that :meth:`solve` would use, without submitting anything.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Returns:
            The usage of all the blocks. On a primitive, the solve ends before a block that would
            take it past this estimate. For another package's optimizer, ``is_lower_bound`` is set.

        Raises:
            TypeError: If the problem is of any other class.
            QiskitOptimizationError: If the problem cannot be written in bits.
            SolverUnavailableError: If the problem, or a block, is too large.
        """
        return self._solver.estimate(self._solver.problem_of(problem))
