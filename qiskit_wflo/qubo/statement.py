"""A user's problem as arrays, whichever class it came in.

Whatever is beyond a quadratic objective and linear constraints goes into *parts*: polynomials that
get a column each, after those of the variables. Over all the columns, the problem is a quadratic
program again. The successor's classes are known by their names, since it is optional.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_optimization import QuadraticProgram
from scipy import sparse

from .._arrays import Bools, Floats
from .._classes import is_a
from ..errors import IncompatibleProblem
from .binary_model import Constraints, Row
from .polynomials import NO_FACTOR, Polynomials, Terms, added
from .tolerance import feasibility_tolerance

# Programs write an open side as 1e20.
_INFINITE = 1e19
# Up to this many terms a program evaluates itself quickly, and `fval` matches it to the bit.
_MOST_TERMS_TO_EVALUATE = 10_000
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Statement:
    """A problem's own coefficients, which evaluate far faster than it does.

    Attributes:
        variables: The user's own, which have names.
        lowest: For each variable, as are ``highest``, ``whole`` and ``is_spin``.
        linear: Over all the columns, as are ``quadratic`` and ``constraints``.
        evaluate: The user's own objective, if it is quick.
        stated_constraints: The user's own object for each row of ``constraints``.
    """

    variables: Sequence[Any]
    lowest: Floats
    highest: Floats
    whole: Bools
    is_spin: Bools
    constant: float
    linear: Floats
    quadratic: sparse.csr_array
    constraints: Constraints
    parts: Polynomials
    sense: int
    evaluate: Callable[[Floats], float] | None
    stated_constraints: Sequence[Any] = ()

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.variables)

    @cached_property
    def is_factor(self) -> Bools:
        """Whether each column is a factor in some part."""
        factors = self.parts.factors
        return np.isin(np.arange(len(self.linear)), factors[factors != NO_FACTOR] // 2)

    @cached_property
    def is_multiplied(self) -> Bools:
        """Whether each column is a factor in any product at all."""
        in_pairs = np.diff(self.quadratic.indptr) > 0
        in_pairs[self.quadratic.indices] = True
        return in_pairs | self.is_factor

    def columns(self, x: Floats) -> Floats:
        """The variables, and then the value of each part."""
        return np.append(x, self.parts.values(x)) if self.parts.count else x

    def objective(self, columns: Floats) -> float:
        """The objective's value."""
        return float(self.constant + self.linear @ columns + columns @ (self.quadratic @ columns))

    def rank(self, x: Floats) -> tuple[float, float]:
        """The violation and the cost."""
        columns = self.columns(x)
        return self.constraints.violation(columns), self.sense * self.objective(columns)


def statement_of(problem: Any) -> Statement:
    """Read a problem.

    Raises:
        TypeError: If it is of no class that is known.
        IncompatibleProblem: If it is an operator that has no value on bits.
        ValueError: If a coefficient is NaN or infinite.
    """
    if isinstance(problem, SparsePauliOp):
        return _of_operator(problem)
    if isinstance(problem, QuadraticProgram) or is_a(problem, "OptimizationProblem"):
        return _of_program(problem)
    is_pair = isinstance(problem, tuple) and problem and isinstance(problem[0], SparsePauliOp)
    ways = [
        name
        for name in ("to_quadratic_program", "to_optimization_problem")
        if hasattr(problem, name)
    ]
    advice = " Pass the operator alone, and add its offset to fval." if is_pair else ""
    advice += f" Pass its {ways[0]}()." if ways else ""
    advice += " from_docplex_mp() converts it." if is_a(problem, "Model") else ""
    raise TypeError(
        "A QuadraticProgram is needed, or an OptimizationProblem or a SparsePauliOp, and not a "
        f"{type(problem).__name__}.{advice}"
    )


def _of_operator(operator: SparsePauliOp) -> Statement:
    """Variable i is qubit i, and is 1 where Z is −1, as in ``from_ising``."""
    if operator.coeffs.dtype == object:
        raise IncompatibleProblem("The operator has parameters. Call its assign_parameters().")
    _check_finite(operator.coeffs, "The operator")
    operator = operator.simplify(atol=0, rtol=0)
    if (others := np.flatnonzero(operator.paulis.x.any(axis=1))).size:
        label, qubits, _ = operator[others[0]].to_sparse_list()[0]
        raise IncompatibleProblem(
            f"An operator must be of Z's and I's alone, but this has {label} on qubits {qubits}. "
            "Its lowest state is no string of bits: use an eigensolver."
        )
    if np.abs(operator.coeffs.imag).max() > _ROUNDING * np.abs(operator.coeffs).max():
        raise IncompatibleProblem("The operator's coefficients must be real.")
    terms = {
        tuple((2 * np.flatnonzero(acts) + 1).tolist()): coefficient
        for acts, coefficient in zip(operator.paulis.z, operator.coeffs.real.tolist(), strict=True)
    }
    size, constant = operator.num_qubits, terms.pop((), 0.0)
    return Statement(
        variables=QuadraticProgram().binary_var_list(size, name="x"),
        lowest=np.zeros(size),
        highest=np.ones(size),
        whole=np.ones(size, bool),
        is_spin=np.zeros(size, bool),
        constant=constant,
        linear=np.append(np.zeros(size), 1.0),
        quadratic=sparse.csr_array((size + 1, size + 1)),
        constraints=Constraints.none(size + 1),
        parts=Polynomials.of([terms]),
        sense=1,
        evaluate=None,
    )


def _of_program(program: Any) -> Statement:
    size, objective = program.get_num_vars(), program.objective
    stated_constraints = [
        *program.linear_constraints,
        *program.quadratic_constraints,
        *getattr(program, "higher_order_constraints", ()),
    ]
    rows, parts = _rows(stated_constraints, size)
    if higher := _higher_terms(objective):
        parts.append(higher)
    width, pairs = size + len(parts), objective.quadratic.coefficients
    linear = _to_csr(objective.linear.coefficients, (1, width)).toarray()[0]
    linear[width - bool(higher) :] = 1
    quadratic = _to_csr(pairs, (width, width))
    named = {"constant": objective.constant, "linear": linear, "quadratic": quadratic.data}
    for name, values in (named | {"higher-order": list(higher.values())}).items():
        _check_finite(values, f"The objective's {name} part")
    kinds = np.array([each.vartype.name for each in program.variables], str)
    is_complete = pairs.shape[0] == objective.linear.coefficients.shape[1] == size > 0
    is_quick = is_complete and pairs.nnz + len(higher) <= _MOST_TERMS_TO_EVALUATE
    return Statement(
        program.variables,
        *_bounds(program.variables, kinds),
        whole=kinds != "CONTINUOUS",
        is_spin=kinds == "SPIN",
        constant=objective.constant,
        linear=linear,
        quadratic=quadratic,
        constraints=Constraints.of(width, rows),
        parts=Polynomials.of(parts),
        sense=objective.sense.value,
        evaluate=objective.evaluate if is_quick else None,
        stated_constraints=stated_constraints,
    )


def _bounds(variables: Sequence[Any], kinds: Any) -> tuple[Floats, Floats]:
    bounds = [(each.lowerbound, each.upperbound) for each in variables]
    lowest, highest = np.array(bounds, dtype=float).reshape(-1, 2).T
    # The recursive optimizer writes x = 1 − y as x = −y, which leaves y a bound of −0.0. A
    # binary that is meant to be fixed has 0.0.
    highest = np.where((kinds == "BINARY") & (highest == 0) & np.signbit(highest), 1.0, highest)
    whole, is_spin = kinds != "CONTINUOUS", kinds == "SPIN"
    lowest = np.where(lowest < -_INFINITE, -np.inf, np.where(whole, np.ceil(lowest), lowest))
    highest = np.where(highest > _INFINITE, np.inf, np.where(whole, np.floor(highest), highest))
    lowest = np.where(is_spin, np.where(lowest > -1, 1.0, -1.0), lowest)
    highest = np.where(is_spin, np.where(highest < 1, -1.0, 1.0), highest)
    if (empty := np.flatnonzero(lowest > highest)).size:
        raise ValueError(f"No integer lies within the bounds of {variables[empty[0]].name}.")
    return lowest, highest


def _rows(constraints: Sequence[Any], size: int) -> tuple[list[Row], list[Terms]]:
    """Every constraint over the columns, and the parts that they have."""
    coefficients: list[dict[int, float]] = []
    parts: list[Terms] = []
    numbers: list[float] = []
    starts = [0]
    lower, upper = np.zeros((2, len(constraints)))
    for number, constraint in enumerate(constraints):
        row = {int(column): value for (_, column), value in constraint.linear.coefficients.items()}
        terms = _higher_terms(constraint)
        if hasattr(constraint, "quadratic"):
            terms |= _terms(constraint.quadratic.coefficients)
        values = [*row.values(), *terms.values()]
        _check_finite([constraint.rhs, *values], f"Constraint {constraint.name}")
        if terms:
            row[size + len(parts)] = 1.0
            parts.append(terms)
        coefficients.append(row)
        numbers += filter(None, values)
        starts.append(len(numbers))
        lower[number] = -np.inf if constraint.sense.name == "LE" else constraint.rhs
        upper[number] = np.inf if constraint.sense.name == "GE" else constraint.rhs
    tolerance = feasibility_tolerance(np.array(numbers, float), np.array(starts), lower, upper)
    return list(map(Row, coefficients, lower, upper, tolerance)), parts


def _higher_terms(expression: Any) -> Terms:
    orders = getattr(expression, "higher_order", {}).values()
    return added((1, _terms(each.coefficients)) for each in orders)


def _terms(coefficients: Any) -> Terms:
    return added(
        (float(value), {tuple(sorted(2 * int(each) for each in variables)): 1.0})
        for variables, value in coefficients.items()
    )


def _check_finite(values: Any, name: str) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has a NaN or infinite coefficient.")


def _to_csr(terms: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """A DOK matrix as CSR. It is smaller than ``shape`` if variables were added after it."""
    places = np.fromiter(chain.from_iterable(terms.keys()), np.int32, 2 * terms.nnz)
    values = np.fromiter(terms.values(), float, terms.nnz)
    return sparse.csr_array((values, (places[0::2], places[1::2])), shape=shape)
