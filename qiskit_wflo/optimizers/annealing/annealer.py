"""The annealer's temperature schedules and restarts, which are scaled from the problem."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Floats, Ints
from ..._threads import CHAINS, map_chains
from ...qubo.binary_model import BinaryModel
from ...qubo.constraint_kinds import find_flow_constraints
from ...qubo.model_arrays import build_model_arrays
from ...qubo.penalties import with_uneven_equalities_penalized
from ..deadline import Deadline
from ..warm_start import best_rounding
from .bit_state import forget_best, load_bits
from .sweeps import UPHILL_FLIPS, UPHILL_SWAPS, WORK, AnnealingChain, anneal, new_chain

# The default number of rounds.
ROUNDS = 8
# Annealing runs between the temperatures at which uphill moves are accepted at these fractions of
# their highest rate. The first entry is for flips, and the second for swaps, which choose among
# many moves.
_HOT_RATES = np.array([0.4, 0.8])
_COLD_RATES = np.array([0.01, 0.02])
# Those temperatures are found by probing a geometric sequence with this ratio and length.
_PROBE_RATIO = 0.7
_PROBE_TEMPERATURES = 90
# After this fraction of a time limit, each further temperature is probed with a single sweep.
_PROBING_FRACTION = 0.1
# The sweeps of the shortest anneal. Successive rounds cycle through this many lengths.
_MIN_SWEEPS = 30
_ANNEAL_LENGTHS = 8
# Work is in estimated nanoseconds, and is the same on any machine. This cap is about a second.
_MAX_ROUND_WORK = 4.5e8
# The extra work for each factor of a product. Products make flips slower and the landscape rougher.
_WORK_PER_FACTOR = 1e4
# Flow constraints and nonlinear equalities stay satisfied only if several bits flip together, so
# they multiply the work by this.
_HARD_EQUALITY_WORK_FACTOR = 3
# The number of best solutions that are kept.
_KEPT_SOLUTIONS = 4


class Annealer:
    """Runs annealing chains on one model, a round at a time.

    Args:
        model: A model with at least one bit.
        rng: The source of all random numbers.
        penalty: The initial penalty weight, or ``None`` to use the starting temperature.
        deadline: When to stop.
    """

    def __init__(
        self,
        model: BinaryModel,
        rng: np.random.Generator,
        *,
        penalty: float | None,
        deadline: Deadline,
    ) -> None:
        self._model = model
        self._arrays = build_model_arrays(model)
        self._rng = rng
        self._deadline = deadline
        factor_count = len(self._arrays.terms_by_bit.columns)
        round_work = 2.5e4 * model.size**1.35 + _WORK_PER_FACTOR * factor_count
        products = model.products
        has_nonlinear_equality = products and (products.lower == products.upper).any()
        is_mostly_flow = 2 * find_flow_constraints(model.constraints).sum() > len(model.constraints)
        if has_nonlinear_equality or is_mostly_flow:
            round_work *= _HARD_EQUALITY_WORK_FACTOR
        self._round_work = min(round_work, _MAX_ROUND_WORK, 1e9 * deadline.seconds / ROUNDS)
        max_flip_change = model.max_flip_change()
        probe = new_chain(self._arrays, max_flip_change, 100 * max_flip_change)
        self._find_temperatures(probe, max_flip_change)
        penalty_weight = penalty or self._hot
        self._chains = [
            new_chain(self._arrays, penalty_weight, 100 * max_flip_change) for _ in range(CHAINS)
        ]

    def rounds(self, count: int, start: Floats | None) -> Iterator[list[Ints]]:
        """Run up to ``count`` rounds, and after each yield the best few solutions, best first.

        A warm ``start`` counts as a solution. If it has fractions, the best of several random
        roundings takes its place.
        """
        solutions = [] if start is None else [best_rounding(self._model, start, self._rng)]
        penalized = with_uneven_equalities_penalized(self._model)
        penalized_annealer = penalized and Annealer(
            penalized, self._rng, penalty=None, deadline=self._deadline
        )
        for index in range(count):
            solutions += self.run_round(index, solutions[0] if solutions else None)
            if penalized_annealer:
                solutions += penalized_annealer.run_round(index, solutions[0])
            solutions = sorted(solutions, key=self._model.rank)[:_KEPT_SOLUTIONS]
            yield solutions
            if self._deadline.has_passed:
                return

    def run_round(self, index: int, incumbent: Ints | None) -> list[Ints]:
        """Run one round, and return the best bits of each chain.

        About half of the anneals reheat ``incumbent``, and the others start from random bits.
        """
        total_sweeps = max(10, int(self._round_work / self._sweep_work))
        # Many short anneals suit some problems and a few long ones others, so rounds differ.
        growth = (index % _ANNEAL_LENGTHS) / (_ANNEAL_LENGTHS - 3)
        sweeps = min(total_sweeps, round(_MIN_SWEEPS * (total_sweeps / _MIN_SWEEPS) ** growth))

        def run(job: tuple[AnnealingChain, np.random.Generator]) -> Ints:
            chain, rng = job
            state = chain.state
            forget_best(state)
            for _ in range(total_sweeps // sweeps):
                start = self._random_bits(rng)
                hot = self._hot
                if incumbent is not None and rng.random() < 0.5:
                    start = incumbent
                    hot = hot * (self._cold / hot) ** rng.uniform(0.2, 0.6)
                load_bits(self._arrays, state, start)
                anneal(self._arrays, chain, hot, self._cold, sweeps, rng)
                if self._deadline.has_passed:
                    break
            return state.best_bits.copy()

        return map_chains(run, zip(self._chains, self._rng.spawn(CHAINS), strict=True))

    def _random_bits(self, rng: np.random.Generator) -> Ints:
        """Draw bits that meet the count constraint, or of which half are on if there is none."""
        size = len(self._arrays.linear)
        required_count = self._arrays.required_count
        bits_on = size // 2 if required_count < 0 else required_count
        return (rng.permutation(size) < bits_on).astype(np.int8)

    def _find_temperatures(self, chain: AnnealingChain, max_flip_change: float) -> None:
        """Cool quickly over a wide range, to find where the chain melts and where it freezes."""
        load_bits(self._arrays, chain.state, self._random_bits(self._rng))
        temperatures = 2 * max_flip_change * _PROBE_RATIO ** np.arange(_PROBE_TEMPERATURES)
        required_count = self._arrays.required_count
        moves = required_count if required_count > 0 else min(len(self._arrays.linear), 20)
        sweeps = max(4, 600 // moves)
        counters_by_temperature = []
        probing_deadline = self._deadline.for_fraction(_PROBING_FRACTION)
        for temperature in temperatures:
            chain.counters[:] = 0
            sweeps_run = 1 if probing_deadline.has_passed else sweeps
            anneal(self._arrays, chain, temperature, temperature, sweeps_run, self._rng)
            counters_by_temperature.append(chain.counters * (sweeps / sweeps_run))
            recent_uphill_moves = np.array(counters_by_temperature[-3:])[:, :WORK]
            if len(counters_by_temperature) > 4 and not recent_uphill_moves.any():
                break
        uphill = np.array(counters_by_temperature)[:, [UPHILL_FLIPS, UPHILL_SWAPS]]
        rates = uphill / np.maximum(uphill.max(axis=0), 1)
        is_melted = (rates >= _HOT_RATES).any(axis=1)
        is_moving = (rates > _COLD_RATES).any(axis=1)
        hot = int(np.flatnonzero(is_melted).max(initial=0))
        cold = max(hot + 2, int(np.flatnonzero(is_moving).max(initial=0)) + 1)
        self._hot = temperatures[0] * _PROBE_RATIO**hot
        self._cold = temperatures[0] * _PROBE_RATIO**cold
        self._sweep_work = (
            50 + np.array(counters_by_temperature)[hot : cold + 1, WORK].mean() / sweeps
        )


def polish(model: BinaryModel, bits: Ints, rng: np.random.Generator, deadline: Deadline) -> Ints:
    """Anneal from ``bits``, and return a solution that is at least as good."""
    *_, solutions = Annealer(model, rng, penalty=None, deadline=deadline).rounds(ROUNDS, 1.0 * bits)
    return solutions[0]
