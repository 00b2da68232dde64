"""Printing a layout, with the tables of its turbines, its rules and its value."""

from ..farm.layout import Layout
from ..io.output.rule_tables import csv_names, table_as_text
from ..io.output.text_tables import turbine_table, value_table
from .terminal import print_table, say

# More rows of a rule's table would push the answer off the screen.
_MAX_RULE_ROWS = 10


def print_layout(layout: Layout) -> None:
    """Print the turbines, each rule's table, any value, and then the totals and the verdict."""
    print_table(*turbine_table(layout), text_columns=0)
    for file_name, table in zip(csv_names(layout.results), layout.results.values(), strict=True):
        headings, rows = table_as_text(table)
        say(f"\n{table.title}:")
        print_table(headings, rows[:_MAX_RULE_ROWS])
        hidden_count = len(rows) - _MAX_RULE_ROWS
        if hidden_count > 0:
            say(
                f"{hidden_count:,} more have a larger margin. --out lists them all, in {file_name}."
            )
    if layout.value is not None:
        say()
        print_table(*value_table(layout.value))
    say(f"\n{layout}")
