"""How the minimum of the paper's QUBO depends on its penalty weight."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..farm.wind_farm import WindFarm, model_of
from ..optimizers.annealing.optimizer import AnnealingSolver
from ..optimizers.options import SearchOptions
from ..optimizers.problem import Problem


@dataclass(frozen=True)
class PenaltyPoint:
    """The best layout that was found for the QUBO at one penalty weight.

    Attributes:
        weight: The weight on both the count penalty and the spacing penalty, in units of power.
        turbines: How many turbines that layout has.
        gap: How much more the next-best layout costs, in units of power.
    """

    weight: float
    turbines: int
    gap: float


def scan_penalty(farm: WindFarm, weights: Iterable[float], *, seed: int = 0) -> list[PenaltyPoint]:
    """Minimize the farm's QUBO at each of several penalty weights, with the classical annealer.

    The next-best layout is sought among the annealer's other samples, and among the layouts that
    add, remove or move one turbine. Neither it nor the minimum is proved.

    Args:
        farm: The farm.
        weights: The penalty weights to try, in the farm's units of power.
        seed: The annealer's seed.

    Returns:
        One point for each weight, which :func:`~qiskit_wflo.plots.plot_penalty_scan` can draw.
    """
    penalty_form = model_of(farm).penalty_form
    points = []
    for weight in weights:
        model = penalty_form.penalized(penalty_form.weights(weight, weight, None))
        result = AnnealingSolver(SearchOptions(seed=seed)).solve(Problem(model))
        is_chosen = np.asarray(result.x) == 1
        flip_changes = np.where(is_chosen, -1, 1) * (model.linear + model.couplings @ result.x)
        move_changes = (
            flip_changes[is_chosen, None]
            + flip_changes[~is_chosen]
            - model.couplings[np.ix_(is_chosen, ~is_chosen)]
        )
        sample_changes = [sample.fval - result.samples[0].fval for sample in result.samples]
        cost_changes = np.concatenate([flip_changes, move_changes.ravel(), sample_changes])
        # A change that is as small as a rounding error belongs to an equally good layout.
        gap = cost_changes[cost_changes > 1e-9 * model.max_flip_change()].min(initial=np.inf)
        points.append(PenaltyPoint(float(weight), int(is_chosen.sum()), float(gap)))
    return points
