"""Presolve on a problem's own variables, before they are spelled in bits.

Constraints may bound an integer, fix a variable, or determine it from the others. What is left
needs fewer bits, and meets the equalities that were used whatever its value.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .binary_model import Constraints
from .polynomials import NO_FACTOR
from .statement import Statement

_MOST_PASSES = 50
# The most entries that one substitution may add to the constraints.
_MOST_FILL = 20_000
# Beyond this, doubles no longer hold an integer's square exactly.
LARGEST_BOUND = 2**26


@dataclass(frozen=True, eq=False)
class Variables:
    """A statement's columns as ``offsets + weights @ y``, and what is asked of y.

    Attributes:
        kept: The column that each y stands for. Those of the parts are all kept, and come last.
        whole: Whether each y is an integer.
    """

    statement: Statement
    offsets: Floats
    weights: sparse.csr_array
    kept: Ints
    lowest: Floats
    highest: Floats
    whole: Bools
    constraints: Constraints

    @classmethod
    def of(cls, statement: Statement) -> "Variables":
        """The variables as they are declared, but for a bit in place of each spin."""
        parts, width = statement.parts, len(statement.linear)
        least, most = parts.ranges(statement.lowest, statement.highest)
        is_whole_factor = statement.whole[parts.factors // 2] | (parts.factors == NO_FACTOR)
        is_whole_term = is_whole_factor.all(axis=1) & (parts.coefficients % 1 == 0)
        declared = cls(
            statement,
            offsets=np.zeros(width),
            weights=sparse.eye_array(width, format="csr"),
            kept=np.arange(width),
            lowest=np.append(statement.lowest, least),
            highest=np.append(statement.highest, most),
            whole=np.append(statement.whole, parts.summed(1.0 - is_whole_term) == 0),
            constraints=statement.constraints,
        )
        if not statement.is_spin.any():
            return declared
        is_spin = np.append(statement.is_spin, np.zeros(parts.count, bool))
        return declared.rescaled(1.0 * is_spin, np.where(is_spin, -2.0, 1.0))

    @property
    def is_part(self) -> Bools:
        """Whether each y is a polynomial of the others, and so not free."""
        return self.kept >= self.statement.size

    @property
    def is_wide(self) -> Bools:
        """Whether each y is free, and more than a bit."""
        return (~self.whole | (self.highest - self.lowest > 1)) & ~self.is_part

    @property
    def is_unspellable(self) -> Bools:
        """Whether each y is free, and either continuous or too large."""
        largest = np.maximum(np.abs(self.lowest), np.abs(self.highest))
        return (~self.whole | (largest > LARGEST_BOUND)) & ~self.is_part

    def makes_up(self, columns: Bools) -> Bools:
        """Whether each y has a share in any of these columns."""
        return columns @ abs(self.weights) > 0

    def rescaled(self, origins: Floats, steps: Floats) -> "Variables":
        """With each y counted in steps from an origin."""
        ends = np.sort([(self.lowest - origins) / steps, (self.highest - origins) / steps], axis=0)
        scaling, every = sparse.diags_array(steps, format="csr"), np.ones(len(steps), bool)
        return _substituted(self, origins, scaling, every, ends[0], ends[1], self.constraints)


def presolved(variables: Variables) -> Variables:
    """The same feasible set, with fewer or narrower variables. Plain bits are left as they are."""
    if not variables.is_wide.any():
        return variables
    variables = _narrowed(variables)
    while (pivot := _pivot(variables)) is not None:
        variables = eliminated(variables, *pivot)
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
    fixed = wide & ~whole & np.isclose(lowest, highest, rtol=1e-12, atol=0)
    lowest, highest = (
        np.where(whole | fixed, new, old)
        for new, old in ((lowest, variables.lowest), (highest, variables.highest))
    )
    keeping = sparse.eye_array(len(whole), format="csr")[:, ~fixed]
    offsets = np.where(fixed, lowest, 0.0)
    return _substituted(variables, offsets, keeping, ~fixed, lowest, highest, variables.constraints)


def _implied_bounds(rows: Constraints, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """Each variable's bounds by each row, when the row's other variables help all they can."""
    _, columns, is_cap, bounds = row_bounds(rows, lowest, highest)
    low, high = np.full(len(lowest), -np.inf), np.full(len(lowest), np.inf)
    np.minimum.at(high, columns[is_cap], bounds[is_cap])
    np.maximum.at(low, columns[~is_cap], bounds[~is_cap])
    return low, high


def row_bounds(
    rows: Constraints, lowest: Floats, highest: Floats
) -> tuple[Ints, Ints, Bools, Floats]:
    """What each side of each row leaves each of its variables, if the others help all they can.

    With ``lowest`` and ``highest`` swapped, they hinder all they can.

    Returns:
        The row, the variable, whether it is an upper bound, and the bound.
    """
    entries, sides = rows.matrix.tocoo(), []
    for sign, limits in ((1, rows.upper), (-1, -rows.lower)):
        is_closed = np.isfinite(limits)[entries.row]
        row, column = entries.row[is_closed], entries.col[is_closed]
        weights = sign * entries.data[is_closed]
        ends = weights * np.where(weights > 0, lowest[column], highest[column])
        finite, opens = np.where(np.isinf(ends), 0.0, ends), np.sign(ends) * np.isinf(ends)
        others, open_others = (
            np.bincount(row, each, len(rows))[row] - each for each in (finite, opens)
        )
        others = np.where(open_others, np.copysign(np.inf, open_others), others)
        sides.append((row, column, weights > 0, (limits[row] - others) / weights))
    row, column, is_cap, bounds = map(np.concatenate, zip(*sides, strict=True))
    return row, column, is_cap, bounds


def _pivot(variables: Variables) -> tuple[int, int] | None:
    """An equality, and a variable that it determines: a continuous one, or the widest integer."""
    rows, whole, wide = variables.constraints, variables.whole, variables.is_wide
    matrix, spans = rows.matrix, variables.highest - variables.lowest
    uses = np.bincount(matrix.indices, minlength=len(whole))
    is_factor, is_part = variables.makes_up(variables.statement.is_factor), variables.is_part
    candidates = np.flatnonzero((rows.lower == rows.upper) & (abs(matrix) @ wide > 0))
    for row in candidates[np.argsort(np.diff(matrix.indptr)[candidates], kind="stable")]:
        entries = slice(*matrix.indptr[row : row + 2])
        columns, weights = matrix.indices[entries], matrix.data[entries]
        for place in np.lexsort((-spans[columns], whole[columns])):
            column, ratios = columns[place], np.append(weights, rows.upper[row]) / weights[place]
            stays_whole = whole[columns].all() and not (ratios % 1).any()
            is_cheap = uses[column] * len(columns) <= _MOST_FILL
            # A part may not come to depend on itself.
            is_circular = is_factor[column] and is_part[columns].any()
            if (
                wide[column]
                and not is_circular
                and (not whole[column] or (stays_whole and is_cheap))
            ):
                return int(row), int(column)
    return None


def eliminated(variables: Variables, row: int, column: int) -> Variables:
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
    return replace(
        variables,
        offsets=variables.offsets + variables.weights @ offsets,
        weights=sparse.csr_array(variables.weights @ keeping),
        kept=variables.kept[keeps],
        lowest=lowest[keeps],
        highest=highest[keeps],
        whole=variables.whole[keeps],
        constraints=rows.select(np.isfinite(rows.lower) | np.isfinite(rows.upper)),
    )
