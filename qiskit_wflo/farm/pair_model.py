"""The pair model: the binary optimization problem that is built from a site and its rules."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from .._arrays import Bools, Floats, Ints
from ..land.candidates import MAX_DENSE_CANDIDATES, farthest_point_sample
from ..optimizers.problem import Problem
from ..qubo.binary_model import BinaryModel, Constraints
from ..qubo.programs import to_program
from ..rules.neighbours import NeighbourRule
from ..rules.results import plain_name
from ..rules.rule_set import BudgetTable, RuleSet
from ..rules.shapes import BudgetRule, GroundRule
from .evaluation import selected_bits, turbines_of, value_without_routing
from .layout import Layout
from .neighbour_constraints import neighbour_constraints
from .penalty_form import PenaltyForm
from .site import Site
from .turbine_value import TurbineValueModel

# At most this many points of a depth survey are checked against the foundation prices.
_MAX_SOUNDINGS = 1_000_000
# Wakes are tabulated for every pair of types. A maker offers up to about 20 modes of one turbine.
_MAX_OFFERED_TYPES = 24
_MAX_TYPES = 48


@dataclass(frozen=True, eq=False)
class PairModel:
    """Maximise the chosen turbines' own values, less their pair losses, subject to the rules.

    There is one bit for each entry of ``site.choices``: each type at each candidate position.

    Attributes:
        site: The site.
        rules: The rules, which become the constraints.
        program: Builds the whole problem as a ``QuadraticProgram``, for solvers that need one.
    """

    site: Site
    rules: RuleSet
    program: Callable[[], Any]

    @cached_property
    def is_usable(self) -> Bools:
        """For each bit, whether its position has data and the rules allow its turbine there."""
        choices = self.site.choices
        has_data = [covered for covered, _, _ in self.site.data_coverage(choices.positions)]
        return np.logical_and.reduce([self.rules.allows(choices), *has_data])

    @cached_property
    def usable_candidates(self) -> Ints:
        """The indices of the candidate positions at which some type may stand."""
        return np.flatnonzero(self.is_usable.reshape(self.site.offered_count, -1).any(axis=0))

    def bits_at(self, candidate_indices: Ints) -> Ints:
        """Return the indices of the bits of every type at some candidate positions."""
        offsets = len(self.site.candidates) * np.arange(self.site.offered_count)
        return (offsets[:, None] + candidate_indices).ravel()

    def nearest_bits(self, layout: Layout) -> Floats:
        """Return a vector with a 1 for the candidate position and type nearest to each turbine."""
        site = self.site
        chosen = selected_bits(site, layout)
        if layout.sites is None:
            usable = self.usable_candidates
            nearest = usable[KDTree(site.candidates[usable]).query(layout.positions)[1]]
            chosen = nearest + len(site.candidates) * turbines_of(site, layout).kinds
        return np.isin(np.arange(len(self.is_usable)), chosen).astype(float)

    @cached_property
    def losses(self) -> Floats:
        """The matrix of pair losses between all the bits, which must be few enough to hold it."""
        size = len(self.site.choices)
        if size > MAX_DENSE_CANDIDATES:
            noun = (
                "candidate positions"
                if self.site.offered_count == 1
                else "combinations of position and type"
            )
            raise ValueError(
                f"{size:,} {noun} are over the limit of {MAX_DENSE_CANDIDATES:,} for one "
                "program. Use solve_farm, which goes from coarse to fine, or a larger resolution."
            )
        losses = self.site.energy_model.pair_losses(self.site.choices)
        losses.flags.writeable = False
        return losses

    @cached_property
    def value_model(self) -> TurbineValueModel:
        """The value of single turbines. Its first use runs the checks that only solving needs.

        The levelised cost of energy is a ratio. It is linearised by valuing energy at the price at
        which evenly spread turbines break even.
        """
        site = self.site
        positions = site.candidates[self.usable_candidates]
        self._check_type_count()
        self._check_usable_count()
        self._check_foundation_prices(positions)
        if site.objective != "lcoe":
            return TurbineValueModel(site)
        spread = site.turbines_at(positions[farthest_point_sample(positions, self.rules.counts[0])])
        return TurbineValueModel(site).at_break_even_price(value_without_routing(site, spread))

    @cached_property
    def problem(self) -> Problem:
        """The problem of choosing among all the bits."""
        return Problem(self.named_model()[0], self.program)

    def subproblem(self, bits: Ints | None, rules: RuleSet) -> Problem:
        """Return the problem over some of the bits, or all for ``None``, under the given rules."""
        model, names = self.named_model(bits, rules)
        return Problem(model, lambda: to_program(model, name="level", constraint_names=names()))

    def named_model(
        self, bits: Ints | None = None, rules: RuleSet | None = None
    ) -> tuple[BinaryModel, Callable[[], list[str]]]:
        """Build the binary model, by default over all the bits and under the farm's own rules.

        Returns:
            The model, and a function that lists the names of its constraints. The names are made
            only on demand, since there is one for each pair that is too close.
        """
        value_model = self.value_model
        rules = rules or self.rules
        self._check_candidates()
        if bits is None:
            bits = np.arange(len(self.is_usable))
            losses = self.losses
        else:
            losses = self.site.energy_model.pair_losses(self.site.choices[bits])
        choices = self.site.choices[bits]
        is_excluded = ~self.is_usable[bits]
        constraints, budget_names = _budget_constraints(rules.budget_table(choices))
        neighbour_sums = rules.neighbour_sums(choices)
        conflicts = rules.conflicts(choices, neighbour_sums)
        close_pairs = np.vstack([*conflicts.values()])
        constraints = constraints.concatenated(Constraints.conflicts(len(choices), close_pairs))
        bounded_sums = []
        for rule_name, sums in neighbour_sums:
            more, indices = neighbour_constraints(sums, close_pairs, ~is_excluded, rules.counts[1])
            constraints = constraints.concatenated(more)
            bounded_sums.append((rule_name, indices))
        if is_excluded.any():
            matrix = sparse.csr_array(is_excluded[None].astype(float))
            constraints = constraints.concatenated(
                Constraints.from_matrix(matrix, np.zeros(1), np.zeros(1))
            )

        def constraint_names() -> list[str]:
            names = list(budget_names)
            for rule_name, pairs in conflicts.items():
                names += [f"{rule_name}_{i}_{j}" for i, j in pairs.tolist()]
            for number, (rule_name, indices) in enumerate(bounded_sums, start=1):
                names += [f"{plain_name(rule_name)}_{number}_at_{index}" for index in indices]
            if is_excluded.any():
                names.append("excluded")
            return names

        if value_model.value_per_watt != 1:
            losses = value_model.value_per_watt * losses
        values = value_model(choices, bits % len(self.site.candidates)).net
        return BinaryModel(-values, losses, constraints, sense=-1), constraint_names

    @cached_property
    def penalty_form(self) -> PenaltyForm:
        """The paper's penalised form, which allows no sums other than one fixed count."""
        min_count, max_count = self.rules.counts
        choices = self.site.choices
        self._check_candidates()
        budgets = self.rules.of_shape(BudgetRule | NeighbourRule)[1:]
        if min_count < max_count or budgets:
            reason = "needs one count" if min_count < max_count else f"cannot hold {budgets[0]}"
            raise ValueError(
                f"The paper's form {reason}. Use to_quadratic_program(), which holds any rule."
            )
        return PenaltyForm(
            turbine_values=self.value_model(
                choices, np.arange(len(choices)) % len(self.site.candidates)
            ),
            losses=self.value_model.value_per_watt * self.losses,
            count=min_count,
            close_pairs=np.vstack([*self.rules.conflicts(choices).values()]),
            avoidance_cost=self.value_model.value_per_watt * self.site.avoidance_cost,
            excluded=~self.is_usable,
        )

    def _check_candidates(self) -> None:
        for rule in self.rules.others:
            rule.check_candidates(self.site.choices[self.usable_candidates])

    def _check_type_count(self) -> None:
        site = self.site
        if site.offered_count > _MAX_OFFERED_TYPES or len(site.types) > _MAX_TYPES:
            raise ValueError(
                f"The farm has {site.offered_count} types to choose among, and {len(site.types)} "
                "with those of existing turbines. The limits for solving are "
                f"{_MAX_OFFERED_TYPES} and {_MAX_TYPES}. Offer fewer, or give existing turbines "
                "that are alike one type."
            )

    def _check_usable_count(self) -> None:
        """Refuse too few usable candidates, and warn if some that the user gave are unusable."""
        site = self.site
        count = self.rules.counts[0]
        usable_count = len(self.usable_candidates)
        if count > usable_count:
            message = (
                f"There are more turbines ({count}) than candidate positions with data and room "
                f"({usable_count})."
            )
            for rule in self.rules.of_shape(GroundRule):
                forbids_some = any(rule.violations(site.choices, self.rules.existing))
                if forbids_some and rule is not self.rules.ground:
                    message += f" {rule.title} is in the way."
            raise ValueError(message)
        left_out = len(site.candidates) - len(site.excluded) - usable_count
        if site.land is None and left_out:
            logging.getLogger("qiskit_wflo").warning(
                "%d of the candidate positions have no data, or are too near an existing turbine "
                "or a substation, and are left out.",
                left_out,
            )

    def _check_foundation_prices(self, positions: Floats) -> None:
        """Check that the depth has a price at the positions, and anywhere refinement may go."""
        site = self.site
        if site.valuation is None:
            return
        if site.land is not None and site.depth is not None:
            soundings = site.depth.surface.sample_data_points(_MAX_SOUNDINGS)
            is_usable = shapely.contains_xy(site.land.usable(), *soundings.T)
            positions = np.vstack([positions, soundings[is_usable]])
        site.valuation.check_priced(positions, are_turbines=False)


def _budget_constraints(budgets: BudgetTable) -> tuple[Constraints, list[str]]:
    """Convert the budgets to linear constraints, and return them with their names.

    A program has no range constraints, so a sum with two different bounds becomes two constraints.
    """
    sums_of_rule = Counter(budgets.names)
    seen = Counter[str]()
    constraints = []
    for index, rule_name in enumerate(budgets.names):
        low = budgets.lower[index]
        high = budgets.upper[index]
        seen[rule_name] += 1
        # The file formats of solvers allow only plain names.
        name = plain_name(rule_name)
        if sums_of_rule[rule_name] > 1:
            name += f"_{seen[rule_name]}"
        if -np.inf < low < high < np.inf:
            constraints.append((index, f"least_{name}", low, np.inf))
            constraints.append((index, f"most_{name}", -np.inf, high))
        else:
            constraints.append((index, name, low, high))
    indices, names, lower, upper = map(list, zip(*constraints, strict=True))
    matrix = sparse.csr_array(budgets.shares[indices])
    return Constraints.from_matrix(matrix, np.array(lower), np.array(upper)), names
