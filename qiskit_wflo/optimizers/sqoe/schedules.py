"""The cooling schedule, which changes SQOE's hyperparameters in the course of a descent."""

import numpy as np

from ..._arrays import Floats

# The rows of a schedule, in the order of the fields of `SQOEPreset`, which describes them.
Z_SHARPNESS = 0
TEMPERATURE = 1
LEARNING_RATE = 2
PENALTY_WEIGHT = 3
MULTIPLIER_RATE = 4
MAX_STEP = 5
X_SHARPNESS = 6  # A preset gives it as a multiple of Z_SHARPNESS, and a schedule as it is.
MOMENTUM_RATE = 7
MIN_SHIFT = 8
SHIFT_RANGE = 9
OBJECTIVE_WEIGHT = 10
CONFLICT_WEIGHT = 11
CONFLICT_INCREMENT = 12

# A preset has a first and a last value for each of the rows up to MAX_STEP.
_PAIRED_VALUES = 2 * (MAX_STEP + 1)
# The largest values that some of the rows may take.
_CAPS = {MAX_STEP: 1.5, MOMENTUM_RATE: 1.0, MIN_SHIFT: 1.2, SHIFT_RANGE: 2.0}


def schedule(
    log_hyperparameters: Floats, steps: int, progress: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Compute the geometric schedule of each chain's hyperparameters.

    Args:
        log_hyperparameters: One flattened ``SQOEPreset`` for each chain, as logarithms.
        steps: The number of steps of the descent.
        progress: How far along its schedule each chain begins, from 0 to 1.

    Returns:
        The values at the first step, and the factors that they are multiplied by after each step.
        Both have shape (hyperparameters, chains).
    """
    paired = log_hyperparameters.T[:_PAIRED_VALUES]
    constant = log_hyperparameters.T[_PAIRED_VALUES:]
    first = np.vstack([paired[0::2], constant])
    last = np.vstack([paired[1::2], constant])
    for logs in (first, last):
        logs[X_SHARPNESS] += logs[Z_SHARPNESS]
        for row, cap in _CAPS.items():
            logs[row] = np.minimum(logs[row], np.log(cap))
    first += progress * (last - first)
    return np.exp(first), np.exp((last - first) / steps)
