"""The compiled loop of refinement: lift out a turbine, try it in many places, and put it back."""

from math import exp

import numpy as np

from ..._arrays import Floats
from ..._compiled import compiled, inner
from ...land.edges import is_inside, nearest_on
from ...wind.wake_tables import WakeTables
from .limits import Limits, Spending, adapt_prices, is_barred, keep_spending, overdraft_saving
from .wake_sums import WakeSums, wake_cost
from .wiring import Wiring, cable_saving, keep_wiring, rewire
from .worth_raster import WorthRaster, read_raster, worth_at

_NEW_TYPE_SHARE, _IN_PLACE_SHARE = 0.3, 0.3
_MOVES_A_LIFT, _REWIRINGS_A_LIFT = 16, 48


@compiled
def anneal_positions(
    tables: WakeTables,
    ground: WorthRaster,
    limits: Limits,
    state: WakeSums,
    spending: Spending,
    wiring: Wiring,
    hot: float,
    cold: float,
    least_price: float,
    moves: int,
    rng: np.random.Generator,
) -> None:
    """Offer each turbine in turn steps of all sizes, jumps to candidate sites, and other types."""
    positions, count, has_cables = state.positions, len(state.positions), len(wiring.prices) > 0
    kinds, offered = state.kinds, len(limits.shares.values)
    for turbine in range(len(state.worths)):
        x, y = positions[turbine, 0], positions[turbine, 1]
        read_raster(limits.shares, kinds[turbine], x, y, spending.shares[turbine])
    adapt_prices(limits, spending, least_price)
    lifts, first = moves // _MOVES_A_LIFT + 1, int(rng.random() * len(state.worths))
    for lift in range(lifts):
        turbine = (first + lift) % len(state.worths)
        temperature = hot * (cold / hot) ** (lift / lifts)
        here = positions[turbine]
        lost = wake_cost(tables, state, turbine, here[0], here[1], count, -1, np.inf)
        for _ in range(_MOVES_A_LIFT):
            jumps = rng.random() < limits.jump_share
            x, y = _offer(limits, 2 * tables.nearest, here, jumps, rng)
            kind = own_kind = kinds[turbine]
            if offered > 1 and rng.random() < _NEW_TYPE_SHARE:
                kind = (kind + 1 + int(rng.random() * (offered - 1))) % offered
                if rng.random() < _IN_PLACE_SHARE:
                    x, y, jumps = here[0], here[1], False
            if is_barred(limits, positions, kinds, turbine, kind, x, y):
                continue
            kinds[turbine] = kind
            worth = worth_at(ground, kind, x, y, state.exposures[count])
            limit = lost + worth - state.worths[turbine] + temperature * rng.standard_exponential()
            if len(spending.totals):
                limit += overdraft_saving(limits, spending, turbine, kind, x, y)
            if has_cables:
                limit += cable_saving(wiring, positions, turbine, x, y, jumps)
            trial = wake_cost(tables, state, turbine, x, y, count, 0, limit)
            if trial < limit:
                here[0], here[1], state.worths[turbine], lost = x, y, worth, trial
                keep_spending(spending, turbine)
                if has_cables:
                    keep_wiring(wiring)
            else:
                kinds[turbine] = own_kind
        worth_at(ground, kinds[turbine], here[0], here[1], state.exposures[turbine])
        wake_cost(tables, state, turbine, here[0], here[1], count, 1, np.inf)
        adapt_prices(limits, spending, least_price)
        if has_cables:
            rewire(wiring, positions, temperature, _REWIRINGS_A_LIFT, rng)


@inner
def _offer(
    limits: Limits, diameter: float, here: Floats, jumps: bool, rng: np.random.Generator
) -> tuple[float, float]:
    if jumps:
        site = int(rng.random() * len(limits.sites))
        return limits.sites[site, 0], limits.sites[site, 1]
    stride = 2 * diameter * exp(-5 * rng.random())
    x, y = here[0] + stride * rng.standard_normal(), here[1] + stride * rng.standard_normal()
    return (x, y) if is_inside(limits.edges, x, y) else nearest_on(limits.edges, x, y)
