"""The second stage of refinement: annealing the turbines' positions continuously.

The work is counted in moves and never by the clock, so that a seed gives one result.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._threads import CHAINS, map_chains
from ...economics.valuation import UnpricedDepthError
from ...land.candidates import reading_order
from ...wind.energy import MWH_PER_WATT
from ...wind.fleet import Turbines
from ..evaluation import evaluate_layout, turbines_of
from ..layout import Layout
from ..pair_model import PairModel
from ..turbine_value import TurbineValueModel
from .budget_repair import repair_budgets
from .cable_strings import CableStrings, new_cable_strings
from .moves import anneal_positions
from .rule_tables import ActiveBudgets, BudgetState, build_rule_tables
from .value_raster import build_value_raster
from .wake_lookup import build_wake_lookup, fit_loss_curves
from .wake_state import WakeState, new_wake_state

# The starting temperature, as a fraction of one turbine's wake loss. It is hot enough to rearrange
# a small farm. A farm with more turbines would not settle again in time, so it starts cooler.
_START_TEMPERATURE = 0.11
_SMALL_FARM = 36
# Cables tie each turbine to its neighbours. Rearranging them takes this many times the temperature,
# and this many times the moves. On IEA 740-10, a factor of 2 on the moves gave about 0.1% more
# value, which is within the spread between seeds.
_CABLE_TEMPERATURE_FACTOR = 2
_CABLE_MOVES_FACTOR = 1.4
# A pass with fewer moves for each turbine than this also starts cooler, down to this factor.
_MOVES_TO_SETTLE = 30_000
_MIN_TEMPERATURE_FACTOR = 0.15
# The cooling schedule, relative to the start: slow through the freezing point, and then faster.
_COOLING = np.append(np.geomspace(1, 0.28, 16), [0.17, 0.1, 0.06, 0.03, 0.012, 0.004])
_STAGES = len(_COOLING) - 1
# Work is counted in roughly nanoseconds, but equally on any machine.
_WORK_PER_TURBINE = 3.8e8
_MAX_WORK = 4.8e10
_BRIEF_WORK = 1.2e9
# Compiled code cannot be interrupted, so one call of it does at most this much work.
_WORK_PER_CALL = 3e9
# A model with long wakes takes seconds to score each layout, so annealing gets less of the work.
_LONG_WAKE_WORK_FACTOR = 0.33
# Each turbine gets at least the moves that suffice on a fine rose, but at most this multiple of
# the squared number of turbines.
_ENOUGH_MOVES = 30_000
_MAX_MOVES_FACTOR = 300
# A first pass with this fraction of the moves shows how much there is to gain. A relative gain of
# this size earns a second pass with all the remaining moves.
_FIRST_PASS_FRACTION = 0.1
_GAIN_FOR_ALL_MOVES = 4e-4
# The blend of the two wake tables that fits a large farm's total loss overrates lining turbines
# up, which puts more of the upstream ones in wakes. On IEA 740-10, this many times that blend,
# scaled to the same total, reached the same AEP in a quarter of the moves.
_BLEND_FACTOR = 2
# On a lattice, each stage tries this many jumps for each turbine and lattice point.
_JUMPS_PER_POINT = 4
# Below this fraction of the starting temperature, the lowest penalty weight of a budget is
# multiplied by this factor.
_STRICT_BELOW = 0.005
_STRICT_FACTOR = 1e4


class _Chain(NamedTuple):
    """One independent annealing run. ``turbines`` is a view of the new turbines in ``state``."""

    state: WakeState
    budget_state: BudgetState
    cables: CableStrings
    rng: np.random.Generator
    turbines: Turbines

    @property
    def value(self) -> float:
        """The objective of the chain's layout, as the tables estimate it."""
        cable_cost = self.cables.costs[: len(self.state.values)].sum()
        return float(self.state.values.sum() - self.state.total_loss - cable_cost)


class Refiner:
    """Anneals turbine positions on tables of a farm's wakes, values and rules.

    Args:
        model: The farm's optimization model.
        start: A layout with an AEP, from which the temperature and the work are set.
        rng: The source of random numbers.
        work_factor: The factor on the normal amount of work.
        on_layout: A function that is called with each legal layout that is found.

    Attributes:
        work_factor: The factor on the normal amount of work.
        brief_fraction: The fraction of all the moves that is enough to compare layouts.
    """

    def __init__(
        self,
        model: PairModel,
        start: Layout,
        rng: np.random.Generator,
        work_factor: float = 1.0,
        on_layout: Callable[[Layout], None] = lambda layout: None,
    ) -> None:
        assert start.energy is not None
        self._site = model.site
        self._rules = model.rules
        self._rng = rng
        self.work_factor = work_factor
        self._on_layout = on_layout
        self._value_model = TurbineValueModel(model.site)
        if model.site.objective == "lcoe" and start.value is not None:
            self._value_model = self._value_model.at_break_even_price(start.value)
        self._bounding_tables = model.site.energy_model.wake_tables
        self._wake_lookup = build_wake_lookup(self._bounding_tables[0])
        self._value_raster = build_value_raster(self._value_model)
        self._budgets = ActiveBudgets(model, turbines_of(model.site, start))
        self._rule_tables = build_rule_tables(model, self._budgets)
        self.calibrate(start)

        count = len(start.positions)
        value_per_mwh = self._value_model.value_per_watt / MWH_PER_WATT
        self._yield_per_turbine = value_per_mwh * start.energy.gross_mwh / count
        loss_per_turbine = max(start.energy.wake_loss, 1e-3) * self._yield_per_turbine
        self._temperature = loss_per_turbine * _START_TEMPERATURE * min(1, _SMALL_FARM / count)
        valuation = self._value_model.valuation
        self._has_cables = bool(valuation and valuation.costs.cables)
        enough_moves: float = _ENOUGH_MOVES
        if self._has_cables:
            self._temperature *= _CABLE_TEMPERATURE_FACTOR
            enough_moves *= _CABLE_MOVES_FACTOR

        work = self._work_per_move(count)
        wanted_moves = min(
            max(_WORK_PER_TURBINE / work, enough_moves),
            _MAX_MOVES_FACTOR * count**2,
        )
        self._has_long_wakes = model.site.wake.has_long_wakes
        max_work = _MAX_WORK * (_LONG_WAKE_WORK_FACTOR if self._has_long_wakes else 1)
        self._moves_per_turbine = min(wanted_moves, max_work / (work * count))
        full_work = self._moves_per_turbine * work * count
        self.brief_fraction = min(max(_BRIEF_WORK / full_work, 0.05), 1)
        self._moves_per_turbine *= work_factor

    def calibrate(self, layout: Layout) -> None:
        """Blend the two wake tables so that they reproduce a layout's true wake loss."""
        assert layout.energy is not None
        value_per_watt = self._value_model.value_per_watt
        turbines = turbines_of(self._site, layout)

        def loss_under(losses: Floats) -> float:
            lookup = self._wake_lookup._replace(loss_curves=fit_loss_curves(losses))
            state = new_wake_state(
                lookup, self._value_raster, self._site.energy_model, value_per_watt, turbines
            )
            return state.losses[: len(turbines)].sum()

        true_loss = (
            value_per_watt * layout.energy.gross_mwh * layout.energy.wake_loss / MWH_PER_WATT
        )
        unwaked, waked = (tables.losses for tables in self._bounding_tables)
        low = loss_under(unwaked)
        high = loss_under(waked)
        blend = (true_loss - low) / (high - low) if high > low else 0.0
        scale = 1.0
        if len(turbines) > _SMALL_FARM and not self._wake_lookup.adds_linearly and 0 < blend < 1:
            blend = min(_BLEND_FACTOR * blend, 1)
            scale = true_loss / (low + blend * (high - low))
        losses = scale * (unwaked + np.clip(blend, 0, 1) * (waked - unwaked))
        self._wake_lookup = self._wake_lookup._replace(loss_curves=fit_loss_curves(losses))

    def refine(self, layout: Layout, on_progress: Callable[[float], None]) -> Layout:
        """Run a short pass, and a longer one if the first gained enough. Return the best layout."""
        if not self._temperature:
            return layout
        # One pass is enough if all the work is less than that of a normal first pass.
        if self.work_factor < _FIRST_PASS_FRACTION:
            return better(layout, self.anneal(turbines_of(self._site, layout), 1, on_progress))
        first = self.anneal(
            turbines_of(self._site, layout),
            _FIRST_PASS_FRACTION,
            lambda done: on_progress(_FIRST_PASS_FRACTION * done),
        )
        best = better(layout, first)
        gain_ratio = self.relative_gain(layout, best) / _GAIN_FOR_ALL_MOVES
        fraction = 1 - _FIRST_PASS_FRACTION
        # A repair, or a thorough solve, always gets its second pass.
        if layout.is_legal and self.work_factor <= 1:
            fraction = min(gain_ratio**2, fraction)
        if fraction > 2 * _FIRST_PASS_FRACTION:
            self.calibrate(best)
            second = self.anneal(
                turbines_of(self._site, best),
                fraction,
                lambda done: on_progress(_FIRST_PASS_FRACTION + (1 - _FIRST_PASS_FRACTION) * done),
            )
            best = better(best, second)
        return best

    def relative_gain(self, layout: Layout, other: Layout) -> float:
        """Return how much better ``other`` is than ``layout``, as a fraction of the gross yield."""
        gain = other.objective - layout.objective
        if other.value is not None and self._site.objective == "lcoe":
            gain *= other.value.discounted_mwh
        return gain / (self._yield_per_turbine * len(layout.positions) or 1)

    def anneal(
        self, turbines: Turbines, fraction: float, on_progress: Callable[[float], None]
    ) -> Layout | None:
        """Anneal several chains from the same turbines, with a fraction of all the moves.

        Returns:
            The best legal layout under the full wake model, or ``None`` if no chain ends legal.
        """
        moves = int(fraction * self._moves_per_turbine * len(turbines)) // _STAGES + 1
        factor = np.clip(
            fraction * self._moves_per_turbine / _MOVES_TO_SETTLE, _MIN_TEMPERATURE_FACTOR, 1
        )
        temperatures = factor * self._temperature * _COOLING
        chains = [self._new_chain(turbines, rng) for rng in self._rng.spawn(CHAINS)]
        try:
            for stage, (hot, cold) in enumerate(pairwise(temperatures), start=1):
                self._cool(chains, hot, cold, moves)
                on_progress(stage / _STAGES)
        except KeyboardInterrupt:
            # A brief quench saves what the chains have gained so far.
            quench_moves = min(moves, self._moves_per_call(len(turbines)))
            self._cool(chains, temperatures[-3], temperatures[-1], quench_moves)
            self._best_of([max(chains, key=lambda chain: chain.value)])
            raise
        # The heat may have destroyed a good arrangement, so one more chain is only quenched.
        chains.append(self._new_chain(turbines, self._rng))
        self._cool(chains[-1:], temperatures[-3], temperatures[-1], moves)
        chains.sort(key=lambda chain: -chain.value)
        self._cool(chains[:CHAINS], temperatures[-1], temperatures[-1] / 30, moves)
        return self._best_of(chains[: self._scored_chain_count(fraction)])

    def _scored_chain_count(self, fraction: float) -> int:
        """Return how many chains to score after a pass: only one, if scoring would outlast it."""
        is_quick = self.work_factor < 1
        # Scoring a layout routes its cables, which takes seconds.
        is_short_with_cables = self._has_cables and fraction <= _FIRST_PASS_FRACTION
        return 1 if is_quick or is_short_with_cables or self._has_long_wakes else CHAINS

    def _best_of(self, chains: list[_Chain]) -> Layout | None:
        """Return the chains' best legal layout under the full wake model, if there is one."""
        results = [chain.turbines for chain in chains]
        # The repair takes small steps, which turbines on a lattice cannot.
        if self._rule_tables.jump_probability < 1:
            results = [repair_budgets(self._site, self._rules, result) for result in results]
        legal = filter(None, map(self.score, results))
        return max(legal, key=lambda layout: layout.objective, default=None)

    def restrict_to(self, positions: Floats) -> None:
        """Restrict all later moves to jumps between these positions."""
        self._rule_tables = self._rule_tables._replace(candidates=positions, jump_probability=1.0)

    def rearrange(self, turbines: Turbines) -> Turbines:
        """Anneal briefly among the positions given to ``restrict_to``, and return the best."""
        chains = [self._new_chain(turbines, rng) for rng in self._rng.spawn(CHAINS)]
        moves_per_turbine = min(
            _JUMPS_PER_POINT * len(self._rule_tables.candidates),
            _BRIEF_WORK / 10 / self._work_per_move(len(turbines)) / len(turbines),
        )
        for hot, cold in pairwise(self._temperature * _COOLING[[0, -6, -2, -1]]):
            self._cool(chains, hot, cold, int(moves_per_turbine * len(turbines)))
        return max([turbines, *(chain.turbines for chain in chains)], key=self.estimate)

    def estimate(self, turbines: Turbines) -> float:
        """Estimate a layout's objective from the tables. It is -inf if a sum is out of bounds."""
        totals = self._budgets.shares(turbines).sum(axis=0)
        if (totals > self._budgets.upper).any() or (totals < self._budgets.lower).any():
            return -np.inf
        for _, sums in self._rules.neighbour_sums(turbines):
            if (sums.shares.sum(axis=1) > sums.room).any():
                return -np.inf
        # The cable strings always get the same random numbers, so that layouts can be compared.
        return self._new_chain(turbines, np.random.default_rng(0)).value

    def score(self, turbines: Turbines) -> Layout | None:
        """Score turbines under the full wake model, or return ``None`` if they are not legal."""
        # Between soundings, the depth may just pass the end of the table of foundation prices.
        with suppress(UnpricedDepthError):
            if not self._rules.violations(turbines):
                ordered = turbines[reading_order(turbines.positions)]
                layout = evaluate_layout(self._site, self._rules, ordered)
                self._on_layout(layout)
                return layout
        return None

    def _new_chain(self, turbines: Turbines, rng: np.random.Generator) -> _Chain:
        value_model = self._value_model
        state = new_wake_state(
            self._wake_lookup,
            self._value_raster,
            self._site.energy_model,
            value_model.value_per_watt,
            turbines,
        )
        sum_count = len(self._rule_tables.upper)
        budget_state = BudgetState(
            shares=np.zeros((len(turbines) + 1, sum_count)),
            totals=np.zeros(sum_count),
            penalty_weights=np.zeros(sum_count),
        )
        view = Turbines(state.positions, state.kinds, turbines.types)[: len(turbines)]
        cables = new_cable_strings(value_model.valuation, view, self._site.offered_count, rng)
        return _Chain(state, budget_state, cables, rng, view)

    def _cool(self, chains: list[_Chain], hot: float, cold: float, moves: int) -> None:
        """Run the chains in parallel for ``moves`` moves, from one temperature to a lower one."""
        # Budgets, such as noise limits, may be exceeded at a penalty while a chain is hot. Near the
        # end, compared with the starting `_temperature`, that penalty becomes prohibitive.
        is_strict = hot < _STRICT_BELOW * self._temperature
        min_penalty_weight = self._temperature * (_STRICT_FACTOR if is_strict else 1.0)
        calls = moves // self._moves_per_call(len(chains[0].turbines)) + 1
        # Restart from the exact totals, so that the errors of the raster do not accumulate.
        for chain in chains:
            chain.budget_state.totals[:] = self._budgets.shares(chain.turbines).sum(axis=0)

        def run(hot: float, cold: float, chain: _Chain) -> None:
            anneal_positions(
                self._wake_lookup,
                self._value_raster,
                self._rule_tables,
                chain.state,
                chain.budget_state,
                chain.cables,
                hot,
                cold,
                min_penalty_weight,
                moves // calls,
                chain.rng,
            )

        for temperatures in pairwise(np.geomspace(hot, cold, calls + 1)):
            map_chains(partial(run, *temperatures), chains)

    def _moves_per_call(self, count: int) -> int:
        return int(_WORK_PER_CALL / self._work_per_move(count))

    def _work_per_move(self, count: int) -> float:
        """Estimate the work of one move among ``count`` new turbines, in roughly nanoseconds."""
        if self._site.existing is not None:
            count += len(self._site.existing)
        directions = len(self._wake_lookup.sector_of)
        directions_in_wake = directions * np.median(self._wake_lookup.half_widths[-30:]) / 180
        edges = self._rule_tables.edges.segments.shape[1]
        edges += len(self._value_raster.avoided_edges.segments)
        fixed_work = 150 + 0.8 * edges + 4 * directions + 5 * len(self._rule_tables.upper)
        return fixed_work + count * (25 + 15 * float(directions_in_wake))


def better(layout: Layout, other: Layout | None) -> Layout:
    """Return ``other`` if it is legal and ``layout`` is illegal or worse, and else ``layout``."""
    if other is None or not other.is_legal:
        return layout
    return other if not layout.is_legal or other.objective > layout.objective else layout
