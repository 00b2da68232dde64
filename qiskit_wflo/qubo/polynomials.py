"""Polynomials of any degree, as dictionaries for algebra and as arrays for evaluation.

A term is a coefficient times a product of *factors*. Factor 2i is variable i, and factor 2i + 1 is
its spin 1 − 2x. Spins are factors of their own because a product of k spins expands to 2ᵏ products
of bits.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from ..errors import IncompatibleProblem

# A polynomial maps each sorted tuple of factors to its coefficient.
Terms = dict[tuple[int, ...], float]
# Pads the factors of a term whose degree is below the highest.
NO_FACTOR = -1
# Expanding this many terms takes about ten seconds, and a search over them takes minutes.
MAX_TERMS = 2_000_000


def variable_of(factor: Any) -> Any:
    """Return the index of the variable behind a factor, or behind each factor of an array."""
    return factor // 2


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Several polynomials in the same variables, with their terms stored end to end.

    Attributes:
        factors: The factors of each term, with shape (terms, degree), padded with ``NO_FACTOR``.
        coefficients: The coefficient of each term.
        polynomial_indices: The polynomial that each term belongs to, in ascending order.
        count: The number of polynomials.
    """

    factors: Ints
    coefficients: Floats
    polynomial_indices: Ints
    count: int

    @classmethod
    def from_terms(cls, polynomials: Sequence[Terms]) -> "Polynomials":
        """Convert polynomials from dictionaries to arrays."""
        products = [product for terms in polynomials for product in terms]
        degree = max(map(len, products), default=1)
        padded = [product + (NO_FACTOR,) * (degree - len(product)) for product in products]
        return cls(
            factors=np.array(padded, np.int64).reshape(len(products), degree),
            coefficients=np.array(
                [value for terms in polynomials for value in terms.values()], float
            ),
            polynomial_indices=np.repeat(
                np.arange(len(polynomials)), [len(terms) for terms in polynomials]
            ),
            count=len(polynomials),
        )

    def terms(self) -> list[Terms]:
        """Convert the polynomials to dictionaries."""
        polynomials: list[Terms] = [{} for _ in range(self.count)]
        columns = (
            self.polynomial_indices.tolist(),
            self.factors.tolist(),
            self.coefficients.tolist(),
        )
        for index, factors, coefficient in zip(*columns, strict=True):
            product = tuple(factor for factor in factors if factor != NO_FACTOR)
            polynomials[index][product] = coefficient
        return polynomials

    def sum_by_polynomial(self, by_term: Floats) -> Floats:
        """Add up one value for each term into one total for each polynomial."""
        return np.bincount(self.polynomial_indices, by_term, self.count).astype(float)

    def values(self, x: Floats | Ints) -> Floats:
        """Evaluate each polynomial at ``x``."""
        return self.sum_by_polynomial(
            self.coefficients * _factor_values(x)[self.factors].prod(axis=1)
        )

    def derivatives(self, x: Floats | Ints) -> Floats:
        """Differentiate each term by the variable of each factor, in the shape of ``factors``."""
        values = _factor_values(x)[self.factors]
        before, after = np.ones((2, *values.shape))
        before[:, 1:] = np.cumprod(values[:, :-1], axis=1)
        after[:, :-1] = np.cumprod(values[:, :0:-1], axis=1)[:, ::-1]
        return self.max_derivatives() * before * after

    def max_derivatives(self) -> Floats:
        """Return the ``derivatives`` that the terms have when every other factor is 1."""
        rates = np.where(self.factors % 2, -2.0, 1.0) * (self.factors != NO_FACTOR)
        return self.coefficients[:, None] * rates

    def variable_slots(self, size: int) -> tuple[Ints, Ints, Ints]:
        """Number the *slots*, which are the pairs of a polynomial and a variable that occurs in it.

        Args:
            size: The number of variables.

        Returns:
            The polynomial of each slot, the variable of each slot, and the slot of each entry of
            ``factors``.
        """
        # Padding is replaced by the term's first factor, so that it makes no slot of its own.
        variables = variable_of(
            np.where(self.factors == NO_FACTOR, self.factors[:, :1], self.factors)
        )
        keys, slots = np.unique(
            self.polynomial_indices[:, None] * size + variables, return_inverse=True
        )
        return keys // size, keys % size, slots.reshape(self.factors.shape)

    def ranges(self, lower_bounds: Floats, upper_bounds: Floats) -> tuple[Floats, Floats]:
        """Return a lower and an upper bound on each polynomial, by interval arithmetic."""
        factor_bounds = np.array([_factor_values(lower_bounds), _factor_values(upper_bounds)])
        low = high = self.coefficients
        for factors in self.factors.T:
            with np.errstate(invalid="ignore"):  # An infinite bound times 0 counts as 0.
                corners = np.array([low, high])[:, None] * factor_bounds[:, factors]
            corners[np.isnan(corners)] = 0
            low = corners.min(axis=(0, 1))
            high = corners.max(axis=(0, 1))
        return self.sum_by_polynomial(low), self.sum_by_polynomial(high)


def _factor_values(x: Floats | Ints) -> Floats:
    """Return the value of every factor, followed by the 1 that ``NO_FACTOR`` selects."""
    return np.append(np.column_stack([x, 1.0 - 2.0 * x]), 1.0)


def weighted_sum(summands: Iterable[tuple[float, Terms]]) -> Terms:
    """Add up pairs of a weight and a polynomial, and drop the terms that cancel."""
    total: Terms = defaultdict(float)
    for weight, terms in summands:
        for product, coefficient in terms.items():
            total[product] += weight * coefficient
        _check_size(len(total))
    return {product: coefficient for product, coefficient in total.items() if coefficient}


def multiply_terms(left: Terms, right: Terms) -> Terms:
    """Multiply two polynomials in bits x and spins s, using x·x = x, s·s = 1 and s·x = −x."""
    _check_size(len(left) * len(right))
    total: Terms = defaultdict(float)
    for first, weight in left.items():
        for second, coefficient in right.items():
            squared_spins = {factor for factor in first if factor % 2 and factor in second}
            factors = {*first, *second} - squared_spins
            absorbed = {factor for factor in factors if factor % 2 and factor - 1 in factors}
            total[tuple(sorted(factors - absorbed))] += (-1) ** len(absorbed) * weight * coefficient
    return total


def substituted(polynomials: Sequence[Terms], expansion_of: Callable[[int], Terms]) -> list[Terms]:
    """Rewrite polynomials in bits, where ``expansion_of`` gives each variable as a sum of bits."""

    @cache
    def expand_factor(factor: int) -> Terms:
        terms = expansion_of(factor // 2)
        terms = weighted_sum([(1, {(): 1.0}), (-2, terms)]) if factor % 2 else terms
        if len(terms) == 2 and () in terms and terms[max(terms)] == -2 * terms[()]:
            return {(max(terms)[0] + 1,): terms[()]}  # The factor is a multiple of a single spin.
        return terms

    def expand(product: tuple[int, ...]) -> Terms:
        return reduce(multiply_terms, map(expand_factor, product)) if product else {(): 1.0}

    return [
        weighted_sum((coefficient, expand(product)) for product, coefficient in terms.items())
        for terms in polynomials
    ]


def expand_low_order_spins(terms: Terms) -> Terms:
    """Rewrite spins as bits in every term of degree one or two."""

    def in_bits(factor: int) -> Terms:
        return {(): 1.0, (factor - 1,): -2.0} if factor % 2 else {(factor,): 1.0}

    def expand(product: tuple[int, ...]) -> Terms:
        if len(product) <= 2 and any(factor % 2 for factor in product):
            return reduce(multiply_terms, map(in_bits, product))
        return {product: 1.0}

    return weighted_sum((coefficient, expand(product)) for product, coefficient in terms.items())


def _check_size(terms: int) -> None:
    if terms > MAX_TERMS:
        raise IncompatibleProblem(
            f"Written in bits, the problem's products have over {MAX_TERMS:,} terms. "
            "Narrow the bounds of the integers in them."
        )
