"""All the rules of a farm, asked by their shape."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from ..land.zones import CLEARANCE
from ..wind.fleet import Turbines
from .count import Count
from .ground import Ground
from .results import ResultTable, tables_by_name
from .shapes import BudgetRule, GroundRule, PairRule, Rule, Violation

# A function that compares every two positions is still quick on this many.
_MOST_CHECKED = 2000


class Allowances(NamedTuple):
    """The budgets, as ``lower <= shares @ bits <= upper`` for turbines at some positions."""

    names: list[str]
    shares: Floats
    lower: Floats
    upper: Floats

    @property
    def varies(self) -> Bools:
        """Whether each depends on where the turbines stand, and not only on their number."""
        return np.ptp(self.shares, axis=1) > 0


@dataclass(frozen=True, eq=False)
class Rules:
    """A count, the other rules, and the existing turbines that pair rules also hold to."""

    count: Count
    others: tuple[Rule, ...]
    existing: Turbines

    @property
    def counts(self) -> tuple[int, int]:
        """The least and the most turbines."""
        return self.count.lower, self.count.upper

    @property
    def ground(self) -> Ground:
        """The limits of the land itself, which every farm has."""
        return self.of_shape(Ground)[0]

    def with_count(self, count: int) -> "Rules":
        """The same for just so many turbines."""
        return replace(self, count=Count(count, count))

    def of_shape(self, shape: Any) -> list[Any]:
        """The rules of one shape, in order."""
        return [each for each in (self.count, *self.others) if isinstance(each, shape)]

    def violations(self, turbines: Turbines) -> tuple[Violation, ...]:
        """All that a layout breaks."""
        rules = self.of_shape(Rule)
        return tuple(each for rule in rules for each in rule.violations(turbines, self.existing))

    def allows(self, turbines: Turbines) -> Bools:
        """Whether each turbine might stand there alone."""
        allowed = np.ones(len(turbines), bool)
        for rule in self.of_shape(GroundRule):
            allowed &= rule.allows(turbines.positions)
        for rule in self.of_shape(PairRule):
            allowed[list(rule.crowded(turbines, self.existing))] = False
        return allowed

    def conflicts(self, turbines: Turbines) -> dict[str, Ints]:
        """The pairs that may not both stand, each under the name of the first rule to say so."""
        found, keys = dict[str, Ints](), np.zeros(0, int)
        for rule in self.of_shape(PairRule):
            pairs = rule.conflicts(turbines)
            pairs = pairs[~np.isin(pairs @ [len(turbines), 1], keys)]
            keys = np.append(keys, pairs @ [len(turbines), 1])
            found[rule.name] = np.vstack([found.get(rule.name, pairs[:0]), pairs])
        return found

    def allowances(self, turbines: Turbines) -> Allowances:
        """What some turbines would take."""
        names, parts = list[str](), []
        for rule in self.of_shape(BudgetRule):
            shares = rule.share_matrix(turbines)
            names += [rule.name] * len(shares)
            parts.append(
                [shares, *(np.full(len(shares), end, float) for end in (rule.lower, rule.upper))]
            )
        return Allowances(names, *map(np.concatenate, zip(*parts, strict=True)))

    def results(self, turbines: Turbines) -> dict[str, ResultTable]:
        """Collect the rules' tables for a layout, by the rules' names."""
        tables = [(rule.name, rule.results(turbines)) for rule in self.others]
        return tables_by_name([(name, table) for name, table in tables if table is not None])

    def check(self, turbines: Turbines) -> None:
        """Try each rule on some turbines. One that does not fit its shape raises ValueError."""
        for rule in self.others:
            rule.check(turbines[:_MOST_CHECKED])

    def working_spacing(self) -> PairRule:
        """What our own turbines keep: a little more than the rules ask, or else a diameter."""
        return _WorkingSpacing(self.of_shape(PairRule))


@dataclass(frozen=True)
class _WorkingSpacing(PairRule):
    rules: list[PairRule]

    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        least = np.max([rule.least_distance(bearings, rotors) for rule in self.rules], axis=0)
        return np.where(least > CLEARANCE, least, rotors) + CLEARANCE
