"""The most rated power that a farm may have, as its grid connection sets."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._arrays import Floats, check_positive
from ..wind import Turbine
from ..wind.fleet import Turbines
from .shapes import BudgetRule, Surroundings, Violation

# A curve that peaks a few watts over its round rating should not cost a turbine.
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class Capacity(BudgetRule):
    """The new turbines' rated powers sum to no more than this. It may stand in for the count.

    Args:
        megawatts: The most. A turbine's rated power is the peak of its power curve.
    """

    megawatts: float
    name = "capacity"

    def __post_init__(self) -> None:
        check_positive(self.megawatts, "The capacity")
        object.__setattr__(self, "upper", _ROUNDING * self.megawatts)

    def bind_to_site(self, surroundings: Surroundings) -> "Capacity":
        self.most_turbines(surroundings.offered)  # Only as a check.
        return self

    def most_turbines(self, types: tuple[Turbine, ...]) -> int:
        """How many of the smallest type it allows."""
        if not all(ratings := [each.rated_power or 0 for each in types]):
            raise ValueError("A capacity needs turbines with a power curve.")
        if (most := int(1e6 * self.upper / min(ratings))) not in range(1, 100_000):
            raise ValueError(
                f"The capacity is in MW, and {self.megawatts:g} would be {most:,} turbines of "
                f"{min(ratings) / 1e6:g} MW."
            )
        return most

    def shares(self, turbines: Turbines) -> Floats:
        return turbines.each("rated_power") / 1e6

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        if (total := self.shares(turbines).sum()) > self.upper:
            yield Violation(self.name, f"the turbines have {total:g} MW, over {self.megawatts:g}")

    def results(self, turbines: Turbines) -> None:
        """Return no table, since ``describe_margin`` gives the only figure."""

    def describe_margin(self, turbines: Turbines) -> str:
        return f"The turbines have {self.shares(turbines).sum():g} MW"

    def __str__(self) -> str:
        return f"the capacity of {self.megawatts:g} MW"
