"""Prices, the sea bed and the substation on one map: all that it takes to value a layout."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from .._arrays import Floats
from ..wind.fleet import Turbines
from .cables import Cable, Cables, loads_of, spanning_tree
from .costs import Costs
from .depth import Depth, depths_at
from .networks import Seabed, networks
from .routing import Routes, can_route
from .value import Value

# In metres. Interpolation may pass a table's end by rounding.
_ROUNDING = 1e-6


class UnpricedDepth(ValueError):
    """A depth is beyond the table of foundations."""


@dataclass(frozen=True, eq=False)
class Valuation:
    """A farm's economics.

    Attributes:
        substations: Rows of x and y, or ``None`` if we place one.
        clearance: How far in metres a substation stands from any turbine of ours.
        seabed: Where cables may lie.
    """

    costs: Costs
    depth: Depth | None
    substations: Floats | None
    clearance: float
    seabed: Seabed

    def depths(self, positions: Floats) -> Floats:
        """NaN where there is none."""
        return (
            np.full(len(positions), np.nan)
            if self.depth is None
            else depths_at(self.depth, positions)
        )

    def site_costs(self, turbines: Turbines) -> Floats:
        """The present cost of each turbine, without cables. NaN in a gap."""
        fixed = self._prices(turbines) + self.costs.annuity * self.costs.operation
        further = sum(self.costs.further_costs(turbines).values())
        return fixed + self._foundations(self.depths(turbines.positions)) + further

    def weights(self, turbines: Turbines) -> Floats:
        """What each takes of a cable, whose capacity is in turbines of the first type."""
        weights = (turbines.each("rated_power") / (turbines.types[0].rated_power or 1)).round(6)
        if self.costs.cables and weights.max(initial=0) > self.costs.cables[-1][0]:
            raise ValueError("No cable carries even one of the largest turbines. Add a larger one.")
        return weights

    def check_priced(self, positions: Floats, *, are_turbines: bool) -> None:
        """Raise ``UnpricedDepth`` if the depth at some position is beyond the table."""
        if not self.costs.needs_depth:
            return
        depths = self.depths(positions)
        table = np.array(self.costs.foundation)[:, 0]
        if (beyond := np.flatnonzero(abs(depths - depths.clip(*table[[0, -1]])) > _ROUNDING)).size:
            found = f"The site is from {np.nanmin(depths):.1f} to {np.nanmax(depths):.1f} m deep"
            if are_turbines:
                found = f"Turbine {beyond[0] + 1} stands at a depth of {depths[beyond[0]]:.1f} m"
            raise UnpricedDepth(
                f"{found}, but the foundation table of {self.costs.source.file or 'the costs'} "
                f"goes from {table[0]:g} to {table[-1]:g} m. Extend it, or exclude that ground."
            )

    def substations_for(self, positions: Floats) -> Floats:
        """The given ones, or else the free point nearest the middle of the turbines."""
        if self.substations is not None:
            return self.substations
        middle = shapely.MultiPoint(positions).centroid
        near = shapely.buffer(shapely.points(positions), self.clearance, quad_segs=4)
        taken = shapely.union_all([*near, self.seabed.obstacles.buffer(self.clearance / 10)])
        if taken.intersects(middle):
            return shapely.get_coordinates(shapely.shortest_line(taken.boundary, middle))[:1]
        return shapely.get_coordinates(middle)

    def cables(self, turbines: Turbines, *, is_rough: bool = False) -> Cables | None:
        """A layout's network, or ``None`` if no cables are priced."""
        costs, positions = self.costs, turbines.positions
        if not costs.cables or not len(positions):
            return None
        substations = self.substations_for(positions)
        weights = self.weights(turbines)
        networks = [] if is_rough else self._networks(positions, substations, weights)
        found = [self._priced(each, weights, substations) for each in networks]
        return min(found, key=lambda each: each.cost, default=None) or self._priced(
            spanning_tree(positions, substations), None, substations
        )

    def _priced(self, routes: Routes, weights: Floats | None, substations: Floats) -> Cables:
        """Without ``weights`` it is a lower bound, of the cheapest cable."""
        ends = [end for end, _ in routes]
        counts = loads_of(ends, np.ones(len(ends)))
        loads = np.ones(len(ends)) if weights is None else loads_of(ends, weights)
        links = tuple(
            Cable(start, end, round(counts[start]), self.cable_for(loads[start]), path)
            for start, (end, path) in enumerate(routes)
        )
        cost = math.fsum(link.length * self.costs.cables[link.kind][1] for link in links)
        return Cables(links, cost, substations, self.substations is None, weights is None)

    def value(
        self, turbines: Turbines, mwh: float, own_loss: float, cables: Cables | None
    ) -> Value:
        """The value of turbines that give ``mwh`` a year, and take ``own_loss`` from ours."""
        costs, depths = self.costs, self.depths(turbines.positions)
        has_depths = len(depths) and np.isfinite(depths).all()
        return Value(
            revenue=costs.annuity * costs.price * mwh,
            existing_loss=costs.annuity * costs.price * own_loss,
            turbines=math.fsum(self._prices(turbines)),
            foundations=math.fsum(self._foundations(depths)),
            cables=cables.cost if cables else 0.0,
            operation=costs.annuity * costs.operation * len(turbines),
            discounted_mwh=costs.annuity * (mwh - own_loss),
            mean_depth=float(depths.mean()) if has_depths else None,
            further={name: math.fsum(each) for name, each in costs.further_costs(turbines).items()},
        )

    def cable_for(self, load: float) -> int:
        """The row of the cheapest cable that carries so many turbines."""
        cables = self.costs.cables
        fitting = [row for row, (most, _) in enumerate(cables) if most >= load - _ROUNDING]
        return min(fitting, key=lambda row: cables[row][1])

    def _prices(self, turbines: Turbines) -> Floats:
        return np.nan_to_num(turbines.each("price"), nan=self.costs.turbine)

    def _foundations(self, depths: Floats) -> Floats:
        if not self.costs.needs_depth:
            return np.full(len(depths), self.costs.foundation, dtype=float)
        return np.interp(depths, *np.array(self.costs.foundation).T)

    def _networks(self, positions: Floats, substations: Floats, weights: Floats) -> list[Routes]:
        if not can_route():
            return []
        # The router counts turbines. Any of so many fit on a cable, and a usual mix of the more.
        sizes = [most + _ROUNDING for most, _ in self.costs.cables]
        capacities = {int(most / weights.max()) for most in sizes} | {
            int(sizes[-1] / weights.mean())
        }
        found = networks(positions, substations, [*capacities - {0}], self.seabed, self.clearance)
        return [
            each for each in found if loads_of([end for end, _ in each], weights).max() <= sizes[-1]
        ]
