"""A user's own budget rule, defined by a function of position."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import override

from .._arrays import Floats
from ..wind.fleet import Turbines
from .shapes import BudgetRule


class Budget(BudgetRule):
    """A bound on a sum over all the turbines, to which each adds a share that depends on position.

    Args:
        shares: A function that takes one row of x and y for each position, in metres on the farm's
            map, and returns what a turbine at each position adds to the sum. For several sums, it
            returns an array with the axes (sum, position). A share must not depend on the other
            positions, and a farm refuses a function whose shares do.
        upper: The upper bound of the sum, or one bound for each sum. The default is no bound.
        lower: The lower bound of the sum, or one bound for each sum. The default is no bound.
        name: The rule's name in messages and constraints, such as ``"birds"``.

    Raises:
        TypeError: If ``shares`` is not a function.
        ValueError: If a sum has no bound, or its lower bound is above its upper bound.
    """

    def __init__(
        self,
        shares: Callable[[Floats], ArrayLike],
        upper: ArrayLike = np.inf,
        *,
        lower: ArrayLike = -np.inf,
        name: str = "budget",
    ) -> None:
        if not callable(shares):
            raise TypeError(f"shares must be a function of positions, not {shares!r}.")
        self.lower, self.upper = np.broadcast_arrays(np.array(lower, float), np.array(upper, float))
        is_bounded = np.isfinite(self.lower) | np.isfinite(self.upper)
        if self.upper.ndim > 1 or not (is_bounded & (self.lower <= self.upper)).all():
            raise ValueError(
                f"The budget {name!r} needs upper= or lower= for each sum, and a lower bound "
                "must not be above the upper bound."
            )
        self._function = shares
        self.name = name

    @override
    def shares(self, turbines: Turbines) -> Floats:
        return np.asarray(self._function(turbines.positions.copy()))
