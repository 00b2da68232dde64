"""The rules' tables of results: as text, as CSV files and as JSON values."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...land.projection import Projection
from ...rules import Column, ResultTable
from ...rules.results import plain_name
from .layout_files import in_users_system
from .wording import Table


def table_as_text(table: ResultTable) -> Table:
    """Format a table, with the row that is nearest to its limit first."""
    columns = [*table.columns, Column("margin", "Margin", table.margin_unit, "z.2f")]
    if not table.margin_unit:  # Nothing is known about the size of its numbers.
        columns[-1] = columns[-1]._replace(format="z.4g")
    headings = [f"{each.heading} ({each.unit})" if each.unit else each.heading for each in columns]
    rows = []
    for row in np.argsort(table.margins, kind="stable"):
        cells = zip([*table.rows[row], _margin(table, row)], columns, strict=True)
        rows.append(["-" if value is None else format(value, each.format) for value, each in cells])
    return headings, rows


def table_records(table: ResultTable, projection: Projection | None) -> list[dict[str, Any]]:
    """Make a dictionary of each row. Its x and y, in the user's system, follow the first column."""
    names = [column.name for column in table.columns]
    if table.positions is None:
        return [dict(zip(names, row, strict=True)) for row in table.rows]
    names[1:1] = "x", "y"
    places = in_users_system(table.positions, projection).tolist()
    return [
        dict(zip(names, [row[0], *place, *row[1:]], strict=True))
        for row, place in zip(table.rows, places, strict=True)
    ]


def table_as_json(table: ResultTable, projection: Projection | None) -> dict[str, Any]:
    """Convert a table for ``result.json``."""
    return {
        "title": table.title,
        "units": {column.name: column.unit for column in table.columns if column.unit},
        "rows": table_records(table, projection),
        "margins": [_margin(table, row) for row in range(len(table))],
        "margin_unit": table.margin_unit,
    }


def csv_names(rule_names: Iterable[str]) -> list[str]:
    """Name a CSV file for each table, so that none replaces another or the layout's own."""
    taken = ["layout"]
    for name in rule_names:
        stem = plain_name(name)[:100].lower()
        while stem in taken:
            stem += "_rule"
        taken.append(stem)
    return [f"{stem}.csv" for stem in taken[1:]]


def _margin(table: ResultTable, row: int) -> float | None:
    margin = float(table.margins[row])
    return margin if np.isfinite(margin) else None
