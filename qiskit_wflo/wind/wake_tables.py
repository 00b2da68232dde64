"""Tables that stand in for any wake model while turbines move.

One wake is tabulated at one speed, and scaled to the others by the thrust. Wakes add as the root
of their squares, or linearly. The real model has the last word on whatever layout comes out.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .field import nearest_sector
from .fleet import Fleet
from .rose import WindRose
from .turbine import power_at_stake, wake_strength
from .wake_model import WakeModel

ANGLE_STEP = 0.125
_DISTANCES, _LEVELS = 96, 1001
_WIDEST_WAKE = 60
_NEGLIGIBLE_DEFICIT = 2e-4
# Models that add linearly weaken a waked turbine's own wake, by its speed and its turbulence.
_LEAST_LINEAR = 0.4


class WakeTables(NamedTuple):
    """Angles are in degrees."""

    nearest: float  # The distance of the first row of `deficits`.
    rows_per_log: float
    adds_linearly: bool
    deficits: Floats  # By (waked kind, upwind kind, log distance, angle off the wake's axis).
    half_widths: Floats  # For each row, the angle beyond which the deficit is negligible.
    directions: Floats  # Sorted, and repeated for three turns from -360 on.
    direction_of: Ints  # For each of those, its place within one turn.
    first_from: Ints  # For each whole degree from -360 on, the first direction not below it.
    sector_of: Ints  # For each direction, its sector of an `Exposure`.
    losses: Floats  # One turbine's, under the mean rose, by (kind, direction, deficit from 0 to 1).


def wake_tables(
    wake: WakeModel, rose: WindRose, fleet: Fleet, *, offered: int, centre: Floats, span: float
) -> tuple[WakeTables, WakeTables]:
    """A site's wake model, if upwind turbines stand in the free wind, and if they are as waked.

    Above the rated speed a waked turbine has more thrust, so a real farm lies between the two.
    New turbines have the first ``offered`` types. No two turbines are more than ``span`` apart.
    """
    turbine = fleet.types[0]
    speeds, speed_at = np.unique(rose.speeds.round(2), return_inverse=True)
    directions = (
        rose.directions if len(np.unique(rose.directions)) <= 360 else rose.directions.round()
    )
    directions, direction_at = np.unique(directions % 360, return_inverse=True)
    shares = np.zeros((len(directions), len(speeds)))
    np.add.at(shares, (direction_at, speed_at), rose.probabilities)

    at_stake = np.cumsum(shares.sum(axis=0) * power_at_stake(turbine, speeds))
    typical = int(np.searchsorted(at_stake, at_stake[-1] / 2))
    strength = wake_strength(turbine, speeds)
    levels = np.linspace(0, 1, _LEVELS) / max(strength[typical], 1e-9)

    def losses(strengths: Floats) -> Floats:
        waked = speeds[:, None] * np.maximum(1 - strengths * levels, 0)
        types = zip(fleet.types, fleet.speed_factors, strict=True)
        powers = np.array([shares @ each.power(factor * waked) for each, factor in types])
        return powers[..., :1] - powers

    in_rows = strength[:, None]
    for _ in range(3):
        slowed = speeds[:, None] * np.maximum(1 - in_rows * levels, 0)
        in_rows = np.maximum(wake_strength(turbine, slowed), strength[:, None])

    nearest, longest = (
        min(each.diameter for each in fleet.types[:offered]) / 2,
        1.1 * span + turbine.diameter,
    )
    distances, kinds = np.geomspace(nearest, longest, _DISTANCES), len(fleet.types)
    deficits = np.array(
        [
            _wake_table(
                wake,
                replace(fleet, kinds=np.array(pair)),
                centre,
                distances,
                max(speeds[typical], 0.1),
            )
            for pair in product(range(kinds), repeat=2)
        ]
    )
    reach = (deficits > _NEGLIGIBLE_DEFICIT) * np.arange(deficits.shape[2])
    turns = np.concatenate([directions - 360, directions, directions + 360, [np.inf]])
    tables = WakeTables(
        nearest=float(nearest),
        rows_per_log=(_DISTANCES - 1) / float(np.log(longest / nearest)),
        adds_linearly=wake.adds_linearly,
        deficits=deficits.reshape(kinds, kinds, _DISTANCES, -1),
        half_widths=np.minimum(reach.max(axis=(0, 2)) + 1, deficits.shape[2] - 2) * ANGLE_STEP,
        directions=turns,
        direction_of=np.arange(len(turns), dtype=np.uint32) % len(directions),
        first_from=np.searchsorted(turns, np.arange(-360, 721)),
        sector_of=nearest_sector(
            rose.field.sectors if rose.field else np.zeros(1), directions
        ).astype(np.uint32),
        losses=losses(strength[:, None] * (_LEAST_LINEAR if wake.adds_linearly else 1)),
    )
    return tables, tables._replace(losses=losses(in_rows))


def _wake_table(
    wake: WakeModel, pair: Fleet, centre: Floats, distances: Floats, speed: float
) -> Floats:
    angles = np.arange(0, _WIDEST_WAKE, ANGLE_STEP)

    def speeds_at(*north: float) -> Floats:
        positions = centre + np.outer(north, [0, 1])
        fleet, speeds = replace(pair, kinds=pair.kinds[: len(north)]), np.full(len(angles), speed)
        return wake.fleet_speeds(positions, fleet, angles, speeds)[:, 0]

    return np.maximum(1 - np.array([speeds_at(0, each) for each in distances]) / speeds_at(0), 0)
