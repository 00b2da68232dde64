"""The annual energy production (AEP) of a layout."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats

HOURS_PER_YEAR = 8760
# The AEP in MWh that one watt of mean power gives.
MWH_PER_WATT = HOURS_PER_YEAR / 1e6


@dataclass(frozen=True, eq=False)
class AnnualEnergy:
    """The annual energy production (AEP) of a layout, for a year of 8760 hours.

    Attributes:
        gross_mwh: The AEP without wakes or other losses, in MWh.
        net_mwh: The AEP after wake losses and any further losses, in MWh.
        turbine_mwh: The net AEP of each turbine, in MWh.
        capacity_factor: The net AEP as a fraction of a year's production at rated power.
        losses_mwh: Each further loss in MWh, by its name, such as ``"availability"``.
    """

    gross_mwh: float
    net_mwh: float
    turbine_mwh: Floats
    capacity_factor: float
    losses_mwh: dict[str, float] = field(default_factory=dict)

    def with_downtime(self, name: str, hours: Floats) -> "AnnualEnergy":
        """Subtract the energy that turbines lose by stopping, valued at each one's mean power.

        Args:
            name: The name of the loss in ``losses_mwh``.
            hours: For each turbine, the hours a year for which it stops.

        Returns:
            The AEP after that loss.
        """
        lost_mwh = self.turbine_mwh * np.minimum(hours / HOURS_PER_YEAR, 1)
        total = float(lost_mwh.sum())
        return AnnualEnergy(
            gross_mwh=self.gross_mwh,
            net_mwh=self.net_mwh - total,
            turbine_mwh=self.turbine_mwh - lost_mwh,
            capacity_factor=self.capacity_factor * (1 - total / (self.net_mwh or 1)),
            losses_mwh=self.losses_mwh | {name: self.losses_mwh.get(name, 0.0) + total},
        )

    @property
    def wake_loss(self) -> float:
        """The fraction of the gross AEP that is lost to wakes."""
        after_wakes = self.net_mwh + sum(self.losses_mwh.values())
        return 1 - after_wakes / self.gross_mwh if self.gross_mwh else 0.0


@dataclass(frozen=True)
class ExistingLosses:
    """The annual wake losses that a new layout and the existing turbines cause each other.

    Attributes:
        our_loss_mwh: The new layout's loss to the wakes of the existing turbines, in MWh. It has
            already been subtracted from the layout's ``net_mwh``.
        their_loss_mwh: The existing turbines' loss to the wakes of the new layout, in MWh.
        their_net_mwh: The AEP of the existing turbines once the new layout is built, in MWh.
        is_own: Whether any existing turbine is the developer's own, so that its loss counts in the
            objective.
        own_loss_mwh: The part of ``their_loss_mwh`` that falls on the developer's own turbines,
            after the further losses, in MWh.
    """

    our_loss_mwh: float
    their_loss_mwh: float
    their_net_mwh: float
    is_own: bool
    own_loss_mwh: float = 0.0
