"""Constraints with products in them that are linear rules in another form.

Presolve can use a linear rule, and a search meets it far more easily.
"""

from functools import cache
from itertools import combinations, product

import numpy as np

from .._arrays import Bools, Floats
from .baked import squared_row
from .binary_model import Row
from .polynomials import Polynomials, Terms

# Any rule on so few bits is at most four clauses.
_FEW_BITS = 3
_MOST_SUMS = 10**6


def linear_rules(terms: Terms, lower: float, upper: float) -> list[Row] | None:
    """Rows that hold exactly where the terms sum to within the bounds, if any are found."""
    bits = sorted({factor // 2 for each in terms for factor in each})
    if len(bits) <= _FEW_BITS:
        return _by_truth_table(terms, bits, lower, upper)
    if any(factor % 2 for each in terms for factor in each):
        return None
    found = _none_of_them(terms, lower, upper)
    return _by_one_sum(terms, bits, lower, upper) if found is None else found


def _meets(values: Floats, lower: float, upper: float) -> Bools:
    return (lower <= values) & (values <= upper)


def _by_truth_table(terms: Terms, bits: list[int], lower: float, upper: float) -> list[Row]:
    """Such as "not both", or z = x·y."""
    numbered = {
        tuple(2 * bits.index(factor // 2) + factor % 2 for factor in each): value
        for each, value in terms.items()
    }
    polynomial, points = Polynomials.of([numbered]), product((0, 1), repeat=len(bits))
    values = np.array([polynomial.values(np.array(point))[0] for point in points])
    return [
        Row(
            {bits[place]: 2.0 * value - 1 for place, value in clause},
            -np.inf,
            sum(value for _, value in clause) - 1.0,
        )
        for clause in _forbidden(tuple(_meets(values, lower, upper).tolist()), len(bits))
    ]


@cache
def _forbidden(is_met: tuple[bool, ...], size: int) -> list[set[tuple[int, int]]]:
    """The smallest sets of a bit and its value that no point which meets the rule has."""
    points = product((0, 1), repeat=size)
    met = [set(enumerate(point)) for point, is_in in zip(points, is_met, strict=True) if is_in]
    found: list[set[tuple[int, int]]] = []
    for length in range(1, size + 1):
        for places, values in product(
            combinations(range(size), length), product((0, 1), repeat=length)
        ):
            clause = set(zip(places, values, strict=True))
            if not any(clause <= each for each in met) and not any(
                each <= clause for each in found
            ):
                found.append(clause)
    return found


def _none_of_them(terms: Terms, lower: float, upper: float) -> list[Row] | None:
    """A sum in which any one term would be too much, as Σ xᵢ·xⱼ = 0 over a graph's edges is."""
    values = list(terms.values())
    is_each_too_much = min(values) > max(upper, 0) or max(values) < min(lower, 0)
    if not (is_each_too_much and lower <= 0 <= upper):
        return None
    return [Row({factor // 2: 1.0 for factor in each}, -np.inf, len(each) - 1.0) for each in terms]


def _by_one_sum(terms: Terms, bits: list[int], lower: float, upper: float) -> list[Row] | None:
    """A quadratic in one weighted sum, such as (Σx − 3)² ≤ 0, that keeps the sum to one range."""
    size, places = len(bits), {2 * bit: place for place, bit in enumerate(bits)}
    degrees = [len(each) for each in terms]
    if max(degrees) > 2 or degrees.count(2) < size * (size - 1) // 2:
        return None
    matrix = np.zeros((size, size))
    for each, value in terms.items():
        matrix[places[each[0]], places[each[-1]]] = matrix[places[each[-1]], places[each[0]]] = (
            value
        )
    linear = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    sign = np.sign(matrix[0, 1] * matrix[0, 2] * matrix[1, 2])
    if (square := squared_row(sign * matrix)) is None:
        return None
    row, weight = square[0], sign * square[1]
    if not row.all() or np.abs(row).sum() > _MOST_SUMS:
        return None
    slopes = linear / row - weight * row
    np.fill_diagonal(matrix, 2 * weight * row**2)
    is_square = np.allclose(matrix, 2 * weight * np.outer(row, row), rtol=1e-12, atol=0)
    if not is_square or np.ptp(slopes) > 1e-12 * np.abs(linear).max():
        return None
    sums = np.arange(row[row < 0].sum(), row[row > 0].sum() + 1)
    met = sums[_meets(sums * (weight * sums + slopes[0]), lower, upper)]
    if not len(met) or np.ptp(met) >= len(met):
        return None
    low, high = (
        met[end] if met[end] != sums[end] or len(met) == 1 else far
        for end, far in ((0, -np.inf), (-1, np.inf))
    )
    return [Row(dict(zip(bits, row.tolist(), strict=True)), low, high)]
