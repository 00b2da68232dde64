"""The compiled loop of refinement: lift out a turbine, try it in many places, and put it back."""

from math import exp

import numpy as np

from ..._arrays import Floats
from ..._compiled import compiled, inner
from ...land.edges import is_inside, nearest_on
from .wake_sums import Placement, wake_cost
from .wake_tables import WakeTables
from .wiring import Wiring, cable_saving, keep_wiring, rewire
from .worth_raster import Ground, worth_at

_JUMP_SHARE = 0.4
_MOVES_A_LIFT, _REWIRINGS_A_LIFT = 16, 48


@compiled
def anneal_positions(
    tables: WakeTables,
    ground: Ground,
    state: Placement,
    wiring: Wiring,
    hot: float,
    cold: float,
    moves: int,
    rng: np.random.Generator,
) -> None:
    """Offer each turbine in turn steps of all sizes, and jumps to candidate sites."""
    positions, count, has_cables = state.positions, len(state.positions), len(wiring.prices) > 0
    lifts, first = moves // _MOVES_A_LIFT + 1, int(rng.random() * len(state.worths))
    for lift in range(lifts):
        turbine, temperature = (
            (first + lift) % len(state.worths),
            hot * (cold / hot) ** (lift / lifts),
        )
        here = positions[turbine]
        lost = wake_cost(tables, state, turbine, here[0], here[1], count, -1, np.inf)
        for _ in range(_MOVES_A_LIFT):
            jumps = rng.random() < _JUMP_SHARE
            x, y = _offer(ground, here, jumps, rng)
            if _is_crowded(positions, turbine, x, y, ground.spacing):
                continue
            if _is_crowded(ground.substations, -1, x, y, ground.diameter):
                continue
            worth = worth_at(ground, x, y, state.exposures[count])
            limit = lost + worth - state.worths[turbine] + temperature * rng.standard_exponential()
            if has_cables:
                limit += cable_saving(wiring, positions, turbine, x, y, jumps)
            trial = wake_cost(tables, state, turbine, x, y, count, 0, limit)
            if trial < limit:
                here[0], here[1], state.worths[turbine], lost = x, y, worth, trial
                if has_cables:
                    keep_wiring(wiring)
        worth_at(ground, here[0], here[1], state.exposures[turbine])
        wake_cost(tables, state, turbine, here[0], here[1], count, 1, np.inf)
        if has_cables:
            rewire(wiring, positions, temperature, _REWIRINGS_A_LIFT, rng)


@inner
def _offer(
    ground: Ground, here: Floats, jumps: bool, rng: np.random.Generator
) -> tuple[float, float]:
    if jumps:
        site = int(rng.random() * len(ground.sites))
        return ground.sites[site, 0], ground.sites[site, 1]
    stride = 2 * ground.diameter * exp(-5 * rng.random())
    x, y = here[0] + stride * rng.standard_normal(), here[1] + stride * rng.standard_normal()
    return (x, y) if is_inside(ground.edges, x, y) else nearest_on(ground.edges, x, y)


@inner
def _is_crowded(positions: Floats, turbine: int, x: float, y: float, spacing: float) -> bool:
    for other in range(len(positions)):
        apart = (positions[other, 0] - x) ** 2 + (positions[other, 1] - y) ** 2
        if apart < spacing**2 and other != turbine:
            return True
    return False
