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
    """The lowest cost that was found at one weight.

    Attributes:
        weight: The weight on both the count and the spacing.
        turbines: How many turbines that layout has.
        gap: How much more the next-best layout costs.
    """

    weight: float
    turbines: int
    gap: float


def scan_penalty(farm: WindFarm, weights: Iterable[float], *, seed: int = 0) -> list[PenaltyPoint]:
    """Minimise the farm's QUBO at each weight, with the classical annealer.

    The next-best layout is sought among those that add, remove or move one turbine, and among
    the other samples. So neither it nor the minimum is proved.
    """
    points = []
    for weight in weights:
        model = model_of(farm).penalty_form.penalized(
            model_of(farm).penalty_form.weights(weight, weight, None)
        )
        result = AnnealingSolver(SearchOptions(seed=seed)).solve(Problem(model))
        on = np.asarray(result.x) == 1
        flips = np.where(on, -1, 1) * (model.linear + model.couplings @ result.x)
        swaps = flips[on, None] + flips[~on] - model.couplings[np.ix_(on, ~on)]
        others = [sample.fval - result.samples[0].fval for sample in result.samples]
        rises = np.concatenate([flips, swaps.ravel(), others])
        gap = rises[rises > 1e-9 * model.steepest_flip()].min(initial=np.inf)
        points.append(PenaltyPoint(float(weight), int(on.sum()), float(gap)))
    return points
