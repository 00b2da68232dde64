"""Reducing higher-order terms and constraints with products to what a binary model holds.

What can be, becomes couplings and linear rules. The rest stays a product of the problem's own
bits, which every search works out as it goes. A further bit for each product would need a qubit's
share, and a penalty that walls one answer off from the next.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from .binary_model import BinaryModel, Constraints, Products, Row
from .linear_rules import linear_rules
from .polynomials import Polynomials, Terms, substituted, with_pairs_in_bits

Rule = tuple[Terms, float, float]


def with_polynomials(model: BinaryModel, cost: Terms, rules: Sequence[Rule]) -> BinaryModel:
    """A model that has no products yet, with more terms in its cost, and more constraints."""
    cost, size = with_pairs_in_bits(cost), model.size
    constant, rows, kept = cost.pop((), 0.0), list[Row](), list[Rule]()
    for given, lower, upper in rules:
        terms = with_pairs_in_bits(given)
        shift = terms.pop((), 0.0)
        if (found := linear_rules(terms, lower - shift, upper - shift)) is None:
            kept.append((terms, lower - shift, upper - shift))
        rows += found or []
    low_order = {each: value for each, value in cost.items() if len(each) <= 2}
    ends = np.array([(each[0] // 2, each[-1] // 2) for each in low_order], int).reshape(-1, 2)
    upper_half = sparse.csr_array((list(low_order.values()), tuple(ends.T)), (size, size), float)
    pairs = sparse.triu(upper_half, 1, format="csr")
    higher = {each: value for each, value in cost.items() if len(each) > 2}
    polynomials = Polynomials.of([higher, *(rule[0] for rule in kept)])
    bounds = np.array([rule[1:] for rule in kept], float).reshape(-1, 2).T
    return replace(
        model,
        linear=model.linear + upper_half.diagonal(),
        couplings=model.couplings + pairs + pairs.T,
        constraints=model.constraints.joined(Constraints.of(size, rows)),
        constant=model.constant + constant,
        products=Products(polynomials, *bounds) if higher or kept else None,
    )


def with_products(
    model: BinaryModel, products: Products, spelling: Callable[[int], Terms]
) -> BinaryModel:
    """The same for the products of another model, each of whose bits is spelled in this one's."""
    cost, *rows = substituted(products.polynomials.terms(), spelling)
    return with_polynomials(
        model, cost, list(zip(rows, products.lower, products.upper, strict=True))
    )
