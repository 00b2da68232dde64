"""The gradient of tuned PCE's loss by the expectation values.

Bit i is relaxed to (1 + tanh(α⟨P_i⟩)) / 2, whose logit is 2α⟨P_i⟩. The loss pulls each logit
towards its mean-field value −g_i / T, where g is the gradient by the relaxed bits and T is a
falling temperature. This is mean-field annealing, with the circuit's parameters as its only state.
The cost's own gradient would vanish wherever tanh is flat.
"""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._compiled import inner
from ..relaxation.best_signs import BestSigns, new_best_signs, update_best_signs
from ..relaxation.gradient import (
    RelaxedState,
    new_relaxed_state,
    reset_multipliers,
    update_gradient,
)
from ..relaxation.loss import Loss
from .presets import PCEHyperparameters

# A random start violates every constraint at once, which says nothing about the right multipliers.
# They therefore change slowly during this first fraction of the cooling schedule.
_MULTIPLIER_WARMUP = 0.1


class DescentState(NamedTuple):
    """The state of one descent, apart from its circuit parameters.

    Attributes:
        hyperparameters: The hyperparameters of the descent.
        relaxed: The relaxed bits and the multipliers, as a batch of one chain.
        best: The best signs so far.
    """

    hyperparameters: PCEHyperparameters
    relaxed: RelaxedState
    best: BestSigns


def new_descent_state(
    loss: Loss, hyperparameters: PCEHyperparameters, penalty: float | None
) -> DescentState:
    """Return the state at the start of a descent, with the user's ``penalty`` if there is one."""
    relaxed = new_relaxed_state(loss, 1)
    relaxed.objective_weight[:] = hyperparameters.objective_weight
    reset_multipliers(loss, relaxed, hyperparameters.conflict_weight, penalty)
    return DescentState(hyperparameters, relaxed, new_best_signs(loss, 1))


@inner
def loss_gradient(
    loss: Loss, descent: DescentState, values: Floats, progress: float, value_gradient: Floats
) -> bool:
    """Write the loss's gradient by ``values`` to ``value_gradient``, and update the multipliers.

    ``progress`` is how far the cooling schedule has advanced, from 0 to 1.

    Returns:
        Whether the signs of ``values`` are the best so far.
    """
    hyperparameters = descent.hyperparameters
    state = descent.relaxed
    # The values can all be about 1/√N at once, so the factor grows as √N.
    logit_scale = 2 * hyperparameters.sharpness * sqrt(len(values))
    for bit in range(len(values)):
        state.bits[bit, 0] = 1 / (1 + exp(-logit_scale * values[bit]))
        state.signs[bit, 0] = values[bit] > 0
    warmup = min(1.0, progress / _MULTIPLIER_WARMUP) ** 2
    first = hyperparameters.first_penalty_weight
    last = hyperparameters.last_penalty_weight
    state.penalty_weight[0] = first * (last / first) ** progress
    state.multiplier_rate[0] = warmup * hyperparameters.multiplier_rate
    state.conflict_increment[0] = warmup * hyperparameters.conflict_increment
    update_gradient(loss, state)
    temperature = (
        hyperparameters.first_temperature
        * (hyperparameters.last_temperature / hyperparameters.first_temperature) ** progress
    )
    for bit in range(len(values)):
        target_logit = min(
            max(-state.gradient[bit, 0] / temperature, -hyperparameters.max_logit),
            hyperparameters.max_logit,
        )
        value_gradient[bit] = logit_scale * values[bit] - target_logit
    return update_best_signs(loss, state, descent.best)


@inner
def margin_gradient(values: Floats, bits: Ints, value_gradient: Floats) -> float:
    """Write the gradient of a loss that drives the weakest values towards the signs of ``bits``.

    Returns:
        The smallest margin, which is negative if some value has the wrong sign.
    """
    weakest = np.inf
    for bit in range(len(values)):
        weakest = min(weakest, (2 * bits[bit] - 1) * values[bit])
    focus = 6 * sqrt(len(values))
    for bit in range(len(values)):
        sign = 2 * bits[bit] - 1
        value_gradient[bit] = -sign * exp(
            focus * (max(weakest, 0.0) - max(sign * values[bit], 0.0))
        )
    return weakest
