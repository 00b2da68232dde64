"""Epigraph variables, which only bound an expression in the other variables, as a makespan does.

The objective presses such a variable against the constraints that hold it up. So at an optimum it
is the most that any of them asks, which is a function of the other variables. Below, "down" is the
way that the variable is pressed, which for one that is maximised is up.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd, lcm

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats
from . import release_0_3
from .implied_bounds import ImpliedBounds, implied_bounds
from .presolve_steps import PresolveLog, PresolveStep
from .statement import Statement
from .variables import LARGEST_BOUND, Variables, eliminated, reduced_by_constraints, with_bounds

# Times in thousandths, or in sixtieths over a few speeds, are still on a grid.
_FINEST_GRID = 10**5


def reduced_by_objective(variables: Variables, log: PresolveLog) -> Variables:
    """Remove each epigraph variable, or make it a narrow integer, where the optimum stays."""
    step = PresolveStep.REDUCE_EPIGRAPH_VARIABLES
    while variables.is_reducible.any():
        variables = reduced_by_constraints(log.run(step, with_epigraphs_capped, variables), log)
        reduced = log.run(step, without_one_epigraph, variables)
        if reduced is variables:
            reduced = log.run(step, with_epigraphs_on_grids, variables)
        if reduced is variables:
            break
        variables = reduced
    return variables


def lacks_only_a_grid(variables: Variables) -> Bools:
    """Whether each y is a continuous epigraph variable that rounder coefficients would allow."""
    pressures = _pressures(variables)
    bounds = variables.implied_bounds(variables.lowest, variables.highest)
    is_held_up = np.isin(np.arange(len(pressures)), _holding_up(bounds, pressures).columns)
    is_continuous = ~variables.whole & ~variables.is_part
    entries = variables.constraints.matrix != 0
    shares_a_constraint = (entries @ (1.0 * is_continuous) > 1) @ entries
    return is_continuous & is_held_up & ~shares_a_constraint


def _pressures(variables: Variables) -> Floats:
    """1 or -1 for each y that may be pressed down or up with no loss, and otherwise 0."""
    statement, lowest = variables.statement, variables.lowest
    costs = variables.product(sparse.csr_array(statement.linear[None]), variables.weights)
    pressures = np.sign(statement.sense * costs.toarray()[0])
    bounds = variables.implied_bounds(lowest, variables.highest)
    # One that costs nothing goes to a bound that no row keeps it from, if it has one.
    is_held_down = np.isin(np.arange(len(lowest)), bounds.columns[bounds.is_upper])
    rises = np.isfinite(variables.highest) & ~is_held_down
    idle = np.where(rises | np.isinf(lowest), -1.0, 1.0) * variables.is_unspellable
    is_alone = variables.is_reducible & ~variables.makes_up(statement.is_multiplied)
    return np.where(pressures, pressures, idle) * is_alone


def _holding_up(bounds: ImpliedBounds, pressures: Floats) -> ImpliedBounds:
    """The bounds that stand in the way of a pressed variable."""
    return bounds.select(pressures[bounds.columns] == np.where(bounds.is_upper, -1, 1))


def _floors(lowest: Floats, highest: Floats, pressures: Floats) -> Floats:
    return np.where(pressures > 0, lowest, -highest)


def _least_values(
    bounds: ImpliedBounds, pressures: Floats, floors: Floats, is_integer: Bools
) -> Floats:
    """How far down each variable can go, under its own floor and the bounds that hold it up."""
    bounds = _holding_up(bounds, pressures)
    least = floors.copy()
    np.maximum.at(least, bounds.columns, bounds.rounded(is_integer) * pressures[bounds.columns])
    return least


def with_epigraphs_capped(variables: Variables) -> Variables:
    """Bound each epigraph variable by the most that any constraint can ask of it."""
    pressures, lowest, highest = _pressures(variables), variables.lowest, variables.highest
    at_worst = variables.implied_bounds(highest, lowest)
    most = _least_values(at_worst, pressures, _floors(lowest, highest, pressures), variables.whole)
    most = np.where(np.isinf(most), np.inf, most)
    return with_bounds(
        variables,
        np.where(pressures < 0, np.maximum(lowest, -most), lowest),
        np.where(pressures > 0, np.minimum(highest, most), highest),
    )


def without_one_epigraph(variables: Variables) -> Variables:
    """Remove a variable that one constraint alone always holds up, by making that an equality."""
    pressures, rules = _pressures(variables), variables.constraints
    bounds = _holding_up(variables.implied_bounds(variables.lowest, variables.highest), pressures)
    rows, columns = bounds.rows, bounds.columns
    floors = _floors(variables.lowest, variables.highest, pressures)
    is_above_floor = bounds.values * pressures[columns] >= floors[columns]
    is_only = (np.bincount(columns)[columns] == 1) & is_above_floor
    for row, column in zip(rows[is_only], columns[is_only], strict=True):
        own = rules.matrix[[row]]
        bound = (rules.lower if pressures[column] * own[0, column] > 0 else rules.upper)[row]
        ratios = np.append(own.data, bound) / own[0, column]
        stays_whole = variables.whole[own.indices].all() and not (ratios % 1).any()
        if stays_whole or not variables.whole[column]:
            is_row = np.arange(len(rules)) == row
            tight = replace(
                rules,
                lower=np.where(is_row, bound, rules.lower),
                upper=np.where(is_row, bound, rules.upper),
            )
            return eliminated(replace(variables, constraints=tight), row, column)
    return variables


def with_epigraphs_on_grids(variables: Variables) -> Variables:
    """A continuous y counts in steps, if all that can be asked of it is a multiple of one."""
    pressures, rules, statement = _pressures(variables), variables.constraints, variables.statement
    if not (continuous := np.flatnonzero((pressures != 0) & ~variables.whole)).size:
        return variables
    bounds = _holding_up(variables.implied_bounds(variables.lowest, variables.highest), pressures)
    floors = _floors(variables.lowest, variables.highest, pressures)
    grids = np.where(variables.whole, 1.0, np.nan)
    for number, terms in enumerate(statement.parts.terms(), len(grids) - statement.parts.count):
        if all(statement.whole[factor // 2] for product in terms for factor in product):
            grids[number] = _common_step(np.array(list(terms.values()))) or np.nan
    steps, whole = np.ones(len(grids)), variables.whole.copy()
    for column in continuous:
        numbers = [floors[[column]][np.isfinite(floors[[column]])]]
        for row in bounds.rows[bounds.columns == column]:
            own = rules.matrix[[row]]
            bound = (rules.lower if pressures[column] * own[0, column] > 0 else rules.upper)[row]
            others = (own.data * grids[own.indices])[own.indices != column]
            numbers.append(np.append(others, bound) / own[0, column])
        step = _common_step(np.concatenate(numbers))
        most = -_floors(variables.lowest, variables.highest, -pressures)[column]
        if step and abs(most) <= step * LARGEST_BOUND:
            steps[column], whole[column] = step, True
    if (whole == variables.whole).all():
        return variables
    counted, is_new = variables.rescaled(np.zeros(len(steps)), steps), whole & ~variables.whole
    rules = counted.constraints
    if variables.rounds_as_release_0_3:
        rules = release_0_3.widened_for_steps(rules, steps, is_new)
    return replace(
        counted,
        lowest=np.where(is_new, np.ceil(_snapped(counted.lowest)), counted.lowest),
        highest=np.where(is_new, np.floor(_snapped(counted.highest)), counted.highest),
        whole=whole,
        constraints=rules,
    )


def _snapped(steps: Floats) -> Floats:
    """Round the numbers that are integers but for the error of dividing by a step such as 0.1."""
    nearest = steps.round()
    return np.where(np.isclose(steps, nearest, rtol=1e-12, atol=1e-9), nearest, steps)


def _common_step(numbers: Floats) -> float | None:
    """The largest fraction that all of them are multiples of, unless it is too fine."""
    numerator, denominator = 0, 1
    if not np.isfinite(numbers).all():
        return None
    for number in np.unique(np.abs(numbers)).tolist():
        near = Fraction(number).limit_denominator(_FINEST_GRID)
        numerator, denominator = gcd(numerator, near.numerator), lcm(denominator, near.denominator)
        if abs(near - number) > 1e-13 * number or denominator > _FINEST_GRID:
            return None
    return (numerator or 1) / denominator


@dataclass(frozen=True, eq=False)
class Settling:
    """Works out the bounding variables of an answer from the others, in the user's own numbers."""

    statement: Statement
    pressures: Floats  # For each column. It is 0 for all but the bounding variables.

    @classmethod
    def of(cls, declared: Variables) -> "Settling | None":
        """``None`` if no variable is one. Each must be the only one in its rows."""
        if not declared.is_reducible.any():
            return None
        pressures, rules = _pressures(declared), declared.statement.constraints
        bounds = implied_bounds(rules, declared.lowest, declared.highest)
        held_down = _holding_up(bounds, -pressures).columns
        pressures[held_down[declared.whole[held_down]]] = 0
        pressures[rules.matrix[rules.lower == rules.upper].indices] = 0
        pressures[rules.matrix[(rules.matrix != 0) @ np.abs(pressures) > 1].indices] = 0
        return cls(declared.statement, pressures) if pressures.any() else None

    def __call__(self, x: Floats) -> Floats:
        statement = self.statement
        others = statement.columns(x) * (self.pressures == 0)
        pressures = self.pressures[: statement.size]
        bounds = implied_bounds(statement.constraints, others, others)
        bounds = bounds.select(bounds.columns < statement.size)
        floors = _floors(statement.lowest, statement.highest, pressures)
        least = _least_values(bounds, pressures, floors, statement.whole)
        is_settled = (pressures != 0) & np.isfinite(least)
        return np.where(is_settled, np.copysign(1, pressures) * least, x)
