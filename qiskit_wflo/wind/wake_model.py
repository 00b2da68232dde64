"""What every wake model offers, and how single wakes add up to a farm."""

from abc import ABC, abstractmethod
from itertools import product
from typing import Any

import numpy as np

from .._arrays import Bools, Floats
from .fleet import Fleet
from .pair_table import tabulated_pair_losses
from .rose import WindRose
from .turbine import Turbine

# Past this many evaluations of a pair in a wind condition, a table is much faster.
_MOST_EXACT_EVALUATIONS = 1.2e8
_BLOCK = 100_000
_CELLS_AT_ONCE = 2_000_000
# Turbines that are abreast up to rounding do not wake each other.
_ABREAST = 1e-7
_METHODS = ("speeds", "flow", "powers", "unwaked_power", "pair_losses", "reaches", "deficit")


class WakeModel(ABC):
    """Wind speeds and powers in a farm. Subclass it with ``speeds`` and ``flow``.

    Positions are rows of x and y in metres. A wind condition is a direction, in degrees that the
    wind comes from, with a free speed in m/s. Results have the axes (wind condition, turbine).
    """

    @property
    def adds_linearly(self) -> bool:
        """Whether deficits add as they are, and not as the root of their squares.

        :meta private:
        """
        return False

    @property
    def has_long_wakes(self) -> bool:
        """Whether so many wakes overlap that the losses of lone pairs would mislead.

        :meta private:
        """
        return False

    def __init_subclass__(cls, **options: Any) -> None:
        # Subclasses that were written for release 0.1 name these methods with an underscore.
        super().__init_subclass__(**options)
        for name in _METHODS:
            for own, other in ((name, f"_{name}"), (f"_{name}", name)):
                if own in vars(cls) and other not in vars(cls):
                    setattr(cls, other, vars(cls)[own])

    @abstractmethod
    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        """The wind speed at each turbine, behind all the others."""

    @abstractmethod
    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        """The wind speed at points between the turbines, in one wind condition."""

    def powers(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        """The power of each turbine, behind all the others."""
        return turbine.power(self.speeds(positions, turbine, directions, speeds))

    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """``speeds``, for turbines that may be of several types.

        :meta private:
        """
        if len(fleet.types) > 1:
            raise ValueError(
                f"{self!r} takes one type of turbine. For several, use a "
                "built-in model, a subclass of AnalyticWake or a PyWake model."
            )
        return self.speeds(positions, fleet.types[0], directions, speeds)

    def fleet_powers(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """The same for ``powers``.

        :meta private:
        """
        if len(fleet.types) == 1:
            return self.powers(positions, fleet.types[0], directions, speeds)
        return fleet.power(self.fleet_speeds(positions, fleet, directions, speeds))

    def unwaked_power(self, positions: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        """The mean power that each turbine would give alone."""
        return np.full(len(positions), rose.probabilities @ turbine.power(rose.speeds))

    def pair_losses(self, sites: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        """The mean power that two turbines take from each other, for each pair of sites."""
        return tabulated_pair_losses(
            lambda *case: self.powers(case[0], turbine, *case[1:]), sites, rose, turbine.diameter
        )


class AnalyticWake(WakeModel):
    """A model given by the shape of one wake. Subclass it with ``reaches`` and ``deficit``.

    Deficits add as the root of their squares. Pair losses, energy, refinement and pictures follow.
    """

    @abstractmethod
    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        """Whether the wake matters at an offset in metres. Neither distance is negative."""

    @abstractmethod
    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        """The share of the free speed that a rotor loses at an offset that the wake reaches."""

    def deficit_on_rotor(
        self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats, rotor: float
    ) -> Floats:
        """``deficit``, for a waked rotor whose radius is not that of the one upwind.

        :meta private:
        """
        return self.deficit(downwind, crosswind, radius, thrust)

    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self._waked(positions, Fleet.of(turbine, len(positions)), directions, speeds)

    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        if len(fleet.types) == 1:
            return super().fleet_speeds(positions, fleet, directions, speeds)
        return self._waked(positions, fleet, directions, speeds)

    def _waked(self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats) -> Floats:
        """The speeds of one direction share its geometry, so they are laid out as a table."""
        distinct, row, sizes = np.unique(directions, return_inverse=True, return_counts=True)
        column = np.zeros(len(speeds), dtype=int)
        if len(distinct) * sizes.max() > 8 * len(speeds):
            distinct, row = directions, np.arange(len(speeds))
        else:
            starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
            column[np.argsort(row, kind="stable")] = np.arange(len(speeds)) - starts
        table = np.zeros((len(distinct), column.max() + 1))
        table[row, column] = speeds
        waked = np.empty((len(speeds), len(positions)))
        rows = max(1, _CELLS_AT_ONCE // max(1, len(positions) * table.shape[1]))
        for at in range(0, len(table), rows):
            block, within = slice(at, at + rows), (row >= at) & (row < at + rows)
            found = self._propagate(positions, fleet, distinct[block, None], table[block])
            waked[within] = found[row[within] - at, :, column[within]]
        return waked

    def _propagate(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """Go downwind turbine by turbine, so that thrust is read at the waked speed.

        The result is by (direction, turbine, speed).
        """
        along, across = _wind_axes(positions[:, 0], positions[:, 1], directions)
        order = np.argsort(along, axis=1)
        along, across = (np.take_along_axis(axis, order, 1) for axis in (along, across))
        kinds, factors = fleet.kinds[order], np.array(fleet.speed_factors)
        squares = np.zeros((*along.shape, speeds.shape[1]))
        waked, every_row = np.empty_like(squares), np.arange(len(order))
        used = [(kind, fleet.types[kind]) for kind in np.unique(kinds)]
        for rank in range(len(positions)):
            free, behind = factors[kinds[:, rank], None], slice(rank + 1, None)
            speed = speeds * np.maximum(free - np.sqrt(squares[:, rank]), 0)
            waked[every_row, order[:, rank]] = speed
            down, aside = (axis[:, behind] - axis[:, rank, None] for axis in (along, across))
            for (first, upwind), (second, rotor) in product(used, repeat=2):
                among = (kinds[:, rank, None] == first) & (kinds[:, behind] == second)
                hit, deficits = self._deficits(down, aside, upwind, rotor, directions, speed, among)
                squares[:, behind][hit] += (factors[first] * deficits) ** 2
        return waked

    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        waked = self.speeds(positions, turbine, np.array([direction]), np.array([speed]))
        offsets = points - positions[:, None]
        along, across = _wind_axes(offsets[..., 0], offsets[..., 1], direction)
        (_, point), deficits = self._deficits(along, across, turbine, turbine, direction, waked.T)
        squares = np.bincount(point, deficits[:, 0] ** 2, minlength=len(points))
        return speed * np.maximum(1 - np.sqrt(squares), 0)

    def _deficits(
        self,
        along: Floats,
        across: Floats,
        upwind: Turbine,
        rotor: Turbine,
        direction: Floats | float,
        upwind_speeds: Floats,
        among: Bools | bool = True,
    ) -> tuple[Any, Floats]:
        """Which offsets a wake reaches, and their deficits at each of their row's speeds."""
        radius, other, across = upwind.diameter / 2, rotor.diameter / 2, np.abs(across)
        if upwind.hub_height and rotor.hub_height and upwind.hub_height != rotor.hub_height:
            across = np.hypot(across, upwind.hub_height - rotor.hub_height)
        nearest = across if other == radius else np.maximum(across + radius - other, 0)
        reached = self.reaches(np.abs(along), np.minimum(across, nearest), radius, direction)
        hit = np.nonzero((along > _ABREAST) & reached & among)
        thrust = np.minimum(upwind.thrust_coefficient(upwind_speeds), 1)[hit[0]]
        wake = along[hit][:, None], across[hit][:, None], radius, thrust
        return hit, self.deficit(*wake) if other == radius else self.deficit_on_rotor(*wake, other)

    def pair_losses(self, sites: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        count = len(sites)
        pairs = count * (count - 1) / 2
        few_conditions = len(rose.speeds) <= 72
        if not few_conditions and pairs * len(rose.speeds) > _MOST_EXACT_EVALUATIONS:
            return super().pair_losses(sites, rose, turbine)
        losses = np.zeros((count, count))
        rows = max(1, _BLOCK // count)
        for at in range(0, count, rows):
            offsets = sites[at : at + rows, None] - sites[None, at:]
            losses[at : at + rows, at:] = self._offset_losses(offsets, rose, turbine)
        losses = np.triu(losses, 1)
        return losses + losses.T

    def _offset_losses(self, offsets: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        radius = turbine.diameter / 2
        east, north = offsets[..., 0].ravel(), offsets[..., 1].ravel()
        losses = np.zeros(len(east))
        for direction in np.unique(rose.directions):
            # Whichever of the two stands upwind, the pair loses the same.
            along, across = np.abs(_wind_axes(east, north, direction))
            reached = (along > _ABREAST) & self.reaches(along, across, radius, direction)
            hit, sector = np.flatnonzero(reached), rose.directions == direction
            speeds = rose.speeds[sector]
            thrust = np.minimum(turbine.thrust_coefficient(speeds), 1)
            deficit = self.deficit(along[hit, None], across[hit, None], radius, thrust)
            lost = turbine.power(speeds) - turbine.power(speeds * (1 - deficit))
            losses[hit] += (lost * rose.probabilities[sector]).sum(axis=1)
        return losses.reshape(offsets.shape[:-1])


def _wind_axes(east: Floats, north: Floats, direction: Floats | float) -> tuple[Floats, Floats]:
    """Coordinates along and across a wind that comes from a compass direction."""
    sine, cosine = np.sin(np.radians(direction)), np.cos(np.radians(direction))
    return -sine * east - cosine * north, cosine * east - sine * north
