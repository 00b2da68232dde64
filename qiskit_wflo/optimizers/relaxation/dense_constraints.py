"""Dense constraints: many inequalities that each involve most of the bits, as noise limits do.

Like other constraints, they enter the loss as an augmented Lagrangian, but in dense arrays. Under a
count constraint, their coefficients are taken relative to their mean.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner, matrix_product

# The next four constants were tuned together with the presets of the family "dense", and lie
# between the best values for long and for short runs.
# The factors on a chain's penalty weight and multiplier rate.
_PENALTY_FACTOR = np.float32(0.25)
_RATE_FACTOR = 0.17
# The most violation and the most slack that move a multiplier in one step, in units of the
# constraint's scale. A step with too many bits on violates every constraint by far, and says little
# about the right multipliers.
_MAX_EXCESS = 2.0
_MAX_SLACK = 0.2
# The weight of a dense constraint's violation, relative to the count constraint's. Leaving a bit
# off would otherwise be the easiest way to meet all the dense constraints.
_VIOLATION_WEIGHT = 2.0**-7
_ZERO = np.float32(0)
_HALF = np.float32(0.5)


class DenseConstraints(NamedTuple):
    """The constraints ``x @ coefficients <= upper``.

    Attributes:
        coefficients: The exact coefficients, with shape (bits, constraints).
        upper: The upper bound of each constraint, including its tolerance.
        scaled_coefficients: The coefficients divided by each constraint's scale, in single
            precision, with shape (constraints, bits). Under a count constraint their mean is
            subtracted first, so that the many relaxed bits that are nearly 0 add up to nothing.
        scaled_upper: The upper bounds that go with ``scaled_coefficients``.
        inverse_scales: The reciprocal of each constraint's scale, which is the root mean square of
            its coefficients after any mean is subtracted.
    """

    coefficients: Floats
    upper: Floats
    scaled_coefficients: Floats
    scaled_upper: Floats
    inverse_scales: Floats

    @classmethod
    def from_matrix(cls, coefficients: Floats, upper: Floats, count: int) -> "DenseConstraints":
        """Scale the constraints, given the number of bits that must be on, or -1 if it is free."""
        means = coefficients.mean(axis=0) * (count >= 0)
        scales = np.sqrt(((coefficients - means) ** 2).mean(axis=0))
        scales = np.maximum(scales, 1e-3 * np.abs(means) + 1e-30)
        weights = np.array(((coefficients - means) / scales).T, np.float32, order="C")
        scaled_upper = (upper - count * means) / scales
        return cls(np.ascontiguousarray(coefficients), upper, weights, scaled_upper, 1 / scales)


class DenseState(NamedTuple):
    """The multipliers of the dense constraints in a batch of chains, and work arrays.

    Attributes:
        multipliers: The Lagrange multipliers, with shape (constraints, chains).
        relaxed_sums: A work array for the scaled left-hand sides at the relaxed bits, with shape
            (constraints, chains).
        exact_sums: A work array for the left-hand sides at the signs, with shape (chains,
            constraints).
    """

    multipliers: Floats
    relaxed_sums: Floats
    exact_sums: Floats


def new_dense_state(constraints: DenseConstraints, chains: int) -> DenseState:
    """Return a state with every multiplier at 0."""
    count = len(constraints.upper)
    multipliers, relaxed_sums = np.zeros((2, count, chains), np.float32)
    return DenseState(multipliers, relaxed_sums, np.zeros((chains, count)))


@inner
def add_dense_gradient(
    constraints: DenseConstraints,
    state: DenseState,
    bits: Floats,
    penalty_weight: Floats,
    gradient: Floats,
) -> None:
    """Add to each bit's gradient the penalty with that bit on, minus the penalty with it off.

    Unlike the plain derivative, this difference tells a bit that is nearly 0 whether it would fit.
    """
    matrix_product(constraints.scaled_coefficients, bits, state.relaxed_sums)
    chains = len(penalty_weight)
    for constraint in range(len(state.relaxed_sums)):
        relaxed_sum = state.relaxed_sums[constraint]
        for chain in range(chains):
            shift = state.multipliers[constraint, chain] / (_PENALTY_FACTOR * penalty_weight[chain])
            relaxed_sum[chain] += shift - constraints.scaled_upper[constraint]
        for bit in range(len(gradient)):
            coefficient = constraints.scaled_coefficients[constraint, bit]
            for chain in range(chains):
                without = relaxed_sum[chain] - coefficient * bits[bit, chain]
                on = max(without + coefficient, _ZERO)
                off = max(without, _ZERO)
                gradient[bit, chain] += (
                    _HALF * _PENALTY_FACTOR * penalty_weight[chain] * (on - off) * (on + off)
                )


@inner
def update_dense_multipliers(
    constraints: DenseConstraints, state: DenseState, chain: int, on: Ints, rate: float
) -> float:
    """Update one chain's multipliers, given the bits that are ``on``, and return the violation."""
    exact_sums = state.exact_sums[chain]
    violation = 0.0
    exact_sums[:] = 0
    for bit in on:
        bit_coefficients = constraints.coefficients[bit]
        for constraint in range(len(exact_sums)):
            exact_sums[constraint] += bit_coefficients[constraint]
    for constraint in range(len(exact_sums)):
        excess = (
            exact_sums[constraint] - constraints.upper[constraint]
        ) * constraints.inverse_scales[constraint]
        violation += max(excess, 0.0) * _VIOLATION_WEIGHT
        change = _RATE_FACTOR * rate * min(max(excess, -_MAX_SLACK), _MAX_EXCESS)
        state.multipliers[constraint, chain] = max(
            state.multipliers[constraint, chain] + change, 0.0
        )
    return violation
