"""The solver behind ``DecompositionOptimizer``: its options, its main loop and its result."""

import math
import time
from dataclasses import astuple, dataclass, field, replace
from typing import Any, Self

import numpy as np
from qiskit_optimization.algorithms import OptimizationAlgorithm
from typing_extensions import override

from ..._arrays import Floats, Ints, check_integer
from ...errors import SolveInterruptedError
from ...execution.usage import Usage, add_usage
from ...qubo.binary_model import BinaryModel
from ...qubo.constraint_kinds import count_bounds
from ...qubo.presolve import Reduction
from ..answers import result_fields
from ..deadline import Deadline
from ..interface import ArraySolver, Solver, as_solver
from ..options import SearchOptions
from ..problem import Problem
from ..result import DecompositionResult, Step, asks_to_stop
from ..warm_start import best_rounding
from .inner import InnerOptimizer, wrap_inner_optimizer
from .search import BlockSearch

# By default there are enough blocks to cover the problem this many times, and at least this many.
_PASSES = 10
_MIN_BLOCKS = 80
# On a primitive there are fewer, because each block costs dozens of jobs.
_PASSES_ON_A_PRIMITIVE = 3
_MIN_BLOCKS_ON_A_PRIMITIVE = 6
# A usage estimate allows each block the most that any of this many trial blocks would use.
_TRIAL_BLOCKS = 4
# If no constraint bounds the number of bits that are on, blocks are sized for this number.
_USUAL_BITS_ON = 40


@dataclass(frozen=True, kw_only=True, eq=False)
class DecompositionOptions(SearchOptions):
    """The arguments of ``DecompositionOptimizer``, which documents them."""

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

    @override
    def signature(self) -> dict[str, Any]:
        inner = as_solver(self.inner)
        inner_options = inner.options.signature() if isinstance(inner, ArraySolver) else {}
        return super().signature() | {
            "inner": {"class": type(self.inner).__name__} | inner_options,
            "block_size": self.block_size and int(self.block_size),
            "max_blocks": self.max_blocks and int(self.max_blocks),
        }


class DecompositionSolver(ArraySolver):
    """Solves one block after another, until the blocks, the time or the estimated usage run out."""

    name = "DecompositionOptimizer"
    options_type = DecompositionOptions
    options: DecompositionOptions
    _first_block_number = 1

    @property
    def _inner_solver(self) -> Solver:
        return as_solver(self.options.inner)

    @property
    @override
    def has_open_session(self) -> bool:
        return self._inner_solver.has_open_session

    @property
    @override
    def uses_a_primitive(self) -> bool:
        return self._inner_solver.uses_a_primitive

    @override
    def warm_up(self) -> None:
        self._inner_solver.warm_up()

    @override
    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> Self:
        part = super().for_part(start, parts, is_first=is_first)
        # Only the very first block may reject a checkpoint as belonging to another problem.
        part._first_block_number = 1 if is_first else 2  # noqa: SLF001
        blocks = self.options.max_blocks
        return part.with_options(max_blocks=blocks and max(1, blocks // parts))

    @override
    def estimate(self, problem: Problem) -> Usage:
        """Return the most resources that ``solve`` uses if no job fails."""
        model = self._presolved(problem.model).model
        if not model.size:
            return Usage()
        return self._estimate_blocks(model, wrap_inner_optimizer(self.options.inner))

    def _estimate_blocks(self, model: BinaryModel, inner: InnerOptimizer) -> Usage:
        """Estimate the usage of all the blocks from the most expensive of a few trial blocks."""
        search = self._new_search(model, inner, None, np.random.default_rng(0))
        trials = [astuple(inner.estimate(*search.next_block()[1:])) for _ in range(_TRIAL_BLOCKS)]
        per_block = Usage(*map(max, zip(*trials, strict=True)))
        return add_usage(per_block, per_block, self._block_count(search, inner) - 1)

    @override
    def solve(self, problem: Problem) -> DecompositionResult:
        options = self.options
        deadline = Deadline.for_search(self.options.time_limit)
        rng = np.random.default_rng(self._seed())
        reduction = self._presolved(problem.model)
        inner = wrap_inner_optimizer(options.inner)
        progress = _Progress(problem, reduction)
        if not reduction.model.size:
            return self._result(progress, np.zeros(0, np.int8))
        start = self._warm_start_bits(problem, reduction, rng)
        search = self._new_search(reduction.model, inner, start, rng)
        usage_limit = (
            self._estimate_blocks(reduction.model, inner) if self.uses_a_primitive else None
        )
        blocks: float = self._block_count(search, inner)
        is_one_solve = blocks == 1 and search.fits_in_one_block
        if options.time_limit and not (options.max_blocks or usage_limit or is_one_solve):
            blocks = math.inf
        slowest_seconds = 0.0
        while len(progress.history) < blocks:
            solved = len(progress.history)
            started = time.monotonic()
            search.restart_if_stalled(max(solved / blocks, deadline.fraction_used))
            is_free, block, bits = search.next_block()
            if usage_limit:
                usage_after = add_usage(progress.usage, inner.estimate(block, bits))
                if not _is_within(usage_after, usage_limit):
                    break
            number = 0 if is_one_solve else self._first_block_number + solved
            try:
                result = inner.solve(block, bits, number, rng, deadline)
            except SolveInterruptedError as error:
                progress.add_block(error.result, search.accept(is_free, error.result))
                error.result = self._result(progress, search.best)
                raise
            progress.add_block(result, search.accept(is_free, result))
            planned = blocks if blocks < math.inf else (solved + 1) / deadline.fraction_used
            step = progress.add_step(search.best, int(planned))
            slowest_seconds = max(slowest_seconds, time.monotonic() - started)
            # An optimizer that cannot be cut short is not started if it would overrun by much.
            seconds_needed = 0 if inner.supports_time_limit else slowest_seconds / 2
            is_late = deadline.seconds_left <= seconds_needed
            if asks_to_stop(options.callback, step) or is_late:
                break
        return self._result(progress, search.best)

    def _warm_start_bits(
        self, problem: Problem, reduction: Reduction, rng: np.random.Generator
    ) -> Ints | None:
        """Round the decomposition's warm start to bits, or else the inner optimizer's."""
        warm_start = self.options.warm_start
        if warm_start is None:
            warm_start = self._inner_solver.warm_start
        fractions = problem.encode_warm_start(warm_start, reduction)
        return None if fractions is None else best_rounding(reduction.model, fractions, rng)

    def _seed(self) -> int | None:
        """Return the seed to use, after checking that the inner optimizer's options suit blocks."""
        inner_arguments = self._inner_solver.given
        seed = inner_arguments.get("seed") if self.options.seed is None else self.options.seed
        if inner_arguments.get("initial_point") is not None:
            raise ValueError(
                "The inner optimizer's initial_point cannot be used on blocks. "
                "Give a warm_start instead."
            )
        if seed is None and inner_arguments.get("checkpoint") is not None:
            raise ValueError(
                "A decomposition needs a seed to choose the same blocks when it goes on from a "
                "checkpoint."
            )
        return seed

    def _new_search(
        self,
        model: BinaryModel,
        inner: InnerOptimizer,
        start: Ints | None,
        rng: np.random.Generator,
    ) -> BlockSearch:
        _, max_on = count_bounds(model.constraints)
        bits_on = max_on if max_on < model.size else _USUAL_BITS_ON
        return BlockSearch(
            model,
            start,
            rng,
            block_size=self.options.block_size or inner.block_size(bits_on),
            supports_higher_order=inner.supports_higher_order,
            presolve=self.options.presolve,
        )

    def _block_count(self, search: BlockSearch, inner: InnerOptimizer) -> int:
        if self.options.max_blocks is not None:
            return self.options.max_blocks
        if search.fits_in_one_block and not inner.is_approximate:
            return 1
        blocks_per_pass = len(search.best) / search.block_size
        if self.uses_a_primitive:
            return max(
                _MIN_BLOCKS_ON_A_PRIMITIVE, math.ceil(_PASSES_ON_A_PRIMITIVE * blocks_per_pass)
            )
        return math.ceil(self.options.effort * max(_MIN_BLOCKS, _PASSES * blocks_per_pass))

    def _result(self, progress: "_Progress", bits: Ints) -> DecompositionResult:
        return DecompositionResult(
            inner=type(self.options.inner).__name__,
            usage=progress.usage,
            blocks=len(progress.history),
            improving_blocks=progress.improving_blocks,
            history=progress.history,
            is_annealed=self._inner_solver.uses_annealing,
            **result_fields(progress.problem, progress.reduction, [progress.decode(bits)]),
        )


@dataclass
class _Progress:
    """The usage, the history and the number of improvements of the blocks so far."""

    problem: Problem
    reduction: Reduction
    usage: Usage = field(default_factory=Usage)
    improving_blocks: int = 0
    history: list[Step] = field(default_factory=list)

    def decode(self, bits: Ints) -> Floats:
        """Return the user's variables for the presolved bits."""
        return self.problem.decode(self.reduction.expand(bits))

    def add_block(self, result: Any, has_improved: bool) -> None:
        """Add an inner result's usage. The qubits and the depth are the largest of any block."""
        self.improving_blocks += has_improved
        block_usage = getattr(result, "usage", None)
        if isinstance(block_usage, Usage):
            qubits = max(self.usage.qubits, block_usage.qubits)
            depth = max(self.usage.depth, block_usage.depth)
            self.usage = add_usage(replace(self.usage, qubits=qubits, depth=depth), block_usage)

    def add_step(self, best: Ints, planned: int) -> Step:
        """Append a step with the best bits so far to the history, and return it."""
        x = self.decode(best)
        violation, cost = self.problem.rank(x)
        index = len(self.history) + 1
        fval = self.problem.sense * cost
        self.history.append(
            Step(index, max(index, planned), x, fval, not violation, self.usage.jobs)
        )
        return self.history[-1]


def _is_within(usage: Usage, usage_limit: Usage) -> bool:
    amounts = "jobs", "circuits", "shots", "qpu_seconds"
    return all(getattr(usage, name) <= getattr(usage_limit, name) * (1 + 1e-9) for name in amounts)
