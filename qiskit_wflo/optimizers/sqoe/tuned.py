"""What tuned SQOE does alike on a primitive and on the embedded simulation."""

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.sqoe import REGION_MIDDLES, angles_for
from ...qubo.penalties import PAPER_SHARPNESS
from ..relaxation.fields import start_multipliers
from ..relaxation.loss import Loss
from ..variational.training import Search, Training
from . import schedules
from .gradient import Chains, new_chains

# The weakest value of a safe angle is 0.27, which this puts eight standard errors from zero.
READOUT_SHOTS = 1000
FINALISTS = 4
# How far along the cooling a descent from a user's start begins. A full cooling would forget it.
WARM_PROGRESS = 0.5
_COLD_JITTER, _WARM_JITTER = 0.3, 0.1


class TunedSearch(Search):
    """A two-sided gradient on a loss that cools."""

    def starting_point(self, known_bits: Ints | None) -> Floats:
        if known_bits is not None:
            return angles_for(known_bits)
        return self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)

    def loss_at(self, values: Floats) -> float:
        return self._tuned_loss((1 + np.tanh(PAPER_SHARPNESS * values)) / 2)

    def _report(self, training: Training, signs: Ints) -> None:
        """End a step. Each chain pairs the bits in its own way, so only its signs are passed on."""
        points = np.array([angles_for(each) for each in signs])
        training.report(points, self._encoding.exact_values(points))


def started_chains(
    loss: Loss,
    schedule: tuple[Floats, Floats],
    signs: Ints | Floats | None,
    penalty: float | None,
    rng: np.random.Generator,
) -> Chains:
    """Chains under a new pairing, in the regions of ``signs``, or else in random ones.

    A sign that is a fraction is the chance that a chain starts with that bit on.
    """
    size, count = len(loss.linear), schedule[0].shape[1]
    order = rng.permutation(size)
    pairs = np.append(order, order[-1:] if size % 2 else order[:0]).reshape(-1, 2)
    if signs is None:
        bits = rng.random((size, count)) < loss.share
    elif (signs % 1).any():
        bits = rng.random((size, count)) < signs[:, None]
    else:
        bits = signs[:, None] > 0
    middles = REGION_MIDDLES[2 * bits[pairs[:, 0]] + bits[pairs[:, 1]]]
    jitter = _COLD_JITTER if signs is None else _WARM_JITTER
    angles = middles + jitter * rng.standard_normal((len(pairs), count))
    chains = new_chains(loss, pairs, angles, schedule, rng)
    start_multipliers(loss, chains.relaxed, chains.settings[schedules.CONFLICT_WEIGHT], penalty)
    return chains
