"""A stand-in for the cables while turbines move: straight strings out from the substations.

The strings are annealed with the positions, so that a move is weighed by the cable that it takes.
They heed capacities and prices, but no obstacle. The real routing has the last word.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import compiled, inner
from ...economics.valuation import Valuation
from ...wind.fleet import Turbines

_LONGEST_STRING = 24
_TRIES_FOR_A_NEIGHBOUR = 8
_NEW_STRING_SHARE = 0.03
_MOVES_A_TURBINE = 3000
_ROUNDING, _PRICELESS = 1e-6, 1e30


class Wiring(NamedTuple):
    """There is a row for as many strings as turbines, and then two for a change being weighed."""

    prices: Floats  # For each metre, by the load less 1. Empty if cables are not traded.
    weights: Floats  # The load of each kind of turbine.
    kinds: Ints
    substations: Floats
    strings: Ints  # Turbines, from the substation outward.
    sizes: Ints
    costs: Floats
    string_of: Ints
    replaced: Ints  # Which strings the last two rows would replace, or -1.


def new_wiring(
    valuation: Valuation | None, turbines: Turbines, offered: int, rng: np.random.Generator
) -> Wiring:
    """Good strings for turbines that stay where they are. It keeps a view of their kinds."""
    positions = turbines.positions
    weights: Floats = np.ones(offered)
    count, prices, substations = len(positions), list[float](), np.zeros((0, 2))
    if valuation is not None and (cables := valuation.costs.cables):
        loads = range(1, min(int(cables[-1][0]), _LONGEST_STRING) + 1)
        prices = [cables[valuation.cable_for(load)][1] for load in loads]
        weights = valuation.weights(
            Turbines(np.zeros((offered, 2)), np.arange(offered), turbines.types)
        )
        substations = np.array(valuation.substations_for(positions))
    rows = count + 2 if prices else 0
    wiring = Wiring(
        np.array(prices, dtype=float),
        weights,
        turbines.kinds,
        substations,
        np.zeros((rows, int(len(prices) / weights.min())), np.int64),
        np.zeros(rows, np.int64),
        np.zeros(rows),
        np.arange(count),
        np.full(2, -1),
    )
    if prices:
        wiring.strings[:count, 0], wiring.sizes[:count] = np.arange(count), 1
        for string in range(count):
            _price(wiring, positions, string)
        hot = wiring.costs.mean() / sqrt(count)
        for temperature in hot * np.geomspace(1, 0.02, 20):
            rewire(wiring, positions, temperature, _MOVES_A_TURBINE * count // 20, rng)
    return wiring


@compiled
def rewire(
    wiring: Wiring, positions: Floats, temperature: float, moves: int, rng: np.random.Generator
) -> None:
    """Offer to exchange parts of two strings that pass near each other, or to turn a part round."""
    count = len(wiring.string_of)
    for _ in range(moves):
        turbine = int(rng.random() * count)
        other = _a_neighbour(positions, count, turbine, rng)
        first, second = wiring.string_of[turbine], wiring.string_of[other]
        i, j = _place(wiring, turbine), _place(wiring, other)
        if rng.random() < _NEW_STRING_SHARE and wiring.sizes[first] > 1:
            second, j = np.argmin(wiring.sizes[:count]), 0
        if first == second:
            i, j = min(i, j), max(i, j) + 1
            _splice(wiring, positions, count, first, i, j, first, i, j, True)
            saving, second = wiring.costs[first] - wiring.costs[count], -1
        else:
            j = min(j + (rng.random() < 0.5), wiring.sizes[second])
            i_end, j_end = _an_end(wiring, first, i, rng), _an_end(wiring, second, j, rng)
            turns = rng.random() < 0.3
            _splice(wiring, positions, count, first, i, i_end, second, j, j_end, turns)
            _splice(wiring, positions, count + 1, second, j, j_end, first, i, i_end, turns)
            saving = wiring.costs[first] + wiring.costs[second]
            saving -= wiring.costs[count] + wiring.costs[count + 1]
        if saving > -temperature * rng.standard_exponential():
            wiring.replaced[0], wiring.replaced[1] = first, second
            keep_wiring(wiring)


@inner
def cable_saving(
    wiring: Wiring, positions: Floats, turbine: int, x: float, y: float, jumps: bool
) -> float:
    """If a turbine moves to (x, y). One that ``jumps`` joins the string that is cheapest."""
    count, own = len(wiring.string_of), wiring.string_of[turbine]
    old_x, old_y, at = positions[turbine, 0], positions[turbine, 1], _place(wiring, turbine)
    positions[turbine, 0], positions[turbine, 1] = x, y
    _splice(wiring, positions, count, own, at, at + jumps, own, 0, 0, False)
    saving = wiring.costs[own] - wiring.costs[count]
    wiring.replaced[0], wiring.replaced[1] = own, -1
    if jumps:
        least, best, best_slot, has_tried_new = np.inf, own, 0, False
        for string in range(count):
            row = count if string == own else string
            size = wiring.sizes[row]
            if size < wiring.strings.shape[1] and (size or not has_tried_new):
                has_tried_new |= size == 0
                for slot in range(size + 1):
                    _splice(wiring, positions, count + 1, row, slot, slot, own, at, at + 1, False)
                    if wiring.costs[count + 1] - wiring.costs[row] < least:
                        least = wiring.costs[count + 1] - wiring.costs[row]
                        best = string
                        best_slot = slot
        row = count if best == own else best
        _splice(wiring, positions, count + 1, row, best_slot, best_slot, own, at, at + 1, False)
        saving, wiring.replaced[1] = saving - least, best
    positions[turbine, 0], positions[turbine, 1] = old_x, old_y
    return saving


@inner
def keep_wiring(wiring: Wiring) -> None:
    """Make the change that was weighed last."""
    for trial in range(2):
        row, string = len(wiring.string_of) + trial, wiring.replaced[trial]
        if string >= 0:
            wiring.sizes[string], wiring.costs[string] = wiring.sizes[row], wiring.costs[row]
            for place in range(wiring.sizes[row]):
                wiring.strings[string, place] = wiring.strings[row, place]
                wiring.string_of[wiring.strings[row, place]] = string


@inner
def _splice(
    wiring: Wiring,
    positions: Floats,
    out: int,
    row: int,
    start: int,
    end: int,
    donor: int,
    donor_start: int,
    donor_end: int,
    turns: bool,
) -> None:
    """Write and price ``row`` with a part replaced by one of ``donor``. Too long is priceless."""
    strings, added = wiring.strings, donor_end - donor_start
    size = wiring.sizes[row] - (end - start) + added
    if size > strings.shape[1]:
        wiring.costs[out] = np.inf
        return
    for place in range(size):
        if place < start:
            strings[out, place] = strings[row, place]
        elif place < start + added:
            step = place - start
            strings[out, place] = strings[
                donor, donor_end - 1 - step if turns else donor_start + step
            ]
        else:
            strings[out, place] = strings[row, place - start - added + end]
    wiring.sizes[out] = size
    _price(wiring, positions, out)


@compiled
def _price(wiring: Wiring, positions: Floats, row: int) -> None:
    size, cost, load = wiring.sizes[row], 0.0, -_ROUNDING
    for place in range(size):
        load += wiring.weights[wiring.kinds[wiring.strings[row, place]]]
    if load > len(wiring.prices):
        size, cost = 0, _PRICELESS
    for place in range(size):
        turbine, square = wiring.strings[row, place], np.inf
        if place:
            square = _square(positions, turbine, positions, wiring.strings[row, place - 1])
        else:
            for substation in range(len(wiring.substations)):
                square = min(square, _square(positions, turbine, wiring.substations, substation))
        cost += sqrt(square) * wiring.prices[int(load)]
        load -= wiring.weights[wiring.kinds[turbine]]
    wiring.costs[row] = cost


@inner
def _square(points: Floats, first: int, others: Floats, second: int) -> float:
    return (points[first, 0] - others[second, 0]) ** 2 + (points[first, 1] - others[second, 1]) ** 2


@inner
def _place(wiring: Wiring, turbine: int) -> int:
    string, place = wiring.string_of[turbine], 0
    while wiring.strings[string, place] != turbine:
        place += 1
    return place


@inner
def _a_neighbour(positions: Floats, count: int, turbine: int, rng: np.random.Generator) -> int:
    least, nearest = np.inf, turbine
    for _ in range(_TRIES_FOR_A_NEIGHBOUR):
        other = int(rng.random() * count)
        square = _square(positions, turbine, positions, other)
        if other != turbine and square < least:
            least, nearest = square, other
    return nearest


@inner
def _an_end(wiring: Wiring, string: int, start: int, rng: np.random.Generator) -> int:
    """A part holds no turbine, one, two, or all the rest of its string."""
    length = int(rng.random() * 4)
    return wiring.sizes[string] if length == 3 else min(start + length, wiring.sizes[string])
