"""Routing cables with optiwindnet, which is an extra and is imported only here."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np
import shapely

from .._arrays import Floats

Routes = list[tuple[int, Floats]]

# Its search ends by the clock. It has settled well within this.
_SECONDS_A_TURBINE, _MOST_SECONDS = 0.02, 8.0
# In metres: how far obstacles are drawn in, and turbines shaken, in each attempt. Its mesh fails
# on a turbine that touches an obstacle, and on points that are exactly in line.
_ATTEMPTS = (0.05, 0.0), (0.2, 0.01), (0.5, 0.05), (2.0, 0.2)


class RoutingError(RuntimeError):
    """optiwindnet found no network."""


def can_route() -> bool:
    """Whether the extra is installed."""
    try:
        return find_spec("optiwindnet") is not None
    except ImportError:
        return False


def routed(
    positions: Floats, substations: Floats, capacity: int, obstacles: Sequence[Any]
) -> Routes:
    """For each turbine, the next node and the path to it, with no crossings.

    Args:
        positions: The turbines.
        substations: Their nodes are numbered from the end.
        capacity: The most turbines on one cable.
        obstacles: Shapely polygons to go around, which hold no turbine and no substation.

    Raises:
        RoutingError: If every attempt fails.
    """
    if len(positions) == 1:  # It takes no lone turbine, so a second stands behind a substation.
        away = substations[0] - positions[0]
        decoy = substations[0] + away / (np.linalg.norm(away) or 1) + 0.3
        return routed(np.vstack([positions, decoy]), substations, 1, obstacles)[:1]
    nodes, failure = np.vstack([positions, substations]), None
    centre, rng = nodes.mean(axis=0), np.random.default_rng(0)
    for inset, shake in _ATTEMPTS:
        shaken = nodes - centre + rng.uniform(-shake, shake, nodes.shape)
        drawn_in = shapely.get_parts(shapely.buffer(obstacles, -inset, join_style="mitre"))
        outlines = [
            shapely.get_coordinates(each.simplify(inset / 2).exterior)[:-1] - centre
            for each in drawn_in
            if not each.is_empty
        ]
        try:
            with _quiet():
                graph = _network(shaken, len(positions), capacity, outlines)
            return _routes(graph, nodes, len(positions), centre)
        except Exception as error:  # It raises errors of many kinds.
            failure = error
    raise RoutingError(f"{type(failure).__name__}: {failure}")


def _network(nodes: Floats, count: int, capacity: int, outlines: list[Floats]) -> Any:
    from optiwindnet.api import HGSRouter, WindFarmNetwork

    ground = {}
    if outlines or count < 3:  # It cannot do without a border then, so it gets a wide one.
        frame = shapely.MultiPoint(np.vstack([nodes, *outlines])).envelope
        border = frame.buffer(100 + frame.length / 20).envelope
        ground = {"borderC": shapely.get_coordinates(border)[:-1], "obstacleC_": outlines}
    network = WindFarmNetwork(min(capacity, count), nodes[:count], nodes[count:], **ground)
    seconds = min(_SECONDS_A_TURBINE * count, _MOST_SECONDS)
    network.optimize(router=HGSRouter(time_limit=seconds, seed=0))
    return network.G


def _routes(graph: Any, nodes: Floats, count: int, centre: Floats) -> Routes:
    """Walk out from each substation. A node past the turbines is a bend."""
    vertices, stands_for = graph.graph["VertexC"] + centre, graph.graph.get("fnT")
    found = {}
    ahead = [(root, root, root, [nodes[root]]) for root in range(count - len(nodes), 0)]
    while ahead:
        node, came_from, end, path = ahead.pop()
        for other in set(graph[node]) - {came_from}:
            if other < 0 or other in found:
                raise RoutingError("its network has a loop")
            if other < count:
                found[other] = end, np.array([*path, nodes[other]][::-1])
                ahead.append((other, node, other, [nodes[other]]))
            else:
                ahead.append((other, node, end, [*path, vertices[stands_for[other]]]))
    return [found[turbine] for turbine in range(count)]


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("optiwindnet")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
