"""Turbines of more than one type in one farm."""

from dataclasses import dataclass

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
class Existing:
    """Turbines that already stand, on the farm's map.

    Attributes:
        turbine: Their type, or ``None`` if it is ours.
        speed_factor: As for ``Fleet``.
        is_own: Whether what they lose to us is our loss.
    """

    positions: Floats
    turbine: Turbine | None = None
    speed_factor: float = 1.0
    is_own: bool = False

    def fleet(self, ours: Turbine, are_existing: list[bool]) -> Fleet:
        """Some of ours and some of these, in any order."""
        if self.turbine is None:
            return Fleet.of(ours, len(are_existing))
        return Fleet((ours, self.turbine), np.array(are_existing, int), (1.0, self.speed_factor))
