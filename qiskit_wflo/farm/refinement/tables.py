"""Tables that stand in for any wake model while turbines move.

One wake is tabulated at one speed, and scaled to the others by the thrust. Wakes add as the root
of their squares. The real model has the last word on whatever layout comes out.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ...wind import Turbine, WindRose
from ...wind.wake_model import WakeModel

ANGLE_STEP = 0.125
_DISTANCES, _LEVELS = 96, 1001
_WIDEST_WAKE = 60
_NEGLIGIBLE_DEFICIT = 3e-5


class WakeTables(NamedTuple):
    """Angles are in degrees."""

    nearest: float  # The distance of the first row of `deficits`.
    rows_per_log: float
    deficits: Floats  # By (log distance, angle off the wake's axis).
    half_widths: Floats  # For each row, the angle beyond which the deficit is negligible.
    directions: Floats  # Sorted, and repeated for three turns from -360 on.
    first_from: Ints  # For each whole degree from -360 on, the first direction not below it.
    response: Floats  # One turbine's mean power, by (direction, deficit from 0 to 1).


def wake_tables(wake: WakeModel, rose: WindRose, turbine: Turbine, sites: Floats) -> WakeTables:
    """Tabulate a wake model for a farm that spans ``sites``."""
    speeds, speed_at = np.unique(rose.speeds.round(2), return_inverse=True)
    directions = (
        rose.directions if len(np.unique(rose.directions)) <= 360 else rose.directions.round()
    )
    directions, direction_at = np.unique(directions % 360, return_inverse=True)
    shares = np.zeros((len(directions), len(speeds)))
    np.add.at(shares, (direction_at, speed_at), rose.probabilities)

    strength = 1 - np.sqrt(1 - np.minimum(turbine.thrust_coefficient(speeds), 1))
    at_stake = shares.sum(axis=0) * (
        turbine.power(speeds) - turbine.power(speeds * (1 - strength / 4))
    )
    at_stake = np.cumsum(np.maximum(at_stake, 0))
    typical = int(np.searchsorted(at_stake, at_stake[-1] / 2))
    levels = np.outer(strength / max(strength[typical], 1e-9), np.linspace(0, 1, _LEVELS))
    response = shares @ turbine.power(speeds[:, None] * np.maximum(1 - levels, 0))

    nearest = turbine.diameter / 2
    longest = 1.1 * float(np.hypot(*np.ptp(sites, axis=0))) + turbine.diameter
    distances = np.geomspace(nearest, longest, _DISTANCES)
    deficits = _wake_table(wake, turbine, sites.mean(axis=0), distances, max(speeds[typical], 0.1))
    reach = (deficits > _NEGLIGIBLE_DEFICIT) * np.arange(deficits.shape[1])
    turns = np.concatenate([directions - 360, directions, directions + 360, [np.inf]])
    return WakeTables(
        nearest=float(nearest),
        rows_per_log=(_DISTANCES - 1) / float(np.log(longest / nearest)),
        deficits=deficits,
        half_widths=np.minimum(reach.max(axis=1) + 1, deficits.shape[1] - 2) * ANGLE_STEP,
        directions=turns,
        first_from=np.searchsorted(turns, np.arange(-360, 721)),
        response=response,
    )


def _wake_table(
    wake: WakeModel, turbine: Turbine, centre: Floats, distances: Floats, speed: float
) -> Floats:
    angles = np.arange(0, _WIDEST_WAKE, ANGLE_STEP)
    speeds = np.full(len(angles), speed)
    alone = wake.speeds(centre[None], turbine, angles, speeds)[:, 0]
    behind = [
        wake.speeds(centre + np.array([[0, 0], [0, distance]]), turbine, angles, speeds)[:, 0]
        for distance in distances
    ]
    return np.maximum(1 - np.array(behind) / alone, 0)
