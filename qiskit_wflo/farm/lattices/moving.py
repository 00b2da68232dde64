"""Refinement under a rule of rows, in which a lattice only ever moves as a whole."""

from collections.abc import Callable

import numpy as np
import shapely

from ..._arrays import Floats, Ints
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
    count, found = len(start.positions), []
    search = LatticeSearch(model, (count, count), rng)
    for place, lattice in enumerate(lattices := search.best()):
        if len((laid := search.laid(lattice)).chosen) == count:
            refiner.keep_to(laid.points)
            positions = refiner.rearranged(laid.points[laid.chosen])
            rows = np.linalg.norm(positions[:, None] - laid.points, axis=2).argmin(axis=1)
            found.append((refiner.estimate(positions), lattice, laid.lines[rows]))
        on_progress(0.3 + 0.4 * place / len(lattices))
    for place, (_, lattice, lines) in enumerate(
        sorted(found, key=lambda each: -each[0])[:_FINALISTS]
    ):
        start = better(start, refiner.scored(_fitted(model, search, refiner, lattice, lines)))
        on_progress(0.7 + 0.3 * (place + 1) / _FINALISTS)
    return start


def _fitted(
    model: PairModel, search: LatticeSearch, refiner: Refiner, lattice: Floats, lines: Ints
) -> Floats:
    """The turbines on these lines, after every small move of the lattice that gains."""
    assert model.site.land is not None
    ground = model.site.land.usable()

    def positions_on(lattice: Floats) -> Floats:
        steps = np.array([crossing_of(lattice, 1.0, 0.0), crossing_of(lattice, 0.0, 1.0)])
        return search.centre + (lines + lattice[OFFSET:]) @ steps

    worth = refiner.estimate(positions_on(lattice))
    for _ in range(_MOVES):
        positions = positions_on(moved := search.moved(lattice[None], _FURTHEST_MOVE)[0])
        if shapely.contains_xy(ground, *positions.T).all():
            found = refiner.estimate(positions)
            if (
                found > worth
                and model.rules.allows(positions).all()
                and not model.rules.violations(positions)
            ):
                worth, lattice = found, moved
    return positions_on(lattice)
