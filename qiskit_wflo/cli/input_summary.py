"""Printing the input summary, which shows what was read before anything is done with it."""

from typing import Any

from ..farm.wind_farm import WindFarm
from ..io.output.input_summary import input_summary_lines
from ..rules.count import count_text
from .terminal import release_warnings, say

_HEADING_WIDTH = 12


def print_farm(farm: WindFarm) -> None:
    """Print what is about to be solved, including the defaults that were applied."""
    headline = (
        f"{farm.name}: {count_text(farm.counts)} turbines on {len(farm.sites)} candidate positions"
    )
    if len(farm.turbines) > 1:
        headline += f", in {len(farm.turbines)} types"
    if farm.spacing:
        headline += f", at least {farm.spacing:g} m apart"
    say(headline)
    direction_count = len(set(farm.rose.directions))
    print_input_summary(farm.inputs, f"{farm.wake}, on {direction_count} wind directions")
    for note in farm.notes:
        say(f"Note: {note}")


def print_input_summary(inputs: dict[str, Any], wake_label: str) -> None:
    """Print a few lines about each input, and then the warnings that reading them gave."""
    line_break = "\n" + " " * _HEADING_WIDTH
    for heading, lines in input_summary_lines(inputs, wake_label).items():
        say(f"{heading}:".ljust(_HEADING_WIDTH) + line_break.join(lines))
    release_warnings()
