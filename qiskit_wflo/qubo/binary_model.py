"""A binary optimization problem as arrays, which is the form that every solver works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .polynomials import Polynomials, variable_of
from .tolerance import feasibility_tolerance, violations


class Rank(NamedTuple):
    """How good a solution is. A smaller rank is better, and the violation is compared first."""

    violation: float
    cost: float


class LinearConstraint(NamedTuple):
    """One constraint ``lower <= sum(coefficient * variable) <= upper``.

    Attributes:
        coefficients: The coefficient of each variable in the constraint, by the variable's index.
        lower: The lower bound, or minus infinity.
        upper: The upper bound, or infinity.
        tolerance: The violation that still counts as feasible. The default suits a constraint whose
            numbers are all integers.
    """

    coefficients: dict[int, float]
    lower: float
    upper: float
    tolerance: float = 0.0


@dataclass(frozen=True, eq=False)
class Constraints:
    """Linear constraints ``lower <= matrix @ x <= upper``.

    Attributes:
        matrix: One row for each constraint, and one column for each variable.
        lower: The lower bound of each constraint, or minus infinity.
        upper: The upper bound of each constraint, or infinity.
        tolerance: The violation of each constraint that still counts as feasible.
    """

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    tolerance: Floats

    @classmethod
    def from_matrix(cls, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> "Constraints":
        """Build constraints, and derive each tolerance from the constraint's own numbers."""
        tolerance = feasibility_tolerance(matrix.data, matrix.indptr, lower, upper)
        return cls(matrix, lower, upper, tolerance)

    @classmethod
    def empty(cls, size: int) -> "Constraints":
        """Return an empty set of constraints on ``size`` variables."""
        return cls.from_list(size, [])

    @classmethod
    def from_list(cls, size: int, constraints: Sequence[LinearConstraint]) -> "Constraints":
        """Collect single constraints on ``size`` variables, leaving out zero coefficients."""
        columns = []
        values = []
        starts = [0]
        for constraint in constraints:
            for column, value in sorted(constraint.coefficients.items()):
                if value:
                    columns.append(column)
                    values.append(value)
            starts.append(len(columns))
        csr_arrays = np.array(values, float), np.array(columns, int), np.array(starts)
        return cls(
            matrix=sparse.csr_array(csr_arrays, (len(constraints), size)),
            lower=np.array([constraint.lower for constraint in constraints], float),
            upper=np.array([constraint.upper for constraint in constraints], float),
            tolerance=np.array([constraint.tolerance for constraint in constraints], float),
        )

    @classmethod
    def conflicts(cls, size: int, pairs: Ints) -> "Constraints":
        """Build a conflict for each row of ``pairs``: at most one of its two bits may be on."""
        csr_arrays = np.ones(pairs.size), pairs.ravel(), np.arange(0, pairs.size + 1, 2)
        matrix = sparse.csr_array(csr_arrays, (len(pairs), size))
        return cls.from_matrix(matrix, np.full(len(pairs), -np.inf), np.ones(len(pairs)))

    @classmethod
    def count_and_conflicts(cls, size: int, count: int, pairs: Ints) -> "Constraints":
        """Require exactly ``count`` bits to be on, and at most one bit of each pair."""
        rhs = np.array([float(count)])
        count_constraint = cls.from_matrix(sparse.csr_array(np.ones((1, size))), rhs, rhs)
        return count_constraint.concatenated(cls.conflicts(size, pairs))

    def concatenated(self, other: "Constraints") -> "Constraints":
        """Return these constraints followed by those of ``other``."""
        matrix = sparse.vstack([self.matrix, other.matrix], format="csr")
        lower = np.append(self.lower, other.lower)
        upper = np.append(self.upper, other.upper)
        return Constraints(matrix, lower, upper, np.append(self.tolerance, other.tolerance))

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def lower_with_tolerance(self) -> Floats:
        """The smallest left-hand side that counts as feasible, for each constraint."""
        return self.lower - self.tolerance

    @property
    def upper_with_tolerance(self) -> Floats:
        """The largest left-hand side that counts as feasible, for each constraint."""
        return self.upper + self.tolerance

    def substituted(self, offsets: Floats, weights: sparse.csr_array) -> "Constraints":
        """Express the constraints in new variables y, where ``x = offsets + weights @ y``."""
        matrix = sparse.csr_array(self.matrix @ weights)
        shift = self.matrix @ offsets
        matrix.eliminate_zeros()
        return self.rewritten(matrix.sorted_indices(), shift)

    def rewritten(self, matrix: sparse.csr_array, shift: Floats) -> "Constraints":
        """Return the constraints with ``shift + matrix @ y`` as their left-hand sides."""
        return replace(self, matrix=matrix, lower=self.lower - shift, upper=self.upper - shift)

    def select(self, selection: Any) -> "Constraints":
        """Return the constraints that a mask or an array of indices selects."""
        return Constraints(
            self.matrix[selection],
            self.lower[selection],
            self.upper[selection],
            self.tolerance[selection],
        )

    def ranges(self, lower_bounds: Floats, upper_bounds: Floats) -> tuple[Floats, Floats]:
        """Return the minimum and maximum of each left-hand side, given the variables' bounds."""
        positive = self.matrix.multiply(self.matrix > 0)
        negative = self.matrix.multiply(self.matrix < 0)
        minimum = positive @ lower_bounds + negative @ upper_bounds
        maximum = positive @ upper_bounds + negative @ lower_bounds
        return minimum, maximum

    def can_be_violated(self, lower_bounds: Floats, upper_bounds: Floats) -> Bools:
        """Tell whether each constraint is violated anywhere within the variables' bounds."""
        minimum, maximum = self.ranges(lower_bounds, upper_bounds)
        return (minimum < self.lower_with_tolerance) | (maximum > self.upper_with_tolerance)

    def violation(self, x: Floats | Ints) -> float:
        """Return the total violation at ``x``, which is exactly 0 if ``x`` is feasible."""
        sums = self.matrix @ np.asarray(x, dtype=float)
        return float(violations(sums, self.lower, self.upper, self.tolerance).sum())


@dataclass(frozen=True, eq=False)
class NonlinearTerms:
    """The higher-order terms of a model's cost, and its nonlinear constraints.

    Attributes:
        polynomials: Polynomial 0 is added to the cost. Each later one is the left-hand side of a
            constraint. None has a constant term.
        lower: The lower bound of each of those constraints.
        upper: The upper bound of each of those constraints.
        tolerance: The violation of each of those constraints that still counts as feasible.
    """

    polynomials: Polynomials
    lower: Floats
    upper: Floats
    tolerance: Floats

    def rank(self, x: Floats | Ints) -> Rank:
        """Return what these terms add to the violation and to the cost at ``x``."""
        values = self.polynomials.values(x)
        excess = violations(values[1:], self.lower, self.upper, self.tolerance)
        return Rank(float(excess.sum()), float(values[0]))


@dataclass(frozen=True, eq=False)
class BinaryModel:
    """Minimise ``constant + linear @ x + x @ couplings @ x / 2`` over bits, under constraints.

    Attributes:
        linear: The cost of each bit when it is on alone.
        couplings: A symmetric matrix with a zero diagonal, as a dense array or a CSR array.
        constraints: The linear constraints.
        constant: The constant term of the cost.
        sense: 1 if the user minimises the cost, and -1 if the user maximises its negative.
        products: The terms of degree three or more and the nonlinear constraints, if there are any.
    """

    linear: Floats
    couplings: Any
    constraints: Constraints
    constant: float = 0.0
    sense: int = 1
    products: NonlinearTerms | None = None

    @property
    def size(self) -> int:
        """The number of bits."""
        return len(self.linear)

    def cost(self, x: Floats | Ints) -> float:
        """Return the value that is minimised, at the bits ``x``."""
        on = np.flatnonzero(x)
        if sparse.issparse(self.couplings):
            quadratic = (self.couplings @ np.asarray(x, dtype=float))[on].sum()
        else:
            quadratic = self.couplings[np.ix_(on, on)].sum()
        higher_order = self.products.rank(x).cost if self.products else 0.0
        return float(self.constant + self.linear[on].sum() + quadratic / 2 + higher_order)

    def max_flip_change(self) -> float:
        """Return a bound on how much one flip can change the cost, or 1 if the cost is constant."""
        changes = np.abs(self.linear) + abs(self.couplings).sum(axis=1)
        if self.products:
            terms = self.products.polynomials
            is_cost = terms.polynomial_indices == 0
            np.add.at(
                changes,
                variable_of(terms.factors[is_cost]),
                np.abs(terms.max_derivatives()[is_cost]),
            )
        return float(changes.max(initial=0)) or 1.0

    def coupling_norms(self) -> Floats:
        """Return the Euclidean norm of each bit's couplings."""
        if sparse.issparse(self.couplings):
            return np.sqrt(self.couplings.power(2).sum(axis=1))
        return np.sqrt(np.einsum("ij,ij->i", self.couplings, self.couplings))

    def rank(self, x: Floats | Ints) -> Rank:
        """Return the violation and the cost, a sort key that puts the best solution first."""
        return Rank(self.violation(x), self.cost(x))

    def violation(self, x: Floats | Ints) -> float:
        """Return the total violation of all constraints, which is exactly 0 if feasible."""
        nonlinear = self.products.rank(x).violation if self.products else 0.0
        return self.constraints.violation(x) + nonlinear

    def relaxed_cost(self, fractions: Floats) -> float:
        """Return the expected cost if each bit is 1 with the probability in ``fractions``."""
        quadratic = fractions @ (self.couplings @ fractions) / 2
        higher_order = self.products.rank(fractions).cost if self.products else 0.0
        return float(self.constant + self.linear @ fractions + quadratic + higher_order)
