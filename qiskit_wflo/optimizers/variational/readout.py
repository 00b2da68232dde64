"""From the readings of a circuit to a result."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...encodings.encoding import Encoding
from ...execution.faults import JobFailed
from ...execution.jobs import JobCapReached
from ...qubo.presolve import Reduction
from ..answers import sampled_answers
from ..problem import Problem
from ..result import EncodedResult
from .budget import Budget
from .training import Reading

_LOG = logging.getLogger("qiskit_wflo")
# In standard errors. A value that is truly one from zero then gets a sure, wrong sign once in 700.
_SURE = 2


def final_readings(
    read: Callable[[Floats, Floats], Reading], points: Floats, budget: Budget
) -> list[Reading]:
    """Read the points, and go on for as long as the budget allows while the best one is unsure."""
    readings: list[Reading] = []
    try:
        for values, error in budget.readouts(points):
            unsure = (np.abs(values) < _SURE * error).sum(axis=1).tolist()
            readings = [
                replace(read(*own), unsure=count)
                for *own, count in zip(points, values, unsure, strict=True)
            ]
            if not min(readings, key=lambda each: (each.rank, each.unsure)).unsure:
                break
    except (JobFailed, JobCapReached) as failure:
        if not readings:
            raise
        _LOG.warning("The readout could not go on. %s", str(failure) or "No job is left.")
    return readings


def with_best_of_training(
    problem: Problem, readings: list[Reading], leaders: Sequence[Reading]
) -> list[Reading]:
    """The last job's readings, and the best of training's too if that job read worse."""
    best = min(reading.rank for reading in readings)
    if not leaders or leaders[0].rank >= (best[0], best[1] - 1e-12 * abs(best[1])):
        return readings
    _LOG.warning(
        "The last job read a worse answer (%s) than training had measured (%s), so the earlier "
        "one is returned. Noise may have flipped signs: more shots would help.",
        *(
            f"{problem.sense * cost:.8g}" + ", infeasible" * (violation > 0)
            for violation, cost in (best, leaders[0].rank)
        ),
    )
    return [replace(leaders[0], unsure=min(each.unsure for each in readings)), *readings]


def encoded_result(
    problem: Problem,
    reduction: Reduction,
    readings: list[Reading],
    *,
    encoding: Encoding | None,
    polished: Floats | None = None,
    **training: Any,
) -> EncodedResult:
    """The result whose measured answer is the best of ``readings``, of which there may be none.

    ``training`` is its ``history`` and ``usage``.
    """
    answers = sampled_answers(
        problem, reduction, [reading.x for reading in readings], polished=polished
    )
    best = min(readings, key=lambda reading: (reading.rank, reading.unsure), default=None)
    if best and best.unsure:
        _LOG.warning(
            "%d of the %d signs stayed within two standard errors of zero, so the answer may not "
            "be the circuit's. More shots or jobs, or a quieter device, would help.",
            best.unsure,
            len(best.bits),
        )
    return EncodedResult(
        measured_x=problem.reported(best.x) if best else None,
        measured_fval=answers["raw_samples"][0].fval if best else None,
        optimal_point=best.point if best else None,
        unsure_signs=best.unsure if best else 0,
        expectation_values=best.values if best else None,
        circuit=encoding.circuit if encoding else None,
        encoding=encoding,
        is_annealed=polished is not None,
        **answers,
        **training,
    )
