"""The feasibility tolerance, which presolve, the searches and a result's status all use.

Each constraint gets its tolerance once, from the numbers that the user wrote. Whatever rewrites the
constraint carries that tolerance along, so all of them agree on which points are feasible.
"""

import numpy as np

from .._arrays import Floats

# As in ``math.isclose``, by which ``QuadraticProgram.is_feasible`` judges an equality.
_RELATIVE_TOLERANCE = 1e-9
# Gurobi's default. Without a cap, a big-M coefficient of 1e9 would hide a violation of 1.
_LARGEST_TOLERANCE = 1e-6
# A sum of decimals is seldom further from its exact value than this many floating-point steps.
_ROUNDING_STEPS = 4


def feasibility_tolerance(largest_coefficients: Floats, lower: Floats, upper: Floats) -> Floats:
    """Compute by how much each constraint may be missed and still count as met.

    Args:
        largest_coefficients: The largest absolute coefficient of each constraint.
        lower: The lower bound of each constraint, or minus infinity.
        upper: The upper bound of each constraint, or infinity.

    Returns:
        One tolerance for each constraint, in the constraint's own units.
    """
    bounds = np.abs([lower, upper])
    right_hand_sides = np.where(np.isfinite(bounds), bounds, 0.0).max(axis=0)
    largest_numbers = np.maximum(largest_coefficients, right_hand_sides)
    usual = np.minimum(_RELATIVE_TOLERANCE * largest_numbers, _LARGEST_TOLERANCE)
    least = np.where(
        lower == upper,
        _RELATIVE_TOLERANCE * right_hand_sides,
        _ROUNDING_STEPS * np.spacing(right_hand_sides),
    )
    return np.maximum(usual, least)


def violations(sums: Floats, lower: Floats, upper: Floats, tolerance: Floats) -> Floats:
    """Return how far each sum is outside its bounds, or 0 where that is within the tolerance."""
    excess = np.maximum(lower - sums, sums - upper)
    return np.where(excess > tolerance, excess, 0.0)
