"""The hard rules of a layout."""

import re

import numpy as np

from .._arrays import Floats, check_positive
from ..land.ground import Land
from ..land.sites import close_pairs
from .layout import Violation

_LENGTH = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(d|m|km|)\s*", re.IGNORECASE)


def length_in_metres(length: float | str, diameter: float, name: str) -> float:
    """A length given in metres, or as text such as ``"4D"``, ``"480"`` or ``"480 m"``."""
    if not isinstance(length, str):
        check_positive(length, name, or_zero=True)
        return float(length)
    match = _LENGTH.fullmatch(length)
    if match is None:
        raise ValueError(f"{name} must be metres (480) or rotor diameters (4D), not {length!r}.")
    return float(match[1]) * {"d": diameter, "km": 1000.0}.get(match[2].lower(), 1.0)


def broken_rules(
    positions: Floats, count: int, spacing: float, excluded: dict[int, str], land: Land | None
) -> tuple[Violation, ...]:
    """Every violation. Messages number the turbines from 1, as the written files do."""
    found = []
    if len(positions) != count:
        found.append(Violation("count", f"{len(positions)} turbines are placed, and not {count}"))
    for i, j in close_pairs(positions, spacing).tolist():
        apart = np.linalg.norm(positions[i] - positions[j])
        message = f"turbines {i + 1} and {j + 1} are {apart:.2f} m apart, less than {spacing:g} m"
        found.append(Violation("spacing", message, (i, j)))
    for i, reason in excluded.items():
        found.append(Violation("excluded", f"turbine {i + 1} {reason}", (i,)))
    if land is not None and len(positions):
        outside = land.distance_outside(positions)
        for i in np.flatnonzero(outside).tolist():
            found.append(
                Violation("boundary", f"turbine {i + 1} is {outside[i]:.1f} m outside", (i,))
            )
    return tuple(found)
