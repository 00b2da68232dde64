"""The prices of a wind farm project."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from .._arrays import Floats, check_positive
from .._source import Source
from ..wind.fleet import Turbines


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The prices of a project, all in one currency. There are no default prices.

    Everything is built at the start. Energy is sold, and operation is paid, at the end of each
    year.

    Args:
        price: The revenue for each MWh.
        discount_rate: The annual discount rate as a fraction, such as 0.05.
        years: The lifetime of the farm, in years.
        turbine: The installed price of one turbine, without its foundation.
        operation: The cost of operating one turbine for one year.
        foundation: The price of one foundation, or rows of a water depth in metres and the price at
            that depth. Prices are interpolated linearly, and a depth beyond the rows is an error.
        cables: For each cable type, a row of the most turbines that it carries and its price for
            each metre. The capacity counts turbines of the first type, and other types count by
            their rated power. With no rows, cables are neither routed nor priced.
        source: The file that the costs were read from, with the reader's warnings.

    Raises:
        ValueError: If a price is negative or not a number, or a table is malformed.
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
            table = _sorted_table(self.foundation, "foundation", "[depth in metres, price]")
            if len(table) < 2:
                raise ValueError("foundation needs one number, or two or more rows.")
            object.__setattr__(self, "foundation", table)
        cables = _sorted_table(
            self.cables, "cables", "[most turbines carried, price for each metre]"
        )
        if any(capacity < 1 or capacity % 1 for capacity, _ in cables):
            raise ValueError("cables: each must carry a whole number of turbines, at least 1.")
        object.__setattr__(
            self, "cables", tuple((int(capacity), price) for capacity, price in cables)
        )

    @property
    def annuity(self) -> float:
        """The annuity factor: the present value of a payment of 1 in every year of the lifetime."""
        rate = self.discount_rate
        return (1 - (1 + rate) ** -self.years) / rate if rate else float(self.years)

    @property
    def needs_depth(self) -> bool:
        """Whether the price of a foundation depends on the water depth."""
        return isinstance(self.foundation, tuple)

    def further_costs(self, turbines: Turbines) -> dict[str, Floats]:
        """Compute any further costs that depend on where a turbine stands.

        There are none by default. If a subclass overrides this method, the program, refinement and
        the value of a layout all include its costs.

        Args:
            turbines: Turbines on the farm's map. They need not form a layout, so the cost of one
                must not depend on the others.

        Returns:
            For the name of each cost, such as ``"roads"``, its present value for each turbine.
        """
        return {}


def _check_number(value: Any, name: str, *, or_zero: bool) -> None:
    """Check a price. A boolean is refused, although Python counts it as a number."""
    check_positive(str(value) if isinstance(value, bool) else value, name, or_zero=or_zero)


def _sorted_table(rows: Any, name: str, row_format: str) -> tuple[tuple[float, float], ...]:
    """Check rows of two numbers, and sort them by the first."""
    try:
        pairs = [(first, second) for first, second in rows]
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a list of rows, each {row_format}, not {rows!r}."
        ) from None
    for pair in pairs:
        for value in pair:
            _check_number(value, f"Each value of {name}", or_zero=True)
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"{name} has two rows that begin with the same number.")
    return tuple(sorted((float(first), float(second)) for first, second in pairs))
