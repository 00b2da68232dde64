"""What a layout is worth."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Value:
    """Present values, in the currency of the costs.

    Attributes:
        revenue: From the layout's net energy.
        existing_loss: The revenue that our own existing turbines lose to it.
        turbines: Their price.
        foundations: Theirs.
        cables: Theirs.
        operation: Over all the years.
        discounted_mwh: The energy behind ``revenue`` less ``existing_loss``, discounted alike.
        mean_depth: Of the foundations in metres, if a depth was given.
        further: The total of each of :meth:`Costs.further_costs`, by its name.
    """

    revenue: float
    existing_loss: float
    turbines: float
    foundations: float
    cables: float
    operation: float
    discounted_mwh: float
    mean_depth: float | None
    further: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def cost(self) -> float:
        """Turbines, foundations, cables, operation and any further costs."""
        further = sum(self.further.values())
        return self.turbines + self.foundations + self.cables + self.operation + further

    @property
    def npv(self) -> float:
        """The net present value."""
        return self.revenue - self.existing_loss - self.cost

    @property
    def lcoe(self) -> float:
        """The levelised cost of energy: the price for each MWh at which ``npv`` would be 0."""
        return self.cost / self.discounted_mwh if self.discounted_mwh > 0 else float("inf")
