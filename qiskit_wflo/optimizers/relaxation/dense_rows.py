"""Many inequalities that each weigh most of the bits, as the noise at each house does.

They are an augmented Lagrangian too, but two matrix products serve them all.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner, matrix_product

# Shares of a chain's stiffness and multiplier rate. Stiffer rows would hold each bit where it is.
_STIFFNESS, _RATE = 0.03, 0.09
# In a row's units: the most excess and the most room that count in a step. A step in which too many
# bits are on breaks every row by far, and says little of their prices.
_MOST_EXCESS, _MOST_ROOM = 1.0, 0.3
# Beside a wrong count. Small moves can ease a row, but they make no room for one more bit.
VIOLATION_WEIGHT = 2.0**-7


class DenseRows(NamedTuple):
    """Rows of ``x @ exact <= upper``."""

    exact: Floats  # By (bit, row).
    upper: Floats
    # The same over each row's unit. Under a fixed count, they are less their mean as well, so that
    # the many relaxed bits that are nearly 0 add up to nothing.
    by_bit: Floats
    by_row: Floats
    bounds: Floats
    per_unit: Floats

    @classmethod
    def of(cls, exact: Floats, upper: Floats, count: int) -> "DenseRows":
        """``count`` bits are on, or else it is -1."""
        means = exact.mean(axis=0) * (count >= 0)
        units = np.sqrt(((exact - means) ** 2).mean(axis=0))
        units = np.maximum(units, 1e-3 * np.abs(means) + 1e-30)
        weights = np.array((exact - means) / units, np.float32, order="C")
        bounds = (upper - count * means) / units
        return cls(np.ascontiguousarray(exact), upper, weights, weights.T.copy(), bounds, 1 / units)


class DenseState(NamedTuple):
    """What some chains have learned of the rows, and work space."""

    multipliers: Floats  # By (row, chain), as are the levels.
    levels: Floats
    totals: Floats  # By (chain, row).
    pushes: Floats  # By (bit, chain).


def new_dense_state(rows: DenseRows, chains: int) -> DenseState:
    """With every multiplier at 0."""
    size, count = rows.exact.shape
    multipliers, levels, pushes = (
        np.zeros((each, chains), np.float32) for each in (count, count, size * bool(count))
    )
    return DenseState(multipliers, levels, np.zeros((chains, count)), pushes)


@inner
def push_by_dense_rows(
    rows: DenseRows, state: DenseState, bits: Floats, stiffness: Floats, fields: Floats
) -> None:
    """Add the rows' slopes at the relaxed bits to the fields."""
    levels = state.levels
    matrix_product(rows.by_row, bits, levels)
    for row in range(len(levels)):
        for chain in range(len(stiffness)):
            excess = max(levels[row, chain] - rows.bounds[row], 0.0)
            levels[row, chain] = (
                state.multipliers[row, chain] + _STIFFNESS * stiffness[chain] * excess
            )
    matrix_product(rows.by_bit, levels, state.pushes)
    for bit in range(len(fields)):
        for chain in range(len(stiffness)):
            fields[bit, chain] += state.pushes[bit, chain]


@inner
def learn_dense_rows(
    rows: DenseRows, state: DenseState, chain: int, on: Ints, rate: float
) -> float:
    """Move one chain's multipliers by the signs that are ``on``, and return their violation."""
    totals, violation = state.totals[chain], 0.0
    totals[:] = 0
    for bit in on:
        shares = rows.exact[bit]
        for row in range(len(totals)):
            totals[row] += shares[row]
    for row in range(len(totals)):
        excess = (totals[row] - rows.upper[row]) * rows.per_unit[row]
        violation += max(excess, 0.0) * VIOLATION_WEIGHT
        rise = _RATE * rate * min(max(excess, -_MOST_ROOM), _MOST_EXCESS)
        state.multipliers[row, chain] = max(state.multipliers[row, chain] + rise, 0.0)
    return violation
