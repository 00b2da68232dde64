"""What a lone turbine is worth at any position. With the pair losses, that is the whole objective.

The QUBO, refinement and scoring all ask here, so a new cost is added in this file alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Floats, Ints
from .._compiled import compiled
from ..land.edges import edges_of, is_inside
from ..land.ground import CLEARANCE, Land

_ON_A_SITE = 0.1  # Metres.


@dataclass(frozen=True, eq=False)
class Worth:
    """Lone turbines at some positions, in the unit of power.

    Attributes:
        power: What each would give.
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


class CostMap(NamedTuple):
    """``Worth.cost`` for compiled code."""

    avoided_edges: Floats
    avoidance_cost: float


@compiled
def cost_at(costs: CostMap, x: float, y: float) -> float:
    """What a turbine is charged at a position."""
    return costs.avoidance_cost * is_inside(costs.avoided_edges, x, y)


@dataclass(frozen=True, eq=False)
class SiteWorth:
    """A farm's function from positions to their ``Worth``."""

    free_power: float
    avoidance_cost: float
    sites: Floats
    site_avoidance: Floats
    land: Land | None

    def __call__(self, positions: Floats, sites: Ints | None = None) -> Worth:
        """``sites`` are the positions' numbers, if they are candidate sites."""
        if sites is not None:
            avoidance = self.site_avoidance[sites]
        elif self.land is not None:
            avoidance = self.land.is_avoided(positions).astype(float)
        else:
            avoidance = np.append(self.site_avoidance, 0)[site_under(self.sites, positions)]
        power = np.full(len(positions), self.free_power)
        return Worth(power, avoidance, self.avoidance_cost * avoidance)

    def cost_map(self) -> CostMap:
        """The costs anywhere on the land."""
        assert self.land is not None
        avoided = self.land.avoided.buffer(CLEARANCE, join_style="mitre")
        return CostMap(edges_of(avoided), self.avoidance_cost)


def site_under(sites: Floats, positions: Floats) -> Ints:
    """The number of the site that each position stands on, or ``len(sites)`` if it is on none."""
    return KDTree(sites).query(positions, distance_upper_bound=_ON_A_SITE)[1]
