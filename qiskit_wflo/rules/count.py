"""The number of turbines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, check_integer
from ..wind.fleet import Turbines
from .shapes import BudgetRule, Violation

_COUNTS = re.compile(r"\s*([+-]?\d+)\s*(?:(?:\.\.\.?|-|–|to)\s*(\d+)\s*)?")


@dataclass(frozen=True)
class Count(BudgetRule):
    """Each turbine takes 1. A range that is not ``is_given`` is all that a capacity allows."""

    lower: int
    upper: int
    is_given: bool = True
    name = "count"

    def shares(self, turbines: Turbines) -> Floats:
        return np.ones(len(turbines))

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        if not self.lower <= len(turbines) <= self.upper:
            wanted = count_text((self.lower, self.upper))
            yield Violation(self.name, f"{len(turbines)} turbines are placed, and not {wanted}")


def count_range(count: Any) -> tuple[int, int]:
    """The least and the most turbines, from a number, a pair, a ``range`` or text: ``"60..90"``."""
    ends = count
    if isinstance(count, str):
        if (match := _COUNTS.fullmatch(count)) is None:
            raise ValueError(
                f"The turbine count is a number, or a range as in 60..90, not {count!r}."
            )
        ends = int(match[1]), int(match[2] or match[1])
    elif isinstance(count, range) and count.step == 1:
        ends = count.start, count.stop - 1
    least, most = ends if isinstance(ends, tuple | list) and len(ends) == 2 else (ends, ends)
    check_integer(least, "The turbine count")
    check_integer(most, "The end of the range of turbine counts", minimum=least)
    return int(least), int(most)


def count_text(counts: tuple[int, int]) -> str:
    """A count or a range, in words."""
    return f"{counts[0]}" + f" to {counts[1]}" * (counts[0] < counts[1])
