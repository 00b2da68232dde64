"""The compiled annealing loop of refinement.

It visits each turbine in turn: it removes the turbine from the wake state, tries several moves, and
inserts the turbine again where it has ended up.
"""

from math import exp

import numpy as np

from ..._arrays import Floats
from ..._compiled import compiled, inner
from ...land.edges import is_inside, nearest_edge_point
from .cable_strings import CableStrings, accept_string_change, cable_saving, rewire
from .neighbour_tables import breaks_neighbour_rule
from .rule_tables import (
    BudgetState,
    RuleTables,
    accept_budget_move,
    adapt_penalty_weights,
    ground_edges,
    is_forbidden,
    penalty_decrease,
)
from .value_raster import ValueRaster, read_raster, value_at
from .wake_lookup import WakeLookup
from .wake_state import EVALUATE, INSERT, REMOVE, WakeState, wake_cost

# The probability that a move changes the turbine's type, and that such a move keeps its position.
_TYPE_CHANGE_PROBABILITY = 0.3
_STAY_PROBABILITY = 0.3
# The moves of a turbine, and the changes to the cable strings, that are tried in each visit.
_MOVES_PER_VISIT = 16
_REWIRINGS_PER_VISIT = 48


@compiled
def anneal_positions(
    lookup: WakeLookup,
    value_raster: ValueRaster,
    rules: RuleTables,
    state: WakeState,
    budget_state: BudgetState,
    cables: CableStrings,
    start_temperature: float,
    end_temperature: float,
    min_penalty_weight: float,
    moves: int,
    rng: np.random.Generator,
) -> None:
    """Anneal the positions and types of one chain's turbines, in place.

    A move is a step of any size or a jump to a candidate position, and may change the type.

    Args:
        lookup: The tabulated wake model.
        value_raster: The value of a single turbine anywhere on the land.
        rules: The tabulated rules.
        state: The chain's turbines and their wakes.
        budget_state: The chain's budgets.
        cables: The chain's cable strings.
        start_temperature: The first temperature, in the unit of the objective.
        end_temperature: The temperature toward which the chain cools geometrically.
        min_penalty_weight: The lowest penalty weight of a budget.
        moves: The approximate number of moves to try, over all the turbines.
        rng: The chain's source of random numbers.
    """
    positions = state.positions
    count = len(state.positions)
    has_cables = len(cables.prices) > 0
    kinds = state.kinds
    offered_count = len(rules.shares.values)
    for turbine in range(len(state.values)):
        x = positions[turbine, 0]
        y = positions[turbine, 1]
        read_raster(rules.shares, kinds[turbine], x, y, budget_state.shares[turbine])
    adapt_penalty_weights(rules, budget_state, min_penalty_weight)
    visits = moves // _MOVES_PER_VISIT + 1
    first = int(rng.random() * len(state.values))
    for visit in range(visits):
        turbine = (first + visit) % len(state.values)
        temperature = start_temperature * (end_temperature / start_temperature) ** (visit / visits)
        here = positions[turbine]
        current_loss = wake_cost(lookup, state, turbine, here[0], here[1], count, REMOVE, np.inf)
        for _ in range(_MOVES_PER_VISIT):
            is_jump = rng.random() < rules.jump_probability
            x, y = _propose_position(rules, 2 * lookup.min_distance, here, is_jump, rng)
            previous_kind = kinds[turbine]
            kind = previous_kind
            if offered_count > 1 and rng.random() < _TYPE_CHANGE_PROBABILITY:
                kind = (kind + 1 + int(rng.random() * (offered_count - 1))) % offered_count
                if rng.random() < _STAY_PROBABILITY:
                    x = here[0]
                    y = here[1]
                    is_jump = False
            if not rules.has_ground[kind]:
                continue
            edges = ground_edges(rules, kind)
            # Every candidate position is on the ground of the smallest rotor, but no further.
            if (offered_count > 1 or not is_jump) and not is_inside(edges, x, y):
                if rules.jump_probability == 1:  # The turbines must stay on a lattice.
                    continue
                x, y = nearest_edge_point(edges, x, y)
            if is_forbidden(rules, positions, kinds, turbine, kind, x, y):
                continue
            kinds[turbine] = kind
            value = value_at(value_raster, kind, x, y, state.sensitivities[count])
            # The Metropolis criterion becomes a limit on the wake loss, so its sum can stop early.
            max_loss = (
                current_loss
                + value
                - state.values[turbine]
                + temperature * rng.standard_exponential()
            )
            if len(budget_state.totals):
                max_loss += penalty_decrease(rules, budget_state, turbine, kind, x, y)
            if has_cables:
                max_loss += cable_saving(cables, positions, turbine, x, y, is_jump)
            trial_loss = wake_cost(lookup, state, turbine, x, y, count, EVALUATE, max_loss)
            # Few moves pass the first test, so the slower check of the neighbours comes last.
            if trial_loss < max_loss and not breaks_neighbour_rule(
                rules.neighbours, positions, kinds, len(state.values), turbine, x, y
            ):
                here[0] = x
                here[1] = y
                state.values[turbine] = value
                current_loss = trial_loss
                accept_budget_move(budget_state, turbine)
                if has_cables:
                    accept_string_change(cables)
            else:
                kinds[turbine] = previous_kind
        value_at(value_raster, kinds[turbine], here[0], here[1], state.sensitivities[turbine])
        wake_cost(lookup, state, turbine, here[0], here[1], count, INSERT, np.inf)
        adapt_penalty_weights(rules, budget_state, min_penalty_weight)
        if has_cables:
            rewire(cables, positions, temperature, _REWIRINGS_PER_VISIT, rng)


@inner
def _propose_position(
    rules: RuleTables, diameter: float, here: Floats, is_jump: bool, rng: np.random.Generator
) -> tuple[float, float]:
    """Draw a candidate position, or a step from ``here``."""
    if is_jump:
        candidate = int(rng.random() * len(rules.candidates))
        return rules.candidates[candidate, 0], rules.candidates[candidate, 1]
    stride = 2 * diameter * exp(-5 * rng.random())
    x = here[0] + stride * rng.standard_normal()
    y = here[1] + stride * rng.standard_normal()
    return x, y
