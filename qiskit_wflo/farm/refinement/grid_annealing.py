"""The first stage of refinement: the classical annealer on the candidate positions."""

import numpy as np
from qiskit_optimization.algorithms import OptimizationResult

from ...optimizers.annealing.optimizer import AnnealingOptimizer
from ...optimizers.interface import as_solver
from ...optimizers.result import Step
from ..effort import Effort
from ..layout import Layout
from ..levels import timed_solve
from ..pair_model import PairModel

# The annealer stops after a round that gains less than this fraction of the gross yield.
_MIN_RELATIVE_GAIN = 1e-4


def anneal_on_candidates(
    model: PairModel,
    start: Layout | None,
    seed: int | None,
    effort: Effort,
    count: int | None = None,
) -> OptimizationResult:
    """Run the annealer on a farm's candidate positions.

    Args:
        model: The farm's optimization model.
        start: The layout to start from, if any.
        seed: The annealer's seed.
        effort: How long to work.
        count: A number of turbines to use in place of the farm's own. The annealer then stops
            early, because such a layout only serves to compare counts.
    """
    turbine_count = count or model.rules.counts[0]
    min_gain = (
        _MIN_RELATIVE_GAIN
        * model.value_model.value_per_watt
        * model.site.energy_model.free_power
        * turbine_count
    )
    values: list[float] = []

    def has_stalled(step: Step) -> bool:
        values[step.index - 1 :] = [step.fval if step.feasible else -np.inf]
        if len(values) < 2 or not step.feasible:
            return False
        # A layout that only serves to compare counts need not be the best.
        return count is not None or step.fval - values[-2] < min_gain

    bits = None if start is None else model.nearest_bits(start)
    annealer = AnnealingOptimizer(seed=seed, warm_start=bits, callback=has_stalled)
    solver = as_solver(annealer).with_effort(effort.search)
    return timed_solve(model, solver, model.rules.with_count(count) if count else None)[0]
