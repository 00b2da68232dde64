"""The problem over a block of bits, with every other bit held at its current value."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import Bools, Floats, Ints
from ...qubo.binary_model import BinaryModel, Constraints, Rank
from ...qubo.constraint_kinds import find_conflicts, find_count
from ...qubo.polynomials import weighted_sum
from ...qubo.presolve import restrict_to_free_bits, without_redundant_constraints
from ...qubo.presolve_steps import PresolveLog, PresolveStep
from ...qubo.products import PolynomialConstraint, with_polynomials
from ...qubo.tolerance import violations


class Subproblems:
    """Builds the subproblems of one model, and ranks solutions to the whole model.

    Attributes:
        model: The model without its conflicts. A farm may have a million conflicts, which would be
            slow to slice as constraints.
        conflicts: A symmetric matrix with a 1 for each pair of bits that may not both be on.
    """

    def __init__(self, model: BinaryModel, presolve: bool) -> None:
        is_conflict, pairs = find_conflicts(model.constraints)
        shape = model.size, model.size
        one_way = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=shape)
        self.conflicts = sparse.csr_array(one_way + one_way.T).sign()
        self.model = replace(model, constraints=model.constraints.select(~is_conflict))
        self._presolve_steps = list(PresolveStep) if presolve else []
        constraints = self.model.constraints
        # These weights make the violations of different constraints comparable.
        self._weights = 1 / typical_coefficients(constraints)
        # The count constraint weighs more. Otherwise, setting too few bits would be the easiest way
        # to ease many constraints at once.
        is_count, _ = find_count(constraints)
        self._weights[is_count] *= len(constraints)

    def rank(self, bits: Ints) -> Rank:
        """Return the weighted violation, which is 0 if the bits are feasible, and the cost."""
        on = np.flatnonzero(bits)
        violation = (
            self.constraint_violations(bits) @ self._weights + (self.conflicts[on] @ bits).sum() / 2
        )
        if self.model.products:
            violation += self.model.products.rank(bits).violation
        return Rank(float(violation), self.model.cost(bits))

    def constraint_violations(self, bits: Ints) -> Floats:
        """Return the violation of each linear constraint, apart from the conflicts."""
        constraints = self.model.constraints
        return violations(
            constraints.matrix @ bits.astype(float),
            constraints.lower,
            constraints.upper,
            constraints.tolerance,
        )

    def restrict_to(self, is_free: Bools, bits: Ints) -> BinaryModel:
        """Return the model over the free bits, without the constraints that they cannot affect."""
        held = bits * ~is_free
        block = restrict_to_free_bits(self.model, is_free, held, PresolveLog(self._presolve_steps))
        free_conflicts = self.conflicts[np.flatnonzero(is_free)]
        pairs = np.column_stack(sparse.triu(free_conflicts[:, is_free]).nonzero())
        blocked_by_held = sparse.eye_array(block.size, format="csr")[free_conflicts @ held > 0]
        zeros = np.zeros(blocked_by_held.shape[0])
        constraints = (
            block.constraints.select(np.diff(block.constraints.matrix.indptr) > 0)
            .concatenated(Constraints.conflicts(block.size, pairs))
            .concatenated(Constraints.from_matrix(blocked_by_held, zeros - np.inf, zeros))
        )
        return without_redundant_constraints(replace(block, constraints=constraints))


def typical_coefficients(constraints: Constraints) -> Floats:
    """Return the mean magnitude of each constraint's coefficients, or 1 if it has none."""
    lengths = np.diff(constraints.matrix.indptr)
    return np.where(lengths, abs(constraints.matrix).sum(axis=1) / np.maximum(lengths, 1), 1.0)


def repair_subproblem(block: BinaryModel, bits: Ints) -> BinaryModel:
    """Widen each violated constraint until ``bits`` meet it, and reward moves towards its bound.

    One block can seldom repair every violation, and an exact solver gives no answer to an
    infeasible problem. The returned problem is always feasible, and none of its solutions violates
    a constraint by more than ``bits`` do.
    """
    weight = 2 * block.max_flip_change()
    constraints = block.constraints
    lower, upper, directions = _widened(
        constraints.matrix @ bits.astype(float),
        constraints.lower,
        constraints.upper,
        constraints.tolerance,
    )
    rewards = (weight * directions / typical_coefficients(constraints)) @ constraints.matrix
    block = replace(
        block,
        linear=block.linear + rewards,
        constraints=replace(constraints, lower=lower, upper=upper),
    )
    products = block.products
    if products is None:
        return without_redundant_constraints(block)
    sums = products.polynomials.values(bits)[1:]
    lower, upper, directions = _widened(sums, products.lower, products.upper, products.tolerance)
    cost, *constrained = products.polynomials.terms()
    reward_terms = [
        (weight * direction / np.abs(list(terms.values())).mean(), terms)
        for direction, terms in zip(directions, constrained, strict=True)
    ]
    block = with_polynomials(
        replace(block, products=None),
        weighted_sum([(1, cost), *reward_terms]),
        map(PolynomialConstraint, constrained, lower, upper, products.tolerance),
        PresolveLog([]),
    )
    return without_redundant_constraints(block)


def _widened(
    sums: Floats, lower: Floats, upper: Floats, tolerance: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return bounds that contain each sum, and 1 or -1 for each that was too high or too low."""
    is_high = sums > upper + tolerance
    is_low = sums < lower - tolerance
    return np.where(is_low, sums, lower), np.where(is_high, sums, upper), 1.0 * is_high - is_low
