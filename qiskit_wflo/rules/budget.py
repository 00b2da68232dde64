"""A user's own rule, from a function of position."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from ..wind.fleet import Turbines
from .shapes import BudgetRule


class Budget(BudgetRule):
    """Each turbine takes a share that depends on where it stands, and the sum is bounded.

    Args:
        shares: A function from rows of x and y, in metres on the farm's map, to what a turbine
            at each would take. For several sums at once, it returns a row for each. A share must
            not depend on the other positions, and a farm refuses a function whose shares do.
        upper: The most that the sum may be, or that for each sum.
        lower: The least.
        name: For messages and constraints, such as ``"birds"``.

    Raises:
        ValueError: If there is no bound, or the two contradict each other.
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
            raise ValueError(f"The budget {name!r} needs upper= or lower=, and in that order.")
        self._function, self.name = shares, name

    def shares(self, turbines: Turbines) -> Floats:
        return np.asarray(self._function(turbines.positions.copy()))
