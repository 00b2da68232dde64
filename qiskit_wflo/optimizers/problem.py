"""A problem as a solver sees it, with the way back to the user's variables."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.problems import Variable
from typing_extensions import override

from .._arrays import Floats, Ints
from .._classes import is_a
from .._threads import lock_for
from ..errors import IncompatibleProblem
from ..qubo.binary_expansion import BinaryExpansion, big_m_warning, presolve_variables
from ..qubo.binary_model import BinaryModel, Rank
from ..qubo.epigraph import EpigraphEvaluator
from ..qubo.original_problem import read_problem
from ..qubo.penalty_recovery import RecoveredInequality
from ..qubo.presolve import Reduction
from ..qubo.presolve_steps import PresolveLog, PresolveStep
from ..qubo.rounding import with_rounding_corrected
from ..qubo.variable_presolve import ReducedVariables

# `Any` stands for the `OptimizationProblem` of qiskit-addon-opt-mapper, which is optional.
AnyProblem = QuadraticProgram | SparsePauliOp | Any
# A relaxed solution from another solver may exceed a bound by that solver's usual tolerance.
_BOUND_TOLERANCE = 1e-6


class Problem:
    """A binary model whose bits are the user's variables.

    Attributes:
        model: The binary model.
        sense: 1 if the user minimises the objective, and -1 if the user maximises it.
        program: A function that builds the model as a ``QuadraticProgram``, for a solver that needs
            one.
        presolve_steps: The steps of presolve that turned the user's problem into ``model``.
    """

    presolve_steps: frozenset[PresolveStep] = frozenset()

    def __init__(self, model: BinaryModel, program: Callable[[], Any] = lambda: None) -> None:
        self.model = model
        self.sense = model.sense
        self.program = program

    def variables(self) -> list[Variable]:
        """Return the variables that a result lists."""
        return list(_binary_variables(self.model.size))

    def decode(self, bits: Ints) -> Floats:
        """Convert the model's bits to the user's variables."""
        return bits.astype(float)

    def finalize(self, x: Floats) -> Floats:
        """Return a solution as it is reported, which may be too slow to compute at every step."""
        return x

    def encode(self, x: Floats) -> Floats:
        """Convert the user's variables to bits, which are fractions for a relaxed solution.

        Raises:
            ValueError: If ``x`` does not fit the problem. The message is a clause for
                ``encode_warm_start``.
        """
        is_inside = (x > -_BOUND_TOLERANCE) & (x < 1 + _BOUND_TOLERANCE)
        if len(x) != self.model.size or not is_inside.all():
            raise ValueError(
                f"it needs a number from 0 to 1 for each of the {self.model.size} variables"
            )
        return np.clip(x, 0, 1)

    def encode_warm_start(self, warm_start: Floats | None, reduction: Reduction) -> Floats | None:
        """Convert a user's warm start, if there is one, to the bits that presolve left free."""
        try:
            return None if warm_start is None else self.encode(warm_start)[reduction.free]
        except ValueError as error:
            raise ValueError(f"warm_start does not fit the problem: {error}.") from None

    def rank(self, x: Floats) -> Rank:
        """Return the violation and the cost of ``x``, a sort key that puts the best first."""
        return self.model.rank(x)

    def fval(self, x: Floats) -> float:
        """Return the value of the user's objective at ``x``."""
        return self.sense * self.rank(x).cost


@lru_cache(maxsize=4)
def _binary_variables(size: int) -> list[Variable]:
    """Make variables once for each size, since that is slow and most blocks have one size."""
    return QuadraticProgram().binary_var_list(size, name="x")


class ProgramProblem(Problem):
    """A user's program or operator, converted to a binary model.

    Args:
        program: A ``QuadraticProgram``, an ``OptimizationProblem`` or a ``SparsePauliOp``.
        converters: The user's converters, which are applied first.
        log: The presolve steps that are allowed. By default all of them are.

    Attributes:
        warning: Why another solver would suit the problem better, or an empty string.

    Raises:
        IncompatibleProblem: If the problem cannot be written in bits, or a converter does not fit
            it.
    """

    def __init__(
        self,
        program: Any,
        converters: Sequence[Any],
        log: PresolveLog | None = None,
    ) -> None:
        log = log or PresolveLog()
        self._original = self._converted = read_problem(program)
        self._converters = []
        for converter in converters:
            is_program = isinstance(program, QuadraticProgram)
            converts_programs = is_a(converter, "QuadraticProgramConverter")
            if converts_programs != is_program or isinstance(program, SparsePauliOp):
                raise IncompatibleProblem(
                    f"{type(converter).__name__} cannot convert a {type(program).__name__}. "
                    "Leave it out, since no converter is needed."
                )
            with lock_for(converter):  # A converter remembers the last problem that it converted.
                program = converter.convert(program)
                self._converters.append(copy.deepcopy(converter))
        if converters:
            self._converted = read_problem(program)
        variables = presolve_variables(self._converted, log)
        self._expansion = BinaryExpansion.from_variables(variables)
        self.warning = big_m_warning(variables)
        model = self._expansion.model(log)
        self._inequality = None
        if PresolveStep.RECOVER_CONSTRAINTS in log.allowed:
            self._inequality = RecoveredInequality.find(model)
        if self._inequality:
            model = self._inequality.model
            log.taken.add(PresolveStep.RECOVER_CONSTRAINTS)
        self._epigraphs = None
        if (
            PresolveStep.REDUCE_EPIGRAPH_VARIABLES in log.allowed
            or not self._converted.is_integer.all()
        ):
            declared = ReducedVariables.from_original(self._converted)
            self._epigraphs = EpigraphEvaluator.from_variables(
                replace(declared, reduces_only_unencodable=not log.allowed)
            )
        if self._epigraphs:
            log.taken.add(PresolveStep.REDUCE_EPIGRAPH_VARIABLES)
        super().__init__(model)
        self.sense = self._original.sense
        self.presolve_steps = frozenset(log.taken)

    @override
    def variables(self) -> list[Variable]:
        return list(self._original.variables)

    @override
    def decode(self, bits: Ints) -> Floats:
        x = self._expansion.decode(self._inequality.expand(bits) if self._inequality else bits)
        x = self._epigraphs(x) if self._epigraphs else x
        for converter in reversed(self._converters):
            x = np.asarray(converter.interpret(x), dtype=float)
        # A substituted variable that would exceed its bounds violates its equality instead.
        return np.clip(x, self._original.lower_bounds, self._original.upper_bounds) + 0.0

    @override
    def finalize(self, x: Floats) -> Floats:
        return with_rounding_corrected(self._original, x)

    @override
    def encode(self, x: Floats) -> Floats:
        declared = self._original
        names = [variable.name for variable in declared.variables]
        if names != [variable.name for variable in self._converted.variables]:
            raise ValueError("the converters change the variables, so leave them out")
        bits = self._expansion.encode(x)
        is_too_low = x < declared.lower_bounds - _BOUND_TOLERANCE
        is_too_high = x > declared.upper_bounds + _BOUND_TOLERANCE
        outside = np.flatnonzero(is_too_low | is_too_high)
        if outside.size:
            raise ValueError(f"variable {outside[0]} cannot be {x[outside[0]]:g}")
        return bits[~self._inequality.is_slack] if self._inequality else bits

    @override
    def rank(self, x: Floats) -> Rank:
        return self._original.rank(x)

    @override
    def fval(self, x: Floats) -> float:
        evaluate = self._original.evaluate
        return float(evaluate(x)) if evaluate else super().fval(x)
