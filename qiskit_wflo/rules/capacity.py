"""A limit on a farm's total rated power, such as its grid connection sets."""

from collections.abc import Iterator
from dataclasses import dataclass

from typing_extensions import override

from .._arrays import Floats, check_positive
from ..wind import Turbine
from ..wind.fleet import Turbines
from .shapes import BudgetRule, Surroundings, Violation

# A power curve that peaks a few watts over its round rating should not cost a whole turbine.
_TOLERANCE_FACTOR = 1 + 1e-6


@dataclass(frozen=True)
class Capacity(BudgetRule):
    """A limit on the total rated power of the new turbines.

    A farm with this rule needs no ``count``: any number of turbines that fits may then be chosen.

    Args:
        megawatts: The limit, in MW. A turbine's rated power is the peak of its power curve.

    Raises:
        ValueError: If ``megawatts`` is not positive.
    """

    megawatts: float
    name = "capacity"

    def __post_init__(self) -> None:
        check_positive(self.megawatts, "The capacity")
        object.__setattr__(self, "upper", _TOLERANCE_FACTOR * self.megawatts)

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "Capacity":
        self.most_turbines(surroundings.offered)  # This refuses an implausible capacity.
        return self

    def most_turbines(self, types: tuple[Turbine, ...]) -> int:
        """Return how many turbines of the type with the lowest rated power fit in the capacity.

        Raises:
            ValueError: If a type has no power curve, or the count is 0 or implausibly large.
        """
        ratings = [turbine.rated_power or 0 for turbine in types]
        if not all(ratings):
            raise ValueError("A capacity needs turbines with a power curve.")
        count = int(1e6 * self.upper / min(ratings))
        if not 1 <= count < 100_000:
            raise ValueError(
                f"The capacity is in MW, and {self.megawatts:g} would be {count:,} turbines of "
                f"{min(ratings) / 1e6:g} MW."
            )
        return count

    @override
    def shares(self, turbines: Turbines) -> Floats:
        return turbines.each("rated_power") / 1e6

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        total = self.shares(turbines).sum()
        if total > self.upper:
            yield Violation(self.name, f"the turbines have {total:g} MW, over {self.megawatts:g}")

    @override
    def results(self, turbines: Turbines) -> None:
        """Return no table, since ``describe_margin`` gives the only figure."""

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        return f"The turbines have {self.shares(turbines).sum():g} MW"

    def __str__(self) -> str:
        return f"the capacity of {self.megawatts:g} MW"
