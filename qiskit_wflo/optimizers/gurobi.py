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

from .._arrays import Ints, check_positive
from .._threads import is_single_threaded, turn_at
from ..errors import SolverUnavailableError
from ..qubo.rounding import with_rounding_corrected
from ..qubo.statement import statement_of
from .interface import Optimizer, ProgramSolver, Solver
from .problem import Problem
from .result import PrintableResult

_NO_LICENSE, _TOO_LARGE = 10009, 10010
# Gurobi finds a good answer to a block long before it can prove one. Its work units are about
# seconds, but repeatable. The free licence takes so many bits even if every pair conflicts.
_WORK_FOR_A_BLOCK, _BITS_IN_A_BLOCK = 0.02, 60
_FREE_LICENSE = "200 variables with quadratic terms, and 2000 constraints"


class GurobiResult(PrintableResult):
    """An ``OptimizationResult`` that tells how far Gurobi got.

    Attributes:
        proved: Whether the answer was proved optimal.
        bound: No answer is better than this objective value. ``None`` if there is no answer.
    """

    def __init__(self, *, proved: bool, bound: float | None, **result: Any) -> None:
        super().__init__(**result)
        self.proved, self.bound = proved, bound


class GurobiBaseline(Optimizer):
    """Gurobi, quietly and for a limited time.

    Gurobi takes the limit as a setting of the whole process, which is put back afterwards. So
    threads take turns at this, and it should not run beside a Gurobi solve of your own.

    Args:
        time_limit: Seconds, after which the best answer so far is returned.
    """

    def __init__(self, *, time_limit: float = 30.0) -> None:
        self._solver = _GurobiSolver(self, time_limit)

    def get_compatibility_msg(self, problem: QuadraticProgram) -> str:
        """Gurobi takes every ``QuadraticProgram``, and nothing else."""
        if isinstance(problem, QuadraticProgram):
            return ""
        return (
            f"GurobiBaseline needs a QuadraticProgram, and not a {type(problem).__name__}. "
            "For an OptimizationProblem, use the GurobiSolver of qiskit-addon-opt-mapper."
        )

    def solve(self, problem: QuadraticProgram) -> GurobiResult:
        """Solve. With no feasible answer, or no bounded one, the result's ``x`` is ``None``.

        Raises:
            SolverUnavailableError: If there is no licence for a problem of this size.
        """
        self._verify_compatibility(problem)
        return self._solver.solve_program(problem)


class _GurobiSolver(ProgramSolver):
    def __init__(self, baseline: GurobiBaseline, time_limit: float) -> None:
        check_positive(time_limit, "time_limit")
        super().__init__(baseline)
        self._baseline, self.given = baseline, {"time_limit": time_limit}

    def with_given(self, name: str, value: Any) -> "_GurobiSolver":
        return _GurobiSolver(self._baseline, value)

    def block_size(self, bits_on: int) -> int:
        return _BITS_IN_A_BLOCK

    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> Solver:
        limited = self.with_given("time_limit", max(min(seconds, self.given["time_limit"]), 1e-3))
        return _GurobiBlockSolver(limited, bits if number else None)

    def solve_program(self, problem: QuadraticProgram, start: Ints | None = None) -> GurobiResult:
        """Solve in full, or work briefly from ``start`` as on a block of a decomposition."""
        import gurobipy

        self.check_size(
            problem.get_num_vars() if problem.objective.quadratic.coefficients.nnz else 0
        )
        statement = statement_of(problem)
        try:
            with self.settings():
                model = to_gurobipy(problem)
                # The translation drops the bounds of a binary variable that has been fixed.
                model.update()
                model.setAttr("LB", model.getVars(), statement.lowest.tolist())
                model.setAttr("UB", model.getVars(), statement.highest.tolist())
                model.Params.NonConvex = 2
                if start is not None:
                    model.Params.WorkLimit = _WORK_FOR_A_BLOCK
                    model.setAttr("Start", model.getVars(), start.tolist())
                model.optimize()
        except (gurobipy.GurobiError, QiskitOptimizationError) as error:
            raise _explained(error) from error
        if model.Status == gurobipy.GRB.INTERRUPTED:  # Gurobi catches Ctrl-C itself.
            raise KeyboardInterrupt
        if not model.SolCount or model.Status in (gurobipy.GRB.UNBOUNDED, gurobipy.GRB.INF_OR_UNBD):
            return GurobiResult(
                proved=False,
                variables=problem.variables,
                status=OptimizationResultStatus.FAILURE,
                raw_results=model,
                **dict.fromkeys(("x", "fval", "bound")),
            )
        # Gurobi's values are only nearly integers, and only nearly within their bounds.
        x = np.where(statement.whole, np.round(model.X), model.X)
        x = np.clip(x, statement.lowest, statement.highest) + 0.0
        x = with_rounding_corrected(statement, x)
        violation, _ = statement.rank(x)
        return GurobiResult(
            proved=model.Status == gurobipy.GRB.OPTIMAL,
            bound=model.ObjBound if model.IsMIP else model.ObjVal,
            x=x,
            fval=model.ObjVal,
            variables=problem.variables,
            status=OptimizationResultStatus.INFEASIBLE
            if violation
            else OptimizationResultStatus.SUCCESS,
            raw_results=model,
        )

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
            raise _explained(error) from error

    @contextmanager
    def settings(self) -> Iterator[None]:
        import gurobipy

        wanted = {"OutputFlag": 0, "TimeLimit": self.given["time_limit"], "MIPGap": 1e-9}
        if is_single_threaded():
            wanted["Threads"] = 1
        with turn_at(gurobipy), redirect_stdout(io.StringIO()):  # The licence's banner.
            before = {name: gurobipy.getParamInfo(name)[2] for name in wanted}
            try:
                for name, value in wanted.items():
                    gurobipy.setParam(name, value)
                yield
            finally:
                for name, value in reversed(before.items()):
                    gurobipy.setParam(name, value)


class _GurobiBlockSolver(Solver):
    def __init__(self, solver: _GurobiSolver, start: Ints | None) -> None:
        self._solver = solver
        self._start = start

    def ready_for(self, problem: Problem) -> Callable[[], GurobiResult]:
        return partial(self._solver.solve_program, problem.program(), self._start)


def _explained(error: Exception) -> Exception:
    cause = error.__cause__ or error
    if getattr(cause, "errno", None) == _TOO_LARGE:
        return SolverUnavailableError(
            f"The problem is too large for Gurobi's free licence ({_FREE_LICENSE})."
        )
    if getattr(cause, "errno", None) == _NO_LICENSE or "licen" in str(cause).lower():
        return SolverUnavailableError(f"Gurobi has no valid licence: {cause}")
    return QiskitOptimizationError(f"Gurobi failed: {cause}")
