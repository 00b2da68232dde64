"""Explaining which rules keep the requested number of turbines from fitting."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..land.candidates import MAX_DENSE_CANDIDATES, candidates_within, farthest_point_sample
from ..rules import BudgetRule, PairRule, Rule
from ..rules.rule_set import RuleSet
from ..wind.fleet import Turbines
from .evaluation import turbines_of
from .layout import Layout
from .packing import Packing, conflict_matrix
from .pair_model import PairModel
from .site import Site

# Rules are compared by how many turbines each allows, up to this multiple of the count.
_COMPARED_UP_TO = 3


def infeasibility_reason(model: PairModel) -> str | None:
    """Return an explanation if no choice of candidates can meet some budget, or else ``None``."""
    choices = model.site.choices[model.is_usable]
    if not model.rules.counts[0] <= len(choices) <= MAX_DENSE_CANDIDATES:
        return None
    return explain_illegal(model, None) if _unreachable_sums(model.rules, choices).any() else None


def explain_illegal(model: PairModel, layout: Layout | None) -> str:
    """Write a message that says which rules prevent a legal layout, and what the user can do.

    ``layout`` is the optimizer's illegal answer, or ``None`` if no optimizer has run.
    """
    trials = _PackingTrials(model, layout)
    count = model.rules.counts[0]
    spacing, *others = [
        rule for rule in model.rules.of_shape(Rule)[1:] if rule is not model.rules.ground
    ]
    if layout is not None and trials.fits([spacing, *others]):
        broken = " and ".join(sorted({violation.rule for violation in layout.violations}))
        return (
            f"No legal layout was found: the solver's answer breaks the {broken} rule "
            f"({layout.violations[0].message}). The turbines do fit, "
            "so try more steps, another seed or another solver."
        )

    # Add the rules from loosest to tightest, and blame each that stops the turbines from fitting.
    others.sort(key=lambda rule: -len(trials.pack([spacing, rule], _COMPARED_UP_TO * count)))
    satisfiable: list[Rule] = []
    blamed: list[Rule] = []
    for rule in [spacing, *others]:
        if trials.fits([*satisfiable, rule]):
            satisfiable.append(rule)
        else:
            blamed.append(rule)
    blamed = blamed or others

    is_complete = layout is not None and len(layout.positions) >= count
    example = trials.answer if is_complete else trials.pool[trials.pack(satisfiable, count)]
    placed = len(trials.pack([spacing, *others], count))
    sentences = ["No legal layout was found."]
    if placed < count:
        sentences = [
            f"No legal layout was found: only {placed} of {count} turbines could be placed."
        ]
    sentences += dict.fromkeys(
        f"{rule.title} is in the way{_exceeded_limits(rule, example)}." for rule in blamed
    )
    names = " and the ".join(dict.fromkeys(rule.name.replace("_", " ") for rule in blamed))
    return (
        f"{' '.join(sentences)} Change the count, ease the {names}, or allow more ground. If it is "
        "a near miss, a finer resolution= may help."
    )


class _PackingTrials:
    """Packs turbines greedily under subsets of a farm's rules.

    Attributes:
        answer: The turbines of the optimizer's answer, if there is one.
        pool: The turbines to pack from: the candidates, further positions on the ground that rules
            forbid, and lastly the optimizer's answer.
    """

    def __init__(self, model: PairModel, layout: Layout | None) -> None:
        site = model.site
        self._rules = model.rules
        candidates = site.of_every_type(_trial_positions(site))
        self.answer = candidates[:0] if layout is None else turbines_of(site, layout)
        self.pool = candidates.joined(self.answer)
        self._is_in_answer = np.arange(len(self.pool)) >= len(candidates)
        self._conflicts: dict[tuple[int, ...], sparse.csr_array] = {}

    def fits(self, subset: list[Rule]) -> bool:
        """Return whether a greedy packing can place all the turbines under these rules."""
        rules = self._only(subset)
        count = self._rules.counts[0]
        if len(self.pack(subset, count)) < count:
            return False
        allowed = self.pool[rules.allows(self.pool) & ~self._is_in_answer]
        return not _unreachable_sums(rules, allowed).any()

    def pack(self, subset: list[Rule], max_count: int) -> Ints:
        """Pack the candidates and the answer separately, and return the larger result's indices."""
        rules = self._only(subset)
        key = tuple(sorted(map(id, rules.of_shape(PairRule))))
        if key not in self._conflicts:
            self._conflicts[key] = conflict_matrix(self.pool, rules)
        packing = Packing(self.pool, rules.with_count(max_count), self._conflicts[key])
        is_allowed = rules.allows(self.pool)
        from_candidates = packing.fill(is_allowed & ~self._is_in_answer, max_count)
        from_answer = packing.fill(is_allowed & self._is_in_answer, max_count)
        return np.array(max(from_candidates, from_answer, key=len), int)

    def _only(self, subset: list[Rule]) -> RuleSet:
        return replace(self._rules, others=(*subset, self._rules.ground))


def _trial_positions(site: Site) -> Floats:
    """Return the candidates and more positions on ground that rules forbid, where there is data."""
    positions = site.candidates
    land = site.land
    if land is not None:
        for forbidden in land.forbidden_by_rule().values():
            ground = forbidden.intersection(land.usable_without_rules()).buffer(0)
            if not ground.is_empty:
                positions = np.vstack(
                    [positions, candidates_within(ground, count=1, resolution=None)]
                )
    has_data = np.ones(len(positions), bool)
    for is_covered, _, _ in site.data_coverage(positions):
        has_data &= is_covered
    positions = positions[has_data]
    if len(positions) * site.offered_count > MAX_DENSE_CANDIDATES:
        sample = farthest_point_sample(positions, MAX_DENSE_CANDIDATES // site.offered_count)
        return positions[sample]
    return positions


def _unreachable_sums(rules: RuleSet, choices: Turbines) -> Bools:
    """Return, for each sum, whether even the most favourable shares cannot meet its bounds."""
    budgets = rules.budget_table(choices)
    (min_count, max_count) = rules.counts
    is_unreachable = np.zeros(len(budgets.upper), bool)
    for sign, bound in ((1, budgets.upper), (-1, -budgets.lower)):
        shares = np.sort(sign * budgets.shares, axis=1)
        # Take the smallest shares that the count requires, and any further ones that are negative.
        optional = np.minimum(shares[:, min_count:max_count], 0)
        best_total = shares[:, :min_count].sum(axis=1) + optional.sum(axis=1)
        is_unreachable |= best_total > bound + 1e-9 * np.abs(best_total)
    return is_unreachable


def _exceeded_limits(rule: Rule, turbines: Turbines) -> str:
    """Name the receptors at which these turbines exceed a budget, with the worst first."""
    if not isinstance(rule, BudgetRule) or not len(turbines):
        return ""
    excess = rule.share_matrix(turbines).sum(axis=1) - rule.upper
    exceeded_count = (excess > 0).sum()
    return rule.describe_limits(np.argsort(-excess)[:exceeded_count]) if exceeded_count else ""
