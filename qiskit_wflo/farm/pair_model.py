"""From a site and its rules to the problem that an optimizer solves."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from ..land.candidates import MAX_DENSE_SITES, spread_out
from ..optimizers.problem import Problem
from ..qubo.binary_model import BinaryModel, Constraints
from ..qubo.programs import to_program
from ..rules.results import plain_name
from ..rules.rulebook import Allowances, Rules
from ..rules.shapes import BudgetRule, GroundRule
from .evaluation import rough_value
from .penalty_form import PenaltyForm
from .site import Site
from .worth import SiteWorth

_MOST_SOUNDINGS = 1_000_000
# Wakes are tabulated for every two types. A maker offers up to about 20 modes of one turbine.
_MOST_OFFERED_TYPES, _MOST_TYPES = 24, 48


@dataclass(frozen=True, eq=False)
class PairModel:
    """Maximise the chosen sites' worth, less their pair losses, under the rules.

    Attributes:
        program: Builds the whole as a ``QuadraticProgram``, for a solver that takes nothing else.
    """

    site: Site
    rules: Rules
    program: Callable[[], Any]

    @cached_property
    def is_usable(self) -> Bools:
        """For each bit, whether its site has data, and the rules allow its turbine there."""
        choices = self.site.choices
        has_data = (each[0] for each in self.site.data_at(choices.positions))
        return np.logical_and.reduce([self.rules.allows(choices), *has_data])

    @cached_property
    def usable_sites(self) -> Ints:
        """The numbers of the sites on which some type may stand."""
        return np.flatnonzero(self.is_usable.reshape(self.site.offered, -1).any(axis=0))

    def bits_on(self, sites: Ints) -> Ints:
        """The numbers of all the bits of some sites."""
        return (len(self.site.candidates) * np.arange(self.site.offered)[:, None] + sites).ravel()

    @cached_property
    def losses(self) -> Floats:
        """The pair losses of all the candidate sites, if such a matrix would fit."""
        if (size := len(self.site.choices)) > MAX_DENSE_SITES:
            raise ValueError(
                f"{size:,} {'candidate sites' if self.site.offered == 1 else 'sites and types'} "
                f"are over the limit of {MAX_DENSE_SITES:,} for one "
                "program. Use solve_farm, which goes from coarse to fine, or a larger resolution."
            )
        losses = self.site.yields.pair_losses(self.site.choices)
        losses.flags.writeable = False
        return losses

    @cached_property
    def worth(self) -> SiteWorth:
        """The site's worth, after the checks that scoring a layout can do without.

        The cost of energy is a ratio. It is made linear at that of evenly spread turbines.
        """
        site, count, sites = (
            self.site,
            self.rules.counts[0],
            self.site.candidates[self.usable_sites],
        )
        if site.offered > _MOST_OFFERED_TYPES or len(site.types) > _MOST_TYPES:
            raise ValueError(
                f"The farm has {site.offered} types to choose among, and {len(site.types)} with "
                f"those of existing turbines. The limits for solving are {_MOST_OFFERED_TYPES} and "
                f"{_MOST_TYPES}. Offer fewer, or give existing turbines that are alike one type."
            )
        if count > len(sites):
            barring = [
                f" {rule.title} is in the way."
                for rule in self.rules.of_shape(GroundRule)
                if any(rule.violations(site.choices, self.rules.existing))
                and rule is not self.rules.ground
            ]
            raise ValueError(
                f"There are more turbines ({count}) than sites with data and room ({len(sites)})."
                + "".join(barring)
            )
        left_out = len(site.candidates) - len(site.excluded) - len(sites)
        if site.land is None and left_out:
            logging.getLogger("qiskit_wflo").warning(
                "%d of the sites have no data, or are too near what stands, and are left out.",
                left_out,
            )
        if site.valuation is not None:
            ground = sites
            if site.land is not None and site.depth is not None:
                soundings = site.depth.surface.known_points(_MOST_SOUNDINGS)
                within = shapely.contains_xy(site.land.usable(), *soundings.T)
                ground = np.vstack([sites, soundings[within]])
            site.valuation.check_priced(ground, are_turbines=False)
        if site.objective != "lcoe":
            return SiteWorth(site)
        spread = site.turbines_at(sites[spread_out(sites, count)])
        return SiteWorth(site).breaking_even(rough_value(site, spread))

    @cached_property
    def problem(self) -> Problem:
        """The choice among all the candidate sites."""
        return Problem(self.named_model()[0], self.program)

    def part(self, numbers: Ints | None, rules: Rules) -> Problem:
        """The choice among some of the bits, or under other rules."""
        model, names = self.named_model(numbers, rules)
        return Problem(model, lambda: to_program(model, name="level", constraint_names=names()))

    def named_model(
        self, numbers: Ints | None = None, rules: Rules | None = None
    ) -> tuple[BinaryModel, Callable[[], list[str]]]:
        """The arrays, and a function that names each constraint."""
        worth, rules = self.worth, rules or self.rules
        self._check_candidates()
        if numbers is None:
            numbers, losses = np.arange(len(self.is_usable)), self.losses
        else:
            losses = self.site.yields.pair_losses(self.site.choices[numbers])
        sites, barred = self.site.choices[numbers], ~self.is_usable[numbers]
        (rows, names), conflicts = _one_sided(rules.allowances(sites)), rules.conflicts(sites)
        rows = rows.joined(Constraints.conflicts(len(sites), np.vstack([*conflicts.values()])))
        if barred.any():
            never = sparse.csr_array(barred[None].astype(float))
            rows = rows.joined(Constraints.stated(never, np.zeros(1), np.zeros(1)))

        def all_names() -> list[str]:
            pairs = [
                f"{name}_{i}_{j}" for name, each in conflicts.items() for i, j in each.tolist()
            ]
            return [*names, *pairs, *["excluded"] * bool(barred.any())]

        losses = losses if worth.rate == 1 else worth.rate * losses
        net = worth(sites, numbers % len(self.site.candidates)).net
        return BinaryModel(-net, losses, rows, sense=-1), all_names

    @cached_property
    def penalty_form(self) -> PenaltyForm:
        """The paper's form, whose one budget is a count."""
        (least, most), sites = self.rules.counts, self.site.choices
        self._check_candidates()
        if least < most or (budgets := self.rules.of_shape(BudgetRule)[1:]):
            reason = "needs one count" if least < most else f"cannot hold {budgets[0]}"
            raise ValueError(
                f"The paper's form {reason}. Use to_quadratic_program(), which holds any rule."
            )
        return PenaltyForm(
            worth=self.worth(sites, np.arange(len(sites)) % len(self.site.candidates)),
            losses=self.worth.rate * self.losses,
            count=least,
            close_pairs=np.vstack([*self.rules.conflicts(sites).values()]),
            avoidance_cost=self.worth.rate * self.site.avoidance_cost,
            excluded=~self.is_usable,
        )

    def _check_candidates(self) -> None:
        for rule in self.rules.others:
            rule.check_candidates(self.site.choices[self.usable_sites])


def _one_sided(allowances: Allowances) -> tuple[Constraints, list[str]]:
    """A program takes no range, so an allowance with two different bounds is two rows."""
    rows, seen, totals = [], Counter[str](), Counter(allowances.names)
    for row, (rule, low, high) in enumerate(
        zip(allowances.names, allowances.lower, allowances.upper, strict=True)
    ):
        seen[rule] += 1
        # Solvers' file formats take plain names only.
        name = plain_name(rule) + f"_{seen[rule]}" * (totals[rule] > 1)
        if -np.inf < low < high < np.inf:
            rows += [(row, f"least_{name}", low, np.inf), (row, f"most_{name}", -np.inf, high)]
        else:
            rows.append((row, name, low, high))
    numbers, names, lower, upper = map(list, zip(*rows, strict=True))
    matrix = sparse.csr_array(allowances.shares[numbers])
    return Constraints.stated(matrix, np.array(lower), np.array(upper)), names
