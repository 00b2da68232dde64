"""Conversion of constraints to penalty terms in the cost."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints
from .binary_model import BinaryModel, Constraints
from .constraint_kinds import find_conflicts
from .polynomials import variable_of

# The factor inside tanh in the paper, which calls it t for SQOE and α for PCE.
PAPER_SHARPNESS = 10.0
# Equalities are not squared if that would give more couplings than this.
_MAX_SQUARED_TERMS = 1e7
# The smallest random weight of an inequality, relative to the largest change from one flip. Such a
# weight all but ignores an inequality that has room to spare.
_MIN_SOFT_WEIGHT = 0.01


class PenalizedCost:
    """The paper's cost function, for bits that are relaxed to the interval from 0 to 1.

    A conflict costs ``weight`` times the product of its two bits. Any other constraint costs
    ``weight`` times its squared violation. For a wind farm, that is the QUBO in its multilinear
    form.

    Args:
        model: The constrained model.
        weight: The penalty weight. The default is the most that one flip can change the cost by.
    """

    def __init__(self, model: BinaryModel, weight: float | None) -> None:
        self.weight = weight or model.max_flip_change()
        is_conflict, pairs = find_conflicts(model.constraints)
        shape = model.size, model.size
        conflict_penalties = sparse.csr_array(
            (np.full(len(pairs), self.weight), tuple(pairs.T)), shape=shape
        )
        self._linear = model.linear
        self._products = model.products
        self._couplings = model.couplings + conflict_penalties + conflict_penalties.T
        self._constraints = model.constraints.select(~is_conflict)
        self._coefficients_by_bit = sparse.csr_array(self._constraints.matrix.T)
        if model.size * len(self._constraints) <= 1e5:  # Slicing is far quicker when dense.
            self._coefficients_by_bit = self._coefficients_by_bit.toarray()
        # Squaring an equality gives a term in x² for each bit. These weights replace x² by x, which
        # is equal for a bit and keeps the cost multilinear.
        equalities = (self._constraints.lower == self._constraints.upper).astype(float)
        self._square_weights = self.weight * (self._constraints.matrix.power(2).T @ equalities)

    def __call__(self, relaxed: Floats) -> float:
        """Return the cost at the relaxed bits, up to a constant."""
        quadratic = relaxed @ (self._couplings @ relaxed) / 2
        linear = self._linear @ relaxed + self._square_weights @ (relaxed - relaxed**2)
        penalty = self._penalty(relaxed @ self._coefficients_by_bit)
        return float(linear + quadratic + penalty + self._nonlinear_cost(relaxed))

    def local_changes(self, relaxed: Floats, pairs: Ints, moved: Floats) -> Floats:
        """Compute the change in cost from moving each pair of bits while all the others stay.

        Only the two bits' own couplings are read, so a pair costs O(N).

        Args:
            relaxed: The current value of every bit.
            pairs: The indices of the bits, with shape (pairs, 2). A lone bit is given twice.
            moved: Their new values, with shape (trials, pairs, 2).

        Returns:
            The changes, with shape (trials, pairs).
        """
        old = relaxed[pairs]
        steps = moved - old
        steps[:, pairs[:, 0] == pairs[:, 1], 1] = 0
        gradient = self._linear[pairs] + (self._couplings[pairs.ravel()] @ relaxed).reshape(-1, 2)
        mean_gradient = gradient + self._square_weights[pairs] * (1 - 2 * old - steps)
        change = (steps * mean_gradient).sum(axis=2)
        change += steps.prod(axis=2) * self._couplings[pairs[:, 0], pairs[:, 1]]
        columns = self._coefficients_by_bit[pairs.ravel()]
        columns = columns.toarray() if sparse.issparse(columns) else columns
        shifts = np.einsum("tpe,per->tpr", steps, columns.reshape(len(pairs), 2, -1))
        sums = relaxed @ self._coefficients_by_bit
        if self._products:
            change -= self._nonlinear_cost(relaxed)
            for trial, pair in np.ndindex(change.shape):
                after = relaxed.copy()
                np.add.at(after, pairs[pair], steps[trial, pair])
                change[trial, pair] += self._nonlinear_cost(after)
        return change + self._penalty(sums + shifts) - self._penalty(sums)

    def _nonlinear_cost(self, relaxed: Floats) -> float:
        products = self._products
        if products is None:
            return 0.0
        values = products.polynomials.values(relaxed)
        excess = values[1:] - np.clip(values[1:], products.lower, products.upper)
        return values[0] + self.weight * excess @ excess

    def _penalty(self, sums: Floats) -> Floats:
        excess = sums - np.clip(sums, self._constraints.lower, self._constraints.upper)
        return self.weight * (excess**2).sum(axis=-1)


def with_uneven_equalities_penalized(model: BinaryModel) -> BinaryModel | None:
    """Replace each equality whose coefficients differ much in size by a squared penalty.

    No short sequence of flips keeps such an equality satisfied, so a search must be free to violate
    it on the way. The result is ``None`` if there is no such equality, or if the penalties would
    have too many terms.
    """
    constraints = model.constraints
    magnitudes = abs(constraints.matrix)
    lengths = np.diff(magnitudes.indptr)
    ones = np.ones(model.size)
    squared_sums = (magnitudes @ ones) ** 2
    spread = lengths * (magnitudes.power(2) @ ones) - squared_sums
    is_uneven = (constraints.lower == constraints.upper) & (spread > 0.05 * squared_sums)
    if not is_uneven.any() or (lengths[is_uneven].astype(float) ** 2).sum() > _MAX_SQUARED_TERMS:
        return None
    matrix = constraints.matrix[is_uneven]
    rhs = constraints.upper[is_uneven]
    weight = model.max_flip_change() / np.abs(matrix.data).min() ** 2
    gram = sparse.csr_array(matrix.T @ matrix)
    return replace(
        model,
        linear=model.linear + weight * (gram.diagonal() - 2 * (rhs @ matrix)),
        couplings=model.couplings + 2 * weight * (gram - sparse.diags_array(gram.diagonal())),
        constraints=constraints.select(~is_uneven),
    )


def local_qubo_approximation(
    model: BinaryModel, bits: Ints, rng: np.random.Generator
) -> BinaryModel:
    """Build an unconstrained model on the same bits, whose minima are likely to be feasible.

    Conflicts and equalities become exact penalties. An inequality gets no slack bits: its left-hand
    side is pulled towards a random target within its bounds, with a random weight. A nonlinear
    constraint is linearized around ``bits``. The caller must therefore check each solution against
    the true constraints.
    """
    weight = model.max_flip_change()
    is_conflict, pairs = find_conflicts(model.constraints)
    constraints = model.constraints.select(~is_conflict)
    matrix = constraints.matrix.toarray()
    lower = constraints.lower
    upper = constraints.upper
    products = model.products
    if products:
        terms = products.polynomials
        jacobian = np.zeros((terms.count, model.size))
        np.add.at(
            jacobian,
            (terms.polynomial_indices[:, None], variable_of(terms.factors)),
            terms.derivatives(bits),
        )
        offsets = (terms.values(bits) - jacobian @ bits)[1:]
        matrix = np.vstack([matrix, jacobian[1:]])
        lower = np.append(lower, products.lower - offsets)
        upper = np.append(upper, products.upper - offsets)
    sums = matrix @ bits
    nearest_bounds = np.where(upper - sums < sums - lower, upper, lower)
    within = np.clip(sums, lower, upper)
    targets = within + rng.random(len(sums)) * (nearest_bounds - within)
    scales = np.abs(matrix).sum(axis=1) / np.maximum((matrix != 0).sum(axis=1), 1)
    penalty_scales = np.where(lower == upper, 1.0, _MIN_SOFT_WEIGHT ** rng.random(len(sums)))
    weighted = (weight * penalty_scales / np.where(scales > 0, scales, 1) ** 2)[:, None] * matrix
    gram = matrix.T @ weighted
    couplings = model.couplings + 2 * (gram - np.diag(gram.diagonal()))
    couplings[*pairs.T] += weight
    couplings[*pairs.T[::-1]] += weight
    linear = model.linear + gram.diagonal() - 2 * targets @ weighted
    return BinaryModel(linear, couplings, Constraints.empty(model.size), sense=model.sense)
