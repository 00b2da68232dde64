"""What a lone turbine is worth at any position. With the pair losses, that is the whole objective.

The QUBO, refinement and scoring all ask here, so a new cost is added in this file alone.
"""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Floats, Ints
from ..economics import Costs, Value
from ..economics.valuation import Valuation
from ..land.zones import Land
from ..wind.energy import MWH_A_WATT
from ..wind.field import Exposure
from ..wind.yields import Yields

Objective = Literal["energy", "npv", "lcoe"]

_ON_A_SITE = 0.1  # Metres.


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
    """A farm's function from positions to their ``Worth``.

    Attributes:
        project: The economics, if they are part of the objective. Its unit is then money, and
            otherwise power.
        price: What a MWh earns, if there is a project.
        avoidance_cost: In the unit of power.
    """

    yields: Yields
    project: Valuation | None
    price: float
    avoidance_cost: float
    sites: Floats
    site_avoidance: Floats
    land: Land | None

    @property
    def rate(self) -> float:
        """What a unit of mean power adds to the objective."""
        return self.project.costs.annuity * self.price * MWH_A_WATT if self.project else 1.0

    def breaking_even(self, value: Value) -> "SiteWorth":
        """The worth at a layout's cost of energy. Whatever gains at that price, lowers it."""
        return replace(self, price=value.lcoe) if np.isfinite(value.lcoe) else self

    def __call__(self, positions: Floats, sites: Ints | None = None) -> Worth:
        """``sites`` are the positions' numbers, if they are candidate sites."""
        power, exposure = self.yields.lone(positions)
        power = power - self.yields.lost_to_existing(positions, exposure)
        avoidance = self.avoidance(positions, sites)
        cost = self.rate * self.avoidance_cost * avoidance + np.nan_to_num(self._built(positions))
        return Worth(self.rate * power, avoidance, cost)

    def avoidance(self, positions: Floats, sites: Ints | None) -> Floats:
        """The paper's P of each position."""
        if sites is not None:
            return self.site_avoidance[sites]
        if self.land is not None:
            return self.land.is_avoided(positions).astype(float)
        return np.append(self.site_avoidance, 0)[site_under(self.sites, positions)]

    def smooth_part(self, positions: Floats) -> tuple[Floats, Exposure]:
        """The worth without avoidance and existing turbines, which is NaN where data is lacking."""
        power, exposure = self.yields.lone(positions)
        if (field := self.yields.rose.field) is not None:
            power[~field.covers(positions)] = np.nan
        return self.rate * power - self._built(positions), exposure

    def _built(self, positions: Floats) -> Floats:
        return self.project.site_costs(positions) if self.project else np.zeros(len(positions))


def chosen_objective(objective: str | None, costs: Costs | None) -> Objective:
    """The user's choice, or else the value if there are costs."""
    for known in get_args(Objective):
        if known == (objective or ("npv" if costs else "energy")):
            if known != "energy" and costs is None:
                raise ValueError(f"The objective {known} needs costs= (--costs).")
            return known
    raise ValueError(f"objective must be energy, npv or lcoe, not {objective!r}.")


def site_under(sites: Floats, positions: Floats) -> Ints:
    """The number of the site that each position stands on, or ``len(sites)`` if it is on none."""
    return KDTree(sites).query(positions, distance_upper_bound=_ON_A_SITE)[1]
