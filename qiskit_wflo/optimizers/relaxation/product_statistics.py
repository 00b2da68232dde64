"""The typical size of a model's polynomials, which is estimated at random bits."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._arrays import Floats
from ...qubo.binary_model import BinaryModel, Constraints, NonlinearTerms
from ...qubo.model_arrays import sample_derivatives, sample_points, typical_derivatives
from ...qubo.polynomials import Polynomials

# The fractions of bits on that are tried against the nonlinear constraints.
_CANDIDATE_FRACTIONS = np.array([0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 0.9])


@dataclass(frozen=True, eq=False)
class ProductStatistics:
    """A model's polynomials at a typical point.

    Attributes:
        polynomials: The higher-order cost, followed by the nonlinear constraints.
        fraction_on: The expected fraction of the bits that are on at that point.
        mean_gradient: The mean derivative of the higher-order cost by each bit.
        variances: The variance of each of those derivatives.
        constraints: The nonlinear constraints, with typical derivatives as their coefficients.
        scales: One typical derivative for each of those constraints.
    """

    polynomials: Polynomials
    fraction_on: float
    mean_gradient: Floats
    variances: Floats
    constraints: Constraints
    scales: Floats


def product_statistics(
    model: BinaryModel, fraction_on: float, *, is_fraction_fixed: bool
) -> ProductStatistics:
    """Sample the derivatives of a model's polynomials, of which there may be none.

    Args:
        model: The model.
        fraction_on: The fraction of bits on that the rest of the model suggests.
        is_fraction_fixed: Whether an equality fixes that fraction. Otherwise it is adjusted to suit
            the nonlinear constraints.
    """
    products = model.products
    size = model.size
    if products is None:
        zeros = np.zeros(size)
        return ProductStatistics(
            Polynomials.from_terms([]),
            fraction_on,
            zeros,
            zeros,
            Constraints.empty(size),
            zeros[:0],
        )
    terms = products.polynomials
    if not is_fraction_fixed:
        fraction_on = _feasible_fraction_on(
            products, size, fraction_on if len(products.lower) else 0.5
        )
    polynomial_indices, bits, slots = terms.variable_slots(size)
    derivatives = sample_derivatives(terms, slots, size, fraction_on)
    is_cost = polynomial_indices == 0
    mean_squares = (derivatives**2).mean(axis=0)
    scales = typical_derivatives(terms, polynomial_indices, mean_squares)
    typical = np.maximum(np.sqrt(mean_squares), 1e-9 * scales[polynomial_indices])
    matrix = sparse.csr_array((typical, (polynomial_indices, bits)), (terms.count, size))
    return ProductStatistics(
        terms,
        fraction_on,
        mean_gradient=np.bincount(bits[is_cost], derivatives.mean(axis=0)[is_cost], size).astype(
            float
        ),
        variances=np.bincount(bits[is_cost], derivatives.var(axis=0)[is_cost], size).astype(float),
        constraints=Constraints(matrix[1:], products.lower, products.upper, products.tolerance),
        scales=scales[1:],
    )


def _feasible_fraction_on(products: NonlinearTerms, size: int, preferred: float) -> float:
    """Return the fraction at which random bits meet the most constraints, nearest ``preferred``."""

    def count_unmet(fraction_on: float) -> int:
        values = np.array(
            [products.polynomials.values(x)[1:] for x in sample_points(size, fraction_on)]
        )
        low, high = np.quantile(values, [0.2, 0.8], axis=0)
        return int(((high < products.lower) | (low > products.upper)).sum())

    return min(
        [preferred, *_CANDIDATE_FRACTIONS],
        key=lambda fraction_on: (count_unmet(fraction_on), abs(fraction_on - preferred)),
    )
