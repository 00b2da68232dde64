"""Writing a binary model as a program."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit_optimization import QuadraticProgram
from scipy import sparse

from .binary_model import BinaryModel


def to_program(
    model: BinaryModel,
    *,
    name: str,
    constraint_names: Sequence[str] = (),
    kind: Callable[[str], Any] = QuadraticProgram,
) -> Any:
    """The model over ``x0``, ``x1`` and so on. No constraint may be a range.

    ``kind`` may be the successor's ``OptimizationProblem`` too.
    """
    program = kind(name)
    program.binary_var_list(model.size, name="x")
    set_objective = program.minimize if model.sense == 1 else program.maximize
    set_objective(constant=model.sense * model.constant, linear=model.sense * model.linear)
    # Filling the matrix in place is ten times faster than the program's own setter.
    terms = program.objective.quadratic.coefficients
    upper = sparse.coo_array(sparse.triu(model.couplings, 1))
    if upper.nnz:
        terms[upper.row, upper.col] = model.sense * upper.data
    matrix = model.constraints.matrix
    bounds = zip(model.constraints.lower, model.constraints.upper, constraint_names, strict=True)
    for row, (low, high, label) in enumerate(bounds):
        entries = slice(*matrix.indptr[row : row + 2])
        linear = dict(zip(matrix.indices[entries].tolist(), matrix.data[entries], strict=True))
        sense = "==" if low == high else "<=" if np.isfinite(high) else ">="
        program.linear_constraint(linear, sense, float(low if sense == ">=" else high), label)
    return program
