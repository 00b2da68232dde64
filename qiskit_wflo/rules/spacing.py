"""The least distance between turbines."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, check_positive
from .shapes import PairRule, Surroundings

_LENGTH = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(d|m|km|)\s*", re.IGNORECASE)
_ONE_SITE = 0.001  # Metres.


@dataclass(frozen=True)
class Spacing(PairRule):
    """The same length in every direction. Among several types, no two turbines share a site."""

    length: float | str
    among_types: bool = False
    name = "spacing"

    def bind_to_site(self, surroundings: Surroundings) -> "Spacing":
        return Spacing(
            for_pairs(self.length, surroundings, "spacing"), len(surroundings.offered) > 1
        )

    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        least = length_in_metres(self.length, rotors, "spacing")
        return np.maximum(least, np.full(len(bearings), _ONE_SITE * self.among_types))

    def __str__(self) -> str:
        return f"the spacing of {length_text(self.length)}"


def for_pairs(length: float | str, surroundings: Surroundings, name: str) -> float | str:
    """A length in metres, unless it is in rotor diameters and those differ."""
    metres = {length_in_metres(length, each.diameter, name) for each in surroundings.existing.types}
    return metres.pop() if len(metres) == 1 else length


def is_length(text: str) -> bool:
    """Tell whether a text is a length, such as ``"4D"`` or ``"480 m"``."""
    return bool(_LENGTH.fullmatch(text))


def length_text(length: float | str) -> str:
    """A length for a message."""
    if isinstance(length, str) and length.strip().lower().endswith("d"):
        return f"{length_in_metres(length, 1.0, 'A length'):g}D"
    return f"{length_in_metres(length, 1.0, 'A length'):g} m"


def length_in_metres(length: float | str, diameter: Any, name: str) -> float:
    """A length given in metres, or as text such as ``"4D"``, ``"480"`` or ``"480 m"``.

    For an array of diameters, one in those is an array too.
    """
    if not isinstance(length, str):
        check_positive(length, name, or_zero=True)
        return float(length)
    match = _LENGTH.fullmatch(length)
    if match is None:
        raise ValueError(f"{name} must be metres (480) or rotor diameters (4D), not {length!r}.")
    return float(match[1]) * {"d": diameter, "km": 1000.0}.get(match[2].lower(), 1.0)
