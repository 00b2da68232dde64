"""Lookup tables that approximate any wake model while refinement moves turbines.

A single wake is tabulated at one speed, and is scaled to other speeds by the thrust coefficient.
Deficits add linearly or as the root of their squares. The resulting layout is always scored with
the real wake model.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .field import nearest_sector
from .fleet import Fleet
from .rose import WindRose
from .turbine import initial_deficit, typical_wake_loss
from .wake_model import WakeModel

# The resolution of the deficit table, in degrees off the wake's axis.
ANGLE_STEP = 0.125
_DISTANCE_COUNT = 96
_DEFICIT_LEVELS = 1001
# A rose whose directions lie on no even grid of up to this many is rounded to whole degrees.
_MAX_DIRECTIONS = 400
# The deficit table ends this many degrees off the wake's axis.
_MAX_WAKE_ANGLE = 60
_NEGLIGIBLE_DEFICIT = 2e-4
# In models that add linearly, a waked turbine's lower speed and higher turbulence weaken its own
# wake. The table of the lower losses scales the wakes of such models by this factor.
_LINEAR_STRENGTH_FACTOR = 0.4


class WakeTables(NamedTuple):
    """A tabulated wake model. All angles are in degrees.

    Attributes:
        min_distance: The distance of the first row of ``deficits``, in metres.
        rows_per_log: The number of rows for each unit of the distance's natural logarithm.
        adds_linearly: Whether deficits add linearly, instead of as the root of their squares.
        deficits: Relative speed deficits, with the axes (waked type, upstream type, log distance,
            angle off the wake's axis).
        half_widths: For each distance, the angle beyond which the deficit is negligible.
        directions: An even number of evenly spaced wind directions, in increasing order.
        sector_of: For each direction, its sector in a ``WakeSensitivity``.
        losses: The mean power that one turbine loses under the mean rose, with the axes (type,
            direction, deficit from 0 to 1).
    """

    min_distance: float
    rows_per_log: float
    adds_linearly: bool
    deficits: Floats
    half_widths: Floats
    directions: Floats
    sector_of: Ints
    losses: Floats


def wake_tables(
    wake: WakeModel,
    rose: WindRose,
    fleet: Fleet,
    *,
    offered_count: int,
    centre: Floats,
    span: float,
) -> tuple[WakeTables, WakeTables]:
    """Tabulate a wake model twice: for unwaked upstream turbines, and for waked ones.

    Above the rated speed a waked turbine has a higher thrust coefficient, so the losses of a real
    farm lie between those of the two tables.

    Args:
        wake: The wake model.
        rose: The wind.
        fleet: All the turbine types. Its ``kinds`` are not used.
        offered_count: The number of types, from the first, that a new turbine may have.
        centre: The x and y at which the wake is simulated, in metres.
        span: An upper bound on the distance between two turbines, in metres.
    """
    turbine = fleet.types[0]
    speeds, speed_index = np.unique(rose.speeds.round(2), return_inverse=True)
    directions, direction_index = _even_directions(rose.directions)
    probabilities = np.zeros((len(directions), len(speeds)))
    np.add.at(probabilities, (direction_index, speed_index), rose.probabilities)

    # The wake is tabulated at the median speed, weighted by the power that wakes cost.
    cumulative_loss = np.cumsum(probabilities.sum(axis=0) * typical_wake_loss(turbine, speeds))
    typical = int(np.searchsorted(cumulative_loss, cumulative_loss[-1] / 2))
    strength = initial_deficit(turbine, speeds)
    levels = np.linspace(0, 1, _DEFICIT_LEVELS) / max(strength[typical], 1e-9)

    def losses(strengths: Floats) -> Floats:
        waked = speeds[:, None] * np.maximum(1 - strengths * levels, 0)
        types = zip(fleet.types, fleet.speed_factors, strict=True)
        powers = np.array(
            [probabilities @ turbine_type.power(factor * waked) for turbine_type, factor in types]
        )
        return powers[..., :1] - powers

    # The strength of a waked turbine's wake depends on its speed, so it is found by iteration.
    waked_strength = strength[:, None]
    for _ in range(3):
        slowed = speeds[:, None] * np.maximum(1 - waked_strength * levels, 0)
        waked_strength = np.maximum(initial_deficit(turbine, slowed), strength[:, None])

    min_distance = min(turbine_type.diameter for turbine_type in fleet.types[:offered_count]) / 2
    max_distance = 1.1 * span + turbine.diameter
    distances = np.geomspace(min_distance, max_distance, _DISTANCE_COUNT)
    type_count = len(fleet.types)
    wake_speed = max(speeds[typical], 0.1)
    pairs = [replace(fleet, kinds=np.array(pair)) for pair in product(range(type_count), repeat=2)]
    deficits = np.array([_wake_table(wake, pair, centre, distances, wake_speed) for pair in pairs])
    affected_columns = (deficits > _NEGLIGIBLE_DEFICIT) * np.arange(deficits.shape[2])
    last_columns = np.minimum(affected_columns.max(axis=(0, 2)) + 1, deficits.shape[2] - 2)
    sectors = rose.field.sectors if rose.field else np.zeros(1)
    tables = WakeTables(
        min_distance=float(min_distance),
        rows_per_log=(_DISTANCE_COUNT - 1) / float(np.log(max_distance / min_distance)),
        adds_linearly=wake.adds_linearly,
        deficits=deficits.reshape(type_count, type_count, _DISTANCE_COUNT, -1),
        half_widths=last_columns * ANGLE_STEP,
        directions=directions,
        sector_of=nearest_sector(sectors, directions).astype(np.uint32),
        losses=losses(strength[:, None] * (_LINEAR_STRENGTH_FACTOR if wake.adds_linearly else 1)),
    )
    return tables, tables._replace(losses=losses(waked_strength))


def _even_directions(directions: Floats) -> tuple[Floats, Ints]:
    """Return the coarsest even grid that holds the directions, and the index of each on it."""
    distinct = np.unique(directions % 360)
    origin = 0.0
    step = 1.0
    for count in range(4, _MAX_DIRECTIONS + 1, 2):
        steps = (distinct - distinct[0]) * count / 360
        if np.abs(steps - steps.round()).max() < 1e-4:
            step = 360 / count
            origin = distinct[0] % step
            break
    count = round(360 / step)
    indices = np.floor((directions - origin) / step + 0.5).astype(int) % count
    return origin + step * np.arange(count), indices


def _wake_table(
    wake: WakeModel, pair: Fleet, centre: Floats, distances: Floats, speed: float
) -> Floats:
    """Return the deficit at a pair's first turbine, with the axes (distance, angle off axis)."""
    angles = np.arange(0, _MAX_WAKE_ANGLE, ANGLE_STEP)

    def speeds_at(*north: float) -> Floats:
        positions = centre + np.outer(north, [0, 1])
        fleet = replace(pair, kinds=pair.kinds[: len(north)])
        speeds = np.full(len(angles), speed)
        return wake.fleet_speeds(positions, fleet, angles, speeds)[:, 0]

    waked = np.array([speeds_at(0, distance) for distance in distances])
    return np.maximum(1 - waked / speeds_at(0), 0)
