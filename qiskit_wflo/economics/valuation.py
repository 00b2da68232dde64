"""Valuing a layout from a farm's prices, water depth and substations."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from .._arrays import Floats
from ..wind.fleet import Turbines
from .cables import Cable, Cables, cable_loads, spanning_tree
from .costs import Costs
from .depth import Depth, depths_at
from .networks import SiteGeometry, candidate_networks
from .routing import Routes, can_route
from .value import Value

# Rounding may take a depth in metres past the end of its table, or a load past a capacity.
_TOLERANCE = 1e-6


class UnpricedDepthError(ValueError):
    """A water depth is outside the range of the table of foundation prices."""


@dataclass(frozen=True, eq=False)
class Valuation:
    """The economics of one farm, with all positions in metres on its map.

    Attributes:
        costs: The prices.
        depth: The water depth, if it is known.
        substations: One row of x and y for each substation, or ``None`` to place one automatically.
        clearance: The least distance between a substation and a new turbine, in metres.
        geometry: The boundary and the obstacles, which limit where cables may lie.
    """

    costs: Costs
    depth: Depth | None
    substations: Floats | None
    clearance: float
    geometry: SiteGeometry

    def depths(self, positions: Floats) -> Floats:
        """Return the water depth at each position in metres, or NaN where it is unknown."""
        if self.depth is None:
            return np.full(len(positions), np.nan)
        return depths_at(self.depth, positions)

    def turbine_costs(self, turbines: Turbines) -> Floats:
        """Return each turbine's present cost without cables, or NaN if it lacks a needed depth."""
        fixed = self._turbine_prices(turbines) + self.costs.annuity * self.costs.operation
        further = sum(self.costs.further_costs(turbines).values())
        return fixed + self._foundation_prices(self.depths(turbines.positions)) + further

    def turbine_loads(self, turbines: Turbines) -> Floats:
        """Return the load that each turbine puts on a cable, in turbines of the first type."""
        loads = (turbines.each("rated_power") / (turbines.types[0].rated_power or 1)).round(6)
        if self.costs.cables and loads.max(initial=0) > self.costs.cables[-1][0]:
            raise ValueError("No cable carries even one of the largest turbines. Add a larger one.")
        return loads

    def check_priced(self, positions: Floats, *, are_turbines: bool) -> None:
        """Raise ``UnpricedDepthError`` if the foundation table does not cover some position.

        ``are_turbines`` says whether the message should name a turbine, or describe the whole site.
        """
        if not self.costs.needs_depth:
            return
        depths = self.depths(positions)
        table_depths = np.array(self.costs.foundation)[:, 0]
        shallowest, deepest = table_depths[[0, -1]]
        beyond = np.flatnonzero(abs(depths - depths.clip(shallowest, deepest)) > _TOLERANCE)
        if not beyond.size:
            return
        if are_turbines:
            problem = f"Turbine {beyond[0] + 1} stands at a depth of {depths[beyond[0]]:.1f} m"
        else:
            problem = f"The site is from {np.nanmin(depths):.1f} to {np.nanmax(depths):.1f} m deep"
        raise UnpricedDepthError(
            f"{problem}, but the foundation table of {self.costs.source.file or 'the costs'} "
            f"goes from {shallowest:g} to {deepest:g} m. Extend it, or exclude that ground."
        )

    def substations_for(self, positions: Floats) -> Floats:
        """Return the given substations, or else the free point nearest the turbines' centroid."""
        if self.substations is not None:
            return self.substations
        centroid = shapely.MultiPoint(positions).centroid
        discs = shapely.buffer(shapely.points(positions), self.clearance, quad_segs=4)
        blocked = shapely.union_all([*discs, self.geometry.obstacles.buffer(self.clearance / 10)])
        if blocked.intersects(centroid):
            return shapely.get_coordinates(shapely.shortest_line(blocked.boundary, centroid))[:1]
        return shapely.get_coordinates(centroid)

    def cables(self, turbines: Turbines, *, skip_routing: bool = False) -> Cables | None:
        """Return the cheapest cable network found, or ``None`` if there are no cables to price.

        With ``skip_routing``, or if routing is not possible, it is the minimum spanning tree.
        """
        positions = turbines.positions
        if not self.costs.cables or not len(positions):
            return None
        substations = self.substations_for(positions)
        loads = self.turbine_loads(turbines)
        networks = [] if skip_routing else self._routed_networks(positions, substations, loads)
        if not networks:
            return self._price_network(spanning_tree(positions, substations), None, substations)
        priced = [self._price_network(routes, loads, substations) for routes in networks]
        return min(priced, key=lambda network: network.cost)

    def _price_network(
        self, routes: Routes, turbine_loads: Floats | None, substations: Floats
    ) -> Cables:
        """Choose a cable for each link. Without ``turbine_loads``, every link gets the cheapest."""
        ends = [end for end, _ in routes]
        counts = cable_loads(ends, np.ones(len(ends)))
        loads = np.ones(len(ends)) if turbine_loads is None else cable_loads(ends, turbine_loads)
        links = tuple(
            Cable(start, end, round(counts[start]), self.cheapest_cable(loads[start]), path)
            for start, (end, path) in enumerate(routes)
        )
        cost = math.fsum(link.length * self.costs.cables[link.kind][1] for link in links)
        return Cables(links, cost, substations, self.substations is None, turbine_loads is None)

    def value(
        self, turbines: Turbines, net_mwh: float, own_loss_mwh: float, cables: Cables | None
    ) -> Value:
        """Compute the present values of a layout.

        Args:
            turbines: The new turbines.
            net_mwh: Their net AEP, in MWh.
            own_loss_mwh: The AEP that they take from the developer's own existing turbines, in MWh.
            cables: Their cable network, or ``None`` if cables are not priced.
        """
        costs = self.costs
        depths = self.depths(turbines.positions)
        has_depths = len(depths) and np.isfinite(depths).all()
        return Value(
            revenue=costs.annuity * costs.price * net_mwh,
            existing_loss=costs.annuity * costs.price * own_loss_mwh,
            turbines=math.fsum(self._turbine_prices(turbines)),
            foundations=math.fsum(self._foundation_prices(depths)),
            cables=cables.cost if cables else 0.0,
            operation=costs.annuity * costs.operation * len(turbines),
            discounted_mwh=costs.annuity * (net_mwh - own_loss_mwh),
            mean_depth=float(depths.mean()) if has_depths else None,
            further={
                name: math.fsum(amounts) for name, amounts in costs.further_costs(turbines).items()
            },
        )

    def cheapest_cable(self, load: float) -> int:
        """Return the row of ``Costs.cables`` with the cheapest cable that carries this load."""
        cables = self.costs.cables
        fitting = [row for row, (capacity, _) in enumerate(cables) if capacity >= load - _TOLERANCE]
        return min(fitting, key=lambda row: cables[row][1])

    def _turbine_prices(self, turbines: Turbines) -> Floats:
        return np.nan_to_num(turbines.each("price"), nan=self.costs.turbine)

    def _foundation_prices(self, depths: Floats) -> Floats:
        if not self.costs.needs_depth:
            return np.full(len(depths), self.costs.foundation, dtype=float)
        return np.interp(depths, *np.array(self.costs.foundation).T)

    def _routed_networks(
        self, positions: Floats, substations: Floats, turbine_loads: Floats
    ) -> list[Routes]:
        """Route networks at several capacities, and keep those that the largest cable can carry."""
        if not can_route():
            return []
        # The router only counts turbines. Try the count of the largest type that each cable
        # carries, and the count of an average mix that the largest carries, which may overload it.
        limits = [capacity + _TOLERANCE for capacity, _ in self.costs.cables]
        capacities = {int(limit / turbine_loads.max()) for limit in limits}
        capacities.add(int(limits[-1] / turbine_loads.mean()))
        capacities.discard(0)
        networks = candidate_networks(
            positions, substations, [*capacities], self.geometry, self.clearance
        )
        return [
            routes
            for routes in networks
            if cable_loads([end for end, _ in routes], turbine_loads).max() <= limits[-1]
        ]
