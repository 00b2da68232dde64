"""Conversion of a binary model to a ``QuadraticProgram`` or an ``OptimizationProblem``."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit_optimization import QuadraticProgram
from scipy import sparse

from .binary_model import BinaryModel, NonlinearTerms


def to_program(
    model: BinaryModel,
    *,
    name: str,
    constraint_names: Sequence[str] | None = None,
    kind: Callable[[str], Any] = QuadraticProgram,
) -> Any:
    """Write a model as a program in the binary variables ``x0``, ``x1`` and so on.

    Args:
        model: A model that has no product of three or more bits.
        name: The program's name.
        constraint_names: A name for each linear constraint. A constraint with two different finite
            bounds is written as two constraints, so it cannot be given a name.
        kind: The program's class: ``QuadraticProgram``, or the ``OptimizationProblem`` of
            qiskit-addon-opt-mapper.

    Returns:
        An instance of ``kind``.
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
    constraints = model.constraints
    matrix = model.constraints.matrix
    for row, label in enumerate(constraint_names or [None] * len(constraints)):
        entries = slice(*matrix.indptr[row : row + 2])
        linear = dict(zip(matrix.indices[entries].tolist(), matrix.data[entries], strict=True))
        for sense, bound in _sides(constraints.lower[row], constraints.upper[row]):
            program.linear_constraint(linear, sense, bound, label)
    if model.products:
        _add_quadratic_constraints(program, model.products)
    return program


def _add_quadratic_constraints(program: Any, products: NonlinearTerms) -> None:
    _, *constrained = products.polynomials.terms()
    for terms, lower, upper in zip(constrained, products.lower, products.upper, strict=True):
        # A bit is its own square, so the linear terms go on the diagonal.
        quadratic = {(term[0] // 2, term[-1] // 2): value for term, value in terms.items()}
        for sense, bound in _sides(lower, upper):
            program.quadratic_constraint(quadratic=quadratic, sense=sense, rhs=bound)


def _sides(lower: float, upper: float) -> list[tuple[str, float]]:
    """Return a pair of bounds as one equality, or as one inequality for each finite bound."""
    if lower == upper:
        return [("==", float(upper))]
    sides = (">=", float(lower)), ("<=", float(upper))
    return [(sense, bound) for sense, bound in sides if np.isfinite(bound)]
