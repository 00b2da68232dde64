"""Moving the turbines of a starting layout to the nearest positions that the rules allow."""

import numpy as np
import shapely

from ..._arrays import Bools
from ...land.offsets import CLEARANCE, offsets_around
from ...wind.fleet import Turbines
from ..pair_model import PairModel

# A turbine tries circles of these radii in metres, each about 15% wider than the one before.
_RADII = np.geomspace(0.5, 2000, 60)
_POINTS_PER_CIRCLE = 24
_POINTS_PER_BLOCK = 500


def move_to_allowed_positions(model: PairModel, turbines: Turbines) -> Turbines | None:
    """Move each turbine that breaks a ground, pair or neighbour rule. Budgets are not repaired.

    Returns:
        The turbines in the same order, or ``None`` if one of them finds no room.
    """
    positions = np.array(turbines.positions)
    violations = model.rules.violations(turbines)
    at_fault = {index for violation in violations for index in violation.turbines}
    placed: list[int] = []
    circles = np.vstack([np.zeros(2), *(offsets_around(r, _POINTS_PER_CIRCLE) for r in _RADII)])
    candidates = model.site.candidates[model.usable_candidates]
    for index in sorted(range(len(turbines)), key=lambda index: index in at_fault):
        points = np.vstack([positions[index] + circles, candidates])
        points = points[np.argsort(np.linalg.norm(points - positions[index], axis=1))]
        standing = turbines.moved(positions)[np.array(placed, int)]
        # Most turbines can stay where they are, and most others need only the nearest points.
        for block in np.split(points, range(1, len(points), _POINTS_PER_BLOCK)):
            trials = model.site.turbines_at(block, turbines.kinds[index])
            is_allowed = _can_join(model, trials, standing)
            if is_allowed.any():
                positions[index] = block[is_allowed.argmax()]
                placed.append(index)
                break
        else:
            return None
    return turbines.moved(positions)


def _can_join(model: PairModel, trials: Turbines, standing: Turbines) -> Bools:
    """Return whether each trial turbine, taken alone, may be added to the standing ones."""
    rules = model.rules
    assert model.site.land is not None
    points = shapely.points(trials.positions)
    is_allowed = shapely.dwithin(model.site.land.usable(), points, CLEARANCE / 2)
    is_allowed &= rules.allows(trials)
    is_allowed[list(rules.working_spacing().crowded(trials, standing))] = False
    rows = np.flatnonzero(is_allowed)
    for _, sums in rules.neighbour_sums(standing.joined(trials[rows])):
        is_allowed[rows] &= sums.can_join(list(range(len(standing))))[len(standing) :]
    return is_allowed
