"""A farm's neighbour rules as one table, for compiled code.

The table never understates a share by more than the curvature within one cell, so a layout that
meets it also meets the rules.
"""

from math import atan2, pi, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner
from ...rules import NeighbourRule
from ...wind.fleet import Turbines
from ..pair_model import PairModel

# At a reach of ten rotor diameters, a cell is a fiftieth of a diameter long, and 1° wide. With many
# types the cells grow, so that all the pairs of types together have at most the last number.
_DISTANCES = 500
_BEARINGS = 360
_MAX_CELLS = 4e6


class NeighbourTables(NamedTuple):
    """The neighbour rules of a farm, as fractions of their bounds. Of several, the largest counts.

    Attributes:
        reach: The distance in metres that the table covers, which is 0 if there is no such rule.
        shares: What a neighbour adds to a turbine's sum, with the axes (the turbine's type, the
            neighbour's type, distance, bearing from -180° to 180°).
        existing: The positions of the existing turbines that a new one could reach.
        existing_kinds: The type indices of those turbines.
        existing_room: The fraction of the bound that new turbines may add to each of them.
    """

    reach: float
    shares: Floats
    existing: Floats
    existing_kinds: Ints
    existing_room: Floats


def build_neighbour_tables(model: PairModel) -> NeighbourTables:
    """Tabulate the neighbour rules of a farm that has a boundary."""
    site = model.site
    assert site.land is not None
    rules = model.rules.of_shape(NeighbourRule)
    reach = max((float(rule.reach) for rule in rules), default=0.0)
    existing = model.rules.existing.distinct()
    room = np.ones(len(existing))
    for rule in rules:
        room = np.minimum(room, rule.room_of_existing(existing))
    west, south, east, north = site.land.boundary.bounds
    nearest = np.clip(existing.positions, [west, south], [east, north])
    is_near = np.linalg.norm(existing.positions - nearest, axis=1) < reach
    shares = _tabulate(model, rules, reach) if rules else np.zeros((1, 1, 1, 1), np.float32)
    return NeighbourTables(
        reach, shares, existing.positions[is_near], existing.kinds[is_near], room[is_near]
    )


def _tabulate(model: PairModel, rules: list[NeighbourRule], reach: float) -> Floats:
    """Give each cell the largest share at its four corners, under any of the rules."""
    site = model.site
    type_count = len(site.types)
    scale = min(1, sqrt(_MAX_CELLS / (_DISTANCES * _BEARINGS)) / type_count)
    # The last distance is just within the reach, at which a share may drop to 0.
    distances = np.linspace(0, reach * (1 - 1e-9), int(scale * _DISTANCES) + 1)[:, None]
    bearings = np.linspace(-pi, pi, int(scale * _BEARINGS) + 1)
    offsets = np.stack([distances * np.sin(bearings), distances * np.cos(bearings)], axis=-1)
    shape = type_count, type_count, len(distances) - 1, len(bearings) - 1
    shares = np.zeros(shape, np.float32)
    for kind, neighbour_kind in np.ndindex(type_count, type_count):
        if min(kind, neighbour_kind) >= site.offered_count:
            continue
        neighbours: Turbines = site.turbines_at(offsets.reshape(-1, 2), neighbour_kind)
        turbines = site.turbines_at(np.zeros_like(neighbours.positions), kind)
        nodes = np.zeros(offsets.shape[:2])
        for rule in rules:
            fractions = rule.fractions(turbines, neighbours).reshape(nodes.shape)
            nodes = np.maximum(nodes, fractions * (distances < rule.reach))
        # Any share over 1 forbids a pair, so larger ones need not fit in single precision.
        nodes = np.minimum(nodes, 2)
        corners = nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, :-1], nodes[1:, 1:]
        shares[kind, neighbour_kind] = np.max(corners, axis=0)
    return shares


@inner
def neighbour_share(
    tables: NeighbourTables, kind: int, neighbour_kind: int, east: float, north: float
) -> float:
    """Return the fraction of a turbine's bound that a neighbour at this offset takes."""
    square = east**2 + north**2
    if square >= tables.reach**2:
        return 0.0
    distances, bearings = tables.shares.shape[2:]
    distance = min(int(sqrt(square) / tables.reach * distances), distances - 1)
    bearing = min(int((atan2(east, north) / pi + 1) / 2 * bearings), bearings - 1)
    return tables.shares[kind, neighbour_kind, distance, bearing]


@inner
def neighbour_excess(
    tables: NeighbourTables, positions: Floats, kinds: Ints, count: int, moved: int
) -> float:
    """Return by how much the sums of a layout are over their bounds, in total.

    The layout is the first ``count`` of the positions and types. If ``moved`` is the index of one
    of its turbines, and not -1, only the sums to which that turbine adds are checked, with its own.
    """
    excess = 0.0
    for index in range(count + len(tables.existing)):
        is_new = index < count
        x = positions[index, 0] if is_new else tables.existing[index - count, 0]
        y = positions[index, 1] if is_new else tables.existing[index - count, 1]
        kind = kinds[index] if is_new else tables.existing_kinds[index - count]
        if moved >= 0 and index != moved:
            east = positions[moved, 0] - x
            north = positions[moved, 1] - y
            if east**2 + north**2 >= tables.reach**2:
                continue
        room = 1.0 if is_new else tables.existing_room[index - count]
        for other in range(count + is_new * len(tables.existing)):
            if other == index:
                continue
            other_x = positions[other, 0] if other < count else tables.existing[other - count, 0]
            other_y = positions[other, 1] if other < count else tables.existing[other - count, 1]
            other_kind = kinds[other] if other < count else tables.existing_kinds[other - count]
            room -= neighbour_share(tables, kind, other_kind, other_x - x, other_y - y)
        excess += max(-room, 0.0)
    return excess


@inner
def breaks_neighbour_rule(
    tables: NeighbourTables,
    positions: Floats,
    kinds: Ints,
    count: int,
    turbine: int,
    x: float,
    y: float,
) -> bool:
    """Return whether some sum would be over its bound if a turbine moved to (x, y)."""
    if not tables.reach:
        return False
    old_x = positions[turbine, 0]
    old_y = positions[turbine, 1]
    positions[turbine, 0] = x
    positions[turbine, 1] = y
    excess = neighbour_excess(tables, positions, kinds, count, turbine)
    positions[turbine, 0] = old_x
    positions[turbine, 1] = old_y
    return excess > 0
