"""A farm as a QUBO, in which the rules are penalty terms as in the paper."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints, check_positive
from ..qubo.binary_model import BinaryModel, Constraints
from .turbine_value import TurbineValues

# The default penalty weight exceeds its bound by this factor, so that no illegal layout ties with
# the best legal one.
_SAFETY_FACTOR = 1.1


@dataclass(frozen=True, eq=False)
class PenaltyForm:
    """The terms of the paper's cost function, in the unit of the objective.

    Attributes:
        turbine_values: The power, avoidance and cost of each bit's turbine on its own.
        losses: The symmetric matrix of pair losses.
        count: The required number of turbines.
        close_pairs: The pairs of bits that are too close, as rows of two indices.
        avoidance_cost: The farm's charge for a turbine whose avoidance is 1.
        excluded: Whether each bit must be 0.
    """

    turbine_values: TurbineValues
    losses: Floats
    count: int
    close_pairs: Ints
    avoidance_cost: float
    excluded: Bools

    def weights(
        self, count: float | None, spacing: float | None, avoidance: float | None
    ) -> dict[str, float]:
        """Return the weight of each penalty by name, with a default for any that is ``None``."""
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
        """Return the paper's cost function with these weights, as a model without constraints."""
        couplings = self.losses + 2 * weights["count"]
        np.fill_diagonal(couplings, 0)
        for i, j in (self.close_pairs.T, self.close_pairs.T[::-1]):
            couplings[i, j] += weights["spacing"]
        linear = self._costs(weights["avoidance"]) + weights["excluded"] * self.excluded
        return BinaryModel(
            linear=linear - self.turbine_values.power + weights["count"] * (1 - 2 * self.count),
            couplings=couplings,
            constraints=Constraints.empty(len(linear)),
            constant=weights["count"] * self.count**2,
        )

    def _costs(self, avoidance_weight: float) -> Floats:
        """Return each bit's cost, with ``avoidance_weight`` in place of the farm's own charge."""
        other_costs = self.turbine_values.cost - self.avoidance_cost * self.turbine_values.avoidance
        return other_costs + avoidance_weight * self.turbine_values.avoidance

    def _safe_weight(self, avoidance_weight: float) -> float:
        """Return a penalty weight at which the minimum is a legal layout, if one exists.

        Without a spacing, adding, removing or moving one turbine can always bring a layout closer
        to legal, so the weight need only exceed what one turbine can gain or lose. With a spacing
        there may be no such move, so the weight must exceed all that a legal layout can lose.
        """
        losses = np.maximum(self.losses, 0)
        losses[*self.close_pairs.T] = losses[*self.close_pairs.T[::-1]] = 0
        worst_losses = np.sort(losses, axis=1)[:, len(losses) - self.count + 1 :].sum(axis=1)
        # A position with less wind than the best one is charged the difference.
        power = self.turbine_values.power.max()
        costs = self._costs(avoidance_weight) + (power - self.turbine_values.power)
        # A wake raises power when it slows a storm to below the cut-out speed.
        gain = float(np.maximum(-self.losses, 0).sum(axis=1).max())
        if len(self.close_pairs):
            worst_total_loss = np.sort(worst_losses / 2 + costs)[-self.count :].sum()
            bound = power + worst_total_loss + (self.count + 1) * gain
        else:
            bound = max(power, (worst_losses + costs).max()) + gain
        return _SAFETY_FACTOR * float(bound) or 1.0
