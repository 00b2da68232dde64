"""Conversion of a search's solutions to the fields of a result."""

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


def result_fields(
    problem: Problem,
    reduction: Reduction,
    answers: Sequence[Floats],
    *,
    polished: Floats | None = None,
) -> dict[str, Any]:
    """Return the keyword arguments of a ``HeuristicResult``, apart from its history.

    Args:
        problem: The problem that was solved.
        reduction: What presolve made of the problem's binary model.
        answers: The final solutions, in the user's variables. They may repeat, or be none at all.
        polished: The annealer's improvement on them, if it was run.
    """
    fields: dict[str, Any] = {
        "variables": problem.variables(),
        "raw_samples": [],
        "presolve": step_names(problem.presolve_steps | reduction.steps),
    }
    if not answers:
        return fields | {"x": None, "fval": None, "status": OptimizationResultStatus.FAILURE}
    counts = Counter(x.tobytes() for x in answers)
    distinct = sorted({x.tobytes(): x for x in answers}.values(), key=problem.rank)
    fields["raw_samples"] = [
        _sample(problem, x, counts[x.tobytes()] / len(answers), is_best=x is distinct[0])
        for x in distinct
    ]
    ranked = list(fields["raw_samples"])
    if polished is not None and problem.rank(polished) < problem.rank(distinct[0]):
        ranked.insert(0, _sample(problem, polished, 0.0, is_best=True))
    # The best sample outweighs all the others, so a wrapper that averages the samples is never led
    # away from it.
    weights = 0.5 ** np.arange(len(ranked))
    samples = [
        replace(sample, x=sample.x.copy(), probability=float(weight))
        for sample, weight in zip(ranked, weights / weights.sum(), strict=True)
    ]
    best = samples[0]
    return fields | {
        "x": best.x.copy(),
        "fval": best.fval,
        "status": best.status,
        "samples": samples,
    }


def _sample(problem: Problem, x: Floats, probability: float, *, is_best: bool) -> SolutionSample:
    x = problem.finalize(x)
    violation, cost = problem.rank(x)
    # The program's own evaluation is slow, and differs from the cost only by rounding.
    fval = problem.fval(x) if is_best else problem.sense * cost
    status = OptimizationResultStatus.INFEASIBLE if violation else OptimizationResultStatus.SUCCESS
    return SolutionSample(x, fval, probability, status)
