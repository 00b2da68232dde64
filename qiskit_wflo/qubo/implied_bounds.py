"""The bounds that linear constraints put on each of their variables."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .binary_model import Constraints


class ImpliedBounds(NamedTuple):
    """Bounds on variables, with one entry for each variable in each finite side of a constraint.

    Attributes:
        rows: The constraint that implies each bound, as a row of the constraint matrix.
        columns: The variable that each bound applies to.
        is_upper: Whether each bound is an upper bound.
        values: The bounds themselves.
        tolerances: The constraint's tolerance, in the units of the variable.
    """

    rows: Ints
    columns: Ints
    is_upper: Bools
    values: Floats
    tolerances: Floats

    def select(self, chosen: Bools) -> "ImpliedBounds":
        """Return the entries that a mask selects."""
        return ImpliedBounds(*(array[chosen] for array in self))  # type: ignore[arg-type]

    def is_tighter_than(self, lower_bounds: Floats, upper_bounds: Floats) -> Bools:
        """Tell which entries are tighter than these bounds by more than their tolerance."""
        return np.where(
            self.is_upper,
            self.values + self.tolerances < upper_bounds[self.columns],
            self.values - self.tolerances > lower_bounds[self.columns],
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
    constraints: Constraints,
    lower_bounds: Floats,
    upper_bounds: Floats,
    *,
    sums_largest_apart: bool = True,
) -> ImpliedBounds:
    """Bound each variable by each constraint, when the other variables leave it the most room.

    With ``lower_bounds`` and ``upper_bounds`` swapped, the other variables leave it the least room.
    ``sums_largest_apart`` keeps a very wide variable's own term from rounding away the other terms.
    """
    entries = constraints.matrix.tocoo()
    sides = []
    for sign, limits in ((1, constraints.upper), (-1, -constraints.lower)):
        is_finite = np.isfinite(limits)[entries.row]
        rows = entries.row[is_finite]
        columns = entries.col[is_finite]
        weights = sign * entries.data[is_finite]
        tolerances = constraints.tolerance[rows]
        terms = weights * np.where(weights > 0, lower_bounds[columns], upper_bounds[columns])
        other_terms = _sums_of_other_terms(terms, rows, sums_largest_apart)
        values = (limits[rows] - other_terms) / weights
        sides.append((rows, columns, weights > 0, values, tolerances / np.abs(weights)))
    return ImpliedBounds(*map(np.concatenate, zip(*sides, strict=True)))


def _sums_of_other_terms(terms: Floats, rows: Ints, sums_largest_apart: bool) -> Floats:
    """Sum the other terms in each term's constraint. All infinite terms have the same sign."""

    def sum_others(values: Floats) -> Floats:
        return np.bincount(rows, values)[rows] - values

    is_infinite = np.isinf(terms)
    finite = np.where(is_infinite, 0.0, terms)
    largest = np.zeros(rows.max(initial=0) + 1)
    np.maximum.at(largest, rows, np.abs(finite))
    is_apart = sums_largest_apart & (np.abs(finite) == largest[rows])
    sums = sum_others(finite * ~is_apart) + sum_others(finite * is_apart)
    infinities = sum_others(np.sign(terms) * is_infinite)
    return np.where(infinities, np.copysign(np.inf, infinities), sums)
