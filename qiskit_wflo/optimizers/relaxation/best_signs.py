"""The best signs that each chain has measured, which are recorded but never steer a descent."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner
from .gradient import RelaxedState
from .loss import Loss


class BestSigns(NamedTuple):
    """The best solution of each chain. Costs leave out the model's constant.

    Attributes:
        signs: The best bits, with shape (chains, bits).
        violations: The scaled violation of each chain's best bits.
        costs: The cost of each chain's best bits.
        last_signs: The bits whose cost was last computed, with shape (chains, bits). The next cost
            is found from the flips since then.
        last_gradients: The exact gradient of the quadratic cost at ``last_signs``, in the same
            shape.
        last_costs: The quadratic cost of each chain's ``last_signs``.
    """

    signs: Ints
    violations: Floats
    costs: Floats
    last_signs: Ints
    last_gradients: Floats
    last_costs: Floats


def new_best_signs(loss: Loss, chains: int) -> BestSigns:
    """Return an empty record for each chain, which any signs will beat."""
    shape = chains, len(loss.linear)
    return BestSigns(
        signs=np.zeros(shape, np.int8),
        violations=np.full(chains, np.inf),
        costs=np.full(chains, np.inf),
        last_signs=np.zeros(shape, np.int8),
        last_gradients=np.tile(loss.exact_linear, (chains, 1)),
        last_costs=np.zeros(chains),
    )


@inner
def update_best_signs(loss: Loss, state: RelaxedState, best: BestSigns) -> bool:
    """Store each chain's signs if their violation, and then their cost, is its lowest so far.

    Returns:
        Whether any chain has improved.
    """
    improved = False
    for chain in range(len(best.costs)):
        violation = state.violations[chain]
        if violation > best.violations[chain]:
            continue
        # Polynomial 0 holds the objective's higher-order terms. `_update_cost` also copies the
        # chain's signs to `best.last_signs`, from where they are stored below.
        cost = _update_cost(loss, state.signs, best, chain) + state.products.exact_values[0, chain]
        # The margin keeps rounding errors in the running sum from counting as an improvement.
        if violation < best.violations[chain] or cost + 1e-13 * abs(cost) < best.costs[chain]:
            best.violations[chain] = violation
            best.costs[chain] = cost
            improved = True
            for bit in range(len(loss.linear)):
                best.signs[chain, bit] = best.last_signs[chain, bit]
    return improved


@inner
def _update_cost(loss: Loss, signs: Floats, best: BestSigns, chain: int) -> float:
    """Return the quadratic cost of one chain's signs, updated from its last ones flip by flip."""
    last = best.last_signs[chain]
    gradient = best.last_gradients[chain]
    starts, others, couplings = loss.exact_sparse
    for bit in range(len(last)):
        if (signs[bit, chain] > 0) == last[bit]:
            continue
        step = 1.0 - 2 * last[bit]
        last[bit] ^= 1
        best.last_costs[chain] += step * gradient[bit]
        if len(loss.exact_dense):
            row = loss.exact_dense[bit]
            for other in range(len(gradient)):
                gradient[other] += step * row[other]
        for entry in range(starts[bit], starts[bit + 1]):
            gradient[others[entry]] += step * couplings[entry]
    return best.last_costs[chain]
