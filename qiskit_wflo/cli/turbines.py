"""Printing a layout."""

from ..farm.layout import Layout
from ..io.output.wording import turbine_table, value_table
from .terminal import print_table, say


def print_turbines(layout: Layout) -> None:
    """A row for each turbine, any breakdown of its value, and then the totals and the verdict."""
    print_table(*turbine_table(layout), text=0)
    if layout.value is not None:
        say()
        print_table(*value_table(layout.value))
    say(f"\n{layout}")
