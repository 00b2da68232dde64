"""The state of a decomposition, which frees a block and accepts any answer that is no worse."""

from collections.abc import Iterator

import numpy as np
from qiskit_optimization.algorithms import OptimizationResult

from ..._arrays import Bools, Ints
from ...qubo.binary_model import BinaryModel
from ...qubo.constraint_kinds import find_count
from ...qubo.polynomials import NO_FACTOR, variable_of
from .blocks import BlockChooser
from .subproblems import Subproblems, repair_subproblem

# This many of an inner result's best samples are compared on the whole problem.
_SAMPLES = 64
# A search restarts when its latest blocks have made less than this fraction of its total gain.
_STALL_FRACTION = 0.003
# The latest blocks are enough to cover the problem this many times, and at least this many.
_PASSES_TO_STALL = 2
_MIN_BLOCKS_TO_STALL = 12
# After this fraction of its blocks or time, the search returns to the best solution for good.
_LAST_RESTART = 0.65


class BlockSearch:
    """Holds the current solution, and the best one over all restarts.

    Args:
        model: The whole problem.
        start: The bits to start from, or ``None`` for a random start.
        rng: The source of all random choices.
        block_size: The most bits in a block.
        supports_higher_order: Whether a block may have products of three or more bits.
        presolve: Whether presolve may simplify the nonlinear constraints of a block.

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
        supports_higher_order: bool,
        presolve: bool,
    ) -> None:
        self._subproblems = Subproblems(model, presolve)
        self._chooser = BlockChooser(self._subproblems)
        self._rng = rng
        self.block_size = block_size
        self._supports_higher_order = supports_higher_order
        self._start_from(self._random_start() if start is None else start)
        self.best = self._bits
        self._best_rank = self._rank
        self._has_returned_to_best = False

    @property
    def fits_in_one_block(self) -> bool:
        """Whether the inner optimizer can take the whole problem at once."""
        model = self._subproblems.model
        if model.size > self.block_size:
            return False
        every_bit = np.arange(model.size)
        return (
            self._supports_higher_order
            or len(_without_higher_orders(model, every_bit)) == model.size
        )

    def _random_start(self) -> Ints:
        """Return random bits that meet the count constraint, or all zeros if there is none."""
        model = self._subproblems.model
        _, count = find_count(model.constraints)
        return (self._rng.permutation(model.size) < count).astype(np.int8)

    def _start_from(self, bits: Ints) -> None:
        self._bits = bits
        self._rank = self._subproblems.rank(bits)
        self._rank_history = [self._rank]  # One entry is added after each block.
        self._blocks_without_gain = 0

    def restart_if_stalled(self, progress: float) -> None:
        """Restart at random if the gains have stalled, or late in the solve return to the best.

        ``progress`` is the fraction of the blocks or of the time that has been used.
        """
        if progress >= _LAST_RESTART and self._best_rank.violation == 0:
            if not self._has_returned_to_best:
                self._start_from(self.best)
            self._has_returned_to_best = True
        elif self._has_stalled():
            self._start_from(self._random_start())

    def _has_stalled(self) -> bool:
        blocks_per_pass = len(self._bits) / self.block_size
        window = max(_MIN_BLOCKS_TO_STALL, round(_PASSES_TO_STALL * blocks_per_pass))
        if len(self._rank_history) <= window:
            return False
        violation, cost = self._rank
        earlier_violation, earlier_cost = self._rank_history[-window - 1]
        if earlier_violation > 0:
            return violation >= earlier_violation
        first_cost = next(cost for violation, cost in self._rank_history if violation == 0)
        return earlier_cost - cost <= _STALL_FRACTION * (first_cost - cost)

    def next_block(self) -> tuple[Bools, BinaryModel, Ints]:
        """Choose a block, and return a mask of its bits, their model and their current values."""
        chosen = self._chooser.choose(self._bits, self.block_size, self._rng)
        if not self._supports_higher_order:
            chosen = _without_higher_orders(self._subproblems.model, chosen)
        is_free = np.zeros(len(self._bits), bool)
        is_free[chosen] = True
        block = self._subproblems.restrict_to(is_free, self._bits)
        bits = self._bits[is_free]
        # While the solution is infeasible, every second block is a repair: its violated constraints
        # are widened to their present values. A repair can never trade one violation for another,
        # so the other blocks keep the true constraints. A block of all the bits tries those first.
        first_repair = 1 if is_free.all() else 0
        is_repair_turn = self._blocks_without_gain % 2 == first_repair
        if self._rank.violation > 0 and is_repair_turn:
            block = repair_subproblem(block, bits)
        return is_free, block, bits

    def accept(self, is_free: Bools, result: OptimizationResult) -> bool:
        """Move to the best of the inner optimizer's answers, unless it is worse.

        Returns:
            Whether the answer has improved.
        """
        before = self._rank
        for answer in _answers(result):
            bits = self._bits.copy()
            bits[is_free] = answer
            rank = self._subproblems.rank(bits)
            if rank <= self._rank:
                self._bits = bits
                self._rank = rank
        # A gain as small as a rounding error is a tie.
        has_improved = self._rank < (before[0], before[1] - 1e-12 * abs(before[1]))
        self._blocks_without_gain = 0 if has_improved else self._blocks_without_gain + 1
        self._rank_history.append(self._rank)
        if self._rank < self._best_rank:
            self.best = self._bits
            self._best_rank = self._rank
        return has_improved


def _answers(result: OptimizationResult) -> Iterator[Bools]:
    """Yield a result's distinct best solutions, of which a solver that failed has none."""
    if result.x is None:
        return
    samples = [result.x, *(sample.x for sample in (result.samples or ())[:_SAMPLES])]
    yield from np.unique(np.array(samples) > 0.5, axis=0)


def _without_higher_orders(model: BinaryModel, chosen: Ints) -> Ints:
    """Keep bits in their order, but none that would be the third free factor of a product."""
    if model.products is None:
        return chosen
    factors = model.products.polynomials.factors
    factors = variable_of(factors[(factors != NO_FACTOR).sum(axis=1) > 2])
    free_factors = np.zeros(len(factors), int)
    kept = []
    for bit in chosen:
        has_bit = (factors == bit).any(axis=1)
        if (free_factors[has_bit] < 2).all():
            free_factors += has_bit
            kept.append(bit)
    return np.array(kept)
