"""Repairing small violations of the budgets after refinement.

Refinement interpolates budgets from a raster, so a layout may end just beyond an exact bound.
"""

import numpy as np
import shapely

from ...rules.rule_set import RuleSet
from ...wind.fleet import Turbines
from ..site import Site

_MAX_ROUNDS = 30
# The finite difference for the gradients, and the longest step for one sum in a round, in metres.
_PROBE_DISTANCE = 0.05
_MAX_STEP = 30.0
# Each step aims this many metres past the bound, because the shares are not linear.
_OVERSHOOT = 0.01


def repair_budgets(site: Site, rules: RuleSet, turbines: Turbines) -> Turbines:
    """Move turbines by short gradient steps until the exact budgets are met.

    A turbine stays where it is once its step would break another rule, so the result may still be
    illegal.
    """
    assert site.land is not None
    is_movable = np.ones(len(turbines), bool)
    spacing = rules.working_spacing()
    for _ in range(_MAX_ROUNDS):
        positions = turbines.positions
        _, shares, lower, upper = rules.budget_table(turbines)
        excess = shares.sum(axis=1) - np.clip(shares.sum(axis=1), lower, upper)
        violated = np.flatnonzero(excess)
        if not violated.size:
            break
        probed = [
            rules.budget_table(turbines.moved(positions + step)).shares[violated]
            for step in _PROBE_DISTANCE * np.eye(2)
        ]
        gradients = (
            (np.stack(probed, axis=2) - shares[violated, :, None])
            / _PROBE_DISTANCE
            * is_movable[:, None]
        )
        steps = np.zeros_like(positions)
        for budget, gradient in zip(violated, gradients, strict=True):
            remaining = excess[budget] + np.vdot(gradient, steps)
            norm = np.linalg.norm(gradient)
            if norm and remaining * excess[budget] > 0:
                metres = min(abs(remaining) / norm + _OVERSHOOT, _MAX_STEP)
                steps -= np.sign(remaining) * metres * gradient / norm
        moved = turbines.moved(positions + steps)
        is_on_land = shapely.contains_xy(site.land.usable(), *moved.positions.T)
        is_allowed = is_on_land & rules.allows(moved)
        is_allowed[spacing.conflicts(moved).ravel()] = False
        is_movable &= is_allowed | ~steps.any(axis=1)
        turbines = turbines.moved(np.where(is_allowed[:, None], moved.positions, positions))
    return turbines
