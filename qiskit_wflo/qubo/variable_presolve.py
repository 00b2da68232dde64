"""Presolve on a problem's own variables, before they are expanded into bits.

The constraints may bound an integer, fix a variable, or determine a variable from the others. The
remaining variables need fewer bits, and any values of theirs satisfy the equalities that were used.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from . import release_0_3
from .binary_model import Constraints
from .implied_bounds import ImpliedBounds, implied_bounds
from .original_problem import OriginalProblem
from .polynomials import NO_FACTOR, variable_of
from .presolve_steps import PresolveLog, PresolveStep

# The most passes of bound tightening.
_MAX_PASSES = 50
# The most entries that one substitution may add to the constraints.
_MAX_FILL = 20_000
# Beyond this, doubles no longer hold an integer's square exactly.
LARGEST_BOUND = 2**26
# A sum this much smaller than the terms that it was made of is only their rounding error.
_CANCELLATION = 1e-13


@dataclass(frozen=True, eq=False)
class ReducedVariables:
    """The variables y that presolve has kept, and their constraints.

    The columns of the original problem are ``offsets + weights @ y``.

    Attributes:
        original: The problem as the user wrote it.
        offsets: The value of each original column when y is 0.
        weights: What a unit of each variable adds to each original column.
        kept_columns: The original column that each variable stands for. The auxiliary variables are
            always kept, and come last.
        lower_bounds: The lower bound of each variable.
        upper_bounds: The upper bound of each variable.
        is_integer: Whether each variable is an integer.
        constraints: The constraints, in terms of y.
        reduces_only_unencodable: Whether presolve may change only continuous and unbounded
            variables.
        rounds_as_release_0_3: Whether to round as a checkpoint of release 0.3 or earlier needs.
    """

    original: OriginalProblem
    offsets: Floats
    weights: sparse.csr_array
    kept_columns: Ints
    lower_bounds: Floats
    upper_bounds: Floats
    is_integer: Bools
    constraints: Constraints
    reduces_only_unencodable: bool = False
    rounds_as_release_0_3: bool = False

    @classmethod
    def from_original(cls, original: OriginalProblem) -> "ReducedVariables":
        """Return the variables as the user declared them, but with a bit in place of each spin."""
        auxiliaries = original.auxiliaries
        width = len(original.linear)
        auxiliary_lower, auxiliary_upper = auxiliaries.ranges(
            original.lower_bounds, original.upper_bounds
        )
        is_padding = auxiliaries.factors == NO_FACTOR
        is_integer_factor = original.is_integer[variable_of(auxiliaries.factors)] | is_padding
        is_integer_term = is_integer_factor.all(axis=1) & (auxiliaries.coefficients % 1 == 0)
        declared = cls(
            original,
            offsets=np.zeros(width),
            weights=sparse.eye_array(width, format="csr"),
            kept_columns=np.arange(width),
            lower_bounds=np.append(original.lower_bounds, auxiliary_lower),
            upper_bounds=np.append(original.upper_bounds, auxiliary_upper),
            is_integer=np.append(
                original.is_integer, auxiliaries.sum_by_polynomial(1.0 - is_integer_term) == 0
            ),
            constraints=original.constraints,
        )
        if not original.is_spin.any():
            return declared
        is_spin = np.append(original.is_spin, np.zeros(auxiliaries.count, bool))
        return declared.rescaled(1.0 * is_spin, np.where(is_spin, -2.0, 1.0))

    @property
    def is_auxiliary(self) -> Bools:
        """Whether each variable is auxiliary: a polynomial in the others, which takes no bits."""
        return self.kept_columns >= self.original.size

    @property
    def is_wide(self) -> Bools:
        """Whether each variable is continuous or has over two values, and is not auxiliary."""
        return (~self.is_integer | (self.upper_bounds - self.lower_bounds > 1)) & ~self.is_auxiliary

    @property
    def is_unencodable(self) -> Bools:
        """Whether each variable is continuous or too large for bits, and is not auxiliary."""
        largest = np.maximum(np.abs(self.lower_bounds), np.abs(self.upper_bounds))
        return (~self.is_integer | (largest > LARGEST_BOUND)) & ~self.is_auxiliary

    @property
    def is_reducible(self) -> Bools:
        """Whether presolve may narrow or remove each variable."""
        return self.is_unencodable if self.reduces_only_unencodable else self.is_wide

    def implied_bounds(self, lower_bounds: Floats, upper_bounds: Floats) -> ImpliedBounds:
        """Bound each variable by each constraint, when the others lie within these bounds."""
        if self.rounds_as_release_0_3:
            return release_0_3.old_implied_bounds(self.constraints, lower_bounds, upper_bounds)
        return implied_bounds(self.constraints, lower_bounds, upper_bounds)

    def product(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        """Multiply two matrices. An entry whose terms cancel is exactly zero, and is left out."""
        product = sparse.csr_array(left @ right)
        if not self.rounds_as_release_0_3:
            is_significant = abs(product) > _CANCELLATION * (abs(left) @ abs(right))
            product = sparse.csr_array(product.multiply(is_significant))
        product.eliminate_zeros()
        return product.sorted_indices()

    def contributes_to(self, columns: Bools) -> Bools:
        """Tell whether each variable affects any of the original columns that a mask selects."""
        return columns @ abs(self.weights) > 0

    def rescaled(self, origins: Floats, steps: Floats) -> "ReducedVariables":
        """Replace each variable y by the variable ``(y - origin) / step``."""
        bounds = np.sort(
            [(self.lower_bounds - origins) / steps, (self.upper_bounds - origins) / steps], axis=0
        )
        scaling = sparse.diags_array(steps, format="csr")
        is_kept = np.ones(len(steps), bool)
        return _change_variables(
            self, origins, scaling, is_kept, bounds[0], bounds[1], self.constraints
        )


def reduce_by_constraints(variables: ReducedVariables, log: PresolveLog) -> ReducedVariables:
    """Describe the same feasible set by fewer or narrower variables. Bits are left unchanged."""
    if not variables.is_reducible.any():
        return variables
    variables = _tighten_and_fix(variables, log)
    variables = log.run(PresolveStep.SUBSTITUTE_VARIABLES, without_determined_variables, variables)
    return _tighten_and_fix(variables, log)


def _tighten_and_fix(variables: ReducedVariables, log: PresolveLog) -> ReducedVariables:
    variables = log.run(PresolveStep.TIGHTEN_BOUNDS, with_tightened_bounds, variables)
    return log.run(PresolveStep.FIX_VARIABLES, without_fixed_variables, variables)


def with_tightened_bounds(variables: ReducedVariables) -> ReducedVariables:
    """Narrow each integer to what the constraints allow, and fix continuous variables."""
    lower_bounds = variables.lower_bounds
    upper_bounds = variables.upper_bounds
    is_wide = variables.is_wide
    for _ in range(_MAX_PASSES):
        bounds = variables.implied_bounds(lower_bounds, upper_bounds)
        is_used = is_wide[bounds.columns]
        if not variables.rounds_as_release_0_3:
            # A cycle of constraints would multiply a rounding error on every pass.
            is_used &= bounds.is_tighter_than(lower_bounds, upper_bounds)
        bounds = bounds.select(is_used)
        values = bounds.rounded(variables.is_integer)
        low = lower_bounds.copy()
        high = upper_bounds.copy()
        np.maximum.at(low, bounds.columns[~bounds.is_upper], values[~bounds.is_upper])
        np.minimum.at(high, bounds.columns[bounds.is_upper], values[bounds.is_upper])
        # If no value is feasible, any single value is enough to show that.
        low = np.minimum(low, upper_bounds)
        high = np.maximum(high, low)
        if (low == lower_bounds).all() and (high == upper_bounds).all():
            break
        lower_bounds = low
        upper_bounds = high
    is_fixed = ~variables.is_integer & np.isclose(lower_bounds, upper_bounds, rtol=1e-12, atol=0)
    is_narrowed = variables.is_reducible & (variables.is_integer | is_fixed)
    upper_bounds = np.where(
        is_narrowed, np.where(is_fixed, lower_bounds, upper_bounds), variables.upper_bounds
    )
    lower_bounds = np.where(is_narrowed, lower_bounds, variables.lower_bounds)
    return with_bounds(variables, lower_bounds, upper_bounds)


def with_bounds(
    variables: ReducedVariables, lower_bounds: Floats, upper_bounds: Floats
) -> ReducedVariables:
    """Give the variables new bounds. If none differs, return the same object."""
    has_same_lower = (lower_bounds == variables.lower_bounds).all()
    has_same_upper = (upper_bounds == variables.upper_bounds).all()
    if has_same_lower and has_same_upper:
        return variables
    return replace(variables, lower_bounds=lower_bounds, upper_bounds=upper_bounds)


def without_fixed_variables(variables: ReducedVariables) -> ReducedVariables:
    """Remove each continuous variable whose bounds are equal. A fixed integer takes no bit."""
    is_fixed = variables.is_wide & (variables.lower_bounds == variables.upper_bounds)
    if not is_fixed.any():
        return variables
    transform = sparse.eye_array(len(is_fixed), format="csr")[:, ~is_fixed]
    offsets = np.where(is_fixed, variables.lower_bounds, 0.0)
    return _change_variables(
        variables,
        offsets,
        transform,
        ~is_fixed,
        variables.lower_bounds,
        variables.upper_bounds,
        variables.constraints,
    )


def without_determined_variables(variables: ReducedVariables) -> ReducedVariables:
    """Replace each variable that an equality determines by its expression in the others."""
    while (pivot := _find_pivot(variables)) is not None:
        variables = eliminate_variable(variables, *pivot)
    return variables


def _find_pivot(variables: ReducedVariables) -> tuple[int, int] | None:
    """Find an equality and a variable that it determines: continuous, or the widest integer."""
    constraints = variables.constraints
    is_integer = variables.is_integer
    is_reducible = variables.is_reducible
    matrix = constraints.matrix
    spans = variables.upper_bounds - variables.lower_bounds
    uses = np.bincount(matrix.indices, minlength=len(is_integer))
    is_factor = variables.contributes_to(variables.original.is_factor)
    is_auxiliary = variables.is_auxiliary
    candidates = np.flatnonzero(
        (constraints.lower == constraints.upper) & (abs(matrix) @ is_reducible > 0)
    )
    for row in candidates[np.argsort(np.diff(matrix.indptr)[candidates], kind="stable")]:
        entries = slice(*matrix.indptr[row : row + 2])
        columns = matrix.indices[entries]
        weights = matrix.data[entries]
        for entry in np.lexsort((-spans[columns], is_integer[columns])):
            column = columns[entry]
            # An auxiliary variable must not come to depend on itself.
            is_circular = is_factor[column] and is_auxiliary[columns].any()
            ratios = np.append(weights, constraints.upper[row]) / weights[entry]
            stays_integer = is_integer[columns].all() and not (ratios % 1).any()
            is_cheap = uses[column] * len(columns) <= _MAX_FILL
            can_be_replaced = not is_integer[column] or (stays_integer and is_cheap)
            if is_reducible[column] and can_be_replaced and not is_circular:
                return int(row), int(column)
    return None


def eliminate_variable(variables: ReducedVariables, row: int, column: int) -> ReducedVariables:
    """Substitute the variable in ``column`` by means of the equality in ``row``.

    The equality is removed, and the variable's bounds become a constraint on the other variables.
    """
    constraints = variables.constraints
    size = len(variables.kept_columns)
    is_kept = np.arange(size) != column
    equality = constraints.matrix[[row]]
    pivot = equality[0, column]
    unit_row = sparse.csr_array(([1.0], ([0], [column])), shape=(1, size))
    ratios = equality / pivot
    # SciPy multiplies by the reciprocal, so 49 / 49 is not quite 1.
    if variables.is_integer[column] and not variables.rounds_as_release_0_3:
        ratios.data = ratios.data.round()
    transform = (sparse.eye_array(size, format="csr") - unit_row.T @ ratios)[:, is_kept]
    # A solution clips the variable to its bounds, so exceeding them violates the equality.
    tolerance = constraints.tolerance[[row]] / abs(pivot)
    bounds = Constraints(
        unit_row, variables.lower_bounds[[column]], variables.upper_bounds[[column]], tolerance
    )
    constraints = constraints.select(np.arange(len(constraints)) != row).concatenated(bounds)
    offsets = np.where(is_kept, 0.0, variables.constraints.upper[row] / pivot)
    return _change_variables(
        variables,
        offsets,
        transform,
        is_kept,
        variables.lower_bounds,
        variables.upper_bounds,
        constraints,
    )


def _change_variables(
    variables: ReducedVariables,
    offsets: Floats,
    transform: sparse.csr_array,
    is_kept: Bools,
    lower_bounds: Floats,
    upper_bounds: Floats,
    constraints: Constraints,
) -> ReducedVariables:
    """Substitute ``offsets + transform @ z`` for the variables, where z are the kept ones."""
    constraints = constraints.rewritten(
        variables.product(constraints.matrix, transform), constraints.matrix @ offsets
    )
    return replace(
        variables,
        offsets=variables.offsets + variables.weights @ offsets,
        weights=variables.product(variables.weights, transform),
        kept_columns=variables.kept_columns[is_kept],
        lower_bounds=lower_bounds[is_kept],
        upper_bounds=upper_bounds[is_kept],
        is_integer=variables.is_integer[is_kept],
        constraints=constraints.select(
            np.isfinite(constraints.lower) | np.isfinite(constraints.upper)
        ),
    )
