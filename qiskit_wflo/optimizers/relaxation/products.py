"""The values and slopes of a model's products, at the relaxed bits and at the signs.

A *table* holds 1, every factor, and every product that is left of a term without one of its
factors. A polynomial's slope in a factor is then a weighted sum over the table.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import Floats, Ints
from ..._compiled import inner
from ...qubo.polynomials import Polynomials
from ...qubo.search_form import SparseRows

_ONE, _TWO = np.float32(1), np.float32(2)


class ProductTable(NamedTuple):
    """A *slot* is a polynomial and one of its factors."""

    halves: Ints  # The two earlier entries that each product in the table is made of.
    valued: int  # So many of those are enough for the values.
    starts: Ints  # Of each polynomial's slots.
    factors: Ints  # Of each slot.
    last: SparseRows  # By slot: the terms in which its factor is the last. These give the values.
    exact: Floats  # Their own coefficients. The others are over each polynomial's unit.
    earlier: SparseRows  # The rest of its terms.

    @classmethod
    def of(cls, polynomials: Polynomials, size: int, units: Floats) -> "ProductTable":
        """For polynomials over so many bits."""
        entries: dict[tuple[int, ...], int] = {(): 0}
        entries |= {(factor,): 1 + factor for factor in range(2 * size if polynomials.count else 0)}
        halves: list[tuple[int, int]] = []

        def entry(product: tuple[int, ...]) -> int:
            if product not in entries:
                middle = (len(product) + 1) // 2
                halves.append((entry(product[:middle]), entry(product[middle:])))
                entries[product] = len(entries)
            return entries[product]

        terms = [
            (owner, *term) for owner, own in enumerate(polynomials.terms()) for term in own.items()
        ]
        last = [(owner, each[-1], entry(each[:-1]), value) for owner, each, value in terms]
        valued = len(halves)
        earlier = [
            (owner, each[place], entry(each[:place] + each[place + 1 :]), value)
            for owner, each, value in terms
            for place in range(len(each) - 1)
        ]
        *numbers, values = np.array(last + earlier, float).reshape(-1, 4).T
        owners, factors, columns = (each.astype(np.int64) for each in numbers)
        keys, slots = np.unique(owners * 2 * size + factors, return_inverse=True)

        def by_slot(own: slice, coefficients: Floats) -> SparseRows:
            layout = coefficients[own], (slots[own], columns[own])
            return SparseRows.of(sparse.csr_array(layout, (len(keys), len(entries))))

        steering = [
            by_slot(own, values / units[owners]) for own in (np.s_[: len(last)], np.s_[len(last) :])
        ]
        single = [each._replace(values=each.values.astype(np.float32)) for each in steering]
        return cls(
            halves=np.array(halves, np.uint32).reshape(-1, 2),
            valued=valued,
            starts=np.searchsorted(keys, 2 * size * np.arange(polynomials.count + 1)).astype(
                np.uint32
            ),
            factors=(keys % (2 * size)).astype(np.uint32),
            last=single[0],
            exact=by_slot(np.s_[: len(last)], values).values,
            earlier=single[1],
        )

    @property
    def work(self) -> float:
        """About the nanoseconds that one chain of a batch takes for them."""
        return 0.5 * len(self.halves) + 0.4 * len(self.exact) + 0.15 * len(self.earlier.columns)


class ProductState(NamedTuple):
    """Arrays have the chain as their last axis."""

    table: Floats
    slopes: Floats  # Of each slot, in its bit.
    levels: Floats  # Of each polynomial at the relaxed bits, in its units.
    totals: Floats  # At the signs, exactly.
    sums: Floats  # Work space.


def new_product_state(products: ProductTable, size: int, chains: int) -> ProductState:
    """Work arrays for so many chains."""
    count = len(products.starts) - 1
    table = np.ones((1 + 2 * size * bool(count) + len(products.halves), chains), np.float32)
    slopes, levels = (
        np.zeros((each, chains), np.float32) for each in (len(products.factors), count)
    )
    return ProductState(table, slopes, levels, np.zeros((max(count, 1), chains)), np.zeros(chains))


@inner
def evaluate_products(
    products: ProductTable, state: ProductState, bits: Floats, signs: Floats
) -> None:
    """Write the totals, the levels and the slopes."""
    table, sums, chains = state.table, state.sums, len(state.sums)
    _fill(products, table, signs, products.valued)
    starts, columns, _ = products.last
    for owner in range(len(state.levels)):
        state.totals[owner] = 0
        for slot in range(products.starts[owner], products.starts[owner + 1]):
            sums[:] = 0
            for entry in range(starts[slot], starts[slot + 1]):
                column, exact = columns[entry], products.exact[entry]
                for chain in range(chains):
                    sums[chain] += exact * table[column, chain]
            factor = table[1 + products.factors[slot]]
            for chain in range(chains):
                state.totals[owner, chain] += sums[chain] * factor[chain]
    _fill(products, table, bits, len(products.halves))
    for owner in range(len(state.levels)):
        state.levels[owner] = 0
        for slot in range(products.starts[owner], products.starts[owner + 1]):
            slopes, factor = state.slopes[slot], table[1 + products.factors[slot]]
            slopes[:] = 0
            _add_terms(products.last, slot, table, slopes)
            for chain in range(chains):
                state.levels[owner, chain] += slopes[chain] * factor[chain]
            _add_terms(products.earlier, slot, table, slopes)
            for chain in range(chains if products.factors[slot] % 2 else 0):
                slopes[chain] *= -_TWO


@inner
def _fill(products: ProductTable, table: Floats, bits: Floats, count: int) -> None:
    size, chains = bits.shape
    for bit in range(size):
        for chain in range(chains):
            table[1 + 2 * bit, chain] = bits[bit, chain]
        for chain in range(chains):
            table[2 + 2 * bit, chain] = _ONE - _TWO * bits[bit, chain]
    for number in range(count):
        one, other = table[products.halves[number, 0]], table[products.halves[number, 1]]
        product = table[1 + 2 * size + number]
        for chain in range(chains):
            product[chain] = one[chain] * other[chain]


@inner
def _add_terms(terms: SparseRows, slot: int, table: Floats, slopes: Floats) -> None:
    starts, columns, coefficients = terms
    if len(slopes) == 1:  # Setting up the vectorised loop would take longer than the work.
        total = slopes[0]
        for entry in range(starts[slot], starts[slot + 1]):
            total += coefficients[entry] * table[columns[entry], 0]
        slopes[0] = total
        return
    for entry in range(starts[slot], starts[slot + 1]):
        column, coefficient = columns[entry], coefficients[entry]
        for chain in range(len(slopes)):
            slopes[chain] += coefficient * table[column, chain]
