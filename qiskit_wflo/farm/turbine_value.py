"""The value of a single turbine at any position. With the pair losses, it makes up the objective.

The QUBO, refinement and scoring all use this module, so that they cannot disagree.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats, Ints
from ..economics import Value
from ..economics.valuation import Valuation
from ..land.candidates import candidate_index_at
from ..wind.energy import MWH_PER_WATT
from ..wind.field import WakeSensitivity
from ..wind.fleet import Turbines
from .site import Site


@dataclass(frozen=True, eq=False)
class TurbineValues:
    """The values of some turbines, each taken without the other new ones.

    Attributes:
        power: Each turbine's unwaked power less its pair losses with existing turbines, in the unit
            of the objective.
        avoidance: The paper's P at each turbine, from 0 to 1.
        cost: Each turbine's avoidance charge and any present costs, in the unit of the objective.
    """

    power: Floats
    avoidance: Floats
    cost: Floats

    @property
    def net(self) -> Floats:
        """Each turbine's linear term in the objective."""
        return self.power - self.cost


@dataclass(frozen=True, eq=False)
class TurbineValueModel:
    """Computes what a turbine adds to the objective, apart from wakes between new turbines.

    Attributes:
        site: The site.
        price: The revenue for each MWh, or ``None`` to use that of the site's costs.
    """

    site: Site
    price: float | None = None

    @property
    def valuation(self) -> Valuation | None:
        """The site's economics if the objective is in money, or ``None`` if it is in watts."""
        return None if self.site.objective == "energy" else self.site.valuation

    @property
    def value_per_watt(self) -> float:
        """What one watt of mean waked power adds to the objective, after the further losses."""
        value = 1.0
        if self.valuation is not None:
            costs = self.valuation.costs
            value = costs.annuity * (self.price or costs.price) * MWH_PER_WATT
        return value * self.site.energy_model.retained_fraction

    def at_break_even_price(self, value: Value) -> "TurbineValueModel":
        """Return the model with energy priced at a layout's levelised cost of energy.

        Any change that adds value at this price lowers the cost of energy.
        """
        return replace(self, price=value.lcoe) if np.isfinite(value.lcoe) else self

    def __call__(self, turbines: Turbines, candidate_indices: Ints | None = None) -> TurbineValues:
        """Value each turbine. Give ``candidate_indices`` if the turbines stand on candidates."""
        power, sensitivity = self.site.energy_model.unwaked_by_type(turbines)
        power = power - self.site.energy_model.lost_to_existing(turbines, sensitivity)
        avoidance = self.avoidance(turbines.positions, candidate_indices)
        present_costs = np.nan_to_num(self._turbine_costs(turbines))
        cost = self.value_per_watt * self.site.avoidance_cost * avoidance + present_costs
        return TurbineValues(self.value_per_watt * power, avoidance, cost)

    def avoidance(self, positions: Floats, candidate_indices: Ints | None) -> Floats:
        """Return the paper's P at each position. Give ``candidate_indices`` if they are known."""
        site = self.site
        if candidate_indices is not None:
            return site.avoidance[candidate_indices]
        if site.land is not None:
            return site.land.is_avoided(positions).astype(float)
        # A position that is no candidate gets the appended 0.
        return np.append(site.avoidance, 0)[candidate_index_at(site.candidates, positions)]

    def smooth_part(self, positions: Floats, kind: int) -> tuple[Floats, WakeSensitivity]:
        """Return one type's value and wake sensitivity at each position, for interpolation.

        The value leaves out avoidance and existing turbines. It is NaN where data is missing.
        """
        power, sensitivity = self.site.energy_model.unwaked(positions, kind)
        field = self.site.rose.field
        if field is not None:
            power[~field.covers(positions)] = np.nan
        return self.value_per_watt * power - self._turbine_costs(
            self.site.turbines_at(positions, kind)
        ), sensitivity

    def _turbine_costs(self, turbines: Turbines) -> Floats:
        return self.valuation.turbine_costs(turbines) if self.valuation else np.zeros(len(turbines))
