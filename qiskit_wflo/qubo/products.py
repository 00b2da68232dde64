"""Addition of polynomial costs and constraints to a binary model.

Terms of degree one or two become linear costs and couplings, and constraints are linearized where
that is exact. All other terms stay products of the problem's own bits, which every search evaluates
directly. An auxiliary bit for each product would take up room in the encoding, and its penalty
would put barriers between neighbouring solutions.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from . import release_0_3
from .binary_model import BinaryModel, Constraints, LinearConstraint, NonlinearTerms
from .linearization import linearize_constraint
from .polynomials import Polynomials, Terms, expand_low_order_spins, substituted
from .presolve_steps import PresolveLog, PresolveStep


class PolynomialConstraint(NamedTuple):
    """The constraint ``lower <= terms <= upper``, which may be violated by ``tolerance``."""

    terms: Terms
    lower: float
    upper: float
    tolerance: float


def with_polynomials(
    model: BinaryModel, cost: Terms, constraints: Iterable[PolynomialConstraint], log: PresolveLog
) -> BinaryModel:
    """Add a polynomial cost and polynomial constraints to a model that has no products yet."""
    cost = expand_low_order_spins(cost)
    size = model.size
    constant = cost.pop((), 0.0)
    linear_constraints: list[LinearConstraint] = []
    nonlinear_constraints: list[PolynomialConstraint] = []
    for given_terms, lower, upper, tolerance in constraints:
        terms = expand_low_order_spins(given_terms)
        shift = terms.pop((), 0.0)
        if sum(map(abs, terms.values())) <= tolerance and not log.rounds_as_release_0_3:
            terms = {}  # What is left is the rounding error of terms that cancelled.
        constraint = PolynomialConstraint(
            terms=terms, lower=lower - shift, upper=upper - shift, tolerance=tolerance
        )
        equivalent = _as_linear(constraint, log)
        if equivalent is None:
            nonlinear_constraints.append(constraint)
        else:
            linear_constraints += equivalent
    low_order = {term: value for term, value in cost.items() if len(term) <= 2}
    bit_pairs = np.array([(term[0] // 2, term[-1] // 2) for term in low_order], int).reshape(-1, 2)
    upper_triangle = sparse.csr_array(
        (list(low_order.values()), tuple(bit_pairs.T)), (size, size), float
    )
    pairs = sparse.triu(upper_triangle, 1, format="csr")
    higher_order = {term: value for term, value in cost.items() if len(term) > 2}
    polynomials = Polynomials.from_terms(
        [higher_order, *(constraint.terms for constraint in nonlinear_constraints)]
    )
    products = None
    if higher_order or nonlinear_constraints:
        limits = np.array([constraint[1:] for constraint in nonlinear_constraints], float)
        products = NonlinearTerms(polynomials, *limits.reshape(-1, 3).T)
    return replace(
        model,
        linear=model.linear + upper_triangle.diagonal(),
        couplings=model.couplings + pairs + pairs.T,
        constraints=model.constraints.concatenated(Constraints.from_list(size, linear_constraints)),
        constant=model.constant + constant,
        products=products,
    )


def _as_linear(constraint: PolynomialConstraint, log: PresolveLog) -> list[LinearConstraint] | None:
    """Return equivalent linear constraints, or ``None`` if the products have to stay."""
    terms, lower, upper, tolerance = constraint
    if all(len(product) == 1 for product in terms):
        coefficients = {product[0] // 2: value for product, value in terms.items()}
        return [LinearConstraint(coefficients, lower, upper, tolerance)]
    if PresolveStep.LINEARIZE_CONSTRAINTS not in log.allowed:
        return None
    if log.rounds_as_release_0_3:
        tolerance = release_0_3.linearization_tolerance(lower, upper)
    equivalent = linearize_constraint(terms, lower - tolerance, upper + tolerance)
    if equivalent is not None:
        log.taken.add(PresolveStep.LINEARIZE_CONSTRAINTS)
    return equivalent


def with_products(
    model: BinaryModel,
    products: NonlinearTerms,
    expansion_of: Callable[[int], Terms],
    log: PresolveLog,
) -> BinaryModel:
    """Add another model's nonlinear terms to a model that has no products yet.

    ``expansion_of`` gives each bit of the other model as a polynomial in the bits of ``model``.
    """
    cost, *left_hand_sides = substituted(products.polynomials.terms(), expansion_of)
    constraints = map(
        PolynomialConstraint, left_hand_sides, products.lower, products.upper, products.tolerance
    )
    return with_polynomials(model, cost, constraints, log)
