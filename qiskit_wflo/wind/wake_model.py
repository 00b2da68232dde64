"""The interface of a wake model, and the superposition of single wakes over a farm."""

from abc import ABC, abstractmethod
from itertools import product
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Bools, Floats
from .fleet import Fleet
from .pair_table import tabulated_pair_losses
from .rose import WindRose
from .turbine import Turbine

# Beyond this many evaluations of a pair in a wind condition, a table is much faster.
_MAX_EXACT_EVALUATIONS = 1.2e8
# These bound the size of the arrays that are computed at once.
_PAIRS_PER_BLOCK = 100_000
_CELLS_PER_BLOCK = 2_000_000
# Turbines that stand side by side to within this many metres do not wake each other.
_MIN_DOWNWIND = 1e-7
# A subclass may define each of these methods with or without a leading underscore.
_ALIASED_METHODS = (
    "speeds",
    "flow",
    "powers",
    "unwaked_power",
    "pair_losses",
    "reaches",
    "deficit",
)


class WakeModel(ABC):
    """The base class of wake models, which compute the wind speeds and powers in a farm.

    A subclass implements :meth:`speeds` and :meth:`flow`. If the model is defined by the shape of
    a single wake, subclass :class:`AnalyticWake` instead. ``str(model)`` is its label in reports.
    """

    @property
    def adds_linearly(self) -> bool:
        """Whether deficits add linearly, instead of as the root of their squares.

        :meta private:
        """
        return False

    @property
    def has_long_wakes(self) -> bool:
        """Whether so many wakes overlap that the losses of isolated pairs would mislead.

        :meta private:
        """
        return False

    def __init_subclass__(cls, **options: Any) -> None:
        # Subclasses that were written for release 0.1 name these methods with an underscore.
        super().__init_subclass__(**options)
        for name in _ALIASED_METHODS:
            for defined, alias in ((name, f"_{name}"), (f"_{name}", name)):
                if defined in vars(cls) and alias not in vars(cls):
                    setattr(cls, alias, vars(cls)[defined])

    def __str__(self) -> str:
        # The default repr holds a memory address, which is no label for a report.
        if type(self).__repr__ is object.__repr__:
            return f"{type(self).__name__} wake model"
        return repr(self)

    @abstractmethod
    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        """Compute the wind speed at each turbine, in the wakes of all the others.

        Args:
            positions: One row of x (east) and y (north) for each turbine, in metres.
            turbine: The type of all the turbines.
            directions: For each wind condition, where the wind comes from, in degrees clockwise
                from north.
            speeds: For each wind condition, the free-stream speed in m/s.

        Returns:
            The waked speeds in m/s, with the axes (condition, turbine).
        """

    @abstractmethod
    def flow(
        self, points: Floats, positions: Floats, turbine: Turbine, direction: float, speed: float
    ) -> Floats:
        """Compute the wind speed at any points in one wind condition, for a map of the wakes.

        Args:
            points: One row of x (east) and y (north) for each point, in metres.
            positions: One row of x and y for each turbine, in metres.
            turbine: The type of all the turbines.
            direction: Where the wind comes from, in degrees clockwise from north.
            speed: The free-stream speed, in m/s.

        Returns:
            One wind speed for each point, in m/s.
        """

    def powers(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        """Compute the power of each turbine, in the wakes of all the others.

        Args:
            positions: One row of x (east) and y (north) for each turbine, in metres.
            turbine: The type of all the turbines.
            directions: For each wind condition, where the wind comes from, in degrees clockwise
                from north.
            speeds: For each wind condition, the free-stream speed in m/s.

        Returns:
            The powers in watts, with the axes (condition, turbine).
        """
        return turbine.power(self.speeds(positions, turbine, directions, speeds))

    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """Compute :meth:`speeds` for turbines that may be of several types.

        :meta private:
        """
        if len(fleet.types) > 1:
            raise ValueError(
                f"{self} takes only one type of turbine. For several, use a "
                "built-in model, a subclass of AnalyticWake or a PyWake model."
            )
        return self.speeds(positions, fleet.types[0], directions, speeds)

    def fleet_powers(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """Compute :meth:`powers` for turbines that may be of several types.

        :meta private:
        """
        if len(fleet.types) == 1:
            return self.powers(positions, fleet.types[0], directions, speeds)
        return fleet.power(self.fleet_speeds(positions, fleet, directions, speeds))

    def unwaked_power(self, positions: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        """Compute the mean power that each turbine would produce without wakes.

        Args:
            positions: One row of x (east) and y (north) for each turbine, in metres.
            rose: The wind at hub height.
            turbine: The type of all the turbines.

        Returns:
            One mean power for each turbine, in watts.
        """
        return np.full(len(positions), rose.probabilities @ turbine.power(rose.speeds))

    def pair_losses(self, sites: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        """Compute the mean power that each pair of turbines would lose to each other's wakes.

        Each pair is taken alone, without any other turbine.

        Args:
            sites: One row of x (east) and y (north) for each candidate position, in metres.
            rose: The wind at hub height.
            turbine: The type of all the turbines.

        Returns:
            A symmetric matrix with a zero diagonal. Each entry is the loss of both turbines
            together, in watts.
        """

        def powers(positions: Floats, directions: Floats, speeds: Floats) -> Floats:
            return self.powers(positions, turbine, directions, speeds)

        return tabulated_pair_losses(powers, sites, rose, turbine.diameter)


class AnalyticWake(WakeModel):
    """The base class of wake models that are defined by the shape of a single wake.

    A subclass implements :meth:`reaches` and :meth:`deficit`. Pair losses, energy, refinement and
    plots all follow from them. Deficits add as the root of their squares, and each turbine's thrust
    coefficient is taken at its own waked speed.
    """

    @abstractmethod
    def reaches(
        self, downwind: Floats, crosswind: Floats, radius: float, direction: Floats | float
    ) -> Bools:
        """Find the downstream rotors that a wake affects. Only those go to :meth:`deficit`.

        Args:
            downwind: The distance along the wind from the upstream rotor to each downstream rotor,
                in metres. The array may have any shape, and is never negative.
            crosswind: The distance of each downstream hub from the wake's axis, in metres. It has
                the shape of ``downwind``, and is never negative. It includes any difference in hub
                height, and is reduced by the extra radius of a larger downstream rotor.
            radius: The rotor radius of the upstream turbine, which casts the wake, in metres.
            direction: Where the wind comes from, in degrees clockwise from north. It is one number,
                or an array that broadcasts against ``downwind``.

        Returns:
            A boolean array with the shape of ``downwind``, which is true where the wake matters.
        """

    @abstractmethod
    def deficit(self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats) -> Floats:
        """Compute the speed deficit that one wake causes at the rotors that it reaches.

        Args:
            downwind: The distance along the wind from the upstream rotor to each downstream rotor,
                in metres. It has the shape (pairs, 1), and is positive.
            crosswind: The distance of each downstream hub from the wake's axis in metres, including
                any difference in hub height. It has the shape (pairs, 1), and is never negative.
            radius: The rotor radius of the upstream turbine, which casts the wake, in metres.
            thrust: The thrust coefficient of the upstream turbine, capped at 1. It has the shape
                (pairs, speeds) or (speeds,), and so broadcasts against the distances.

        Returns:
            The loss of speed at each downstream rotor as a fraction of the free-stream speed, with
            the shape (pairs, speeds).
        """

    def deficit_on_rotor(
        self, downwind: Floats, crosswind: Floats, radius: float, thrust: Floats, rotor: float
    ) -> Floats:
        """Compute :meth:`deficit` for a downstream rotor of another radius, ``rotor``, in metres.

        :meta private:
        """
        return self.deficit(downwind, crosswind, radius, thrust)

    @override
    def speeds(
        self, positions: Floats, turbine: Turbine, directions: Floats, speeds: Floats
    ) -> Floats:
        return self._waked_speeds(positions, Fleet.of(turbine, len(positions)), directions, speeds)

    @override
    def fleet_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        if len(fleet.types) == 1:
            return super().fleet_speeds(positions, fleet, directions, speeds)
        return self._waked_speeds(positions, fleet, directions, speeds)

    def _waked_speeds(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """Return the waked speeds with the axes (condition, turbine).

        The conditions of one direction share their geometry, so they are arranged as a table with
        a row for each direction. If that table would be sparse, each condition gets its own row.
        """
        distinct, row, sizes = np.unique(directions, return_inverse=True, return_counts=True)
        column = np.zeros(len(speeds), dtype=int)
        if len(distinct) * sizes.max() > 8 * len(speeds):
            distinct = directions
            row = np.arange(len(speeds))
        else:
            starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
            column[np.argsort(row, kind="stable")] = np.arange(len(speeds)) - starts
        table = np.zeros((len(distinct), column.max() + 1))
        table[row, column] = speeds
        waked = np.empty((len(speeds), len(positions)))
        rows_per_block = max(1, _CELLS_PER_BLOCK // max(1, len(positions) * table.shape[1]))
        for start in range(0, len(table), rows_per_block):
            block = slice(start, start + rows_per_block)
            in_block = (row >= start) & (row < start + rows_per_block)
            block_speeds = self._propagate(positions, fleet, distinct[block, None], table[block])
            waked[in_block] = block_speeds[row[in_block] - start, :, column[in_block]]
        return waked

    def _propagate(
        self, positions: Floats, fleet: Fleet, directions: Floats, speeds: Floats
    ) -> Floats:
        """Return the waked speeds with the axes (direction, turbine, speed).

        The turbines are visited in downwind order, so that each thrust coefficient is taken at the
        waked speed.
        """
        along, across = _wind_axes(positions[:, 0], positions[:, 1], directions)
        order = np.argsort(along, axis=1)
        along = np.take_along_axis(along, order, 1)
        across = np.take_along_axis(across, order, 1)
        kinds = fleet.kinds[order]
        factors = np.array(fleet.speed_factors)
        squares = np.zeros((*along.shape, speeds.shape[1]))
        waked = np.empty_like(squares)
        every_row = np.arange(len(order))
        used_kinds = np.unique(kinds)
        for rank in range(len(positions)):
            free_stream_factor = factors[kinds[:, rank], None]
            behind = slice(rank + 1, None)
            speed = speeds * np.maximum(free_stream_factor - np.sqrt(squares[:, rank]), 0)
            waked[every_row, order[:, rank]] = speed
            downwind = along[:, behind] - along[:, rank, None]
            crosswind = across[:, behind] - across[:, rank, None]
            for upstream_kind, downstream_kind in product(used_kinds, repeat=2):
                upstream = fleet.types[upstream_kind]
                downstream = fleet.types[downstream_kind]
                is_upstream_kind = kinds[:, rank, None] == upstream_kind
                mask = is_upstream_kind & (kinds[:, behind] == downstream_kind)
                hit, deficits = self._deficits(
                    downwind, crosswind, upstream, downstream, directions, speed, mask
                )
                squares[:, behind][hit] += (factors[upstream_kind] * deficits) ** 2
        return waked

    @override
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
        upstream: Turbine,
        downstream: Turbine,
        direction: Floats | float,
        upstream_speeds: Floats,
        mask: Bools | bool = True,
    ) -> tuple[Any, Floats]:
        """Return the indices of the offsets that a wake reaches, and their deficits at each speed.

        ``upstream_speeds`` has one row of speeds for each row of ``along`` and ``across``.
        """
        radius = upstream.diameter / 2
        downstream_radius = downstream.diameter / 2
        across = np.abs(across)
        if upstream.hub_height and downstream.hub_height:
            height_difference = upstream.hub_height - downstream.hub_height
            if height_difference:
                across = np.hypot(across, height_difference)
        # A wake reaches a larger rotor from further aside.
        nearest = across
        if downstream_radius != radius:
            nearest = np.maximum(across + radius - downstream_radius, 0)
        reached = self.reaches(np.abs(along), np.minimum(across, nearest), radius, direction)
        hit = np.nonzero((along > _MIN_DOWNWIND) & reached & mask)
        thrust = np.minimum(upstream.thrust_coefficient(upstream_speeds), 1)[hit[0]]
        wake = along[hit][:, None], across[hit][:, None], radius, thrust
        if downstream_radius == radius:
            return hit, self.deficit(*wake)
        return hit, self.deficit_on_rotor(*wake, downstream_radius)

    @override
    def pair_losses(self, sites: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        count = len(sites)
        pairs = count * (count - 1) / 2
        few_conditions = len(rose.speeds) <= 72
        if not few_conditions and pairs * len(rose.speeds) > _MAX_EXACT_EVALUATIONS:
            return super().pair_losses(sites, rose, turbine)
        losses = np.zeros((count, count))
        rows_per_block = max(1, _PAIRS_PER_BLOCK // count)
        for start in range(0, count, rows_per_block):
            rows = slice(start, start + rows_per_block)
            offsets = sites[rows, None] - sites[None, start:]
            losses[rows, start:] = self._offset_losses(offsets, rose, turbine)
        losses = np.triu(losses, 1)
        return losses + losses.T

    def _offset_losses(self, offsets: Floats, rose: WindRose, turbine: Turbine) -> Floats:
        """Return the exact mean loss of a pair at each offset. The last axis is east and north."""
        radius = turbine.diameter / 2
        east = offsets[..., 0].ravel()
        north = offsets[..., 1].ravel()
        losses = np.zeros(len(east))
        for direction in np.unique(rose.directions):
            # Whichever of the two stands upwind, the pair loses the same.
            along, across = np.abs(_wind_axes(east, north, direction))
            reached = (along > _MIN_DOWNWIND) & self.reaches(along, across, radius, direction)
            hit = np.flatnonzero(reached)
            sector = rose.directions == direction
            speeds = rose.speeds[sector]
            thrust = np.minimum(turbine.thrust_coefficient(speeds), 1)
            deficit = self.deficit(along[hit, None], across[hit, None], radius, thrust)
            lost = turbine.power(speeds) - turbine.power(speeds * (1 - deficit))
            losses[hit] += (lost * rose.probabilities[sector]).sum(axis=1)
        return losses.reshape(offsets.shape[:-1])


def _wind_axes(east: Floats, north: Floats, direction: Floats | float) -> tuple[Floats, Floats]:
    """Rotate east and north into coordinates along and across a wind from a compass direction."""
    sine = np.sin(np.radians(direction))
    cosine = np.cos(np.radians(direction))
    return -sine * east - cosine * north, cosine * east - sine * north
