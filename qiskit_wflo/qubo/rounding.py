"""Adjusting the last digits of continuous variables, so that ``is_feasible`` accepts an answer.

We compute a continuous variable from the other variables, which leaves a rounding error in it.
A problem's own ``is_feasible`` allows an inequality no such error, and sums in its own order.
"""

import numpy as np

from .._arrays import Floats
from .original_problem import OriginalProblem
from .tolerance import EQUALITY_TOLERANCE

# The correction doubles on each try, so it ends at about a thousand floating-point steps.
_TRIES = 10


def with_rounding_corrected(original: OriginalProblem, x: Floats) -> Floats:
    """Return a feasible ``x`` with continuous values that the user's own constraints accept.

    If ``x`` is infeasible, or no such values are found beside it, it is returned as it is.
    """
    if original.is_integer.all() or original.rank(x).violation > 0:
        return x
    constraints = original.constraints
    coefficients = constraints.matrix[:, : original.size]
    is_movable = ~original.is_integer & (original.lower_bounds < original.upper_bounds)
    rows = np.flatnonzero(abs(coefficients) @ is_movable).tolist()
    corrected = x.copy()
    for attempt in range(_TRIES):
        is_accepted = True
        for row in rows:
            shortfall = _shortfall(original, row, corrected)
            if not shortfall:
                continue
            is_accepted = False
            weights = coefficients[[row]].toarray()[0] * is_movable
            is_equality = constraints.lower[row] == constraints.upper[row]
            change = shortfall if is_equality else shortfall * 2**attempt
            _move_one_variable(original, corrected, weights, change, attempt)
        if is_accepted:
            return x if original.rank(corrected).violation > 0 else corrected
    return x


def _shortfall(original: OriginalProblem, row: int, x: Floats) -> float:
    """Return the signed change in a left-hand side that the user's own check needs to pass."""
    value = float(original.user_constraints[row].evaluate(x))
    lower = original.constraints.lower[row]
    upper = original.constraints.upper[row]
    if lower == upper and abs(value - upper) <= EQUALITY_TOLERANCE * abs(upper):
        return 0.0
    return float(np.clip(value, lower, upper) - value)


def _move_one_variable(
    original: OriginalProblem, x: Floats, weights: Floats, change: float, attempt: int
) -> None:
    """Change ``weights @ x`` in place, through a variable that is not held by its bound."""
    directions = np.sign(weights * change)
    bounds = np.where(directions > 0, original.upper_bounds, original.lower_bounds)
    candidates = np.flatnonzero((directions != 0) & (x != bounds))
    if not len(candidates):
        return
    # Taking turns keeps two constraints from pushing one variable back and forth.
    variable = candidates[attempt % len(candidates)]
    moved = x[variable] + change / weights[variable]
    if moved == x[variable]:
        moved = np.nextafter(moved, bounds[variable])
    x[variable] = np.clip(moved, original.lower_bounds[variable], original.upper_bounds[variable])
