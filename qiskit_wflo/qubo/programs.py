"""Writing a binary model as a program."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit_optimization import QuadraticProgram
from scipy import sparse

from .binary_model import BinaryModel, Products


def to_program(
    model: BinaryModel,
    *,
    name: str,
    constraint_names: Sequence[str] | None = None,
    kind: Callable[[str], Any] = QuadraticProgram,
) -> Any:
    """The model over ``x0``, ``x1`` and so on. It may have no product of three or more bits.

    ``kind`` may be the successor's ``OptimizationProblem`` too. A constraint with two different
    bounds becomes two, so it may have no name.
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
    constraints, matrix = model.constraints, model.constraints.matrix
    for row, label in enumerate(constraint_names or [None] * len(constraints)):
        entries = slice(*matrix.indptr[row : row + 2])
        linear = dict(zip(matrix.indices[entries].tolist(), matrix.data[entries], strict=True))
        for sense, bound in _sides(constraints.lower[row], constraints.upper[row]):
            program.linear_constraint(linear, sense, bound, label)
    if model.products:
        _add_quadratic_constraints(program, model.products)
    return program


def _add_quadratic_constraints(program: Any, products: Products) -> None:
    _, *constrained = products.polynomials.terms()
    for terms, lower, upper in zip(constrained, products.lower, products.upper, strict=True):
        # A bit is its own square, so the linear terms go on the diagonal.
        quadratic = {(each[0] // 2, each[-1] // 2): value for each, value in terms.items()}
        for sense, bound in _sides(lower, upper):
            program.quadratic_constraint(quadratic=quadratic, sense=sense, rhs=bound)


def _sides(lower: float, upper: float) -> list[tuple[str, float]]:
    if lower == upper:
        return [("==", float(upper))]
    sides = (">=", float(lower)), ("<=", float(upper))
    return [(sense, bound) for sense, bound in sides if np.isfinite(bound)]
