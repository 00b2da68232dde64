"""Training only some angles at a time, with the others held."""

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ...qubo.binary_model import BinaryModel, Constraints
from ...qubo.presolve import Reduction, propagate, restricted, without_redundant_constraints
from ...qubo.presolve_steps import PresolveLog
from ...qubo.search_form import find_conflicts
from ..relaxation.loss import Loss

_SMALLEST, _LARGEST = 200, 400
_WIDE_RANGE = 30


class Blocks:
    """Chooses the variables of a reheat."""

    def __init__(self, model: BinaryModel, loss: Loss) -> None:
        self._model, self._couplings = model, loss.exact_dense
        self._size = int(np.clip(model.size // 5, _SMALLEST, _LARGEST))
        is_conflict, self._conflicts = find_conflicts(model.constraints)
        self._rows = model.constraints.select(~is_conflict)
        couplings = self._couplings if len(self._couplings) else model.couplings
        self._without_conflicts = BinaryModel(model.linear, couplings, self._rows)
        self._weights = np.abs(model.linear) + model.coupling_norms()
        light, heavy = np.quantile(self._weights, [0.1, 0.9])
        self._is_graded = heavy > _WIDE_RANGE * light > 0

    def work(self, block: Reduction) -> float:
        """About the nanoseconds that setting up a block takes."""
        return 3e6 + 25 * block.model.size**2 + 30 * len(self._conflicts)

    def choose(self, signs: Ints, rng: np.random.Generator) -> Reduction | None:
        """A model of some bits, with the rest held at ``signs``, or ``None`` for all of them."""
        if self._is_graded and rng.random() < 0.7:
            # An integer's low bits matter only once its high ones are held.
            limit = np.quantile(self._weights, rng.uniform(0.1, 0.8))
            return self._reduction(signs, self._weights <= limit)
        on, size = np.flatnonzero(signs), self._model.size
        whole_share = (self._size / size) ** 2
        # Sparse and small problems are cheap enough whole.
        if not len(self._couplings) or not len(on) or rng.random() < 1.5 * whole_share:
            return None
        centre = rng.choice(on)
        if rng.random() < 0.5:
            free = self._neighbourhood(centre)
        else:
            free = self._with_cheap_bits(on, centre, rng)
        return self._reduction(signs, free)

    def _neighbourhood(self, centre: int) -> Bools:
        """The bits that are most strongly coupled to one."""
        distance = -np.abs(self._couplings[centre])
        distance[centre] = -np.inf
        return self._lowest(distance)

    def _with_cheap_bits(self, on: Ints, centre: int, rng: np.random.Generator) -> Bools:
        """Some bits that are on, with those anywhere that could most cheaply take their place."""
        nearness = np.abs(self._couplings[centre, on]) * rng.exponential(size=len(on)) ** 0.3
        moving = on[np.argsort(-nearness)[: self._size // 8]]
        field = self._model.linear + self._couplings[on].sum(axis=0)
        field -= 0.7 * self._couplings[moving].max(axis=0)
        priority = (1.0 + np.argsort(np.argsort(field))) * rng.exponential(size=len(field)) ** 0.5
        held = np.isin(np.arange(len(field)), np.setdiff1d(on, moving))
        priority[held | self._blocked(held)] = np.inf
        priority[moving] = -np.inf
        return self._lowest(priority) & ~held

    def _lowest(self, values: Floats) -> Bools:
        chosen = np.zeros(len(values), bool)
        chosen[np.argsort(values, kind="stable")[: self._size]] = True
        return chosen

    def _blocked(self, held: Bools) -> Bools:
        """The bits that cannot be on while ``held`` are."""
        blocked = propagate(self._rows, held.astype(float), np.ones(len(held)))[1] == 0
        for one, other in (self._conflicts.T, self._conflicts.T[::-1]):
            blocked[other[held[one]]] = True
        return blocked

    def _reduction(self, signs: Ints, free: Bools) -> Reduction | None:
        free = free & ((signs == 1) | ~self._blocked((signs == 1) & ~free))
        if not free.any():
            return None
        # Conflicts are too many to be sliced as a sparse matrix for each block.
        pairs = (np.cumsum(free) - 1)[self._conflicts[free[self._conflicts].all(axis=1)]]
        part = restricted(self._without_conflicts, free, signs * ~free, PresolveLog())
        part = without_redundant_constraints(part)
        rules = part.constraints.joined(Constraints.conflicts(part.size, pairs))
        return Reduction(BinaryModel(part.linear, part.couplings, rules), free, signs * ~free)
