"""The three shapes that a rule can have. Nothing outside this room knows more of a rule."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._arrays import Bools, Floats, Ints
from .._source import Source
from ..economics import Depth
from ..land.candidates import close_pairs
from ..land.projection import Projection
from ..wind import Turbine
from ..wind.fleet import Turbines

# Keeps rounding from deciding for a grid whose pitch equals the spacing.
_ROUNDING = 1 - 5e-13
# In metres. Two turbines cannot share a spot, even where there is no spacing.
_SAME_SPOT = 1.0
# A rule binds if it is met with less than this share to spare.
_BINDING = 0.01


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    Attributes:
        rule: Its name, such as ``"count"``, ``"spacing"``, ``"excluded"`` or ``"boundary"``.
        message: What is wrong, in words.
        turbines: The rows of ``Layout.positions`` that break the rule, counted from 0.
    """

    rule: str
    message: str
    turbines: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class Surroundings(NamedTuple):
    """What a rule may need to know of its farm. Positions are in metres on the farm's map.

    Attributes:
        offered: The types that a new turbine may have.
        boundary: A shapely region, if the farm has one.
        main_direction: The wind's, as a true bearing. Ground rules come before it is known.
    """

    projection: Projection | None
    offered: tuple[Turbine, ...]
    existing: Turbines
    boundary: Any
    depth: Depth | None
    main_direction: float = np.nan

    @property
    def largest_rotor(self) -> float:
        """The diameter behind a length such as ``"5D"`` that is for no pair."""
        return max(each.diameter for each in self.offered)

    @property
    def true_north(self) -> float:
        """Its bearing on the map."""
        return self.projection.true_north if self.projection else 0.0


class Rule(ABC):
    """A hard rule. Its ``name`` labels its violations and its constraints."""

    name: str
    source: Source = Source()

    @property
    def details(self) -> str:
        """Any settings that ``str`` leaves out, for the account."""
        return ""

    def on(self, surroundings: Surroundings) -> Self:
        """The rule for one farm: on its map, and with rotor diameters as metres."""
        return self

    @abstractmethod
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        """How a layout breaks it. Messages number the turbines from 1, as written files do."""

    def findings(self, turbines: Turbines) -> dict[str, Any]:
        """What it adds to the attributes of a ``Layout``."""
        return {}

    def toll(self, turbines: Turbines) -> str:
        """How hard it bears on a layout, in words, as far as that is known without a solve."""
        return "Not known without a solve that leaves it out"

    def __str__(self) -> str:
        return f"the {self.name} rule"


class GroundRule(Rule):
    """Where one turbine may stand.

    Attributes:
        barred: Where none may, as a shapely region. Candidate sites and refinement keep out of it.
        discs: Rows of x, y and a radius, that our own turbines also keep out of.
    """

    barred: Any = shapely.Polygon()
    discs: Floats = np.zeros((0, 3))

    def allows(self, positions: Floats) -> Bools:
        """Whether we would put a turbine at each position."""
        apart = np.linalg.norm(positions[:, None] - self.discs[:, :2], axis=2)
        is_clear = (apart >= _ROUNDING * self.discs[:, 2]).all(axis=1)
        return is_clear & ~shapely.contains_xy(self.barred, *positions.T)

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        for i in np.flatnonzero(shapely.contains_xy(self.barred, *turbines.positions.T)).tolist():
            yield Violation(self.name, f"turbine {i + 1} stands where {self} allows none", (i,))


class PairRule(Rule):
    """Which two turbines may not both stand. It holds to existing turbines too."""

    @abstractmethod
    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        """In metres, for pairs along bearings on the map from 0° to 180°, by their larger rotor."""

    def conflicts(self, turbines: Turbines) -> Ints:
        """The pairs that are too close, as sorted rows of two indices."""
        pairs = close_pairs(turbines.positions, self._reach(turbines))
        apart, least = self._measured(turbines[pairs[:, 0]], turbines[pairs[:, 1]])
        return pairs[apart < _ROUNDING * least]

    def crowded(self, turbines: Turbines, others: Turbines) -> dict[int, tuple[float, float]]:
        """The turbines that are too near any of the others, with the distance and the least."""
        near = KDTree(turbines.positions).sparse_distance_matrix(
            KDTree(others.positions), max(self._reach(others), _SAME_SPOT), output_type="ndarray"
        )
        near = np.sort(near, order="v")[::-1]
        apart, least = self._measured(turbines[near["i"]], others[near["j"]])
        breaks = apart < np.maximum(_ROUNDING * least, _SAME_SPOT)
        found = zip(apart[breaks], least[breaks], strict=True)
        return dict(zip(near["i"][breaks].tolist(), found, strict=True))

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        for i, j in self.conflicts(turbines).tolist():
            (apart,), (least,) = self._measured(turbines[[i]], turbines[[j]])
            message = f"turbines {i + 1} and {j + 1} are {apart:.2f} m apart, less than {least:g} m"
            yield Violation(self.name, message, (i, j))
        for i, (apart, least) in sorted(self.crowded(turbines, existing).items()):
            message = f"turbine {i + 1} is {apart:.2f} m from an existing turbine"
            yield Violation(self.name, message + f", less than {least:g} m" * bool(least), (i,))

    def toll(self, turbines: Turbines) -> str:
        pairs = close_pairs(turbines.positions, self._reach(turbines) * (1 + _BINDING))
        apart, least = self._measured(turbines[pairs[:, 0]], turbines[pairs[:, 1]])
        count = (apart < (1 + _BINDING) * least).sum()
        return f"Pairs at the least distance: {count}" if count else "It holds no turbine back"

    def _reach(self, turbines: Turbines) -> float:
        rotor = max(each.diameter for each in turbines.types)
        return float(self.least_distance(np.linspace(0, 180, 3601), rotor).max()) * 1.001

    def _measured(self, first: Turbines, second: Turbines) -> tuple[Floats, Floats]:
        offsets, rotors = (
            first.positions - second.positions,
            np.maximum(first.each("diameter"), second.each("diameter")),
        )
        return np.hypot(*offsets.T), self.least_distance(
            np.degrees(np.arctan2(*offsets.T)) % 180, rotors
        )


class BudgetRule(Rule):
    """Each turbine takes a share of some allowances, and the sums have bounds.

    Attributes:
        lower: The least for each allowance, or one for all.
        upper: The most.
    """

    lower: Any = -np.inf
    upper: Any = np.inf

    @abstractmethod
    def shares(self, turbines: Turbines) -> Floats:
        """What a turbine takes, by (allowance, turbine). One allowance needs no first axis."""

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        totals = np.atleast_2d(self.shares(turbines)).sum(axis=1)
        nearest = np.clip(totals, self.lower, self.upper)
        for total, bound in zip(totals, nearest, strict=True):
            if abs(total - bound) > 1e-12 * abs(bound):
                side = "over the limit" if total > bound else "under the least"
                yield Violation(self.name, f"the sum is {total:.6g}, {side} of {bound:.6g}")

    def places(self, rows: Ints) -> str:
        """Some of its allowances in words, to follow "it is in the way", if they have names."""
        return ""

    def toll(self, turbines: Turbines) -> str:
        totals = np.atleast_2d(self.shares(turbines)).sum(axis=1)
        room = np.minimum(self.upper - totals, totals - self.lower)
        rows = np.flatnonzero(room <= _BINDING * np.abs(totals))
        return f"It binds{self.places(rows)}" if len(rows) else "It holds no turbine back"
