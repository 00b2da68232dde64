"""Reducing higher-order terms and constraints with products to what a binary model holds.

What can be, becomes couplings and linear rules. The rest stays a product of the problem's own
bits, which every search works out as it goes. A further bit for each product would need a qubit's
share, and a penalty that walls one answer off from the next.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import release_0_3
from .binary_model import BinaryModel, Constraints, Products, Row
from .linear_rules import linear_rules
from .polynomials import Polynomials, Terms, substituted, with_pairs_in_bits
from .presolve_steps import PresolveLog, PresolveStep


class PolynomialConstraint(NamedTuple):
    """Terms whose sum lies between two bounds, to within a tolerance."""

    terms: Terms
    lower: float
    upper: float
    tolerance: float


def with_polynomials(
    model: BinaryModel, cost: Terms, constraints: Iterable[PolynomialConstraint], log: PresolveLog
) -> BinaryModel:
    """A model that has no products yet, with more terms in its cost, and more constraints."""
    cost, size = with_pairs_in_bits(cost), model.size
    constant = cost.pop((), 0.0)
    rows: list[Row] = []
    kept: list[PolynomialConstraint] = []
    for given, lower, upper, tolerance in constraints:
        terms = with_pairs_in_bits(given)
        shift = terms.pop((), 0.0)
        if sum(map(abs, terms.values())) <= tolerance and not log.rounds_as_release_0_3:
            terms = {}  # They are the rounding errors of terms that cancelled.
        constraint = PolynomialConstraint(terms, lower - shift, upper - shift, tolerance)
        if (equivalent := _as_linear(constraint, log)) is None:
            kept.append(constraint)
        else:
            rows += equivalent
    low_order = {each: value for each, value in cost.items() if len(each) <= 2}
    ends = np.array([(each[0] // 2, each[-1] // 2) for each in low_order], int).reshape(-1, 2)
    upper_half = sparse.csr_array((list(low_order.values()), tuple(ends.T)), (size, size), float)
    pairs = sparse.triu(upper_half, 1, format="csr")
    higher = {each: value for each, value in cost.items() if len(each) > 2}
    polynomials = Polynomials.of([higher, *(constraint.terms for constraint in kept)])
    bounds = np.array([constraint[1:] for constraint in kept], float).reshape(-1, 3).T
    return replace(
        model,
        linear=model.linear + upper_half.diagonal(),
        couplings=model.couplings + pairs + pairs.T,
        constraints=model.constraints.joined(Constraints.of(size, rows)),
        constant=model.constant + constant,
        products=Products(polynomials, *bounds) if higher or kept else None,
    )


def _as_linear(constraint: PolynomialConstraint, log: PresolveLog) -> list[Row] | None:
    """Linear constraints with the same feasible points, or ``None`` if the products must stay."""
    terms, lower, upper, tolerance = constraint
    if all(len(product) == 1 for product in terms):
        coefficients = {product[0] // 2: value for product, value in terms.items()}
        return [Row(coefficients, lower, upper, tolerance)]
    if PresolveStep.LINEARIZE_CONSTRAINTS not in log.allowed:
        return None
    if log.rounds_as_release_0_3:
        tolerance = release_0_3.linearization_tolerance(lower, upper)
    equivalent = linear_rules(terms, lower - tolerance, upper + tolerance)
    if equivalent is not None:
        log.taken.add(PresolveStep.LINEARIZE_CONSTRAINTS)
    return equivalent


def with_products(
    model: BinaryModel, products: Products, spelling: Callable[[int], Terms], log: PresolveLog
) -> BinaryModel:
    """The same for the products of another model, each of whose bits is spelled in this one's."""
    cost, *rows = substituted(products.polynomials.terms(), spelling)
    constraints = map(
        PolynomialConstraint, rows, products.lower, products.upper, products.tolerance
    )
    return with_polynomials(model, cost, constraints, log)
