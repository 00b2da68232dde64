"""Printing what was read, before anything is done with it."""

from typing import Any

from ..farm.wind_farm import WindFarm
from ..io.output.account import account_lines
from ..rules.count import count_text
from .terminal import say, show_notes


def describe(farm: WindFarm) -> None:
    """Print what is about to be solved, defaults included."""
    types = f", in {len(farm.turbines)} types" * (len(farm.turbines) > 1)
    spacing = f", at least {farm.spacing:g} m apart" if farm.spacing else ""
    say(
        f"{farm.name}: {count_text(farm.counts)} turbines on {len(farm.sites)} candidate sites"
        + types
        + spacing
    )
    print_account(farm.inputs, f"{farm.wake}, on {len(set(farm.rose.directions))} wind directions")
    for note in farm.notes:
        say(f"Note: {note}")


def print_account(inputs: dict[str, Any], wake: str) -> None:
    """A few lines for each input, and then the warnings."""
    for heading, lines in account_lines(inputs, wake).items():
        say(f"{heading + ':':12}" + f"\n{'':12}".join(lines))
    show_notes()
