"""From the answers of a search to the fields of a result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit_optimization.algorithms import OptimizationResultStatus, SolutionSample

from .._arrays import Floats
from ..qubo.presolve import Reduction
from ..qubo.presolve_steps import step_names
from .problem import Problem


def sampled_answers(
    problem: Problem,
    reduction: Reduction,
    answers: Sequence[Floats],
    *,
    polished: Floats | None = None,
) -> dict[str, Any]:
    """The keywords of a ``HeuristicResult``, but for its history. There may be no answer."""
    shared: dict[str, Any] = {
        "variables": problem.variables(),
        "raw_samples": [],
        "presolve": step_names(problem.presolve_steps | reduction.steps),
    }
    if not answers:
        return shared | {"x": None, "fval": None, "status": OptimizationResultStatus.FAILURE}
    counts = Counter(x.tobytes() for x in answers)
    distinct = sorted({x.tobytes(): x for x in answers}.values(), key=problem.judge)
    shared["raw_samples"] = [
        _sample(problem, x, counts[x.tobytes()] / len(answers), is_best=x is distinct[0])
        for x in distinct
    ]
    ranked = list(shared["raw_samples"])
    if polished is not None and problem.judge(polished) < problem.judge(distinct[0]):
        ranked.insert(0, _sample(problem, polished, 0.0, is_best=True))
    # The best outweighs the rest, so a wrapper that averages the samples is never led from it.
    weights = 0.5 ** np.arange(len(ranked))
    samples = [
        replace(sample, x=sample.x.copy(), probability=float(weight))
        for sample, weight in zip(ranked, weights / weights.sum(), strict=True)
    ]
    best = samples[0]
    return shared | {
        "x": best.x.copy(),
        "fval": best.fval,
        "status": best.status,
        "samples": samples,
    }


def _sample(problem: Problem, x: Floats, probability: float, *, is_best: bool) -> SolutionSample:
    x = problem.reported(x)
    violation, cost = problem.judge(x)
    # A program evaluates itself slowly, and differs from the cost only in its rounding.
    fval = problem.fval(x) if is_best else problem.sense * cost
    status = OptimizationResultStatus.INFEASIBLE if violation else OptimizationResultStatus.SUCCESS
    return SolutionSample(x, fval, probability, status)
