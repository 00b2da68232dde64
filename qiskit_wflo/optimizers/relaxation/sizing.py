"""How much a model's products weigh, which depends on the bits, and so is found at random ones."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._arrays import Floats
from ...qubo.binary_model import BinaryModel, Constraints, Products
from ...qubo.polynomials import Polynomials
from ...qubo.search_form import random_bits, sampled_slopes, typical_slopes

_SHARES = np.array([0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 0.9])


@dataclass(frozen=True, eq=False)
class SizedProducts:
    """The products at a typical point.

    Attributes:
        share: About what share of the bits is on there.
        pull: The mean slope of their cost in each bit.
        variances: Its variance.
        rows: Their constraints, with a typical slope for each coefficient.
        units: A typical slope of each of those.
    """

    polynomials: Polynomials
    share: float
    pull: Floats
    variances: Floats
    rows: Constraints
    units: Floats


def sized_products(model: BinaryModel, share: float, *, is_share_fixed: bool) -> SizedProducts:
    """``share`` is what the rest of the model suggests. A model may have no products."""
    products, size = model.products, model.size
    if products is None:
        zeros = np.zeros(size)
        return SizedProducts(
            Polynomials.of([]), share, zeros, zeros, Constraints.none(size), zeros[:0]
        )
    terms = products.polynomials
    if not is_share_fixed:
        share = _allowed_share(products, size, share if len(products.lower) else 0.5)
    owners, bits, slots = terms.slots(size)
    slopes, is_cost = sampled_slopes(terms, slots, size, share), owners == 0
    squares = (slopes**2).mean(axis=0)
    units = typical_slopes(terms, owners, squares)
    typical = np.maximum(np.sqrt(squares), 1e-9 * units[owners])
    matrix = sparse.csr_array((typical, (owners, bits)), (terms.count, size))
    return SizedProducts(
        terms,
        share,
        pull=np.bincount(bits[is_cost], slopes.mean(axis=0)[is_cost], size).astype(float),
        variances=np.bincount(bits[is_cost], slopes.var(axis=0)[is_cost], size).astype(float),
        rows=Constraints(matrix[1:], products.lower, products.upper, products.tolerance),
        units=units[1:],
    )


def _allowed_share(products: Products, size: int, wanted: float) -> float:
    """The nearest share at which random bits reach the bounds of the most constraints."""

    def missed(share: float) -> int:
        values = np.array([products.polynomials.values(x)[1:] for x in random_bits(size, share)])
        low, high = np.quantile(values, [0.2, 0.8], axis=0)
        return int(((high < products.lower) | (low > products.upper)).sum())

    return min([wanted, *_SHARES], key=lambda share: (missed(share), abs(share - wanted)))
