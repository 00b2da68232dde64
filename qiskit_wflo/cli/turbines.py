"""Printing a layout."""

from ..farm.layout import Layout
from ..io.output.wording import noise_table, turbine_table, value_table
from .terminal import print_table, say

_MOST_HOUSES = 100


def print_turbines(layout: Layout) -> None:
    """A row for each turbine and house, any value, and then the totals and the verdict."""
    print_table(*turbine_table(layout), text=0)
    if layout.noise:
        headers, rows = noise_table(layout)
        say()
        print_table(headers, rows[:_MOST_HOUSES])
        if more := len(rows[_MOST_HOUSES:]):
            say(f"{more:,} more houses have more to spare. --out lists them all, in noise.csv.")
    if layout.value is not None:
        say()
        print_table(*value_table(layout.value))
    say(f"\n{layout}")
