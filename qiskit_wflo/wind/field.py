"""Wind that varies over a site.

The wake model is run once for each direction and free-stream speed. Each turbine's power is then
weighted by the probability of that wind condition at the turbine's own position.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from typing_extensions import override

from .._arrays import Bools, Floats, Ints
from ..land.surface import Surface

# The width of a speed bin, in m/s.
_BIN_WIDTH = 0.5
# The bins end at the speed that is exceeded with this probability, or at the maximum in m/s.
_TAIL_PROBABILITY = 1e-6
_MAX_SPEED = 45.0


class WindConditions(NamedTuple):
    """The direction in degrees, speed in m/s and probability of each condition of a wind rose."""

    directions: Floats
    speeds: Floats
    probabilities: Floats


class WakeSensitivity(NamedTuple):
    """How much power a wake costs at some positions, relative to its cost under the mean rose.

    Attributes:
        sectors: The centre of each wind sector, in degrees.
        factors: The ratio of the two costs, with the axes (position, sector).
    """

    sectors: Floats
    factors: Floats


@dataclass(frozen=True, eq=False)
class WindField(ABC):
    """A wind climate for each position.

    Attributes:
        surface: The data over the ground, or ``None`` if there is data everywhere.
        sectors: The centre of each sector, in degrees.
        speeds: The free-stream speeds of the wind conditions in m/s, in increasing order.
    """

    surface: Surface | None
    sectors: Floats
    speeds: Floats

    @abstractmethod
    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        """Return local speeds and probabilities. Both broadcast to (position, sector, speed)."""

    def covers(self, positions: Floats) -> Bools:
        """Return whether there is wind data at each position."""
        if self.surface is None:
            return np.ones(len(positions), bool)
        return self.surface.covers(positions)

    def shares(self, positions: Floats, rose: WindConditions) -> Floats:
        """Return the probability of each of a rose's conditions, with axes (condition, position).

        A sector's probability is divided evenly among the rose's directions in that sector.
        """
        distinct, direction_index = np.unique(rose.directions, return_inverse=True)
        sector_of = nearest_sector(self.sectors, distinct)
        directions_per_sector = np.bincount(sector_of, minlength=len(self.sectors)).clip(1)
        table = self.climates(positions)[1] / directions_per_sector[:, None]
        speed_index = np.searchsorted(self.speeds, rose.speeds - 1e-9)
        return table[:, sector_of[direction_index], speed_index].T

    def scaled(self, factor: float) -> Self:
        """Return a copy with every speed multiplied by ``factor``."""
        return replace(self, speeds=factor * self.speeds)

    def turned(self, angle: float) -> Self:
        """Return a copy with ``angle`` degrees added to every direction."""
        return replace(self, sectors=(self.sectors + angle) % 360)


@dataclass(frozen=True, eq=False)
class TableField(WindField):
    """A wind field whose surface holds a probability for each sector and speed."""

    surface: Surface

    @override
    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        shape = len(positions), len(self.sectors), len(self.speeds)
        return self.speeds, self.surface.at(positions).reshape(shape)


@dataclass(frozen=True, eq=False)
class WeibullField(WindField):
    """A wind field whose surface holds each sector's frequency, then Weibull A, then Weibull k."""

    surface: Surface

    @classmethod
    def of(cls, surface: Surface, sectors: Floats) -> "WeibullField":
        """Create the field, with speed bins of 0.5 m/s up to the strongest wind at any node."""
        _, scale, shape = np.split(surface.values, 3, axis=1)
        top_speed = min(
            np.nanmax(scale * (-np.log(_TAIL_PROBABILITY)) ** (1 / shape.clip(0.5))), _MAX_SPEED
        )
        return cls(surface, sectors, np.arange(_BIN_WIDTH / 2, top_speed + _BIN_WIDTH, _BIN_WIDTH))

    @override
    def climates(self, positions: Floats) -> tuple[Floats, Floats]:
        frequency, scale, shape = np.split(self.surface.at(positions)[..., None], 3, axis=1)
        log_ratios = np.log(self.speeds[:-1] + _BIN_WIDTH / 2) - np.log(scale)
        exceeded = np.exp(-np.exp(np.minimum(shape * log_ratios, 50)))
        return self.speeds, -frequency * np.diff(exceeded, prepend=1, append=0)

    @override
    def scaled(self, factor: float) -> "WeibullField":
        values = self.surface.values * np.repeat([1, factor, 1], len(self.sectors))
        return self.of(replace(self.surface, values=values), self.sectors)


def weibull_rows(frequency: Floats, scale: Floats, shape: Floats) -> Floats:
    """Build the values of a ``WeibullField``'s surface from three arrays of (point, sector).

    Frequencies are normalised at each point. A point's row is NaN if it has no frequency, or if a
    sector in which the wind occurs has no positive Weibull A and k.
    """
    occurs = frequency > 0
    is_valid = (scale > 0) & (shape > 0) & np.isfinite(scale + shape)
    has_data = occurs.any(axis=1) & (frequency >= 0).all(axis=1) & (is_valid | ~occurs).all(axis=1)
    total = np.where(has_data, frequency.sum(axis=1), np.nan)[:, None]
    columns = [frequency / total]
    # A sector without wind may have no Weibull parameters, but it is interpolated with the same
    # sector at neighbouring points. It gets the point's mean parameters.
    for parameter in (scale, shape):
        weighted_sum = (np.where(occurs, parameter, 0) * frequency).sum(axis=1)[:, None]
        columns.append(np.where(is_valid, parameter, weighted_sum / total))
    return np.where(np.isfinite(total), np.hstack(columns), np.nan)


def nearest_sector(centres: Floats, directions: Floats) -> Ints:
    """Return the index of the sector centre that is nearest to each direction, all in degrees."""
    return np.abs((directions[:, None] - centres + 180 + 1e-7) % 360 - 180).argmin(axis=1)
