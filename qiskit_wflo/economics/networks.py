"""The networks that are worth pricing: on which ground, for which capacity, and are they sound?"""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from .._arrays import Floats, Ints
from .routing import Ground, Routes, RoutingError, check_network, routed

_LOG = logging.getLogger("qiskit_wflo")
# In metres: a turbine may be just over the boundary, and the router wants room around it.
_BORDER_SLACK = 0.5
# And as far over an obstacle's edge.
_GRAZING = 0.2


class Seabed(NamedTuple):
    """Shapely geometries, either of which may be empty."""

    boundary: Any
    obstacles: Any


def networks(
    positions: Floats,
    substations: Floats,
    capacities: Sequence[int],
    seabed: Seabed,
    clearance: float,
) -> list[Routes]:
    """A network for each capacity, and another in which each substation takes its nearest.

    The router minimises length, which a smaller cable may beat in cost. It also sends turbines to
    a far substation to save one feeder.
    """
    ground = _ground(np.vstack([positions, substations]), seabed, clearance)
    nearest, failures = cdist(positions, substations).argmin(axis=1), []

    def tried(within: Ground, bends_into: Ground | None = None) -> list[Routes]:
        found = []
        for capacity in sorted({min(each, len(positions)) for each in capacities}):
            for groups in [None, nearest][: len(substations)]:
                try:
                    routes = _routed(positions, substations, groups, capacity, within)
                    check_network(
                        routes := _bent(routes, bends_into) if bends_into else routes, capacity
                    )
                    found.append(routes)
                except RoutingError as error:
                    failures.append(error)
        return found

    found, anywhere = tried(ground), ground._replace(border=None)
    # The router's mesh often fails on a bay with few turbines around it.
    if not found and ground.border is not None and not (found := tried(anywhere, ground)):
        _LOG.warning("The cables could not be kept inside the boundary (%s).", failures[-1])
        found = tried(anywhere)
    if not found:
        _LOG.warning("The cables could not be routed (%s), and are a lower bound.", failures[-1])
    return found


def _bent(routes: Routes, ground: Ground) -> Routes:
    """Each cable that leaves the border takes the shortest way within it."""
    region = ground.border.difference(
        shapely.union_all(shapely.buffer(ground.obstacles, -_GRAZING))
    )
    rings = [
        shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(region))
    ]
    corners = np.vstack(rings)
    sides = [
        np.vstack([np.zeros((2, 2)), *(np.roll(ring, shift, axis=0) - ring for ring in rings)])
        for shift in (1, -1)
    ]
    roomy = region.buffer(0.01)
    shapely.prepare(roomy)

    def way(path: Floats) -> Floats:
        if roomy.covers(shapely.LineString(path)):
            return path
        points = np.vstack([path[[0, -1]], corners])
        pairs = _tangent_pairs(points, *sides)
        pairs = pairs[shapely.covers(roomy, shapely.linestrings(points[pairs]))]
        lengths = np.zeros((len(points), len(points)))
        lengths[*pairs.T] = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
        _, before = dijkstra(lengths, directed=False, indices=1, return_predecessors=True)
        steps = [0]
        while steps[-1] != 1:
            steps.append(before[steps[-1]])
            if steps[-1] < 0:
                raise RoutingError("no way leads to a turbine")
        return points[steps]

    return [(end, way(path)) for end, path in routes]


def _tangent_pairs(points: Floats, to_previous: Floats, to_next: Floats) -> Ints:
    """Find the pairs of points whose line only grazes the outline at both of its ends.

    A shortest way uses no other line. Testing every line round a circular obstacle takes minutes.

    Args:
        points: The two ends of a cable, and then the corners of the outline.
        to_previous: The vector from each corner to the one before it, and zero for the two ends.
        to_next: The vector from each corner to the one after it.
    """
    offsets = points - points[:, None]
    left_of_previous, left_of_next = (
        offsets[..., 0] * side[:, None, 1] - offsets[..., 1] * side[:, None, 0]
        for side in (to_previous, to_next)
    )
    # In m². It keeps a line that runs along a side, where rounding decides the sign.
    is_along_a_side = np.minimum(np.abs(left_of_previous), np.abs(left_of_next)) < 1e-3
    grazes = (left_of_previous * left_of_next > 0) | is_along_a_side
    return np.argwhere(np.triu(grazes & grazes.T, 1))


def _routed(
    positions: Floats, substations: Floats, nearest: Ints | None, capacity: int, ground: Ground
) -> Routes:
    """With ``nearest``, each substation's turbines are routed alone."""
    if nearest is None:
        return routed(positions, substations, capacity, ground)
    routes: list[Any] = [None] * len(positions)
    for station in np.unique(nearest):
        rows = np.flatnonzero(nearest == station)
        for row, (end, path) in zip(
            rows, routed(positions[rows], substations[[station]], capacity, ground), strict=True
        ):
            routes[row] = int(rows[end] if end >= 0 else station - len(substations)), path
    return routes


def _ground(points: Floats, seabed: Seabed, clearance: float) -> Ground:
    """It has a border if the boundary is in one piece and can matter."""
    nodes = shapely.MultiPoint(points)
    filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(seabed.obstacles)))
    obstacles, reach = [], nodes.convex_hull.buffer(clearance)
    for each in shapely.get_parts(shapely.union_all(filled)):
        if each.buffer(-_GRAZING).intersects(nodes):
            _LOG.warning(
                "Cables cross some excluded ground, since a turbine or substation lies within."
            )
        else:
            obstacles.append(each)
    # Only what a cable, or its way round another obstacle, can meet.
    reach = shapely.union_all([reach, *filter(reach.intersects, obstacles)]).convex_hull
    obstacles, parts = [*filter(reach.intersects, obstacles)], shapely.get_parts(seabed.boundary)
    if len(parts) == 1 and not parts[0].is_empty:
        border = shapely.Polygon(parts[0].exterior).buffer(_BORDER_SLACK, join_style="mitre")
        # Whatever stands outside, as a substation on the shore does, is joined by the shortest way.
        outside = [each for each in nodes.geoms if not border.contains(each)]
        ways = [
            shapely.shortest_line(border, each).buffer(clearance, quad_segs=2) for each in outside
        ]
        border = shapely.Polygon(shapely.union_all([border, *ways]).exterior).simplify(
            _BORDER_SLACK / 4
        )
        if not border.contains(shapely.GeometryCollection([nodes, *obstacles]).convex_hull):
            return Ground(border, obstacles)
    return Ground(None, obstacles)
