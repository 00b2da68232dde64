"""Placing turbines by the rules alone, with no regard for wakes, and saying why they do not fit."""

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..rules.rulebook import Rules
from .evaluation import layout_of_bits
from .layout import Layout
from .pair_model import PairModel

_MOST_PLACEMENTS = 200_000


class _Packing:
    """The sites' neighbours, and their shares of the allowances that bound a choice of sites."""

    def __init__(self, sites: Floats, rules: Rules) -> None:
        pairs = np.vstack([np.zeros((0, 2), int), *rules.conflicts(sites).values()])
        size = len(sites)
        upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
        self.neighbours, allowances = sparse.csr_array(upper + upper.T), rules.allowances(sites)
        binds = allowances.varies & np.isfinite(allowances.upper)
        self.shares, self.upper = allowances.shares[binds], allowances.upper[binds]

    def take(self, site: int, free: Bools, room: Floats) -> None:
        """Place a turbine, and strike out the sites that then break a rule."""
        starts, room[:] = self.neighbours.indptr, room - self.shares[:, site]
        free[site] = free[self.neighbours.indices[starts[site] : starts[site + 1]]] = False
        free &= (self.shares <= room[:, None]).all(axis=0)

    def most(self, free: Bools, enough: int) -> int:
        """Keep taking the free site that uses up the least of the sites and of the allowances."""
        room, placed = self.upper.copy(), 0
        free = free & (self.shares <= room[:, None]).all(axis=0)
        while free.any() and placed < enough:
            used = self.neighbours @ free.astype(float) / free.sum()
            used += (self.shares / np.maximum(room, 1e-12)[:, None]).max(axis=0, initial=0)
            self.take(int(np.argmin(np.where(free, used, np.inf))), free, room)
            placed += 1
        return placed


def random_layout(model: PairModel, rng: np.random.Generator) -> Layout | None:
    """A legal layout of randomly placed turbines, or ``None`` if none turns up."""
    size, packing = len(model.is_usable), _Packing(model.site.candidates, model.rules)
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


def explain_illegal(model: PairModel, layout: Layout) -> str:
    """Which rule is in the way, and what to do about it."""
    sites, rules, count = model.site.candidates, model.rules, model.rules.counts[0]
    within_layout = np.isin(np.arange(len(sites)), layout.sites or ())

    def most(rules: Rules) -> int:
        packing = _Packing(sites, rules)
        return max(packing.most(model.is_usable & each, count) for each in (True, within_layout))

    if (placed := most(rules)) < count:
        rule = max(rules.others, key=lambda each: most(rules.without(each)))
        return (
            f"No legal layout was found: only {placed} of {count} turbines could be placed. "
            f"{str(rule)[0].upper()}{str(rule)[1:]} is in the way. Lower the count or ease the "
            f"{rule.name}, or allow more ground. If it is a near miss, "
            "finer candidate sites may help (--resolution)."
        )
    broken = " and ".join(sorted({violation.rule for violation in layout.violations}))
    return (
        f"No legal layout was found: the solver's answer breaks the {broken} rule "
        f"({layout.violations[0].message}). The turbines do fit, "
        "so try more steps, another seed or another solver."
    )
