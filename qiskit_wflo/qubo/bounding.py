"""Variables that only bound others, as a makespan does.

The objective presses such a variable against the rows that hold it up. So at an optimum it is the
most that any of them asks, which is a function of the others. Below, "down" is the way that it is
pressed, which for a variable that is maximised is up.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from .._arrays import Floats, Ints
from .binary_model import Constraints
from .statement import Statement
from .variables import LARGEST_BOUND, Variables, eliminated, presolved, row_bounds

# Times in thousandths, or in sixtieths over a few speeds, are still on a grid.
_FINEST_GRID = 10**5
_ROUNDING = 8 * np.finfo(float).eps


def with_bounding_variables_settled(variables: Variables) -> Variables:
    """With each one removed, or made a narrow integer, where the optimum stays the same."""
    while variables.is_wide.any():
        variables = presolved(_capped(variables))
        if (fewer := _without_one(variables) or _on_grids(variables)) is None:
            break
        variables = fewer
    return variables


def _pressures(variables: Variables) -> Floats:
    """1 or -1 for each y that may be pressed down or up with no loss, and otherwise 0."""
    statement, lowest = variables.statement, variables.lowest
    pressures = np.sign(statement.sense * statement.linear @ variables.weights)
    _, columns, is_cap, _ = row_bounds(variables.constraints, lowest, variables.highest)
    # One that costs nothing goes to a bound that no row keeps it from, if it has one.
    rises = np.isfinite(variables.highest) & ~np.isin(np.arange(len(lowest)), columns[is_cap])
    idle = np.where(rises | np.isinf(lowest), -1.0, 1.0) * variables.is_unspellable
    is_alone = variables.is_wide & ~variables.makes_up(statement.is_multiplied)
    return np.where(pressures, pressures, idle) * is_alone


def _asked(variables: Variables, pressures: Floats, *, at_worst: bool) -> tuple[Ints, Ints, Floats]:
    """Each row that holds a y up, that y, and the least or the most that the row can ask of it."""
    ends = (variables.lowest, variables.highest)[:: -1 if at_worst else 1]
    rows, columns, is_cap, bounds = row_bounds(variables.constraints, *ends)
    holds = pressures[columns] == np.where(is_cap, -1, 1)
    return rows[holds], columns[holds], bounds[holds] * pressures[columns[holds]]


def _floors(lowest: Floats, highest: Floats, pressures: Floats) -> Floats:
    return np.where(pressures > 0, lowest, -highest)


def _capped(variables: Variables) -> Variables:
    """No y need be more than the most that any row can ask."""
    pressures, lowest, highest = _pressures(variables), variables.lowest, variables.highest
    _, columns, asked = _asked(variables, pressures, at_worst=True)
    most = _floors(lowest, highest, pressures)
    np.maximum.at(most, columns, asked)
    most = np.where(np.isinf(most), np.inf, np.where(variables.whole, np.ceil(most - 1e-7), most))
    return replace(
        variables,
        lowest=np.where(pressures < 0, np.maximum(lowest, -most), lowest),
        highest=np.where(pressures > 0, np.minimum(highest, most), highest),
    )


def _without_one(variables: Variables) -> Variables | None:
    """Where one row alone holds a y up, whatever the others are, that row is an equality."""
    pressures, rules = _pressures(variables), variables.constraints
    rows, columns, asked = _asked(variables, pressures, at_worst=False)
    floors = _floors(variables.lowest, variables.highest, pressures)
    is_only = (np.bincount(columns)[columns] == 1) & (asked >= floors[columns])
    for row, column in zip(rows[is_only], columns[is_only], strict=True):
        own = rules.matrix[[row]]
        bound = (rules.lower if pressures[column] * own[0, column] > 0 else rules.upper)[row]
        ratios = np.append(own.data, bound) / own[0, column]
        stays_whole = variables.whole[own.indices].all() and not (ratios % 1).any()
        if stays_whole or not variables.whole[column]:
            is_row = np.arange(len(rules)) == row
            ends = (np.where(is_row, bound, end) for end in (rules.lower, rules.upper))
            tight = replace(variables, constraints=Constraints(rules.matrix, *ends))
            return eliminated(tight, row, column)
    return None


def _on_grids(variables: Variables) -> Variables | None:
    """A continuous y counts in steps, if all that can be asked of it is a multiple of one."""
    pressures, rules, statement = _pressures(variables), variables.constraints, variables.statement
    if not (continuous := np.flatnonzero((pressures != 0) & ~variables.whole)).size:
        return None
    rows, columns, _ = _asked(variables, pressures, at_worst=False)
    floors = _floors(variables.lowest, variables.highest, pressures)
    grids = np.where(variables.whole, 1.0, np.nan)
    for number, terms in enumerate(statement.parts.terms(), len(grids) - statement.parts.count):
        if all(statement.whole[factor // 2] for product in terms for factor in product):
            grids[number] = _common_step(np.array(list(terms.values()))) or np.nan
    steps, whole = np.ones(len(grids)), variables.whole.copy()
    for column in continuous:
        numbers = [floors[[column]][np.isfinite(floors[[column]])]]
        for row in rows[columns == column]:
            own = rules.matrix[[row]]
            bound = (rules.lower if pressures[column] * own[0, column] > 0 else rules.upper)[row]
            others = (own.data * grids[own.indices])[own.indices != column]
            numbers.append(np.append(others, bound) / own[0, column])
        step = _common_step(np.concatenate(numbers))
        most = -_floors(variables.lowest, variables.highest, -pressures)[column]
        if step and abs(most) <= step * LARGEST_BOUND:
            steps[column], whole[column] = step, True
    if (whole == variables.whole).all():
        return None
    counted, is_new = variables.rescaled(np.zeros(len(steps)), steps), whole & ~variables.whole
    rules = counted.constraints
    # A step such as 0.1 is not exact, and must not lose an answer that is on the border.
    room = (
        1e-9 * (abs(rules.matrix) @ (is_new * (steps * 1024 % 1 > 0))) * (rules.lower < rules.upper)
    )
    return replace(
        counted,
        lowest=np.where(is_new, np.ceil(counted.lowest - 1e-7), counted.lowest),
        highest=np.where(is_new, np.floor(counted.highest + 1e-7), counted.highest),
        whole=whole,
        constraints=Constraints(rules.matrix, rules.lower - room, rules.upper + room),
    )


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
    def of(cls, statement: Statement) -> "Settling | None":
        """``None`` if no variable is one. Each must be the only one in its rows."""
        declared = Variables.of(statement)
        if not declared.is_wide.any():
            return None
        pressures, rules = _pressures(declared), statement.constraints
        _, columns, is_cap, _ = row_bounds(rules, declared.lowest, declared.highest)
        held_down = columns[pressures[columns] == np.where(is_cap, 1, -1)]
        pressures[held_down[declared.whole[held_down]]] = 0
        pressures[rules.matrix[rules.lower == rules.upper].indices] = 0
        pressures[rules.matrix[(rules.matrix != 0) @ np.abs(pressures) > 1].indices] = 0
        return cls(statement, pressures) if pressures.any() else None

    def __call__(self, x: Floats) -> Floats:
        statement, rules = self.statement, self.statement.constraints
        others = statement.columns(x) * (self.pressures == 0)
        pressures = self.pressures[: statement.size]
        rows, columns, is_cap, bounds = row_bounds(rules, others, others)
        holds = self.pressures[columns] == np.where(is_cap, -1, 1)
        rows, columns, asked = (
            rows[holds],
            columns[holds],
            (bounds * self.pressures[columns])[holds],
        )
        # The user's own check sums in another order, and allows an inequality no rounding.
        sizes = abs(rules.matrix)
        room = _ROUNDING * (
            (sizes @ np.abs(others))[rows] / (sizes @ np.abs(self.pressures))[rows] + np.abs(asked)
        )
        is_inexact = (sizes.multiply(others[None] % 1 > 0) + (sizes != sizes.floor())).sum(
            axis=1
        ) > 0
        asked = asked + room * (is_inexact[rows] | (asked * 1024 % 1 > 0))
        most = _floors(statement.lowest, statement.highest, pressures)
        np.maximum.at(most, columns, asked)
        most = np.where(statement.whole, np.ceil(most - 1e-7), most)
        return np.where((pressures != 0) & np.isfinite(most), np.copysign(1, pressures) * most, x)
