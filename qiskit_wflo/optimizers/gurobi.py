"""The classical baseline: Gurobi, with a time limit."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from typing import Any

import numpy as np
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResultStatus
from qiskit_optimization.translators import to_gurobipy
from typing_extensions import override

from .._arrays import Ints, check_positive
from .._threads import is_single_threaded, lock_for
from ..errors import SolverUnavailableError
from ..qubo.original_problem import read_problem
from ..qubo.rounding import with_rounding_corrected
from .interface import Optimizer, ProgramSolver, Solver
from .problem import Problem
from .result import PrintableResult

# Gurobi's error codes.
_NO_LICENSE = 10009
_TOO_LARGE = 10010
# Gurobi finds a good solution to a block long before it can prove one optimal, so its work is
# limited. A work unit is about a second, but is repeatable.
_BLOCK_WORK_LIMIT = 0.02
# The free licence accepts a block of this size even if every pair of bits conflicts.
_BLOCK_SIZE = 60
_FREE_LICENSE = "200 variables with quadratic terms, and 2000 constraints"


class GurobiResult(PrintableResult):
    """An ``OptimizationResult`` that also tells how close Gurobi came to a proof of optimality.

    Attributes:
        proved: Whether the answer was proved optimal.
        bound: An objective value that no solution can beat, or ``None`` if there is no answer.
    """

    def __init__(self, *, proved: bool, bound: float | None, **result: Any) -> None:
        super().__init__(**result)
        self.proved = proved
        self.bound = bound


class GurobiBaseline(Optimizer):
    """Solve a ``QuadraticProgram`` with Gurobi, without output and within a time limit.

    The time limit is set as a Gurobi parameter of the whole process, and restored afterwards.
    Solves in several threads therefore run one at a time, and none should run beside a Gurobi solve
    of your own.

    Args:
        time_limit: The time in seconds after which the best answer so far is returned. It can also
            be read and set as an attribute.

    Raises:
        ValueError: If ``time_limit`` is not a positive number.

    Example:
        >>> from qiskit_optimization import QuadraticProgram
        >>> from qiskit_wflo import GurobiBaseline
        >>> program = QuadraticProgram()
        >>> _ = program.binary_var_list(3)
        >>> program.maximize(linear=[3, 1, 2])
        >>> _ = program.linear_constraint([1, 1, 1], "==", 2)
        >>> result = GurobiBaseline(time_limit=10).solve(program)
        >>> print(result.x, result.fval, result.proved)
        [1. 0. 1.] 5.0 True
    """

    def __init__(self, *, time_limit: float = 30.0) -> None:
        self._solver = _GurobiSolver(self, time_limit)

    def get_compatibility_msg(self, problem: QuadraticProgram) -> str:
        """Explain why :meth:`solve` would refuse a problem.

        Args:
            problem: The problem to check.

        Returns:
            An empty string for any ``QuadraticProgram``, and the reason for anything else.
        """
        if isinstance(problem, QuadraticProgram):
            return ""
        return (
            f"GurobiBaseline needs a QuadraticProgram, and not a {type(problem).__name__}. "
            "For an OptimizationProblem, use the GurobiSolver of qiskit-addon-opt-mapper."
        )

    def solve(self, problem: QuadraticProgram) -> GurobiResult:
        """Solve a program to optimality, or until the time limit.

        Args:
            problem: The program, which may have binary, integer and continuous variables.

        Returns:
            The best solution that was found. If there is no feasible solution, or the program is
            unbounded, the result's ``x`` is ``None`` and its status is ``FAILURE``.

        Raises:
            QiskitOptimizationError: If the problem is not a ``QuadraticProgram``, or Gurobi fails.
            SolverUnavailableError: If there is no Gurobi licence for a problem of this size.
            ValueError: If a coefficient is not finite.
        """
        self._verify_compatibility(problem)
        return self._solver.solve_program(problem)


class _GurobiSolver(ProgramSolver):
    """The solver behind ``GurobiBaseline``."""

    def __init__(self, baseline: GurobiBaseline, time_limit: float) -> None:
        check_positive(time_limit, "time_limit")
        super().__init__(baseline)
        self._baseline = baseline
        self.given = {"time_limit": time_limit}

    @override
    def with_argument(self, name: str, value: Any) -> "_GurobiSolver":
        return _GurobiSolver(self._baseline, value)

    @override
    def block_size(self, bits_on: int) -> int:
        return _BLOCK_SIZE

    @override
    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> Solver:
        limited = self.with_argument(
            "time_limit", max(min(seconds, self.given["time_limit"]), 1e-3)
        )
        return _GurobiBlockSolver(limited, bits if number else None)

    def solve_program(self, problem: QuadraticProgram, start: Ints | None = None) -> GurobiResult:
        """Solve in full, or run briefly from ``start`` if this is a block of a decomposition."""
        import gurobipy

        self.check_size(
            problem.get_num_vars() if problem.objective.quadratic.coefficients.nnz else 0
        )
        original = read_problem(problem)
        try:
            with self.settings():
                model = to_gurobipy(problem)
                # The translation drops the bounds of a binary variable that has been fixed.
                model.update()
                model.setAttr("LB", model.getVars(), original.lower_bounds.tolist())
                model.setAttr("UB", model.getVars(), original.upper_bounds.tolist())
                model.Params.NonConvex = 2
                if start is not None:
                    model.Params.WorkLimit = _BLOCK_WORK_LIMIT
                    model.setAttr("Start", model.getVars(), start.tolist())
                model.optimize()
        except (gurobipy.GurobiError, QiskitOptimizationError) as error:
            raise _translate_error(error) from error
        if model.Status == gurobipy.GRB.INTERRUPTED:  # Gurobi catches Ctrl-C itself.
            raise KeyboardInterrupt
        if not model.SolCount or model.Status in (gurobipy.GRB.UNBOUNDED, gurobipy.GRB.INF_OR_UNBD):
            return GurobiResult(
                proved=False,
                variables=problem.variables,
                status=OptimizationResultStatus.FAILURE,
                raw_results=model,
                x=None,
                fval=None,
                bound=None,
            )
        # Gurobi's values are only nearly integers, and only nearly within their bounds.
        x = np.where(original.is_integer, np.round(model.X), model.X)
        x = np.clip(x, original.lower_bounds, original.upper_bounds) + 0.0
        x = with_rounding_corrected(original, x)
        violation, _ = original.rank(x)
        status = (
            OptimizationResultStatus.INFEASIBLE if violation else OptimizationResultStatus.SUCCESS
        )
        return GurobiResult(
            proved=model.Status == gurobipy.GRB.OPTIMAL,
            bound=model.ObjBound if model.IsMIP else model.ObjVal,
            x=x,
            fval=model.ObjVal,
            variables=problem.variables,
            status=status,
            raw_results=model,
        )

    @override
    def check_size(self, size: int) -> None:
        """Try a tiny model of the same size first, since translating a large one takes minutes."""
        import gurobipy

        try:
            with self.settings(), gurobipy.Model() as model:
                if size:
                    x = model.addVars(size)
                    model.setObjective(x[0] * x[0])
                model.optimize()
        except gurobipy.GurobiError as error:
            raise _translate_error(error) from error

    @contextmanager
    def settings(self) -> Iterator[None]:
        """Set Gurobi's global parameters for a quiet solve, and restore them afterwards."""
        import gurobipy

        parameters = {"OutputFlag": 0, "TimeLimit": self.given["time_limit"], "MIPGap": 1e-9}
        if is_single_threaded():
            parameters["Threads"] = 1
        with lock_for(gurobipy), redirect_stdout(io.StringIO()):  # This hides the licence's banner.
            before = {name: gurobipy.getParamInfo(name)[2] for name in parameters}
            try:
                for name, value in parameters.items():
                    gurobipy.setParam(name, value)
                yield
            finally:
                for name, value in reversed(before.items()):
                    gurobipy.setParam(name, value)


class _GurobiBlockSolver(Solver):
    """Solves one block of a decomposition, briefly if it has a ``start``."""

    def __init__(self, solver: _GurobiSolver, start: Ints | None) -> None:
        self._solver = solver
        self._start = start

    @override
    def prepare(self, problem: Problem) -> Callable[[], GurobiResult]:
        return partial(self._solver.solve_program, problem.program(), self._start)


def _translate_error(error: Exception) -> Exception:
    """Turn an error from Gurobi into the error that the user gets."""
    cause = error.__cause__ or error
    if getattr(cause, "errno", None) == _TOO_LARGE:
        return SolverUnavailableError(
            f"The problem is too large for Gurobi's free licence ({_FREE_LICENSE})."
        )
    if getattr(cause, "errno", None) == _NO_LICENSE or "licen" in str(cause).lower():
        return SolverUnavailableError(f"Gurobi has no valid licence: {cause}")
    return QiskitOptimizationError(f"Gurobi failed: {cause}")
