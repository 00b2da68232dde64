"""A farm's losses and rules as a QUBO, penalised as in the paper."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints, check_positive
from ..qubo.binary_model import BinaryModel, Constraints
from .worth import Worth

# Keeps an illegal layout from tying with the best legal one.
_MARGIN = 1.1


@dataclass(frozen=True, eq=False)
class PenaltyForm:
    """The terms of the paper's cost."""

    worth: Worth
    losses: Floats
    count: int
    close_pairs: Ints
    avoidance_cost: float
    excluded: Bools

    def weights(
        self, count: float | None, spacing: float | None, avoidance: float | None
    ) -> dict[str, float]:
        """The weight of each penalty. One that is ``None`` gets its default."""
        given = {"count": count, "spacing": spacing, "avoidance": avoidance}
        for name, weight in given.items():
            if weight is not None:
                check_positive(weight, f"{name}_weight", or_zero=True)
        avoidance = self.avoidance_cost if avoidance is None else avoidance
        safe = self._safe_weight(avoidance)
        return {
            "count": safe if count is None else count,
            "spacing": safe if spacing is None else spacing,
            "avoidance": avoidance,
            "excluded": max(safe, count or 0),
        }

    def penalized(self, weights: dict[str, float]) -> BinaryModel:
        """Minimise the paper's cost."""
        couplings = self.losses + 2 * weights["count"]
        np.fill_diagonal(couplings, 0)
        for i, j in (self.close_pairs.T, self.close_pairs.T[::-1]):
            couplings[i, j] += weights["spacing"]
        linear = self._costs(weights["avoidance"]) + weights["excluded"] * self.excluded
        return BinaryModel(
            linear=linear - self.worth.power + weights["count"] * (1 - 2 * self.count),
            couplings=couplings,
            constraints=Constraints.none(len(linear)),
            constant=weights["count"] * self.count**2,
        )

    def _costs(self, avoidance_weight: float) -> Floats:
        """Each site's costs, with the paper's own weight on its avoidance."""
        others = self.worth.cost - self.avoidance_cost * self.worth.avoidance
        return others + avoidance_weight * self.worth.avoidance

    def _safe_weight(self, avoidance_weight: float) -> float:
        """A weight at which no illegal layout is the minimum, if a legal one exists.

        Without spacing, one turbine can always be added, removed or moved to mend a layout, so
        the weight need only exceed what one turbine can gain or lose. With spacing that move
        may not exist, and it must exceed all that a legal layout can lose.
        """
        losses = np.maximum(self.losses, 0)
        losses[*self.close_pairs.T] = losses[*self.close_pairs.T[::-1]] = 0
        worst = np.sort(losses, axis=1)[:, len(losses) - self.count + 1 :].sum(axis=1)
        # A site with less wind than the best is charged the difference.
        power = self.worth.power.max()
        costs = self._costs(avoidance_weight) + (power - self.worth.power)
        # A wake raises power when it slows a storm to below the cut-out speed.
        gain = float(np.maximum(-self.losses, 0).sum(axis=1).max())
        if len(self.close_pairs):
            all_lost = np.sort(worst / 2 + costs)[-self.count :].sum()
            bound = power + all_lost + (self.count + 1) * gain
        else:
            bound = max(power, (worst + costs).max()) + gain
        return _MARGIN * float(bound) or 1.0
