"""Many inequalities that each weigh most of the bits, as the noise at each house does.

They have an augmented Lagrangian as other constraints do, but in dense arrays, and measured from
the mean bit where the count is fixed.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner, matrix_product

# Shares of a chain's penalty weight and multiplier rate. The next two are in a constraint's units:
# the most excess and the most room that count in one step. A step in which too many bits are on
# violates every constraint by far, and says little of their prices. All four were tuned together
# with the presets of the family "dense", and are between the best values for long and short runs.
_STIFFNESS, _RATE = np.float32(0.25), 0.17
_MOST_EXCESS, _MOST_ROOM = 2.0, 0.2
_ZERO, _HALF = np.float32(0), np.float32(0.5)
# The weight of a violation, relative to a wrong count's. Leaving a bit off would otherwise be the
# easiest way to meet them all.
_VIOLATION_WEIGHT = 2.0**-7


class DenseRows(NamedTuple):
    """Rows of ``x @ exact <= upper``."""

    exact: Floats  # By (bit, row).
    upper: Floats
    # The same over each row's unit. Under a fixed count, they are less their mean as well, so that
    # the many relaxed bits that are nearly 0 add up to nothing.
    by_row: Floats
    bounds: Floats
    per_unit: Floats

    @classmethod
    def of(cls, exact: Floats, upper: Floats, count: int) -> "DenseRows":
        """``count`` bits are on, or else it is -1."""
        means = exact.mean(axis=0) * (count >= 0)
        units = np.sqrt(((exact - means) ** 2).mean(axis=0))
        units = np.maximum(units, 1e-3 * np.abs(means) + 1e-30)
        weights = np.array(((exact - means) / units).T, np.float32, order="C")
        bounds = (upper - count * means) / units
        return cls(np.ascontiguousarray(exact), upper, weights, bounds, 1 / units)


class DenseState(NamedTuple):
    """What some chains have learned of the rows, and work space."""

    multipliers: Floats  # By (row, chain), as are the levels.
    levels: Floats
    totals: Floats  # By (chain, row).


def new_dense_state(rows: DenseRows, chains: int) -> DenseState:
    """With every multiplier at 0."""
    count = len(rows.upper)
    multipliers, levels = np.zeros((2, count, chains), np.float32)
    return DenseState(multipliers, levels, np.zeros((chains, count)))


@inner
def push_by_dense_rows(
    rows: DenseRows, state: DenseState, bits: Floats, stiffness: Floats, fields: Floats
) -> None:
    """Add to each bit's field the penalty with that bit on, less the penalty with it off.

    Unlike the plain slope, this tells a bit that is nearly 0 whether it would fit.
    """
    matrix_product(rows.by_row, bits, state.levels)
    chains = len(stiffness)
    for row in range(len(state.levels)):
        level = state.levels[row]
        for chain in range(chains):
            shift = state.multipliers[row, chain] / (_STIFFNESS * stiffness[chain])
            level[chain] += shift - rows.bounds[row]
        for bit in range(len(fields)):
            share = rows.by_row[row, bit]
            for chain in range(chains):
                without = level[chain] - share * bits[bit, chain]
                on = max(without + share, _ZERO)
                off = max(without, _ZERO)
                fields[bit, chain] += (
                    _HALF * _STIFFNESS * stiffness[chain] * (on - off) * (on + off)
                )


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
        violation += max(excess, 0.0) * _VIOLATION_WEIGHT
        rise = _RATE * rate * min(max(excess, -_MOST_ROOM), _MOST_EXCESS)
        state.multipliers[row, chain] = max(state.multipliers[row, chain] + rise, 0.0)
    return violation
