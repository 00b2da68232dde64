"""Turbines of more than one type in one farm."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .turbine import Turbine


@dataclass(frozen=True, eq=False)
class Fleet:
    """The type of each turbine.

    Attributes:
        kinds: For each turbine, its place in ``types``.
        speed_factors: For each type, the free speed at its hub as a share of the rose's.
    """

    types: tuple[Turbine, ...]
    kinds: Ints
    speed_factors: tuple[float, ...]

    @classmethod
    def of(cls, turbine: Turbine, count: int) -> "Fleet":
        """Turbines that are all alike."""
        return cls((turbine,), np.zeros(count, dtype=int), (1.0,))

    def power(self, speeds: Floats) -> Floats:
        """Power at speeds by (condition, turbine)."""
        powers = np.empty_like(speeds)
        for kind, turbine in enumerate(self.types):
            powers[:, self.kinds == kind] = turbine.power(speeds[:, self.kinds == kind])
        return powers


@dataclass(frozen=True, eq=False)
class Turbines:
    """Turbines on a farm's map.

    Attributes:
        positions: One row of x (east) and y (north) for each turbine, in metres.
        kinds: For each turbine, the index of its type in ``types``.
        types: All the types of the farm: those on offer, and then those of existing turbines.
    """

    positions: Floats
    kinds: Ints
    types: tuple[Turbine, ...]

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, rows: Any) -> "Turbines":
        return Turbines(self.positions[rows], self.kinds[rows], self.types)

    def moved(self, positions: Floats) -> "Turbines":
        """The same types elsewhere."""
        return Turbines(positions, self.kinds, self.types)

    def each(self, name: str) -> Floats:
        """Look up one attribute of each turbine's type.

        Args:
            name: An attribute of :class:`~qiskit_wflo.wind.Turbine`, such as ``"diameter"``.

        Returns:
            One value for each turbine, which is NaN where the attribute is ``None``.
        """
        return np.array([getattr(each, name) for each in self.types], float)[self.kinds]

    def by_kind(self) -> Iterator[tuple[int, Ints]]:
        """Each kind that there is, with its rows."""
        return (
            (kind, np.flatnonzero(self.kinds == kind)) for kind in np.unique(self.kinds).tolist()
        )


@dataclass(frozen=True, eq=False)
class Existing(Turbines):
    """Turbines that already stand.

    Attributes:
        own: How many of them, from the first, lose to us what counts as our loss.
        turbine: The first type among them that is not on offer, if there is one.
    """

    own: int
    turbine: Turbine | None

    @property
    def is_own(self) -> bool:
        """Whether any is ours."""
        return self.own > 0
