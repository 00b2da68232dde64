"""Routing several candidate cable networks for a layout, of which the cheapest will be kept."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from .._arrays import Floats, Ints
from .routing import Routes, RoutingArea, RoutingError, check_network, route_cables

_LOG = logging.getLogger("qiskit_wflo")
# Cables may lie this many metres outside the boundary, because a turbine may be just over it and
# the router needs room around each turbine.
_BORDER_SLACK = 0.5
# Turbines and cables may lie this many metres inside an obstacle.
_OBSTACLE_SLACK = 0.2


class SiteGeometry(NamedTuple):
    """The boundary that cables stay within and the obstacles that they avoid.

    Both are shapely geometries in metres, and either may be empty.
    """

    boundary: Any
    obstacles: Any


def candidate_networks(
    positions: Floats,
    substations: Floats,
    capacities: Sequence[int],
    geometry: SiteGeometry,
    clearance: float,
) -> list[Routes]:
    """Route networks to compare by price. The list is empty if routing fails.

    The router minimises length, but a longer network of smaller cables may be cheaper, so there is
    a network for each capacity. The router also sends turbines to a far substation to save one
    feeder, so with several substations there is another in which each takes its nearest turbines.

    Args:
        positions: One row of x and y for each turbine, in metres.
        substations: One row of x and y for each substation, in metres.
        capacities: The cable capacities to try, in turbines.
        geometry: The boundary and the obstacles.
        clearance: The room that cables get around the nodes, in metres.
    """
    area = _routing_area(np.vstack([positions, substations]), geometry, clearance)
    groupings: list[Ints | None] = [None]
    if len(substations) > 1:
        groupings.append(cdist(positions, substations).argmin(axis=1))
    failures = []

    def route_all(within: RoutingArea, bend_into: RoutingArea | None = None) -> list[Routes]:
        networks = []
        for capacity in sorted({min(capacity, len(positions)) for capacity in capacities}):
            for groups in groupings:
                try:
                    routes = _route_groups(positions, substations, groups, capacity, within)
                    if bend_into:
                        routes = _bend_into_border(routes, bend_into)
                    check_network(routes, capacity)
                    networks.append(routes)
                except RoutingError as error:
                    failures.append(error)
        return networks

    networks = route_all(area)
    if not networks and area.border is not None:
        # The router's mesh often fails on a bay with few turbines around it.
        unbounded = area._replace(border=None)
        networks = route_all(unbounded, bend_into=area)
        if not networks:
            _LOG.warning("The cables could not be kept inside the boundary (%s).", failures[-1])
            networks = route_all(unbounded)
    if not networks:
        _LOG.warning("The cables could not be routed (%s), and are a lower bound.", failures[-1])
    return networks


def _bend_into_border(routes: Routes, area: RoutingArea) -> Routes:
    """Replace each cable that leaves the routing area by the shortest path within it."""
    region = area.border.difference(
        shapely.union_all(shapely.buffer(area.obstacles, -_OBSTACLE_SLACK))
    )
    rings = [
        shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(region))
    ]
    corners = np.vstack(rings)
    sides = [
        np.vstack([np.zeros((2, 2)), *(np.roll(ring, shift, axis=0) - ring for ring in rings)])
        for shift in (1, -1)
    ]
    padded = region.buffer(0.01)
    shapely.prepare(padded)

    def path_within(path: Floats) -> Floats:
        if padded.covers(shapely.LineString(path)):
            return path
        points = np.vstack([path[[0, -1]], corners])
        pairs = _tangent_pairs(points, *sides)
        pairs = pairs[shapely.covers(padded, shapely.linestrings(points[pairs]))]
        lengths = np.zeros((len(points), len(points)))
        lengths[*pairs.T] = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
        _, predecessors = dijkstra(lengths, directed=False, indices=1, return_predecessors=True)
        nodes = [0]
        while nodes[-1] != 1:
            nodes.append(predecessors[nodes[-1]])
            if nodes[-1] < 0:
                raise RoutingError("no path leads to a turbine")
        return points[nodes]

    return [(end, path_within(path)) for end, path in routes]


def _tangent_pairs(points: Floats, to_previous: Floats, to_next: Floats) -> Ints:
    """Find the pairs of points whose line is tangent to the outline at both of its ends.

    A shortest path uses no other line. Testing every line around a circular obstacle would take
    minutes.

    Args:
        points: The two ends of a cable, and then the corners of the outline.
        to_previous: The vector from each corner to the one before it, and zero for the two ends.
        to_next: The vector from each corner to the one after it, and zero for the two ends.
    """
    offsets = points - points[:, None]
    left_of_previous, left_of_next = (
        offsets[..., 0] * side[:, None, 1] - offsets[..., 1] * side[:, None, 0]
        for side in (to_previous, to_next)
    )
    # The tolerance, in m², keeps a line that runs along a side, where rounding decides the sign.
    is_along_a_side = np.minimum(np.abs(left_of_previous), np.abs(left_of_next)) < 1e-3
    grazes = (left_of_previous * left_of_next > 0) | is_along_a_side
    return np.argwhere(np.triu(grazes & grazes.T, 1))


def _route_groups(
    positions: Floats, substations: Floats, groups: Ints | None, capacity: int, area: RoutingArea
) -> Routes:
    """Route all turbines together, or separately for the substation that ``groups`` gives each."""
    if groups is None:
        return route_cables(positions, substations, capacity, area)
    routes: list[Any] = [None] * len(positions)
    for substation in np.unique(groups):
        rows = np.flatnonzero(groups == substation)
        group_routes = route_cables(positions[rows], substations[[substation]], capacity, area)
        for row, (end, path) in zip(rows, group_routes, strict=True):
            next_node = rows[end] if end >= 0 else substation - len(substations)
            routes[row] = int(next_node), path
    return routes


def _routing_area(points: Floats, geometry: SiteGeometry, clearance: float) -> RoutingArea:
    """Select the obstacles and the border that can affect cables between the points.

    There is a border only if the boundary is in one piece and a cable could cross it.
    """
    nodes = shapely.MultiPoint(points)
    filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(geometry.obstacles)))
    obstacles = []
    for obstacle in shapely.get_parts(shapely.union_all(filled)):
        if obstacle.buffer(-_OBSTACLE_SLACK).intersects(nodes):
            _LOG.warning(
                "Cables cross some excluded ground, since a turbine or substation lies within."
            )
        else:
            obstacles.append(obstacle)
    # Keep the obstacles that a cable can meet, either directly or on its way around another one.
    reach = nodes.convex_hull.buffer(clearance)
    reach = shapely.union_all([reach, *filter(reach.intersects, obstacles)]).convex_hull
    obstacles = [*filter(reach.intersects, obstacles)]

    parts = shapely.get_parts(geometry.boundary)
    if len(parts) != 1 or parts[0].is_empty:
        return RoutingArea(None, obstacles)
    border = shapely.Polygon(parts[0].exterior).buffer(_BORDER_SLACK, join_style="mitre")
    # A node outside the border, such as a substation on the shore, gets the shortest corridor.
    corridors = [
        shapely.shortest_line(border, node).buffer(clearance, quad_segs=2)
        for node in nodes.geoms
        if not border.contains(node)
    ]
    border = shapely.Polygon(shapely.union_all([border, *corridors]).exterior)
    border = border.simplify(_BORDER_SLACK / 4)
    if border.contains(shapely.GeometryCollection([nodes, *obstacles]).convex_hull):
        return RoutingArea(None, obstacles)
    return RoutingArea(border, obstacles)
