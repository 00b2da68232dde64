"""From the readings of a circuit to a result."""

from collections import Counter
from typing import Any

from qiskit_optimization.algorithms import OptimizationResultStatus, SolutionSample

from .._arrays import Floats
from ..model.presolve import Reduction
from .polish import polished
from .problem import Problem
from .result import EncodedResult
from .training import Reading


def build_result(
    problem: Problem,
    reduction: Reduction,
    readings: list[Reading],
    *,
    polish: bool,
    **training: Any,
) -> EncodedResult:
    """The result whose measured answer is the best of ``readings``, of which there may be none.

    ``training`` is its ``circuit``, ``history`` and ``usage``.
    """
    shared = {"variables": problem.variables(), **training}
    if not readings:
        nothing: Any = dict.fromkeys(("x", "fval", "measured_x", "measured_fval", "optimal_point"))
        return EncodedResult(status=OptimizationResultStatus.FAILURE, **nothing, **shared)
    readings = sorted(readings, key=lambda reading: reading.rank)
    counts = Counter(reading.x.tobytes() for reading in readings)
    distinct = {reading.x.tobytes(): reading.x for reading in readings}
    samples = [_sample(problem, x, counts[key] / len(readings)) for key, x in distinct.items()]
    best, answer = readings[0], samples[0]
    if polish and len(best.bits):
        x = problem.decode(reduction.expand(polished(reduction.model, best.bits)))
        if problem.judge(x) < best.rank:
            answer = _sample(problem, x, 1.0)
    return EncodedResult(
        x=answer.x.copy(),
        fval=answer.fval,
        status=answer.status,
        samples=samples,
        measured_x=best.x,
        measured_fval=samples[0].fval,
        optimal_point=best.point,
        **shared,
    )


def _sample(problem: Problem, x: Floats, probability: float) -> SolutionSample:
    violation, _ = problem.judge(x)
    status = OptimizationResultStatus.INFEASIBLE if violation else OptimizationResultStatus.SUCCESS
    return SolutionSample(x, problem.fval(x), probability, status)
