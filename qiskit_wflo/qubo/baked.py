"""Finding a constraint that a user has already baked into a QUBO as a penalty.

A penalty's couplings drown the rest of the objective in a relaxation, and put a wall between any
two good answers. As a constraint, the same thing costs one multiplier.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import Bools, Floats, Ints
from .binary_model import BinaryModel, Constraints

_FEWEST_BITS = 4
# The smallest weight of an equality may be up to this many times its unit.
_MOST_UNITS = 64


def without_baked_penalty(model: BinaryModel) -> BinaryModel:
    """A model with a count or one other equality in place of its penalty, or the same model.

    Among the answers that meet its constraints, the two models rank alike.
    """
    couplings = _full_couplings(model)
    if couplings is None:
        return model
    counted = _without_count(model, couplings)
    squared = _without_square(model, couplings) if counted is None else None
    return counted or (model if squared is None else squared[0])


@dataclass(frozen=True, eq=False)
class Slack:
    """An inequality that was baked in with slack bits, as ``QuadraticProgramToQubo`` does.

    Attributes:
        model: The problem over the other bits, with the inequality as a constraint.
        row: The baked equality, over all the bits. Its slack bits have positive weights.
    """

    model: BinaryModel
    is_slack: Bools
    row: Floats
    total: float

    @classmethod
    def find(cls, model: BinaryModel) -> "Slack | None":
        """The slack of a model, if its penalty is heavy enough to be as good as a constraint."""
        couplings = _full_couplings(model)
        if couplings is None or (squared := _without_square(model, couplings)) is None:
            return None
        plain, weight = squared
        row, total = plain.constraints.matrix.toarray()[0], float(plain.constraints.upper[0])
        reach = np.abs(plain.linear) + np.abs(plain.couplings).sum(axis=1)
        is_free = reach <= 1e-12 * np.abs(model.linear).max()
        if row[is_free].sum() < 0:
            row, total = -row, -total
        is_slack = _spelling_a_range(row, is_free)
        span, rest = row[is_slack].sum(), row[~is_slack]
        least, most = rest[rest < 0].sum(), rest[rest > 0].sum()
        # One flip must be able to land within the range, and so mend a miss at a gain.
        is_wide = span + 1 >= np.abs(rest).max(initial=0) or total - span <= least
        can_be_met = least <= total and total - span <= most
        if not (span and len(rest) and is_wide and can_be_met and weight >= reach.max()):
            return None
        lower = total - span if total - span > least else -np.inf
        upper = total if total < most else np.inf
        rule = Constraints.stated(
            sparse.csr_array(rest[None]), np.array([lower]), np.array([upper])
        )
        kept = np.ix_(~is_slack, ~is_slack)
        reduced = replace(
            plain, linear=plain.linear[~is_slack], couplings=plain.couplings[kept], constraints=rule
        )
        return cls(reduced, is_slack, row, total)

    def expand(self, bits: Ints) -> Ints:
        """All the bits, with the slack that the others leave."""
        full = np.zeros(len(self.row), np.int8)
        full[~self.is_slack] = bits
        left, places = self.total - self.row @ full, np.flatnonzero(self.is_slack)
        for place in places[np.argsort(-self.row[places], kind="stable")]:
            if self.row[place] <= left:
                full[place], left = 1, left - self.row[place]
        return full


def _full_couplings(model: BinaryModel) -> Floats | None:
    """The couplings of an unconstrained model in which most bits are coupled to most."""
    size, is_sparse = model.size, sparse.issparse(model.couplings)
    if len(model.constraints) or model.products or size < _FEWEST_BITS:
        return None
    if is_sparse and model.couplings.nnz < size * (size - 1) / 2:
        return None
    return model.couplings.toarray() if is_sparse else model.couplings


def _without_count(model: BinaryModel, couplings: Floats) -> BinaryModel | None:
    """A penalty on the number of bits that are on shows as a large floor under all couplings."""
    size = model.size
    floor, typical = np.quantile(couplings[np.triu_indices(size, 1)], [0, 0.5])
    if size < 2 * _FEWEST_BITS or floor <= max(0, 4 * (typical - floor)):
        return None
    remainder = couplings - floor
    np.fill_diagonal(remainder, 0)
    # A coupling of the penalty's own order is a baked conflict.
    pairs = np.argwhere(np.triu(remainder > floor / 4))
    remainder[remainder > floor / 4] = 0
    count = _greedy_count(model.linear, remainder + floor)
    if not 0 < count < size:
        return None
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


def squared_row(couplings: Floats) -> tuple[Floats, float] | None:
    """Whole numbers and a weight, if the couplings could be those of ``weight·(row @ x)²``."""
    first, second, third = np.argsort(-np.abs(couplings).sum(axis=1), kind="stable")[:3]
    product = couplings[first, second] * couplings[first, third] * couplings[second, third]
    if product <= 0:
        return None
    largest = np.sqrt(product) / abs(couplings[second, third])
    factors = couplings[first] / largest
    factors[first] = largest
    smallest = np.abs(factors[np.abs(factors) > 1e-6 * largest]).min()
    units = (smallest / parts for parts in range(1, _MOST_UNITS + 1))
    unit = next((u for u in units if np.abs(factors / u - (factors / u).round()).max() < 0.1), None)
    if unit is None:
        return None
    row = (factors / unit).round()
    others = (row != 0) & (np.arange(len(row)) != first)
    return row, float(np.median(couplings[first, others] / (2 * row[first] * row[others])))


def _without_square(model: BinaryModel, couplings: Floats) -> tuple[BinaryModel, float] | None:
    """Take out ``weight·(row @ x − total)²``, whose numbers are whole, and give its weight too."""
    if (square := squared_row(couplings)) is None:
        return None
    row, weight = square
    used = row != 0
    remainder = couplings - 2 * weight * np.outer(row, row)
    np.fill_diagonal(remainder, 0)
    if np.abs(remainder).max() > weight / 2:
        return None
    totals = (row**2 - model.linear / weight)[used] / (2 * row[used])
    total = np.array([np.median(totals).round()])
    plain = replace(
        model,
        linear=model.linear - weight * row * (row - 2 * total),
        couplings=remainder,
        constraints=Constraints.stated(sparse.csr_array(row[None]), total, total),
        constant=model.constant - weight * float(total[0]) ** 2,
    )
    return plain, weight


def _spelling_a_range(row: Floats, is_free: Bools) -> Bools:
    """Those of the free bits whose weights sum to every whole number up to their total."""
    chosen, span = np.zeros(len(row), bool), 0.0
    for place in np.argsort(row, kind="stable"):
        if is_free[place] and 0 < row[place] <= span + 1:
            chosen[place], span = True, span + row[place]
    return chosen
