"""The user's problem as arrays, before presolve, whichever class it was given in.

Each polynomial that goes beyond a quadratic objective and linear constraints becomes an *auxiliary
variable*. The *columns* are the user's variables followed by the auxiliary ones, and over the
columns the problem is a quadratic program with linear constraints.

The classes of qiskit-addon-opt-mapper are recognised by name, because that package is optional.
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
from .binary_model import Constraints, LinearConstraint, Rank
from .polynomials import NO_FACTOR, Polynomials, Terms, variable_of, weighted_sum
from .tolerance import feasibility_tolerance

# Programs write an infinite bound as 1e20, so any bound beyond this is taken as infinite.
_INFINITE = 1e19
# Up to this many terms, a program evaluates its own objective quickly. `fval` then comes from the
# program, and matches its value exactly.
_MAX_TERMS_TO_EVALUATE = 10_000
# An imaginary part this much smaller than an operator's coefficients is a rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class OriginalProblem:
    """A problem's coefficients as arrays, which are far faster to evaluate than the problem.

    Attributes:
        variables: The user's variable objects, which have names.
        lower_bounds: The lower bound of each variable, or minus infinity.
        upper_bounds: The upper bound of each variable, or infinity.
        is_integer: Whether each variable is an integer, a bit or a spin.
        is_spin: Whether each variable is a spin, with the values 1 and -1.
        constant: The constant term of the objective.
        linear: The objective's coefficient of each column.
        quadratic: The objective's coefficient of each pair of columns.
        constraints: Every constraint, as a linear constraint on the columns.
        auxiliaries: The polynomial that defines each auxiliary variable.
        sense: 1 to minimise the objective, and -1 to maximise it.
        evaluate: The user's own objective function, or ``None`` if there is no quick one.
        user_constraints: The user's own object for each of ``constraints``.
    """

    variables: Sequence[Any]
    lower_bounds: Floats
    upper_bounds: Floats
    is_integer: Bools
    is_spin: Bools
    constant: float
    linear: Floats
    quadratic: sparse.csr_array
    constraints: Constraints
    auxiliaries: Polynomials
    sense: int
    evaluate: Callable[[Floats], float] | None
    user_constraints: Sequence[Any] = ()

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.variables)

    @cached_property
    def is_factor(self) -> Bools:
        """Whether each column is a factor in the polynomial of an auxiliary variable."""
        factors = self.auxiliaries.factors
        return np.isin(np.arange(len(self.linear)), variable_of(factors[factors != NO_FACTOR]))

    @cached_property
    def is_multiplied(self) -> Bools:
        """Whether each column is a factor in any product, quadratic terms included."""
        in_pairs = np.diff(self.quadratic.indptr) > 0
        in_pairs[self.quadratic.indices] = True
        return in_pairs | self.is_factor

    def columns(self, x: Floats) -> Floats:
        """Return the variables ``x``, followed by the value of each auxiliary variable."""
        return np.append(x, self.auxiliaries.values(x)) if self.auxiliaries.count else x

    def objective(self, columns: Floats) -> float:
        """Evaluate the user's objective, given the value of every column."""
        return float(self.constant + self.linear @ columns + columns @ (self.quadratic @ columns))

    def rank(self, x: Floats) -> Rank:
        """Return the violation and the cost, a sort key that puts the best solution first."""
        columns = self.columns(x)
        return Rank(self.constraints.violation(columns), self.sense * self.objective(columns))


def read_problem(problem: Any) -> OriginalProblem:
    """Convert a ``QuadraticProgram``, ``OptimizationProblem`` or ``SparsePauliOp`` to arrays.

    Raises:
        TypeError: If the problem is of any other class.
        IncompatibleProblem: If it is an operator that has no real value on bit strings.
        ValueError: If a coefficient is NaN or infinite, or an integer's bounds allow no value.
    """
    if isinstance(problem, SparsePauliOp):
        return _read_operator(problem)
    if isinstance(problem, QuadraticProgram) or is_a(problem, "OptimizationProblem"):
        return _read_program(problem)
    advice = ""
    if isinstance(problem, tuple) and problem and isinstance(problem[0], SparsePauliOp):
        advice += " Pass the operator alone, and add its offset to fval."
    for method in ("to_quadratic_program", "to_optimization_problem"):
        if hasattr(problem, method):
            advice += f" Pass its {method}()."
            break
    if is_a(problem, "Model"):
        advice += " from_docplex_mp() converts it."
    raise TypeError(
        "A QuadraticProgram is needed, or an OptimizationProblem or a SparsePauliOp, and not a "
        f"{type(problem).__name__}.{advice}"
    )


def _read_operator(operator: SparsePauliOp) -> OriginalProblem:
    """Read an Ising operator. Variable i is 1 where Z on qubit i is −1, as in ``from_ising``."""
    if operator.coeffs.dtype == object:
        raise IncompatibleProblem("The operator has parameters. Call its assign_parameters().")
    _check_finite(operator.coeffs, "The operator")
    operator = operator.simplify(atol=0, rtol=0)
    off_diagonal = np.flatnonzero(operator.paulis.x.any(axis=1))
    if off_diagonal.size:
        label, qubits, _ = operator[off_diagonal[0]].to_sparse_list()[0]
        raise IncompatibleProblem(
            f"An operator must be of Z's and I's alone, but this has {label} on qubits {qubits}. "
            "Its lowest state is no string of bits: use an eigensolver."
        )
    if np.abs(operator.coeffs.imag).max() > _ROUNDING * np.abs(operator.coeffs).max():
        raise IncompatibleProblem("The operator's coefficients must be real.")
    terms = {
        tuple((2 * np.flatnonzero(has_z) + 1).tolist()): coefficient
        for has_z, coefficient in zip(operator.paulis.z, operator.coeffs.real.tolist(), strict=True)
    }
    size = operator.num_qubits
    constant = terms.pop((), 0.0)
    return OriginalProblem(
        variables=QuadraticProgram().binary_var_list(size, name="x"),
        lower_bounds=np.zeros(size),
        upper_bounds=np.ones(size),
        is_integer=np.ones(size, bool),
        is_spin=np.zeros(size, bool),
        constant=constant,
        linear=np.append(np.zeros(size), 1.0),
        quadratic=sparse.csr_array((size + 1, size + 1)),
        constraints=Constraints.empty(size + 1),
        auxiliaries=Polynomials.from_terms([terms]),
        sense=1,
        evaluate=None,
    )


def _read_program(program: Any) -> OriginalProblem:
    size = program.get_num_vars()
    objective = program.objective
    user_constraints = [
        *program.linear_constraints,
        *program.quadratic_constraints,
        *getattr(program, "higher_order_constraints", ()),
    ]
    constraints, auxiliaries = _read_constraints(user_constraints, size)
    higher_order = _higher_terms(objective)
    if higher_order:
        auxiliaries.append(higher_order)
    width = size + len(auxiliaries)
    pairs = objective.quadratic.coefficients
    linear = _to_csr(objective.linear.coefficients, (1, width)).toarray()[0]
    if higher_order:
        linear[-1] = 1  # The last auxiliary variable is the objective's higher-order part.
    quadratic = _to_csr(pairs, (width, width))
    _check_finite(objective.constant, "The objective's constant part")
    _check_finite(linear, "The objective's linear part")
    _check_finite(quadratic.data, "The objective's quadratic part")
    _check_finite(list(higher_order.values()), "The objective's higher-order part")
    kinds = np.array([variable.vartype.name for variable in program.variables], str)
    # The objective's matrices are too small if variables were added after it was set.
    is_complete = pairs.shape[0] == objective.linear.coefficients.shape[1] == size > 0
    is_quick = is_complete and pairs.nnz + len(higher_order) <= _MAX_TERMS_TO_EVALUATE
    return OriginalProblem(
        program.variables,
        *_read_bounds(program.variables, kinds),
        is_integer=kinds != "CONTINUOUS",
        is_spin=kinds == "SPIN",
        constant=objective.constant,
        linear=linear,
        quadratic=quadratic,
        constraints=Constraints.from_list(width, constraints),
        auxiliaries=Polynomials.from_terms(auxiliaries),
        sense=objective.sense.value,
        evaluate=objective.evaluate if is_quick else None,
        user_constraints=user_constraints,
    )


def _read_bounds(variables: Sequence[Any], kinds: Any) -> tuple[Floats, Floats]:
    """Return the variables' lower and upper bounds, rounded inwards for integers and spins."""
    bounds = [(variable.lowerbound, variable.upperbound) for variable in variables]
    lower_bounds, upper_bounds = np.array(bounds, dtype=float).reshape(-1, 2).T
    # The recursive optimizer writes x = 1 − y as x = −y, which leaves y a bound of −0.0. A
    # binary that is meant to be fixed has 0.0.
    upper_bounds = np.where(
        (kinds == "BINARY") & (upper_bounds == 0) & np.signbit(upper_bounds), 1.0, upper_bounds
    )
    is_integer = kinds != "CONTINUOUS"
    is_spin = kinds == "SPIN"
    lower_bounds = np.where(
        lower_bounds < -_INFINITE,
        -np.inf,
        np.where(is_integer, np.ceil(lower_bounds), lower_bounds),
    )
    upper_bounds = np.where(
        upper_bounds > _INFINITE, np.inf, np.where(is_integer, np.floor(upper_bounds), upper_bounds)
    )
    lower_bounds = np.where(is_spin, np.where(lower_bounds > -1, 1.0, -1.0), lower_bounds)
    upper_bounds = np.where(is_spin, np.where(upper_bounds < 1, -1.0, 1.0), upper_bounds)
    empty = np.flatnonzero(lower_bounds > upper_bounds)
    if empty.size:
        raise ValueError(f"No integer lies within the bounds of {variables[empty[0]].name}.")
    return lower_bounds, upper_bounds


def _read_constraints(
    constraints: Sequence[Any], size: int
) -> tuple[list[LinearConstraint], list[Terms]]:
    """Return each constraint over the columns, and the auxiliary variables that they need."""
    coefficients: list[dict[int, float]] = []
    auxiliaries: list[Terms] = []
    nonzero_values: list[float] = []
    starts = [0]
    lower, upper = np.zeros((2, len(constraints)))
    for index, constraint in enumerate(constraints):
        row = {int(column): value for (_, column), value in constraint.linear.coefficients.items()}
        terms = _higher_terms(constraint)
        if hasattr(constraint, "quadratic"):
            terms |= _read_terms(constraint.quadratic.coefficients)
        values = [*row.values(), *terms.values()]
        _check_finite([constraint.rhs, *values], f"Constraint {constraint.name}")
        if terms:
            row[size + len(auxiliaries)] = 1.0
            auxiliaries.append(terms)
        coefficients.append(row)
        nonzero_values += filter(None, values)
        starts.append(len(nonzero_values))
        lower[index] = -np.inf if constraint.sense.name == "LE" else constraint.rhs
        upper[index] = np.inf if constraint.sense.name == "GE" else constraint.rhs
    tolerance = feasibility_tolerance(
        np.array(nonzero_values, float), np.array(starts), lower, upper
    )
    return list(map(LinearConstraint, coefficients, lower, upper, tolerance)), auxiliaries


def _higher_terms(expression: Any) -> Terms:
    orders = getattr(expression, "higher_order", {}).values()
    return weighted_sum((1, _read_terms(order.coefficients)) for order in orders)


def _read_terms(coefficients: Any) -> Terms:
    return weighted_sum(
        (float(value), {tuple(sorted(2 * int(variable) for variable in variables)): 1.0})
        for variables, value in coefficients.items()
    )


def _check_finite(values: Any, name: str) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has a NaN or infinite coefficient.")


def _to_csr(terms: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """Convert a DOK matrix, which is smaller than ``shape`` if variables were added later."""
    indices = np.fromiter(chain.from_iterable(terms.keys()), np.int32, 2 * terms.nnz)
    values = np.fromiter(terms.values(), float, terms.nnz)
    return sparse.csr_array((values, (indices[0::2], indices[1::2])), shape=shape)
