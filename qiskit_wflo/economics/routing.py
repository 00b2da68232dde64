"""Routing cables with optiwindnet, which is an extra and is imported only here."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import shapely

from .._arrays import Floats
from .cables import loads_of

Routes = list[tuple[int, Floats]]

# Its search ends by the clock. It has settled well within this.
_SECONDS_A_TURBINE, _MOST_SECONDS = 0.02, 8.0
# In metres: how far obstacles are drawn in, and turbines shaken, in each attempt. Its mesh fails
# on a turbine that touches an obstacle, and on points that are exactly in line.
_ATTEMPTS = (0.05, 0.0), (0.2, 0.01), (0.5, 0.05), (2.0, 0.2)
# A cable that bends round a turbine meets that one's own to within this many metres.
_TOUCHING = 0.5


class RoutingError(RuntimeError):
    """optiwindnet found no network."""


class Ground(NamedTuple):
    """Shapely polygons: any to stay within, and those to go around, which hold no node."""

    border: Any
    obstacles: Sequence[Any]


def can_route() -> bool:
    """Whether the extra is installed."""
    try:
        return find_spec("optiwindnet") is not None
    except ImportError:
        return False


def routed(positions: Floats, substations: Floats, capacity: int, ground: Ground) -> Routes:
    """For each turbine, the next node and the path to it, with no crossings.

    Args:
        positions: The turbines.
        substations: Their nodes are numbered from the end.
        capacity: The most turbines on one cable.
        ground: Where cables may lie.

    Raises:
        RoutingError: If every attempt fails.
    """
    if len(positions) == 1:  # It takes no lone turbine, so a second stands behind a substation.
        away = substations[0] - positions[0]
        decoy = substations[0] + away / (np.linalg.norm(away) or 1) + 0.3
        return routed(np.vstack([positions, decoy]), substations, 1, ground)[:1]
    nodes, failure = np.vstack([positions, substations]), None
    centre, rng = nodes.mean(axis=0), np.random.default_rng(0)
    for inset, shake in _ATTEMPTS:
        shaken = nodes - centre + rng.uniform(-shake, shake, nodes.shape)
        drawn_in = shapely.get_parts(shapely.buffer(ground.obstacles, -inset, join_style="mitre"))
        try:
            rings = [each.simplify(inset / 2).exterior for each in drawn_in if not each.is_empty]
            border = None
            if ground.border is not None:  # An obstacle on its edge becomes a bay in it.
                left = ground.border.difference(shapely.union_all([*map(shapely.Polygon, rings)]))
                (piece,) = [
                    each
                    for each in shapely.get_parts(left)
                    if each.intersects(shapely.MultiPoint(nodes))
                ]
                border, rings = (
                    shapely.get_coordinates(piece.exterior)[:-1] - centre,
                    [*piece.interiors],
                )
            outlines = [shapely.get_coordinates(each)[:-1] - centre for each in rings]
            with _quiet():
                graph = _network(shaken, len(positions), capacity, border, outlines)
            check_network(routes := _routes(graph, nodes, len(positions), centre), capacity)
            return routes
        except Exception as error:  # It raises errors of many kinds.
            failure = error
    raise RoutingError(f"{type(failure).__name__}: {failure}")


def check_network(routes: Routes, capacity: int) -> None:
    """Raise a ``RoutingError`` if a cable carries too many turbines, or two cross."""
    if loads_of([end for end, _ in routes], np.ones(len(routes))).max() > capacity:
        raise RoutingError("a cable carries too many turbines")
    start, end = (
        np.vstack([path[part] for _, path in routes]) @ [1, 1j]
        for part in (slice(-1), slice(1, None))
    )
    along = (end - start) / np.maximum(np.abs(end - start), 1e-9)
    # How far to the left of each stretch the two ends of each other one lie.
    first, second = (
        ((each - start[:, None]) * along.conj()[:, None]).imag for each in (start, end)
    )
    straddles = (np.minimum(first, second) < -_TOUCHING) & (np.maximum(first, second) > _TOUCHING)
    if (straddles & straddles.T).any():
        raise RoutingError("two cables cross")


def _network(
    nodes: Floats, count: int, capacity: int, border: Floats | None, outlines: list[Floats]
) -> Any:
    from optiwindnet.api import HGSRouter, WindFarmNetwork

    if border is None and (outlines or count < 3):  # It cannot do without one then.
        frame = shapely.MultiPoint(np.vstack([nodes, *outlines])).envelope
        border = shapely.get_coordinates(frame.buffer(100 + frame.length / 20).envelope)[:-1]
    ground: Any = {} if border is None else {"borderC": border, "obstacleC_": outlines}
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
