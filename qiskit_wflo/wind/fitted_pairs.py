"""Pair losses for turbines inside a farm, as opposed to two turbines alone.

Deficits add as the root of their squares, so one more weak wake costs a waked turbine far less than
it would cost an unwaked one. With wakes as long as TurbOPark's, nearly every turbine is waked. The
loss of a pair is then defined as what it adds to the wakes in a reference layout.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from .._arrays import Floats
from .fleet import Turbines
from .pair_table import BEARING_COUNT, PairTable
from .wake_tables import ANGLE_STEP, WakeTables

# The added loss is averaged over at most this many turbines of the reference layout.
_SAMPLED_TURBINES = 48
# The number of deficits at which the added loss is tabulated.
_DEFICIT_LEVELS = 200


def fitted_pair_table(
    tables: WakeTables, reference: Turbines, new_count: int, waked_kind: int, upstream_kind: int
) -> PairTable:
    """Tabulate the power that a turbine inside a farm loses to one more turbine.

    Args:
        tables: The tabulated wake model.
        reference: The layout whose wakes form the background, with the new turbines first.
        new_count: The number of new turbines in ``reference``.
        waked_kind: The type index of the turbine that loses power.
        upstream_kind: The type index of the turbine that casts the wake.
    """
    directions = tables.directions
    sample = np.linspace(0, new_count - 1, min(new_count, _SAMPLED_TURBINES)).astype(int)
    squares = np.array(
        [
            _squared_deficits_at(tables, reference, turbine, waked_kind, directions)
            for turbine in sample
        ]
    )
    # The levels are densest near 0, where most deficits are.
    levels = np.linspace(0, 1, _DEFICIT_LEVELS) ** 2
    steps = np.linspace(0, 1, tables.losses.shape[2])
    # The added loss has the axes (direction, deficit level).
    added = np.array(
        [
            np.interp(np.sqrt(background[:, None] + levels**2), steps, losses).mean(axis=0)
            for background, losses in zip(squares.T, tables.losses[waked_kind], strict=True)
        ]
    )
    added -= added[:, :1]
    bearings = np.arange(BEARING_COUNT)[:, None] * (360 / BEARING_COUNT)
    off_axis = np.abs((directions - bearings + 180) % 360 - 180)
    bearing, direction = np.nonzero(off_axis < tables.half_widths.max())
    angles = np.arange(tables.deficits.shape[3]) * ANGLE_STEP
    table = []
    for deficits in tables.deficits[waked_kind, upstream_kind]:
        deficit = np.interp(off_axis[bearing, direction], angles, deficits)
        level = np.sqrt(deficit) * (_DEFICIT_LEVELS - 1)
        lost = map_coordinates(added, [direction, level], order=1, mode="nearest")
        table.append(np.bincount(bearing, lost, BEARING_COUNT)[[*range(BEARING_COUNT), 0]])
    max_distance = tables.min_distance * np.exp((len(table) - 1) / tables.rows_per_log)
    return PairTable(np.array(table), tables.min_distance, max_distance)


def _squared_deficits_at(
    tables: WakeTables, reference: Turbines, turbine: int, kind: int, directions: Floats
) -> Floats:
    """Return the sum of the squared deficits at one turbine's position, for each direction."""
    squares = np.zeros(len(directions))
    others = reference[np.arange(len(reference)) != turbine]
    for other_kind, rows in others.by_kind():
        east, north = (others.positions[rows] - reference.positions[turbine]).T[..., None]
        relative_distance = np.maximum(np.hypot(east, north) / tables.min_distance, 1)
        row = np.log(relative_distance) * tables.rows_per_log
        angle = np.abs((directions - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180)
        coordinates = np.broadcast_arrays(row, angle / ANGLE_STEP)
        deficits = map_coordinates(tables.deficits[kind, other_kind], coordinates, order=1)
        squares += (deficits**2).sum(axis=0)
    return squares
