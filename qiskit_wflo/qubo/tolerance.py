"""The feasibility tolerance, which presolve, the searches and a result's status all use.

Each constraint gets its tolerance once, from the numbers that the user wrote. Whatever rewrites the
constraint carries that tolerance along, so all of them agree on which points are feasible.
"""

import numpy as np

from .._arrays import Floats, Ints

# This fraction of a coefficient is far too small to be a real violation, but it covers the rounding
# error of a million times that coefficient.
_SHARE_OF_SMALLEST_COEFFICIENT = 1e-9
# This is several thousand rounding errors, which covers long sums and a search's running sums.
_SHARE_OF_LARGEST_NUMBER = 1e-12
# The cap is Gurobi's default. Without a cap, coefficients of 1e9 would hide a violation of 1.
_LARGEST_TOLERANCE = 1e-6
# ``QuadraticProgram.is_feasible`` lets an equality be missed by this share of its right-hand side.
EQUALITY_TOLERANCE = 1e-9
# A very large right-hand side is itself known only to a few floating-point steps.
_ROUNDING_STEPS = 4


def feasibility_tolerance(
    coefficients: Floats, starts: Ints, lower: Floats, upper: Floats
) -> Floats:
    """Compute by how much each constraint may be missed and still count as met.

    Args:
        coefficients: The non-zero coefficients of all the constraints, end to end.
        starts: Where each constraint's coefficients begin, and then their total number.
        lower: The lower bound of each constraint, or minus infinity.
        upper: The upper bound of each constraint, or infinity.

    Returns:
        One tolerance for each constraint, in the constraint's own units.
    """
    smallest, largest = np.zeros((2, len(lower)))
    has_terms = np.diff(starts) > 0
    magnitudes = np.abs(coefficients)
    smallest[has_terms] = np.minimum.reduceat(magnitudes, starts[:-1][has_terms])
    largest[has_terms] = np.maximum.reduceat(magnitudes, starts[:-1][has_terms])
    bounds = np.abs([lower, upper])
    right_hand_sides = np.where(np.isfinite(bounds), bounds, 0.0).max(axis=0)
    for_rounding = np.maximum(
        _SHARE_OF_SMALLEST_COEFFICIENT * smallest,
        _SHARE_OF_LARGEST_NUMBER * np.maximum(largest, right_hand_sides),
    )
    min_tolerance = np.where(
        lower == upper,
        EQUALITY_TOLERANCE * right_hand_sides,
        _ROUNDING_STEPS * np.spacing(right_hand_sides),
    )
    return np.maximum(np.minimum(for_rounding, _LARGEST_TOLERANCE), min_tolerance)


def violations(sums: Floats, lower: Floats, upper: Floats, tolerance: Floats) -> Floats:
    """Return how far each sum is outside its bounds, or 0 where that is within the tolerance."""
    excess = np.maximum(lower - sums, sums - upper)
    return np.where(excess > tolerance, excess, 0.0)
