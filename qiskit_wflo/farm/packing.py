"""Placing turbines by the rules alone, with no regard for wakes, and saying why they do not fit."""

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..land.candidates import MAX_DENSE_SITES, spread_out
from ..qubo.implied import implied_rows
from ..rules.rulebook import Rules
from ..rules.shapes import BudgetRule, Rule
from ..wind.fleet import Turbines
from .evaluation import bits_of, layout_of_bits, turbines_of
from .layout import Layout
from .pair_model import PairModel

_MOST_PLACEMENTS = 200_000


class _Packing:
    """The sites' neighbours, and their shares of the allowances that bound a choice of sites."""

    def __init__(self, sites: Turbines, rules: Rules) -> None:
        pairs = np.vstack([np.zeros((0, 2), int), *rules.conflicts(sites).values()])
        size = len(sites)
        upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size))
        self.neighbours, allowances = sparse.csr_array(upper + upper.T), rules.allowances(sites)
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


def random_layout(model: PairModel, rng: np.random.Generator) -> Layout | None:
    """A legal layout of randomly placed turbines, or ``None`` if none turns up."""
    size, packing = len(model.is_usable), _Packing(model.site.choices, model.rules)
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


def beyond_hope(model: PairModel) -> str | None:
    """Why no solver need try, if even the smallest shares of an allowance are too much."""
    sites, count = model.site.choices[model.is_usable], model.rules.counts[0]
    if not count <= len(sites) <= MAX_DENSE_SITES:
        return None
    allowances = model.rules.allowances(sites)
    shares = np.sort(allowances.shares, axis=1)
    least = shares[:, :count].sum(axis=1) + np.minimum(shares[:, count:], 0).sum(axis=1)
    is_over = least > allowances.upper + 1e-9 * np.abs(least)
    return explain_illegal(model, None) if is_over.any() else None


def explain_illegal(model: PairModel, layout: Layout | None) -> str:
    """Which rule is in the way, and what to do about it."""
    rules, count, usable = model.rules, model.rules.counts[0], np.flatnonzero(model.is_usable)
    own = np.intersect1d(usable, bits_of(model.site, layout) if layout else ()).astype(int)
    if len(usable) > MAX_DENSE_SITES:
        some = spread_out(model.site.candidates, MAX_DENSE_SITES // model.site.offered)
        usable = np.union1d(own, np.intersect1d(usable, model.bits_on(some)))
    sites, starts = (
        model.site.choices[usable],
        (np.ones(len(usable), bool), np.isin(usable, own)),
    )

    def fullest(rules: Rules) -> list[int]:
        packing = _Packing(sites, rules)
        return max((packing.fullest(each, count) for each in starts), key=len)

    if (placed := len(fullest(rules))) < count or layout is None:
        eased = {rule: fullest(rules.without(rule)) for rule in rules.others}
        rule = max(eased, key=lambda each: len(eased[each]))
        tried = (
            sites[eased[rule]]
            if layout is None or len(own) < count
            else turbines_of(model.site, layout)
        )
        barred = (model.site.land.ruled_out() if model.site.land else {}).keys()
        return (
            f"No legal layout was found: only {placed} of {count} turbines could be placed. "
            f"{str(rule)[0].upper()}{str(rule)[1:]} is in the way{_where(rule, tried)}. "
            + "".join(f"The {name} rule takes some of the ground. " for name in barred)
            + f"Lower the count or ease the {rule.name}, or allow more ground. If it is a near "
            "miss, finer candidate sites may help (--resolution)."
        )
    broken = " and ".join(sorted({violation.rule for violation in layout.violations}))
    return (
        f"No legal layout was found: the solver's answer breaks the {broken} rule "
        f"({layout.violations[0].message}). The turbines do fit, "
        "so try more steps, another seed or another solver."
    )


def _where(rule: Rule, turbines: Turbines) -> str:
    """The allowances that are overdrawn, from the worst."""
    if not isinstance(rule, BudgetRule):
        return ""
    over = np.atleast_2d(rule.shares(turbines)).sum(axis=1) - rule.upper
    return rule.places(np.argsort(-over)[: (over > 0).sum()]) if (over > 0).any() else ""
