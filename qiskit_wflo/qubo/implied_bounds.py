"""The bounds that linear constraints put on each of their variables."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .binary_model import Constraints


class ImpliedBounds(NamedTuple):
    """One entry for each variable in each closed side of each constraint.

    Attributes:
        is_upper: Whether the entry is an upper bound on the variable, and not a lower one.
        tolerances: The constraint's tolerance, in the units of the variable.
    """

    rows: Ints
    columns: Ints
    is_upper: Bools
    values: Floats
    tolerances: Floats

    def select(self, chosen: Bools) -> "ImpliedBounds":
        """Keep some of the entries."""
        return ImpliedBounds(*(array[chosen] for array in self))  # type: ignore[arg-type]

    def cut_into(self, lowest: Floats, highest: Floats) -> Bools:
        """Tell which entries are tighter than these bounds by more than their tolerance."""
        return np.where(
            self.is_upper,
            self.values + self.tolerances < highest[self.columns],
            self.values - self.tolerances > lowest[self.columns],
        )

    def rounded(self, is_integer: Bools) -> Floats:
        """Return the values, with each bound on an integer rounded to a feasible integer."""
        integers = np.where(
            self.is_upper,
            np.floor(self.values + self.tolerances),
            np.ceil(self.values - self.tolerances),
        )
        return np.where(is_integer[self.columns], integers, self.values)


def implied_bounds(
    constraints: Constraints, lowest: Floats, highest: Floats, *, is_careful: bool = True
) -> ImpliedBounds:
    """Bound each variable by each constraint, when the other variables leave it the most room.

    With ``lowest`` and ``highest`` swapped, the other variables leave it the least room.
    ``is_careful`` keeps a very wide variable's own term from rounding away the other terms.
    """
    entries = constraints.matrix.tocoo()
    sides = []
    for sign, limits in ((1, constraints.upper), (-1, -constraints.lower)):
        is_closed = np.isfinite(limits)[entries.row]
        rows = entries.row[is_closed]
        columns = entries.col[is_closed]
        weights = sign * entries.data[is_closed]
        tolerances = constraints.tolerance[rows]
        terms = weights * np.where(weights > 0, lowest[columns], highest[columns])
        others = _sums_of_other_terms(terms, rows, is_careful)
        values = (limits[rows] - others) / weights
        sides.append((rows, columns, weights > 0, values, tolerances / np.abs(weights)))
    return ImpliedBounds(*map(np.concatenate, zip(*sides, strict=True)))


def _sums_of_other_terms(terms: Floats, rows: Ints, is_careful: bool) -> Floats:
    """For each term, the sum of the other terms in its row. Infinite ones all have one sign."""

    def others(values: Floats) -> Floats:
        return np.bincount(rows, values)[rows] - values

    is_infinite = np.isinf(terms)
    finite = np.where(is_infinite, 0.0, terms)
    largest = np.zeros(rows.max(initial=0) + 1)
    np.maximum.at(largest, rows, np.abs(finite))
    is_apart = is_careful & (np.abs(finite) == largest[rows])
    sums = others(finite * ~is_apart) + others(finite * is_apart)
    infinities = others(np.sign(terms) * is_infinite)
    return np.where(infinities, np.copysign(np.inf, infinities), sums)
