"""Comparing a solution with the layout that it started from, for the terminal and the report."""

import numpy as np

from ...farm.layout import Layout
from ...farm.solving import FarmSolution
from .text_tables import TextTable

# A turbine that moved less than this many metres counts as staying where it was.
_SAME_PLACE = 0.05


def describe_changes(solution: FarmSolution) -> list[str]:
    """Return sentences on the gain over the start, on any repair, and on the moves."""
    start = solution.start
    layout = solution.layout
    assert start is not None
    sentences = []
    if not start.is_legal:
        sentences.append(f"The start was not legal ({start.violations[0]}), and was repaired.")
    elif layout.objective <= start.objective:
        sentences.append("No better layout than the start was found.")
    sentences.append(f"Compared with the start, {_describe_gain(start, layout)}.")
    moves = solution.moves
    distances = [move.distance for move in moves if move.distance and move.distance >= _SAME_PLACE]
    if distances:
        sentences.append(
            f"Turbines that moved: {len(distances)}, by {np.median(distances):,.1f} m in the "
            f"median and {max(distances):,.1f} m at most."
        )
    added = len(layout.positions) - len(start.positions)
    if added:
        sentences.append(f"Turbines that were {'added' if added > 0 else 'removed'}: {abs(added)}.")
    return sentences


def _describe_gain(start: Layout, layout: Layout) -> str:
    if start.energy is None or layout.energy is None:
        phrase = f"the power changes by {layout.power - start.power:+,.3f}"
    else:
        phrase = f"the AEP changes by {layout.energy.net_mwh - start.energy.net_mwh:+,.2f} MWh"
    if start.power > 0:
        phrase += f" ({layout.power / start.power - 1:+.2%})"
    if start.value is not None and layout.value is not None:
        phrase += (
            f", the value by {(layout.value.npv - start.value.npv) / 1e6:+,.2f} million, and the "
            f"cost of energy by {layout.value.lcoe - start.value.lcoe:+,.2f} a MWh"
        )
    return phrase


def moves_table(solution: FarmSolution) -> TextTable:
    """Return a table of how far each turbine moved, with any change of its type or number."""
    start = solution.start
    assert start is not None
    names = start.names or [str(row + 1) for row in range(len(start.positions))]
    rows = []
    for move in solution.moves:
        if move.after is None:
            assert move.before is not None
            rows.append(["", "", f"turbine {names[move.before]} of the start was removed"])
        elif move.before is None:
            rows.append([str(move.after + 1), "", "added"])
        else:
            changes = []
            if names[move.before] != str(move.after + 1):
                changes.append(f"was turbine {names[move.before]}")
            if start.types[move.before] != solution.layout.types[move.after]:
                changes.append(
                    f"from {start.types[move.before]} to {solution.layout.types[move.after]}"
                )
            rows.append([str(move.after + 1), f"{move.distance:,.1f}", ", ".join(changes)])
    headings = ["Turbine", "Moved (m)", "Change"]
    if any(row[2] for row in rows):
        return headings, rows
    return headings[:2], [row[:2] for row in rows]
