"""The last few metres. Refinement reads budgets from a raster, and may end just over one."""

import numpy as np
import shapely

from ...rules.rulebook import Rules
from ...wind.fleet import Turbines
from ..site import Site

_ROUNDS = 30
_PROBE, _LONGEST_STEP = 0.05, 30.0  # Metres.
# Each step aims this many metres past the bound, which curves.
_BEYOND = 0.01


def within_budgets(site: Site, rules: Rules, turbines: Turbines) -> Turbines:
    """The turbines after the shortest steps that meet the exact budgets, as far as any do."""
    assert site.land is not None
    is_free, spacing = np.ones(len(turbines), bool), rules.working_spacing()
    for _ in range(_ROUNDS):
        positions, (_, shares, lower, upper) = turbines.positions, rules.allowances(turbines)
        excess = shares.sum(axis=1) - np.clip(shares.sum(axis=1), lower, upper)
        if not (rows := np.flatnonzero(excess)).size:
            break
        probed = [
            rules.allowances(turbines.moved(positions + step)).shares[rows]
            for step in _PROBE * np.eye(2)
        ]
        slopes = (np.stack(probed, axis=2) - shares[rows, :, None]) / _PROBE * is_free[:, None]
        steps = np.zeros_like(positions)
        for row, slope in zip(rows, slopes, strict=True):
            left, length = excess[row] + np.vdot(slope, steps), np.linalg.norm(slope)
            if length and left * excess[row] > 0:
                metres = min(abs(left) / length + _BEYOND, _LONGEST_STEP)
                steps -= np.sign(left) * metres * slope / length
        moved = turbines.moved(positions + steps)
        is_allowed = shapely.contains_xy(site.land.usable(), *moved.positions.T) & rules.allows(
            moved
        )
        is_allowed[spacing.conflicts(moved).ravel()] = False
        is_free &= is_allowed | ~steps.any(axis=1)
        turbines = turbines.moved(np.where(is_allowed[:, None], moved.positions, positions))
    return turbines
