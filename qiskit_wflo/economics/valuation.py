"""Prices, the sea bed and the substation on one map: all that it takes to value a layout."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from .._arrays import Floats
from .cables import Cable, Cables, loads_of, spanning_tree
from .costs import Costs
from .depth import Depth, depths_at
from .routing import Routes, RoutingError, can_route, routed
from .value import Value

_LOG = logging.getLogger("qiskit_wflo")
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
        obstacles: The ground that cables go around, as a shapely geometry.
    """

    costs: Costs
    depth: Depth | None
    substations: Floats | None
    clearance: float
    obstacles: Any

    def depths(self, positions: Floats) -> Floats:
        """NaN where there is none."""
        return (
            np.full(len(positions), np.nan)
            if self.depth is None
            else depths_at(self.depth, positions)
        )

    def site_costs(self, positions: Floats) -> Floats:
        """The present cost of a turbine at each position, without cables. NaN in a gap."""
        costs = self.costs
        fixed = costs.turbine + costs.annuity * costs.operation
        return fixed + self._foundations(self.depths(positions))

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
        taken = shapely.union_all([*near, self.obstacles.buffer(self.clearance / 10)])
        if taken.intersects(middle):
            return shapely.get_coordinates(shapely.shortest_line(taken.boundary, middle))[:1]
        return shapely.get_coordinates(middle)

    def cables(self, positions: Floats, *, is_rough: bool = False) -> Cables | None:
        """A layout's network, or ``None`` if no cables are priced."""
        costs = self.costs
        if not costs.cables or not len(positions):
            return None
        substations = self.substations_for(positions)
        routes = None if is_rough else self._routes(positions, substations)
        is_lower_bound = routes is None
        routes = routes or spanning_tree(positions, substations)
        links = tuple(
            Cable(start, end, load, self.cable_for(1 if is_lower_bound else load), path)
            for start, ((end, path), load) in enumerate(
                zip(routes, loads_of([end for end, _ in routes]), strict=True)
            )
        )
        cost = math.fsum(link.length * costs.cables[link.kind][1] for link in links)
        return Cables(links, cost, substations, self.substations is None, is_lower_bound)

    def value(self, positions: Floats, mwh: float, own_loss: float, cables: Cables | None) -> Value:
        """The value of turbines that give ``mwh`` a year, and take ``own_loss`` from ours."""
        costs, depths = self.costs, self.depths(positions)
        has_depths = len(depths) and np.isfinite(depths).all()
        return Value(
            revenue=costs.annuity * costs.price * mwh,
            existing_loss=costs.annuity * costs.price * own_loss,
            turbines=float(len(positions) * costs.turbine),
            foundations=math.fsum(self._foundations(depths)),
            cables=cables.cost if cables else 0.0,
            operation=costs.annuity * costs.operation * len(positions),
            discounted_mwh=costs.annuity * (mwh - own_loss),
            mean_depth=float(depths.mean()) if has_depths else None,
        )

    def cable_for(self, load: int) -> int:
        """The row of the cheapest cable that carries so many turbines."""
        cables = self.costs.cables
        fitting = [row for row, (most, _) in enumerate(cables) if most >= load]
        return min(fitting, key=lambda row: cables[row][1])

    def _foundations(self, depths: Floats) -> Floats:
        if not self.costs.needs_depth:
            return np.full(len(depths), self.costs.foundation, dtype=float)
        return np.interp(depths, *np.array(self.costs.foundation).T)

    def _routes(self, positions: Floats, substations: Floats) -> Routes | None:
        if not can_route():
            return None
        nodes = shapely.MultiPoint(np.vstack([positions, substations]))
        filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(self.obstacles)))
        obstacles, reach = [], nodes.convex_hull.buffer(self.clearance)
        for each in shapely.get_parts(shapely.union_all(filled)):
            if each.buffer(-0.2).intersects(nodes):
                _LOG.warning(
                    "Cables cross some excluded ground, since a turbine or substation lies within."
                )
            else:
                obstacles.append(each)
        # Only what a cable, or its way round another obstacle, can meet.
        reach = shapely.union_all([reach, *filter(reach.intersects, obstacles)]).convex_hull
        capacity = int(self.costs.cables[-1][0])
        try:
            return routed(positions, substations, capacity, [*filter(reach.intersects, obstacles)])
        except RoutingError as error:
            _LOG.warning("The cables could not be routed (%s), and are a lower bound.", error)
            return None
