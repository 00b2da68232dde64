"""The loop of a decomposition: free a block, solve it, and keep the answer if it is no worse."""

from collections.abc import Iterator

import numpy as np
from qiskit_optimization.algorithms import OptimizationResult

from ..._arrays import Bools, Ints
from ...qubo.binary_model import BinaryModel
from ...qubo.polynomials import NO_FACTOR
from ...qubo.search_form import find_count
from .blocks import BlockChooser
from .subproblems import Subproblems, for_repair

# Of an inner result's samples, so many of the best are compared on the whole problem.
_SAMPLES = 64
# A search starts afresh when its latest blocks have made less than this share of its whole gain.
_STALLED = 0.003
# Those are enough blocks to cover the problem this many times, and at least so many.
_PASSES_TO_STALL, _FEWEST_BLOCKS_TO_STALL = 2, 12
# After this share of the budget, the search returns to the best answer and stays with it.
_LAST_RESTART = 0.65


class BlockSearch:
    """Holds the current answer, and the best one over all restarts.

    Attributes:
        best: The best bits so far.
    """

    def __init__(
        self,
        model: BinaryModel,
        start: Ints | None,
        rng: np.random.Generator,
        *,
        block_size: int,
        takes_any_order: bool,
        presolve: bool,
    ) -> None:
        self._subproblems = Subproblems(model, presolve)
        self._chooser = BlockChooser(self._subproblems)
        self._rng = rng
        self.block_size = block_size
        self._takes_any_order = takes_any_order
        self._start_from(self._random_start() if start is None else start)
        self.best, self._best_rank = self._bits, self._rank
        self._has_returned = False

    @property
    def fits_in_one_block(self) -> bool:
        """Whether the inner optimizer can take the whole problem at once."""
        model = self._subproblems.model
        if model.size > self.block_size:
            return False
        every_bit = np.arange(model.size)
        return self._takes_any_order or len(_without_higher_orders(model, every_bit)) == model.size

    def _random_start(self) -> Ints:
        """Random bits with the right count, if a constraint fixes one, and otherwise no bit on."""
        model = self._subproblems.model
        return (self._rng.permutation(model.size) < find_count(model.constraints)[1]).astype(
            np.int8
        )

    def _start_from(self, bits: Ints) -> None:
        self._bits, self._rank = bits, self._subproblems.rank(bits)
        self._ranks = [self._rank]  # After each block since the start.
        self._blocks_without_gain = 0

    def restart_if_stalled(self, progress: float) -> None:
        """Start afresh, or go back to the best answer. ``progress`` is the share of the budget."""
        if progress >= _LAST_RESTART and self._best_rank[0] == 0:
            if not self._has_returned:
                self._start_from(self.best)
            self._has_returned = True
        elif self._has_stalled():
            self._start_from(self._random_start())

    def _has_stalled(self) -> bool:
        blocks_a_pass = len(self._bits) / self.block_size
        window = max(_FEWEST_BLOCKS_TO_STALL, round(_PASSES_TO_STALL * blocks_a_pass))
        if len(self._ranks) <= window:
            return False
        violation, cost = self._rank
        earlier_violation, earlier_cost = self._ranks[-window - 1]
        if earlier_violation > 0:
            return violation >= earlier_violation
        first_cost = next(cost for violation, cost in self._ranks if violation == 0)
        return earlier_cost - cost <= _STALLED * (first_cost - cost)

    def next_block(self) -> tuple[Bools, BinaryModel, Ints]:
        """Choose a block. Return which bits are free, their model, and their current values."""
        chosen = self._chooser.choose(self._bits, self.block_size, self._rng)
        if not self._takes_any_order:
            chosen = _without_higher_orders(self._subproblems.model, chosen)
        is_free = np.zeros(len(self._bits), bool)
        is_free[chosen] = True
        block, bits = self._subproblems.over(is_free, self._bits), self._bits[is_free]
        # Repairs never trade one violation for another, so the true constraints get a turn too.
        # A block that holds every bit gets those first.
        repairs = (self._blocks_without_gain % 2 == 0) != is_free.all()
        if self._rank[0] > 0 and repairs:
            block = for_repair(block, bits)
        return is_free, block, bits

    def take(self, is_free: Bools, result: OptimizationResult) -> bool:
        """Move to the best of the inner optimizer's answers, unless it is worse.

        Returns:
            Whether the answer has improved.
        """
        before = self._rank
        for answer in _answers(result):
            bits = self._bits.copy()
            bits[is_free] = answer
            if (rank := self._subproblems.rank(bits)) <= self._rank:
                self._bits, self._rank = bits, rank
        # A gain as small as a rounding error is a tie.
        has_improved = self._rank < (before[0], before[1] - 1e-12 * abs(before[1]))
        self._blocks_without_gain = 0 if has_improved else self._blocks_without_gain + 1
        self._ranks.append(self._rank)
        if self._rank < self._best_rank:
            self.best, self._best_rank = self._bits, self._rank
        return has_improved


def _answers(result: OptimizationResult) -> Iterator[Bools]:
    """The result's answer and its best samples. A solver that found nothing has none."""
    if result.x is None:
        return
    samples = [result.x, *(sample.x for sample in (result.samples or ())[:_SAMPLES])]
    yield from np.unique(np.array(samples) > 0.5, axis=0)


def _without_higher_orders(model: BinaryModel, chosen: Ints) -> Ints:
    """Keep bits in their order, but none that would be the third free factor of a product."""
    if model.products is None:
        return chosen
    factors = model.products.polynomials.factors
    factors = factors[(factors != NO_FACTOR).sum(axis=1) > 2] // 2
    free_factors = np.zeros(len(factors), int)
    kept = []
    for bit in chosen:
        has_bit = (factors == bit).any(axis=1)
        if (free_factors[has_bit] < 2).all():
            free_factors += has_bit
            kept.append(bit)
    return np.array(kept)
