"""The prices of a project."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from .._arrays import Floats, check_positive
from .._source import Source
from ..wind.fleet import Turbines


@dataclass(frozen=True, kw_only=True)
class Costs:
    """Prices, all in one currency. There are no defaults.

    Everything is built at once, and energy and operation are paid at the end of each year.

    Args:
        price: For each MWh.
        discount_rate: A share, such as 0.05.
        years: How long the farm runs.
        turbine: Each turbine, installed, without its foundation.
        operation: Each turbine, each year.
        foundation: One price, or rows of a depth in metres and its price. Between rows it is
            linear, and beyond them an error.
        cables: Rows of the most turbines that a cable carries, and its price for each metre.
            With no row, cables are neither routed nor counted. Turbines are of the first type,
            and others count by their rated power.
        source: What a reader says about the file.

    Raises:
        ValueError: If a price is negative or no number, or a table is malformed.
    """

    price: float
    discount_rate: float
    years: float
    turbine: float
    operation: float
    foundation: float | Sequence[Sequence[float]]
    cables: Sequence[Sequence[float]]
    source: Source = field(default_factory=Source, repr=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("price", "discount_rate", "years", "turbine", "operation"):
            _check_number(getattr(self, name), name, or_zero=name not in ("price", "years"))
        if self.discount_rate >= 1:
            raise ValueError(f"discount_rate is a share, such as 0.05, not {self.discount_rate!r}.")
        if isinstance(self.foundation, Real | str):
            _check_number(self.foundation, "foundation", or_zero=True)
        else:
            table = _table(self.foundation, "foundation", "[depth in metres, price]")
            if len(table) < 2:
                raise ValueError("foundation needs one number, or two or more rows.")
            object.__setattr__(self, "foundation", table)
        cables = _table(self.cables, "cables", "[most turbines carried, price for each metre]")
        if any(most < 1 or most % 1 for most, _ in cables):
            raise ValueError("cables: each must carry a whole number of turbines, at least 1.")
        object.__setattr__(self, "cables", tuple((int(most), price) for most, price in cables))

    @property
    def annuity(self) -> float:
        """The present value of 1 in each year."""
        rate = self.discount_rate
        return (1 - (1 + rate) ** -self.years) / rate if rate else float(self.years)

    @property
    def needs_depth(self) -> bool:
        """Whether a foundation's price depends on the depth."""
        return isinstance(self.foundation, tuple)

    def further_costs(self, turbines: Turbines) -> dict[str, Floats]:
        """Compute any further costs that depend on where a turbine stands. There are none.

        A subclass may override this. The program, refinement and the value then count them.

        Args:
            turbines: Turbines on the farm's map, each of which is to be taken alone.

        Returns:
            For the name of each cost, such as ``"roads"``, its present value for each turbine.
        """
        return {}


def _check_number(value: Any, name: str, *, or_zero: bool) -> None:
    check_positive(str(value) if isinstance(value, bool) else value, name, or_zero=or_zero)


def _table(rows: Any, name: str, form: str) -> tuple[tuple[float, float], ...]:
    """Rows of two numbers, in order of the first."""
    try:
        pairs = [(first, second) for first, second in rows]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of rows, each {form}, not {rows!r}.") from None
    for pair in pairs:
        for value in pair:
            _check_number(value, f"Each value of {name}", or_zero=True)
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"{name} has two rows that begin with the same number.")
    return tuple(sorted((float(first), float(second)) for first, second in pairs))
