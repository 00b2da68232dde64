"""Pair losses from a table over distance and bearing.

On a uniform site the loss of a pair depends only on its offset, so a few dozen runs of any wake
model on two turbines serve thousands of sites.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import map_coordinates

from .._arrays import Floats
from .rose import WindRose

_DISTANCES = 64
_ANGLES = 720
_MOST_SPEEDS = 64
_ROWS = 200


def tabulated_pair_losses(
    powers: Callable[[Floats, Floats, Floats], Floats],
    sites: Floats,
    rose: WindRose,
    diameter: float,
) -> Floats:
    """The symmetric matrix of pair losses.

    Args:
        powers: Maps positions, directions and speeds to each turbine's power in each condition.
        sites: Rows of x and y, in metres.
        rose: The wind.
        diameter: The rotor diameter, below which no two turbines stand.
    """
    longest = max(float(np.hypot(*np.ptp(sites, axis=0))), 2 * diameter)
    distances = np.geomspace(diameter, longest, _DISTANCES)
    table = _polar_table(powers, sites.mean(axis=0), distances, rose)
    table = np.column_stack([table, table[:, 0]])
    losses = np.empty((len(sites), len(sites)))
    for at in range(0, len(sites), _ROWS):
        east, north = (sites[None] - sites[at : at + _ROWS, None]).transpose(2, 0, 1)
        distance = np.clip(np.hypot(east, north), diameter, longest)
        row = np.log(distance / diameter) * ((_DISTANCES - 1) / np.log(longest / diameter))
        column = np.arctan2(east, north) % (2 * np.pi) * (_ANGLES / (2 * np.pi))
        losses[at : at + _ROWS] = map_coordinates(table, [row, column], order=1, mode="nearest")
    losses = np.triu(losses, 1)
    return losses + losses.T


def _polar_table(
    powers: Callable[[Floats, Floats, Floats], Floats],
    centre: Floats,
    distances: Floats,
    rose: WindRose,
) -> Floats:
    """Mean loss by (distance, bearing): a northward pair's loss, turned against the rose."""
    speeds, shares = _on_lattice(rose)
    directions = np.repeat(np.arange(_ANGLES) * (360 / _ANGLES), len(speeds))
    conditions = directions, np.tile(speeds, _ANGLES)
    alone = powers(centre[None], *conditions)[:, 0]
    spectrum = np.fft.rfft(shares, axis=0)
    table = np.empty((len(distances), _ANGLES))
    for row, distance in enumerate(distances):
        pair = centre + np.array([[0, -distance / 2], [0, distance / 2]])
        lost = (2 * alone - powers(pair, *conditions).sum(axis=1)).reshape(_ANGLES, -1)
        table[row] = np.fft.irfft((np.fft.rfft(lost, axis=0).conj() * spectrum).sum(axis=1))
    return table


def _on_lattice(rose: WindRose) -> tuple[Floats, Floats]:
    """The speeds of a lattice, and the rose's share of time at each (direction, speed) of it."""
    speeds = np.unique(rose.speeds[rose.probabilities > 0])
    if len(speeds) > _MOST_SPEEDS:
        common = np.arange(0.25, 30, 0.5)
        speeds = np.append(common, max(speeds[-1], 31))
    speed_at = np.interp(rose.speeds, speeds, np.arange(len(speeds)))
    angle_at = rose.directions * (_ANGLES / 360)
    shares = np.zeros((_ANGLES, len(speeds)))
    for angle, angle_weight in _neighbours(angle_at):
        for speed, speed_weight in _neighbours(speed_at):
            cell = angle.astype(int) % _ANGLES, speed.astype(int)
            np.add.at(shares, cell, rose.probabilities * angle_weight * speed_weight)
    return speeds, shares


def _neighbours(at: Floats) -> list[tuple[Floats, Floats]]:
    below = np.floor(at)
    return [(below, 1 - (at - below)), (np.ceil(at), at - below)]
