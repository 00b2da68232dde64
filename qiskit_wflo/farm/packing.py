"""Placing turbines so that they meet the rules, with no regard for wakes."""

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats
from ..qubo.implied_constraints import find_implied_constraints
from ..rules.rule_set import RuleSet
from ..wind.fleet import Turbines
from .evaluation import evaluate_bits
from .layout import Layout
from .pair_model import PairModel

# A random layout is given up after this many candidates have been visited, over all attempts.
_MAX_PLACEMENTS = 200_000


class Packing:
    """The conflicts and the upper bounds that limit which turbines can be placed together.

    Attributes:
        conflicts: The symmetric matrix with a 1 for each two choices that are too close.
        shares: What each choice adds to each sum that can bind, with the axes (sum, choice).
        upper: The upper bound of each of those sums.
    """

    def __init__(self, choices: Turbines, rules: RuleSet, conflicts: sparse.csr_array) -> None:
        self.conflicts = conflicts
        budgets = rules.budget_table(choices)
        is_limit = np.isfinite(budgets.upper)
        is_limit[0] = False  # The first sum is the count, which the caller controls.
        shares = budgets.shares[is_limit]
        upper = budgets.upper[is_limit]
        can_bind = ~find_implied_constraints(shares, upper, (0, rules.counts[1]))
        self.shares = shares[can_bind]
        self.upper = upper[can_bind]
        self._neighbour_sums = [sums for _, sums in rules.neighbour_sums(choices)]

    def place(self, choice: int, placed: list[int], is_free: Bools, remaining: Floats) -> None:
        """Add a turbine to ``placed``, and update the free choices and the remaining budgets."""
        placed.append(choice)
        for sums in self._neighbour_sums:
            is_free &= sums.can_join(placed)
        remaining -= self.shares[:, choice]
        starts = self.conflicts.indptr
        is_free[choice] = False
        is_free[self.conflicts.indices[starts[choice] : starts[choice + 1]]] = False
        is_free &= (self.shares <= remaining[:, None]).all(axis=0)

    def fill(self, is_free: Bools, max_count: int) -> list[int]:
        """Place turbines greedily among the free choices, and return their indices.

        Each step takes the choice that uses up the least of the free choices and of the budgets.
        """
        remaining = self.upper.copy()
        placed: list[int] = []
        is_free = is_free & (self.shares <= remaining[:, None]).all(axis=0)
        while is_free.any() and len(placed) < max_count:
            used = self.conflicts @ is_free.astype(float) / is_free.sum()
            used += (self.shares / np.maximum(remaining, 1e-12)[:, None]).max(axis=0, initial=0)
            self.place(int(np.argmin(np.where(is_free, used, np.inf))), placed, is_free, remaining)
        return placed


def conflict_matrix(choices: Turbines, rules: RuleSet) -> sparse.csr_array:
    """Build the symmetric matrix that has a 1 for each two choices that are too close."""
    pairs = np.vstack([np.zeros((0, 2), int), *rules.conflicts(choices).values()])
    triangle = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(choices),) * 2)
    return sparse.csr_array(triangle + triangle.T)


def random_layout(model: PairModel, rng: np.random.Generator) -> Layout | None:
    """Return a legal layout of randomly placed turbines, or ``None`` if none is found."""
    size = len(model.is_usable)
    choices = model.site.choices
    packing = Packing(choices, model.rules, conflict_matrix(choices, model.rules))
    for _ in range(max(1, _MAX_PLACEMENTS // size)):
        is_free = model.is_usable.copy()
        remaining = packing.upper.copy()
        chosen = list[int]()
        for choice in rng.permutation(size):
            if is_free[choice]:
                packing.place(int(choice), chosen, is_free, remaining)
            if len(chosen) == model.rules.counts[0]:
                bits = np.bincount(chosen, minlength=size)
                layout = evaluate_bits(model.site, model.rules, bits)
                return layout if layout.is_legal else None
    return None
