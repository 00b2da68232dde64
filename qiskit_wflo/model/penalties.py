"""Constraints as penalties: adding them as the paper does, and finding a count that is baked in."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints
from .binary_model import BinaryModel, Constraints
from .search_form import find_conflicts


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
        self._linear = model.linear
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
        return float(own_terms + quadratic + self._violations(relaxed @ self._columns))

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
        return change + self._violations(activity + shifts) - self._violations(activity)

    def _violations(self, activity: Floats) -> Floats:
        excess = activity - np.clip(activity, self._rows.lower, self._rows.upper)
        return self.weight * (excess**2).sum(axis=-1)


def without_baked_count(model: BinaryModel) -> BinaryModel:
    """Turn a penalty on the number of bits that are on back into a constraint.

    Such a penalty shows as a large floor under all the couplings, and would drown the rest of the
    objective in a relaxation. Among answers with the same count the two models rank alike.
    """
    size = model.size
    stored = model.couplings.nnz if sparse.issparse(model.couplings) else size * size
    if len(model.constraints) or size < 8 or stored < size * (size - 1):
        return model
    couplings = model.couplings.toarray() if sparse.issparse(model.couplings) else model.couplings
    floor, typical = np.quantile(couplings[np.triu_indices(size, 1)], [0, 0.5])
    if floor <= 4 * (typical - floor):
        return model
    remainder = couplings - floor
    np.fill_diagonal(remainder, 0)
    # A coupling of the penalty's own order is a baked conflict.
    pairs = np.argwhere(np.triu(remainder > floor / 4))
    remainder[remainder > floor / 4] = 0
    count = _greedy_count(model.linear, remainder + floor)
    if not 0 < count < size:
        return model
    constraints = Constraints.count_and_conflicts(size, count, pairs)
    return replace(model, couplings=remainder, constraints=constraints)


def _greedy_count(linear: Floats, couplings: Floats) -> int:
    """How many bits pay to be turned on, taking the cheapest each time."""
    field = linear.copy()
    for count in range(len(linear)):
        cheapest = int(np.argmin(field))
        if field[cheapest] >= 0:
            return count
        field += couplings[cheapest]
        field[cheapest] = np.inf
    return len(linear)
