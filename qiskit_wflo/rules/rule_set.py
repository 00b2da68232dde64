"""The set of all the rules of a farm, which are queried by their shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import override

from .._arrays import Bools, Floats, Ints
from ..land.offsets import CLEARANCE
from ..wind.fleet import Turbines
from .count import Count
from .ground import LandRule
from .neighbours import NeighbourRule, NeighbourSums
from .results import ResultTable, tables_by_name
from .shapes import BudgetRule, GroundRule, PairRule, Rule, Violation

# Rules are checked on at most this many positions. Even a function that compares all pairs is
# still quick at this size.
_MAX_CHECKED = 2000


class BudgetTable(NamedTuple):
    """All budget rules for some turbines, as ``lower <= shares @ bits <= upper``.

    Attributes:
        names: For each sum, the name of its rule. The first sum is the count.
        shares: What each turbine adds to each sum, with the axes (sum, turbine).
        lower: The lower bound of each sum.
        upper: The upper bound of each sum.
    """

    names: list[str]
    shares: Floats
    lower: Floats
    upper: Floats

    @property
    def varies(self) -> Bools:
        """Whether each sum depends on which turbines are chosen, and not only on their number."""
        return np.ptp(self.shares, axis=1) > 0


@dataclass(frozen=True, eq=False)
class RuleSet:
    """All the rules of a farm.

    Attributes:
        count: The rule on the number of turbines.
        others: Every other rule, of which the farm's own spacing is the first.
        existing: The existing turbines, to which pair rules also apply.
    """

    count: Count
    others: tuple[Rule, ...]
    existing: Turbines

    @property
    def counts(self) -> tuple[int, int]:
        """The smallest and the largest number of turbines."""
        return self.count.lower, self.count.upper

    @property
    def ground(self) -> LandRule:
        """The rule that enforces the limits of the land, which every farm has."""
        return self.of_shape(LandRule)[0]

    def with_count(self, count: int) -> "RuleSet":
        """Return the same rules for exactly ``count`` turbines."""
        return replace(self, count=Count(count, count))

    def of_shape(self, shape: Any) -> list[Any]:
        """Return the enforced rules that are instances of ``shape``, with the count first."""
        rules = self.count, *self.others
        return [rule for rule in rules if isinstance(rule, shape) and rule.is_enforced]

    def violations(self, turbines: Turbines) -> tuple[Violation, ...]:
        """Return every violation of every rule by a layout."""
        violations: list[Violation] = []
        for rule in self.of_shape(Rule):
            violations.extend(rule.violations(turbines, self.existing))
        return tuple(violations)

    def allows(self, turbines: Turbines) -> Bools:
        """Return whether each turbine alone meets the ground rules and clears the existing ones."""
        allowed = self.ground.has_room_for_rotors(turbines)
        for rule in self.of_shape(GroundRule):
            allowed &= rule.allows(turbines.positions)
        for rule in self.of_shape(PairRule):
            allowed[list(rule.crowded(turbines, self.existing))] = False
        for rule in self.of_shape(NeighbourRule):
            allowed &= rule.allows(turbines, self.existing)
        return allowed

    def neighbour_sums(self, turbines: Turbines) -> list[tuple[str, NeighbourSums]]:
        """Return each neighbour rule's name, with its sums for turbines that may be built."""
        rules = self.of_shape(NeighbourRule)
        return [(rule.name, rule.sums(turbines, self.existing)) for rule in rules]

    def conflicts(
        self, turbines: Turbines, neighbour_sums: Sequence[tuple[str, NeighbourSums]] = ()
    ) -> dict[str, Ints]:
        """Return the pairs of turbines that are too close, by the name of the rule.

        Those are the pairs that a pair rule forbids, and any that alone exceed one of the given
        ``neighbour_sums``. A pair that several rules forbid is listed only under the first.
        """
        by_name: dict[str, Ints] = {}
        seen_keys = np.zeros(0, int)
        forbidden = [(rule.name, rule.conflicts(turbines)) for rule in self.of_shape(PairRule)]
        forbidden += [(name, sums.conflicts()) for name, sums in neighbour_sums]
        for name, pairs in forbidden:
            keys = pairs @ [len(turbines), 1]
            is_new = ~np.isin(keys, seen_keys)
            seen_keys = np.append(seen_keys, keys[is_new])
            by_name[name] = np.vstack([by_name.get(name, pairs[:0]), pairs[is_new]])
        return by_name

    def budget_table(self, turbines: Turbines) -> BudgetTable:
        """Return the shares of some turbines in all the budgets, with the bounds."""
        names: list[str] = []
        matrices = []
        lower = []
        upper = []
        for rule in self.of_shape(BudgetRule):
            shares = rule.share_matrix(turbines)
            names += [rule.name] * len(shares)
            matrices.append(shares)
            lower.append(np.full(len(shares), rule.lower, float))
            upper.append(np.full(len(shares), rule.upper, float))
        return BudgetTable(
            names=names,
            shares=np.concatenate(matrices),
            lower=np.concatenate(lower),
            upper=np.concatenate(upper),
        )

    def results(self, turbines: Turbines) -> dict[str, ResultTable]:
        """Collect the rules' result tables for a layout, by the rules' names."""
        tables = [(rule.name, rule.results(turbines)) for rule in self.others]
        return tables_by_name([(name, table) for name, table in tables if table is not None])

    def check(self, turbines: Turbines) -> None:
        """Try each rule on some turbines, and raise ``ValueError`` if one violates its shape."""
        for rule in self.others:
            rule.check(turbines[:_MAX_CHECKED])

    def working_spacing(self) -> PairRule:
        """Return the spacing that is kept while turbines are placed and moved.

        It is slightly more than the pair rules require, or a rotor diameter if they require none.
        """
        return _WorkingSpacing(self.of_shape(PairRule))


@dataclass(frozen=True)
class _WorkingSpacing(PairRule):
    rules: list[PairRule]

    @override
    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        required = np.max([rule.least_distance(bearings, rotors) for rule in self.rules], axis=0)
        return np.where(required > CLEARANCE, required, rotors) + CLEARANCE
