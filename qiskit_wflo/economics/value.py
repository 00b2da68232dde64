"""The net present value of a layout, and its parts."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Value:
    """The revenue and the costs of a layout, as present values in the currency of the costs.

    Attributes:
        revenue: The revenue from the layout's net energy.
        existing_loss: The revenue that the developer's own existing turbines lose to the layout.
        turbines: The price of the turbines.
        foundations: The price of the foundations.
        cables: The price of the cables.
        operation: The cost of operation over the whole lifetime.
        discounted_mwh: The discounted energy over the whole lifetime, less what the developer's own
            existing turbines lose, in MWh.
        mean_depth: The mean water depth at the turbines in metres, or ``None`` if it is unknown.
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
        """The sum of turbines, foundations, cables, operation and any further costs."""
        further = sum(self.further.values())
        return self.turbines + self.foundations + self.cables + self.operation + further

    @property
    def npv(self) -> float:
        """The net present value: ``revenue`` less ``existing_loss`` and ``cost``."""
        return self.revenue - self.existing_loss - self.cost

    @property
    def lcoe(self) -> float:
        """The levelised cost of energy: the price for each MWh at which ``npv`` would be 0.

        It is infinite if the layout adds no energy.
        """
        return self.cost / self.discounted_mwh if self.discounted_mwh > 0 else float("inf")
