"""Recovery of a constraint that the user has already added to a QUBO as a penalty.

In a relaxation, the couplings of a penalty are far larger than the rest of the objective, and they
put a high barrier between any two good solutions. As an explicit constraint, the same condition
needs only one Lagrange multiplier.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .binary_model import BinaryModel, Constraints

# No penalty is looked for in a model with fewer bits than this.
_MIN_BITS = 4
# The smallest coefficient of an equality may be up to this many times their common divisor.
_MAX_SMALLEST_COEFFICIENT = 64


def recover_penalized_constraint(model: BinaryModel) -> BinaryModel:
    """Replace a penalty in the objective by the count constraint or the equality behind it.

    The new model orders its feasible solutions as ``model`` does. If no penalty is found, ``model``
    itself is returned.
    """
    couplings = _dense_couplings(model)
    if couplings is None:
        return model
    with_count = _recover_count(model, couplings)
    if with_count is not None:
        return with_count
    with_equality = _recover_equality(model, couplings)
    return model if with_equality is None else with_equality[0]


@dataclass(frozen=True, eq=False)
class RecoveredInequality:
    """An inequality that was penalized with slack bits, as ``QuadraticProgramToQubo`` does.

    Attributes:
        model: The problem without the slack bits, and with the inequality as a constraint.
        is_slack: Whether each bit of the penalized model is a slack bit.
        coefficients: The left-hand side of the penalized equality, over all the bits. The slack
            bits have positive coefficients.
        rhs: The right-hand side of that equality.
    """

    model: BinaryModel
    is_slack: Bools
    coefficients: Floats
    rhs: float

    @classmethod
    def find(cls, model: BinaryModel) -> "RecoveredInequality | None":
        """Find a penalized inequality whose weight is large enough to enforce it, if any."""
        couplings = _dense_couplings(model)
        if couplings is None:
            return None
        recovered = _recover_equality(model, couplings)
        if recovered is None:
            return None
        unpenalized, penalty_weight = recovered
        coefficients = unpenalized.constraints.matrix.toarray()[0]
        rhs = float(unpenalized.constraints.upper[0])
        flip_changes = np.abs(unpenalized.linear) + np.abs(unpenalized.couplings).sum(axis=1)
        costs_nothing = flip_changes <= 1e-12 * np.abs(model.linear).max()
        if coefficients[costs_nothing].sum() < 0:
            coefficients = -coefficients
            rhs = -rhs
        is_slack = _find_slack_bits(coefficients, costs_nothing)
        max_slack = coefficients[is_slack].sum()
        others = coefficients[~is_slack]
        min_sum = others[others < 0].sum()
        max_sum = others[others > 0].sum()
        # One flip must not jump over the feasible range, or it could not repair a violation.
        is_wide_enough = (
            max_slack + 1 >= np.abs(others).max(initial=0) or rhs - max_slack <= min_sum
        )
        can_be_met = min_sum <= rhs and rhs - max_slack <= max_sum
        is_enforced = penalty_weight >= flip_changes.max()
        if not (max_slack and len(others) and is_wide_enough and can_be_met and is_enforced):
            return None
        lower = rhs - max_slack if rhs - max_slack > min_sum else -np.inf
        upper = rhs if rhs < max_sum else np.inf
        inequality = Constraints.from_matrix(
            sparse.csr_array(others[None]), np.array([lower]), np.array([upper])
        )
        reduced = replace(
            unpenalized,
            linear=unpenalized.linear[~is_slack],
            couplings=unpenalized.couplings[np.ix_(~is_slack, ~is_slack)],
            constraints=inequality,
        )
        return cls(reduced, is_slack, coefficients, rhs)

    def expand(self, bits: Ints) -> Ints:
        """Return all the bits of the penalized model, with the slack that ``bits`` leave."""
        all_bits = np.zeros(len(self.coefficients), np.int8)
        all_bits[~self.is_slack] = bits
        slack = self.rhs - self.coefficients @ all_bits
        slack_bits = np.flatnonzero(self.is_slack)
        for bit in slack_bits[np.argsort(-self.coefficients[slack_bits], kind="stable")]:
            if self.coefficients[bit] <= slack:
                all_bits[bit] = 1
                slack = slack - self.coefficients[bit]
        return all_bits


def _dense_couplings(model: BinaryModel) -> Floats | None:
    """Return the couplings as an array if the model is unconstrained and mostly coupled."""
    size = model.size
    is_sparse = sparse.issparse(model.couplings)
    if len(model.constraints) or model.products or size < _MIN_BITS:
        return None
    if is_sparse and model.couplings.nnz < size * (size - 1) / 2:
        return None
    return model.couplings.toarray() if is_sparse else model.couplings


def _recover_count(model: BinaryModel, couplings: Floats) -> BinaryModel | None:
    """Recover a count constraint, whose penalty adds a large constant to every coupling."""
    size = model.size
    smallest, median = np.quantile(couplings[np.triu_indices(size, 1)], [0, 0.5])
    if size < 2 * _MIN_BITS or smallest <= max(0, 4 * (median - smallest)):
        return None
    remainder = couplings - smallest
    np.fill_diagonal(remainder, 0)
    # A coupling that is about as large as the penalty is a penalized conflict.
    pairs = np.argwhere(np.triu(remainder > smallest / 4))
    remainder[remainder > smallest / 4] = 0
    count = _greedy_count(model.linear, remainder + smallest)
    if not 0 < count < size:
        return None
    constraints = Constraints.count_and_conflicts(size, count, pairs)
    return replace(model, couplings=remainder, constraints=constraints)


def _greedy_count(linear: Floats, couplings: Floats) -> int:
    """Count the bits that lower the cost when the cheapest one is turned on each time."""
    flip_costs = linear.copy()
    for count in range(len(linear)):
        cheapest = int(np.argmin(flip_costs))
        if flip_costs[cheapest] >= 0:
            return count
        flip_costs += couplings[cheapest]
        flip_costs[cheapest] = np.inf
    return len(linear)


def factor_squared_sum(couplings: Floats) -> tuple[Floats, float] | None:
    """Try to write the couplings as those of ``weight * (coefficients @ x) ** 2``.

    Returns:
        The integer coefficients and the weight, or ``None``. Only the largest couplings are used,
        so the caller must check the result against the rest.
    """
    first, second, third = np.argsort(-np.abs(couplings).sum(axis=1), kind="stable")[:3]
    product = couplings[first, second] * couplings[first, third] * couplings[second, third]
    if product <= 0:
        return None
    largest = np.sqrt(product) / abs(couplings[second, third])
    factors = couplings[first] / largest
    factors[first] = largest
    smallest = np.abs(factors[np.abs(factors) > 1e-6 * largest]).min()
    for smallest_coefficient in range(1, _MAX_SMALLEST_COEFFICIENT + 1):
        multiples = factors / (smallest / smallest_coefficient)
        coefficients = multiples.round()
        if np.abs(multiples - coefficients).max() < 0.1:
            break
    else:
        return None
    others = (coefficients != 0) & (np.arange(len(coefficients)) != first)
    weights = couplings[first, others] / (2 * coefficients[first] * coefficients[others])
    return coefficients, float(np.median(weights))


def _recover_equality(model: BinaryModel, couplings: Floats) -> tuple[BinaryModel, float] | None:
    """Turn ``weight * (coefficients @ x - rhs) ** 2`` into an equality, and return its weight."""
    square = factor_squared_sum(couplings)
    if square is None:
        return None
    coefficients, weight = square
    is_used = coefficients != 0
    remainder = couplings - 2 * weight * np.outer(coefficients, coefficients)
    np.fill_diagonal(remainder, 0)
    if np.abs(remainder).max() > weight / 2:
        return None
    rhs_estimates = (coefficients**2 - model.linear / weight)[is_used] / (2 * coefficients[is_used])
    rhs = np.array([np.median(rhs_estimates).round()])
    unpenalized = replace(
        model,
        linear=model.linear - weight * coefficients * (coefficients - 2 * rhs),
        couplings=remainder,
        constraints=Constraints.from_matrix(sparse.csr_array(coefficients[None]), rhs, rhs),
        constant=model.constant - weight * float(rhs[0]) ** 2,
    )
    return unpenalized, weight


def _find_slack_bits(coefficients: Floats, costs_nothing: Bools) -> Bools:
    """Select bits that cost nothing and can add up to every integer from 0 to their total."""
    is_slack = np.zeros(len(coefficients), bool)
    max_slack = 0.0
    for bit in np.argsort(coefficients, kind="stable"):
        if costs_nothing[bit] and 0 < coefficients[bit] <= max_slack + 1:
            is_slack[bit] = True
            max_slack = max_slack + coefficients[bit]
    return is_slack
