"""The cables between the turbines and the substation."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial.distance import cdist

from .._arrays import Floats


@dataclass(frozen=True, eq=False)
class Cable:
    """One cable, from a turbine toward the substation.

    Attributes:
        start: The turbine's row of ``Layout.positions``.
        end: The next turbine's row, or if negative, a row of ``Cables.substations`` from the end.
        load: How many turbines it carries.
        kind: Its row of ``Costs.cables``.
        path: Rows of x and y on the farm's map, with any bends.
    """

    start: int
    end: int
    load: int
    kind: int
    path: Floats

    @property
    def length(self) -> float:
        """In metres."""
        return float(np.linalg.norm(np.diff(self.path, axis=0), axis=1).sum())


@dataclass(frozen=True, eq=False)
class Cables:
    """A layout's collection network.

    Attributes:
        links: One :class:`Cable` for each turbine.
        cost: Of all of them.
        substations: Rows of x and y on the farm's map.
        is_placed_by_us: Whether no substation was given, so that it stands amid the turbines.
        is_lower_bound: Whether this is only a spanning tree of the cheapest cable, which heeds no
            capacity and no obstacle.
    """

    links: tuple[Cable, ...] = field(repr=False)
    cost: float
    substations: Floats
    is_placed_by_us: bool
    is_lower_bound: bool

    @property
    def length(self) -> float:
        """In metres."""
        return math.fsum(link.length for link in self.links)


def spanning_tree(positions: Floats, substations: Floats) -> list[tuple[int, Floats]]:
    """For each turbine, the next node and the path to it, in the shortest tree."""
    count, nodes = len(positions), np.vstack([positions, substations])
    to_substations = cdist(positions, substations)
    # The substations are one node, and no distance may be 0, which would mean no edge.
    apart = np.pad(cdist(positions, positions), (0, 1)) + 1
    apart[count, :count] = apart[:count, count] = to_substations.min(axis=1) + 1
    _, ends = breadth_first_order(minimum_spanning_tree(apart), count, directed=False)
    ends = np.where(ends[:-1] == count, to_substations.argmin(axis=1) - len(substations), ends[:-1])
    return [(int(end), nodes[[start, end]]) for start, end in enumerate(ends)]


def loads_of(ends: list[int], weights: Floats) -> Floats:
    """The weight that each turbine's cable carries, from each one's next node."""
    loads = np.zeros(len(ends))
    for node, weight in enumerate(weights):
        while node >= 0:
            loads[node] += weight
            node = ends[node]
    return loads
