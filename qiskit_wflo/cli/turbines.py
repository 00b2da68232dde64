"""Printing a layout."""

from ..farm.layout import Layout
from ..io.output.rule_tables import csv_names, table_as_text
from ..io.output.wording import turbine_table, value_table
from .terminal import print_table, say

# More rows of a rule's table would push the answer off the screen.
_MOST_ROWS = 10


def print_turbines(layout: Layout) -> None:
    """Print the turbines, each rule's table, any value, and then the totals and the verdict."""
    print_table(*turbine_table(layout), text=0)
    for file, table in zip(csv_names(layout.results), layout.results.values(), strict=True):
        headings, rows = table_as_text(table)
        say(f"\n{table.title}:")
        print_table(headings, rows[:_MOST_ROWS])
        if hidden := len(rows[_MOST_ROWS:]):
            say(f"{hidden:,} more have a larger margin. --out lists them all, in {file}.")
    if layout.value is not None:
        say()
        print_table(*value_table(layout.value))
    say(f"\n{layout}")
