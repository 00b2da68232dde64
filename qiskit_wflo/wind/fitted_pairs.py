"""Pair losses as they are within a farm, and not on an empty sea.

Wakes add as the root of their squares, so one more weak wake costs a waked turbine far less than it
would a lone one. With wakes as long as TurbOPark's, nearly every turbine is waked. The loss of a
pair is then taken as what it adds to the wakes that a first layout's turbines stand in.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from .._arrays import Floats
from .fleet import Turbines
from .pair_table import ANGLES, PairTable
from .wake_tables import ANGLE_STEP, WakeTables

_SAMPLED_TURBINES, _LEVELS = 48, 200


def fitted_pair_table(
    tables: WakeTables, first: Turbines, ours: int, waked: int, other: int
) -> PairTable:
    """What one kind loses to another. The first ``ours`` of the first layout are the new ones."""
    directions = tables.directions[len(tables.sector_of) : 2 * len(tables.sector_of)]
    sample = np.linspace(0, ours - 1, min(ours, _SAMPLED_TURBINES)).astype(int)
    squares = np.array([_squares_at(tables, first, each, waked, directions) for each in sample])
    # By (direction, deficit). The levels crowd near 0, where most wakes are.
    levels, steps = np.linspace(0, 1, _LEVELS) ** 2, np.linspace(0, 1, tables.losses.shape[2])
    added = np.array(
        [
            np.interp(np.sqrt(before[:, None] + levels**2), steps, losses).mean(axis=0)
            for before, losses in zip(squares.T, tables.losses[waked], strict=True)
        ]
    )
    added -= added[:, :1]
    apart = np.abs((directions - np.arange(ANGLES)[:, None] * (360 / ANGLES) + 180) % 360 - 180)
    bearing, direction = np.nonzero(apart < tables.half_widths.max())
    angles, table = np.arange(tables.deficits.shape[3]) * ANGLE_STEP, []
    for deficits in tables.deficits[waked, other]:
        level = np.sqrt(np.interp(apart[bearing, direction], angles, deficits)) * (_LEVELS - 1)
        lost = map_coordinates(added, [direction, level], order=1, mode="nearest")
        table.append(np.bincount(bearing, lost, ANGLES)[[*range(ANGLES), 0]])
    longest = tables.nearest * np.exp((len(table) - 1) / tables.rows_per_log)
    return PairTable(np.array(table), tables.nearest, longest)


def _squares_at(
    tables: WakeTables, first: Turbines, turbine: int, kind: int, directions: Floats
) -> Floats:
    """The sum of the squared deficits at one turbine's place, in each direction."""
    squares, others = np.zeros(len(directions)), first[np.arange(len(first)) != turbine]
    for other, rows in others.by_kind():
        east, north = (others.positions[rows] - first.positions[turbine]).T[..., None]
        row = np.log(np.maximum(np.hypot(east, north) / tables.nearest, 1)) * tables.rows_per_log
        angle = np.abs((directions - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180)
        at = np.broadcast_arrays(row, angle / ANGLE_STEP)
        squares += (map_coordinates(tables.deficits[kind, other], at, order=1) ** 2).sum(axis=0)
    return squares
