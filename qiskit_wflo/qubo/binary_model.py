"""The array form of a problem, which everything behind the front door works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .polynomials import Polynomials
from .tolerance import feasibility_tolerance, violations


class Row(NamedTuple):
    """One linear constraint, with a coefficient for each variable that is in it.

    The default ``tolerance`` suits a constraint whose numbers are all integers.
    """

    coefficients: dict[int, float]
    lower: float
    upper: float
    tolerance: float = 0.0


@dataclass(frozen=True, eq=False)
class Constraints:
    """Linear constraints ``lower <= matrix @ x <= upper``, with infinite bounds for open sides.

    Attributes:
        tolerance: By how much each constraint may be missed and still count as met.
    """

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    tolerance: Floats

    @classmethod
    def stated(cls, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> "Constraints":
        """Make new constraints, whose tolerance follows from their own numbers."""
        tolerance = feasibility_tolerance(matrix.data, matrix.indptr, lower, upper)
        return cls(matrix, lower, upper, tolerance)

    @classmethod
    def none(cls, size: int) -> "Constraints":
        """No constraints on ``size`` variables."""
        return cls.of(size, [])

    @classmethod
    def of(cls, size: int, rows: Sequence[Row]) -> "Constraints":
        """From each row's coefficients, bounds and tolerance."""
        entries = [sorted(each for each in row.coefficients.items() if each[1]) for row in rows]
        values = np.array([value for row in entries for _, value in row], float)
        columns = np.array([column for row in entries for column, _ in row], int)
        starts = np.cumsum([0, *map(len, entries)])
        matrix = sparse.csr_array((values, columns, starts), (len(rows), size))
        return cls(matrix, *np.array([row[1:] for row in rows], float).reshape(-1, 3).T.copy())

    @classmethod
    def conflicts(cls, size: int, pairs: Ints) -> "Constraints":
        """At most one bit of each pair is on."""
        layout = np.ones(pairs.size), pairs.ravel(), np.arange(0, pairs.size + 1, 2)
        matrix = sparse.csr_array(layout, (len(pairs), size))
        return cls.stated(matrix, np.full(len(pairs), -np.inf), np.ones(len(pairs)))

    @classmethod
    def count_and_conflicts(cls, size: int, count: int, pairs: Ints) -> "Constraints":
        """Exactly ``count`` bits are on, and at most one of each pair."""
        total = np.array([float(count)])
        counted = cls.stated(sparse.csr_array(np.ones((1, size))), total, total)
        return counted.joined(cls.conflicts(size, pairs))

    def joined(self, more: "Constraints") -> "Constraints":
        """These constraints, and then some more."""
        matrix = sparse.vstack([self.matrix, more.matrix], format="csr")
        lower, upper = np.append(self.lower, more.lower), np.append(self.upper, more.upper)
        return Constraints(matrix, lower, upper, np.append(self.tolerance, more.tolerance))

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def lowest_allowed(self) -> Floats:
        """The lower bounds, less the tolerance."""
        return self.lower - self.tolerance

    @property
    def highest_allowed(self) -> Floats:
        """The upper bounds, plus the tolerance."""
        return self.upper + self.tolerance

    def substituted(self, offsets: Floats, weights: sparse.csr_array) -> "Constraints":
        """The same constraints on y, where ``x = offsets + weights @ y``."""
        matrix, shift = sparse.csr_array(self.matrix @ weights), self.matrix @ offsets
        matrix.eliminate_zeros()
        return self.rewritten(matrix.sorted_indices(), shift)

    def rewritten(self, matrix: sparse.csr_array, shift: Floats) -> "Constraints":
        """The same constraints, where each left-hand side has become ``shift + matrix @ y``."""
        return replace(self, matrix=matrix, lower=self.lower - shift, upper=self.upper - shift)

    def select(self, rows: Any) -> "Constraints":
        """The constraints that a mask or an index array picks."""
        return Constraints(
            self.matrix[rows], self.lower[rows], self.upper[rows], self.tolerance[rows]
        )

    def ranges(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each row can sum to, for variables within these bounds."""
        rising, falling = (
            self.matrix.multiply(each) for each in (self.matrix > 0, self.matrix < 0)
        )
        return rising @ low + falling @ high, rising @ high + falling @ low

    def can_be_violated(self, low: Floats, high: Floats) -> Bools:
        """Whether each constraint is violated somewhere within these bounds on the variables."""
        least, most = self.ranges(low, high)
        return (least < self.lowest_allowed) | (most > self.highest_allowed)

    def violation(self, x: Floats | Ints) -> float:
        """By how much ``x`` misses the constraints in all: exactly 0 if it is feasible."""
        sums = self.matrix @ np.asarray(x, dtype=float)
        return float(violations(sums, self.lower, self.upper, self.tolerance).sum())


@dataclass(frozen=True, eq=False)
class Products:
    """What a model has beyond a quadratic cost and linear constraints. No term is a constant.

    Attributes:
        polynomials: The first adds to the cost. Each of the others is held between two bounds.
        tolerance: By how much each of those constraints may be missed and still count as met.
    """

    polynomials: Polynomials
    lower: Floats
    upper: Floats
    tolerance: Floats

    def rank(self, x: Floats | Ints) -> tuple[float, float]:
        """What they add to the violation and to the cost."""
        values = self.polynomials.values(x)
        missed = violations(values[1:], self.lower, self.upper, self.tolerance)
        return float(missed.sum()), float(values[0])


@dataclass(frozen=True, eq=False)
class BinaryModel:
    """Minimise ``constant + linear @ x + x @ couplings @ x / 2`` over bits, under constraints.

    Attributes:
        couplings: Symmetric with a zero diagonal; a dense array or a CSR array.
        sense: -1 if the user's objective is the negative of this cost, and is maximised.
        products: Any terms of a higher order, and constraints that are not linear.
    """

    linear: Floats
    couplings: Any
    constraints: Constraints
    constant: float = 0.0
    sense: int = 1
    products: Products | None = None

    @property
    def size(self) -> int:
        """The number of bits."""
        return len(self.linear)

    def cost(self, x: Floats | Ints) -> float:
        """The value that is minimised."""
        on = np.flatnonzero(x)
        if sparse.issparse(self.couplings):
            pairs = (self.couplings @ np.asarray(x, dtype=float))[on].sum()
        else:
            pairs = self.couplings[np.ix_(on, on)].sum()
        higher = self.products.rank(x)[1] if self.products else 0.0
        return float(self.constant + self.linear[on].sum() + pairs / 2 + higher)

    def steepest_flip(self) -> float:
        """The most that one flip can change the cost by, or 1 if the cost is constant."""
        reach = np.abs(self.linear) + abs(self.couplings).sum(axis=1)
        if self.products:
            terms = self.products.polynomials
            own = terms.owners == 0
            np.add.at(reach, terms.factors[own] // 2, np.abs(terms.steepest_slopes()[own]))
        return float(reach.max(initial=0)) or 1.0

    def coupling_norms(self) -> Floats:
        """The length of each bit's row of couplings."""
        if sparse.issparse(self.couplings):
            return np.sqrt(self.couplings.power(2).sum(axis=1))
        return np.sqrt(np.einsum("ij,ij->i", self.couplings, self.couplings))

    def rank(self, x: Floats | Ints) -> tuple[float, float]:
        """A sort key that puts feasible answers first, and the cheapest first among them."""
        return self.violation(x), self.cost(x)

    def violation(self, x: Floats | Ints) -> float:
        """By how much ``x`` misses all the constraints together: exactly 0 if it is feasible."""
        of_products = self.products.rank(x)[0] if self.products else 0.0
        return self.constraints.violation(x) + of_products

    def relaxed_cost(self, fractions: Floats) -> float:
        """The mean cost, if each bit is 1 with the chance that ``fractions`` gives it."""
        pairs = fractions @ (self.couplings @ fractions) / 2
        higher = self.products.rank(fractions)[1] if self.products else 0.0
        return float(self.constant + self.linear @ fractions + pairs + higher)
