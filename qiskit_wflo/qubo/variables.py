"""Presolve on a problem's own variables, before they are spelled in bits.

Constraints may bound an integer, fix a variable, or determine it from the others. What is left
needs fewer bits, and meets the equalities that were used whatever its value.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from . import release_0_3
from .binary_model import Constraints
from .implied_bounds import ImpliedBounds, implied_bounds
from .polynomials import NO_FACTOR
from .presolve_steps import PresolveLog, PresolveStep
from .statement import Statement

_MOST_PASSES = 50
# The most entries that one substitution may add to the constraints.
_MOST_FILL = 20_000
# Beyond this, doubles no longer hold an integer's square exactly.
LARGEST_BOUND = 2**26
# A sum this much smaller than the terms that it was made of is only their rounding error.
_CANCELLATION = 1e-13


@dataclass(frozen=True, eq=False)
class Variables:
    """A statement's columns as ``offsets + weights @ y``, and what is asked of y.

    Attributes:
        kept: The column that each y stands for. Those of the parts are all kept, and come last.
        whole: Whether each y is an integer.
        reduces_only_unspellable: Whether presolve must leave alone each y that bits can hold.
        rounds_as_release_0_3: As in ``PresolveLog``.
    """

    statement: Statement
    offsets: Floats
    weights: sparse.csr_array
    kept: Ints
    lowest: Floats
    highest: Floats
    whole: Bools
    constraints: Constraints
    reduces_only_unspellable: bool = False
    rounds_as_release_0_3: bool = False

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

    @property
    def is_reducible(self) -> Bools:
        """Whether presolve may narrow or remove each y."""
        return self.is_unspellable if self.reduces_only_unspellable else self.is_wide

    def implied_bounds(self, lowest: Floats, highest: Floats) -> ImpliedBounds:
        """Find what the constraints allow each y, when the others lie within these bounds."""
        if self.rounds_as_release_0_3:
            return release_0_3.old_implied_bounds(self.constraints, lowest, highest)
        return implied_bounds(self.constraints, lowest, highest)

    def product(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        """Multiply two matrices. An entry whose terms cancel is exactly zero, and is left out."""
        product = sparse.csr_array(left @ right)
        if not self.rounds_as_release_0_3:
            is_significant = abs(product) > _CANCELLATION * (abs(left) @ abs(right))
            product = sparse.csr_array(product.multiply(is_significant))
        product.eliminate_zeros()
        return product.sorted_indices()

    def makes_up(self, columns: Bools) -> Bools:
        """Whether each y has a share in any of these columns."""
        return columns @ abs(self.weights) > 0

    def rescaled(self, origins: Floats, steps: Floats) -> "Variables":
        """With each y counted in steps from an origin."""
        ends = np.sort([(self.lowest - origins) / steps, (self.highest - origins) / steps], axis=0)
        scaling, every = sparse.diags_array(steps, format="csr"), np.ones(len(steps), bool)
        return _substituted(self, origins, scaling, every, ends[0], ends[1], self.constraints)


def reduced_by_constraints(variables: Variables, log: PresolveLog) -> Variables:
    """The same feasible set, with fewer or narrower variables. Plain bits are left as they are."""
    if not variables.is_reducible.any():
        return variables
    variables = _narrowed(variables, log)
    variables = log.run(PresolveStep.SUBSTITUTE_VARIABLES, without_determined_variables, variables)
    return _narrowed(variables, log)


def _narrowed(variables: Variables, log: PresolveLog) -> Variables:
    variables = log.run(PresolveStep.TIGHTEN_BOUNDS, with_tightened_bounds, variables)
    return log.run(PresolveStep.FIX_VARIABLES, without_fixed_variables, variables)


def with_tightened_bounds(variables: Variables) -> Variables:
    """Narrow each integer to what the constraints allow, and fix continuous variables."""
    lowest = variables.lowest
    highest = variables.highest
    is_wide = variables.is_wide
    for _ in range(_MOST_PASSES):
        bounds = variables.implied_bounds(lowest, highest)
        is_used = is_wide[bounds.columns]
        if not variables.rounds_as_release_0_3:
            # A cycle of constraints would multiply a rounding error on every pass.
            is_used &= bounds.cut_into(lowest, highest)
        bounds = bounds.select(is_used)
        values = bounds.rounded(variables.whole)
        low = lowest.copy()
        high = highest.copy()
        np.maximum.at(low, bounds.columns[~bounds.is_upper], values[~bounds.is_upper])
        np.minimum.at(high, bounds.columns[bounds.is_upper], values[bounds.is_upper])
        # Where nothing is feasible, any one value will do to show it.
        low = np.minimum(low, highest)
        high = np.maximum(high, low)
        if (low == lowest).all() and (high == highest).all():
            break
        lowest, highest = low, high
    is_fixed = ~variables.whole & np.isclose(lowest, highest, rtol=1e-12, atol=0)
    is_narrowed = variables.is_reducible & (variables.whole | is_fixed)
    highest = np.where(is_narrowed, np.where(is_fixed, lowest, highest), variables.highest)
    lowest = np.where(is_narrowed, lowest, variables.lowest)
    return with_bounds(variables, lowest, highest)


def with_bounds(variables: Variables, lowest: Floats, highest: Floats) -> Variables:
    """Give the variables new bounds. If none differs, return the same object."""
    if (lowest == variables.lowest).all() and (highest == variables.highest).all():
        return variables
    return replace(variables, lowest=lowest, highest=highest)


def without_fixed_variables(variables: Variables) -> Variables:
    """Remove each continuous variable whose bounds are equal. A fixed integer takes no bit."""
    is_fixed = variables.is_wide & (variables.lowest == variables.highest)
    if not is_fixed.any():
        return variables
    keeping = sparse.eye_array(len(is_fixed), format="csr")[:, ~is_fixed]
    offsets = np.where(is_fixed, variables.lowest, 0.0)
    return _substituted(
        variables,
        offsets,
        keeping,
        ~is_fixed,
        variables.lowest,
        variables.highest,
        variables.constraints,
    )


def without_determined_variables(variables: Variables) -> Variables:
    """Replace each variable that an equality determines by its expression in the others."""
    while (pivot := _pivot(variables)) is not None:
        variables = eliminated(variables, *pivot)
    return variables


def _pivot(variables: Variables) -> tuple[int, int] | None:
    """An equality, and a variable that it determines: a continuous one, or the widest integer."""
    rows, whole, wide = variables.constraints, variables.whole, variables.is_reducible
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
    ratios = equality / pivot
    # SciPy multiplies by the reciprocal, so 49 / 49 is not quite 1.
    if variables.whole[column] and not variables.rounds_as_release_0_3:
        ratios.data = ratios.data.round()
    keeping = (sparse.eye_array(size, format="csr") - own.T @ ratios)[:, keeps]
    # An answer keeps the variable within its bounds, so passing them is missing the equality.
    tolerance = rows.tolerance[[row]] / abs(pivot)
    bounds = Constraints(own, variables.lowest[[column]], variables.highest[[column]], tolerance)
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
    rows = rows.rewritten(variables.product(rows.matrix, keeping), rows.matrix @ offsets)
    return replace(
        variables,
        offsets=variables.offsets + variables.weights @ offsets,
        weights=variables.product(variables.weights, keeping),
        kept=variables.kept[keeps],
        lowest=lowest[keeps],
        highest=highest[keeps],
        whole=variables.whole[keeps],
        constraints=rows.select(np.isfinite(rows.lower) | np.isfinite(rows.upper)),
    )
