"""The tolerances of presolve up to release 0.3, for checkpoints that were begun by those releases.

Such a checkpoint identifies its problem by a digest of the presolved coefficients, and stores only
the bits that presolve left free. It opens only if presolve rounds as that release did. The status
of the answer is still judged by the current tolerance.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Bools, Floats
from .binary_model import Constraints
from .implied_bounds import ImpliedBounds, implied_bounds


def old_implied_bounds(
    constraints: Constraints, lower_bounds: Floats, upper_bounds: Floats
) -> ImpliedBounds:
    """Compute implied bounds with one fixed tolerance, and with all terms summed together."""
    bounds = implied_bounds(constraints, lower_bounds, upper_bounds, sums_largest_apart=False)
    return bounds._replace(tolerances=np.full(len(bounds.values), 1e-7))


def widened_for_steps(
    constraints: Constraints, steps: Floats, is_discretized: Bools
) -> Constraints:
    """Widen each inequality a little for each discretized variable whose step is inexact."""
    is_inexact = is_discretized & (steps * 1024 % 1 > 0)
    margin = 1e-9 * (abs(constraints.matrix) @ is_inexact)
    margin *= constraints.lower < constraints.upper
    return replace(constraints, lower=constraints.lower - margin, upper=constraints.upper + margin)


def for_redundancy(
    constraints: Constraints, lower_bounds: Floats, upper_bounds: Floats
) -> Constraints:
    """Set the tolerance of the test for redundancy: a fraction of each constraint's range."""
    min_sums, max_sums = constraints.ranges(lower_bounds, upper_bounds)
    spans = max_sums - min_sums
    return replace(constraints, tolerance=1e-12 * np.where(np.isfinite(spans), spans, 0))


def linearization_tolerance(lower: float, upper: float) -> float:
    """Return the tolerance for linearizing a constraint, which is 0 unless it is an equality."""
    return 1e-9 * abs(upper) if lower == upper else 0.0


def for_fixing_bits(constraints: Constraints) -> Constraints:
    """Remove the tolerances, so that bits are fixed with only the margin for rounding."""
    return replace(constraints, tolerance=np.zeros(len(constraints)))
