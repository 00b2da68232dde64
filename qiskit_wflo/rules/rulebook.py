"""The hard rules of a layout."""

import re
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._arrays import Floats, check_integer, check_positive
from ..land.candidates import close_pairs
from ..land.zones import Land
from .layout import Violation

_LENGTH = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(d|m|km|)\s*", re.IGNORECASE)
_COUNTS = re.compile(r"\s*([+-]?\d+)\s*(?:(?:\.\.\.?|-|–|to)\s*(\d+)\s*)?")


def length_in_metres(length: float | str, diameter: float, name: str) -> float:
    """A length given in metres, or as text such as ``"4D"``, ``"480"`` or ``"480 m"``."""
    if not isinstance(length, str):
        check_positive(length, name, or_zero=True)
        return float(length)
    match = _LENGTH.fullmatch(length)
    if match is None:
        raise ValueError(f"{name} must be metres (480) or rotor diameters (4D), not {length!r}.")
    return float(match[1]) * {"d": diameter, "km": 1000.0}.get(match[2].lower(), 1.0)


def count_range(count: Any) -> tuple[int, int]:
    """The least and the most turbines, from a number, a pair, a ``range`` or text: ``"60..90"``."""
    ends = count
    if isinstance(count, str):
        if (match := _COUNTS.fullmatch(count)) is None:
            raise ValueError(
                f"The turbine count is a number, or a range as in 60..90, not {count!r}."
            )
        ends = int(match[1]), int(match[2] or match[1])
    elif isinstance(count, range) and count.step == 1:
        ends = count.start, count.stop - 1
    least, most = ends if isinstance(ends, tuple | list) and len(ends) == 2 else (ends, ends)
    check_integer(least, "The turbine count")
    check_integer(most, "The end of the range of turbine counts", minimum=least)
    return int(least), int(most)


def count_text(counts: tuple[int, int]) -> str:
    """A count or a range, in words."""
    return f"{counts[0]}" + f" to {counts[1]}" * (counts[0] < counts[1])


def broken_rules(
    positions: Floats,
    counts: tuple[int, int],
    spacing: float,
    excluded: dict[int, str],
    land: Land | None,
    existing: Floats | None,
) -> tuple[Violation, ...]:
    """Every violation. Messages number the turbines from 1, as the written files do."""
    found = []
    if not counts[0] <= len(positions) <= counts[1]:
        message = f"{len(positions)} turbines are placed, and not {count_text(counts)}"
        found.append(Violation("count", message))
    for i, j in close_pairs(positions, spacing).tolist():
        apart = np.linalg.norm(positions[i] - positions[j])
        message = f"turbines {i + 1} and {j + 1} are {apart:.2f} m apart, less than {spacing:g} m"
        found.append(Violation("spacing", message, (i, j)))
    if existing is not None and len(positions):
        nearest = KDTree(existing).query(positions)[0]
        for i in np.flatnonzero(nearest < max(spacing * (1 - 1e-12), 1)).tolist():
            message = f"turbine {i + 1} is {nearest[i]:.2f} m from an existing turbine"
            found.append(
                Violation("spacing", message + f", less than {spacing:g} m" * (spacing > 0), (i,))
            )
    for i, reason in excluded.items():
        found.append(Violation("excluded", f"turbine {i + 1} {reason}", (i,)))
    if land is not None and len(positions):
        outside = land.distance_outside(positions)
        for i in np.flatnonzero(outside).tolist():
            found.append(
                Violation("boundary", f"turbine {i + 1} is {outside[i]:.1f} m outside", (i,))
            )
    return tuple(found)
