"""Refinement under a rule of rows, in which the lattice can only move as a whole."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ..._arrays import Floats, Ints
from ...land.candidates import candidate_index_at
from ...wind.fleet import Turbines
from ..pair_model import PairModel
from ..refinement.refiner import Refiner
from .screening import OFFSET, line_intersection
from .search import LatticeSearch

# This many of the best lattices are adjusted and scored under the full wake model.
_FINALISTS = 3
# Each finalist is tried with this many small moves, of up to about this many lane widths.
_MOVES_PER_FINALIST = 400
_MAX_MOVE = 0.06


def refine_lattice(
    model: PairModel,
    count: int,
    refiner: Refiner,
    rng: np.random.Generator,
    on_progress: Callable[[float], None],
) -> None:
    """Search for lattices again, compare them on refinement's tables, and adjust the best.

    The refiner passes each legal layout of ``count`` turbines to its ``on_layout``.
    """
    search = LatticeSearch(model, (count, count), rng)
    lattices = search.best_lattices(refiner.work_factor)
    entries: list[Any] = []
    for rank, lattice in enumerate(lattices):
        points, lines, chosen = search.points_of(lattice)
        if len(chosen) == count:
            refiner.restrict_to(points)
            turbines = refiner.rearrange(model.site.turbines_at(points[chosen], search.kind))
            turbine_lines = lines[candidate_index_at(points, turbines.positions)]
            entries.append((refiner.estimate(turbines), lattice, turbine_lines, turbines.kinds))
        on_progress(0.3 + 0.4 * rank / len(lattices))
    entries.sort(key=lambda entry: -entry[0])
    for rank, (_, lattice, turbine_lines, kinds) in enumerate(entries[:_FINALISTS]):
        turbines = _adjust_lattice(model, search, refiner, lattice, turbine_lines, kinds)
        refiner.score(turbines)
        on_progress(0.7 + 0.3 * (rank + 1) / _FINALISTS)


def _adjust_lattice(
    model: PairModel,
    search: LatticeSearch,
    refiner: Refiner,
    lattice: Floats,
    lines: Ints,
    kinds: Ints,
) -> Turbines:
    """Move a lattice by small random steps that gain, with each turbine held on its two lines."""
    assert model.site.land is not None
    ground = model.site.land.usable()

    def turbines_on(lattice: Floats) -> Turbines:
        steps = np.array(
            [line_intersection(lattice, 1.0, 0.0), line_intersection(lattice, 0.0, 1.0)]
        )
        return model.site.turbines_at(search.centre + (lines + lattice[OFFSET:]) @ steps, kinds)

    def is_legal(turbines: Turbines) -> bool:
        return bool(model.rules.allows(turbines).all()) and not model.rules.violations(turbines)

    best_value = refiner.estimate(turbines_on(lattice))
    for _ in range(_MOVES_PER_FINALIST):
        moved = search.mutate(lattice[None], _MAX_MOVE)[0]
        turbines = turbines_on(moved)
        if not shapely.contains_xy(ground, *turbines.positions.T).all():
            continue
        value = refiner.estimate(turbines)
        if value > best_value and is_legal(turbines):
            best_value = value
            lattice = moved
    return turbines_on(lattice)
