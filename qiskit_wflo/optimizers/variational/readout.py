"""The final measurement of a trained circuit, and the result that is made from it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...encodings.encoding import Encoding
from ...execution.faults import JobFailed
from ...execution.jobs import JobCapReached
from ...qubo.binary_model import Rank
from ...qubo.presolve import Reduction
from ..answers import result_fields
from ..problem import Problem
from ..result import EncodedResult
from .job_budget import JobBudget
from .training import MeasuredSolution

_LOG = logging.getLogger("qiskit_wflo")
# A sign is sure if its value is this many standard errors from zero. A value that is truly one
# standard error from zero then gets a sure but wrong sign once in 700 times.
_SURE_STANDARD_ERRORS = 2


def run_readout(
    decode: Callable[[Floats, Floats], MeasuredSolution], points: Floats, budget: JobBudget
) -> list[MeasuredSolution]:
    """Measure the points, and repeat that while the best one has unsure signs and jobs remain.

    Args:
        decode: Turns a point and its expectation values into a solution.
        points: The circuit parameters, with shape (points, parameters).
        budget: The source of the measurements.
    """
    solutions: list[MeasuredSolution] = []
    try:
        for values, error in budget.readouts(points):
            unsure_counts = (np.abs(values) < _SURE_STANDARD_ERRORS * error).sum(axis=1).tolist()
            solutions = [
                replace(decode(point, point_values), unsure_signs=count)
                for point, point_values, count in zip(points, values, unsure_counts, strict=True)
            ]
            best = min(solutions, key=lambda solution: (solution.rank, solution.unsure_signs))
            if not best.unsure_signs:
                break
    except (JobFailed, JobCapReached) as failure:
        if not solutions:
            raise
        _LOG.warning("The readout could not go on. %s", str(failure) or "No job is left.")
    return solutions


def with_best_of_training(
    problem: Problem,
    solutions: list[MeasuredSolution],
    best_of_training: Sequence[MeasuredSolution],
) -> list[MeasuredSolution]:
    """Return the readout's solutions, preceded by training's best if that is better."""
    best = min(solution.rank for solution in solutions)
    if not best_of_training or best_of_training[0].rank >= (
        best[0],
        best[1] - 1e-12 * abs(best[1]),
    ):
        return solutions
    _LOG.warning(
        "The last job read a worse answer (%s) than training had measured (%s), so the earlier "
        "one is returned. Noise may have flipped signs: more shots would help.",
        _describe_rank(problem, best),
        _describe_rank(problem, best_of_training[0].rank),
    )
    unsure_signs = min(solution.unsure_signs for solution in solutions)
    return [replace(best_of_training[0], unsure_signs=unsure_signs), *solutions]


def _describe_rank(problem: Problem, rank: Rank) -> str:
    violation, cost = rank
    objective = f"{problem.sense * cost:.8g}"
    return f"{objective}, infeasible" if violation > 0 else objective


def encoded_result(
    problem: Problem,
    reduction: Reduction,
    solutions: list[MeasuredSolution],
    *,
    encoding: Encoding | None,
    polished: Floats | None = None,
    **fields: Any,
) -> EncodedResult:
    """Build the result whose measured answer is the best of ``solutions``.

    Args:
        problem: The problem that was solved.
        reduction: What presolve made of the problem's binary model.
        solutions: The measured solutions, of which there may be none.
        encoding: The encoding, or ``None`` if no bit was encoded.
        polished: The annealer's improvement on the best solution, if it was run.
        **fields: The result's ``history`` and ``usage``.
    """
    answers = result_fields(
        problem, reduction, [solution.x for solution in solutions], polished=polished
    )
    best = min(solutions, key=lambda solution: (solution.rank, solution.unsure_signs), default=None)
    if best and best.unsure_signs:
        _LOG.warning(
            "%d of the %d signs stayed within two standard errors of zero, so the answer may not "
            "be the circuit's. More shots or jobs, or a quieter device, would help.",
            best.unsure_signs,
            len(best.bits),
        )
    return EncodedResult(
        measured_x=problem.finalize(best.x) if best else None,
        measured_fval=answers["raw_samples"][0].fval if best else None,
        optimal_point=best.point if best else None,
        unsure_signs=best.unsure_signs if best else 0,
        expectation_values=best.values if best else None,
        circuit=encoding.circuit if encoding else None,
        encoding=encoding,
        is_annealed=polished is not None,
        **answers,
        **fields,
    )
