"""Combination of several solves, each on some of the variables, into one result."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import OptimizationResult

from .._arrays import Floats, Ints
from ..execution.usage import add_usage
from .result import DecompositionResult, EncodedResult, HeuristicResult, PrintableResult


def combine_results(
    kept: OptimizationResult, indices: Ints, size: int, solves: Sequence[OptimizationResult]
) -> OptimizationResult:
    """Extend the result of one solve to all the bits, and add up the usage of all the solves.

    Args:
        kept: The result whose solution, circuit and history are kept.
        indices: The index among all the bits of each variable of ``kept``. All other bits are off.
        size: The total number of bits.
        solves: The results of all the solves, including ``kept``.
    """

    def extend(x: Floats | None) -> Floats | None:
        return None if x is None else np.bincount(indices, x, size).astype(float)

    fields: dict[str, Any] = {
        "x": extend(kept.x),
        "fval": kept.fval,
        "status": kept.status,
    }
    fields |= {"variables": QuadraticProgram().binary_var_list(size, name="x"), "raw_results": kept}
    if not isinstance(kept, HeuristicResult):
        return PrintableResult(**fields)
    fields |= {"history": kept.history, "is_annealed": kept.is_annealed, "presolve": kept.presolve}
    if isinstance(kept, DecompositionResult):
        decomposed = [solve for solve in solves if isinstance(solve, DecompositionResult)]
        return DecompositionResult(
            inner=kept.inner,
            usage=reduce(add_usage, (solve.usage for solve in decomposed)),
            blocks=sum(solve.blocks for solve in decomposed),
            improving_blocks=sum(solve.improving_blocks for solve in decomposed),
            **fields,
        )
    if not isinstance(kept, EncodedResult):
        return HeuristicResult(**fields)
    return EncodedResult(
        measured_x=extend(kept.measured_x),
        measured_fval=kept.measured_fval,
        optimal_point=kept.optimal_point,
        circuit=kept.circuit,
        unsure_signs=kept.unsure_signs,
        expectation_values=kept.expectation_values,
        encoding=kept._encoding,  # noqa: SLF001
        usage=reduce(
            add_usage, (solve.usage for solve in solves if isinstance(solve, EncodedResult))
        ),
        **fields,
    )
