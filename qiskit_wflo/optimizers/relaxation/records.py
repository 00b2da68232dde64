"""The best signs that each chain has measured. They are kept, and never steer a descent."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner
from .fields import Relaxed
from .loss import Loss


class Records(NamedTuple):
    """Arrays have the chain as their first axis. Costs leave out the model's constant."""

    signs: Ints
    violations: Floats
    costs: Floats
    last_signs: Ints  # Those that were last priced, from which the next are priced by their flips.
    last_fields: Floats
    last_costs: Floats


def new_records(loss: Loss, chains: int) -> Records:
    """Records that any signs will beat."""
    shape = chains, len(loss.linear)
    return Records(
        signs=np.zeros(shape, np.int8),
        violations=np.full(chains, np.inf),
        costs=np.full(chains, np.inf),
        last_signs=np.zeros(shape, np.int8),
        last_fields=np.tile(loss.exact_linear, (chains, 1)),
        last_costs=np.zeros(chains),
    )


@inner
def keep_records(loss: Loss, state: Relaxed, records: Records) -> bool:
    """Keep the signs that violate less than the record, or as little and cost less.

    Returns:
        Whether any did.
    """
    improved = False
    for chain in range(len(records.costs)):
        violation = state.violations[chain]
        if violation > records.violations[chain]:
            continue
        cost = _price(loss, state.signs, records, chain) + state.products.totals[0, chain]
        # The running sum drifts, and drift is no improvement.
        if violation < records.violations[chain] or cost + 1e-13 * abs(cost) < records.costs[chain]:
            records.violations[chain], records.costs[chain], improved = violation, cost, True
            for bit in range(len(loss.linear)):
                records.signs[chain, bit] = records.last_signs[chain, bit]
    return improved


@inner
def _price(loss: Loss, signs: Floats, records: Records, chain: int) -> float:
    last, fields = records.last_signs[chain], records.last_fields[chain]
    starts, others, couplings = loss.exact_couplings
    for bit in range(len(last)):
        if (signs[bit, chain] > 0) == last[bit]:
            continue
        step = 1.0 - 2 * last[bit]
        last[bit] ^= 1
        records.last_costs[chain] += step * fields[bit]
        if len(loss.exact_dense):
            row = loss.exact_dense[bit]
            for other in range(len(fields)):
                fields[other] += step * row[other]
        for entry in range(starts[bit], starts[bit + 1]):
            fields[others[entry]] += step * couplings[entry]
    return records.last_costs[chain]
