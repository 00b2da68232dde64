"""What a lone turbine is worth at any position. With the pair losses, that is the whole objective.

The QUBO, refinement and scoring all ask here, so they cannot disagree.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats, Ints
from ..economics import Value
from ..economics.valuation import Valuation
from ..land.candidates import site_under
from ..wind.energy import MWH_A_WATT
from ..wind.field import Exposure
from ..wind.fleet import Turbines
from .site import Site


@dataclass(frozen=True, eq=False)
class Worth:
    """Lone turbines at some positions, in the objective's unit.

    Attributes:
        power: What each would give, less its pair losses with existing turbines.
        avoidance: The paper's P of each.
        cost: All that each is charged for where it stands.
    """

    power: Floats
    avoidance: Floats
    cost: Floats

    @property
    def net(self) -> Floats:
        """Each turbine's own term of the objective."""
        return self.power - self.cost


@dataclass(frozen=True, eq=False)
class SiteWorth:
    """A site's function from positions to their ``Worth``.

    Attributes:
        price: What a MWh earns, if that is not as in the costs.
    """

    site: Site
    price: float | None = None

    @property
    def valuation(self) -> Valuation | None:
        """The economics, if they are in the objective. Its unit is then money, and else power."""
        return None if self.site.objective == "energy" else self.site.valuation

    @property
    def rate(self) -> float:
        """What a unit of mean power behind the wakes adds to the objective."""
        costs = self.valuation and self.valuation.costs
        rate = costs.annuity * (self.price or costs.price) * MWH_A_WATT if costs else 1.0
        return rate * self.site.yields.kept

    def breaking_even(self, value: Value) -> "SiteWorth":
        """The worth at a layout's cost of energy. Whatever gains at that price, lowers it."""
        return replace(self, price=value.lcoe) if np.isfinite(value.lcoe) else self

    def __call__(self, turbines: Turbines, sites: Ints | None = None) -> Worth:
        """``sites`` are the positions' numbers, if they are candidate sites."""
        power, exposure = self.site.yields.each_alone(turbines)
        power = power - self.site.yields.lost_to_existing(turbines, exposure)
        avoidance, built = (
            self.avoidance(turbines.positions, sites),
            np.nan_to_num(self._built(turbines)),
        )
        cost = self.rate * self.site.avoidance_cost * avoidance + built
        return Worth(self.rate * power, avoidance, cost)

    def avoidance(self, positions: Floats, sites: Ints | None) -> Floats:
        """The paper's P of each position."""
        site = self.site
        if sites is not None:
            return site.avoidance[sites]
        if site.land is not None:
            return site.land.is_avoided(positions).astype(float)
        return np.append(site.avoidance, 0)[site_under(site.candidates, positions)]

    def smooth_part(self, positions: Floats, kind: int) -> tuple[Floats, Exposure]:
        """The worth without avoidance and existing turbines, which is NaN where data is lacking."""
        power, exposure = self.site.yields.lone(positions, kind)
        if (field := self.site.rose.field) is not None:
            power[~field.covers(positions)] = np.nan
        return self.rate * power - self._built(self.site.turbines_at(positions, kind)), exposure

    def _built(self, turbines: Turbines) -> Floats:
        return self.valuation.site_costs(turbines) if self.valuation else np.zeros(len(turbines))
