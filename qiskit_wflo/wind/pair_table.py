"""Pair losses from a table over distance and bearing.

On a uniform site the loss of a pair depends only on its offset, so a few dozen runs of any wake
model on two turbines serve thousands of sites.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from .._arrays import Floats
from .field import Exposure, nearest_sector
from .rose import WindRose

_DISTANCES = 64
ANGLES = 720
_MOST_SPEEDS = 64
_ROWS = 200
# Above the rated speed a wake costs little.
_COARSE_SPEEDS = np.array([0, *range(2, 16), 17, 20, 23], float)


Powers = Callable[[Floats, Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class PairTable:
    """A mean loss by (log distance, bearing from the first turbine to the second)."""

    table: Floats
    nearest: float
    longest: float

    @classmethod
    def of(
        cls,
        alone: Powers,
        paired: Powers,
        centre: Floats,
        rose: WindRose,
        distances: tuple[float, float],
        *,
        is_coarse: bool = False,
    ) -> "PairTable":
        """A northward pair's loss, turned against the rose.

        Args:
            alone: Maps one position, directions and speeds to the power that counts, with no wake.
            paired: The same for a pair.
            centre: Where the pair stands.
            rose: The wind.
            distances: The shortest and the longest.
            is_coarse: Whether fewer speeds will do, and only winds that reach the second first.
        """
        speeds, shares = _on_lattice(rose, is_coarse)
        angles = np.arange(ANGLES) * (360 / ANGLES)
        is_run = (np.cos(np.radians(angles)) > 0) | (not is_coarse)
        conditions = np.repeat(angles[is_run], len(speeds)), np.tile(speeds, is_run.sum())
        lost = np.zeros((ANGLES, len(speeds)))
        unwaked, spectrum = alone(centre[None], *conditions), np.fft.rfft(shares, axis=0)
        nearest, longest = distances[0], max(distances[1], 2 * distances[0])
        table = np.empty((_DISTANCES, ANGLES))
        for row, distance in enumerate(np.geomspace(nearest, longest, _DISTANCES)):
            pair = centre + np.array([[0, -distance / 2], [0, distance / 2]])
            lost[is_run] = (unwaked - paired(pair, *conditions)).reshape(-1, len(speeds))
            table[row] = np.fft.irfft((np.fft.rfft(lost, axis=0).conj() * spectrum).sum(axis=1))
        return cls(np.column_stack([table, table[:, 0]]), nearest, longest)

    def between(self, first: Floats, second: Floats, exposure: Exposure | None = None) -> Floats:
        """The loss of each pair, by (first, second), scaled by the first's exposure."""
        losses = np.empty((len(first), len(second)))
        rows_per_log = (len(self.table) - 1) / np.log(self.longest / self.nearest)
        for at in range(0, len(first), _ROWS):
            east, north = (second[None] - first[at : at + _ROWS, None]).transpose(2, 0, 1)
            distance = np.clip(np.hypot(east, north), self.nearest, self.longest)
            row = np.log(distance / self.nearest) * rows_per_log
            column = np.arctan2(east, north) % (2 * np.pi) * (ANGLES / (2 * np.pi))
            block = map_coordinates(self.table, [row, column], order=1, mode="nearest")
            if exposure is not None:
                sector_at = nearest_sector(exposure.sectors, np.linspace(0, 360, ANGLES + 1))
                sectors = sector_at[column.round().astype(int)]
                block *= np.take_along_axis(exposure.factors[at : at + _ROWS], sectors, axis=1)
            losses[at : at + _ROWS] = block
        return losses


def tabulated_pair_losses(powers: Powers, sites: Floats, rose: WindRose, diameter: float) -> Floats:
    """The symmetric matrix of pair losses on a uniform site.

    Args:
        powers: Maps positions, directions and speeds to each turbine's power in each condition.
        sites: Rows of x and y, in metres.
        rose: The wind.
        diameter: The rotor diameter, below which no two turbines stand.
    """
    table = PairTable.of(
        lambda *case: 2 * powers(*case)[:, 0],
        lambda *case: powers(*case).sum(axis=1),
        sites.mean(axis=0),
        rose,
        (diameter, span_of(sites)),
    )
    losses = np.triu(table.between(sites, sites), 1)
    return losses + losses.T


def span_of(points: Floats) -> float:
    """No two of the points are further apart."""
    return float(np.hypot(*np.ptp(points, axis=0)))


def _on_lattice(rose: WindRose, is_coarse: bool) -> tuple[Floats, Floats]:
    """The speeds of a lattice, and the rose's share of time at each (direction, speed) of it."""
    speeds = np.unique(rose.speeds[rose.probabilities > 0])
    if len(speeds) > _MOST_SPEEDS:
        common = np.arange(0.25, 30, 0.5)
        speeds = np.append(common, max(speeds[-1], 31))
    if is_coarse and len(speeds) > len(_COARSE_SPEEDS):
        speeds = _COARSE_SPEEDS
    speed_at = np.interp(rose.speeds, speeds, np.arange(len(speeds)))
    angle_at = rose.directions * (ANGLES / 360)
    shares = np.zeros((ANGLES, len(speeds)))
    for angle, angle_weight in _neighbours(angle_at):
        for speed, speed_weight in _neighbours(speed_at):
            cell = angle.astype(int) % ANGLES, speed.astype(int)
            np.add.at(shares, cell, rose.probabilities * angle_weight * speed_weight)
    return speeds, shares


def _neighbours(at: Floats) -> list[tuple[Floats, Floats]]:
    below = np.floor(at)
    return [(below, 1 - (at - below)), (np.ceil(at), at - below)]
