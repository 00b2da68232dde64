"""All the rules of a farm, asked by their shape."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from ..land.zones import CLEARANCE
from .count import Count
from .shapes import BudgetRule, GroundRule, PairRule, Rule, Violation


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
    existing: Floats

    @property
    def counts(self) -> tuple[int, int]:
        """The least and the most turbines."""
        return self.count.lower, self.count.upper

    def with_count(self, count: int) -> "Rules":
        """The same for just so many turbines."""
        return replace(self, count=Count(count, count))

    def without(self, rule: Rule) -> "Rules":
        """The same but for one."""
        return replace(self, others=tuple(each for each in self.others if each is not rule))

    def of_shape(self, shape: Any) -> list[Any]:
        """The rules of one shape, in order."""
        return [each for each in (self.count, *self.others) if isinstance(each, shape)]

    def violations(self, positions: Floats) -> tuple[Violation, ...]:
        """All that a layout breaks."""
        rules = self.of_shape(Rule)
        return tuple(each for rule in rules for each in rule.violations(positions, self.existing))

    def allows(self, positions: Floats) -> Bools:
        """Whether a lone turbine may stand at each position."""
        allowed = np.ones(len(positions), bool)
        for rule in self.of_shape(GroundRule):
            allowed &= rule.allows(positions)
        for rule in self.of_shape(PairRule):
            allowed[list(rule.crowded(positions, self.existing))] = False
        return allowed

    def conflicts(self, positions: Floats) -> dict[str, Ints]:
        """The pairs that may not both stand, each under the name of the first rule to say so."""
        found, keys = dict[str, Ints](), np.zeros(0, int)
        for rule in self.of_shape(PairRule):
            pairs = rule.conflicts(positions)
            pairs = pairs[~np.isin(pairs @ [len(positions), 1], keys)]
            keys = np.append(keys, pairs @ [len(positions), 1])
            found[rule.name] = np.vstack([found.get(rule.name, pairs[:0]), pairs])
        return found

    def allowances(self, positions: Floats) -> Allowances:
        """What turbines at some positions would take."""
        names, parts = list[str](), []
        for rule in self.of_shape(BudgetRule):
            shares = np.atleast_2d(rule.shares(positions))
            names += [rule.name] * len(shares)
            parts.append(
                [shares, *(np.full(len(shares), end, float) for end in (rule.lower, rule.upper))]
            )
        return Allowances(names, *map(np.concatenate, zip(*parts, strict=True)))

    def findings(self, positions: Floats) -> dict[str, Any]:
        """What the rules add to a ``Layout``. Several of one kind join theirs."""
        found = defaultdict[str, Any](tuple)
        for rule in self.others:
            for key, values in rule.findings(positions).items():
                found[key] += values
        return found

    def working_spacing(self, diameter: float) -> PairRule:
        """What our own turbines keep: a little more than the rules ask, or else a diameter."""
        return _WorkingSpacing(self.of_shape(PairRule), diameter)


@dataclass(frozen=True)
class _WorkingSpacing(PairRule):
    rules: list[PairRule]
    diameter: float

    def least_distance(self, bearings: Floats) -> Floats:
        least = np.max([rule.least_distance(bearings) for rule in self.rules], axis=0)
        return np.where(least > 0, least, self.diameter) + CLEARANCE
