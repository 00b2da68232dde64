"""Polynomials of any degree: as terms, which can be multiplied out, and as arrays.

A *factor* is 2i for variable i, and 2i + 1 for its spin 1 − 2x. Spins are factors of their own
because a product of k of them is 2ᵏ products of bits.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from .._arrays import Floats, Ints
from ..errors import IncompatibleProblem

# Each product of sorted factors, with its coefficient.
Terms = dict[tuple[int, ...], float]
NO_FACTOR = -1
# Multiplying out this many takes about ten seconds, and a search over them minutes.
MOST_TERMS = 2_000_000


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Some polynomials over the same variables.

    Attributes:
        factors: By (term, place), filled up with ``NO_FACTOR``.
        owners: The polynomial that each term belongs to, in rising order.
    """

    factors: Ints
    coefficients: Floats
    owners: Ints
    count: int

    @classmethod
    def of(cls, polynomials: Sequence[Terms]) -> "Polynomials":
        """The arrays of these terms."""
        products = [product for terms in polynomials for product in terms]
        degree = max(map(len, products), default=1)
        filled = [product + (NO_FACTOR,) * (degree - len(product)) for product in products]
        return cls(
            factors=np.array(filled, np.int64).reshape(len(products), degree),
            coefficients=np.array(
                [each for terms in polynomials for each in terms.values()], float
            ),
            owners=np.repeat(np.arange(len(polynomials)), [len(terms) for terms in polynomials]),
            count=len(polynomials),
        )

    def terms(self) -> list[Terms]:
        """Those of each polynomial."""
        found: list[Terms] = [{} for _ in range(self.count)]
        columns = self.owners.tolist(), self.factors.tolist(), self.coefficients.tolist()
        for owner, factors, coefficient in zip(*columns, strict=True):
            found[owner][tuple(each for each in factors if each != NO_FACTOR)] = coefficient
        return found

    def summed(self, by_term: Floats) -> Floats:
        """For each polynomial, the sum over its terms."""
        return np.bincount(self.owners, by_term, self.count).astype(float)

    def values(self, x: Floats | Ints) -> Floats:
        """The value of each polynomial."""
        return self.summed(self.coefficients * _factor_values(x)[self.factors].prod(axis=1))

    def slopes(self, x: Floats | Ints) -> Floats:
        """Each term's slope in the variable of each of its factors, by (term, place)."""
        values = _factor_values(x)[self.factors]
        before, after = np.ones((2, *values.shape))
        before[:, 1:] = np.cumprod(values[:, :-1], axis=1)
        after[:, :-1] = np.cumprod(values[:, :0:-1], axis=1)[:, ::-1]
        return self.steepest_slopes() * before * after

    def steepest_slopes(self) -> Floats:
        """The same where every other factor is 1."""
        rates = np.where(self.factors % 2, -2.0, 1.0) * (self.factors != NO_FACTOR)
        return self.coefficients[:, None] * rates

    def slots(self, size: int) -> tuple[Ints, Ints, Ints]:
        """Each pair of a polynomial and a variable that is in it, and each factor's pair."""
        variables = np.where(self.factors == NO_FACTOR, self.factors[:, :1], self.factors) // 2
        pairs, places = np.unique(self.owners[:, None] * size + variables, return_inverse=True)
        return pairs // size, pairs % size, places.reshape(self.factors.shape)

    def ranges(self, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
        """Bounds on each polynomial, from those on the variables."""
        ends = np.array([_factor_values(lowest), _factor_values(highest)])
        low = high = self.coefficients
        for place in self.factors.T:
            with np.errstate(invalid="ignore"):  # An open side times 0 is 0.
                corners = np.array([low, high])[:, None] * ends[:, place]
            corners[np.isnan(corners)] = 0
            low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        return self.summed(low), self.summed(high)


def _factor_values(x: Floats | Ints) -> Floats:
    """The last, which ``NO_FACTOR`` picks, is 1."""
    return np.append(np.column_stack([x, 1.0 - 2.0 * x]), 1.0)


def added(parts: Iterable[tuple[float, Terms]]) -> Terms:
    """A weighted sum, without the terms that cancel."""
    total: Terms = defaultdict(float)
    for weight, terms in parts:
        for product, coefficient in terms.items():
            total[product] += weight * coefficient
        _check_size(len(total))
    return {product: coefficient for product, coefficient in total.items() if coefficient}


def multiplied(one: Terms, other: Terms) -> Terms:
    """The product of two polynomials over bits, in which x·x = x, s·s = 1 and s·x = −x."""
    _check_size(len(one) * len(other))
    total: Terms = defaultdict(float)
    for first, weight in one.items():
        for second, coefficient in other.items():
            factors = {*first, *second} - {each for each in first if each % 2 and each in second}
            absorbed = {each for each in factors if each % 2 and each - 1 in factors}
            total[tuple(sorted(factors - absorbed))] += (-1) ** len(absorbed) * weight * coefficient
    return total


def substituted(polynomials: Sequence[Terms], spelling: Callable[[int], Terms]) -> list[Terms]:
    """The polynomials over bits, where ``spelling`` gives each variable as a sum of bits."""

    @cache
    def spelled(factor: int) -> Terms:
        terms = spelling(factor // 2)
        terms = added([(1, {(): 1.0}), (-2, terms)]) if factor % 2 else terms
        if len(terms) == 2 and () in terms and terms[max(terms)] == -2 * terms[()]:
            return {(max(terms)[0] + 1,): terms[()]}  # A multiple of a spin.
        return terms

    return [
        added(
            (coefficient, reduce(multiplied, map(spelled, product)) if product else {(): 1.0})
            for product, coefficient in terms.items()
        )
        for terms in polynomials
    ]


def with_pairs_in_bits(terms: Terms) -> Terms:
    """The same polynomial, with spins only in products of three or more."""

    def in_bits(factor: int) -> Terms:
        return {(): 1.0, (factor - 1,): -2.0} if factor % 2 else {(factor,): 1.0}

    return added(
        (
            coefficient,
            reduce(multiplied, map(in_bits, product))
            if len(product) <= 2 and any(each % 2 for each in product)
            else {product: 1.0},
        )
        for product, coefficient in terms.items()
    )


def _check_size(terms: int) -> None:
    if terms > MOST_TERMS:
        raise IncompatibleProblem(
            f"Spelled in bits, its products come to over {MOST_TERMS:,} terms. "
            "Narrow the bounds of the integers in them."
        )
