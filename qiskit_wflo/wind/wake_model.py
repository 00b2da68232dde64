"""What every wake model offers, and how single wakes add up to a farm."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._arrays import Bools, Floats
from .pair_table import tabulated_pair_losses
from .rose import WindRose
from .turbine import Turbine

# Past this many evaluations of a pair in a wind condition, a table is much faster.
_MOST_EXACT_EVALUATIONS = 1.2e8
_BLOCK = 100_000
# Turbines that are abreast up to rounding do not wake each other.
_ABREAST = 1e-7
_METHODS = ("speeds", "flow", "powers", "unwaked_power", "pair_losses", "reaches", "deficit")


class WakeModel(ABC):
    """Wind speeds and powers in a farm. Subclass it with ``speeds`` and ``flow``.

    Positions are rows of x and y in metres. A wind condition is a direction, in degrees that the
    wind comes from, with a free speed in m/s. Results have the axes (wind condition, turbine).
    """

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

    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        rows = max(1, 4 * _BLOCK // max(1, len(positions)))
        blocks = [
            self._propagate(positions, turbine, directions[at : at + rows], speeds[at : at + rows])
            for at in range(0, len(speeds), rows)
        ]
        return np.concatenate(blocks)

    def _propagate(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        """Go downwind turbine by turbine, so that thrust is read at the waked speed."""
        along, across = _wind_axes(positions[:, 0], positions[:, 1], directions[:, None])
        order = np.argsort(along, axis=1)
        along, across = (np.take_along_axis(axis, order, 1) for axis in (along, across))
        squares, waked = np.zeros_like(along), np.empty_like(along)
        for rank in range(len(positions)):
            waked[:, rank] = speeds * np.maximum(1 - np.sqrt(squares[:, rank]), 0)
            behind = slice(rank + 1, None)
            squares[:, behind] += self._squared_deficits(
                along[:, behind] - along[:, rank, None],
                across[:, behind] - across[:, rank, None],
                turbine,
                directions[:, None],
                waked[:, rank, None],
            )
        return np.take_along_axis(waked, np.argsort(order, axis=1), 1)

    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        waked = self.speeds(positions, turbine, np.array([direction]), np.array([speed]))
        offsets = points[:, None] - positions
        along, across = _wind_axes(offsets[..., 0], offsets[..., 1], direction)
        squares = self._squared_deficits(along, across, turbine, direction, waked)
        return speed * np.maximum(1 - np.sqrt(squares.sum(axis=1)), 0)

    def _squared_deficits(
        self,
        along: Floats,
        across: Floats,
        turbine: Turbine,
        direction: Floats | float,
        upstream_speed: Floats,
    ) -> Floats:
        radius, across = turbine.diameter / 2, np.abs(across)
        hit = (along > _ABREAST) & self.reaches(np.abs(along), across, radius, direction)
        thrust = np.minimum(turbine.thrust_coefficient(upstream_speed), 1)
        squares = np.zeros_like(along)
        thrust = np.broadcast_to(thrust, along.shape)[hit]
        squares[hit] = self.deficit(along[hit], across[hit], radius, thrust) ** 2
        return squares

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
