"""Moving a layout off the grid, classically, for as long as that pays."""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._threads import CHAINS, map_chains
from ...economics.valuation import UnpricedDepth
from ...land.candidates import reading_order
from ...wind.energy import MWH_A_WATT
from ...wind.fleet import Turbines
from ..evaluation import layout_at, turbines_of
from ..layout import Layout
from ..pair_model import PairModel
from ..worth import SiteWorth
from .limits import Budgets, Spending, limits_of
from .mending import within_budgets
from .moves import anneal_positions
from .wake_sums import WakeSums, new_wake_sums
from .wiring import Wiring, new_wiring
from .worth_raster import worth_raster

# A share of what one turbine loses to wakes. It is hot enough to rearrange a small farm. A larger
# one would not settle again in the time, and is kept cooler.
_HOT, _SMALL_FARM = 0.11, 36
# So is a pass with fewer moves for each turbine than this, down to this share.
_MOVES_TO_SETTLE, _COOLEST = 30_000, 0.15
# Of the first temperature: a slow cooling through the freezing point, and then a faster one.
_COOLING = np.append(np.geomspace(1, 0.28, 16), [0.17, 0.1, 0.06, 0.03, 0.012, 0.004])
_STAGES = len(_COOLING) - 1
# In about nanoseconds, but the same on any machine, so that a seed gives one result.
_WORK_PER_TURBINE, _MOST_WORK, _BRIEF_WORK = 3.8e8, 4.8e10, 1.2e9
# Their full model takes seconds for each layout, which comes out of the same time.
_SHARE_FOR_LONG_WAKES = 0.65
# Moves for each turbine: enough on a fine rose, and the most, as a multiple of the count squared.
_ENOUGH_MOVES, _MOST_MOVES = 70_000, 300
# A short first pass shows what is to be had. This gain, as a share of the yield, earns a full one.
_FIRST_PASS, _GAIN_FOR_ALL_WORK = 0.1, 4e-4
# Among a lattice's points: jumps for each turbine and point, in each stage.
_JUMPS_A_CHOICE = 4
# Below this share of the first temperature, an overdraft costs at least so many times as much.
_STRICT_BELOW, _STRICT = 0.005, 1e4


class _Chain(NamedTuple):
    state: WakeSums
    spending: Spending
    wiring: Wiring
    rng: np.random.Generator
    turbines: Turbines  # A view of the state.

    @property
    def worth(self) -> float:
        cables = self.wiring.costs[: len(self.state.worths)].sum()
        return float(self.state.worths.sum() - self.state.losses.sum() - cables)


class Refiner:
    """Anneals positions on tables of a farm, which are made once."""

    def __init__(self, model: PairModel, start: Layout, rng: np.random.Generator) -> None:
        assert start.energy is not None
        self._site, self._rules, self._rng = model.site, model.rules, rng
        self._worth = SiteWorth(model.site)
        if model.site.objective == "lcoe" and start.value is not None:
            self._worth = self._worth.breaking_even(start.value)
        self._extremes, self._ground = model.site.yields.wake_tables, worth_raster(self._worth)
        self._budgets = Budgets(model, turbines_of(model.site, start))
        self._limits = limits_of(model, self._budgets)
        self.fit_to(start)
        count, rate = len(start.positions), self._worth.rate / MWH_A_WATT
        self._yield_a_turbine = rate * start.energy.gross_mwh / count
        lost = max(start.energy.wake_loss, 1e-3) * self._yield_a_turbine
        self._hot = lost * _HOT * min(1, _SMALL_FARM / count)
        work = self._move_work(count)
        wanted = min(max(_WORK_PER_TURBINE / work, _ENOUGH_MOVES), _MOST_MOVES * count**2)
        self._is_slow = model.site.wake.has_long_wakes
        most = _MOST_WORK * (_SHARE_FOR_LONG_WAKES if self._is_slow else 1)
        self._moves_a_turbine = min(wanted, most / (work * count))
        # The share of the work that is enough to compare layouts.
        self.brief_share = min(max(_BRIEF_WORK / (self._moves_a_turbine * work * count), 0.05), 1)

    def fit_to(self, layout: Layout) -> None:
        """Blend the two tables, so that they give a layout the wake loss that it really has."""
        assert layout.energy is not None
        rate, ours = self._worth.rate, turbines_of(self._site, layout)
        least, most = (
            new_wake_sums(each, self._ground, self._site.yields, rate, ours)
            .losses[: len(ours)]
            .sum()
            for each in self._extremes
        )
        lost = rate * layout.energy.gross_mwh * layout.energy.wake_loss / MWH_A_WATT
        share = np.clip((lost - least) / (most - least), 0, 1) if most > least else 0.0
        free, waked = self._extremes
        self._tables = free._replace(losses=free.losses + share * (waked.losses - free.losses))

    def refined(self, layout: Layout, on_progress: Callable[[float], None]) -> Layout:
        """A short pass, and then a longer one if the first gained enough."""
        if not self._hot:
            return layout
        first = self.annealed(
            turbines_of(self._site, layout),
            _FIRST_PASS,
            lambda done: on_progress(_FIRST_PASS * done),
        )
        best = better(layout, first)
        earned = self.gain(layout, best) / _GAIN_FOR_ALL_WORK
        if (share := min(earned**2, 1 - _FIRST_PASS)) > 2 * _FIRST_PASS:
            self.fit_to(best)
            second = self.annealed(
                turbines_of(self._site, best),
                share,
                lambda done: on_progress(_FIRST_PASS + (1 - _FIRST_PASS) * done),
            )
            best = better(best, second)
        return best

    def gain(self, layout: Layout, other: Layout) -> float:
        """How much better the other is, as a share of all that the first yields."""
        gain = other.objective - layout.objective
        if other.value is not None and self._site.objective == "lcoe":
            gain *= other.value.discounted_mwh
        return gain / (self._yield_a_turbine * len(layout.positions) or 1)

    def annealed(
        self, turbines: Turbines, share: float, on_progress: Callable[[float], None]
    ) -> Layout | None:
        """The best legal layout that this share of the work finds, under the full model."""
        moves = int(share * self._moves_a_turbine * len(turbines)) // _STAGES + 1
        settles = np.clip(share * self._moves_a_turbine / _MOVES_TO_SETTLE, _COOLEST, 1)
        temperatures = settles * self._hot * _COOLING
        chains = [self._new_chain(turbines, rng) for rng in self._rng.spawn(CHAINS)]
        for stage, (hot, cold) in enumerate(pairwise(temperatures), start=1):
            self._cool(chains, hot, cold, moves)
            on_progress(stage / _STAGES)
        # The heat may have lost a good arrangement, so the start is also just quenched.
        chains.append(self._new_chain(turbines, self._rng))
        self._cool(chains[-1:], temperatures[-3], temperatures[-1], moves)
        chains.sort(key=lambda chain: -chain.worth)
        self._cool(chains[:CHAINS], temperatures[-1], temperatures[-1] / 30, moves)
        ends = [chain.turbines for chain in chains[: 1 if self._is_slow else CHAINS]]
        if self._limits.jump_share < 1:
            ends = [within_budgets(self._site, self._rules, each) for each in ends]
        layouts = map(self.scored, ends)
        return max(filter(None, layouts), key=lambda each: each.objective, default=None)

    def keep_to(self, sites: Floats) -> None:
        """From now on, let turbines stand on these sites only."""
        self._limits = self._limits._replace(sites=sites, jump_share=1.0)

    def rearranged(self, turbines: Turbines) -> Turbines:
        """The turbines after a brief annealing among the sites that are kept to."""
        chains = [self._new_chain(turbines, rng) for rng in self._rng.spawn(CHAINS)]
        moves = min(
            _JUMPS_A_CHOICE * len(self._limits.sites),
            _BRIEF_WORK / 10 / self._move_work(len(turbines)) / len(turbines),
        )
        for hot, cold in pairwise(self._hot * _COOLING[[0, -6, -2, -1]]):
            self._cool(chains, hot, cold, int(moves * len(turbines)))
        return max([turbines, *(chain.turbines for chain in chains)], key=self.estimate)

    def estimate(self, turbines: Turbines) -> float:
        """A layout's worth by the tables, or minus infinity if it overdraws a budget."""
        totals = self._budgets.at(turbines).sum(axis=0)
        if (totals > self._budgets.upper).any() or (totals < self._budgets.lower).any():
            return -np.inf
        # With the same draws for any cables, so that two layouts can be compared.
        return self._new_chain(turbines, np.random.default_rng(0)).worth

    def scored(self, turbines: Turbines) -> Layout | None:
        """The layout under the full model, if it is legal."""
        # Between soundings, the depth may just pass the end of the foundations' table.
        with suppress(UnpricedDepth):
            if not self._rules.violations(turbines):
                return layout_at(
                    self._site, self._rules, turbines[reading_order(turbines.positions)]
                )
        return None

    def _new_chain(self, turbines: Turbines, rng: np.random.Generator) -> _Chain:
        yields, worth = self._site.yields, self._worth
        state = new_wake_sums(self._tables, self._ground, yields, worth.rate, turbines)
        size = len(self._limits.upper)
        spending = Spending(np.zeros((len(turbines) + 1, size)), np.zeros(size), np.zeros(size))
        ours = Turbines(state.positions, state.kinds, turbines.types)[: len(turbines)]
        return _Chain(
            state, spending, new_wiring(worth.valuation, ours, self._site.offered, rng), rng, ours
        )

    def _cool(self, chains: list[_Chain], hot: float, cold: float, moves: int) -> None:
        fixed = self._tables, self._ground, self._limits
        price = self._hot * (_STRICT if hot < _STRICT_BELOW * self._hot else 1.0)
        for chain in chains:  # The raster's errors are not carried along.
            chain.spending.totals[:] = self._budgets.at(chain.turbines).sum(axis=0)
        map_chains(
            lambda chain: anneal_positions(*fixed, *chain[:3], hot, cold, price, moves, chain.rng),
            chains,
        )

    def _move_work(self, count: int) -> float:
        tables, ground, existing = self._tables, self._ground, self._site.existing
        count += 0 if existing is None else len(existing.positions)
        directions_in_wake = len(tables.sector_of) * np.median(tables.half_widths[-30:]) / 180
        edges = len(self._limits.edges.lines) + len(ground.avoided_edges.lines)
        alone = 150 + 0.8 * edges + 4 * len(tables.sector_of) + 5 * len(self._limits.upper)
        return alone + count * (25 + 15 * float(directions_in_wake))


def better(layout: Layout, other: Layout | None) -> Layout:
    """The one with the higher objective, and the first in a tie."""
    return other if other is not None and other.objective > layout.objective else layout
