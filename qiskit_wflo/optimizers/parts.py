"""One result from several solves, each on some of the variables."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult

from .._arrays import Floats, Ints
from ..execution.usage import add_usage
from .result import DecompositionResult, EncodedResult, HeuristicResult, PrintableResult


def whole_result(
    kept: OptimizationResult, places: Ints, size: int, solves: Sequence[OptimizationResult]
) -> OptimizationResult:
    """``kept`` among ``size`` bits, of which those outside ``places`` are off.

    Its usage is that of all the solves. Its circuit and its history are those of its own.
    """

    def widened(x: Floats | None) -> Floats | None:
        return None if x is None else np.bincount(places, x, size).astype(float)

    fields: dict[str, Any] = {"x": widened(kept.x), "fval": kept.fval, "status": kept.status}
    fields |= {"variables": QuadraticProgram().binary_var_list(size, name="x"), "raw_results": kept}
    if not isinstance(kept, HeuristicResult):
        return PrintableResult(**fields)
    fields |= {"history": kept.history, "is_annealed": kept.is_annealed, "presolve": kept.presolve}
    if isinstance(kept, DecompositionResult):
        decomposed = [each for each in solves if isinstance(each, DecompositionResult)]
        return DecompositionResult(
            inner=kept.inner,
            usage=reduce(add_usage, (each.usage for each in decomposed)),
            blocks=sum(each.blocks for each in decomposed),
            improving_blocks=sum(each.improving_blocks for each in decomposed),
            **fields,
        )
    if not isinstance(kept, EncodedResult):
        return HeuristicResult(**fields)
    return EncodedResult(
        measured_x=widened(kept.measured_x),
        measured_fval=kept.measured_fval,
        optimal_point=kept.optimal_point,
        circuit=kept.circuit,
        unsure_signs=kept.unsure_signs,
        expectation_values=kept.expectation_values,
        encoding=kept._encoding,  # noqa: SLF001
        usage=reduce(add_usage, (each.usage for each in solves if isinstance(each, EncodedResult))),
        **fields,
    )
