"""Presolve for epigraph variables, which only bound expressions in the other variables.

A makespan is an example. The objective pushes such a variable in its *improving direction* until a
constraint blocks it. At an optimum it therefore equals the tightest blocking bound, which is a
function of the other variables.

Each variable has a *sign*: 1 if it improves downwards, -1 if it improves upwards, and 0 if it is no
epigraph variable. A value times its sign is always minimised, so one formula serves both
directions.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd, lcm

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats
from . import release_0_3
from .binary_model import Constraints
from .implied_bounds import ImpliedBounds, implied_bounds
from .original_problem import OriginalProblem
from .polynomials import variable_of
from .presolve_steps import PresolveLog, PresolveStep
from .variable_presolve import (
    LARGEST_BOUND,
    ReducedVariables,
    eliminate_variable,
    reduce_by_constraints,
    with_bounds,
)

# The finest step of a discretized variable is the reciprocal of this. It allows for times in
# thousandths, or in sixtieths divided by a few speeds.
_MAX_DENOMINATOR = 10**5


def reduce_epigraph_variables(variables: ReducedVariables, log: PresolveLog) -> ReducedVariables:
    """Remove each epigraph variable, or make it a narrow integer, without changing the optimum."""
    step = PresolveStep.REDUCE_EPIGRAPH_VARIABLES
    while variables.is_reducible.any():
        variables = reduce_by_constraints(log.run(step, with_epigraphs_capped, variables), log)
        reduced = log.run(step, without_one_epigraph, variables)
        if reduced is variables:
            reduced = log.run(step, with_epigraphs_discretized, variables)
        if reduced is variables:
            break
        variables = reduced
    return variables


def needs_rounder_coefficients(variables: ReducedVariables) -> Bools:
    """Tell which continuous epigraph variables could be discretized with rounder coefficients."""
    signs = _improving_signs(variables)
    bounds = variables.implied_bounds(variables.lower_bounds, variables.upper_bounds)
    is_blocked = np.isin(np.arange(len(signs)), _blocking_bounds(bounds, signs).columns)
    is_continuous = ~variables.is_integer & ~variables.is_auxiliary
    entries = variables.constraints.matrix != 0
    shares_a_constraint = (entries @ (1.0 * is_continuous) > 1) @ entries
    return is_continuous & is_blocked & ~shares_a_constraint


def _improving_signs(variables: ReducedVariables) -> Floats:
    """Return the direction in which each variable can move without worsening the objective.

    It is 1 if the variable may fall, and -1 if it may rise. It is 0 for a variable that presolve
    may not change, or that is a factor of a nonlinear term. A variable that has no cost gets a
    direction only if bits cannot encode it, so that it has to be removed.
    """
    original = variables.original
    lower_bounds = variables.lower_bounds
    costs = variables.product(sparse.csr_array(original.linear[None]), variables.weights)
    signs = np.sign(original.sense * costs.toarray()[0])
    bounds = variables.implied_bounds(lower_bounds, variables.upper_bounds)
    # A variable without a cost moves to a finite bound that no constraint blocks, if it has one.
    is_bounded_above = np.isin(np.arange(len(lower_bounds)), bounds.columns[bounds.is_upper])
    rises = np.isfinite(variables.upper_bounds) & ~is_bounded_above
    default_signs = np.where(rises | np.isinf(lower_bounds), -1.0, 1.0) * variables.is_unencodable
    is_candidate = variables.is_reducible & ~variables.contributes_to(original.is_multiplied)
    return np.where(signs, signs, default_signs) * is_candidate


def _blocking_bounds(bounds: ImpliedBounds, signs: Floats) -> ImpliedBounds:
    """Select the implied bounds that stop a variable from moving in its improving direction."""
    return bounds.select(signs[bounds.columns] == np.where(bounds.is_upper, -1, 1))


def _signed_lower_bounds(lower_bounds: Floats, upper_bounds: Floats, signs: Floats) -> Floats:
    """Return each variable's own bound in its improving direction, times its sign."""
    return np.where(signs > 0, lower_bounds, -upper_bounds)


def _signed_minima(
    bounds: ImpliedBounds, signs: Floats, own_bounds: Floats, is_integer: Bools
) -> Floats:
    """Return the best value that all its bounds allow each variable, times its sign."""
    bounds = _blocking_bounds(bounds, signs)
    minima = own_bounds.copy()
    np.maximum.at(minima, bounds.columns, bounds.rounded(is_integer) * signs[bounds.columns])
    return minima


def with_epigraphs_capped(variables: ReducedVariables) -> ReducedVariables:
    """Bound each epigraph variable by the worst value that any constraint can force on it."""
    signs = _improving_signs(variables)
    lower_bounds = variables.lower_bounds
    upper_bounds = variables.upper_bounds
    worst_case_bounds = variables.implied_bounds(upper_bounds, lower_bounds)
    caps = _signed_minima(
        worst_case_bounds,
        signs,
        _signed_lower_bounds(lower_bounds, upper_bounds, signs),
        variables.is_integer,
    )
    caps = np.where(np.isinf(caps), np.inf, caps)
    return with_bounds(
        variables,
        np.where(signs < 0, np.maximum(lower_bounds, -caps), lower_bounds),
        np.where(signs > 0, np.minimum(upper_bounds, caps), upper_bounds),
    )


def without_one_epigraph(variables: ReducedVariables) -> ReducedVariables:
    """Remove a variable that only one constraint ever blocks, by making that an equality."""
    signs = _improving_signs(variables)
    constraints = variables.constraints
    bounds = variables.implied_bounds(variables.lower_bounds, variables.upper_bounds)
    bounds = _blocking_bounds(bounds, signs)
    columns = bounds.columns
    own_bounds = _signed_lower_bounds(variables.lower_bounds, variables.upper_bounds, signs)
    always_binds = bounds.values * signs[columns] >= own_bounds[columns]
    is_only_bound = (np.bincount(columns)[columns] == 1) & always_binds
    for row, column in zip(bounds.rows[is_only_bound], columns[is_only_bound], strict=True):
        coefficients = constraints.matrix[[row]]
        rhs = _blocking_side(constraints, signs[column] * coefficients[0, column])[row]
        ratios = np.append(coefficients.data, rhs) / coefficients[0, column]
        stays_integer = variables.is_integer[coefficients.indices].all() and not (ratios % 1).any()
        if stays_integer or not variables.is_integer[column]:
            is_blocking = np.arange(len(constraints)) == row
            with_equality = replace(
                constraints,
                lower=np.where(is_blocking, rhs, constraints.lower),
                upper=np.where(is_blocking, rhs, constraints.upper),
            )
            return eliminate_variable(replace(variables, constraints=with_equality), row, column)
    return variables


def _blocking_side(constraints: Constraints, signed_coefficient: float) -> Floats:
    """Return the side of the constraints that blocks a variable with this coefficient × sign."""
    return constraints.lower if signed_coefficient > 0 else constraints.upper


def with_epigraphs_discretized(variables: ReducedVariables) -> ReducedVariables:
    """Turn a continuous epigraph variable into an integer number of steps.

    This is exact if every value that a constraint can force on it is a multiple of one step.
    """
    signs = _improving_signs(variables)
    continuous = np.flatnonzero((signs != 0) & ~variables.is_integer)
    if not continuous.size:
        return variables
    constraints = variables.constraints
    bounds = variables.implied_bounds(variables.lower_bounds, variables.upper_bounds)
    bounds = _blocking_bounds(bounds, signs)
    own_bounds = _signed_lower_bounds(variables.lower_bounds, variables.upper_bounds, signs)
    far_bounds = -_signed_lower_bounds(variables.lower_bounds, variables.upper_bounds, -signs)
    known_steps = _known_steps(variables)
    steps = np.ones(len(known_steps))
    is_integer = variables.is_integer.copy()
    for column in continuous:
        numbers = [own_bounds[[column]][np.isfinite(own_bounds[[column]])]]
        for row in bounds.rows[bounds.columns == column]:
            coefficients = constraints.matrix[[row]]
            rhs = _blocking_side(constraints, signs[column] * coefficients[0, column])[row]
            term_steps = coefficients.data * known_steps[coefficients.indices]
            other_steps = term_steps[coefficients.indices != column]
            numbers.append(np.append(other_steps, rhs) / coefficients[0, column])
        step = _common_step(np.concatenate(numbers))
        if step and abs(far_bounds[column]) <= step * LARGEST_BOUND:
            steps[column] = step
            is_integer[column] = True
    if (is_integer == variables.is_integer).all():
        return variables
    rescaled = variables.rescaled(np.zeros(len(steps)), steps)
    is_discretized = is_integer & ~variables.is_integer
    constraints = rescaled.constraints
    if variables.rounds_as_release_0_3:
        constraints = release_0_3.widened_for_steps(constraints, steps, is_discretized)
    min_steps = np.ceil(_snap_to_integers(rescaled.lower_bounds))
    max_steps = np.floor(_snap_to_integers(rescaled.upper_bounds))
    return replace(
        rescaled,
        lower_bounds=np.where(is_discretized, min_steps, rescaled.lower_bounds),
        upper_bounds=np.where(is_discretized, max_steps, rescaled.upper_bounds),
        is_integer=is_integer,
        constraints=constraints,
    )


def _known_steps(variables: ReducedVariables) -> Floats:
    """Return a step that each variable is always a multiple of, or NaN if none is known."""
    original = variables.original
    steps = np.where(variables.is_integer, 1.0, np.nan)
    first_auxiliary = len(steps) - original.auxiliaries.count
    for column, terms in enumerate(original.auxiliaries.terms(), first_auxiliary):
        if all(original.is_integer[variable_of(factor)] for product in terms for factor in product):
            steps[column] = _common_step(np.array(list(terms.values()))) or np.nan
    return steps


def _snap_to_integers(steps: Floats) -> Floats:
    """Round the numbers that are integers but for the error of dividing by a step such as 0.1."""
    nearest = steps.round()
    return np.where(np.isclose(steps, nearest, rtol=1e-12, atol=1e-9), nearest, steps)


def _common_step(numbers: Floats) -> float | None:
    """Return the largest fraction that divides all the numbers, or ``None`` if it is too fine."""
    numerator = 0
    denominator = 1
    if not np.isfinite(numbers).all():
        return None
    for number in np.unique(np.abs(numbers)).tolist():
        fraction = Fraction(number).limit_denominator(_MAX_DENOMINATOR)
        numerator = gcd(numerator, fraction.numerator)
        denominator = lcm(denominator, fraction.denominator)
        if abs(fraction - number) > 1e-13 * number or denominator > _MAX_DENOMINATOR:
            return None
    return (numerator or 1) / denominator


@dataclass(frozen=True, eq=False)
class EpigraphEvaluator:
    """Sets a solution's epigraph variables to their best values, from the original constraints.

    Attributes:
        original: The problem as the user wrote it.
        signs: The sign of each of its columns, which is 0 for all but the epigraph variables.
    """

    original: OriginalProblem
    signs: Floats

    @classmethod
    def from_variables(cls, declared: ReducedVariables) -> "EpigraphEvaluator | None":
        """Build an evaluator for unreduced variables, or ``None`` if none is an epigraph variable.

        A variable is left out if it is in an equality, or shares a constraint with another epigraph
        variable.
        """
        if not declared.is_reducible.any():
            return None
        signs = _improving_signs(declared)
        constraints = declared.original.constraints
        bounds = implied_bounds(constraints, declared.lower_bounds, declared.upper_bounds)
        bounded_on_far_side = _blocking_bounds(bounds, -signs).columns
        # These lines drop integers that a constraint also bounds on the far side, variables in
        # equalities, and variables that share a constraint.
        signs[bounded_on_far_side[declared.is_integer[bounded_on_far_side]]] = 0
        signs[constraints.matrix[constraints.lower == constraints.upper].indices] = 0
        signs[constraints.matrix[(constraints.matrix != 0) @ np.abs(signs) > 1].indices] = 0
        return cls(declared.original, signs) if signs.any() else None

    def __call__(self, x: Floats) -> Floats:
        """Return ``x`` with each epigraph variable at the best value that the others allow."""
        original = self.original
        others = original.columns(x) * (self.signs == 0)
        signs = self.signs[: original.size]
        bounds = implied_bounds(original.constraints, others, others)
        bounds = bounds.select(bounds.columns < original.size)
        own_bounds = _signed_lower_bounds(original.lower_bounds, original.upper_bounds, signs)
        minima = _signed_minima(bounds, signs, own_bounds, original.is_integer)
        is_evaluated = (signs != 0) & np.isfinite(minima)
        return np.where(is_evaluated, np.copysign(1, signs) * minima, x)
