"""Groups of turbines that may be of several types."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .turbine import Turbine


@dataclass(frozen=True, eq=False)
class Fleet:
    """The types of some turbines, as a wake model needs them.

    Attributes:
        types: The turbine types.
        kinds: For each turbine, the index of its type in ``types``.
        speed_factors: For each type, the free-stream speed at its hub divided by the rose's speed.
    """

    types: tuple[Turbine, ...]
    kinds: Ints
    speed_factors: tuple[float, ...]

    @classmethod
    def of(cls, turbine: Turbine, count: int) -> "Fleet":
        """Create a fleet of ``count`` turbines of one type."""
        return cls((turbine,), np.zeros(count, dtype=int), (1.0,))

    def power(self, speeds: Floats) -> Floats:
        """Return the power in watts at speeds in m/s that have the axes (condition, turbine)."""
        powers = np.empty_like(speeds)
        for kind, turbine in enumerate(self.types):
            powers[:, self.kinds == kind] = turbine.power(speeds[:, self.kinds == kind])
        return powers


@dataclass(frozen=True, eq=False)
class Turbines:
    """Turbines on a farm's map, with their positions and types.

    ``len(turbines)`` is their number. Indexing with a slice, a mask or a list selects some of them.

    Attributes:
        positions: One row of x (east) and y (north) for each turbine, in metres.
        kinds: For each turbine, the index of its type in ``types``.
        types: All the turbine types of the farm: first the types that a new turbine may have, and
            then any further types of existing turbines.
    """

    positions: Floats
    kinds: Ints
    types: tuple[Turbine, ...]

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, rows: Any) -> "Turbines":
        return Turbines(self.positions[rows], self.kinds[rows], self.types)

    def moved(self, positions: Floats) -> "Turbines":
        """Return turbines of the same types at other positions."""
        return Turbines(positions, self.kinds, self.types)

    def joined(self, others: "Turbines") -> "Turbines":
        """Return these turbines followed by ``others``, which must have the same list of types."""
        positions = np.vstack([self.positions, others.positions])
        return Turbines(positions, np.append(self.kinds, others.kinds), self.types)

    def distinct(self) -> "Turbines":
        """Return one turbine for each position, since a file may list a turbine twice."""
        return self[np.unique(self.positions, axis=0, return_index=True)[1]]

    def each(self, name: str) -> Floats:
        """Look up one attribute of each turbine's type.

        Args:
            name: An attribute of :class:`~qiskit_wflo.wind.Turbine`, such as ``"diameter"``.

        Returns:
            One value for each turbine, which is NaN where the attribute is ``None``.
        """
        return np.array([getattr(turbine, name) for turbine in self.types], float)[self.kinds]

    def by_kind(self) -> Iterator[tuple[int, Ints]]:
        """Iterate over the type indices in use, each with the indices of its turbines."""
        return (
            (kind, np.flatnonzero(self.kinds == kind)) for kind in np.unique(self.kinds).tolist()
        )


@dataclass(frozen=True, eq=False)
class ExistingTurbines(Turbines):
    """The turbines that already stand.

    Attributes:
        own: How many of the first turbines are the developer's, whose wake loss counts.
        turbine: The first of their types that a new turbine cannot have, or ``None``.
    """

    own: int
    turbine: Turbine | None

    @property
    def is_own(self) -> bool:
        """Whether any existing turbine is the developer's own."""
        return self.own > 0
