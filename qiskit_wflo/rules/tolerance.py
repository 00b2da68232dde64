"""Rules that still hold if each new turbine is built some metres off its planned position.

Each shape has a wrapper here, which is a rule of the same shape. The wrapper takes the worst case
of every constraint on its own, and passes on the wrapped rule's description and results.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from typing_extensions import override

from .._arrays import Bools, Floats, Ints
from ..land.offsets import offsets_around, region_within
from ..wind.fleet import Turbines
from .neighbours import NeighbourRule
from .results import Contours, ResultTable
from .rows import Rows
from .shapes import BudgetRule, GroundRule, PairRule, Rule, Violation

# The least distance of a pair is found from this many bearings near the pair's own.
_PAIR_BEARINGS = 33


def with_tolerance(rule: Any, tolerance: float, sample: Turbines | None) -> Any:
    """Return a rule that also holds if the turbines are up to ``tolerance`` metres off.

    Args:
        rule: A rule that is bound to the site.
        tolerance: How far each new turbine may be from its planned position, in metres.
        sample: A few turbines on the site, on which a budget is tried to count its sums.
    """
    if not tolerance or not rule.is_enforced:
        return rule
    if isinstance(rule, Rows):
        # The turbines on both sides of a lane may stand in it.
        return replace(rule, lane=float(rule.lane) + 2 * tolerance)
    if isinstance(rule, GroundRule):
        return _TolerantGround(rule, tolerance)
    if isinstance(rule, PairRule):
        return _TolerantPair(rule, tolerance)
    if isinstance(rule, BudgetRule):
        assert sample is not None
        return _TolerantBudget(rule, tolerance, sample)
    if isinstance(rule, NeighbourRule):
        return _TolerantNeighbours(rule, tolerance)
    raise ValueError(f"tolerance= cannot be applied to {rule}, which has none of the four shapes.")


def _highest_shares_of(rule: Any, shape: Any) -> Callable[..., Floats]:
    """Return the method that finds a rule's worst case.

    A subclass that overrides only ``shares`` inherits a formula for its parent's shares, which may
    be too low. Such a rule gets the shape's own method, which tries points around each turbine.
    """
    for ancestor in type(rule).__mro__:
        if "highest_shares" in vars(ancestor):
            return rule.highest_shares
        if "shares" in vars(ancestor):
            break
    return partial(shape.highest_shares, rule)


class _Tolerant(Rule):
    """The part that all the wrappers share."""

    def __init__(self, rule: Any, tolerance: float) -> None:
        self._rule = rule
        self._tolerance = tolerance
        self.name = rule.name
        self.receptors = rule.receptors
        self.source = rule.source

    @property
    @override
    def details(self) -> str:
        return self._rule.details

    @override
    def check(self, turbines: Turbines) -> None:
        self._rule.check(turbines)

    @override
    def check_candidates(self, candidates: Turbines) -> None:
        self._rule.check_candidates(candidates)

    @override
    def results(self, turbines: Turbines) -> ResultTable | None:
        return self._rule.results(turbines)

    @override
    def contours(self, points: Floats, turbines: Turbines) -> Contours | None:
        return self._rule.contours(points, turbines)

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        as_planned = list(self._rule.violations(turbines, existing))
        yield from as_planned
        if not as_planned:
            for violation in self._violations_if_moved(turbines, existing):
                message = f"with the tolerance of {self._tolerance:g} m, {violation.message}"
                yield replace(violation, message=message)

    def _violations_if_moved(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        # In every wrapper, the next base class is the rule's shape.
        return super().violations(turbines, existing)  # type: ignore[safe-super]

    def __str__(self) -> str:
        return str(self._rule)


class _TolerantGround(_Tolerant, GroundRule):
    @cached_property
    def barred(self) -> Any:
        return region_within(self._rule.barred, self._tolerance)

    @override
    def allows(self, positions: Floats) -> Bools:
        # A rule's own test may forbid more than its region does.
        offsets = [np.zeros(2), *offsets_around(self._tolerance, is_circumscribed=False)]
        is_allowed = np.all([self._rule.allows(positions + offset) for offset in offsets], axis=0)
        return is_allowed & ~shapely.dwithin(
            self._rule.barred, shapely.points(positions), self._tolerance * (1 - 1e-9)
        )

    @override
    def _violations_if_moved(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        for index in np.flatnonzero(~self.allows(turbines.positions)).tolist():
            message = f"turbine {index + 1} may stand where {self} allows none"
            yield Violation(self.name, message, (index,))

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        return self._rule.describe_margin(turbines)


class _TolerantPair(_Tolerant, PairRule):
    @override
    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        """Grow the forbidden region around a turbine by twice the tolerance, as both may move."""
        radius = 2 * self._tolerance
        required = self._rule.least_distance(bearings, rotors)
        # Each point on the edge of the region is the centre of a disc, and the line of the pair
        # must leave every disc that it passes through.
        widest = np.arcsin(radius / np.maximum(required, radius))
        least = required
        for fraction in np.linspace(-1, 1, _PAIR_BEARINGS):
            angle = fraction * widest
            edge = self._rule.least_distance((bearings + np.degrees(angle)) % 180, rotors)
            square = radius**2 - (edge * np.sin(angle)) ** 2
            leaves_at = edge * np.cos(angle) + np.sqrt(np.maximum(square, 0))
            least = np.maximum(least, np.where(square >= 0, leaves_at, 0))
        return np.where(required > 0, least, 0)

    @override
    def crowded(self, turbines: Turbines, others: Turbines) -> dict[int, tuple[float, float]]:
        # The others already stand, so only one turbine of each pair may move.
        return PairRule.crowded(_TolerantPair(self._rule, self._tolerance / 2), turbines, others)


class _TolerantBudget(_Tolerant, BudgetRule):
    """A sum of the highest shares for each upper bound, and of the lowest for each lower bound."""

    def __init__(self, rule: BudgetRule, tolerance: float, sample: Turbines) -> None:
        super().__init__(rule, tolerance)
        sum_count = max(np.size(rule.lower), np.size(rule.upper))
        if sum_count == 1:  # One bound may stand for several sums.
            sum_count = len(rule.share_matrix(sample))
        lower = np.full(sum_count, rule.lower, float)
        upper = np.full(sum_count, rule.upper, float)
        self._capped = np.flatnonzero(np.isfinite(upper))
        self._floored = np.flatnonzero(np.isfinite(lower))
        self.upper = np.append(upper[self._capped], np.full(len(self._floored), np.inf))
        self.lower = np.append(np.full(len(self._capped), -np.inf), lower[self._floored])

    @override
    def shares(self, turbines: Turbines) -> Floats:
        highest_shares = _highest_shares_of(self._rule, BudgetRule)
        highest = highest_shares(turbines, self._tolerance)[self._capped]
        if not len(self._floored):
            return highest
        lowest = self._rule.lowest_shares(turbines, self._tolerance)[self._floored]
        return np.vstack([highest, lowest])

    @override
    def describe_limits(self, rows: Ints) -> str:
        return self._rule.describe_limits(np.append(self._capped, self._floored)[rows])

    @override
    def _violations_if_moved(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        totals = self._totals(turbines)
        margins = self._margins(totals)
        for row in np.argsort(margins)[: (margins < -1e-12 * np.abs(totals)).sum()]:
            yield Violation(self.name, f"{self} may be broken{self.describe_limits(row[None])}")


class _TolerantNeighbours(_Tolerant, NeighbourRule):
    def __init__(self, rule: NeighbourRule, tolerance: float) -> None:
        super().__init__(rule, tolerance)
        rule.check(Turbines(np.zeros((0, 2)), np.zeros(0, int), ()))
        self.reach = rule.reach + 2 * tolerance
        self.upper = rule.upper

    @override
    def shares(self, turbines: Turbines, neighbours: Turbines) -> Floats:
        highest_shares = _highest_shares_of(self._rule, NeighbourRule)
        # Both turbines of a pair may move.
        return highest_shares(turbines, neighbours, 2 * self._tolerance)

    @override
    def _violations_if_moved(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        for violation in super()._violations_if_moved(turbines, existing):
            message = f"{self} may be broken at or by turbine {violation.turbines[0] + 1}"
            yield replace(violation, message=message)

    @override
    def room_of_existing(self, existing: Turbines) -> Floats:
        return self._rule.room_of_existing(existing)

    @override
    def _matrix(self, turbines: Turbines, neighbours: Turbines | None) -> sparse.csr_array:
        # In a pair with an existing turbine, only one of the two may move.
        rule = self if neighbours is None else _TolerantNeighbours(self._rule, self._tolerance / 2)
        return NeighbourRule._matrix(rule, turbines, neighbours)  # noqa: SLF001
