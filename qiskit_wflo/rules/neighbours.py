"""The fourth rule shape: for each turbine that is built, a sum over its neighbours has a bound."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from typing_extensions import override

from .._arrays import Bools, Floats, Ints
from ..land.offsets import offsets_around
from ..wind.fleet import Turbines
from .shapes import BINDING_MARGIN, Rule, Violation

# A sum that is over its bound by less than this fraction is only a rounding error.
_ROUNDING = 1e-12
# There are many pairs, so a neighbour is tried at fewer offsets than a budget's turbine is.
_OFFSET_COUNT = 8


class NeighbourSums(NamedTuple):
    """One neighbour rule, for some turbines that may or may not be built.

    There is a sum for each of those turbines, and then one for each existing turbine. With a bit
    for each turbine, ``shares @ bits <= room`` must hold for every turbine that stands.

    Attributes:
        shares: What each turbine adds to each sum, as a fraction of the bound. It is a sparse
            matrix with the axes (sum, turbine).
        room: The fraction of each sum's bound that the existing turbines leave. It is never
            negative for an existing turbine: one that is already over its bound may get no more.
    """

    shares: sparse.csr_array
    room: Floats

    def conflicts(self) -> Ints:
        """Return the pairs in which one turbine alone puts the other over its bound."""
        count = self.shares.shape[1]
        entries = self.shares[:count].tocoo()
        pairs = np.column_stack([entries.row, entries.col])[entries.data > self.room[entries.row]]
        keys = np.unique(pairs.min(axis=1).astype(int) * count + pairs.max(axis=1))
        return np.column_stack(np.divmod(keys, count))

    def can_join(self, built: list[int]) -> Bools:
        """Return whether each turbine could be added to the ones with the indices ``built``."""
        count = self.shares.shape[1]
        left = self.room - self.shares @ np.bincount(np.array(built, int), minlength=count)
        standing = [*built, *range(count, len(self.room))]
        entries = self.shares[standing].tocoo()
        is_possible = left[:count] >= 0
        is_possible[entries.col[entries.data > left[standing][entries.row]]] = False
        return is_possible


class NeighbourRule(Rule):
    """A rule that bounds, for each turbine that stands, a sum over its neighbours.

    A subclass sets ``name``, ``reach`` and ``upper``, and implements :meth:`shares`. Existing
    turbines count as neighbours, and have a sum of their own. If an existing turbine is over the
    bound even without the new turbines, they may add nothing to its sum.

    Attributes:
        reach: The distance in metres from which a neighbour adds nothing.
        upper: The positive bound on each turbine's sum, in the unit of the shares.
    """

    reach: float
    upper: float = 1.0

    @abstractmethod
    def shares(self, turbines: Turbines, neighbours: Turbines) -> Floats:
        """Compute what a neighbour adds to a turbine's sum, for many pairs at once.

        A share may depend only on the two types and on the offset between the two positions,
        because refinement tabulates it over distance and bearing.

        Args:
            turbines: For each pair, the turbine whose sum it is.
            neighbours: For each pair, the neighbour.

        Returns:
            Finite values that are not negative, with the shape (pairs,).
        """

    def highest_shares(self, turbines: Turbines, neighbours: Turbines, distance: float) -> Floats:
        """Compute each pair's highest share, if the neighbour may be some distance off.

        By default, this tries eight points around the neighbour. Override it if the worst case is
        known, or if a share can peak within so small a circle.

        Args:
            turbines: For each pair, the turbine whose sum it is.
            neighbours: For each pair, the neighbour.
            distance: How far the neighbour may be off, in metres.

        Returns:
            The shares, with the shape (pairs,).
        """
        highest = np.zeros(len(turbines))
        for offset in (np.zeros(2), *offsets_around(distance, _OFFSET_COUNT)):
            moved = neighbours.moved(neighbours.positions + offset)
            distances = np.linalg.norm(moved.positions - turbines.positions, axis=1)
            pairs = np.flatnonzero(distances < self.reach)
            if len(pairs):
                shares = self.upper * self.fractions(turbines[pairs], moved[pairs])
                highest[pairs] = np.maximum(highest[pairs], shares)
        return highest

    def fractions(self, turbines: Turbines, neighbours: Turbines) -> Floats:
        """Call :meth:`shares`, check its result, and return that as fractions of the bound."""
        shares = np.asarray(self.shares(turbines, neighbours), dtype=float)
        if shares.shape != (len(turbines),) or not (np.isfinite(shares) & (shares >= 0)).all():
            raise ValueError(
                f"shares of {self} must give a finite value of 0 or more for each of the "
                f"{len(turbines)} pairs."
            )
        return shares / self.upper

    def sums(self, turbines: Turbines, existing: Turbines) -> NeighbourSums:
        """Return the rule's sums for turbines that may be built beside the existing ones."""
        existing = existing.distinct()
        from_existing = self._matrix(turbines, existing).sum(axis=1)
        shares = sparse.vstack([self._matrix(turbines, None), self._matrix(existing, turbines)])
        room = np.append(1 - from_existing, self.room_of_existing(existing))
        return NeighbourSums(sparse.csr_array(shares), room)

    def room_of_existing(self, existing: Turbines) -> Floats:
        """Return the fraction of the bound that new turbines may add to each existing turbine."""
        return np.maximum(1 - self._matrix(existing, None).sum(axis=1), 0)

    def allows(self, turbines: Turbines, existing: Turbines) -> Bools:
        """Return whether each turbine, taken alone, may stand beside the existing turbines."""
        existing = existing.distinct()
        is_allowed = self._matrix(turbines, existing).sum(axis=1) <= 1
        entries = self._matrix(existing, turbines).tocoo()
        is_allowed[entries.col[entries.data > self.room_of_existing(existing)[entries.row]]] = False
        return is_allowed

    def _matrix(self, turbines: Turbines, neighbours: Turbines | None) -> sparse.csr_array:
        """Return the fractions with the axes (turbine, neighbour). ``None`` means each other."""
        others = turbines if neighbours is None else neighbours
        pairs = KDTree(turbines.positions).sparse_distance_matrix(
            KDTree(others.positions), self.reach, output_type="ndarray"
        )
        is_pair = pairs["v"] < self.reach
        if neighbours is None:
            is_pair &= pairs["i"] != pairs["j"]
        rows = pairs["i"][is_pair]
        columns = pairs["j"][is_pair]
        values = self.fractions(turbines[rows], others[columns]) if len(rows) else np.zeros(0)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(turbines), len(others)))
        matrix.eliminate_zeros()
        return matrix

    @override
    def check(self, turbines: Turbines) -> None:
        if not (0 < getattr(self, "reach", 0) < np.inf and 0 < self.upper < np.inf):
            raise ValueError(f"{self.title} needs a positive, finite reach and upper.")

    @override
    def violations(self, turbines: Turbines, existing: Turbines) -> Iterator[Violation]:
        shares, room = self.sums(turbines, existing)
        for row in np.flatnonzero(shares.sum(axis=1) > room + _ROUNDING).tolist():
            if row < len(turbines):
                total = self.upper * (1 - room[row] + shares[[row]].sum())
                message = f"the sum at turbine {row + 1} is {total:.6g}, over {self.upper:g}"
                yield Violation(self.name, message, (row,))
            else:
                x, y = existing.distinct().positions[row - len(turbines)]
                message = f"the sum at the existing turbine at {x:.0f}, {y:.0f} is too high"
                yield Violation(self.name, message, (int(shares[[row]].argmax()),))

    @override
    def describe_margin(self, turbines: Turbines) -> str:
        count = (self._matrix(turbines, None).sum(axis=1) > 1 - BINDING_MARGIN).sum()
        return f"Turbines at its bound: {count}" if count else "It holds no turbine back"
