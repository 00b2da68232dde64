"""The rule on the number of turbines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Floats, check_integer
from ..wind.fleet import Turbines
from .shapes import BudgetRule, Violation

# This matches "60", "60..90", "60-90" and "60 to 90".
_COUNT_PATTERN = re.compile(r"\s*([+-]?\d+)\s*(?:(?:\.\.\.?|-|–|to)\s*(\d+)\s*)?")


@dataclass(frozen=True)
class Count(BudgetRule):
    """The number of turbines, as a budget in which each turbine has a share of 1.

    Attributes:
        lower: The smallest number of turbines.
        upper: The largest number of turbines.
        is_given: Whether the user gave the range. If not, it is all that a capacity allows.
    """

    lower: int
    upper: int
    is_given: bool = True
    name = "count"

    @override
    def shares(self, turbines: Turbines) -> Floats:
        return np.ones(len(turbines))

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        if not self.lower <= len(turbines) <= self.upper:
            wanted = count_text((self.lower, self.upper))
            yield Violation(self.name, f"{len(turbines)} turbines are placed, and not {wanted}")


def count_range(count: Any) -> tuple[int, int]:
    """Return the bounds on the count from a number, a pair, a ``range`` or text like "60..90"."""
    ends = count
    if isinstance(count, str):
        match = _COUNT_PATTERN.fullmatch(count)
        if match is None:
            raise ValueError(
                f"The turbine count is a number, or a range as in 60..90, not {count!r}."
            )
        ends = int(match[1]), int(match[2] or match[1])
    elif isinstance(count, range) and count.step == 1:
        ends = count.start, count.stop - 1
    lower, upper = ends if isinstance(ends, tuple | list) and len(ends) == 2 else (ends, ends)
    check_integer(lower, "The turbine count")
    check_integer(upper, "The end of the range of turbine counts", minimum=lower)
    return int(lower), int(upper)


def count_text(counts: tuple[int, int]) -> str:
    """Format the bounds on the count for a message, as in "60" or "60 to 90"."""
    lower, upper = counts
    return f"{lower} to {upper}" if lower < upper else f"{lower}"
