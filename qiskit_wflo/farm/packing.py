"""Placing turbines by the rules alone, with no regard for wakes."""

import numpy as np
from scipy import sparse

from .._arrays import Bools, Ints
from ..land.candidates import close_pairs
from .layout import Layout
from .wind_farm import WindFarmLayout

_MOST_PLACEMENTS = 200_000


def random_layout(farm: WindFarmLayout, rng: np.random.Generator) -> Layout | None:
    """A legal layout of randomly placed turbines, or ``None`` if none turns up."""
    neighbours = _neighbours(farm)
    for _ in range(max(1, _MOST_PLACEMENTS // len(farm.sites))):
        free, chosen = farm.is_usable.copy(), np.zeros(len(farm.sites), dtype=int)
        missing = farm.count
        for site in rng.permutation(len(farm.sites)):
            if free[site]:
                chosen[site], missing = 1, missing - 1
                free[_row(neighbours, site)] = False
            if not missing:
                return farm.interpret(chosen)
    return None


def most_placed(farm: WindFarmLayout, illegal: Layout) -> int:
    """How many turbines a greedy packing places legally, afresh or among those of ``illegal``."""
    neighbours, usable = _neighbours(farm), farm.is_usable
    within_layout = usable & np.isin(np.arange(len(usable)), illegal.sites or ())
    return max(_pack(neighbours, usable), _pack(neighbours, within_layout))


def _pack(neighbours: sparse.csr_array, free: Bools) -> int:
    """Keep taking the free site that blocks the fewest others."""
    free, placed = free.copy(), 0
    while free.any():
        site = int(np.argmin(np.where(free, neighbours @ free.astype(float), np.inf)))
        free[site] = free[_row(neighbours, site)] = False
        placed += 1
    return placed


def _neighbours(farm: WindFarmLayout) -> sparse.csr_array:
    pairs, size = close_pairs(farm.sites, farm.spacing), len(farm.sites)
    upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
    return sparse.csr_array(upper + upper.T)


def _row(matrix: sparse.csr_array, row: int) -> Ints:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
