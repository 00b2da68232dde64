"""Refinement under a rule of rows, in which a lattice only ever moves as a whole."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ..._arrays import Floats, Ints
from ...land.candidates import site_under
from ...wind.fleet import Turbines
from ..layout import Layout
from ..pair_model import PairModel
from ..refinement.refiner import Refiner, better
from .screening import OFFSET, crossing_of
from .search import LatticeSearch

_FINALISTS = 3
# Tried on each finalist, with its turbines held on their points, and their reach in lanes.
_MOVES, _FURTHEST_MOVE = 400, 0.06


def with_the_lattice_moved(
    model: PairModel,
    start: Layout,
    refiner: Refiner,
    rng: np.random.Generator,
    on_progress: Callable[[float], None],
) -> Layout:
    """Search again, and compare the best lattices on refinement's tables of the full model."""
    count, found = len(start.positions), list[Any]()
    search = LatticeSearch(model, (count, count), rng)
    for place, lattice in enumerate(lattices := search.best()):
        if len((laid := search.laid(lattice)).chosen) == count:
            refiner.keep_to(laid.points)
            turbines = refiner.rearranged(
                model.site.turbines_at(laid.points[laid.chosen], search.kind)
            )
            lines = laid.lines[site_under(laid.points, turbines.positions)]
            found.append((refiner.estimate(turbines), lattice, lines, turbines.kinds))
        on_progress(0.3 + 0.4 * place / len(lattices))
    for place, (_, *finalist) in enumerate(sorted(found, key=lambda each: -each[0])[:_FINALISTS]):
        start = better(start, refiner.scored(_fitted(model, search, refiner, *finalist)))
        on_progress(0.7 + 0.3 * (place + 1) / _FINALISTS)
    return start


def _fitted(
    model: PairModel,
    search: LatticeSearch,
    refiner: Refiner,
    lattice: Floats,
    lines: Ints,
    kinds: Ints,
) -> Turbines:
    """The turbines on these lines, after every small move of the lattice that gains."""
    assert model.site.land is not None
    ground = model.site.land.usable()

    def turbines_on(lattice: Floats) -> Turbines:
        steps = np.array([crossing_of(lattice, 1.0, 0.0), crossing_of(lattice, 0.0, 1.0)])
        return model.site.turbines_at(search.centre + (lines + lattice[OFFSET:]) @ steps, kinds)

    worth = refiner.estimate(turbines_on(lattice))
    for _ in range(_MOVES):
        turbines = turbines_on(moved := search.moved(lattice[None], _FURTHEST_MOVE)[0])
        if shapely.contains_xy(ground, *turbines.positions.T).all():
            found = refiner.estimate(turbines)
            if (
                found > worth
                and model.rules.allows(turbines).all()
                and not model.rules.violations(turbines)
            ):
                worth, lattice = found, moved
    return turbines_on(lattice)
