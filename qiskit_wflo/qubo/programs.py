"""Conversion between ``QuadraticProgram`` and the array model."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.problems import Constraint
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .binary_model import BinaryModel, Constraints
from .variables import Variables, presolved

# Beyond this, doubles no longer hold an integer's square exactly.
_LARGEST_BOUND = 2**26


def incompatibility(program: QuadraticProgram) -> str:
    """Why the program has no binary model, or an empty string if it has one."""
    reasons = []
    if program.get_num_vars() > program.get_num_binary_vars():
        variables = presolved(Variables.of(program, read_constraints(program)))
        continuous, unbounded = (
            [program.variables[number].name for number in variables.kept[mask]]
            for mask in _unspellable(variables)
        )
        if continuous:
            reasons.append(
                f"Continuous variables are not supported ({_some(continuous)}), unless they are "
                "fixed or an equality determines them. ADMMOptimizer can split them off."
            )
        if unbounded:
            reasons.append(
                f"Integer variables need bounds within ±{_LARGEST_BOUND:,}, their own or implied "
                f"by the constraints ({_some(unbounded)})."
            )
    if program.quadratic_constraints:
        names = [constraint.name for constraint in program.quadratic_constraints]
        reasons.append(f"Quadratic constraints are not supported ({_some(names)}).")
    return " ".join(reasons)


def variables_of(program: QuadraticProgram, rows: Constraints, *, presolves: bool) -> Variables:
    """The variables of a compatible program. They are presolved anyway if they need it."""
    variables = Variables.of(program, rows)
    needs_it = any(mask.any() for mask in _unspellable(variables))
    return presolved(variables) if presolves or needs_it else variables


def _unspellable(variables: Variables) -> tuple[Bools, Bools]:
    """Which variables are continuous, and which integers are too large."""
    largest = np.maximum(np.abs(variables.lowest), np.abs(variables.highest))
    return ~variables.whole, variables.whole & (largest > _LARGEST_BOUND)


@dataclass(frozen=True, eq=False)
class IntegerCode:
    """How a program's variables are spelled in bits: ``x = offsets + weights @ bits``.

    Attributes:
        places: The weights of the variables that presolve kept, which are the only ones spelled.
        constraints: The program's constraints on the bits.
    """

    offsets: Floats
    weights: sparse.csr_array
    variables: Variables
    places: sparse.csr_array
    constraints: Constraints

    @classmethod
    def of(cls, variables: Variables) -> "IntegerCode":
        """Powers of two, with a last weight that lands exactly on the upper bound."""
        weights, starts = [], [0]
        for span in (variables.highest - variables.lowest).astype(int).tolist():
            powers = [2**bit for bit in range(span.bit_length() - 1)]
            weights += [*powers, span - sum(powers)] if span else []
            starts.append(len(weights))
        layout = np.array(weights, dtype=float), np.arange(len(weights)), np.array(starts)
        places = sparse.csr_array(layout, shape=(len(variables.kept), len(weights)))
        return cls(
            offsets=variables.offsets + variables.weights @ variables.lowest,
            weights=sparse.csr_array(variables.weights @ places),
            variables=variables,
            places=places,
            constraints=variables.constraints.substituted(variables.lowest, places),
        )

    @property
    def is_identity(self) -> bool:
        """Whether every variable is a plain bit."""
        rows, columns = self.weights.shape
        one_each = rows == columns == len(self.variables.kept) and (self.places.data == 1).all()
        return bool(
            one_each and (np.diff(self.places.indptr) == 1).all() and not self.offsets.any()
        )

    def decode(self, bits: Ints) -> Floats:
        """The program's variables."""
        return self.offsets + self.weights @ bits.astype(float)

    def encode(self, x: Floats) -> Ints:
        """Bits that spell ``x``, or the nearest value that the constraints allow."""
        bits = np.zeros(self.weights.shape[1], dtype=np.int8)
        if len(x) != len(self.offsets):
            raise ValueError(f"it has {len(x)} values for {len(self.offsets)} variables")
        kept, places = self.variables.kept, self.places
        for number, rest in enumerate(np.round(x[kept] - self.variables.lowest, 6)):
            own = np.arange(*places.indptr[number : number + 2])
            for place in own[np.argsort(-places.data[own], kind="stable")]:
                if places.data[place] <= rest:
                    bits[place] = 1
                    rest -= places.data[place]
            if rest % 1:
                raise ValueError(f"variable {kept[number]} cannot be {x[kept[number]]:g}")
        return bits


@dataclass(frozen=True, eq=False)
class ProgramArrays:
    """A program's own coefficients, which evaluate far faster than the program does."""

    constant: float
    linear: Floats
    quadratic: sparse.csr_array
    constraints: Constraints
    sense: int

    @classmethod
    def of(cls, program: QuadraticProgram) -> "ProgramArrays":
        """Read a program.

        Raises:
            ValueError: If a coefficient is NaN or infinite.
        """
        size, objective = program.get_num_vars(), program.objective
        linear = _to_csr(objective.linear.coefficients, (1, size)).toarray()[0]
        quadratic = _to_csr(objective.quadratic.coefficients, (size, size))
        parts = {"constant": objective.constant, "linear": linear, "quadratic": quadratic.data}
        for name, values in parts.items():
            if not np.isfinite(values).all():
                raise ValueError(f"The objective's {name} part has a NaN or infinite coefficient.")
        constraints = read_constraints(program)
        return cls(objective.constant, linear, quadratic, constraints, objective.sense.value)

    def objective(self, x: Floats) -> float:
        """The objective's value."""
        return float(self.constant + self.linear @ x + x @ (self.quadratic @ x))

    def to_model(self, code: IntegerCode) -> BinaryModel:
        """The same problem over the bits of ``code``."""
        linear, quadratic = self.linear, self.quadratic
        if not code.is_identity:
            weights, offsets = code.weights, code.offsets
            linear = weights.T @ (linear + quadratic @ offsets + quadratic.T @ offsets)
            quadratic = sparse.csr_array(weights.T @ quadratic @ weights)
        squares = quadratic.diagonal()  # A bit is its own square.
        couplings = sparse.csr_array(quadratic + quadratic.T)
        rows = np.repeat(np.arange(len(linear), dtype=np.int32), np.diff(couplings.indptr))
        couplings.data[rows == couplings.indices] = 0
        couplings.eliminate_zeros()
        couplings.data *= self.sense
        return BinaryModel(
            linear=self.sense * (linear + squares),
            couplings=couplings,
            constraints=code.constraints,
            constant=self.sense * self.objective(code.offsets),
            sense=self.sense,
        )


def to_program(
    model: BinaryModel, *, name: str, constraint_names: Sequence[str] = ()
) -> QuadraticProgram:
    """The model as a program over ``x0``, ``x1`` and so on. No constraint may be a range."""
    program = QuadraticProgram(name)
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


def read_constraints(program: QuadraticProgram) -> Constraints:
    """A program's linear constraints."""
    starts, columns, values, lower, upper = [0], [], [], [], []
    for constraint in program.linear_constraints:
        terms = sorted(constraint.linear.coefficients.items())
        if not np.isfinite([constraint.rhs, *(value for _, value in terms)]).all():
            raise ValueError(f"Constraint {constraint.name} has a NaN or infinite coefficient.")
        columns += [column for (_, column), value in terms if value]
        values += [value for _, value in terms if value]
        starts.append(len(values))
        lower.append(-np.inf if constraint.sense == Constraint.Sense.LE else constraint.rhs)
        upper.append(np.inf if constraint.sense == Constraint.Sense.GE else constraint.rhs)
    matrix = sparse.csr_array(
        (np.array(values, dtype=float), np.array(columns, dtype=int), np.array(starts)),
        shape=(len(lower), program.get_num_vars()),
    )
    return Constraints(matrix, np.array(lower, dtype=float), np.array(upper, dtype=float))


def _to_csr(terms: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """A DOK matrix as CSR. It is smaller than ``shape`` if variables were added after it."""
    places = np.fromiter(chain.from_iterable(terms.keys()), np.int32, 2 * terms.nnz)
    values = np.fromiter(terms.values(), float, terms.nnz)
    return sparse.csr_array((values, (places[0::2], places[1::2])), shape=shape)


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
