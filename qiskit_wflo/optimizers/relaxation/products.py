"""The values and derivatives of a model's polynomials, at the relaxed bits and at the signs.

A *table* holds the number 1, every factor, and every product that remains when one factor is taken
out of a term. A polynomial's derivative by a factor is then a weighted sum of the table's entries.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import Floats, Ints
from ..._compiled import inner
from ...qubo.model_arrays import SparseRows
from ...qubo.polynomials import Polynomials

_ONE = np.float32(1)
_TWO = np.float32(2)


class ProductTable(NamedTuple):
    """The plan for filling the table, and for evaluating the polynomials from it.

    A *slot* is a polynomial together with one factor that occurs in it.

    Attributes:
        operands: For each product in the table, the two earlier entries that are multiplied to give
            it, with shape (products, 2).
        products_for_values: How many of the first products suffice for the polynomials' values. The
            later ones are needed only for derivatives.
        starts: The first slot of each polynomial, followed by the number of slots.
        factors: The factor of each slot.
        last_factor_terms: For each slot, the terms whose last factor is the slot's. The columns are
            the table's entries for the rest of each term, and the values are the coefficients
            divided by the polynomial's scale. Each term occurs once, so these give the values.
        exact_coefficients: The unscaled values of ``last_factor_terms``, in double precision.
        other_terms: For each slot, its other terms, in the form of ``last_factor_terms``.
    """

    operands: Ints
    products_for_values: int
    starts: Ints
    factors: Ints
    last_factor_terms: SparseRows
    exact_coefficients: Floats
    other_terms: SparseRows

    @classmethod
    def from_polynomials(
        cls, polynomials: Polynomials, size: int, scales: Floats
    ) -> "ProductTable":
        """Plan the evaluation of polynomials in ``size`` bits, each divided by its scale."""
        entries: dict[tuple[int, ...], int] = {(): 0}
        if polynomials.count:
            entries |= {(factor,): 1 + factor for factor in range(2 * size)}
        operands: list[tuple[int, int]] = []

        def entry_for(product: tuple[int, ...]) -> int:
            if product not in entries:
                middle = (len(product) + 1) // 2
                operands.append((entry_for(product[:middle]), entry_for(product[middle:])))
                entries[product] = len(entries)
            return entries[product]

        terms = [
            (polynomial, product, coefficient)
            for polynomial, polynomial_terms in enumerate(polynomials.terms())
            for product, coefficient in polynomial_terms.items()
        ]
        # Each derivative is a polynomial, a factor, the entry for the other factors and a
        # coefficient.
        derivatives = []
        for polynomial, product, coefficient in terms:
            derivatives.append((polynomial, product[-1], entry_for(product[:-1]), coefficient))
        products_for_values = len(operands)
        for polynomial, product, coefficient in terms:
            for position, factor in enumerate(product[:-1]):
                rest = product[:position] + product[position + 1 :]
                derivatives.append((polynomial, factor, entry_for(rest), coefficient))
        *indices, coefficients = np.array(derivatives, float).reshape(-1, 4).T
        polynomial_indices, factors, columns = (array.astype(np.int64) for array in indices)
        keys, slots = np.unique(polynomial_indices * 2 * size + factors, return_inverse=True)

        def by_slot(selection: slice, values: Floats, dtype: type) -> SparseRows:
            triplets = values[selection], (slots[selection], columns[selection])
            matrix = SparseRows.from_matrix(sparse.csr_array(triplets, (len(keys), len(entries))))
            return matrix._replace(values=matrix.values.astype(dtype))

        by_last_factor = slice(len(terms))
        by_other_factors = slice(len(terms), None)
        scaled = coefficients / scales[polynomial_indices]
        starts = np.searchsorted(keys, 2 * size * np.arange(polynomials.count + 1))
        return cls(
            operands=np.array(operands, np.uint32).reshape(-1, 2),
            products_for_values=products_for_values,
            starts=starts.astype(np.uint32),
            factors=(keys % (2 * size)).astype(np.uint32),
            last_factor_terms=by_slot(by_last_factor, scaled, np.float32),
            exact_coefficients=by_slot(by_last_factor, coefficients, float).values,
            other_terms=by_slot(by_other_factors, scaled, np.float32),
        )

    @property
    def work(self) -> float:
        """The estimated nanoseconds to evaluate the polynomials for one chain of a batch."""
        return (
            0.5 * len(self.operands)
            + 0.4 * len(self.exact_coefficients)
            + 0.15 * len(self.other_terms.columns)
        )


class ProductState(NamedTuple):
    """The values and derivatives of the polynomials in a batch of chains.

    Attributes:
        table: A work array for the table, with shape (entries, chains).
        derivatives: Each slot's scaled derivative by its bit, with shape (slots, chains).
        relaxed_values: The scaled values at the relaxed bits, with shape (polynomials, chains).
        exact_values: The unscaled values at the signs, with shape (polynomials, chains). Row 0 is
            the higher-order cost, and exists even if there are no polynomials.
        sums: A work array with one entry for each chain.
    """

    table: Floats
    derivatives: Floats
    relaxed_values: Floats
    exact_values: Floats
    sums: Floats


def new_product_state(products: ProductTable, size: int, chains: int) -> ProductState:
    """Allocate the arrays for a batch of chains over ``size`` bits."""
    count = len(products.starts) - 1
    factor_count = 2 * size if count else 0
    return ProductState(
        table=np.ones((1 + factor_count + len(products.operands), chains), np.float32),
        derivatives=np.zeros((len(products.factors), chains), np.float32),
        relaxed_values=np.zeros((count, chains), np.float32),
        exact_values=np.zeros((max(count, 1), chains)),
        sums=np.zeros(chains),
    )


@inner
def evaluate_products(
    products: ProductTable, state: ProductState, bits: Floats, signs: Floats
) -> None:
    """Compute the polynomials' values at ``signs`` and ``bits``, and derivatives at ``bits``."""
    table = state.table
    sums = state.sums
    chains = len(state.sums)
    _fill_table(products, table, signs, products.products_for_values)
    starts, columns, _ = products.last_factor_terms
    for polynomial in range(len(state.relaxed_values)):
        state.exact_values[polynomial] = 0
        for slot in range(products.starts[polynomial], products.starts[polynomial + 1]):
            sums[:] = 0
            for entry in range(starts[slot], starts[slot + 1]):
                column = columns[entry]
                exact = products.exact_coefficients[entry]
                for chain in range(chains):
                    sums[chain] += exact * table[column, chain]
            factor = table[1 + products.factors[slot]]
            for chain in range(chains):
                state.exact_values[polynomial, chain] += sums[chain] * factor[chain]
    _fill_table(products, table, bits, len(products.operands))
    for polynomial in range(len(state.relaxed_values)):
        state.relaxed_values[polynomial] = 0
        for slot in range(products.starts[polynomial], products.starts[polynomial + 1]):
            derivatives = state.derivatives[slot]
            factor = table[1 + products.factors[slot]]
            derivatives[:] = 0
            _add_terms(products.last_factor_terms, slot, table, derivatives)
            for chain in range(chains):
                state.relaxed_values[polynomial, chain] += derivatives[chain] * factor[chain]
            _add_terms(products.other_terms, slot, table, derivatives)
            # The derivative of a spin by its bit is −2.
            for chain in range(chains if products.factors[slot] % 2 else 0):
                derivatives[chain] *= -_TWO


@inner
def _fill_table(products: ProductTable, table: Floats, bits: Floats, count: int) -> None:
    """Write every factor, and the first ``count`` products, to the table."""
    size, chains = bits.shape
    for bit in range(size):
        for chain in range(chains):
            table[1 + 2 * bit, chain] = bits[bit, chain]
        for chain in range(chains):
            table[2 + 2 * bit, chain] = _ONE - _TWO * bits[bit, chain]
    for index in range(count):
        left = table[products.operands[index, 0]]
        right = table[products.operands[index, 1]]
        product = table[1 + 2 * size + index]
        for chain in range(chains):
            product[chain] = left[chain] * right[chain]


@inner
def _add_terms(terms: SparseRows, slot: int, table: Floats, derivatives: Floats) -> None:
    """Add the weighted table entries of one slot to ``derivatives``."""
    starts, columns, coefficients = terms
    if len(derivatives) == 1:  # Setting up the vectorised loop would take longer than the work.
        total = derivatives[0]
        for entry in range(starts[slot], starts[slot + 1]):
            total += coefficients[entry] * table[columns[entry], 0]
        derivatives[0] = total
        return
    for entry in range(starts[slot], starts[slot + 1]):
        column = columns[entry]
        coefficient = coefficients[entry]
        for chain in range(len(derivatives)):
            derivatives[chain] += coefficient * table[column, chain]
