"""Choosing which bits to free next, by the current answer. This is the classical search."""

import numpy as np
from scipy import sparse

from ..._arrays import Bools, Floats, Ints
from ...qubo.polynomials import NO_FACTOR
from .subproblems import Subproblems

# These were chosen on two large farms, one of them under noise limits. The results differed more
# between seeds than between nearby values.
_NEIGHBOURHOOD_SHARE = 0.2
# Of an exchange, the bits that are on make up between these shares.
_FEWEST_MOVING, _MOST_MOVING = 0.1, 0.4
# Each ranking is multiplied by exponential random numbers to this power, so that no two blocks are
# alike: the nearness of the bits that move, and the cheapness of those that may replace them.
_NEARNESS_NOISE, _CHEAPNESS_NOISE = 0.5, 0.85


class BlockChooser:
    """Picks blocks of two kinds.

    A *neighbourhood* is the bits that interact most with one bit. An *exchange* is some bits that
    are on, with the bits anywhere that could most cheaply take their place.
    """

    def __init__(self, subproblems: Subproblems) -> None:
        self._subproblems = subproblems
        self._model = model = subproblems.model
        self._groups = _groups_of_bits(subproblems)
        matrix = model.constraints.matrix
        self._entries = matrix.tocoo()
        self._rising = sparse.csr_array(matrix.multiply(matrix > 0))
        self._falling = sparse.csr_array(matrix.multiply(matrix < 0))

    def choose(self, bits: Ints, size: int, rng: np.random.Generator) -> Ints:
        """Return at most ``size`` bits to free, the most important first."""
        if size >= len(bits):
            return rng.permutation(len(bits))
        centre = self._centre(bits, rng)
        if not bits.any() or rng.random() < _NEIGHBOURHOOD_SHARE:
            return self._neighbourhood(bits, centre, size, rng)
        return self._exchange(bits, centre, size, rng)

    def _centre(self, bits: Ints, rng: np.random.Generator) -> int:
        """A bit whose flip would ease a violated constraint, or else usually one that is on."""
        rows = self._model.constraints
        weights: Floats = np.zeros(len(bits))
        if (violated := np.flatnonzero(self._subproblems.row_violations(bits))).size:
            row = rng.choice(violated)
            coefficients = rows.matrix[[row]].toarray()[0]
            is_too_high = coefficients @ bits > rows.upper[row]
            weights = np.maximum(coefficients * (2 * bits - 1) * (1 if is_too_high else -1), 0)
        if not weights.any():
            weights = 1.0 * bits * (self._subproblems.conflicts[np.flatnonzero(bits)].sum(axis=0))
        if not weights.any():
            weights = bits + 1 / len(bits) ** 2
        return int(rng.choice(len(bits), p=weights / weights.sum()))

    def _affinity(self, chosen: Ints) -> Floats:
        """How strongly each bit interacts with some bits, through the cost or a constraint."""
        by_cost = abs(self._model.couplings[chosen]).sum(axis=0)
        is_chosen = np.bincount(chosen, minlength=self._model.size).astype(float)
        by_groups = (self._groups @ is_chosen) @ self._groups
        by_conflicts = self._subproblems.conflicts[chosen].sum(axis=0)
        return sum(each / (each.max() or 1) for each in (by_cost, by_groups, by_conflicts))

    def _neighbourhood(self, bits: Ints, centre: int, size: int, rng: np.random.Generator) -> Ints:
        """Grow outwards from the centre. In a sparse problem that takes several rings."""
        order = np.array([centre])
        # The bits that are held will rule out some of these, so more are taken than are needed.
        while len(order) < min(len(bits), 3 * size):
            affinity = self._affinity(order) * rng.exponential(size=len(bits)) ** _NEARNESS_NOISE
            affinity[order] = 0
            ring = np.argsort(-affinity, kind="stable")[: np.count_nonzero(affinity)]
            if not len(ring):  # Nothing else is joined to these bits, so it goes on elsewhere.
                ring = rng.permutation(np.setdiff1d(np.arange(len(bits)), order))[: len(order)]
            order = np.append(order, ring)
        moving = order[:size][bits[order[:size]] > 0]
        is_open = self._can_turn_on(bits, moving)
        is_open[moving] = is_open[centre] = True
        return order[is_open[order]][:size]

    def _exchange(self, bits: Ints, centre: int, size: int, rng: np.random.Generator) -> Ints:
        on = np.flatnonzero(bits)
        most = max(1, min(_MOST_MOVING * size, len(on)))
        fewest = min(most, max(2, most * _FEWEST_MOVING / _MOST_MOVING))
        count = round(fewest * (most / fewest) ** rng.random())
        # Bits that do not interact at all are in a random order.
        nearness = self._affinity(np.array([centre]))[on] + 1e-9
        nearness *= rng.exponential(size=len(on)) ** _NEARNESS_NOISE
        nearness[on == centre] = np.inf
        moving = on[np.argsort(-nearness)[:count]]
        entering = self._replacements(bits, moving, centre, rng)[: size - len(moving)]
        # The two lists are interleaved, so that any first part of the block has some of each.
        places = [np.arange(len(each)) / max(len(each), 1) for each in (moving, entering)]
        return np.append(moving, entering)[np.argsort(np.concatenate(places), kind="stable")]

    def _replacements(
        self, bits: Ints, moving: Ints, centre: int, rng: np.random.Generator
    ) -> Ints:
        """The bits that could take the place of the moving ones, roughly the cheapest first."""
        candidates = rng.permutation(np.flatnonzero(self._can_turn_on(bits, moving)))
        # A bit no longer pays its coupling to the one that it replaces.
        saved = self._model.couplings[moving].max(axis=0)
        saved = saved.toarray() if sparse.issparse(saved) else saved
        costs = self._flip_costs(bits) - np.maximum(saved, 0)
        ranks = 1 + np.argsort(np.argsort(costs[candidates], kind="stable"))
        priority = ranks * rng.exponential(size=len(ranks)) ** _CHEAPNESS_NOISE
        priority[candidates == centre] = 0
        return candidates[np.argsort(priority)]

    def _flip_costs(self, bits: Ints) -> Floats:
        """What turning on each bit alone would add to the cost."""
        costs = self._model.linear + self._model.couplings[np.flatnonzero(bits)].sum(axis=0)
        if self._model.products:
            terms = self._model.products.polynomials
            is_cost = terms.owners == 0
            np.add.at(costs, terms.factors[is_cost] // 2, terms.slopes(bits)[is_cost])
        return costs

    def _can_turn_on(self, bits: Ints, moving: Ints) -> Bools:
        """Which bits that are off could be on, while those that are on and not moving stay so."""
        held = bits.astype(float)
        held[moving] = 0
        rows, entries = self._model.constraints, self._entries
        sums = rows.matrix @ bits.astype(float)
        spent = rows.matrix @ held
        room_above = np.maximum(rows.highest_allowed, sums) - spent - self._falling @ (1 - held)
        room_below = spent + self._rising @ (1 - held) - np.minimum(rows.lowest_allowed, sums)
        is_too_large = (entries.data > room_above[entries.row]) | (
            -entries.data > room_below[entries.row]
        )
        is_open = bits == 0
        is_open[entries.col[is_too_large]] = False
        is_open[self._subproblems.conflicts[np.flatnonzero(held)].indices] = False
        return is_open


def _groups_of_bits(subproblems: Subproblems) -> sparse.csr_array:
    """A row for each short constraint and each product, weighted so that a short one binds most."""
    model = subproblems.model
    members = abs(model.constraints.matrix).sign()
    members = members[np.diff(members.indptr) <= model.size / 2]
    if model.products:
        factors = model.products.polynomials.factors
        terms, places = np.nonzero(factors != NO_FACTOR)
        layout = np.ones(len(terms)), (terms, factors[terms, places] // 2)
        members = sparse.vstack(
            [members, sparse.csr_array(layout, (len(factors), model.size))], format="csr"
        )
    lengths = np.maximum(np.diff(members.indptr), 1)
    return sparse.csr_array(sparse.diags_array(lengths**-0.5) @ members)
