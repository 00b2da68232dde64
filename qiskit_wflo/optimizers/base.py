"""What ``SQOEOptimizer`` and ``PCEOptimizer`` have in common."""

import copy
from abc import abstractmethod
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationAlgorithm, OptimizationResult

from .._arrays import finite_array
from ..encodings.encoding import Encoding
from ..execution.primitives import width_limit
from ..execution.usage import Usage
from ..model.binary_model import BinaryModel
from ..model.presolve import Reduction, presolve
from ..model.programs import incompatibility
from .answers import build_result
from .options import Options
from .problem import Problem, ProgramProblem
from .result import EncodedResult
from .solve import Solve
from .training import Reading, Search


class EncodedOptimizer(OptimizationAlgorithm):
    """An optimizer that holds the variables in the signs of expectation values."""

    def __init__(
        self,
        *,
        initial_point: ArrayLike | None,
        warm_start: OptimizationResult | ArrayLike | None,
        converters: Any,
        checkpoint: str | PathLike[str] | None,
        **options: Any,
    ) -> None:
        if isinstance(warm_start, OptimizationResult):
            if warm_start.x is None:
                raise ValueError("warm_start is a result that holds no answer.")
            warm_start = warm_start.x
        self._options = Options(
            initial_point=_optional_vector(initial_point, "initial_point"),
            warm_start=_optional_vector(warm_start, "warm_start"),
            converters=self._check_converters(converters),
            checkpoint=None if checkpoint is None else Path(checkpoint),
            **options,
        )

    def get_compatibility_msg(self, problem: QuadraticProgram) -> str:
        """Why the problem cannot be solved, or an empty string if it can.

        Binary and bounded integer variables and linear constraints are supported.
        """
        return incompatibility(problem)

    def solve(self, problem: QuadraticProgram) -> EncodedResult:
        """Train the circuit, and read the answer from it.

        Raises:
            QiskitOptimizationError: If the problem is incompatible.
            SolverUnavailableError: If it is too large for this optimizer.
            ValueError: If a coefficient is not finite, or the circuit is too wide.
            CheckpointError: If the checkpoint is damaged or belongs to another solve.
            SolveInterruptedError: If a job fails for good, or the session closes.
        """
        return self._solve(self._problem(problem))

    def estimate_usage(self, problem: QuadraticProgram) -> Usage:
        """What :meth:`solve` would submit, worked out without submitting anything.

        It is exact unless a job is retried, the callback stops the run, or COBYLA ends early.
        """
        return self._estimate(self._problem(problem))

    @abstractmethod
    def _encode(self, size: int) -> Encoding:
        """The encoding of that many bits.

        Raises:
            ValueError: If they are too many.
        """

    @abstractmethod
    def _search(self, model: BinaryModel, encoding: Any, rng: np.random.Generator) -> Search:
        """The update rule of the chosen method."""

    @abstractmethod
    def _check_size(self, size: int) -> None:
        """Refuse too many bits, before any slow work is done on them."""

    @abstractmethod
    def _own_settings(self) -> dict[str, Any]:
        """The options that only this optimizer has, as JSON values."""

    def _settings(self) -> dict[str, Any]:
        """Every option that shapes a search, as checkpoints and studies store them."""
        return self._own_settings() | self._options.signature()

    def _with_options(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        changed._options = replace(self._options, **changes)
        return changed

    def _check_width(self, qubits: int, remedy: str) -> None:
        limit, other_remedy = width_limit(self._options.primitive)
        if qubits > limit:
            raise ValueError(
                f"A circuit of {qubits} qubits is too wide for this "
                f"{type(self._options.primitive).__name__}, which can run {limit}. "
                f"{remedy}, or {other_remedy}."
            )

    def _problem(self, program: QuadraticProgram) -> Problem:
        if not isinstance(program, QuadraticProgram):
            raise TypeError(
                f"A QuadraticProgram is needed, not a {type(program).__name__}. "
                "An application gives one from to_quadratic_program()."
            )
        self._verify_compatibility(program)
        self._check_size(program.get_num_vars())
        return ProgramProblem(program, self._options.converters)

    def _solve(self, problem: Problem) -> EncodedResult:
        reduction = self._reduce(problem.model)
        if not reduction.model.size:  # The constraints leave nothing to encode.
            x = problem.decode(reduction.fixed_values)
            forced = Reading(np.zeros(0), np.zeros(0, np.int8), x, problem.judge(x))
            return build_result(
                problem, reduction, [forced], polish=False, circuit=None, history=[], usage=Usage()
            )
        encoding = self._encode(reduction.model.size)
        return self._new_solve(problem, reduction, encoding).run(self._settings())

    def _estimate(self, problem: Problem) -> Usage:
        reduction = self._reduce(problem.model)
        if not reduction.model.size:
            return Usage()
        return self._new_solve(problem, reduction, self._encode(reduction.model.size)).estimate()

    def _reduce(self, model: BinaryModel) -> Reduction:
        self._check_size(model.size)
        # The paper encodes every variable, and its gate counts depend on that.
        return Reduction.none(model) if self._options.method == "paper" else presolve(model)

    def _new_solve(self, problem: Problem, reduction: Reduction, encoding: Encoding) -> Solve:
        def new_search(rng: np.random.Generator) -> Search:
            return self._search(reduction.model, encoding, rng)

        return Solve(problem, reduction, encoding, new_search, self._options)


def _optional_vector(values: ArrayLike | None, name: str) -> Any:
    return None if values is None else finite_array(values, name)
