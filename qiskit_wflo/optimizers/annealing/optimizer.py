"""Classical simulated annealing as a Qiskit optimization algorithm."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from qiskit_optimization.algorithms import OptimizationResult
from qiskit_optimization.converters import QuadraticProgramConverter
from typing_extensions import override

from ..answers import result_fields
from ..deadline import Deadline
from ..interface import ArraySolver, Optimizer
from ..problem import AnyProblem, Problem
from ..result import HeuristicResult, Step, asks_to_stop
from .annealer import ROUNDS, Annealer


class AnnealingOptimizer(Optimizer):
    """Solve a problem by classical simulated annealing over its bits. It runs no circuit.

    Two chains flip and swap bits, at temperatures that are found from the problem. The penalty
    weights of the constraints rise while a chain is infeasible, and fall while it is feasible.

    Each argument can also be read and set as an attribute.

    Args:
        seed: A seed that makes the run repeatable. By default each run differs.
        steps: The number of rounds of annealing. The default is 8.
        time_limit: The time in seconds after which the best answer so far is returned. A run that
            reaches it is not repeatable. By default there is no limit.
        warm_start: A known solution to start from: a result, or a value for each variable. The
            values may come from a relaxation, with fractions from 0 to 1 for the binary variables.
        penalty: The initial penalty weight for a unit of constraint violation, in the units of the
            objective. The default is scaled from the problem.
        converters: A converter, or a list of them, to apply to the program first. None is needed.
        callback: A function that is called with a :class:`Step` after each round. It stops the
            search by returning ``True`` or raising ``StopIteration``.
        presolve: Whether to simplify the problem first. With ``False``, only continuous and
            unbounded variables are reduced, since bits cannot hold them.

    Raises:
        TypeError: If ``callback``, ``converters`` or ``presolve`` has the wrong type.
        ValueError: If an option is out of range.

    Example:
        >>> from qiskit_optimization import QuadraticProgram
        >>> from qiskit_wflo import AnnealingOptimizer
        >>> program = QuadraticProgram()
        >>> _ = program.binary_var_list(3)
        >>> program.maximize(linear=[3, 1, 2])
        >>> _ = program.linear_constraint([1, 1, 1], "==", 2)
        >>> result = AnnealingOptimizer(seed=0).solve(program)
        >>> print(result.x, result.fval, result.status.name)
        [1. 0. 1.] 5.0 SUCCESS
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
        self._solver = AnnealingSolver.from_arguments(locals())

    def solve(self, problem: AnyProblem) -> HeuristicResult:
        """Search for the best solution by annealing.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Returns:
            The best solution that was found. The status ``SUCCESS`` means that it is feasible, and
            does not prove it optimal.

        Raises:
            TypeError: If the problem is of any other class.
            QiskitOptimizationError: If the problem cannot be written in bits.
            SolverUnavailableError: If the problem has too many bits.
            ValueError: If a coefficient is not finite, or ``warm_start`` does not fit the problem.
        """
        return self._solver.solve_program(problem)


class AnnealingSolver(ArraySolver):
    """The solver behind ``AnnealingOptimizer``, which presolves and then anneals in rounds."""

    name = "AnnealingOptimizer"

    @property
    @override
    def uses_annealing(self) -> bool:
        return True

    @override
    def solve(self, problem: Problem) -> HeuristicResult:
        options = self.options
        deadline = Deadline.for_search(self.options.time_limit)
        reduction = self._presolved(problem.model)
        start = problem.encode_warm_start(options.warm_start, reduction)
        answers = [problem.decode(reduction.fixed_values)]
        history = []
        if reduction.model.size:
            rng = np.random.default_rng(options.seed)
            rounds = options.rounds(ROUNDS)
            annealer = Annealer(reduction.model, rng, penalty=options.penalty, deadline=deadline)
            for index, solutions in enumerate(annealer.rounds(rounds, start), start=1):
                answers = [problem.decode(reduction.expand(bits)) for bits in solutions]
                violation, cost = problem.rank(answers[0])
                history.append(
                    Step(index, rounds, answers[0], problem.sense * cost, not violation, 0)
                )
                if asks_to_stop(options.callback, history[-1]):
                    break
        return HeuristicResult(
            history=history, is_annealed=True, **result_fields(problem, reduction, answers)
        )
