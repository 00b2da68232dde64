"""The least distance between turbines, and lengths that are given in metres or rotor diameters."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from typing_extensions import override

from .._arrays import Floats, check_positive
from .shapes import PairRule, Surroundings

_LENGTH_PATTERN = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(d|m|km|)\s*", re.IGNORECASE)
# A spacing of this many metres keeps two types off the same candidate position.
_SAME_POSITION = 0.001


@dataclass(frozen=True)
class Spacing(PairRule):
    """A least distance between turbines that is the same in every direction.

    Attributes:
        length: The distance, in metres or in rotor diameters as in ``"4D"``.
        has_several_types: Whether several types are on offer. Two of them may then not share a
            position, even if ``length`` is 0.
    """

    length: float | str
    has_several_types: bool = False
    name = "spacing"

    @override
    def bind_to_site(self, surroundings: Surroundings) -> "Spacing":
        return Spacing(
            resolve_pair_length(self.length, surroundings, "spacing"), len(surroundings.offered) > 1
        )

    @override
    def least_distance(self, bearings: Floats, rotors: Floats | float) -> Floats:
        required = length_in_metres(self.length, rotors, "spacing")
        return np.maximum(required, np.full(len(bearings), _SAME_POSITION * self.has_several_types))

    def __str__(self) -> str:
        return f"the spacing of {length_text(self.length)}"


def resolve_pair_length(length: float | str, surroundings: Surroundings, name: str) -> float | str:
    """Convert a length to metres, unless it is in rotor diameters and the farm's rotors differ."""
    metres = {
        length_in_metres(length, turbine.diameter, name) for turbine in surroundings.existing.types
    }
    return metres.pop() if len(metres) == 1 else length


def is_length(text: str) -> bool:
    """Return whether a text is a length, such as ``"4D"`` or ``"480 m"``."""
    return bool(_LENGTH_PATTERN.fullmatch(text))


def length_text(length: float | str) -> str:
    """Format a length for a message, as in "4D" or "480 m"."""
    if isinstance(length, str) and length.strip().lower().endswith("d"):
        return f"{length_in_metres(length, 1.0, 'A length'):g}D"
    return f"{length_in_metres(length, 1.0, 'A length'):g} m"


def length_in_metres(length: float | str, diameter: Any, name: str) -> float:
    """Convert a length to metres.

    Args:
        length: A number of metres, or text such as ``"4D"``, ``"480"``, ``"480 m"`` or ``"2 km"``.
        diameter: The rotor diameter in metres. If it is an array, a length in diameters gives one.
        name: What to call the length in an error message.
    """
    if not isinstance(length, str):
        check_positive(length, name, or_zero=True)
        return float(length)
    match = _LENGTH_PATTERN.fullmatch(length)
    if match is None:
        raise ValueError(f"{name} must be metres (480) or rotor diameters (4D), not {length!r}.")
    return float(match[1]) * {"d": diameter, "km": 1000.0}.get(match[2].lower(), 1.0)
