"""Pair losses that are interpolated from a table over distance and bearing.

On a uniform site, the loss of a pair of turbines depends only on the offset between them. A few
dozen runs of any wake model on two turbines therefore serve thousands of candidate positions.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from .._arrays import Floats
from .field import WakeSensitivity, nearest_sector
from .rose import WindRose

# The size of the table.
_DISTANCE_COUNT = 64
BEARING_COUNT = 720
# A rose with more distinct speeds than this is binned to 0.5 m/s.
_MAX_SPEEDS = 64
# Losses are interpolated for this many turbines at a time, to bound the memory.
_ROWS_PER_BLOCK = 200
# The speeds of a coarse table, in m/s. Few lie above the rated speed, where a wake costs little.
_COARSE_SPEEDS = np.array([0, *range(2, 16), 17, 20, 23], float)

# Maps positions, directions and free-stream speeds to the power in each wind condition.
PowerFunction = Callable[[Floats, Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class PairTable:
    """The mean power loss of a pair of turbines, by their distance and bearing.

    Attributes:
        table: The losses, with the axes (log distance, bearing from the first turbine to the
            second). The last column repeats the first, for interpolation.
        min_distance: The distance of the first row, in metres.
        max_distance: The distance of the last row, in metres.
    """

    table: Floats
    min_distance: float
    max_distance: float

    @classmethod
    def of(
        cls,
        unwaked_power: PowerFunction,
        waked_power: PowerFunction,
        centre: Floats,
        rose: WindRose,
        distances: tuple[float, float],
        *,
        is_coarse: bool = False,
    ) -> "PairTable":
        """Simulate a north-south pair at each distance, and rotate its loss against the rose.

        Args:
            unwaked_power: Gives the power whose loss is tabulated, without wakes, for one position.
            waked_power: Gives that power with wakes, for a pair of positions.
            centre: The x and y of the middle of the pair, in metres.
            rose: The wind.
            distances: The shortest and the longest distance to cover, in metres.
            is_coarse: Whether to save time by using fewer speeds, and only the directions in which
                the second turbine is upstream.
        """
        speeds, probabilities = _binned_rose(rose, is_coarse)
        angles = np.arange(BEARING_COUNT) * (360 / BEARING_COUNT)
        is_run = (np.cos(np.radians(angles)) > 0) | (not is_coarse)
        conditions = np.repeat(angles[is_run], len(speeds)), np.tile(speeds, is_run.sum())
        lost = np.zeros((BEARING_COUNT, len(speeds)))
        unwaked = unwaked_power(centre[None], *conditions)
        spectrum = np.fft.rfft(probabilities, axis=0)
        min_distance = distances[0]
        max_distance = max(distances[1], 2 * distances[0])
        table = np.empty((_DISTANCE_COUNT, BEARING_COUNT))
        for row, distance in enumerate(np.geomspace(min_distance, max_distance, _DISTANCE_COUNT)):
            pair = centre + np.array([[0, -distance / 2], [0, distance / 2]])
            lost[is_run] = (unwaked - waked_power(pair, *conditions)).reshape(-1, len(speeds))
            # The loss at every bearing is a circular correlation with the rose.
            table[row] = np.fft.irfft((np.fft.rfft(lost, axis=0).conj() * spectrum).sum(axis=1))
        return cls(np.column_stack([table, table[:, 0]]), min_distance, max_distance)

    def between(
        self, first: Floats, second: Floats, sensitivity: WakeSensitivity | None = None
    ) -> Floats:
        """Interpolate the loss of each pair of positions, with the axes (first, second).

        ``sensitivity`` scales the losses for the local wind at each position of ``first``.
        """
        losses = np.empty((len(first), len(second)))
        rows_per_log = (len(self.table) - 1) / np.log(self.max_distance / self.min_distance)
        for start in range(0, len(first), _ROWS_PER_BLOCK):
            rows = slice(start, start + _ROWS_PER_BLOCK)
            east, north = (second[None] - first[rows, None]).transpose(2, 0, 1)
            distance = np.clip(np.hypot(east, north), self.min_distance, self.max_distance)
            row = np.log(distance / self.min_distance) * rows_per_log
            column = np.arctan2(east, north) % (2 * np.pi) * (BEARING_COUNT / (2 * np.pi))
            block = map_coordinates(self.table, [row, column], order=1, mode="nearest")
            if sensitivity is not None:
                sector_of_column = nearest_sector(
                    sensitivity.sectors, np.linspace(0, 360, BEARING_COUNT + 1)
                )
                sectors = sector_of_column[column.round().astype(int)]
                block *= np.take_along_axis(sensitivity.factors[rows], sectors, axis=1)
            losses[rows] = block
        return losses


def tabulated_pair_losses(
    powers: PowerFunction, positions: Floats, rose: WindRose, diameter: float
) -> Floats:
    """Return the symmetric matrix of pair losses on a uniform site.

    Args:
        powers: Maps positions, directions and speeds to power, with the axes (condition, turbine).
        positions: One row of x and y for each candidate position, in metres.
        rose: The wind.
        diameter: The rotor diameter in metres, which is the shortest distance in the table.
    """
    table = PairTable.of(
        lambda *case: 2 * powers(*case)[:, 0],
        lambda *case: powers(*case).sum(axis=1),
        positions.mean(axis=0),
        rose,
        (diameter, bounding_diagonal(positions)),
    )
    losses = np.triu(table.between(positions, positions), 1)
    return losses + losses.T


def bounding_diagonal(points: Floats) -> float:
    """Return the diagonal of the points' bounding box, which bounds any distance between them."""
    return float(np.hypot(*np.ptp(points, axis=0)))


def _binned_rose(rose: WindRose, is_coarse: bool) -> tuple[Floats, Floats]:
    """Return the table's speeds, and the rose's probabilities with the axes (direction, speed)."""
    speeds = np.unique(rose.speeds[rose.probabilities > 0])
    if len(speeds) > _MAX_SPEEDS:
        common = np.arange(0.25, 30, 0.5)
        speeds = np.append(common, max(speeds[-1], 31))
    if is_coarse and len(speeds) > len(_COARSE_SPEEDS):
        speeds = _COARSE_SPEEDS
    speed_index = np.interp(rose.speeds, speeds, np.arange(len(speeds)))
    angle_index = rose.directions * (BEARING_COUNT / 360)
    probabilities = np.zeros((BEARING_COUNT, len(speeds)))
    for angle, angle_weight in _interpolation_weights(angle_index):
        for speed, speed_weight in _interpolation_weights(speed_index):
            cell = angle.astype(int) % BEARING_COUNT, speed.astype(int)
            np.add.at(probabilities, cell, rose.probabilities * angle_weight * speed_weight)
    return speeds, probabilities


def _interpolation_weights(indices: Floats) -> list[tuple[Floats, Floats]]:
    """Return the whole indices below and above fractional indices, each with its linear weight."""
    below = np.floor(indices)
    return [(below, 1 - (indices - below)), (np.ceil(indices), indices - below)]
