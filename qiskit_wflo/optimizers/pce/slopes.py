"""The slope of tuned PCE's loss in each expectation value.

Bit i is relaxed to (1 + tanh(α⟨P_i⟩)) / 2. The loss pulls each α⟨P_i⟩ towards the value that its
field calls for at a falling temperature: this is mean-field annealing, with the circuit's
parameters as its only state. The cost's own gradient would vanish wherever tanh is flat.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner
from ..relaxation.fields import Relaxed, new_relaxed, start_multipliers, update_fields
from ..relaxation.loss import Loss
from ..relaxation.records import Records, keep_records, new_records
from .recipes import Constants

# A random start breaks every rule at once, which says nothing of the multipliers. So they learn
# slowly during this first part of the cooling.
_SETTLING = 0.1


class Cooling(NamedTuple):
    """The state of one descent, apart from its point."""

    constants: Constants
    relaxed: Relaxed
    records: Records


def new_cooling(loss: Loss, constants: Constants, penalty: float | None) -> Cooling:
    """A descent that has learned nothing yet."""
    relaxed = new_relaxed(loss, 1)
    relaxed.gain[:] = constants.gain
    start_multipliers(loss, relaxed, constants.conflict_weight, penalty)
    return Cooling(constants, relaxed, new_records(loss, 1))


@inner
def loss_slopes(
    loss: Loss, cooling: Cooling, values: Floats, progress: float, slopes: Floats
) -> bool:
    """Write the slopes, move the multipliers, and tell whether the signs are the best yet.

    ``progress`` is 0 to 1.
    """
    constants, state = cooling.constants, cooling.relaxed
    gain = 2 * constants.sharpness * sqrt(len(values))  # Values can all be about 1/√N at once.
    for bit in range(len(values)):
        state.bits[bit, 0] = 1 / (1 + exp(-gain * values[bit]))
        state.signs[bit, 0] = values[bit] > 0
    learning = min(1.0, progress / _SETTLING) ** 2
    first, last = constants.first_stiffness, constants.last_stiffness
    state.stiffness[0] = first * (last / first) ** progress
    state.multiplier_rate[0] = learning * constants.multiplier_rate
    state.conflict_rise[0] = learning * constants.conflict_rise
    update_fields(loss, state)
    temperature = constants.hot * (constants.cold / constants.hot) ** progress
    for bit in range(len(values)):
        wanted = min(max(-state.fields[bit, 0] / temperature, -constants.reach), constants.reach)
        slopes[bit] = gain * values[bit] - wanted
    return keep_records(loss, state, cooling.records)


@inner
def margin_slopes(values: Floats, bits: Ints, slopes: Floats) -> float:
    """Write the slopes of a loss that drives the weakest signs from zero. Return the weakest."""
    weakest = np.inf
    for bit in range(len(values)):
        weakest = min(weakest, (2 * bits[bit] - 1) * values[bit])
    focus = 6 * sqrt(len(values))
    for bit in range(len(values)):
        sign = 2 * bits[bit] - 1
        slopes[bit] = -sign * exp(focus * (max(weakest, 0.0) - max(sign * values[bit], 0.0)))
    return weakest
