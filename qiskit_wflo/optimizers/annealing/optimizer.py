"""Simulated annealing as an optimization algorithm."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.converters import QuadraticProgramConverter

from ..answers import sampled_answers
from ..deadline import Deadline
from ..interface import ArraySolver, Optimizer
from ..problem import AnyProblem, Problem
from ..result import HeuristicResult, Step, asks_to_stop
from .annealer import ROUNDS, Annealer


class AnnealingOptimizer(Optimizer):
    """Solve a problem by classical annealing over its bits. It runs no circuit.

    Two chains take flips and swaps, at temperatures that are found from the problem. The weights
    of the constraints rise while a chain is infeasible, and fall while it is feasible.

    Args:
        seed: Makes the run repeatable.
        steps: How many rounds of annealing. The default is 8.
        time_limit: Seconds, after which the best answer so far is returned.
        warm_start: A known solution to start from: a result, or a value for each variable. The
            values may be a relaxation's, with fractions from 0 to 1 for the binary variables.
        penalty: The first weight of a unit of constraint violation.
        converters: Applied to the program first. None are needed.
        callback: Called with a :class:`Step` after each round. It stops the search by returning
            ``True`` or raising ``StopIteration``.
        presolve: Whether to simplify the problem first. With ``False``, only continuous and
            unbounded variables are reduced, since bits cannot hold them.

    Raises:
        ValueError: If an option is out of range.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        steps: int | None = None,
        time_limit: float | None = None,
        warm_start: OptimizationResult | ArrayLike | None = None,
        penalty: float | None = None,
        converters: QuadraticProgramConverter | list[QuadraticProgramConverter] | None = None,
        callback: Callable[[Step], object] | None = None,
        presolve: bool = True,
    ) -> None:
        self._solver = AnnealingSolver.of(locals())

    def solve(self, problem: AnyProblem) -> HeuristicResult:
        """Anneal.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Raises:
            TypeError: If it is none of those.
            QiskitOptimizationError: If the problem is incompatible.
            SolverUnavailableError: If it is too large.
            ValueError: If a coefficient is not finite.
        """
        return self._solver.solve_program(problem)


class AnnealingSolver(ArraySolver):
    """Rounds of annealing, after presolve."""

    name = "AnnealingOptimizer"

    @property
    def anneals(self) -> bool:
        return True

    def solve(self, problem: Problem) -> HeuristicResult:
        options, deadline = self.options, Deadline.for_search(self.options.time_limit)
        reduction = self._presolved(problem.model)
        start = problem.warm_bits(options.warm_start, reduction)
        answers, history = [problem.decode(reduction.fixed_values)], []
        if reduction.model.size:
            rng = np.random.default_rng(options.seed)
            rounds = options.steps or (1 if options.block_number else ROUNDS)
            annealer = Annealer(reduction.model, rng, penalty=options.penalty, deadline=deadline)
            for index, found in enumerate(annealer.rounds(rounds, start), start=1):
                answers = [problem.decode(reduction.expand(bits)) for bits in found]
                violation, cost = problem.judge(answers[0])
                history.append(
                    Step(index, rounds, answers[0], problem.sense * cost, not violation, 0)
                )
                if asks_to_stop(options.callback, history[-1]):
                    break
        return HeuristicResult(
            history=history, is_annealed=True, **sampled_answers(problem, reduction, answers)
        )
