"""What a layout yields in a year."""

from dataclasses import dataclass, field

from .._arrays import Floats

HOURS_A_YEAR = 8760
MWH_A_WATT = HOURS_A_YEAR / 1e6  # Of mean power, in a year.


@dataclass(frozen=True, eq=False)
class AnnualEnergy:
    """What a layout yields in a year of 8760 hours.

    Attributes:
        gross_mwh: Energy if no turbine waked another.
        net_mwh: Energy with wakes, and after any further losses.
        turbine_mwh: Net energy of each turbine.
        capacity_factor: Net energy as a share of a year at the power curve's peak.
        losses_mwh: Each further loss, by its name.
    """

    gross_mwh: float
    net_mwh: float
    turbine_mwh: Floats
    capacity_factor: float
    losses_mwh: dict[str, float] = field(default_factory=dict)

    @property
    def wake_loss(self) -> float:
        """The share of the gross energy that wakes take."""
        behind_wakes = self.net_mwh + sum(self.losses_mwh.values())
        return 1 - behind_wakes / self.gross_mwh if self.gross_mwh else 0.0


@dataclass(frozen=True)
class ExistingLosses:
    """What a layout and the turbines that already stand cost each other in a year.

    Attributes:
        our_loss_mwh: What the layout loses to their wakes. Its ``net_mwh`` is after this.
        their_loss_mwh: What they lose to the layout's wakes.
        their_net_mwh: What they give beside the layout.
        is_own: Whether the loss of any of them counts in the objective.
        own_loss_mwh: The part of ``their_loss_mwh`` that does, after the further losses.
    """

    our_loss_mwh: float
    their_loss_mwh: float
    their_net_mwh: float
    is_own: bool
    own_loss_mwh: float = 0.0
