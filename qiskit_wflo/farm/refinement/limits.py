"""The three shapes of rule, for compiled code.

Ground and pair rules hold at every move. Budgets are read from a raster, and may be overdrawn at a
price that rises for as long as they are, since a way past a limit is often the way to a gain.
"""

from math import atan2, pi
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from ..._arrays import Floats, Ints
from ..._compiled import inner
from ...land.candidates import sites_within
from ...land.edges import Edges, edges_of
from ...qubo.implied import implied_rows
from ...wind.fleet import Turbines
from ..pair_model import PairModel
from .worth_raster import Raster, read_raster

_BEARINGS = 720
_JUMP_SHARE = 0.4
_MOST_NODES, _MOST_SHARES = 250_000, 2e7
# A price holds steady where its allowance is overdrawn a fifth of the time.
_RISE, _FALL = 1.02, 0.995
# In turbines' shares. It covers what the raster is off by after the last small moves.
_MARGIN = 2e-4


class Limits(NamedTuple):
    """A farm's rules. Allowances are in units of a typical turbine's share."""

    edges: Edges
    sites: Floats  # The candidate sites that are allowed.
    jump_share: float  # Of the moves. The others are steps off the sites.
    discs: Floats
    least_squares: Floats  # Of a pair's distance, by (the larger's kind, bearing from 0° to 180°).
    inner_square: float  # The least of those, and the most.
    outer_square: float
    shares: Raster
    lower: Floats
    upper: Floats


class Spending(NamedTuple):
    """What one chain takes of each allowance."""

    shares: Floats  # By (turbine, allowance), with a last row for a position that is being weighed.
    totals: Floats
    prices: Floats


class Budgets:
    """The allowances that a move can change. ``start`` is a layout."""

    def __init__(self, model: PairModel, start: Turbines) -> None:
        assert model.site.land is not None
        self._rules = model.rules
        ground = sites_within(model.site.land.usable(), count=1, resolution=None)
        allowances = self._rules.allowances(model.site.of_every_type(ground))
        # The rest are all but implied between these sites too, and the last check has them all.
        capped = np.flatnonzero(allowances.varies & np.isinf(allowances.lower))
        shares, upper = allowances.shares[capped], allowances.upper[capped]
        is_over = (
            shares
            > upper[:, None]
            - np.minimum(shares.min(axis=1, keepdims=True), 0) * self._rules.counts[1]
        )
        is_open = ~is_over.any(axis=0)
        implied = implied_rows(shares[:, is_open], upper, self._rules.counts)
        for site in np.flatnonzero(~is_open):  # Some row must still keep turbines off the rest.
            if not is_over[~implied, site].any():
                implied[np.argmax(shares[:, site] - upper)] = False
        self._rows = np.setdiff1d(np.flatnonzero(allowances.varies), capped[implied])
        typical = np.abs(allowances.shares[self._rows]).mean(axis=1)
        self._units = np.maximum(
            np.abs(self._rules.allowances(start).shares[self._rows]).mean(axis=1), typical / 10
        )
        self.lower, self.upper = (each[self._rows] / self._units for each in allowances[2:])

    def at(self, turbines: Turbines) -> Floats:
        """The exact shares, by (turbine, allowance)."""
        parts = [turbines[at : at + 1000] for at in range(0, len(turbines), 1000)]
        return np.vstack(
            [self._rules.allowances(each).shares[self._rows].T / self._units for each in parts]
        )


def limits_of(model: PairModel, budgets: Budgets) -> Limits:
    """The rules of a farm that has land."""
    site, rules, size = model.site, model.rules, len(budgets.upper)
    assert site.land is not None
    spacing, bearings = rules.working_spacing(), np.linspace(0, 180, 4 * _BEARINGS + 1)
    least = (spacing.least_distance(bearings, each.diameter) for each in site.types)
    squares = np.array([maximum_filter(each, 5)[2::4] ** 2 for each in least])
    nodes = min(_MOST_NODES, _MOST_SHARES / size) if size else 1
    shares = Raster.of(
        site, nodes, lambda *where: budgets.at(site.turbines_at(*where)).astype(np.float32), None
    )
    for values in shares.values:
        _widen_steps(values, np.isfinite(budgets.upper))
    # A share that depends on the type alone, as a capacity's does, is exact and may be met fully.
    is_even = (np.ptp(shares.values, axis=(1, 2)) == 0).all(axis=0)
    margin = np.where(is_even, 0, np.minimum(_MARGIN, (budgets.upper - budgets.lower) / 2))
    return Limits(
        edges=edges_of(site.land.usable()),
        sites=site.candidates[model.usable_sites],
        jump_share=_JUMP_SHARE,
        discs=rules.ground.discs,
        least_squares=squares,
        inner_square=float(squares.min()),
        outer_square=float(squares.max()),
        shares=shares,
        lower=budgets.lower + margin,
        upper=budgets.upper - margin,
    )


def _widen_steps(values: Floats, has_upper: np.ndarray) -> None:
    """Where a share jumps, as at a zone's edge, the worse side's value holds in the whole cell."""
    for layer, is_capped in enumerate(has_upper):
        own = values[..., layer]
        most, least = maximum_filter(own, 3), minimum_filter(own, 3)
        jumps = np.abs(most + least - 2 * own) > 0.9 * (most - least)
        own[jumps] = (most if is_capped else least)[jumps]


@inner
def is_barred(
    limits: Limits, positions: Floats, kinds: Ints, turbine: int, kind: int, x: float, y: float
) -> bool:
    """Whether a turbine that moves to a point within the edges breaks a ground or a pair rule."""
    for other in range(len(positions)):
        east, north = positions[other, 0] - x, positions[other, 1] - y
        square = east**2 + north**2
        if square < limits.outer_square and other != turbine:
            if square < limits.inner_square:
                return True
            bearing = int((atan2(east, north) / pi + 1) * _BEARINGS) % _BEARINGS
            if square < max(
                limits.least_squares[kind, bearing], limits.least_squares[kinds[other], bearing]
            ):
                return True
    for disc in limits.discs:  # noqa: SIM110  numba takes no generator.
        if (disc[0] - x) ** 2 + (disc[1] - y) ** 2 < disc[2] ** 2:
            return True
    return False


@inner
def overdraft_saving(
    limits: Limits, spending: Spending, turbine: int, kind: int, x: float, y: float
) -> float:
    """What the chain's overdrafts would cost less, if a turbine moved to (x, y)."""
    own, trial, saving = spending.shares[turbine], spending.shares[-1], 0.0
    read_raster(limits.shares, kind, x, y, trial)
    for row in range(len(own)):
        before, low, high = spending.totals[row], limits.lower[row], limits.upper[row]
        after = before + trial[row] - own[row]
        excess = max(before - high, low - before, 0.0) - max(after - high, low - after, 0.0)
        saving += spending.prices[row] * excess
    return saving


@inner
def keep_spending(spending: Spending, turbine: int) -> None:
    """Make the move that was weighed last."""
    for row in range(len(spending.totals)):
        spending.totals[row] += spending.shares[-1, row] - spending.shares[turbine, row]
        spending.shares[turbine, row] = spending.shares[-1, row]


@inner
def adapt_prices(limits: Limits, spending: Spending, least: float) -> None:
    """Raise the prices of the allowances that are overdrawn, and lower the others."""
    for row in range(len(spending.totals)):
        is_kept = limits.lower[row] <= spending.totals[row] <= limits.upper[row]
        price = spending.prices[row] * (_FALL if is_kept else _RISE)
        spending.prices[row] = min(max(price, least), 1e6 * least)
