"""Annual energy under the full wake model."""

from dataclasses import dataclass

from .._arrays import Floats
from .rose import WindRose
from .turbine import Turbine
from .wake_model import WakeModel

HOURS_A_YEAR = 8760


@dataclass(frozen=True, eq=False)
class AnnualEnergy:
    """What a layout yields in a year of 8760 hours. Wakes are the only loss that is counted.

    Attributes:
        gross_mwh: Energy if no turbine waked another.
        net_mwh: Energy with wakes.
        turbine_mwh: Net energy of each turbine.
        capacity_factor: Net energy as a share of a year at the power curve's peak.
    """

    gross_mwh: float
    net_mwh: float
    turbine_mwh: Floats
    capacity_factor: float

    @property
    def wake_loss(self) -> float:
        """The share of the gross energy that wakes take."""
        return 1 - self.net_mwh / self.gross_mwh if self.gross_mwh else 0.0


def annual_energy(
    positions: Floats, rose: WindRose, turbine: Turbine, wake: WakeModel
) -> AnnualEnergy | None:
    """Score a layout, or return ``None`` if the turbine has no power curve."""
    if turbine.power_curve is None:
        return None
    if not len(positions):
        return AnnualEnergy(0.0, 0.0, positions[:, 0], 0.0)
    blows = rose.probabilities > 0
    powers = wake.powers(positions, turbine, rose.directions[blows], rose.speeds[blows])
    watts = rose.probabilities[blows] @ powers
    to_mwh = HOURS_A_YEAR / 1e6
    return AnnualEnergy(
        gross_mwh=float(wake.unwaked_power(positions, rose, turbine).sum() * to_mwh),
        net_mwh=float(watts.sum() * to_mwh),
        turbine_mwh=watts * to_mwh,
        capacity_factor=float(watts.mean() / turbine.power_curve[1].max()),
    )
