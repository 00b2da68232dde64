"""The wake tables, rearranged so that a processor can evaluate several wind directions at once.

Refinement spends nearly all its time on wakes. Its loops vectorize only if successive directions
are adjacent in memory, and if a loss is a formula of the deficit instead of a table.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ...wind.wake_tables import ANGLE_STEP, WakeTables

# A wake's directions are padded to a multiple of this number, which fills whole vector registers.
LANES = 8
# The loss curves end at this deficit. Turbines that are two diameters apart stay well under it.
MAX_DEFICIT = 0.7
# The degree of a loss curve. On a Weibull rose, it follows the table to about 1%.
DEGREE = 5
# The fit minimizes the error divided by the deficit plus this, since most deficits are small.
_SMALL_DEFICIT = 0.02
# The deficits that are tried as the start of a loss curve.
_ONSETS = np.arange(0, 0.6, 0.01)


class WakeLookup(NamedTuple):
    """A tabulated wake model for compiled code. All angles are in degrees.

    Attributes:
        min_distance: The distance of the first row of ``deficits``, in metres.
        rows_per_log: The number of rows for each unit of the distance's natural logarithm.
        adds_linearly: Whether deficits add linearly, instead of as the root of their squares.
        deficits: Relative speed deficits, with the axes (waked type, upstream type, log distance,
            offset, column). The columns are successive wind directions around the wake's axis. The
            offset is how far the axis lies past the direction of ``axis_column``, from 0 to one
            direction step.
        axis_column: The column of the last direction before the wake's axis.
        half_widths: For each distance, the angle beyond which the deficit is negligible.
        directions: An even number of evenly spaced wind directions, in increasing order.
        sector_of: For each direction, its sector in a ``WakeSensitivity``.
        loss_curves: The power that a turbine loses, as ``fit_loss_curves`` returns it.
    """

    min_distance: float
    rows_per_log: float
    adds_linearly: bool
    deficits: Floats
    axis_column: int
    half_widths: Floats
    directions: Floats
    sector_of: Ints
    loss_curves: Floats


def build_wake_lookup(tables: WakeTables) -> WakeLookup:
    """Resample the deficits at the rose's directions, and fit curves to the losses."""
    step = 360 / len(tables.directions)
    axis_column = int(tables.half_widths.max() / step)
    offsets = np.linspace(0, step, round(step / ANGLE_STEP) + 1)
    column_count = 2 * axis_column + 2
    if column_count > LANES // 2:
        column_count += LANES
    angles = np.abs(step * (np.arange(column_count) - axis_column) - offsets[:, None])
    fractional = np.minimum(angles / ANGLE_STEP, tables.deficits.shape[3] - 1.001)
    left = fractional.astype(int)
    weights = fractional - left
    is_in_wake = angles < tables.half_widths[:, None, None]
    deficits = np.empty((*tables.deficits.shape[:3], *angles.shape), np.float32)
    for pair in np.ndindex(deficits.shape[:2]):
        table = tables.deficits[pair]
        deficits[pair] = is_in_wake * (
            (1 - weights) * table[:, left] + weights * table[:, left + 1]
        )
    return WakeLookup(
        min_distance=tables.min_distance,
        rows_per_log=tables.rows_per_log,
        adds_linearly=tables.adds_linearly,
        deficits=deficits,
        axis_column=axis_column,
        half_widths=tables.half_widths,
        directions=tables.directions,
        sector_of=tables.sector_of,
        loss_curves=fit_loss_curves(tables.losses),
    )


def fit_loss_curves(losses: Floats) -> Floats:
    """Fit a polynomial to the loss of each type in each direction.

    A wind above the rated speed loses nothing to a small deficit. Each polynomial therefore starts
    at its own deficit, the onset, and has no constant term.

    Args:
        losses: The losses, with the axes (type, direction, deficit from 0 to 1).

    Returns:
        An array with the axes (type, term, direction). Term 0 is the onset, and term n is the
        coefficient of the n-th power of the deficit beyond the onset.
    """
    deficits = np.linspace(0, 1, losses.shape[2])
    # Every fifth level is enough to fit so few terms.
    levels = np.flatnonzero(deficits <= MAX_DEFICIT)[::5]
    weights = 1 / (deficits[levels, None] + _SMALL_DEFICIT)
    targets = weights * losses[..., levels].reshape(-1, len(levels)).T
    curves = np.zeros((DEGREE + 1, targets.shape[1]))
    best_errors = np.full(targets.shape[1], np.inf)
    for onset in _ONSETS:
        beyond = np.maximum(deficits[levels, None] - onset, 0)
        powers = weights * beyond ** np.arange(1, DEGREE + 1)
        coefficients = np.linalg.pinv(powers) @ targets
        errors = ((powers @ coefficients - targets) ** 2).sum(axis=0)
        is_better = errors < best_errors
        best_errors[is_better] = errors[is_better]
        curves[0, is_better] = onset
        curves[1:, is_better] = coefficients[:, is_better]
    return np.ascontiguousarray(curves.reshape(DEGREE + 1, *losses.shape[:2]).swapaxes(0, 1))
