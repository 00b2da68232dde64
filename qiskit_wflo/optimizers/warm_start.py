"""Turning a warm start, whose bits may be fractions, into bits."""

import numpy as np

from .._arrays import Floats, Ints
from ..qubo.binary_model import BinaryModel

# The search goes on from the best of these, so a few are enough.
_ROUNDINGS = 16


def nearest_bits(fractions: Floats) -> Ints:
    """Round each fraction to the nearer of 0 and 1."""
    return (fractions > 0.5).astype(np.int8)


def best_rounding(model: BinaryModel, fractions: Floats, rng: np.random.Generator) -> Ints:
    """Draw bits with the fractions as their chances, and return the best draw.

    This compares bit strings, so only the searches over bits may use it.
    """
    roundings = [nearest_bits(fractions)]
    if (fractions % 1).any():
        roundings += list((rng.random((_ROUNDINGS, len(fractions))) < fractions).astype(np.int8))
    return min(roundings, key=model.rank)
