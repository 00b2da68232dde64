"""Adjusting the last digits of continuous variables, so that ``is_feasible`` accepts an answer.

We compute a continuous variable from the other variables, which leaves a rounding error in it.
A problem's own ``is_feasible`` allows an inequality no such error, and sums in its own order.
"""

import numpy as np

from .._arrays import Floats
from .statement import Statement
from .tolerance import EQUALITY_TOLERANCE

# The correction doubles on each try, so it ends at about a thousand floating-point steps.
_TRIES = 10


def with_rounding_corrected(statement: Statement, x: Floats) -> Floats:
    """Return a feasible ``x`` with continuous values that the user's own constraints accept.

    If ``x`` is infeasible, or no such values are found beside it, it is returned as it is.
    """
    if statement.whole.all() or statement.rank(x)[0] > 0:
        return x
    constraints = statement.constraints
    coefficients = constraints.matrix[:, : statement.size]
    is_movable = ~statement.whole & (statement.lowest < statement.highest)
    rows = np.flatnonzero(abs(coefficients) @ is_movable).tolist()
    corrected = x.copy()
    for attempt in range(_TRIES):
        is_accepted = True
        for row in rows:
            if shortfall := _shortfall(statement, row, corrected):
                is_accepted = False
                weights = coefficients[[row]].toarray()[0] * is_movable
                is_equality = constraints.lower[row] == constraints.upper[row]
                change = shortfall if is_equality else shortfall * 2**attempt
                _move_one_variable(statement, corrected, weights, change, attempt)
        if is_accepted:
            return x if statement.rank(corrected)[0] > 0 else corrected
    return x


def _shortfall(statement: Statement, row: int, x: Floats) -> float:
    """What the left-hand side must gain for the user's own check to pass. It may be negative."""
    value = float(statement.stated_constraints[row].evaluate(x))
    lower = statement.constraints.lower[row]
    upper = statement.constraints.upper[row]
    if lower == upper and abs(value - upper) <= EQUALITY_TOLERANCE * abs(upper):
        return 0.0
    return float(np.clip(value, lower, upper) - value)


def _move_one_variable(
    statement: Statement, x: Floats, weights: Floats, change: float, attempt: int
) -> None:
    """Change ``weights @ x`` in place, through a variable that is not held by its bound."""
    directions = np.sign(weights * change)
    bounds = np.where(directions > 0, statement.highest, statement.lowest)
    candidates = np.flatnonzero((directions != 0) & (x != bounds))
    if not len(candidates):
        return
    # Taking turns keeps two constraints from pushing one variable back and forth.
    variable = candidates[attempt % len(candidates)]
    moved = x[variable] + change / weights[variable]
    if moved == x[variable]:
        moved = np.nextafter(moved, bounds[variable])
    x[variable] = np.clip(moved, statement.lowest[variable], statement.highest[variable])
