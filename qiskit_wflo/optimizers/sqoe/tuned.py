"""What tuned SQOE does in the same way on a primitive and on the embedded simulation."""

import numpy as np
from typing_extensions import override

from ..._arrays import Floats, Ints
from ...encodings.sqoe import REGION_CENTRES, encode_bits
from ...qubo.penalties import PAPER_SHARPNESS
from ..relaxation.gradient import reset_multipliers
from ..relaxation.loss import Loss
from ..variational.training import Trainer, TrainingContext
from . import schedules
from .gradient_step import ChainBatch, new_chain_batch

# The weakest expectation value of an angle from `encode_bits` is 0.27. These shots put it eight
# standard errors from zero.
READOUT_SHOTS = 1000
# The number of points that are read out after training on the embedded simulation.
READOUT_POINTS = 4
# How far along the cooling schedule a descent from a warm start begins, from 0 to 1. The whole
# schedule would erase the start.
WARM_PROGRESS = 0.5
# The standard deviation of the starting angles about the centres of their sign regions, in radians,
# from random bits and from given ones.
_COLD_JITTER = 0.3
_WARM_JITTER = 0.1


class SQOETunedTrainer(Trainer):
    """The base of the tuned trainers, which descend a cooling loss by a two-sided gradient."""

    @override
    def starting_point(self, warm_start_bits: Ints | None) -> Floats:
        if warm_start_bits is not None:
            return encode_bits(warm_start_bits)
        return self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)

    @override
    def loss_at(self, values: Floats) -> float:
        return self._tuned_loss((1 + np.tanh(PAPER_SHARPNESS * values)) / 2)

    def _report(self, training: TrainingContext, signs: Ints) -> None:
        """End a step. Each chain pairs the bits in its own way, so only its signs are reported."""
        points = np.array([encode_bits(chain_signs) for chain_signs in signs])
        training.report(points, self._encoding.exact_values(points))


def start_chains(
    loss: Loss,
    schedule: tuple[Floats, Floats],
    signs: Ints | Floats | None,
    penalty: float | None,
    rng: np.random.Generator,
) -> ChainBatch:
    """Start a batch of chains, with the variables paired into angles at random.

    Args:
        loss: The loss to descend.
        schedule: The result of ``schedules.schedule``, which has one column for each chain.
        signs: The bits to start from, or ``None`` for random ones. A fraction is the probability
            that a chain starts with that bit on.
        penalty: The user's initial penalty weight, if there is one.
        rng: The source of all random numbers.
    """
    size = len(loss.linear)
    count = schedule[0].shape[1]
    order = rng.permutation(size)
    pairs = np.append(order, order[-1:] if size % 2 else order[:0]).reshape(-1, 2)
    if signs is None:
        bits = rng.random((size, count)) < loss.fraction_on
    elif (signs % 1).any():
        bits = rng.random((size, count)) < signs[:, None]
    else:
        bits = signs[:, None] > 0
    centres = REGION_CENTRES[2 * bits[pairs[:, 0]] + bits[pairs[:, 1]]]
    jitter = _COLD_JITTER if signs is None else _WARM_JITTER
    angles = centres + jitter * rng.standard_normal((len(pairs), count))
    chains = new_chain_batch(loss, pairs, angles, schedule, rng)
    reset_multipliers(
        loss, chains.relaxed, chains.hyperparameters[schedules.CONFLICT_WEIGHT], penalty
    )
    return chains
