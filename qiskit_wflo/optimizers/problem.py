"""A problem as a search sees it, with the way back to the user's variables."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.problems import Variable

from .._arrays import Floats, Ints
from .._classes import is_a
from .._threads import turn_at
from ..errors import IncompatibleProblem
from ..qubo.baked import Slack
from ..qubo.binary_model import BinaryModel
from ..qubo.bounding import Settling
from ..qubo.presolve import Reduction
from ..qubo.presolve_steps import PresolveLog, PresolveStep
from ..qubo.rounding import with_rounding_corrected
from ..qubo.spelling import IntegerCode, variables_of, wrong_tool_warning
from ..qubo.statement import statement_of
from ..qubo.variables import Variables

# Or qiskit-addon-opt-mapper's `OptimizationProblem`, which cannot be named, since it is optional.
AnyProblem = QuadraticProgram | SparsePauliOp | Any
# A solver's relaxed solution may pass a bound by its own tolerance, which is usually this.
_BOUND_TOLERANCE = 1e-6


class Problem:
    """A binary model whose bits are the user's variables.

    Attributes:
        program: Builds the same as a ``QuadraticProgram``, for a solver that takes nothing else.
        presolve_steps: The steps of presolve that made the model of the user's problem.
    """

    presolve_steps: frozenset[PresolveStep] = frozenset()

    def __init__(self, model: BinaryModel, program: Callable[[], Any] = lambda: None) -> None:
        self.model, self.sense, self.program = model, model.sense, program

    def variables(self) -> list[Variable]:
        """The variables that a result lists."""
        return list(_binary_variables(self.model.size))

    def decode(self, bits: Ints) -> Floats:
        """The user's variables."""
        return bits.astype(float)

    def reported(self, x: Floats) -> Floats:
        """The final form of an answer, which may be too slow to work out at every step."""
        return x

    def encode(self, x: Floats) -> Floats:
        """The bits of a known solution. A relaxed solution gives fractions from 0 to 1."""
        is_inside = (x > -_BOUND_TOLERANCE) & (x < 1 + _BOUND_TOLERANCE)
        if len(x) != self.model.size or not is_inside.all():
            raise ValueError(
                f"it needs a number from 0 to 1 for each of the {self.model.size} variables"
            )
        return np.clip(x, 0, 1)

    def warm_bits(self, known: Floats | None, reduction: Reduction) -> Floats | None:
        """The free bits of a user's warm start, if there is one."""
        try:
            return None if known is None else self.encode(known)[reduction.free]
        except ValueError as error:
            raise ValueError(f"warm_start does not fit the problem: {error}.") from None

    def judge(self, x: Floats) -> tuple[float, float]:
        """The violation and the cost of ``x``, by which answers are sorted."""
        return self.model.rank(x)

    def fval(self, x: Floats) -> float:
        """The objective value that is reported."""
        return self.sense * self.judge(x)[1]


@lru_cache(maxsize=4)
def _binary_variables(size: int) -> list[Variable]:
    """Making variables is slow, and the blocks of a decomposition mostly have one size."""
    return QuadraticProgram().binary_var_list(size, name="x")


class ProgramProblem(Problem):
    """A problem in any of the classes that users hold, after their converters.

    Attributes:
        warning: Why another solver would suit it better, or an empty string.

    Raises:
        IncompatibleProblem: If no binary model stands for it.
    """

    def __init__(
        self,
        program: Any,
        converters: Sequence[Any],
        log: PresolveLog | None = None,
    ) -> None:
        log = log or PresolveLog()
        self._statement = self._converted = statement_of(program)
        self._converters = []
        for converter in converters:
            if is_a(converter, "QuadraticProgramConverter") != isinstance(
                program, QuadraticProgram
            ) or isinstance(program, SparsePauliOp):
                raise IncompatibleProblem(
                    f"{type(converter).__name__} cannot convert a {type(program).__name__}. "
                    "Leave it out, since no converter is needed."
                )
            with turn_at(converter):  # It remembers its last problem.
                program = converter.convert(program)
                self._converters.append(copy.deepcopy(converter))
        if converters:
            self._converted = statement_of(program)
        variables = variables_of(self._converted, log)
        self._code, self.warning = IntegerCode.of(variables), wrong_tool_warning(variables)
        model = self._code.model(log)
        self._slack = Slack.find(model) if PresolveStep.RECOVER_CONSTRAINTS in log.allowed else None
        if self._slack:
            model = self._slack.model
            log.taken.add(PresolveStep.RECOVER_CONSTRAINTS)
        self._settled = None
        if PresolveStep.REDUCE_EPIGRAPH_VARIABLES in log.allowed or not self._converted.whole.all():
            declared = Variables.of(self._converted)
            self._settled = Settling.of(replace(declared, reduces_only_unspellable=not log.allowed))
        if self._settled:
            log.taken.add(PresolveStep.REDUCE_EPIGRAPH_VARIABLES)
        super().__init__(model)
        self.sense = self._statement.sense
        self.presolve_steps = frozenset(log.taken)

    def variables(self) -> list[Variable]:
        return list(self._statement.variables)

    def decode(self, bits: Ints) -> Floats:
        x = self._code.decode(self._slack.expand(bits) if self._slack else bits)
        x = self._settled(x) if self._settled else x
        for converter in reversed(self._converters):
            x = np.asarray(converter.interpret(x), dtype=float)
        # A determined variable that would pass its bounds leaves its equality unmet instead.
        return np.clip(x, self._statement.lowest, self._statement.highest) + 0.0

    def reported(self, x: Floats) -> Floats:
        return with_rounding_corrected(self._statement, x)

    def encode(self, x: Floats) -> Floats:
        declared = self._statement
        names = [[each.name for each in own.variables] for own in (declared, self._converted)]
        if names[0] != names[1]:
            raise ValueError("the converters change the variables, so leave them out")
        bits = self._code.encode(x)
        is_outside = (x < declared.lowest - _BOUND_TOLERANCE) | (
            x > declared.highest + _BOUND_TOLERANCE
        )
        if (outside := np.flatnonzero(is_outside)).size:
            raise ValueError(f"variable {outside[0]} cannot be {x[outside[0]]:g}")
        return bits[~self._slack.is_slack] if self._slack else bits

    def judge(self, x: Floats) -> tuple[float, float]:
        return self._statement.rank(x)

    def fval(self, x: Floats) -> float:
        evaluate = self._statement.evaluate
        return float(evaluate(x)) if evaluate else super().fval(x)
