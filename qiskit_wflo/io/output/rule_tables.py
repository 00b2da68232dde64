"""Converting the rules' tables of results to text, to CSV records and to JSON values."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...land.projection import Projection
from ...rules import Column, ResultTable
from ...rules.results import plain_name
from .layout_files import to_user_coordinates
from .text_tables import TextTable


def table_as_text(table: ResultTable) -> TextTable:
    """Format a table with a last column of margins, and with the smallest margin first."""
    # If the margin has no unit, nothing is known about the size of its numbers.
    margin_format = "z.2f" if table.margin_unit else "z.4g"
    columns = [
        *table.columns,
        Column(name="margin", heading="Margin", unit=table.margin_unit, format=margin_format),
    ]
    headings = [
        f"{column.heading} ({column.unit})" if column.unit else column.heading for column in columns
    ]
    rows = []
    for index in np.argsort(table.margins, kind="stable"):
        values = [*table.rows[index], _finite_margin(table, index)]
        rows.append(
            [
                "-" if value is None else format(value, column.format)
                for value, column in zip(values, columns, strict=True)
            ]
        )
    return headings, rows


def table_records(table: ResultTable, projection: Projection | None) -> list[dict[str, Any]]:
    """Return each row as a dictionary. Any x and y, in the user's system, follow the first key."""
    names = [column.name for column in table.columns]
    if table.positions is None:
        return [dict(zip(names, row, strict=True)) for row in table.rows]
    names = [*names[:1], "x", "y", *names[1:]]
    positions = to_user_coordinates(table.positions, projection).tolist()
    return [
        dict(zip(names, [row[0], *position, *row[1:]], strict=True))
        for row, position in zip(table.rows, positions, strict=True)
    ]


def table_as_json(table: ResultTable, projection: Projection | None) -> dict[str, Any]:
    """Return a table as JSON values, for ``result.json``."""
    return {
        "title": table.title,
        "units": {column.name: column.unit for column in table.columns if column.unit},
        "rows": table_records(table, projection),
        "margins": [_finite_margin(table, index) for index in range(len(table))],
        "margin_unit": table.margin_unit,
    }


def csv_names(rule_names: Iterable[str]) -> list[str]:
    """Return a CSV file name for each rule, so that none replaces another or ``layout.csv``."""
    stems: list[str] = []
    for name in rule_names:
        stem = plain_name(name)[:100].lower()
        while stem == "layout" or stem in stems:
            stem += "_rule"
        stems.append(stem)
    return [f"{stem}.csv" for stem in stems]


def _finite_margin(table: ResultTable, index: int) -> float | None:
    margin = float(table.margins[index])
    return margin if np.isfinite(margin) else None
