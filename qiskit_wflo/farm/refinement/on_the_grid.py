"""Refinement's first stage: the classical annealer on the candidate sites."""

import numpy as np
from qiskit_optimization.algorithms import OptimizationResult

from ...optimizers.annealing.optimizer import AnnealingOptimizer
from ...optimizers.result import Step
from ..evaluation import bits_of
from ..layout import Layout
from ..levels import timed_solve
from ..pair_model import PairModel

# It ends when a round has gained less than this share of the yield.
_WORTHWHILE = 1e-4


def annealed_sites(
    model: PairModel, start: Layout | None, seed: int | None, count: int | None = None
) -> OptimizationResult:
    """The annealer's answer, from ``start`` if there is one, and for ``count`` if that is given."""
    turbines = count or model.rules.counts[0]
    least_gain = _WORTHWHILE * model.worth.rate * model.site.yields.free_power * turbines
    values: list[float] = []

    def has_stalled(step: Step) -> bool:
        values[step.index - 1 :] = [step.fval if step.feasible else -np.inf]
        if len(values) < 2 or not step.feasible:
            return False
        # A layout that is only to be compared need not be the best.
        return count is not None or step.fval - values[-2] < least_gain

    bits = (
        None
        if start is None
        else np.isin(np.arange(len(model.is_usable)), bits_of(model.site, start))
    )
    annealer = AnnealingOptimizer(seed=seed, warm_start=bits, callback=has_stalled)
    return timed_solve(model, annealer, model.rules.with_count(count) if count else None)[0]
