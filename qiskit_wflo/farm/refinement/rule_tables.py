"""A farm's rules as tables, for compiled code.

Ground rules, pair rules and neighbour rules hold after every move. Budgets are interpolated from a
raster, and may be violated for a while, since a path through a violation often leads to a better
layout. The penalty weight of a budget grows for as long as it is violated.
"""

from math import atan2, pi
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import maximum_filter, minimum_filter

from ..._arrays import Bools, Floats, Ints
from ..._compiled import inner
from ...land.candidates import candidates_within
from ...land.edges import Edges, stacked_edges
from ...qubo.implied_constraints import find_implied_constraints
from ...rules.rule_set import BudgetTable
from ...wind.fleet import Turbines
from ..pair_model import PairModel
from .neighbour_tables import NeighbourTables, build_neighbour_tables
from .value_raster import Raster, read_raster

# The number of bearings, from 0° to 180°, at which the least distance is tabulated.
_BEARINGS = 720
# The probability that a move is a jump to a candidate position, instead of a small step.
_JUMP_PROBABILITY = 0.4
# The raster of shares has at most this many nodes, and at most this many values.
_MAX_NODES = 250_000
_MAX_SHARES = 2e7
# With these factors, a penalty weight stays level if its budget is violated a fifth of the time.
_WEIGHT_GROWTH = 1.02
_WEIGHT_DECAY = 0.995
# Bounds are tightened by this fraction of a typical turbine's share, which covers the error of the
# raster after the last small moves.
_BOUND_MARGIN = 2e-4


class RuleTables(NamedTuple):
    """A farm's rules. Shares and bounds are in units of a typical turbine's share.

    Attributes:
        edges: The stacked edges of the ground on which each offered type may stand.
        has_ground: For each offered type, whether there is any such ground.
        candidates: The positions to which a turbine may jump.
        jump_probability: The probability that a move is a jump, instead of a small step.
        discs: One row of x, y and radius for each substation, which turbines keep out of.
        min_squared_distances: The square of the least distance between two turbines, with the axes
            (type, bearing from 0° to 180°). For two types, the larger value applies.
        smallest_square: The minimum of ``min_squared_distances``.
        largest_square: The maximum of ``min_squared_distances``.
        shares: A turbine's share of each sum anywhere on the land, with one layer for each sum.
        lower: The lower bound of each sum.
        upper: The upper bound of each sum.
        neighbours: The neighbour rules.
    """

    edges: Edges
    has_ground: Bools
    candidates: Floats
    jump_probability: float
    discs: Floats
    min_squared_distances: Floats
    smallest_square: float
    largest_square: float
    shares: Raster
    lower: Floats
    upper: Floats
    neighbours: NeighbourTables


class BudgetState(NamedTuple):
    """The state of the budgets in one annealing chain.

    Attributes:
        shares: Each turbine's share, with the axes (turbine, sum). An extra last row holds the
            shares of the move that is being tried.
        totals: The total of each sum.
        penalty_weights: The charge for each unit by which each sum violates its bounds.
    """

    shares: Floats
    totals: Floats
    penalty_weights: Floats


class ActiveBudgets:
    """The sums that moving a turbine can change, and that the other sums do not imply.

    Args:
        model: The farm's optimization model.
        start: Typical turbines, whose mean share is the unit of each sum.

    Attributes:
        lower: The lower bound of each active sum, in that unit.
        upper: The upper bound of each active sum, in that unit.
    """

    def __init__(self, model: PairModel, start: Turbines) -> None:
        assert model.site.land is not None
        self._rules = model.rules
        sample = candidates_within(model.site.land.usable(), count=1, resolution=None)
        budgets = self._rules.budget_table(model.site.of_every_type(sample))
        implied = _implied_sums(budgets, self._rules.counts)
        self._sums = np.setdiff1d(np.flatnonzero(budgets.varies), implied)
        mean_anywhere = np.abs(budgets.shares[self._sums]).mean(axis=1)
        mean_at_start = np.abs(self._rules.budget_table(start).shares[self._sums]).mean(axis=1)
        self._units = np.maximum(mean_at_start, mean_anywhere / 10)
        self.lower = budgets.lower[self._sums] / self._units
        self.upper = budgets.upper[self._sums] / self._units

    def shares(self, turbines: Turbines) -> Floats:
        """Return the exact shares in the active sums, with the axes (turbine, sum)."""
        blocks = []
        for start in range(0, len(turbines), 1000):
            budgets = self._rules.budget_table(turbines[start : start + 1000])
            blocks.append(budgets.shares[self._sums].T / self._units)
        return np.vstack(blocks)


def _implied_sums(budgets: BudgetTable, counts: tuple[int, int]) -> Ints:
    """Find the sums whose upper bound the other sums imply, on a sample of positions.

    Between the sampled positions they are very nearly implied too, and the final check of a layout
    includes every sum.
    """
    upper_only = np.flatnonzero(budgets.varies & np.isinf(budgets.lower))
    shares = budgets.shares[upper_only]
    upper = budgets.upper[upper_only]
    # Negative shares of the other turbines can make room for a share that is over the bound.
    best_offset = np.minimum(shares.min(axis=1, keepdims=True), 0) * counts[1]
    exceeds_alone = shares > upper[:, None] - best_offset
    is_possible = ~exceeds_alone.any(axis=0)
    is_implied = find_implied_constraints(shares[:, is_possible], upper, counts)
    # Some active sum must still keep turbines off each impossible position.
    for position in np.flatnonzero(~is_possible):
        if not exceeds_alone[~is_implied, position].any():
            is_implied[np.argmax(shares[:, position] - upper)] = False
    return upper_only[is_implied]


def build_rule_tables(model: PairModel, budgets: ActiveBudgets) -> RuleTables:
    """Tabulate the rules of a farm that has a boundary."""
    site = model.site
    rules = model.rules
    sum_count = len(budgets.upper)
    assert site.land is not None
    spacing = rules.working_spacing()
    bearings = np.linspace(0, 180, 4 * _BEARINGS + 1)
    rows = []
    for turbine in site.types:
        distances = spacing.least_distance(bearings, turbine.diameter)
        # Each entry is the greatest distance that is required within its range of bearings.
        rows.append(maximum_filter(distances, 5)[2::4] ** 2)
    squares = np.array(rows)
    nodes = min(_MAX_NODES, _MAX_SHARES / sum_count) if sum_count else 1

    def shares_at(points: Floats, kind: int) -> Floats:
        return budgets.shares(site.turbines_at(points, kind)).astype(np.float32)

    shares = Raster.of(site, nodes, shares_at, None)
    for values in shares.values:
        _widen_steps(values, np.isfinite(budgets.upper))
    # A share that depends on the type alone, as a capacity's does, is exact and may be met fully.
    is_constant = (np.ptp(shares.values, axis=(1, 2)) == 0).all(axis=0)
    margin = np.where(
        is_constant, 0, np.minimum(_BOUND_MARGIN, (budgets.upper - budgets.lower) / 2)
    )
    offered = site.types[: site.offered_count]
    grounds = [site.land.ground_for(turbine.diameter) for turbine in offered]
    return RuleTables(
        edges=stacked_edges(grounds),
        has_ground=~shapely.is_empty(grounds),
        candidates=site.candidates[model.usable_candidates],
        jump_probability=_JUMP_PROBABILITY,
        discs=rules.ground.discs,
        min_squared_distances=squares,
        smallest_square=float(squares.min()),
        largest_square=float(squares.max()),
        shares=shares,
        lower=budgets.lower + margin,
        upper=budgets.upper - margin,
        neighbours=build_neighbour_tables(model),
    )


def _widen_steps(values: Floats, has_upper: np.ndarray) -> None:
    """Where a share jumps, as at a zone's edge, give the whole cell the worse value, in place."""
    for layer, is_capped in enumerate(has_upper):
        layer_values = values[..., layer]
        highest = maximum_filter(layer_values, 3)
        lowest = minimum_filter(layer_values, 3)
        is_step = np.abs(highest + lowest - 2 * layer_values) > 0.9 * (highest - lowest)
        layer_values[is_step] = (highest if is_capped else lowest)[is_step]


@inner
def ground_edges(rules: RuleTables, kind: int) -> Edges:
    """Return the edges of the ground on which one type may stand."""
    return Edges(rules.edges.segments[kind], rules.edges.boxes[kind])


@inner
def is_forbidden(
    rules: RuleTables, positions: Floats, kinds: Ints, turbine: int, kind: int, x: float, y: float
) -> bool:
    """Return whether moving a turbine to (x, y) breaks a pair rule or nears a substation.

    The turbine would have the type ``kind``. The caller checks that (x, y) is on the usable land.
    """
    for other in range(len(positions)):
        east = positions[other, 0] - x
        north = positions[other, 1] - y
        square = east**2 + north**2
        if square < rules.largest_square and other != turbine:
            if square < rules.smallest_square:
                return True
            bearing = int((atan2(east, north) / pi + 1) * _BEARINGS) % _BEARINGS
            if square < max(
                rules.min_squared_distances[kind, bearing],
                rules.min_squared_distances[kinds[other], bearing],
            ):
                return True
    for disc in rules.discs:  # noqa: SIM110  numba takes no generator.
        if (disc[0] - x) ** 2 + (disc[1] - y) ** 2 < disc[2] ** 2:
            return True
    return False


@inner
def penalty_decrease(
    rules: RuleTables, budget_state: BudgetState, turbine: int, kind: int, x: float, y: float
) -> float:
    """Return how much the budget penalties would fall if a turbine moved to (x, y).

    The shares at (x, y) are kept, for ``accept_budget_move``.
    """
    current = budget_state.shares[turbine]
    trial = budget_state.shares[-1]
    decrease = 0.0
    read_raster(rules.shares, kind, x, y, trial)
    for budget in range(len(current)):
        before = budget_state.totals[budget]
        low = rules.lower[budget]
        high = rules.upper[budget]
        after = before + trial[budget] - current[budget]
        improvement = max(before - high, low - before, 0.0) - max(after - high, low - after, 0.0)
        decrease += budget_state.penalty_weights[budget] * improvement
    return decrease


@inner
def accept_budget_move(budget_state: BudgetState, turbine: int) -> None:
    """Update the budgets for the move that ``penalty_decrease`` evaluated last."""
    for budget in range(len(budget_state.totals)):
        budget_state.totals[budget] += (
            budget_state.shares[-1, budget] - budget_state.shares[turbine, budget]
        )
        budget_state.shares[turbine, budget] = budget_state.shares[-1, budget]


@inner
def adapt_penalty_weights(rules: RuleTables, budget_state: BudgetState, min_weight: float) -> None:
    """Raise the penalty weights of the violated budgets, and lower those of the others."""
    for budget in range(len(budget_state.totals)):
        is_met = rules.lower[budget] <= budget_state.totals[budget] <= rules.upper[budget]
        factor = _WEIGHT_DECAY if is_met else _WEIGHT_GROWTH
        weight = budget_state.penalty_weights[budget] * factor
        budget_state.penalty_weights[budget] = min(max(weight, min_weight), 1e6 * min_weight)
