"""Wind that varies over a site.

The wakes are run once for each direction and free speed, and each turbine's power is weighed by
how often that wind blows at its own position.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._arrays import Bools, Floats, Ints
from ..land.surface import Surface

_BIN = 0.5
_TAIL, _FASTEST_BIN = 1e-6, 45.0


class Conditions(NamedTuple):
    """The three arrays of a rose."""

    directions: Floats
    speeds: Floats
    probabilities: Floats


class Exposure(NamedTuple):
    """What a wake costs at some positions, as a multiple of its cost under the mean rose."""

    sectors: Floats
    factors: Floats  # By (position, sector).


@dataclass(frozen=True, eq=False)
class WindField(ABC):
    """The climate at each position.

    Attributes:
        surface: Where there is data. ``None`` is everywhere.
        sectors: Their centres, in degrees.
        speeds: The free speeds of the conditions, rising.
    """

    surface: Surface | None
    sectors: Floats
    speeds: Floats

    @abstractmethod
    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        """Local speeds and their shares of time, which broadcast to (position, sector, speed)."""

    def covers(self, positions: Floats) -> Bools:
        """Whether there is data at each position."""
        return (
            np.ones(len(positions), bool)
            if self.surface is None
            else self.surface.covers(positions)
        )

    def shares(self, positions: Floats, rose: Conditions) -> Floats:
        """Each of a rose's conditions' share of time, by (condition, position)."""
        distinct, direction_at = np.unique(rose.directions, return_inverse=True)
        sector_of = nearest_sector(self.sectors, distinct)
        parts = np.bincount(sector_of, minlength=len(self.sectors)).clip(1)
        table = self.climates(positions)[1] / parts[:, None]
        speed_at = np.searchsorted(self.speeds, rose.speeds - 1e-9)
        return table[:, sector_of[direction_at], speed_at].T

    def scaled(self, factor: float) -> Self:
        """The same wind with every speed multiplied."""
        return replace(self, speeds=factor * self.speeds)

    def turned(self, angle: float) -> Self:
        """The same wind with an angle added to every direction."""
        return replace(self, sectors=(self.sectors + angle) % 360)


@dataclass(frozen=True, eq=False)
class TableField(WindField):
    """The surface holds a share of time for each sector and speed."""

    surface: Surface

    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        shape = len(positions), len(self.sectors), len(self.speeds)
        return self.speeds, self.surface.at(positions).reshape(shape)


@dataclass(frozen=True, eq=False)
class WeibullField(WindField):
    """The surface holds the sectors' frequencies, then their A, and then their k."""

    surface: Surface

    @classmethod
    def of(cls, surface: Surface, sectors: Floats) -> "WeibullField":
        """With bins of 0.5 m/s, as far as any wind reaches."""
        _, scale, shape = np.split(surface.values, 3, axis=1)
        reach = min(np.nanmax(scale * (-np.log(_TAIL)) ** (1 / shape.clip(0.5))), _FASTEST_BIN)
        return cls(surface, sectors, np.arange(_BIN / 2, reach + _BIN, _BIN))

    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        frequency, scale, shape = np.split(self.surface.at(positions)[..., None], 3, axis=1)
        logs = np.log(self.speeds[:-1] + _BIN / 2) - np.log(scale)
        exceeded = np.exp(-np.exp(np.minimum(shape * logs, 50)))
        return self.speeds, -frequency * np.diff(exceeded, prepend=1, append=0)

    def scaled(self, factor: float) -> "WeibullField":
        values = self.surface.values * np.repeat([1, factor, 1], len(self.sectors))
        return self.of(replace(self.surface, values=values), self.sectors)


def weibull_rows(frequency: Floats, scale: Floats, shape: Floats) -> Floats:
    """The values of a ``WeibullField``'s surface, from three arrays by (point, sector).

    A point has no data if it has no frequency, or a sector that blows has no positive A and k.
    """
    blows = frequency > 0
    is_sound = (scale > 0) & (shape > 0) & np.isfinite(scale + shape)
    has_data = blows.any(axis=1) & (frequency >= 0).all(axis=1) & (is_sound | ~blows).all(axis=1)
    total = np.where(has_data, frequency.sum(axis=1), np.nan)[:, None]
    # A sector that never blows has no Weibull of its own, but is interpolated with its neighbours'.
    means = ((np.where(blows, each, 0) * frequency).sum(axis=1)[:, None] for each in (scale, shape))
    filled = [
        np.where(is_sound, own, mean / total)
        for own, mean in zip((scale, shape), means, strict=True)
    ]
    return np.where(np.isfinite(total), np.hstack([frequency / total, *filled]), np.nan)


def nearest_sector(centres: Floats, directions: Floats) -> Ints:
    """The sector that each direction lies in."""
    return np.abs((directions[:, None] - centres + 180 + 1e-7) % 360 - 180).argmin(axis=1)
