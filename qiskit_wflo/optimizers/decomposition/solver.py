"""What is behind ``DecompositionOptimizer``: its options, its budget of blocks and its result."""

import math
import time
from dataclasses import astuple, dataclass, field, replace
from typing import Any, Self

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm

from ..._arrays import Floats, Ints, check_integer
from ...errors import SolveInterruptedError
from ...execution.usage import Usage, add_usage
from ...qubo.binary_model import BinaryModel
from ...qubo.presolve import Reduction
from ...qubo.search_form import count_bounds
from ..answers import sampled_answers
from ..deadline import Deadline
from ..interface import ArraySolver, Solver, as_solver
from ..options import SearchOptions
from ..problem import Problem
from ..result import DecompositionResult, Step, asks_to_stop
from ..warm_start import best_rounding
from .inner import Inner, inner_of
from .search import BlockSearch

# By default there are enough blocks to cover the problem so many times, and at least so many.
_PASSES, _FEWEST_BLOCKS = 10, 80
# On a primitive each block costs dozens of jobs.
_PASSES_ON_A_PRIMITIVE, _FEWEST_BLOCKS_ON_A_PRIMITIVE = 3, 6
# A quote allows each block the most that any of so many trial blocks would use.
_TRIAL_BLOCKS = 4
# Where nothing bounds the number of bits that are on, blocks are sized as for so many.
_USUAL_BITS_ON = 40


@dataclass(frozen=True, kw_only=True, eq=False)
class DecompositionOptions(SearchOptions):
    """The arguments of ``DecompositionOptimizer``."""

    inner: OptimizationAlgorithm
    block_size: int | None = None
    max_blocks: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.inner, type) or not callable(getattr(self.inner, "solve", None)):
            raise TypeError(
                f"inner must be an optimizer, such as SQOEOptimizer(), and not {self.inner!r}."
            )
        check_integer(self.block_size, "block_size", optional=True)
        check_integer(self.max_blocks, "max_blocks", optional=True)
        super().__post_init__()

    def signature(self) -> dict[str, Any]:
        inner = as_solver(self.inner)
        inner_options = inner.options.signature() if isinstance(inner, ArraySolver) else {}
        return super().signature() | {
            "inner": {"class": type(self.inner).__name__} | inner_options,
            "block_size": self.block_size and int(self.block_size),
            "max_blocks": self.max_blocks and int(self.max_blocks),
        }


class DecompositionSolver(ArraySolver):
    """Solves one block after another, until the blocks, the time or the quoted usage run out."""

    name, options_type = "DecompositionOptimizer", DecompositionOptions
    options: DecompositionOptions
    _first_block_number = 1

    @property
    def _inner_solver(self) -> Solver:
        return as_solver(self.options.inner)

    @property
    def holds_a_session(self) -> bool:
        return self._inner_solver.holds_a_session

    @property
    def uses_a_primitive(self) -> bool:
        return self._inner_solver.uses_a_primitive

    def warm_up(self) -> None:
        self._inner_solver.warm_up()

    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> Self:
        part = super().for_part(start, parts, is_first=is_first)
        # Only the first block of all may find that a checkpoint belongs to another problem.
        part._first_block_number = 1 if is_first else 2  # noqa: SLF001
        blocks = self.options.max_blocks
        return part.with_options(max_blocks=blocks and max(1, blocks // parts))

    def estimate(self, problem: Problem) -> Usage:
        """The most that ``solve`` uses if no job fails."""
        model = self._presolved(problem.model).model
        return self._quote(model, inner_of(self.options.inner)) if model.size else Usage()

    def _quote(self, model: BinaryModel, inner: Inner) -> Usage:
        search = self._new_search(model, inner, None, np.random.default_rng(0))
        trials = [astuple(inner.estimate(*search.next_block()[1:])) for _ in range(_TRIAL_BLOCKS)]
        most = Usage(*map(max, zip(*trials, strict=True)))
        return add_usage(most, most, self._block_count(search, inner) - 1)

    def solve(self, problem: Problem) -> DecompositionResult:
        options, deadline = self.options, Deadline.for_search(self.options.time_limit)
        rng = np.random.default_rng(self._seed())
        reduction, inner = self._presolved(problem.model), inner_of(options.inner)
        progress = _Progress(problem, reduction)
        if not reduction.model.size:
            return self._result(progress, np.zeros(0, np.int8))
        known = self._inner_solver.known_start if options.warm_start is None else options.warm_start
        fractions = problem.warm_bits(known, reduction)
        start = None if fractions is None else best_rounding(reduction.model, fractions, rng)
        search = self._new_search(reduction.model, inner, start, rng)
        quote = self._quote(reduction.model, inner) if self.uses_a_primitive else None
        blocks: float = self._block_count(search, inner)
        is_one_solve = blocks == 1 and search.fits_in_one_block
        if options.time_limit and not (options.max_blocks or quote or is_one_solve):
            blocks = math.inf
        slowest = 0.0
        while (solved := len(progress.history)) < blocks:
            started = time.monotonic()
            search.restart_if_stalled(max(solved / blocks, deadline.share_used))
            is_free, block, bits = search.next_block()
            if quote and not _is_within(
                add_usage(progress.usage, inner.estimate(block, bits)), quote
            ):
                break
            number = 0 if is_one_solve else self._first_block_number + solved
            try:
                result = inner.solve(block, bits, number, rng, deadline)
            except SolveInterruptedError as error:
                progress.count(error.result, search.take(is_free, error.result))
                error.result = self._result(progress, search.best)
                raise
            progress.count(result, search.take(is_free, result))
            planned = blocks if blocks < math.inf else (solved + 1) / deadline.share_used
            step = progress.add_step(search.best, int(planned))
            slowest = max(slowest, time.monotonic() - started)
            # An optimizer that cannot be cut short is not begun if it would overrun by much.
            is_late = deadline.seconds_left <= (0 if inner.can_be_timed else slowest / 2)
            if asks_to_stop(options.callback, step) or is_late:
                break
        return self._result(progress, search.best)

    def _seed(self) -> int | None:
        inner = self._inner_solver.given
        seed = inner.get("seed") if self.options.seed is None else self.options.seed
        if inner.get("initial_point") is not None:
            raise ValueError(
                "The inner optimizer's initial_point fits no block. Give a warm_start instead."
            )
        if seed is None and inner.get("checkpoint") is not None:
            raise ValueError(
                "A decomposition needs a seed to choose the same blocks when it goes on from a "
                "checkpoint."
            )
        return seed

    def _new_search(
        self, model: BinaryModel, inner: Inner, start: Ints | None, rng: np.random.Generator
    ) -> BlockSearch:
        _, most_on = count_bounds(model.constraints)
        bits_on = most_on if most_on < model.size else _USUAL_BITS_ON
        return BlockSearch(
            model,
            start,
            rng,
            block_size=self.options.block_size or inner.block_size(bits_on),
            takes_any_order=inner.takes_any_order,
            presolve=self.options.presolve,
        )

    def _block_count(self, search: BlockSearch, inner: Inner) -> int:
        if self.options.max_blocks is not None:
            return self.options.max_blocks
        if search.fits_in_one_block and not inner.is_approximate:
            return 1
        blocks_a_pass = len(search.best) / search.block_size
        if self.uses_a_primitive:
            return max(
                _FEWEST_BLOCKS_ON_A_PRIMITIVE, math.ceil(_PASSES_ON_A_PRIMITIVE * blocks_a_pass)
            )
        return max(_FEWEST_BLOCKS, math.ceil(_PASSES * blocks_a_pass))

    def _result(self, progress: "_Progress", bits: Ints) -> DecompositionResult:
        return DecompositionResult(
            inner=type(self.options.inner).__name__,
            usage=progress.usage,
            blocks=len(progress.history),
            improving_blocks=progress.improving_blocks,
            history=progress.history,
            is_annealed=self._inner_solver.anneals,
            **sampled_answers(progress.problem, progress.reduction, [progress.decode(bits)]),
        )


@dataclass
class _Progress:
    """What the blocks so far have used and gained."""

    problem: Problem
    reduction: Reduction
    usage: Usage = field(default_factory=Usage)
    improving_blocks: int = 0
    history: list[Step] = field(default_factory=list)

    def decode(self, bits: Ints) -> Floats:
        return self.problem.decode(self.reduction.expand(bits))

    def count(self, result: Any, has_improved: bool) -> None:
        """Add an inner result's usage. The qubits and the depth are the largest of any block."""
        self.improving_blocks += has_improved
        if isinstance(more := getattr(result, "usage", None), Usage):
            qubits = max(self.usage.qubits, more.qubits)
            depth = max(self.usage.depth, more.depth)
            self.usage = add_usage(replace(self.usage, qubits=qubits, depth=depth), more)

    def add_step(self, best: Ints, planned: int) -> Step:
        x = self.decode(best)
        violation, cost = self.problem.judge(x)
        index = len(self.history) + 1
        fval = self.problem.sense * cost
        self.history.append(
            Step(index, max(index, planned), x, fval, not violation, self.usage.jobs)
        )
        return self.history[-1]


def _is_within(usage: Usage, quote: Usage) -> bool:
    amounts = "jobs", "circuits", "shots", "qpu_seconds"
    return all(getattr(usage, name) <= getattr(quote, name) * (1 + 1e-9) for name in amounts)
