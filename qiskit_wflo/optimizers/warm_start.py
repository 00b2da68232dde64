"""Rounding of a warm start, whose bits may be fractions."""

import numpy as np

from .._arrays import Floats, Ints
from ..qubo.binary_model import BinaryModel

# The number of random roundings. The search continues from the best one, so a few are enough.
_ROUNDINGS = 16


def nearest_bits(fractions: Floats) -> Ints:
    """Round each fraction to the nearer of 0 and 1."""
    return (fractions > 0.5).astype(np.int8)


def best_rounding(model: BinaryModel, fractions: Floats, rng: np.random.Generator) -> Ints:
    """Round to the nearest bits and also at random, and return the best of those roundings.

    Each fraction is the probability that its bit is 1. This function compares bit strings, so only
    the classical searches may use it.
    """
    roundings = [nearest_bits(fractions)]
    if (fractions % 1).any():
        roundings += list((rng.random((_ROUNDINGS, len(fractions))) < fractions).astype(np.int8))
    return min(roundings, key=model.rank)
