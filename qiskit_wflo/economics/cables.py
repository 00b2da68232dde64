"""The cables that connect the turbines to the substations."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial.distance import cdist

from .._arrays import Floats


@dataclass(frozen=True, eq=False)
class Cable:
    """One cable, from a turbine to the next node toward a substation.

    Attributes:
        start: The turbine at which the cable starts, as a row of ``Layout.positions``.
        end: The next turbine, as a row of ``Layout.positions``. A negative value is a substation,
            namely ``Cables.substations[end]``.
        load: The number of turbines whose power the cable carries.
        kind: The cable type, as a row of ``Costs.cables``.
        path: One row of x and y for each end and each bend, in metres on the farm's map.
    """

    start: int
    end: int
    load: int
    kind: int
    path: Floats

    @property
    def length(self) -> float:
        """The length of the cable along its path, in metres."""
        return float(np.linalg.norm(np.diff(self.path, axis=0), axis=1).sum())


@dataclass(frozen=True, eq=False)
class Cables:
    """The cable network of a layout.

    Attributes:
        links: One :class:`Cable` for each turbine.
        cost: The price of all the cables, in the currency of the costs.
        substations: One row of x and y for each substation, in metres on the farm's map.
        is_placed_by_us: Whether no substation was given, so that one was placed amid the turbines.
        is_lower_bound: Whether the network is only a minimum spanning tree of the cheapest cable,
            which ignores capacities and obstacles.
    """

    links: tuple[Cable, ...] = field(repr=False)
    cost: float
    substations: Floats
    is_placed_by_us: bool
    is_lower_bound: bool

    @property
    def length(self) -> float:
        """The total length of the cables, in metres."""
        return math.fsum(link.length for link in self.links)


def spanning_tree(positions: Floats, substations: Floats) -> list[tuple[int, Floats]]:
    """Return each turbine's next node and the path to it, in the minimum spanning tree.

    A negative node is a substation, counted from the end of ``substations``.
    """
    count = len(positions)
    nodes = np.vstack([positions, substations])
    to_substations = cdist(positions, substations)
    # All substations are merged into one node. 1 is added because SciPy reads 0 as no edge.
    distances = np.pad(cdist(positions, positions), (0, 1)) + 1
    distances[count, :count] = distances[:count, count] = to_substations.min(axis=1) + 1
    _, next_nodes = breadth_first_order(minimum_spanning_tree(distances), count, directed=False)
    next_nodes = np.where(
        next_nodes[:-1] == count, to_substations.argmin(axis=1) - len(substations), next_nodes[:-1]
    )
    return [(int(end), nodes[[start, end]]) for start, end in enumerate(next_nodes)]


def cable_loads(next_nodes: list[int], turbine_loads: Floats) -> Floats:
    """Return the load on each turbine's cable, which includes the loads of all turbines behind it.

    Args:
        next_nodes: For each turbine, the next turbine toward the substation, or a negative number.
        turbine_loads: The load that each turbine feeds in.
    """
    loads = np.zeros(len(next_nodes))
    for node, turbine_load in enumerate(turbine_loads):
        while node >= 0:
            loads[node] += turbine_load
            node = next_nodes[node]
    return loads
