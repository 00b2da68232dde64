"""The base classes of rules. Code outside this package knows a rule only by its shape.

A ground rule limits where one turbine may stand, a pair rule limits how close two may be, and a
budget rule bounds sums over all the turbines. The fourth shape is in ``neighbours.py``.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree
from typing_extensions import override

from .._arrays import Bools, Floats, Ints
from .._source import Source
from ..economics import Depth
from ..land.candidates import close_pairs
from ..land.offsets import offsets_around
from ..land.projection import Projection
from ..land.receptors import Receptors
from ..wind import Turbine, WindRose
from ..wind.fleet import Turbines
from .results import Column, Contours, ResultTable

# A required distance is multiplied by this, so that a grid whose pitch equals the spacing is legal
# whatever the rounding.
DISTANCE_SLACK = 1 - 5e-13
# A new turbine must be this many metres from an existing one, even if there is no spacing.
_MIN_SEPARATION = 1.0
# A rule is reported as binding if it is met with less than this fraction to spare.
BINDING_MARGIN = 0.01
# To check that a budget's shares are independent, this many pairs are evaluated on their own.
_CHECKED_PAIRS = 8
# A message names at most this many receptors.
_MAX_NAMED = 5


@dataclass(frozen=True)
class Violation:
    """One way in which a layout breaks a rule.

    Attributes:
        rule: The name of the rule, such as ``"count"``, ``"spacing"``, ``"excluded"`` or
            ``"boundary"``.
        message: A description of what is wrong, in which turbines are numbered from 1.
        turbines: The turbines that break the rule, as rows of ``Layout.positions`` counted from 0.
    """

    rule: str
    message: str
    turbines: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class Surroundings(NamedTuple):
    """What :meth:`Rule.bind_to_site` learns about a farm. Positions are in metres on its map.

    Attributes:
        projection: The farm's map, or ``None`` if its coordinate system is unknown.
        offered: The types that a new turbine may have.
        existing: The turbines that already stand.
        boundary: The farm's boundary as a shapely region, or ``None`` if it has none.
        depth: The water depth, or ``None`` if it was not given.
        extent: The boundary, or else the candidate positions, as a shapely geometry.
        main_direction: The main wind direction, in degrees from true north. It is NaN for a
            ground rule, since the wind is averaged over the ground that those rules leave.
        rose: The wind at the first type's hub, with its directions on the map. It is ``None`` for a
            ground rule.
        types: All the turbine types, corrected for the air density. It is empty for a ground rule.
        speed_factors: For each of those types, the wind speed at its hub divided by the rose's.
    """

    projection: Projection | None
    offered: tuple[Turbine, ...]
    existing: Turbines
    boundary: Any
    depth: Depth | None
    extent: Any
    main_direction: float = np.nan
    rose: WindRose | None = None
    types: tuple[Turbine, ...] = ()
    speed_factors: tuple[float, ...] = ()

    @property
    def largest_rotor(self) -> float:
        """The largest rotor diameter on offer, in metres, which converts a length like ``"5D"``."""
        return max(turbine.diameter for turbine in self.offered)

    @property
    def true_north(self) -> float:
        """The bearing of true north on the map, in degrees clockwise from the y axis."""
        return self.projection.true_north if self.projection else 0.0

    def place(self, receptors: Receptors) -> Receptors:
        """Convert receptors to the farm's map.

        Args:
            receptors: Receptors in their own coordinate system.

        Returns:
            The same receptors, with their ``points`` in metres on the map.

        Raises:
            ValueError: If their coordinate system is unclear, or none is near the farm.
        """
        return receptors.on_map(self.projection, self.extent)


class Rule(ABC):
    """A hard rule on a layout.

    To write a rule, subclass :class:`GroundRule`, :class:`PairRule`, :class:`BudgetRule` or
    :class:`NeighbourRule`. ``str(rule)`` names the rule in messages, as in "the spacing of 400 m".

    Attributes:
        name: A short name, such as ``"noise"``, which every rule must have. It labels the rule's
            violations, its constraints and its table of results.
        receptors: The places that the rule protects, if it has any. The map shows them.
        source: The file that the rule's data was read from, with any warnings.
        is_enforced: Whether the rule restricts the layout. If not, it only reports its results.
    """

    name: str
    is_enforced: bool = True
    receptors: Receptors | None = None
    source: Source = Source()

    @property
    def title(self) -> str:
        """The rule's description with a capital letter, to start a sentence."""
        return str(self)[0].upper() + str(self)[1:]

    @property
    def details(self) -> str:
        """Any settings that ``str`` leaves out, for the input summary."""
        return ""

    def bind_to_site(self, surroundings: Surroundings) -> Self:
        """Prepare the rule for one farm. By default, this converts its receptors to the map.

        Override it to convert any other coordinates, or lengths in rotor diameters.

        Args:
            surroundings: What is known about the farm.

        Returns:
            The rule with its coordinates on the farm's map and its lengths in metres. It must be a
            copy if anything had to change, since one rule may serve several farms.

        Raises:
            ValueError: If the receptors cannot be placed on the map, or none is near the farm.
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
        """Find where a layout breaks the rule. Each of the four shapes implements this.

        Args:
            turbines: The new turbines, with positions in metres on the farm's map.
            existing: The turbines that already stand, on the same map. There may be none.

        Yields:
            Each violation. Messages number the turbines from 1, as the written files do.
        """

    def results(self, turbines: Turbines) -> ResultTable | None:
        """Report on a layout, for the terminal, the report, the files and the map.

        Args:
            turbines: The new turbines, with positions in metres on the farm's map.

        Returns:
            The rule's table of results, or ``None`` if it has none.
        """
        return None

    def contours(self, points: Floats, turbines: Turbines) -> Contours | None:
        """Compute the values from which the map draws the rule's contour lines.

        Args:
            points: The points at which values are needed, as x and y in metres on the farm's map,
                with the shape (points, 2).
            turbines: The new turbines, on the same map.

        Returns:
            One value for each point with the levels to draw, or ``None`` if the rule has no lines.
        """
        return None

    def describe_margin(self, turbines: Turbines) -> str:
        """Describe how close a layout that meets the rule comes to its limit, for the report."""
        return "Not known without a solve that leaves it out"

    def __str__(self) -> str:
        return f"the {self.name} rule"


class GroundRule(Rule):
    """A rule that limits where one turbine may stand. A subclass sets ``name`` and ``barred``.

    Attributes:
        barred: The shapely polygon or multipolygon in which no hub may stand, in metres on the
            farm's map. Candidate positions and refinement keep out of it.
    """

    barred: Any = shapely.Polygon()

    def allows(self, positions: Floats) -> Bools:
        """Test whether a turbine may stand at each position.

        Args:
            positions: The x and y in metres on the farm's map, with the shape (turbines, 2).

        Returns:
            A boolean array with the shape (turbines,).
        """
        return ~shapely.contains_xy(self.barred, *positions.T)

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        for index in np.flatnonzero(~self.allows(turbines.positions)).tolist():
            message = f"turbine {index + 1} stands where {self} allows none"
            yield Violation(self.name, message, (index,))


class PairRule(Rule):
    """A rule that sets the least distance between two turbines, of which one may be existing.

    A subclass sets ``name`` and implements :meth:`least_distance`.
    """

    @abstractmethod
    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        """Compute how far apart the two hubs of each pair must be.

        Args:
            bearings: The direction of the line through each pair, from 0 to 180 degrees clockwise
                from the y axis of the farm's map. It has the shape (pairs,).
            rotors: The larger of the two rotor diameters of each pair, in metres. It has the shape
                (pairs,), or is one number for all the pairs.

        Returns:
            The least horizontal distance in metres, with the shape (pairs,). It must be finite.
        """

    @override
    def check(self, turbines: Turbines) -> None:
        bearings = np.linspace(0, 180, 181)
        required = self.least_distance(bearings, turbines.types[0].diameter)
        if np.shape(required) != bearings.shape or not np.isfinite(required).all():
            raise ValueError(f"least_distance of {self} must give a finite value for each bearing.")

    def conflicts(self, turbines: Turbines) -> Ints:
        """Return the pairs of turbines that are too close, as sorted rows of two indices."""
        pairs = close_pairs(turbines.positions, self._search_radius(turbines))
        distance, required = self._distances(turbines[pairs[:, 0]], turbines[pairs[:, 1]])
        return pairs[distance < DISTANCE_SLACK * required]

    def crowded(self, turbines: Turbines, others: Turbines) -> dict[int, tuple[float, float]]:
        """Find the turbines that are too close to any of the ``others``.

        Returns:
            For the index of each such turbine, its distance to the nearest one that is too close
            and the distance that is required, both in metres.
        """
        pairs = KDTree(turbines.positions).sparse_distance_matrix(
            KDTree(others.positions),
            max(self._search_radius(others), _MIN_SEPARATION),
            output_type="ndarray",
        )
        # The nearest pair comes last, so that it overwrites a turbine's other pairs below.
        pairs = np.sort(pairs, order="v")[::-1]
        distance, required = self._distances(turbines[pairs["i"]], others[pairs["j"]])
        is_too_close = distance < np.maximum(DISTANCE_SLACK * required, _MIN_SEPARATION)
        measurements = zip(distance[is_too_close], required[is_too_close], strict=True)
        return dict(zip(pairs["i"][is_too_close].tolist(), measurements, strict=True))

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        for first, second in self.conflicts(turbines).tolist():
            (distance,), (required,) = self._distances(turbines[[first]], turbines[[second]])
            message = (
                f"turbines {first + 1} and {second + 1} are {distance:.2f} m apart, "
                f"less than {required:g} m"
            )
            yield Violation(self.name, message, (first, second))
        for index, (distance, required) in sorted(self.crowded(turbines, existing).items()):
            message = f"turbine {index + 1} is {distance:.2f} m from an existing turbine"
            if required:
                message += f", less than {required:g} m"
            yield Violation(self.name, message, (index,))

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        pairs = close_pairs(
            turbines.positions, self._search_radius(turbines) * (1 + BINDING_MARGIN)
        )
        distance, required = self._distances(turbines[pairs[:, 0]], turbines[pairs[:, 1]])
        count = (distance < (1 + BINDING_MARGIN) * required).sum()
        return f"Pairs at the least distance: {count}" if count else "It holds no turbine back"

    def _search_radius(self, turbines: Turbines) -> float:
        """Return a distance in metres beyond which no pair of these types can conflict."""
        rotor = max(turbine.diameter for turbine in turbines.types)
        return float(self.least_distance(np.linspace(0, 180, 3601), rotor).max()) * 1.001

    def _distances(self, first: Turbines, second: Turbines) -> tuple[Floats, Floats]:
        """Return the actual and the required distance of each pair, in metres."""
        offsets = first.positions - second.positions
        rotors = np.maximum(first.each("diameter"), second.each("diameter"))
        bearings = np.degrees(np.arctan2(*offsets.T)) % 180
        return np.hypot(*offsets.T), self.least_distance(bearings, rotors)


class BudgetRule(Rule):
    """A rule that bounds one or more sums over all the turbines, such as the noise at each house.

    A subclass sets ``name`` and at least one bound, and implements :meth:`shares`. A turbine's
    share of a sum must depend only on its own position and type, because :meth:`shares` is called
    with all the candidate positions at once.

    Attributes:
        lower: The lower bound, in the unit of the shares: one number, or one for each sum.
        upper: The upper bound, in the unit of the shares: one number, or one for each sum.
    """

    lower: Any = -np.inf
    upper: Any = np.inf

    @abstractmethod
    def shares(self, turbines: Turbines) -> Floats:
        """Compute what each turbine adds to each sum.

        Args:
            turbines: The turbines, each of which is to be taken alone. Their ``positions`` are in
                metres on the farm's map, with the shape (turbines, 2). They need not form a layout,
                and may lie outside the boundary.

        Returns:
            Finite values in the unit of the bounds, with the shape (sums, turbines). For a single
            sum, the shape may be (turbines,).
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

    def highest_shares(self, turbines: Turbines, tolerance: float) -> Floats:
        """Compute each turbine's highest shares within some distance of its position.

        By default, this tries 16 points around the position. Override it if the worst case is
        known, or if a share can peak within so small a circle.

        Args:
            turbines: The turbines, each of which is to be taken alone.
            tolerance: The distance, in metres.

        Returns:
            The shares, with the shape (sums, turbines).
        """
        return reduce(np.maximum, self._shares_around(turbines, tolerance))

    def lowest_shares(self, turbines: Turbines, tolerance: float) -> Floats:
        """Compute each turbine's lowest shares within some distance of its position.

        Args:
            turbines: The turbines, each of which is to be taken alone.
            tolerance: The distance, in metres.

        Returns:
            The shares, with the shape (sums, turbines).
        """
        return reduce(np.minimum, self._shares_around(turbines, tolerance))

    def _shares_around(self, turbines: Turbines, tolerance: float) -> Iterator[Floats]:
        for offset in (np.zeros(2), *offsets_around(tolerance)):
            yield self.share_matrix(turbines.moved(turbines.positions + offset))

    @override
    def check(self, turbines: Turbines) -> None:
        if len(turbines) <= 2:
            return
        shares = self.share_matrix(turbines)
        by_size = np.argsort(np.abs(shares).sum(axis=0))
        sampled = by_size[np.linspace(0, len(turbines) - 1, _CHECKED_PAIRS).astype(int)]
        tolerance = 1e-6 * np.abs(shares).max()
        # Pairs are tried instead of single positions, whose array a function might squeeze.
        for first in sampled:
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

    @override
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

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        totals = self._totals(turbines)
        bounds = np.clip(totals, self.lower, self.upper)
        for row in np.flatnonzero(np.abs(totals - bounds) > 1e-12 * np.abs(bounds)):
            side = "over the limit" if totals[row] > bounds[row] else "under the least"
            where = self.describe_limits(np.array([row]))
            message = f"the sum{where} is {totals[row]:.6g}, {side} of {bounds[row]:.6g}"
            yield Violation(self.name, message)

    def describe_limits(self, rows: Ints) -> str:
        """Name the receptors of the sums with these indices, as in " at houses 3, 7".

        The text is empty if the rule has no receptors.
        """
        if self.receptors is None:
            return ""
        names = [*dict.fromkeys(self.receptors.names[row] for row in rows)]
        text = f" at {'houses' if len(names) > 1 else 'house'} {', '.join(names[:_MAX_NAMED])}"
        if len(names) > _MAX_NAMED:
            text += f" and {len(names) - _MAX_NAMED} more"
        return text

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        totals = self._totals(turbines)
        rows = np.flatnonzero(self._margins(totals) <= BINDING_MARGIN * np.abs(totals))
        return f"It binds{self.describe_limits(rows)}" if len(rows) else "It holds no turbine back"

    def _totals(self, turbines: Turbines) -> Floats:
        return self.share_matrix(turbines).sum(axis=1)

    def _margins(self, totals: Floats) -> Floats:
        return np.minimum(self.upper - totals, totals - self.lower)
