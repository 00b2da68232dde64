"""Finding which rules keep the turbines from fitting."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..land.candidates import MAX_DENSE_SITES, sites_within, spread_out
from ..rules import BudgetRule, PairRule, Rule
from ..rules.rulebook import Rules
from ..wind.fleet import Turbines
from .evaluation import turbines_of
from .layout import Layout
from .packing import Packing, conflict_matrix
from .pair_model import PairModel
from .site import Site

# Rules are compared by how many turbines each allows, up to this multiple of the count.
_COMPARED_UP_TO = 3


def infeasibility_reason(model: PairModel) -> str | None:
    """Explain why no optimizer need try, if no choice of positions can meet some budget."""
    sites = model.site.choices[model.is_usable]
    if not model.rules.counts[0] <= len(sites) <= MAX_DENSE_SITES:
        return None
    return explain_illegal(model, None) if _is_out_of_reach(model.rules, sites).any() else None


def explain_illegal(model: PairModel, layout: Layout | None) -> str:
    """Say which rules are in the way, and what to do about it."""
    trials, count = _Trials(model, layout), model.rules.counts[0]
    spacing, *others = [rule for rule in model.rules.others if rule is not model.rules.ground]
    if layout is not None and trials.fits([spacing, *others]):
        broken = " and ".join(sorted({violation.rule for violation in layout.violations}))
        return (
            f"No legal layout was found: the solver's answer breaks the {broken} rule "
            f"({layout.violations[0].message}). The turbines do fit, "
            "so try more steps, another seed or another solver."
        )
    # Rules are added from the loosest on, and each that the turbines no longer fit under is named.
    others.sort(key=lambda rule: -len(trials.fullest([spacing, rule], _COMPARED_UP_TO * count)))
    kept, culprits = list[Rule](), list[Rule]()
    for rule in [spacing, *others]:
        (kept if trials.fits([*kept, rule]) else culprits).append(rule)
    culprits = culprits or others
    is_complete = layout is not None and len(layout.positions) >= count
    tried = trials.own if is_complete else trials.sites[trials.fullest(kept, count)]
    placed = len(trials.fullest([spacing, *others], count))
    sentences = ["No legal layout was found."]
    if placed < count:
        sentences = [
            f"No legal layout was found: only {placed} of {count} turbines could be placed."
        ]
    sentences += dict.fromkeys(
        f"{rule.title} is in the way{_exceeded_limits(rule, tried)}." for rule in culprits
    )
    names = " and the ".join(dict.fromkeys(rule.name for rule in culprits))
    return (
        f"{' '.join(sentences)} Change the count, ease the {names}, or allow more ground. If it is "
        "a near miss, finer candidate sites may help (--resolution)."
    )


class _Trials:
    """Packs turbines under some of a farm's rules, also on the ground that other rules bar."""

    def __init__(self, model: PairModel, layout: Layout | None) -> None:
        site, self._rules = model.site, model.rules
        candidates = site.of_every_type(_trial_positions(site))
        self.own = candidates[:0] if layout is None else turbines_of(site, layout)
        self.sites = Turbines(
            np.vstack([candidates.positions, self.own.positions]),
            np.append(candidates.kinds, self.own.kinds),
            site.types,
        )
        self._is_own = np.arange(len(self.sites)) >= len(candidates)
        self._conflicts: dict[tuple[int, ...], sparse.csr_array] = {}

    def fits(self, chosen: list[Rule]) -> bool:
        """Whether a greedy packing can place the turbines under these rules."""
        rules, count = self._only(chosen), self._rules.counts[0]
        if len(self.fullest(chosen, count)) < count:
            return False
        allowed = self.sites[rules.allows(self.sites) & ~self._is_own]
        return not _is_out_of_reach(rules, allowed).any()

    def fullest(self, chosen: list[Rule], enough: int) -> Ints:
        """Pack the candidate positions, or else the optimizer's own, if more of those fit."""
        rules = self._only(chosen)
        key = tuple(sorted(map(id, rules.of_shape(PairRule))))
        if key not in self._conflicts:
            self._conflicts[key] = conflict_matrix(self.sites, rules)
        packing = Packing(self.sites, rules.with_count(enough), self._conflicts[key])
        is_allowed = rules.allows(self.sites)
        starts = is_allowed & ~self._is_own, is_allowed & self._is_own
        return np.array(max((packing.fullest(start, enough) for start in starts), key=len), int)

    def _only(self, chosen: list[Rule]) -> Rules:
        return replace(self._rules, others=(*chosen, self._rules.ground))


def _trial_positions(site: Site) -> Floats:
    """The candidate positions that have data, with more on the ground that rules have barred."""
    positions = site.candidates
    if (land := site.land) is not None:
        for barred in land.ruled_out().values():
            ground = barred.intersection(land.usable_without_rules()).buffer(0)
            if not ground.is_empty:
                positions = np.vstack([positions, sites_within(ground, count=1, resolution=None)])
    has_data = np.ones(len(positions), bool)
    for is_covered, _, _ in site.data_at(positions):
        has_data &= is_covered
    positions = positions[has_data]
    if len(positions) * site.offered > MAX_DENSE_SITES:
        return positions[spread_out(positions, MAX_DENSE_SITES // site.offered)]
    return positions


def _is_out_of_reach(rules: Rules, sites: Turbines) -> Bools:
    """For each sum, whether even the most favourable shares cannot meet one of its bounds."""
    allowances, (fewest, most) = rules.allowances(sites), rules.counts
    is_unreachable = np.zeros(len(allowances.upper), bool)
    for sign, bound in ((1, allowances.upper), (-1, -allowances.lower)):
        shares = np.sort(sign * allowances.shares, axis=1)
        least = shares[:, :fewest].sum(axis=1) + np.minimum(shares[:, fewest:most], 0).sum(axis=1)
        is_unreachable |= least > bound + 1e-9 * np.abs(least)
    return is_unreachable


def _exceeded_limits(rule: Rule, turbines: Turbines) -> str:
    """Name the limits of a budget that these turbines exceed, the worst first."""
    if not isinstance(rule, BudgetRule) or not len(turbines):
        return ""
    over = rule.share_matrix(turbines).sum(axis=1) - rule.upper
    return rule.describe_limits(np.argsort(-over)[: (over > 0).sum()]) if (over > 0).any() else ""
