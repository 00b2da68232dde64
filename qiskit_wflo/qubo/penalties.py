"""Constraints as penalties."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints
from .binary_model import BinaryModel, Constraints
from .search_form import find_conflicts

# The paper's t and α.
PAPER_SHARPNESS = 10.0
_MOST_SQUARED_TERMS = 1e7
# Of the steepest flip. The lightest weights all but ignore an inequality that has room to spare.
_LEAST_SOFT_WEIGHT = 0.01


class PenalizedCost:
    """The paper's cost, for bits that are relaxed to [0, 1].

    A conflict costs ``weight`` times the product of its bits, and any other constraint ``weight``
    times its squared violation. On a wind farm that is the QUBO in its multilinear form.
    """

    def __init__(self, model: BinaryModel, weight: float | None) -> None:
        self.weight = weight or model.steepest_flip()
        is_conflict, pairs = find_conflicts(model.constraints)
        shape = model.size, model.size
        clashes = sparse.csr_array((np.full(len(pairs), self.weight), tuple(pairs.T)), shape=shape)
        self._linear, self._products = model.linear, model.products
        self._couplings = model.couplings + clashes + clashes.T
        self._rows = model.constraints.select(~is_conflict)
        self._columns = sparse.csr_array(self._rows.matrix.T)
        if model.size * len(self._rows) <= 1e5:  # Slicing is far quicker when dense.
            self._columns = self._columns.toarray()
        # Squaring an equality gives each bit's square, which for a bit is the bit itself.
        equalities = (self._rows.lower == self._rows.upper).astype(float)
        self._squares = self.weight * (self._rows.matrix.power(2).T @ equalities)

    def __call__(self, relaxed: Floats) -> float:
        """The cost, up to a constant."""
        quadratic = relaxed @ (self._couplings @ relaxed) / 2
        own_terms = self._linear @ relaxed + self._squares @ (relaxed - relaxed**2)
        violations = self._violations(relaxed @ self._columns)
        return float(own_terms + quadratic + violations + self._of_products(relaxed))

    def local_changes(self, relaxed: Floats, pairs: Ints, moved: Floats) -> Floats:
        """What moving each pair of bits alone does to the cost, from their two rows only.

        Args:
            relaxed: The bits as they are.
            pairs: By (pair, end). A bit without a partner is given twice.
            moved: Their new values, by (trial, pair, end).

        Returns:
            The change, by (trial, pair).
        """
        old = relaxed[pairs]
        steps = moved - old
        steps[:, pairs[:, 0] == pairs[:, 1], 1] = 0
        field = self._linear[pairs] + (self._couplings[pairs.ravel()] @ relaxed).reshape(-1, 2)
        change = (steps * (field + self._squares[pairs] * (1 - 2 * old - steps))).sum(axis=2)
        change += steps.prod(axis=2) * self._couplings[pairs[:, 0], pairs[:, 1]]
        columns = self._columns[pairs.ravel()]
        columns = columns.toarray() if sparse.issparse(columns) else columns
        shifts = np.einsum("tpe,per->tpr", steps, columns.reshape(len(pairs), 2, -1))
        activity = relaxed @ self._columns
        if self._products:
            change -= self._of_products(relaxed)
            for trial, pair in np.ndindex(change.shape):
                after = relaxed.copy()
                np.add.at(after, pairs[pair], steps[trial, pair])
                change[trial, pair] += self._of_products(after)
        return change + self._violations(activity + shifts) - self._violations(activity)

    def _of_products(self, relaxed: Floats) -> float:
        if (products := self._products) is None:
            return 0.0
        values = products.polynomials.values(relaxed)
        excess = values[1:] - np.clip(values[1:], products.lower, products.upper)
        return values[0] + self.weight * excess @ excess

    def _violations(self, activity: Floats) -> Floats:
        excess = activity - np.clip(activity, self._rows.lower, self._rows.upper)
        return self.weight * (excess**2).sum(axis=-1)


def with_uneven_rows_squared(model: BinaryModel) -> BinaryModel | None:
    """The model with its uneven equalities as squared penalties, or ``None`` if it has none.

    No short run of flips keeps such a row met, so a search has to be free to pass beside it.
    """
    rows = model.constraints
    sizes = abs(rows.matrix)
    lengths = np.diff(sizes.indptr)
    spread = lengths * (sizes.power(2) @ np.ones(model.size)) - (sizes @ np.ones(model.size)) ** 2
    uneven = (rows.lower == rows.upper) & (spread > 0.05 * (sizes @ np.ones(model.size)) ** 2)
    if not uneven.any() or (lengths[uneven].astype(float) ** 2).sum() > _MOST_SQUARED_TERMS:
        return None
    matrix, totals = rows.matrix[uneven], rows.upper[uneven]
    weight = model.steepest_flip() / np.abs(matrix.data).min() ** 2
    gram = sparse.csr_array(matrix.T @ matrix)
    return replace(
        model,
        linear=model.linear + weight * (gram.diagonal() - 2 * (totals @ matrix)),
        couplings=model.couplings + 2 * weight * (gram - sparse.diags_array(gram.diagonal())),
        constraints=rows.select(~uneven),
    )


def as_qubo_near(model: BinaryModel, bits: Ints, rng: np.random.Generator) -> BinaryModel:
    """An unconstrained model with no further bits, whose low points are likely to be feasible.

    Conflicts and equalities are exact penalties. An inequality has no slack bits. It is drawn
    towards a random target within its bounds, with a random weight, and one with products is taken
    as linear around ``bits``. So the answers must be checked against the true constraints.
    """
    weight = model.steepest_flip()
    is_conflict, pairs = find_conflicts(model.constraints)
    rows = model.constraints.select(~is_conflict)
    matrix, lower, upper = rows.matrix.toarray(), rows.lower, rows.upper
    if products := model.products:
        terms = products.polynomials
        slopes = np.zeros((terms.count, model.size))
        np.add.at(slopes, (terms.owners[:, None], terms.factors // 2), terms.slopes(bits))
        offsets = (terms.values(bits) - slopes @ bits)[1:]
        matrix = np.vstack([matrix, slopes[1:]])
        lower = np.append(lower, products.lower - offsets)
        upper = np.append(upper, products.upper - offsets)
    sums = matrix @ bits
    nearest_bounds = np.where(upper - sums < sums - lower, upper, lower)
    within = np.clip(sums, lower, upper)
    targets = within + rng.random(len(sums)) * (nearest_bounds - within)
    units = np.abs(matrix).sum(axis=1) / np.maximum((matrix != 0).sum(axis=1), 1)
    softness = np.where(lower == upper, 1.0, _LEAST_SOFT_WEIGHT ** rng.random(len(sums)))
    weighted = (weight * softness / np.where(units > 0, units, 1) ** 2)[:, None] * matrix
    gram = matrix.T @ weighted
    couplings = model.couplings + 2 * (gram - np.diag(gram.diagonal()))
    couplings[*pairs.T] += weight
    couplings[*pairs.T[::-1]] += weight
    linear = model.linear + gram.diagonal() - 2 * targets @ weighted
    return BinaryModel(linear, couplings, Constraints.none(model.size), sense=model.sense)
