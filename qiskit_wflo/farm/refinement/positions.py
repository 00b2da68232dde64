"""Moving a layout off the grid, classically, for more annual energy."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ..._arrays import Floats
from ..._threads import CHAINS, map_chains
from ...land.ground import CLEARANCE
from ..layout import Layout
from ..wind_farm import WindFarmLayout
from .moves import Ground, Placement, anneal_positions, new_placement
from .tables import Surrogate, build_surrogate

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
    assert farm._land is not None
    count = len(layout.positions)
    loss = farm.free_power - layout.power / count
    if loss <= 1e-9 * farm.free_power:
        return layout
    model = build_surrogate(farm.wake, farm.rose, farm.turbine, farm.sites)
    ground = Ground(
        edges=_edges(farm._land.usable()),
        avoided_edges=_edges(farm._land.avoided.buffer(CLEARANCE, join_style="mitre")),
        avoidance_cost=farm.avoidance_cost,
        sites=np.array(farm.sites),
        spacing=(farm.spacing or farm.turbine.diameter) + CLEARANCE,
        diameter=float(farm.turbine.diameter),
    )
    work = min(_WORK_PER_TURBINE * count, _MOST_WORK) / _move_work(model, ground, count)
    moves = int(min(work, _MOST_MOVES_PER_TURBINE * count**3)) // _STAGES
    chains = [(new_placement(model, layout.positions), each) for each in rng.spawn(CHAINS)]
    temperatures = loss * _HOT * min(1, _SMALL_FARM / count) * _COOLING
    for stage, (hot, cold) in enumerate(pairwise(temperatures), start=1):

        def cool(chain: tuple[Placement, Any], hot: float = hot, cold: float = cold) -> None:
            anneal_positions(model, ground, chain[0], hot, cold, moves, chain[1])

        map_chains(cool, chains)
        on_progress(stage / _STAGES)
    # The heat may have lost a good arrangement, so the optimizer's own is also just quenched.
    quenched = new_placement(model, layout.positions)
    anneal_positions(model, ground, quenched, temperatures[-2], temperatures[-1] / 10, moves, rng)
    states = [quenched, *(state for state, _ in chains)]
    candidates = [layout, *(farm.score(state.positions) for state in states)]
    return max((each for each in candidates if each.is_legal), key=lambda each: each.objective)


def _move_work(model: Surrogate, ground: Ground, count: int) -> float:
    directions_in_wake = len(model.response) * np.median(model.half_widths[-30:]) / 180
    edges = len(ground.edges) + len(ground.avoided_edges)
    return 200 + 1.5 * edges + count * (70 + 30 * float(directions_in_wake))


def _edges(region: Any) -> Floats:
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]
    edges = np.vstack([np.zeros((0, 4))] + [np.hstack([r[:-1], np.diff(r, axis=0)]) for r in rings])
    return np.ascontiguousarray(edges[edges[:, 2:].any(axis=1)])
