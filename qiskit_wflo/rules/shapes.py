"""The shapes that a rule can have. Code outside this package knows a rule only by its shape."""

import copy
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
from ..land.receptors import Receptors
from ..wind import Turbine
from ..wind.fleet import Turbines
from .results import Column, Contours, ResultTable

# Keeps rounding from deciding for a grid whose pitch equals the spacing.
ROUNDING = 1 - 5e-13
# In metres. Two turbines cannot share a spot, even where there is no spacing.
_SAME_SPOT = 1.0
# A rule binds if it is met with less than this share to spare.
_BINDING = 0.01
# A budget's shares are compared with those of this many pairs that are taken out of the batch.
_CHECKED_PAIRS = 8
_MOST_NAMED = 5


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
    """What :meth:`Rule.bind_to_site` learns about the farm. Positions are in metres on its map.

    Attributes:
        projection: The farm's map, or ``None`` if its coordinate system is unknown.
        offered: The types that a new turbine may have.
        existing: The turbines that already stand.
        boundary: The farm's boundary as a shapely region, or ``None`` if it has none.
        depth: The depth of the sea, if it was given.
        extent: The boundary, or else the candidate positions, as a shapely geometry.
        main_direction: The main wind direction, in degrees from true north. It is NaN for a
            ground rule, since the wind is averaged over the ground that those rules leave.
    """

    projection: Projection | None
    offered: tuple[Turbine, ...]
    existing: Turbines
    boundary: Any
    depth: Depth | None
    extent: Any
    main_direction: float = np.nan

    @property
    def largest_rotor(self) -> float:
        """The largest rotor diameter on offer, in metres, which converts a length like ``"5D"``."""
        return max(turbine.diameter for turbine in self.offered)

    @property
    def true_north(self) -> float:
        """The bearing of true north on the map, in degrees."""
        return self.projection.true_north if self.projection else 0.0

    def place(self, receptors: Receptors) -> Receptors:
        """Bring receptors to the farm's map.

        Args:
            receptors: Houses in their own coordinate system.

        Returns:
            The same houses, whose ``points`` are in metres on the map.

        Raises:
            ValueError: If their coordinate system is unclear, or none is near the farm.
        """
        return receptors.on_map(self.projection, self.extent)


class Rule(ABC):
    """A hard rule on a layout. To write one, subclass one of the shapes below.

    Attributes:
        name: A short name, such as ``"noise"``, which every rule must have. It labels the rule's
            violations, its constraints and its table of results.
        receptors: The places that the rule protects, if it has any. The map shows them.
    """

    name: str
    receptors: Receptors | None = None
    source: Source = Source()

    @property
    def title(self) -> str:
        """The rule in words, at the start of a sentence."""
        return str(self)[0].upper() + str(self)[1:]

    @property
    def details(self) -> str:
        """Any settings that ``str`` leaves out, for the input summary."""
        return ""

    def bind_to_site(self, surroundings: Surroundings) -> Self:
        """Prepare the rule for one farm. By default this brings its receptors to the map.

        Args:
            surroundings: What is known about the farm.

        Returns:
            The rule with its coordinates on the farm's map and its lengths in metres. It is a
            copy if anything had to change, since one rule may serve several farms.
        """
        if self.receptors is None:
            return self
        bound = copy.copy(self)
        receptors = surroundings.place(self.receptors)
        # A frozen dataclass refuses plain assignment.
        vars(bound).update(receptors=receptors, source=receptors.source)
        return bound

    def check(self, turbines: Turbines) -> None:  # noqa: B027
        """Try the rule on some turbines, and raise ``ValueError`` if it does not fit its shape."""

    def check_candidates(self, candidates: Turbines) -> None:  # noqa: B027
        """Raise ``ValueError`` if a program over these candidates could not enforce the rule."""

    @abstractmethod
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        """Find where a layout breaks the rule. Each shape implements this.

        Args:
            turbines: The new turbines.
            existing: The turbines that already stand.

        Yields:
            Each violation. Messages number the turbines from 1, as the written files do.
        """

    def results(self, turbines: Turbines) -> ResultTable | None:
        """Report on a layout, for the terminal, the report, the files and the map.

        Args:
            turbines: The new turbines.

        Returns:
            The rule's table of results, or ``None`` if it has none.
        """
        return None

    def contours(self, points: Floats, turbines: Turbines) -> Contours | None:
        """Compute the values from which the map draws the rule's contour lines.

        Args:
            points: One row of x and y for each point of the map, in metres.
            turbines: The new turbines.

        Returns:
            The values and their levels, or ``None`` if the rule draws no lines.
        """
        return None

    def describe_margin(self, turbines: Turbines) -> str:
        """Say how near a layout that meets the rule comes to its limit."""
        return "Not known without a solve that leaves it out"

    def __str__(self) -> str:
        return f"the {self.name} rule"


class GroundRule(Rule):
    """A rule that limits where one turbine may stand.

    Attributes:
        barred: The shapely region in which no turbine may stand, in metres on the farm's map.
            Candidate positions and refinement keep out of it.
    """

    barred: Any = shapely.Polygon()

    def allows(self, positions: Floats) -> Bools:
        """Tell for each position whether a turbine may stand there."""
        return ~shapely.contains_xy(self.barred, *positions.T)

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        for i in np.flatnonzero(~self.allows(turbines.positions)).tolist():
            yield Violation(self.name, f"turbine {i + 1} stands where {self} allows none", (i,))


class PairRule(Rule):
    """A rule that sets the least distance between two turbines, of which one may be existing."""

    @abstractmethod
    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        """Compute how far apart the turbines of each pair must be.

        Args:
            bearings: The bearing of each pair on the map, from 0 to 180 degrees.
            rotors: The larger rotor diameter of each pair, or one for all, in metres.

        Returns:
            The least distance for each pair, in metres.
        """

    def check(self, turbines: Turbines) -> None:
        bearings = np.linspace(0, 180, 181)
        least = self.least_distance(bearings, turbines.types[0].diameter)
        if np.shape(least) != bearings.shape or not np.isfinite(least).all():
            raise ValueError(f"least_distance of {self} must give a finite value for each bearing.")

    def conflicts(self, turbines: Turbines) -> Ints:
        """The pairs that are too close, as sorted rows of two indices."""
        pairs = close_pairs(turbines.positions, self._reach(turbines))
        apart, least = self._measured(turbines[pairs[:, 0]], turbines[pairs[:, 1]])
        return pairs[apart < ROUNDING * least]

    def crowded(self, turbines: Turbines, others: Turbines) -> dict[int, tuple[float, float]]:
        """The turbines that are too near any of the others, with the distance and the least."""
        near = KDTree(turbines.positions).sparse_distance_matrix(
            KDTree(others.positions), max(self._reach(others), _SAME_SPOT), output_type="ndarray"
        )
        near = np.sort(near, order="v")[::-1]
        apart, least = self._measured(turbines[near["i"]], others[near["j"]])
        breaks = apart < np.maximum(ROUNDING * least, _SAME_SPOT)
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

    def describe_margin(self, turbines: Turbines) -> str:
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
    """A rule that bounds one or more sums over all the turbines, such as the noise at each house.

    A turbine's share of a sum must depend only on its own position and type. :meth:`shares` is
    called with all the candidate positions at once, which are no layout.

    Attributes:
        lower: The lower bound of each sum, or one for all.
        upper: The upper bound of each sum, or one for all.
    """

    lower: Any = -np.inf
    upper: Any = np.inf

    @abstractmethod
    def shares(self, turbines: Turbines) -> Floats:
        """Compute what each turbine adds to each sum.

        Args:
            turbines: Turbines, each of which is to be taken alone.

        Returns:
            An array with a row for each sum and a column for each turbine. For a single sum, it
            may be one value for each turbine.
        """

    def share_matrix(self, turbines: Turbines) -> Floats:
        """Call :meth:`shares`, and check that it gives a finite value for each sum and turbine."""
        shares = np.atleast_2d(np.asarray(self.shares(turbines), dtype=float))
        sums = max(np.size(self.lower), np.size(self.upper))
        if shares.shape[1:] != (len(turbines),) or sums not in (1, len(shares)):
            raise ValueError(
                f"The function of {self} must give a value for each of {len(turbines)} positions, "
                f"in a row for each bound, but gave the shape {shares.shape}."
            )
        is_finite = np.isfinite(shares).all(axis=0)
        if not is_finite.all():
            x, y = turbines.positions[np.argmin(is_finite)]
            raise ValueError(f"The function of {self} gives no finite value at {x:.0f}, {y:.0f}.")
        return shares

    def check(self, turbines: Turbines) -> None:
        if len(turbines) <= 2:
            return
        shares = self.share_matrix(turbines)
        by_size = np.argsort(np.abs(shares).sum(axis=0))
        tried = by_size[np.linspace(0, len(turbines) - 1, _CHECKED_PAIRS).astype(int)]
        tolerance = 1e-6 * np.abs(shares).max()
        # Pairs are tried and not single positions, whose array a function may squeeze.
        for first in tried:
            pair = [first, (first + len(turbines) // 2) % len(turbines)]
            try:
                alone = self.share_matrix(turbines[pair])
                is_independent = np.allclose(alone, shares[:, pair], rtol=0, atol=tolerance)
            except (ValueError, IndexError):
                is_independent = False
            if not is_independent:
                x, y = turbines.positions[first]
                raise ValueError(
                    f"The shares of {self} depend on the other turbines: the share at {x:.0f}, "
                    f"{y:.0f} changes with the positions that are given beside it. In a budget, a "
                    "turbine's share must depend only on its own position and type."
                )

    def results(self, turbines: Turbines) -> ResultTable | None:
        totals = self._totals(turbines)
        lower, upper, _ = np.broadcast_arrays(self.lower, self.upper, totals)
        names = range(1, len(totals) + 1) if self.receptors is None else self.receptors.names
        return ResultTable(
            f"The sums of {self}",
            [
                Column("name", "Sum" if self.receptors is None else "House"),
                Column("total", "Total", format=".6g"),
                Column("lower", "At least", format=".6g"),
                Column("upper", "At most", format=".6g"),
            ],
            list(zip(names, totals, lower, upper, strict=True)),
            self._margins(totals),
            positions=None if self.receptors is None else self.receptors.points,
        )

    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        totals = self._totals(turbines)
        nearest = np.clip(totals, self.lower, self.upper)
        for row in np.flatnonzero(np.abs(totals - nearest) > 1e-12 * np.abs(nearest)):
            side = "over the limit" if totals[row] > nearest[row] else "under the least"
            where = self.describe_limits(np.array([row]))
            message = f"the sum{where} is {totals[row]:.6g}, {side} of {nearest[row]:.6g}"
            yield Violation(self.name, message)

    def describe_limits(self, rows: Ints) -> str:
        """Name the houses of some sums, as in " at houses 3, 7", if each sum is for a receptor."""
        if self.receptors is None:
            return ""
        names = [*dict.fromkeys(self.receptors.names[row] for row in rows)]
        text = f" at {'houses' if len(names) > 1 else 'house'} {', '.join(names[:_MOST_NAMED])}"
        if len(names) > _MOST_NAMED:
            text += f" and {len(names) - _MOST_NAMED} more"
        return text

    def describe_margin(self, turbines: Turbines) -> str:
        totals = self._totals(turbines)
        rows = np.flatnonzero(self._margins(totals) <= _BINDING * np.abs(totals))
        return f"It binds{self.describe_limits(rows)}" if len(rows) else "It holds no turbine back"

    def _totals(self, turbines: Turbines) -> Floats:
        return self.share_matrix(turbines).sum(axis=1)

    def _margins(self, totals: Floats) -> Floats:
        return np.minimum(self.upper - totals, totals - self.lower)
