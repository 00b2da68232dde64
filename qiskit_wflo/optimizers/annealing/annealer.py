"""Annealing schedules that are scaled from the problem."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Floats, Ints
from ..._threads import CHAINS, map_chains
from ...qubo.binary_model import BinaryModel
from ...qubo.penalties import with_uneven_rows_squared
from ...qubo.search_form import find_flow_rows, search_form
from ..deadline import Deadline
from ..warm_start import best_rounding
from .ledger import forget_best, load
from .sweeps import UPHILL_FLIPS, UPHILL_SWAPS, WORK, Chain, anneal, new_chain

# Annealing runs between the temperatures at which uphill moves are taken this often, as a
# share of their rate when hot: for flips, and for swaps, which choose among many moves.
_HOT_RATES, _COLD_RATES = np.array([0.4, 0.8]), np.array([0.01, 0.02])
_LADDER_RATIO, _LADDER_RUNGS = 0.7, 90
_SHORTEST_ANNEAL = 30
_LENGTHS = 8
_MOST_ROUND_WORK = 4.5e8  # About a second.
_WORK_FOR_A_FACTOR = 1e4  # Products make each flip slower, and the landscape rougher.
# Flow rows and equalities with products are kept only by several flips at once.
_MORE_WORK_UNDER_BALANCES = 3
_FINALISTS = 4
# After this share of a time limit, each further temperature is probed with a single sweep.
_PROBING_SHARE = 0.1
ROUNDS = 8


class Annealer:
    """Chains of annealing on one model, run a round at a time."""

    def __init__(
        self,
        model: BinaryModel,
        rng: np.random.Generator,
        *,
        penalty: float | None,
        deadline: Deadline,
    ) -> None:
        self._model, self._form = model, search_form(model)
        self._rng, self._deadline = rng, deadline
        wanted = 2.5e4 * model.size**1.35 + _WORK_FOR_A_FACTOR * len(self._form.terms_of.columns)
        is_curved = model.products and (model.products.lower == model.products.upper).any()
        if is_curved or 2 * find_flow_rows(model.constraints).sum() > len(model.constraints):
            wanted *= _MORE_WORK_UNDER_BALANCES
        self._round_work = min(wanted, _MOST_ROUND_WORK, 1e9 * deadline.seconds / ROUNDS)
        steepest = model.steepest_flip()
        probe = new_chain(self._form, steepest, 100 * steepest)
        self._find_temperatures(probe, steepest)
        strength = penalty or self._hot
        self._chains = [new_chain(self._form, strength, 100 * steepest) for _ in range(CHAINS)]

    def rounds(self, count: int, start: Floats | None) -> Iterator[list[Ints]]:
        """After each round, the best few answers so far, best first.

        ``start`` is among them. If it has fractions, the best of some roundings stands for it.
        """
        found = [] if start is None else [best_rounding(self._model, start, self._rng)]
        squared = with_uneven_rows_squared(self._model)
        loose = squared and Annealer(squared, self._rng, penalty=None, deadline=self._deadline)
        for index in range(count):
            found += self.run_round(index, found[0] if found else None)
            if loose:
                found += loose.run_round(index, found[0])
            found = sorted(found, key=self._model.rank)[:_FINALISTS]
            yield found
            if self._deadline.has_passed:
                return

    def run_round(self, index: int, incumbent: Ints | None) -> list[Ints]:
        """The best bits of each chain. Half the anneals reheat ``incumbent``."""
        most = max(10, int(self._round_work / self._sweep_work))
        # Many short anneals suit some problems and a few long ones others, so rounds differ.
        growth = (index % _LENGTHS) / (_LENGTHS - 3)
        sweeps = min(most, round(_SHORTEST_ANNEAL * (most / _SHORTEST_ANNEAL) ** growth))

        def run(job: tuple[Chain, np.random.Generator]) -> Ints:
            chain, rng = job
            ledger = chain.ledger
            forget_best(ledger)
            for _ in range(most // sweeps):
                start, hot = self._random_bits(rng), self._hot
                if incumbent is not None and rng.random() < 0.5:
                    start, hot = incumbent, hot * (self._cold / hot) ** rng.uniform(0.2, 0.6)
                load(self._form, ledger, start)
                anneal(self._form, chain, hot, self._cold, sweeps, rng)
                if self._deadline.has_passed:
                    break
            return ledger.best_bits.copy()

        return map_chains(run, zip(self._chains, self._rng.spawn(CHAINS), strict=True))

    def _random_bits(self, rng: np.random.Generator) -> Ints:
        size, bits_on = len(self._form.linear), self._form.bits_on
        return (rng.permutation(size) < (size // 2 if bits_on < 0 else bits_on)).astype(np.int8)

    def _find_temperatures(self, chain: Chain, steepest: float) -> None:
        """Cool quickly over a wide range, and note where the chain melts and freezes."""
        load(self._form, chain.ledger, self._random_bits(self._rng))
        ladder = 2 * steepest * _LADDER_RATIO ** np.arange(_LADDER_RUNGS)
        moves = self._form.bits_on if self._form.bits_on > 0 else min(len(self._form.linear), 20)
        sweeps = max(4, 600 // moves)
        tallies = []
        hurry = self._deadline.first_part(_PROBING_SHARE)
        for temperature in ladder:
            chain.tally[:] = 0
            taken = 1 if hurry.has_passed else sweeps
            anneal(self._form, chain, temperature, temperature, taken, self._rng)
            tallies.append(chain.tally * (sweeps / taken))
            if len(tallies) > 4 and not np.array(tallies[-3:])[:, :WORK].any():
                break
        uphill = np.array(tallies)[:, [UPHILL_FLIPS, UPHILL_SWAPS]]
        rates = uphill / np.maximum(uphill.max(axis=0), 1)
        melted, moving = (rates >= _HOT_RATES).any(axis=1), (rates > _COLD_RATES).any(axis=1)
        hot = int(np.flatnonzero(melted).max(initial=0))
        cold = max(hot + 2, int(np.flatnonzero(moving).max(initial=0)) + 1)
        self._hot, self._cold = ladder[0] * _LADDER_RATIO**hot, ladder[0] * _LADDER_RATIO**cold
        self._sweep_work = 50 + np.array(tallies)[hot : cold + 1, WORK].mean() / sweeps


def polished(model: BinaryModel, bits: Ints, rng: np.random.Generator, deadline: Deadline) -> Ints:
    """The annealer's answer from ``bits``, which is never a worse one."""
    *_, found = Annealer(model, rng, penalty=None, deadline=deadline).rounds(ROUNDS, 1.0 * bits)
    return found[0]
