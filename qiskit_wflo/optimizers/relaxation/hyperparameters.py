"""Adaptation of a descent's hyperparameters to a problem, by an evolution strategy.

The hyperparameters of one descent are handled as a flat vector of their logarithms, so that a
random change is relative. The presets of both optimizers come from the same evolution strategy,
which ``tests/benchmarks/tuning.py`` runs for much longer.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._arrays import Floats

# The number of the latest successful hyperparameter vectors that new ones are derived from.
_MAX_PARENTS = 12
# The probability that a new vector comes from two parents and not from a preset, once there are
# this many parents. With fewer parents it is lower in proportion.
_INHERITANCE_PROBABILITY = 0.85
_PARENTS_FOR_FULL_INHERITANCE = 4
# The standard deviation of the noise on each logarithm.
_MUTATION = 0.22
# The objective's weight gets this much more noise, because a problem's scale is only an estimate.
_OBJECTIVE_WEIGHT_MUTATION = 0.3


def log_presets(presets: Mapping[str, Any]) -> dict[str, Floats]:
    """Flatten each preset, a named tuple of numbers and tuples, to a vector of logarithms."""
    return {name: np.log(np.hstack(preset)) for name, preset in presets.items()}


class HyperparameterSampler:
    """Draws each chain's hyperparameters near the presets, or near those of successful chains.

    Args:
        presets: Log hyperparameters, one vector in each row. Repeating a row makes it likelier.
        objective_weight_index: The column that holds the weight of the objective.
        rng: The source of the random numbers.
    """

    def __init__(
        self, presets: Floats, objective_weight_index: int, rng: np.random.Generator
    ) -> None:
        self._presets = presets
        self._objective_weight_index = objective_weight_index
        self._rng = rng
        self._parents = presets[:0]

    def draw(self, count: int) -> Floats:
        """Draw ``count`` rows of log hyperparameters. The presets always keep some chance."""
        rng = self._rng
        logs = self._presets[rng.integers(len(self._presets), size=count)]
        if len(self._parents):
            readiness = min(1.0, len(self._parents) / _PARENTS_FOR_FULL_INHERITANCE)
            children = self._parents[rng.integers(len(self._parents), size=(count, 2))].mean(axis=1)
            inherits = rng.random((count, 1)) < _INHERITANCE_PROBABILITY * readiness
            logs = np.where(inherits, children, logs)
        logs = logs + _MUTATION * rng.standard_normal(logs.shape)
        extra_noise = _OBJECTIVE_WEIGHT_MUTATION * rng.standard_normal(count)
        logs[:, self._objective_weight_index] += extra_noise
        return logs

    def add_successful(self, logs: Floats) -> None:
        """Add rows of log hyperparameters that did well to the parents of later draws."""
        self._parents = np.vstack([self._parents, logs])[-_MAX_PARENTS:]
