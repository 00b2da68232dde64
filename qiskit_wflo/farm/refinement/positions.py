"""Moving a layout off the grid, classically, for more annual energy."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..._threads import CHAINS, map_chains
from ...land.edges import edges_of
from ...land.ground import CLEARANCE
from ..layout import Layout
from ..wind_farm import WindFarmLayout
from .moves import Ground, Placement, anneal_positions, new_placement
from .tables import WakeTables, wake_tables

# A share of the mean power that one turbine loses to wakes. It is hot enough to rearrange a small
# farm. A larger one would not settle again in the time, and is kept cooler.
_HOT, _SMALL_FARM = 0.11, 36
# Of the first temperature: a slow cooling through the freezing point, and then a quench.
_COOLING = np.append(np.geomspace(1, 0.28, 18), [0.07, 0.017, 0.004])
_STAGES = len(_COOLING) - 1
# In about nanoseconds, but the same on any machine, so that a seed gives one result.
_WORK_PER_TURBINE, _MOST_WORK = 8e8, 5e10
_MOST_MOVES_PER_TURBINE = 2000


def refined(
    farm: WindFarmLayout,
    layout: Layout,
    rng: np.random.Generator,
    on_progress: Callable[[float], None],
) -> Layout:
    """The best legal layout under the full wake model, of ``layout`` and annealed copies of it."""
    assert farm.land is not None
    count = len(layout.positions)
    alone = float(farm.worth(layout.positions).power.max())
    loss = alone - layout.power / count
    if loss <= 1e-9 * alone:
        return layout
    tables = wake_tables(farm.wake, farm.rose, farm.turbine, farm.sites)
    ground = Ground(
        edges=edges_of(farm.land.usable()),
        costs=farm.worth.cost_map(),
        sites=np.array(farm.sites),
        spacing=(farm.spacing or farm.turbine.diameter) + CLEARANCE,
        diameter=float(farm.turbine.diameter),
    )
    work = min(_WORK_PER_TURBINE * count, _MOST_WORK) / _move_work(tables, ground, count)
    moves = int(min(work, _MOST_MOVES_PER_TURBINE * count**3)) // _STAGES
    chains = [(new_placement(tables, layout.positions), each) for each in rng.spawn(CHAINS)]
    temperatures = loss * _HOT * min(1, _SMALL_FARM / count) * _COOLING
    for stage, (hot, cold) in enumerate(pairwise(temperatures), start=1):

        def cool(chain: tuple[Placement, Any], hot: float = hot, cold: float = cold) -> None:
            anneal_positions(tables, ground, chain[0], hot, cold, moves, chain[1])

        map_chains(cool, chains)
        on_progress(stage / _STAGES)
    # The heat may have lost a good arrangement, so the optimizer's own is also just quenched.
    quenched = new_placement(tables, layout.positions)
    anneal_positions(tables, ground, quenched, temperatures[-2], temperatures[-1] / 10, moves, rng)
    states = [quenched, *(state for state, _ in chains)]
    candidates = [layout, *(farm.score(state.positions) for state in states)]
    return max((each for each in candidates if each.is_legal), key=lambda each: each.objective)


def _move_work(tables: WakeTables, ground: Ground, count: int) -> float:
    directions_in_wake = len(tables.response) * np.median(tables.half_widths[-30:]) / 180
    edges = len(ground.edges) + len(ground.costs.avoided_edges)
    return 200 + 1.5 * edges + count * (70 + 30 * float(directions_in_wake))
