"""The tolerances that presolve had up to release 0.3, for the checkpoints that were begun then.

Such a checkpoint knows its problem by a digest of the presolved coefficients, and stores only the
bits that presolve left free. It opens only if presolve rounds as it did. The status of the answer
is judged by today's tolerance all the same.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Bools, Floats
from .binary_model import Constraints
from .implied_bounds import ImpliedBounds, implied_bounds


def old_implied_bounds(constraints: Constraints, lowest: Floats, highest: Floats) -> ImpliedBounds:
    """Every bound had the same tolerance, and no term was summed apart from the others."""
    bounds = implied_bounds(constraints, lowest, highest, is_careful=False)
    return bounds._replace(tolerances=np.full(len(bounds.values), 1e-7))


def widened_for_steps(constraints: Constraints, steps: Floats, is_counted: Bools) -> Constraints:
    """Each inequality was widened a little for each variable that counts in inexact steps."""
    is_inexact = is_counted & (steps * 1024 % 1 > 0)
    room = 1e-9 * (abs(constraints.matrix) @ is_inexact)
    room *= constraints.lower < constraints.upper
    return replace(constraints, lower=constraints.lower - room, upper=constraints.upper + room)


def for_redundancy(constraints: Constraints, lowest: Floats, highest: Floats) -> Constraints:
    """A constraint with products was redundant to within a share of the range of its values."""
    least, most = constraints.ranges(lowest, highest)
    spans = most - least
    return replace(constraints, tolerance=1e-12 * np.where(np.isfinite(spans), spans, 0))


def linearization_tolerance(lower: float, upper: float) -> float:
    """Only an equality had a tolerance."""
    return 1e-9 * abs(upper) if lower == upper else 0.0


def for_fixing_bits(constraints: Constraints) -> Constraints:
    """Bits were fixed with no tolerance beyond the margin for rounding."""
    return replace(constraints, tolerance=np.zeros(len(constraints)))
