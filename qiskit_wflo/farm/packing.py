"""Placing turbines by the rules alone, with no regard for wakes."""

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..qubo.implied import implied_rows
from ..rules.rulebook import Rules
from ..wind.fleet import Turbines
from .evaluation import layout_of_bits
from .layout import Layout
from .pair_model import PairModel

_MOST_PLACEMENTS = 200_000


class Packing:
    """The sites' neighbours, and their shares of the allowances that bound a choice of sites."""

    def __init__(self, sites: Turbines, rules: Rules, neighbours: sparse.csr_array) -> None:
        self.neighbours, allowances = neighbours, rules.allowances(sites)
        binds = np.isfinite(allowances.upper) & (np.arange(len(allowances.upper)) > 0)  # No count.
        shares, upper = allowances.shares[binds], allowances.upper[binds]
        needed = ~implied_rows(shares, upper, (0, rules.counts[1]))
        self.shares, self.upper = shares[needed], upper[needed]

    def take(self, site: int, free: Bools, room: Floats) -> None:
        """Place a turbine, and strike out the sites that then break a rule."""
        starts, room[:] = self.neighbours.indptr, room - self.shares[:, site]
        free[site] = free[self.neighbours.indices[starts[site] : starts[site + 1]]] = False
        free &= (self.shares <= room[:, None]).all(axis=0)

    def fullest(self, free: Bools, enough: int) -> list[int]:
        """Keep taking the free site that uses up the least of the sites and of the allowances."""
        room, placed = self.upper.copy(), list[int]()
        free = free & (self.shares <= room[:, None]).all(axis=0)
        while free.any() and len(placed) < enough:
            used = self.neighbours @ free.astype(float) / free.sum()
            used += (self.shares / np.maximum(room, 1e-12)[:, None]).max(axis=0, initial=0)
            placed.append(int(np.argmin(np.where(free, used, np.inf))))
            self.take(placed[-1], free, room)
        return placed


def conflict_matrix(sites: Turbines, rules: Rules) -> sparse.csr_array:
    """Build the symmetric matrix that has a 1 for each two sites that are too close."""
    pairs = np.vstack([np.zeros((0, 2), int), *rules.conflicts(sites).values()])
    upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(sites),) * 2)
    return sparse.csr_array(upper + upper.T)


def random_layout(model: PairModel, rng: np.random.Generator) -> Layout | None:
    """A legal layout of randomly placed turbines, or ``None`` if none turns up."""
    size, sites = len(model.is_usable), model.site.choices
    packing = Packing(sites, model.rules, conflict_matrix(sites, model.rules))
    for _ in range(max(1, _MOST_PLACEMENTS // size)):
        free, room, chosen = model.is_usable.copy(), packing.upper.copy(), list[Ints]()
        for site in rng.permutation(size):
            if free[site]:
                packing.take(site, free, room)
                chosen.append(site)
            if len(chosen) == model.rules.counts[0]:
                layout = layout_of_bits(
                    model.site, model.rules, np.bincount(chosen, minlength=size)
                )
                return layout if layout.is_legal else None
    return None
