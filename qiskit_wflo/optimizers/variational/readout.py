"""From the readings of a circuit to a result."""

import logging
from collections.abc import Sequence
from typing import Any

from ..._arrays import Floats
from ..answers import sampled_answers
from ..problem import Problem
from ..result import EncodedResult
from .training import Reading


def with_best_of_training(
    problem: Problem, readings: list[Reading], leaders: Sequence[Reading]
) -> list[Reading]:
    """The last job's readings, and the best of training's too if that job read worse."""
    best = min(reading.rank for reading in readings)
    if not leaders or leaders[0].rank >= (best[0], best[1] - 1e-12 * abs(best[1])):
        return readings
    logging.getLogger("qiskit_wflo").warning(
        "The last job read a worse answer (%s) than training had measured (%s), so the earlier "
        "one is returned. Noise may have flipped signs: more shots would help.",
        *(
            f"{problem.sense * cost:.8g}" + ", infeasible" * (violation > 0)
            for violation, cost in (best, leaders[0].rank)
        ),
    )
    return [leaders[0], *readings]


def encoded_result(
    problem: Problem, readings: list[Reading], *, polished: Floats | None = None, **training: Any
) -> EncodedResult:
    """The result whose measured answer is the best of ``readings``, of which there may be none.

    ``training`` is its ``circuit``, ``history`` and ``usage``.
    """
    answers = sampled_answers(problem, [reading.x for reading in readings], polished=polished)
    best = min(readings, key=lambda reading: reading.rank, default=None)
    return EncodedResult(
        measured_x=best.x if best else None,
        measured_fval=answers["raw_samples"][0].fval if best else None,
        optimal_point=best.point if best else None,
        is_annealed=polished is not None,
        **answers,
        **training,
    )
