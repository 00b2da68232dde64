"""The choice of the next block of bits to free, which is the decomposition's classical search."""

import numpy as np
from scipy import sparse

from ..._arrays import Bools, Floats, Ints
from ...qubo.polynomials import NO_FACTOR, variable_of
from .subproblems import Subproblems

# These constants were chosen on two large farms, one of them under noise limits. The results
# differed more between seeds than between nearby values.
# The probability that a block is a neighbourhood, and not an exchange.
_NEIGHBOURHOOD_PROBABILITY = 0.2
# The bits that are on make up between these fractions of an exchange.
_MIN_MOVING = 0.1
_MAX_MOVING = 0.4
# Each ranking is multiplied by exponential random numbers to these powers, so that no two blocks
# are alike. The first is for the affinity of the bits that move, and the second for the cost of the
# bits that may replace them.
_AFFINITY_NOISE = 0.5
_COST_NOISE = 0.85


class BlockChooser:
    """Chooses blocks of two kinds.

    A *neighbourhood* consists of the bits that interact most with one central bit. An *exchange*
    consists of some bits that are on, called the *moving* bits, and of the bits anywhere that could
    replace them most cheaply.
    """

    def __init__(self, subproblems: Subproblems) -> None:
        self._subproblems = subproblems
        self._model = model = subproblems.model
        self._groups = _groups_of_bits(subproblems)
        matrix = model.constraints.matrix
        self._entries = matrix.tocoo()
        self._positive_coefficients = sparse.csr_array(matrix.multiply(matrix > 0))
        self._negative_coefficients = sparse.csr_array(matrix.multiply(matrix < 0))

    def choose(self, bits: Ints, size: int, rng: np.random.Generator) -> Ints:
        """Return at most ``size`` bits to free, the most important first."""
        if size >= len(bits):
            return rng.permutation(len(bits))
        centre = self._centre(bits, rng)
        if not bits.any() or rng.random() < _NEIGHBOURHOOD_PROBABILITY:
            return self._neighbourhood(bits, centre, size, rng)
        return self._exchange(bits, centre, size, rng)

    def _centre(self, bits: Ints, rng: np.random.Generator) -> int:
        """Pick a bit whose flip would ease a violated constraint, or else one that is on.

        A bit that is off is picked only rarely, unless all the bits are off.
        """
        constraints = self._model.constraints
        weights: Floats = np.zeros(len(bits))
        violated = np.flatnonzero(self._subproblems.constraint_violations(bits))
        if violated.size:
            row = rng.choice(violated)
            coefficients = constraints.matrix[[row]].toarray()[0]
            is_too_high = coefficients @ bits > constraints.upper[row]
            weights = np.maximum(coefficients * (2 * bits - 1) * (1 if is_too_high else -1), 0)
        if not weights.any():
            weights = 1.0 * bits * (self._subproblems.conflicts[np.flatnonzero(bits)].sum(axis=0))
        if not weights.any():
            weights = bits + 1 / len(bits) ** 2
        return int(rng.choice(len(bits), p=weights / weights.sum()))

    def _affinity(self, chosen: Ints) -> Floats:
        """Measure how strongly each bit interacts with the chosen ones, by cost or constraint."""
        by_cost = abs(self._model.couplings[chosen]).sum(axis=0)
        is_chosen = np.bincount(chosen, minlength=self._model.size).astype(float)
        by_groups = (self._groups @ is_chosen) @ self._groups
        by_conflicts = self._subproblems.conflicts[chosen].sum(axis=0)
        return sum(
            strength / (strength.max() or 1) for strength in (by_cost, by_groups, by_conflicts)
        )

    def _neighbourhood(self, bits: Ints, centre: int, size: int, rng: np.random.Generator) -> Ints:
        """Grow outwards from the centre. In a sparse problem that takes several rings."""
        order = np.array([centre])
        # The bits that are held will rule out some of these, so more are taken than are needed.
        while len(order) < min(len(bits), 3 * size):
            affinity = self._affinity(order) * rng.exponential(size=len(bits)) ** _AFFINITY_NOISE
            affinity[order] = 0
            ring = np.argsort(-affinity, kind="stable")[: np.count_nonzero(affinity)]
            if not len(ring):  # No other bit is connected to these, so random bits are added.
                ring = rng.permutation(np.setdiff1d(np.arange(len(bits)), order))[: len(order)]
            order = np.append(order, ring)
        moving = order[:size][bits[order[:size]] > 0]
        is_allowed = self._can_turn_on(bits, moving)
        is_allowed[moving] = is_allowed[centre] = True
        return order[is_allowed[order]][:size]

    def _exchange(self, bits: Ints, centre: int, size: int, rng: np.random.Generator) -> Ints:
        """Choose moving bits near the centre, and fill the block with their replacements."""
        on = np.flatnonzero(bits)
        max_moving = max(1, min(_MAX_MOVING * size, len(on)))
        min_moving = min(max_moving, max(2, max_moving * _MIN_MOVING / _MAX_MOVING))
        count = round(min_moving * (max_moving / min_moving) ** rng.random())
        # Bits that do not interact at all are in a random order.
        affinity = self._affinity(np.array([centre]))[on] + 1e-9
        affinity *= rng.exponential(size=len(on)) ** _AFFINITY_NOISE
        affinity[on == centre] = np.inf
        moving = on[np.argsort(-affinity)[:count]]
        entering = self._replacements(bits, moving, centre, rng)[: size - len(moving)]
        # The two lists are interleaved, so that any prefix of the block has bits of both kinds.
        relative_positions = [
            np.arange(len(group)) / max(len(group), 1) for group in (moving, entering)
        ]
        order = np.argsort(np.concatenate(relative_positions), kind="stable")
        return np.append(moving, entering)[order]

    def _replacements(
        self, bits: Ints, moving: Ints, centre: int, rng: np.random.Generator
    ) -> Ints:
        """List the bits that could replace the moving ones, roughly the cheapest first."""
        candidates = rng.permutation(np.flatnonzero(self._can_turn_on(bits, moving)))
        # A bit no longer pays its coupling to the one that it replaces.
        saved = self._model.couplings[moving].max(axis=0)
        saved = saved.toarray() if sparse.issparse(saved) else saved
        costs = self._flip_costs(bits) - np.maximum(saved, 0)
        ranks = 1 + np.argsort(np.argsort(costs[candidates], kind="stable"))
        priority = ranks * rng.exponential(size=len(ranks)) ** _COST_NOISE
        priority[candidates == centre] = 0
        return candidates[np.argsort(priority)]

    def _flip_costs(self, bits: Ints) -> Floats:
        """Return what turning on each bit alone would add to the cost."""
        costs = self._model.linear + self._model.couplings[np.flatnonzero(bits)].sum(axis=0)
        if self._model.products:
            terms = self._model.products.polynomials
            is_cost = terms.polynomial_indices == 0
            np.add.at(costs, variable_of(terms.factors[is_cost]), terms.derivatives(bits)[is_cost])
        return costs

    def _can_turn_on(self, bits: Ints, moving: Ints) -> Bools:
        """Mark the bits that are off and could be turned on, if only ``moving`` may turn off."""
        held = bits.astype(float)
        held[moving] = 0
        constraints = self._model.constraints
        entries = self._entries
        sums = constraints.matrix @ bits.astype(float)
        held_sums = constraints.matrix @ held
        room_above = (
            np.maximum(constraints.upper_with_tolerance, sums)
            - held_sums
            - self._negative_coefficients @ (1 - held)
        )
        room_below = (
            held_sums
            + self._positive_coefficients @ (1 - held)
            - np.minimum(constraints.lower_with_tolerance, sums)
        )
        is_too_large = (entries.data > room_above[entries.row]) | (
            -entries.data > room_below[entries.row]
        )
        is_allowed = bits == 0
        is_allowed[entries.col[is_too_large]] = False
        is_allowed[self._subproblems.conflicts[np.flatnonzero(held)].indices] = False
        return is_allowed


def _groups_of_bits(subproblems: Subproblems) -> sparse.csr_array:
    """Return a matrix that says which bits belong together, with a row for each group.

    A group is the bits of one higher-order term, or of one constraint that has at most half of all
    the bits. Smaller groups get larger entries, because they tie their bits more closely.
    """
    model = subproblems.model
    members = abs(model.constraints.matrix).sign()
    members = members[np.diff(members.indptr) <= model.size / 2]
    if model.products:
        factors = model.products.polynomials.factors
        terms, positions = np.nonzero(factors != NO_FACTOR)
        entries = np.ones(len(terms)), (terms, variable_of(factors[terms, positions]))
        members = sparse.vstack(
            [members, sparse.csr_array(entries, (len(factors), model.size))], format="csr"
        )
    lengths = np.maximum(np.diff(members.indptr), 1)
    return sparse.csr_array(sparse.diags_array(lengths**-0.5) @ members)
