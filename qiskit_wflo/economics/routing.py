"""Routing cables with optiwindnet, an optional dependency that only this module imports."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import shapely

from .._arrays import Floats
from .cables import cable_loads

# For each turbine, the next node toward a substation and the path to it. A negative node is a
# substation, counted from the last.
Routes = list[tuple[int, Floats]]

# The router's search ends by the clock. It has converged well within these limits.
_SECONDS_PER_TURBINE = 0.02
_MAX_SECONDS = 8.0
# The router's mesh fails on a turbine that touches an obstacle, and on exactly collinear points.
# Each attempt therefore shrinks the obstacles and jitters the nodes, by these distances in metres.
_ATTEMPTS = (0.05, 0.0), (0.2, 0.01), (0.5, 0.05), (2.0, 0.2)
# A cable that bends around a turbine may overlap that turbine's own cable by this many metres.
_CROSSING_TOLERANCE = 0.5


class RoutingError(RuntimeError):
    """No valid cable network was found."""


class RoutingArea(NamedTuple):
    """The area in which cables may lie.

    Attributes:
        border: The shapely polygon that cables stay within, or ``None``.
        obstacles: The shapely polygons that cables go around. None of them contains a node.
    """

    border: Any
    obstacles: Sequence[Any]


def can_route() -> bool:
    """Return whether optiwindnet is installed."""
    try:
        return find_spec("optiwindnet") is not None
    except ImportError:
        return False


def route_cables(
    positions: Floats, substations: Floats, capacity: int, area: RoutingArea
) -> Routes:
    """Route a network of radial strings without crossings.

    Args:
        positions: One row of x and y for each turbine, in metres.
        substations: One row of x and y for each substation, in metres.
        capacity: The most turbines that one cable may carry.
        area: Where cables may lie.

    Raises:
        RoutingError: If every attempt fails.
    """
    if len(positions) == 1:
        # The router cannot handle a single turbine, so a dummy is placed behind a substation.
        away = substations[0] - positions[0]
        dummy = substations[0] + away / (np.linalg.norm(away) or 1) + 0.3
        return route_cables(np.vstack([positions, dummy]), substations, 1, area)[:1]
    nodes = np.vstack([positions, substations])
    centre = nodes.mean(axis=0)
    rng = np.random.default_rng(0)
    failure = None
    for inset, jitter in _ATTEMPTS:
        jittered = nodes - centre + rng.uniform(-jitter, jitter, nodes.shape)
        shrunk = shapely.get_parts(shapely.buffer(area.obstacles, -inset, join_style="mitre"))
        try:
            rings = [part.simplify(inset / 2).exterior for part in shrunk if not part.is_empty]
            border = None
            if area.border is not None:
                region = _region_with_nodes(area.border, rings, nodes)
                border = shapely.get_coordinates(region.exterior)[:-1] - centre
                rings = [*region.interiors]
            outlines = [shapely.get_coordinates(ring)[:-1] - centre for ring in rings]
            with _quiet():
                graph = _optimize_network(jittered, len(positions), capacity, border, outlines)
            routes = _routes_from_graph(graph, nodes, len(positions), centre)
            check_network(routes, capacity)
            return routes
        except Exception as error:  # The router raises errors of many kinds.
            failure = error
    raise RoutingError(f"{type(failure).__name__}: {failure}")


def _region_with_nodes(border: Any, obstacle_rings: list[Any], nodes: Floats) -> Any:
    """Cut the obstacles out of the border, and return the one piece that contains the nodes.

    An obstacle on the edge of the border thereby becomes a bay in it.
    """
    free = border.difference(shapely.union_all([*map(shapely.Polygon, obstacle_rings)]))
    points = shapely.MultiPoint(nodes)
    (region,) = [part for part in shapely.get_parts(free) if part.intersects(points)]
    return region


def check_network(routes: Routes, capacity: int) -> None:
    """Raise a ``RoutingError`` if a cable carries too many turbines, or two cables cross."""
    if cable_loads([end for end, _ in routes], np.ones(len(routes))).max() > capacity:
        raise RoutingError("a cable carries too many turbines")
    # The two ends of every straight segment, as complex numbers.
    starts = np.vstack([path[:-1] for _, path in routes]) @ [1, 1j]
    ends = np.vstack([path[1:] for _, path in routes]) @ [1, 1j]
    along = (ends - starts) / np.maximum(np.abs(ends - starts), 1e-9)
    # Entry (i, j) is how far to the left of segment i an end of segment j lies.
    start_offsets = ((starts - starts[:, None]) * along.conj()[:, None]).imag
    end_offsets = ((ends - starts[:, None]) * along.conj()[:, None]).imag
    reaches_right = np.minimum(start_offsets, end_offsets) < -_CROSSING_TOLERANCE
    reaches_left = np.maximum(start_offsets, end_offsets) > _CROSSING_TOLERANCE
    straddles = reaches_right & reaches_left
    if (straddles & straddles.T).any():
        raise RoutingError("two cables cross")


def _optimize_network(
    nodes: Floats, turbine_count: int, capacity: int, border: Floats | None, outlines: list[Floats]
) -> Any:
    """Run optiwindnet on the turbines and then the substations, and return its graph."""
    from optiwindnet.api import HGSRouter, WindFarmNetwork

    if border is None and (outlines or turbine_count < 3):  # The router then needs a border.
        frame = shapely.MultiPoint(np.vstack([nodes, *outlines])).envelope
        border = shapely.get_coordinates(frame.buffer(100 + frame.length / 20).envelope)[:-1]
    geometry: Any = {} if border is None else {"borderC": border, "obstacleC_": outlines}
    network = WindFarmNetwork(
        min(capacity, turbine_count), nodes[:turbine_count], nodes[turbine_count:], **geometry
    )
    seconds = min(_SECONDS_PER_TURBINE * turbine_count, _MAX_SECONDS)
    network.optimize(router=HGSRouter(time_limit=seconds, seed=0))
    return network.G


def _routes_from_graph(graph: Any, nodes: Floats, turbine_count: int, centre: Floats) -> Routes:
    """Read the routes from optiwindnet's graph, by walking outward from each substation.

    The graph numbers substations below 0, and bends from ``turbine_count`` upward.
    """
    vertices = graph.graph["VertexC"] + centre
    vertex_of = graph.graph.get("fnT")
    routes = {}
    stack = [(root, root, root, [nodes[root]]) for root in range(turbine_count - len(nodes), 0)]
    while stack:
        node, came_from, end, path = stack.pop()
        for neighbour in set(graph[node]) - {came_from}:
            if neighbour < 0 or neighbour in routes:
                raise RoutingError("the router's network has a loop")
            if neighbour < turbine_count:
                routes[neighbour] = end, np.array([*path, nodes[neighbour]][::-1])
                stack.append((neighbour, node, neighbour, [nodes[neighbour]]))
            else:
                stack.append((neighbour, node, end, [*path, vertices[vertex_of[neighbour]]]))
    return [routes[turbine] for turbine in range(turbine_count)]


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence optiwindnet's log and all Python warnings."""
    logger = logging.getLogger("optiwindnet")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
