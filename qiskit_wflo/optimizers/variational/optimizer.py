"""The base classes of ``SQOEOptimizer`` and ``PCEOptimizer``, and of their solvers."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from typing_extensions import override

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
from ..interface import ArraySolver, Optimizer, solve_tiny_problem
from ..options import CircuitOptions
from ..problem import AnyProblem, Problem
from ..result import EncodedResult
from .readout import encoded_result
from .run import VariationalRun
from .training import MeasuredSolution, Trainer

# The paper's methods keep every variable, and so did the release of checkpoint version 1.
_STEPS_THAT_KEEP_VARIABLES = {PresolveStep.LINEARIZE_CONSTRAINTS, PresolveStep.REMOVE_CONSTRAINTS}
# A stored point means something only under the encoding that it was trained in.
_STEPS_BY_CHECKPOINT_VERSION = {
    1: _STEPS_THAT_KEEP_VARIABLES,
    2: set(PresolveStep) - {PresolveStep.REDUCE_EPIGRAPH_VARIABLES},
}


class EncodedOptimizer(Optimizer):
    """An optimizer that represents each variable by the sign of an expectation value."""

    def solve(self, problem: AnyProblem) -> EncodedResult:
        """Train the circuit, and read the answer from it.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Returns:
            The best solution that was measured, with the trained circuit and the resources that
            were used. The status ``SUCCESS`` means that it is feasible, and does not prove it
            optimal.

        Raises:
            TypeError: If the problem is of any other class.
            QiskitOptimizationError: If the problem cannot be written in bits.
            SolverUnavailableError: If the problem has too many bits for this optimizer.
            ValueError: If a coefficient is not finite, the circuit is too wide, or
                ``initial_point`` or ``warm_start`` does not fit the problem.
            CheckpointError: If the checkpoint is damaged or belongs to another solve.
            SolveInterruptedError: If a job fails for good, or the session closes.
        """
        return self._solver.solve_program(problem)

    def estimate_usage(self, problem: AnyProblem) -> Usage:
        """Estimate the resources that :meth:`solve` would use, without submitting anything.

        Args:
            problem: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.

        Returns:
            The jobs, circuits, shots and QPU time. On a noisy backend, they allow for a longer
            readout that may not be needed. Otherwise the counts are exact, unless a job is retried,
            the callback stops the run, or COBYLA ends early.

        Raises:
            TypeError: If the problem is of any other class.
            QiskitOptimizationError: If the problem cannot be written in bits.
            SolverUnavailableError: If the problem has too many bits for this optimizer.
            ValueError: If the circuit is too wide, or ``max_jobs`` is too small for the readout.
        """
        return self._solver.estimate(self._solver.problem_of(problem))


class EncodedSolver(ArraySolver):
    """Presolves and encodes a problem, and hands it to a ``VariationalRun``."""

    options: CircuitOptions
    _has_used_checkpoint = False

    @abstractmethod
    def _encode(self, size: int) -> Encoding:
        """Return the encoding of ``size`` bits.

        Raises:
            ValueError: If the circuit would be too wide.
        """

    @abstractmethod
    def _trainer_class(self) -> type[Trainer]:
        """Return the trainer that suits the options."""

    @property
    @override
    def has_open_session(self) -> bool:
        return is_in_open_session(self.options.primitive)

    @property
    @override
    def uses_a_primitive(self) -> bool:
        return self.options.primitive is not None

    @property
    @override
    def uses_annealing(self) -> bool:
        return self.options.polish

    @override
    def for_block(self, number: int, bits: Ints, seed: int, seconds: float) -> Self:
        block = super().for_block(number, bits, seed, seconds)
        # A later block adds its own problem to the checkpoint of the first.
        block._has_used_checkpoint |= number > 1  # noqa: SLF001
        return block

    @override
    def with_argument(self, name: str, value: Any) -> Self:
        changed = super().with_argument(name, value)
        is_same_file = changed.options.checkpoint == self.options.checkpoint
        changed._has_used_checkpoint = self._has_used_checkpoint and is_same_file  # noqa: SLF001
        return changed

    @override
    def warm_up(self) -> None:
        solve_tiny_problem(type(self), method=self.options.method, polish=self.options.polish)

    @override
    def for_part(self, start: Floats | None, parts: int, *, is_first: bool) -> Self:
        jobs = self.options.max_jobs
        if self.options.initial_point is not None or (jobs is not None and jobs < parts):
            raise ValueError(
                f"This problem is solved in {parts} parts, so it takes no initial_point= "
                f"and no max_jobs below {parts}."
            )
        part = super().for_part(start, parts, is_first=is_first)
        # A later part adds its own problem to the checkpoint of the first.
        part._has_used_checkpoint |= not is_first  # noqa: SLF001
        return part.with_options(max_jobs=jobs and jobs // parts)

    @override
    def _new_presolve_log(self) -> PresolveLog:
        version = first_version(self.options.checkpoint)
        allowed = super()._new_presolve_log().allowed
        allowed &= _STEPS_BY_CHECKPOINT_VERSION.get(version, allowed)
        if self.options.method == "paper":
            allowed &= _STEPS_THAT_KEEP_VARIABLES
        return PresolveLog(allowed, rounds_as_release_0_3=version <= 3)

    def _check_width(self, qubits: int, advice: str) -> None:
        """Raise a ``ValueError`` with some advice if the primitive cannot run this many qubits."""
        limit, primitive_advice = width_limit(self.options.primitive)
        if qubits > limit:
            raise ValueError(
                f"A circuit of {qubits} qubits is too wide for this "
                f"{type(self.options.primitive).__name__}, which can run {limit}. "
                f"{advice}, or {primitive_advice}."
            )

    @override
    def solve(self, problem: Problem) -> EncodedResult:
        deadline = Deadline.for_search(self.options.time_limit)
        reduction = self._reduce(problem.model)
        if not reduction.model.size:  # The constraints leave nothing to encode.
            x = problem.decode(reduction.fixed_values)
            forced = MeasuredSolution(
                np.zeros(0), np.zeros(0, np.int8), x, problem.rank(x), np.zeros(0)
            )
            return encoded_result(
                problem, reduction, [forced], encoding=None, history=[], usage=Usage()
            )
        run = self._new_run(problem, reduction)
        checkpoint = run.open_checkpoint(
            self.options.signature(), may_add_problem=self._has_used_checkpoint
        )
        self._has_used_checkpoint = checkpoint is not None
        return run.run(checkpoint, deadline)

    @override
    def estimate(self, problem: Problem) -> Usage:
        """Return the most resources that ``solve`` uses if no job fails."""
        reduction = self._reduce(problem.model)
        if not reduction.model.size:
            return Usage()
        return self._new_run(problem, reduction).estimate()

    def encoding_of(self, problem: Problem) -> Encoding | None:
        """Return the encoding that ``solve`` would use, or ``None`` if presolve leaves no bit."""
        size = self._reduce(problem.model).model.size
        return self._encode(size) if size else None

    def _reduce(self, model: BinaryModel) -> Reduction:
        """Presolve a binary model, unless the options or the paper's method forbid that."""
        self.check_size(model.size)
        # The paper encodes every variable, and its gate counts depend on that.
        if self.options.method == "paper" or not self.options.presolve:
            return Reduction.none(model)
        is_old_checkpoint = self._new_presolve_log().rounds_as_release_0_3
        return with_penalty_recovered(
            self._presolved(model, rounds_as_release_0_3=is_old_checkpoint)
        )

    def _new_run(self, problem: Problem, reduction: Reduction) -> VariationalRun:
        encoding = self._encode(reduction.model.size)
        return VariationalRun(problem, reduction, encoding, self._trainer_class(), self.options)
