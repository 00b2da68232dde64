"""The least distance between turbines."""

import re
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, check_positive
from .shapes import PairRule

_LENGTH = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(d|m|km|)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Spacing(PairRule):
    """The same metres in every direction."""

    metres: float
    name = "spacing"

    def least_distance(self, bearings: Floats) -> Floats:
        return np.full(len(bearings), self.metres)

    def __str__(self) -> str:
        return f"the spacing of {self.metres:g} m"


def length_in_metres(length: float | str, diameter: float, name: str) -> float:
    """A length given in metres, or as text such as ``"4D"``, ``"480"`` or ``"480 m"``."""
    if not isinstance(length, str):
        check_positive(length, name, or_zero=True)
        return float(length)
    match = _LENGTH.fullmatch(length)
    if match is None:
        raise ValueError(f"{name} must be metres (480) or rotor diameters (4D), not {length!r}.")
    return float(match[1]) * {"d": diameter, "km": 1000.0}.get(match[2].lower(), 1.0)
