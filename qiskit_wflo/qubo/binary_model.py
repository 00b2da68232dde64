"""The array form of a problem, which everything behind the front door works on."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints
from .polynomials import Polynomials

# A coefficient for each variable that is in it, and the least and the most that their sum may be.
Row = tuple[dict[int, float], float, float]


@dataclass(frozen=True, eq=False)
class Constraints:
    """Linear constraints ``lower <= matrix @ x <= upper``, with infinite bounds for open sides."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def none(cls, size: int) -> "Constraints":
        """No constraints on ``size`` variables."""
        return cls(sparse.csr_array((0, size)), np.zeros(0), np.zeros(0))

    @classmethod
    def of(cls, size: int, rows: Sequence[Row]) -> "Constraints":
        """From each row's coefficients and bounds."""
        entries = [sorted(each for each in row.items() if each[1]) for row, _, _ in rows]
        values = np.array([value for row in entries for _, value in row], float)
        columns = np.array([column for row in entries for column, _ in row], int)
        starts = np.cumsum([0, *map(len, entries)])
        lower, upper = np.array([row[1:] for row in rows], float).reshape(-1, 2).T.copy()
        return cls(sparse.csr_array((values, columns, starts), (len(rows), size)), lower, upper)

    @classmethod
    def conflicts(cls, size: int, pairs: Ints) -> "Constraints":
        """At most one bit of each pair is on."""
        layout = np.ones(pairs.size), pairs.ravel(), np.arange(0, pairs.size + 1, 2)
        matrix = sparse.csr_array(layout, (len(pairs), size))
        return cls(matrix, np.full(len(pairs), -np.inf), np.ones(len(pairs)))

    @classmethod
    def count_and_conflicts(cls, size: int, count: int, pairs: Ints) -> "Constraints":
        """Exactly ``count`` bits are on, and at most one of each pair."""
        total = np.array([float(count)])
        counted = cls(sparse.csr_array(np.ones((1, size))), total, total)
        return counted.joined(cls.conflicts(size, pairs))

    def joined(self, more: "Constraints") -> "Constraints":
        """These constraints, and then some more."""
        matrix = sparse.vstack([self.matrix, more.matrix], format="csr")
        lower, upper = np.append(self.lower, more.lower), np.append(self.upper, more.upper)
        return Constraints(matrix, lower, upper)

    def __len__(self) -> int:
        return len(self.lower)

    def substituted(self, offsets: Floats, weights: sparse.csr_array) -> "Constraints":
        """The same constraints on y, where ``x = offsets + weights @ y``."""
        matrix, shift = sparse.csr_array(self.matrix @ weights), self.matrix @ offsets
        matrix.eliminate_zeros()
        return Constraints(matrix.sorted_indices(), self.lower - shift, self.upper - shift)

    def select(self, rows: Any) -> "Constraints":
        """The constraints that a mask or an index array picks."""
        return Constraints(self.matrix[rows], self.lower[rows], self.upper[rows])

    def ranges(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each row can sum to, for variables within these bounds."""
        rising, falling = (
            self.matrix.multiply(each) for each in (self.matrix > 0, self.matrix < 0)
        )
        return rising @ low + falling @ high, rising @ high + falling @ low

    def violation(self, x: Floats | Ints, *, rounding: Floats | float = 0.0) -> float:
        """By how much ``x`` misses the constraints in all: exactly 0 if it is feasible.

        As in ``QuadraticProgram.is_feasible``, only equalities have a tolerance, unless
        ``rounding`` gives each row one.
        """
        excess = misses(self.matrix @ np.asarray(x, dtype=float), self.lower, self.upper)
        return float(excess[excess > rounding].sum())


def misses(activity: Floats, lower: Floats, upper: Floats) -> Floats:
    """By how much each sum misses its bounds. Only an equality has a tolerance."""
    excess = np.maximum(np.maximum(lower - activity, activity - upper), 0)
    excess[(lower == upper) & (excess <= 1e-9 * np.abs(activity))] = 0
    return excess


@dataclass(frozen=True, eq=False)
class Products:
    """What a model has beyond a quadratic cost and linear constraints. No term is a constant.

    Attributes:
        polynomials: The first adds to the cost. Each of the others is held between two bounds.
    """

    polynomials: Polynomials
    lower: Floats
    upper: Floats

    def rank(self, x: Floats | Ints) -> tuple[float, float]:
        """What they add to the violation and to the cost."""
        values = self.polynomials.values(x)
        return float(misses(values[1:], self.lower, self.upper).sum()), float(values[0])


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
        more = self.products.rank(x)[0] if self.products else 0.0
        return self.constraints.violation(x) + more, self.cost(x)

    def fingerprint(self) -> str:
        """A digest that tells this problem from any other, however its couplings are stored."""
        digest = hashlib.sha256()
        # Single precision, so that a matrix computed again on another machine still matches.
        for vector in (self.linear, self.constraints.lower, self.constraints.upper):
            digest.update((vector + 0.0).astype("<f4").tobytes())
        for stored in (self.couplings, self.constraints.matrix):
            matrix = sparse.csr_array(stored).sorted_indices()
            digest.update(matrix.indptr.astype("<i8").tobytes())
            digest.update(matrix.indices.astype("<i4").tobytes())
            digest.update(matrix.data.astype("<f4").tobytes())
        if self.products:
            terms, ends = self.products.polynomials, (self.products.lower, self.products.upper)
            for array in (terms.factors, terms.owners, terms.coefficients, *ends):
                digest.update((array + 0.0).astype("<f4").tobytes())
        return digest.hexdigest()
