"""The problem over a block of bits, with every other bit held at its current value."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import Bools, Floats, Ints
from ...qubo.binary_model import BinaryModel, Constraints
from ...qubo.polynomials import added
from ...qubo.presolve import restricted, without_redundant_constraints
from ...qubo.presolve_steps import PresolveLog, PresolveStep
from ...qubo.products import PolynomialConstraint, with_polynomials
from ...qubo.search_form import find_conflicts, find_count
from ...qubo.tolerance import violations


class Subproblems:
    """Cuts blocks out of one model, and ranks its answers.

    Attributes:
        model: The model without its conflicts. A farm may have a million of those, which would
            be slow to slice as constraints.
        conflicts: A symmetric matrix with a 1 for each two bits that may not both be on.
    """

    def __init__(self, model: BinaryModel, presolve: bool) -> None:
        is_conflict, pairs = find_conflicts(model.constraints)
        shape = model.size, model.size
        one_way = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=shape)
        self.conflicts = sparse.csr_array(one_way + one_way.T).sign()
        self.model = replace(model, constraints=model.constraints.select(~is_conflict))
        self._presolve_steps = list(PresolveStep) if presolve else []
        constraints = self.model.constraints
        self._weights = 1 / typical_coefficients(constraints)
        # Otherwise leaving a bit off would be the easiest way to ease many constraints at once.
        self._weights[find_count(constraints)[0]] *= len(constraints)

    def rank(self, bits: Ints) -> tuple[float, float]:
        """The weighted violation, which is 0 if the bits are feasible, and then the cost."""
        on = np.flatnonzero(bits)
        violation = (
            self.row_violations(bits) @ self._weights + (self.conflicts[on] @ bits).sum() / 2
        )
        if self.model.products:
            violation += self.model.products.rank(bits)[0]
        return float(violation), self.model.cost(bits)

    def row_violations(self, bits: Ints) -> Floats:
        """By how much the bits miss each linear constraint that is no conflict."""
        rows = self.model.constraints
        return violations(rows.matrix @ bits.astype(float), rows.lower, rows.upper, rows.tolerance)

    def over(self, is_free: Bools, bits: Ints) -> BinaryModel:
        """The model of the free bits. It has no constraint that they cannot affect."""
        held = bits * ~is_free
        block = restricted(self.model, is_free, held, PresolveLog(self._presolve_steps))
        of_free = self.conflicts[np.flatnonzero(is_free)]
        pairs = np.column_stack(sparse.triu(of_free[:, is_free]).nonzero())
        beside_held = sparse.eye_array(block.size, format="csr")[of_free @ held > 0]
        zeros = np.zeros(beside_held.shape[0])
        constraints = (
            block.constraints.select(np.diff(block.constraints.matrix.indptr) > 0)
            .joined(Constraints.conflicts(block.size, pairs))
            .joined(Constraints.stated(beside_held, zeros - np.inf, zeros))
        )
        return without_redundant_constraints(replace(block, constraints=constraints))


def typical_coefficients(constraints: Constraints) -> Floats:
    """The mean size of each constraint's coefficients, or 1 if it has none."""
    lengths = np.diff(constraints.matrix.indptr)
    return np.where(lengths, abs(constraints.matrix).sum(axis=1) / np.maximum(lengths, 1), 1.0)


def for_repair(block: BinaryModel, bits: Ints) -> BinaryModel:
    """Widen each violated constraint until ``bits`` meet it, and reward moves towards its bound.

    One block can seldom mend every violation, and an exact solver gives no answer to a problem that
    is infeasible. This problem is always feasible, and each answer to it violates no more.
    """
    weight = 2 * block.steepest_flip()
    rows = block.constraints
    lower, upper, directions = _widened(
        rows.matrix @ bits.astype(float), rows.lower, rows.upper, rows.tolerance
    )
    rewards = (weight * directions / typical_coefficients(rows)) @ rows.matrix
    block = replace(
        block, linear=block.linear + rewards, constraints=replace(rows, lower=lower, upper=upper)
    )
    if (products := block.products) is None:
        return without_redundant_constraints(block)
    sums = products.polynomials.values(bits)[1:]
    lower, upper, directions = _widened(sums, products.lower, products.upper, products.tolerance)
    cost, *constrained = products.polynomials.terms()
    terms_rewarded = [
        (weight * direction / np.abs(list(terms.values())).mean(), terms)
        for direction, terms in zip(directions, constrained, strict=True)
    ]
    block = with_polynomials(
        replace(block, products=None),
        added([(1, cost), *terms_rewarded]),
        map(PolynomialConstraint, constrained, lower, upper, products.tolerance),
        PresolveLog([]),
    )
    return without_redundant_constraints(block)


def _widened(
    sums: Floats, lower: Floats, upper: Floats, tolerance: Floats
) -> tuple[Floats, Floats, Floats]:
    """Bounds that hold each sum, and 1 or -1 for each sum that was too high or too low."""
    is_high = sums > upper + tolerance
    is_low = sums < lower - tolerance
    return np.where(is_low, sums, lower), np.where(is_high, sums, upper), 1.0 * is_high - is_low
