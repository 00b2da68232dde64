"""Presolve on a program's own variables, before they are spelled in bits.

Constraints may bound an integer, fix a variable, or determine it from the others. What is left
needs fewer bits, and meets the equalities that were used whatever its value.
"""

from dataclasses import dataclass

import numpy as np
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.problems import Variable
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .binary_model import Constraints

# Programs write an open side as 1e20.
_INFINITE = 1e19
_MOST_PASSES = 50
# The most entries that one substitution may add to the constraints.
_MOST_FILL = 20_000


@dataclass(frozen=True, eq=False)
class Variables:
    """A program's variables as ``x = offsets + weights @ y``, and what is asked of y.

    Attributes:
        kept: The number in the program of each y.
        whole: Whether each y is an integer.
    """

    offsets: Floats
    weights: sparse.csr_array
    kept: Ints
    lowest: Floats
    highest: Floats
    whole: Bools
    constraints: Constraints

    @classmethod
    def of(cls, program: QuadraticProgram, constraints: Constraints) -> "Variables":
        """The variables as they are declared."""
        size, kinds = program.get_num_vars(), [each.vartype for each in program.variables]
        bounds = [(each.lowerbound, each.upperbound) for each in program.variables]
        lowest, highest = np.array(bounds, dtype=float).reshape(size, 2).T
        # The recursive optimizer writes x = 1 − y as x = −y, which leaves y a bound of −0.0. A
        # binary that is meant to be fixed has 0.0.
        is_binary = np.array([kind == Variable.Type.BINARY for kind in kinds], dtype=bool)
        highest = np.where(is_binary & (highest == 0) & np.signbit(highest), 1.0, highest)
        whole = np.array([kind != Variable.Type.CONTINUOUS for kind in kinds], dtype=bool)
        lowest = np.where(lowest < -_INFINITE, -np.inf, np.where(whole, np.ceil(lowest), lowest))
        highest = np.where(highest > _INFINITE, np.inf, np.where(whole, np.floor(highest), highest))
        if (empty := np.flatnonzero(lowest > highest)).size:
            name = program.variables[empty[0]].name
            raise ValueError(f"No integer lies within the bounds of {name}.")
        identity = sparse.eye_array(size, format="csr")
        return cls(np.zeros(size), identity, np.arange(size), lowest, highest, whole, constraints)

    @property
    def is_wide(self) -> Bools:
        """Whether each y is more than a bit."""
        return ~self.whole | (self.highest - self.lowest > 1)


def presolved(variables: Variables) -> Variables:
    """The same feasible set, with fewer or narrower variables. Plain bits are left as they are."""
    if not variables.is_wide.any():
        return variables
    variables = _narrowed(variables)
    while (pivot := _pivot(variables)) is not None:
        variables = _eliminated(variables, *pivot)
    return _narrowed(variables)


def _narrowed(variables: Variables) -> Variables:
    """With the bounds that the constraints imply, and no continuous variable that is fixed."""
    lowest, highest, whole = variables.lowest, variables.highest, variables.whole
    wide = variables.is_wide
    for _ in range(_MOST_PASSES):
        low, high = _implied_bounds(variables.constraints, lowest, highest)
        # A continuous variable is narrowed too, but only kept so if that leaves one value.
        low = np.where(wide, np.maximum(lowest, np.where(whole, np.ceil(low - 1e-7), low)), lowest)
        high = np.minimum(highest, np.where(whole, np.floor(high + 1e-7), high))
        high = np.where(wide, high, highest)
        # Where nothing is feasible, any one value will do to show it.
        low = np.minimum(low, highest)
        high = np.maximum(high, low)
        if (low == lowest).all() and (high == highest).all():
            break
        lowest, highest = low, high
    fixed = ~whole & np.isclose(lowest, highest, rtol=1e-12, atol=0)
    lowest, highest = (
        np.where(whole | fixed, new, old)
        for new, old in ((lowest, variables.lowest), (highest, variables.highest))
    )
    keeping = sparse.eye_array(len(whole), format="csr")[:, ~fixed]
    offsets = np.where(fixed, lowest, 0.0)
    return _substituted(variables, offsets, keeping, ~fixed, lowest, highest, variables.constraints)


def _implied_bounds(rows: Constraints, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """Each variable's bounds by each row, when the row's other variables help all they can."""
    entries = rows.matrix.tocoo()
    low, high = np.full(len(lowest), -np.inf), np.full(len(lowest), np.inf)
    for sign, limits in ((1, rows.upper), (-1, -rows.lower)):
        weights = sign * entries.data
        least = weights * np.where(weights > 0, lowest[entries.col], highest[entries.col])
        is_open = np.isinf(least)
        least = np.where(is_open, 0.0, least)
        others = np.bincount(entries.row, least, len(rows))[entries.row] - least
        known = np.bincount(entries.row, is_open, len(rows))[entries.row] == is_open
        bounds = (limits[entries.row] - others) / weights
        np.minimum.at(high, entries.col[known & (weights > 0)], bounds[known & (weights > 0)])
        np.maximum.at(low, entries.col[known & (weights < 0)], bounds[known & (weights < 0)])
    return low, high


def _pivot(variables: Variables) -> tuple[int, int] | None:
    """An equality, and a variable that it determines: a continuous one, or the widest integer."""
    rows, whole, wide = variables.constraints, variables.whole, variables.is_wide
    matrix, spans = rows.matrix, variables.highest - variables.lowest
    uses = np.bincount(matrix.indices, minlength=len(whole))
    candidates = np.flatnonzero((rows.lower == rows.upper) & (abs(matrix) @ wide > 0))
    for row in candidates[np.argsort(np.diff(matrix.indptr)[candidates], kind="stable")]:
        entries = slice(*matrix.indptr[row : row + 2])
        columns, weights = matrix.indices[entries], matrix.data[entries]
        for place in np.lexsort((-spans[columns], whole[columns])):
            column, ratios = columns[place], np.append(weights, rows.upper[row]) / weights[place]
            stays_whole = whole[columns].all() and not (ratios % 1).any()
            is_cheap = uses[column] * len(columns) <= _MOST_FILL
            if not whole[column] or (wide[column] and stays_whole and is_cheap):
                return int(row), int(column)
    return None


def _eliminated(variables: Variables, row: int, column: int) -> Variables:
    """Without one variable. Its equality goes, and its bounds become a constraint on the rest."""
    rows, size = variables.constraints, len(variables.kept)
    keeps, equality = np.arange(size) != column, rows.matrix[[row]]
    pivot = equality[0, column]
    own = sparse.csr_array(([1.0], ([0], [column])), shape=(1, size))
    keeping = (sparse.eye_array(size, format="csr") - own.T @ (equality / pivot))[:, keeps]
    bounds = Constraints(own, variables.lowest[[column]], variables.highest[[column]])
    rows = rows.select(np.arange(len(rows)) != row).joined(bounds)
    offsets = np.where(keeps, 0.0, variables.constraints.upper[row] / pivot)
    return _substituted(
        variables, offsets, keeping, keeps, variables.lowest, variables.highest, rows
    )


def _substituted(
    variables: Variables,
    offsets: Floats,
    keeping: sparse.csr_array,
    keeps: Bools,
    lowest: Floats,
    highest: Floats,
    rows: Constraints,
) -> Variables:
    rows = rows.substituted(offsets, keeping)
    return Variables(
        offsets=variables.offsets + variables.weights @ offsets,
        weights=sparse.csr_array(variables.weights @ keeping),
        kept=variables.kept[keeps],
        lowest=lowest[keeps],
        highest=highest[keeps],
        whole=variables.whole[keeps],
        constraints=rows.select(np.isfinite(rows.lower) | np.isfinite(rows.upper)),
    )
