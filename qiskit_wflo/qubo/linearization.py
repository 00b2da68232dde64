"""Exact linearization of nonlinear constraints on bits, without further variables.

Presolve can make use of a linear constraint, and a search satisfies one far more easily.
"""

from functools import cache
from itertools import combinations, compress, product

import numpy as np

from .._arrays import Bools, Floats
from .binary_model import LinearConstraint
from .penalty_recovery import factor_squared_sum
from .polynomials import Polynomials, Terms, variable_of

# Up to this many bits a truth table is used. Any constraint on them is at most four clauses.
_MAX_TRUTH_TABLE_BITS = 3
# The most values of a weighted sum that are enumerated.
_MAX_SUMS = 10**6


def linearize_constraint(terms: Terms, lower: float, upper: float) -> list[LinearConstraint] | None:
    """Return linear constraints that are equivalent to ``lower <= terms <= upper``.

    The result is ``None`` if the constraint has none of the forms that are recognised.
    """
    factors = {factor for term in terms for factor in term}
    bits = sorted({variable_of(factor) for factor in factors})
    if len(bits) <= _MAX_TRUTH_TABLE_BITS:
        return _linearize_truth_table(terms, bits, lower, upper)
    has_spins = any(factor % 2 for factor in factors)
    if has_spins:
        return None
    constraints = _linearize_forbidden_terms(terms, lower, upper)
    if constraints is not None:
        return constraints
    return _linearize_squared_sum(terms, bits, lower, upper)


def _is_within(values: Floats, lower: float, upper: float) -> Bools:
    return (lower <= values) & (values <= upper)


def _linearize_truth_table(
    terms: Terms, bits: list[int], lower: float, upper: float
) -> list[LinearConstraint]:
    """Linearize a constraint on a few bits, such as z = x·y, by excluding what violates it."""
    renumbered = {
        tuple(2 * bits.index(variable_of(factor)) + factor % 2 for factor in term): coefficient
        for term, coefficient in terms.items()
    }
    polynomial = Polynomials.from_terms([renumbered])
    points = product((0, 1), repeat=len(bits))
    values = np.array([polynomial.values(np.array(point))[0] for point in points])
    is_feasible = tuple(_is_within(values, lower, upper).tolist())
    constraints = []
    for assignment in _forbidden_assignments(is_feasible, len(bits)):
        coefficients = {bits[index]: 2.0 * value - 1 for index, value in assignment}
        ones = sum(value for _, value in assignment)
        constraints.append(LinearConstraint(coefficients, -np.inf, ones - 1.0))
    return constraints


@cache
def _forbidden_assignments(is_feasible: tuple[bool, ...], size: int) -> list[set[tuple[int, int]]]:
    """Return the minimal sets of (bit, value) that occur in no feasible row of a truth table."""
    points = product((0, 1), repeat=size)
    feasible_points = [set(enumerate(point)) for point in compress(points, is_feasible)]
    forbidden: list[set[tuple[int, int]]] = []
    for length in range(1, size + 1):
        for indices in combinations(range(size), length):
            for values in product((0, 1), repeat=length):
                assignment = set(zip(indices, values, strict=True))
                is_possible = any(assignment <= point for point in feasible_points)
                is_covered = any(shorter <= assignment for shorter in forbidden)
                if not is_possible and not is_covered:
                    forbidden.append(assignment)
    return forbidden


def _linearize_forbidden_terms(
    terms: Terms, lower: float, upper: float
) -> list[LinearConstraint] | None:
    """Linearize a sum that any one term would violate, such as Σ xᵢ·xⱼ = 0 over a graph's edges."""
    values = list(terms.values())
    any_term_violates = min(values) > max(upper, 0) or max(values) < min(lower, 0)
    if not (any_term_violates and lower <= 0 <= upper):
        return None
    return [
        LinearConstraint({variable_of(factor): 1.0 for factor in term}, -np.inf, len(term) - 1.0)
        for term in terms
    ]


def _linearize_squared_sum(
    terms: Terms, bits: list[int], lower: float, upper: float
) -> list[LinearConstraint] | None:
    """Linearize a quadratic in one weighted sum, such as (Σx − 3)² ≤ 0, if it allows one range."""
    size = len(bits)
    indices = {2 * bit: index for index, bit in enumerate(bits)}
    degrees = [len(term) for term in terms]
    if max(degrees) > 2 or degrees.count(2) < size * (size - 1) // 2:
        return None
    matrix = np.zeros((size, size))
    for term, value in terms.items():
        first = indices[term[0]]
        second = indices[term[-1]]
        matrix[first, second] = matrix[second, first] = value
    linear = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    sign = np.sign(matrix[0, 1] * matrix[0, 2] * matrix[1, 2])
    square = factor_squared_sum(sign * matrix)
    if square is None:
        return None
    coefficients = square[0]
    weight = sign * square[1]
    if not coefficients.all() or np.abs(coefficients).sum() > _MAX_SUMS:
        return None
    linear_factors = linear / coefficients - weight * coefficients
    np.fill_diagonal(matrix, 2 * weight * coefficients**2)
    is_square = np.allclose(
        matrix, 2 * weight * np.outer(coefficients, coefficients), rtol=1e-12, atol=0
    )
    if not is_square or np.ptp(linear_factors) > 1e-12 * np.abs(linear).max():
        return None
    sums = np.arange(coefficients[coefficients < 0].sum(), coefficients[coefficients > 0].sum() + 1)
    feasible_sums = sums[_is_within(sums * (weight * sums + linear_factors[0]), lower, upper)]
    if not len(feasible_sums) or np.ptp(feasible_sums) >= len(feasible_sums):
        return None
    return [
        _range_constraint(dict(zip(bits, coefficients.tolist(), strict=True)), feasible_sums, sums)
    ]


def _range_constraint(
    coefficients: dict[int, float], feasible_sums: Floats, all_sums: Floats
) -> LinearConstraint:
    """Keep a weighted sum to its feasible range, leaving open a side that it cannot pass."""
    lower = feasible_sums[0]
    upper = feasible_sums[-1]
    is_equality = len(feasible_sums) == 1
    if not is_equality and lower == all_sums[0]:
        lower = -np.inf
    if not is_equality and upper == all_sums[-1]:
        upper = np.inf
    return LinearConstraint(coefficients, lower, upper)
