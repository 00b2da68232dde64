"""A problem as a search sees it, with the way back to the user's variables."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit_optimization import QiskitOptimizationError, QuadraticProgram
from qiskit_optimization.problems import Variable

from .._arrays import Floats, Ints
from .._threads import turn_at
from ..qubo.baked import Slack
from ..qubo.binary_model import BinaryModel
from ..qubo.presolve import Reduction
from ..qubo.programs import IntegerCode, ProgramArrays, incompatibility, variables_of
from ..qubo.variables import Variables

# Up to this many terms the program evaluates itself quickly, and `fval` matches it to the bit.
_MOST_TERMS_TO_EVALUATE = 10_000


class Problem:
    """A binary model whose bits are the user's variables.

    Attributes:
        program: Builds the same as a ``QuadraticProgram``, for a solver that takes nothing else.
    """

    def __init__(self, model: BinaryModel, program: Callable[[], Any] = lambda: None) -> None:
        self.model, self.sense, self.program = model, model.sense, program

    def variables(self) -> list[Variable]:
        """The variables that a result lists."""
        return QuadraticProgram().binary_var_list(self.model.size, name="x")

    def decode(self, bits: Ints) -> Floats:
        """The user's variables."""
        return bits.astype(float)

    def encode(self, x: Floats) -> Ints:
        """The bits of a known solution."""
        if len(x) != self.model.size or not np.isin(x, (0, 1)).all():
            raise ValueError(f"it needs a 0 or 1 for each of the {self.model.size} variables")
        return x.astype(np.int8)

    def warm_bits(self, known: Floats | None, reduction: Reduction) -> Ints | None:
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


class ProgramProblem(Problem):
    """A ``QuadraticProgram``, after the user's converters."""

    def __init__(
        self, program: QuadraticProgram, converters: Sequence[Any], *, presolves: bool = True
    ) -> None:
        self._program, self._converters = program, []
        self._arrays = ProgramArrays.of(program)
        self._declared = Variables.of(program, self._arrays.constraints)
        self._converted = program
        for converter in converters:
            with turn_at(converter):  # It remembers its last problem.
                self._converted = converter.convert(self._converted)
                self._converters.append(copy.deepcopy(converter))
        if converters and (reason := incompatibility(self._converted)):
            raise QiskitOptimizationError(f"Incompatible problem, after the converters: {reason}")
        arrays = ProgramArrays.of(self._converted) if converters else self._arrays
        variables = variables_of(self._converted, arrays.constraints, presolves=presolves)
        self._code = IntegerCode.of(variables)
        model = arrays.to_model(self._code)
        self._slack = Slack.find(model) if presolves else None
        super().__init__(self._slack.model if self._slack else model)
        self.sense = self._arrays.sense

    def variables(self) -> list[Variable]:
        return self._program.variables

    def decode(self, bits: Ints) -> Floats:
        x = self._code.decode(self._slack.expand(bits) if self._slack else bits)
        for converter in reversed(self._converters):
            x = np.asarray(converter.interpret(x), dtype=float)
        # A determined variable that would pass its bounds leaves its equality unmet instead.
        return np.clip(x, self._declared.lowest, self._declared.highest) + 0.0

    def encode(self, x: Floats) -> Ints:
        if self._converted.variables_index != self._program.variables_index:
            raise ValueError("the converters change the variables, so leave them out")
        bits, declared = self._code.encode(x), self._declared
        if (
            outside := np.flatnonzero((x < declared.lowest - 1e-6) | (x > declared.highest + 1e-6))
        ).size:
            raise ValueError(f"variable {outside[0]} cannot be {x[outside[0]]:g}")
        return bits[~self._slack.is_slack] if self._slack else bits

    def judge(self, x: Floats) -> tuple[float, float]:
        rows, whole = self._arrays.constraints, self._declared.whole
        rounding: Floats | float = 0.0
        if not whole.all():  # A continuous variable that is worked out is not exact.
            sizes = abs(rows.matrix)
            rounding = 1e-12 * (sizes @ np.abs(x)) * (sizes @ ~whole > 0)
        return rows.violation(x, rounding=rounding), self._arrays.sense * self._arrays.objective(x)

    def fval(self, x: Floats) -> float:
        objective = self._program.objective
        terms = objective.quadratic.coefficients
        complete = terms.shape[0] == objective.linear.coefficients.shape[1] == len(x) > 0
        if complete and terms.nnz <= _MOST_TERMS_TO_EVALUATE:
            return float(objective.evaluate(x))
        return self._arrays.objective(x)
