"""What ``SQOEOptimizer`` and ``PCEOptimizer`` have in common."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.encoding import Encoding
from ...execution.checkpoint import first_version
from ...execution.primitives import width_limit
from ...execution.runtime import is_in_open_session
from ...execution.usage import Usage
from ...qubo.binary_model import BinaryModel
from ...qubo.presolve import Reduction, with_penalty_recovered
from ...qubo.presolve_steps import PresolveLog, PresolveStep
from ..deadline import Deadline
from ..interface import ArraySolver, Optimizer, solve_tiny
from ..options import Options
from ..problem import AnyProblem, Problem
from ..result import EncodedResult
from .readout import encoded_result
from .run import Solve
from .training import Reading, Search

# The paper's methods keep every variable, and so did the release of checkpoint version 1.
_STEPS_THAT_KEEP_VARIABLES = {PresolveStep.LINEARIZE_CONSTRAINTS, PresolveStep.REMOVE_CONSTRAINTS}
# A stored point means something only under the encoding that it was trained in.
_STEPS_BY_CHECKPOINT_VERSION = {
    1: _STEPS_THAT_KEEP_VARIABLES,
    2: set(PresolveStep) - {PresolveStep.REDUCE_EPIGRAPH_VARIABLES},
}


class EncodedOptimizer(Optimizer):
    """An optimizer that holds the variables in the signs of expectation values."""

    def solve(self, problem: AnyProblem) -> EncodedResult:
        """Train the circuit, and read the answer from it.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Raises:
            TypeError: If it is none of those.
            QiskitOptimizationError: If the problem is incompatible.
            SolverUnavailableError: If it is too large for this optimizer.
            ValueError: If a coefficient is not finite, or the circuit is too wide.
            CheckpointError: If the checkpoint is damaged or belongs to another solve.
            SolveInterruptedError: If a job fails for good, or the session closes.
        """
        return self._solver.solve_program(problem)

    def estimate_usage(self, problem: AnyProblem) -> Usage:
        """What :meth:`solve` would submit, worked out without submitting anything.

        On a noisy backend it allows for a longer readout, which may not be needed. Otherwise it
        is exact, unless a job is retried, the callback stops the run, or COBYLA ends early.
        """
        return self._solver.estimate(self._solver.problem_of(problem))


class EncodedSolver(ArraySolver):
    """Presolves and encodes a problem, and hands it to a ``Solve``."""

    options: Options
    _has_used_checkpoint = False

    @abstractmethod
    def _encode(self, size: int) -> Encoding:
        """The encoding of that many bits.

        Raises:
            ValueError: If they are too many.
        """

    @abstractmethod
    def _rule(self) -> type[Search]:
        """The update rule of the chosen method."""

    @property
    def holds_a_session(self) -> bool:
        return is_in_open_session(self.options.primitive)

    @property
    def uses_a_primitive(self) -> bool:
        return self.options.primitive is not None

    @property
    def anneals(self) -> bool:
        return self.options.polish

    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> Self:
        block = super().for_block(number, bits, seed, seconds)
        # A later block adds its own problem to the checkpoint of the first.
        block._has_used_checkpoint |= number > 1  # noqa: SLF001
        return block

    def with_given(self, name: str, value: Any) -> Self:
        changed = super().with_given(name, value)
        is_same_file = changed.options.checkpoint == self.options.checkpoint
        changed._has_used_checkpoint = self._has_used_checkpoint and is_same_file  # noqa: SLF001
        return changed

    def warm_up(self) -> None:
        solve_tiny(type(self), method=self.options.method, polish=self.options.polish)

    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> Self:
        jobs = self.options.max_jobs
        if self.options.initial_point is not None or (jobs is not None and jobs < parts):
            raise ValueError(
                f"This problem is solved in {parts} parts, so it takes no initial_point "
                f"(--train-embedded), and no max_jobs below {parts}."
            )
        part = super().for_part(start, parts, is_first=is_first)
        # A later part adds its own problem to the checkpoint of the first.
        part._has_used_checkpoint |= not is_first  # noqa: SLF001
        return part.with_options(max_jobs=jobs and jobs // parts)

    def _new_presolve_log(self) -> PresolveLog:
        version = first_version(self.options.checkpoint)
        allowed = super()._new_presolve_log().allowed
        allowed &= _STEPS_BY_CHECKPOINT_VERSION.get(version, allowed)
        if self.options.method == "paper":
            allowed &= _STEPS_THAT_KEEP_VARIABLES
        return PresolveLog(allowed, rounds_as_release_0_3=version <= 3)

    def _check_width(self, qubits: int, remedy: str) -> None:
        limit, other_remedy = width_limit(self.options.primitive)
        if qubits > limit:
            raise ValueError(
                f"A circuit of {qubits} qubits is too wide for this "
                f"{type(self.options.primitive).__name__}, which can run {limit}. "
                f"{remedy}, or {other_remedy}."
            )

    def solve(self, problem: Problem) -> EncodedResult:
        deadline = Deadline.for_search(self.options.time_limit)
        reduction = self._reduce(problem.model)
        if not reduction.model.size:  # The constraints leave nothing to encode.
            x = problem.decode(reduction.fixed_values)
            forced = Reading(np.zeros(0), np.zeros(0, np.int8), x, problem.judge(x), np.zeros(0))
            return encoded_result(
                problem, reduction, [forced], encoding=None, history=[], usage=Usage()
            )
        solve = self._new_solve(problem, reduction)
        checkpoint = solve.open_checkpoint(
            self.options.signature(), is_ours=self._has_used_checkpoint
        )
        self._has_used_checkpoint = checkpoint is not None
        return solve.run(checkpoint, deadline)

    def estimate(self, problem: Problem) -> Usage:
        """``estimate_usage``, for a problem that is arrays already."""
        reduction = self._reduce(problem.model)
        if not reduction.model.size:
            return Usage()
        return self._new_solve(problem, reduction).estimate()

    def encoding_of(self, problem: Problem) -> Encoding | None:
        """``None`` if the constraints leave nothing to encode."""
        size = self._reduce(problem.model).model.size
        return self._encode(size) if size else None

    def _reduce(self, model: BinaryModel) -> Reduction:
        self.check_size(model.size)
        # The paper encodes every variable, and its gate counts depend on that.
        if self.options.method == "paper" or not self.options.presolve:
            return Reduction.none(model)
        is_old = self._new_presolve_log().rounds_as_release_0_3
        return with_penalty_recovered(self._presolved(model, rounds_as_release_0_3=is_old))

    def _new_solve(self, problem: Problem, reduction: Reduction) -> Solve:
        encoding = self._encode(reduction.model.size)
        return Solve(problem, reduction, encoding, self._rule(), self.options)
