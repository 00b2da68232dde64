"""What tuned SQOE does alike on a primitive and on the embedded simulation."""

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.sqoe import REGION_MIDDLES, angles_for
from ..relaxation.fields import start_multipliers
from ..relaxation.loss import Loss
from ..variational.training import Search
from . import schedules
from .gradient import Chains, new_chains

# The weakest value of a safe angle is 0.27, which this puts eight standard errors from zero.
READOUT_SHOTS = 1000
FINALISTS = 4
_COLD_JITTER, _WARM_JITTER = 0.3, 0.1


class TunedSearch(Search):
    """A two-sided gradient on a loss that cools."""

    def starting_point(self, known_bits: Ints | None) -> Floats:
        if known_bits is not None:
            return angles_for(known_bits)
        return self._rng.uniform(0, 2 * np.pi, self._encoding.point_size)


def started_chains(
    loss: Loss,
    schedule: tuple[Floats, Floats],
    signs: Ints | None,
    penalty: float | None,
    rng: np.random.Generator,
) -> Chains:
    """Chains under a new pairing, in the regions of ``signs``, or else in random ones."""
    size, count = len(loss.linear), schedule[0].shape[1]
    order = rng.permutation(size)
    pairs = np.append(order, order[-1:] if size % 2 else order[:0]).reshape(-1, 2)
    bits = rng.random((size, count)) < loss.share if signs is None else signs[:, None]
    middles = REGION_MIDDLES[2 * bits[pairs[:, 0]] + bits[pairs[:, 1]]]
    jitter = _COLD_JITTER if signs is None else _WARM_JITTER
    angles = middles + jitter * rng.standard_normal((len(pairs), count))
    chains = new_chains(loss, pairs, angles, schedule, rng)
    start_multipliers(loss, chains.relaxed, chains.settings[schedules.CONFLICT_WEIGHT], penalty)
    return chains
