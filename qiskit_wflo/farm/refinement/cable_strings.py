"""An approximation of the cable network while turbines move: straight strings from the substations.

The strings are annealed together with the positions, so that a move is charged for the cable that
it needs. They respect capacities and prices, but ignore obstacles. A final layout is always routed
properly.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...economics.valuation import Valuation
from ...wind.fleet import Turbines

# No string carries more than this many turbines of the first type, whatever the cables allow.
_MAX_STRING_LOAD = 24
# A neighbour is the nearest of this many random turbines.
_NEIGHBOUR_SAMPLES = 8
# The probability that a change involves the shortest string, which is usually an empty one.
_NEW_STRING_PROBABILITY = 0.03
# The number of changes that are tried for each turbine when the strings are first built.
_INITIAL_MOVES_PER_TURBINE = 3000
# A load that exceeds a capacity only by rounding still fits.
_LOAD_TOLERANCE = 1e-6
# The cost of a string that no cable can carry.
_OVERLOAD_COST = 1e30


class CableStrings(NamedTuple):
    """The cable strings of one annealing chain.

    ``strings``, ``sizes`` and ``costs`` have a row for as many strings as there are turbines, and
    two trial rows for the change that is being evaluated.

    Attributes:
        prices: The price of a metre of cable, by its load less 1. It is empty if cables are not
            part of the objective.
        type_loads: The load of one turbine of each type.
        kinds: The type index of each turbine.
        substations: One row of x and y for each substation, in metres.
        strings: The turbines of each string, from the substation outward.
        sizes: The number of turbines in each string.
        costs: The cost of each string.
        string_of: The string of each turbine.
        replaced: For each trial row, the string that it would replace, or -1.
    """

    prices: Floats
    type_loads: Floats
    kinds: Ints
    substations: Floats
    strings: Ints
    sizes: Ints
    costs: Floats
    string_of: Ints
    replaced: Ints


def new_cable_strings(
    valuation: Valuation | None, turbines: Turbines, offered_count: int, rng: np.random.Generator
) -> CableStrings:
    """Anneal good strings for turbines at fixed positions.

    The result shares ``turbines.kinds``, so that it follows later changes of type.
    """
    positions = turbines.positions
    count = len(positions)
    type_loads: Floats = np.ones(offered_count)
    prices: list[float] = []
    substations = np.zeros((0, 2))
    if valuation is not None and valuation.costs.cables:
        cable_types = valuation.costs.cables
        loads = range(1, min(int(cable_types[-1][0]), _MAX_STRING_LOAD) + 1)
        prices = [cable_types[valuation.cheapest_cable(load)][1] for load in loads]
        one_of_each = Turbines(
            np.zeros((offered_count, 2)), np.arange(offered_count), turbines.types
        )
        type_loads = valuation.turbine_loads(one_of_each)
        substations = np.array(valuation.substations_for(positions))
    rows = count + 2 if prices else 0
    cables = CableStrings(
        prices=np.array(prices, dtype=float),
        type_loads=type_loads,
        kinds=turbines.kinds,
        substations=substations,
        strings=np.zeros((rows, int(len(prices) / type_loads.min())), np.int64),
        sizes=np.zeros(rows, np.int64),
        costs=np.zeros(rows),
        string_of=np.arange(count),
        replaced=np.full(2, -1),
    )
    if prices:
        # Every turbine starts on a string of its own.
        cables.strings[:count, 0] = np.arange(count)
        cables.sizes[:count] = 1
        for string in range(count):
            _update_cost(cables, positions, string)
        start_temperature = cables.costs.mean() / sqrt(count)
        for temperature in start_temperature * np.geomspace(1, 0.02, 20):
            rewire(cables, positions, temperature, _INITIAL_MOVES_PER_TURBINE * count // 20, rng)
    return cables


@compiled
def rewire(
    cables: CableStrings,
    positions: Floats,
    temperature: float,
    moves: int,
    rng: np.random.Generator,
) -> None:
    """Anneal the strings for ``moves`` moves at one temperature, in place.

    A move exchanges segments between two strings that pass near each other, or reverses a segment
    within one string.
    """
    count = len(cables.string_of)
    for _ in range(moves):
        turbine = int(rng.random() * count)
        other = _random_neighbour(positions, count, turbine, rng)
        first = cables.string_of[turbine]
        second = cables.string_of[other]
        i = _index_in_string(cables, turbine)
        j = _index_in_string(cables, other)
        if rng.random() < _NEW_STRING_PROBABILITY and cables.sizes[first] > 1:
            second = np.argmin(cables.sizes[:count])
            j = 0
        if first == second:
            # Reverse the segment between the two turbines.
            i, j = min(i, j), max(i, j) + 1
            _splice(cables, positions, count, first, i, j, first, i, j, True)
            saving = cables.costs[first] - cables.costs[count]
            second = -1
        else:
            j = min(j + (rng.random() < 0.5), cables.sizes[second])
            i_end = _random_segment_end(cables, first, i, rng)
            j_end = _random_segment_end(cables, second, j, rng)
            is_reversed = rng.random() < 0.3
            _splice(cables, positions, count, first, i, i_end, second, j, j_end, is_reversed)
            _splice(cables, positions, count + 1, second, j, j_end, first, i, i_end, is_reversed)
            saving = cables.costs[first] + cables.costs[second]
            saving -= cables.costs[count] + cables.costs[count + 1]
        if saving > -temperature * rng.standard_exponential():
            cables.replaced[0] = first
            cables.replaced[1] = second
            accept_string_change(cables)


@inner
def cable_saving(
    cables: CableStrings, positions: Floats, turbine: int, x: float, y: float, is_jump: bool
) -> float:
    """Return the cable cost that is saved if a turbine moves to (x, y).

    After a jump, the turbine joins the string where it is cheapest. The change is kept in the trial
    rows, for ``accept_string_change``.
    """
    count = len(cables.string_of)
    home = cables.string_of[turbine]
    old_x = positions[turbine, 0]
    old_y = positions[turbine, 1]
    index = _index_in_string(cables, turbine)
    positions[turbine, 0] = x
    positions[turbine, 1] = y
    # The first trial row is the turbine's own string, without the turbine if it jumps.
    _splice(cables, positions, count, home, index, index + is_jump, home, 0, 0, False)
    saving = cables.costs[home] - cables.costs[count]
    cables.replaced[0] = home
    cables.replaced[1] = -1
    if is_jump:
        best_increase = np.inf
        best = home
        best_slot = 0
        has_tried_new = False
        for string in range(count):
            row = count if string == home else string
            size = cables.sizes[row]
            if size < cables.strings.shape[1] and (size or not has_tried_new):
                has_tried_new |= size == 0
                for slot in range(size + 1):
                    _splice(
                        cables, positions, count + 1, row, slot, slot, home, index, index + 1, False
                    )
                    if cables.costs[count + 1] - cables.costs[row] < best_increase:
                        best_increase = cables.costs[count + 1] - cables.costs[row]
                        best = string
                        best_slot = slot
        row = count if best == home else best
        _splice(
            cables, positions, count + 1, row, best_slot, best_slot, home, index, index + 1, False
        )
        saving = saving - best_increase
        cables.replaced[1] = best
    positions[turbine, 0] = old_x
    positions[turbine, 1] = old_y
    return saving


@inner
def accept_string_change(cables: CableStrings) -> None:
    """Replace strings by the trial rows, which hold the change that was evaluated last."""
    for trial in range(2):
        row = len(cables.string_of) + trial
        string = cables.replaced[trial]
        if string >= 0:
            cables.sizes[string] = cables.sizes[row]
            cables.costs[string] = cables.costs[row]
            for index in range(cables.sizes[row]):
                cables.strings[string, index] = cables.strings[row, index]
                cables.string_of[cables.strings[row, index]] = string


@inner
def _splice(
    cables: CableStrings,
    positions: Floats,
    out: int,
    row: int,
    start: int,
    end: int,
    donor: int,
    donor_start: int,
    donor_end: int,
    is_reversed: bool,
) -> None:
    """Write to the row ``out`` the string ``row``, with a segment replaced by one of ``donor``.

    The new string is priced too. If it is too long for the table, its cost is infinite.
    """
    strings = cables.strings
    added = donor_end - donor_start
    size = cables.sizes[row] - (end - start) + added
    if size > strings.shape[1]:
        cables.costs[out] = np.inf
        return
    for index in range(size):
        if index < start:
            strings[out, index] = strings[row, index]
        elif index < start + added:
            step = index - start
            donor_index = donor_end - 1 - step if is_reversed else donor_start + step
            strings[out, index] = strings[donor, donor_index]
        else:
            strings[out, index] = strings[row, index - start - added + end]
    cables.sizes[out] = size
    _update_cost(cables, positions, out)


@compiled
def _update_cost(cables: CableStrings, positions: Floats, row: int) -> None:
    """Price one string, with the cheapest cable for each link and the nearest substation."""
    size = cables.sizes[row]
    cost = 0.0
    load = -_LOAD_TOLERANCE
    for index in range(size):
        load += cables.type_loads[cables.kinds[cables.strings[row, index]]]
    if load > len(cables.prices):
        size = 0
        cost = _OVERLOAD_COST
    for index in range(size):
        turbine = cables.strings[row, index]
        square = np.inf
        if index:
            square = _squared_distance(
                positions, turbine, positions, cables.strings[row, index - 1]
            )
        else:
            for substation in range(len(cables.substations)):
                square = min(
                    square, _squared_distance(positions, turbine, cables.substations, substation)
                )
        cost += sqrt(square) * cables.prices[int(load)]
        load -= cables.type_loads[cables.kinds[turbine]]
    cables.costs[row] = cost


@inner
def _squared_distance(points: Floats, first: int, others: Floats, second: int) -> float:
    return (points[first, 0] - others[second, 0]) ** 2 + (points[first, 1] - others[second, 1]) ** 2


@inner
def _index_in_string(cables: CableStrings, turbine: int) -> int:
    string = cables.string_of[turbine]
    index = 0
    while cables.strings[string, index] != turbine:
        index += 1
    return index


@inner
def _random_neighbour(positions: Floats, count: int, turbine: int, rng: np.random.Generator) -> int:
    best_square = np.inf
    nearest = turbine
    for _ in range(_NEIGHBOUR_SAMPLES):
        other = int(rng.random() * count)
        square = _squared_distance(positions, turbine, positions, other)
        if other != turbine and square < best_square:
            best_square = square
            nearest = other
    return nearest


@inner
def _random_segment_end(
    cables: CableStrings, string: int, start: int, rng: np.random.Generator
) -> int:
    """Draw the end of a segment that holds no turbine, one, two, or all the rest of its string."""
    length = int(rng.random() * 4)
    return cables.sizes[string] if length == 3 else min(start + length, cables.sizes[string])
