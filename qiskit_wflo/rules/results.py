"""The table in which a rule reports on a layout. Every output is written from such tables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats


class Column(NamedTuple):
    """One column of a :class:`ResultTable`.

    Attributes:
        name: The column's name in the CSV file and in ``result.json``, such as ``"hours"``.
        heading: The column's heading in the terminal and the report, such as ``"Shadow"``.
        unit: The unit of the values, such as ``"h"``.
        format: The format specification with which a value is shown, such as ``".1f"``.
    """

    name: str
    heading: str
    unit: str = ""
    format: str = ""


@dataclass(frozen=True, eq=False)
class ResultTable:
    """What one rule found in a layout, with a row for each of the rule's limits.

    ``len(table)`` is the number of rows, and ``table[name]`` is the list of one column's values.

    Attributes:
        title: The table's title, such as ``"Noise at each house"``.
        columns: The columns. The first one names what each row is about.
        rows: For each row, a value for each column.
        margins: For each row, the distance to its limit, which is negative if the limit is
            broken. It is infinite for a row that has no limit.
        margin_unit: The unit of the margins.
        positions: For each row, its x and y in metres on the farm's map, if the rows are places.
        summary: One line for the layout's printed summary, or an empty string.
        note: What a reader should know about the figures, or an empty string.
        records: For each row, an object that holds its values, if the rule has such a class.
        downtime_hours: For each turbine of the layout, the hours a year for which it must stop to
            meet the rule, or ``None`` if the rule stops no turbines.

    Raises:
        ValueError: If the rows do not match the columns, the margins or the positions.
    """

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]] = field(repr=False)
    margins: Sequence[float] | Floats = field(repr=False)
    margin_unit: str = ""
    positions: Floats | None = field(default=None, repr=False)
    summary: str = ""
    note: str = ""
    records: tuple[Any, ...] = field(default=(), repr=False)
    downtime_hours: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        rows = tuple(tuple(_plain_value(value) for value in row) for row in self.rows)
        object.__setattr__(self, "rows", rows)
        object.__setattr__(self, "columns", tuple(self.columns))
        object.__setattr__(self, "margins", np.array(self.margins, dtype=float))
        if any(len(row) != len(self.columns) for row in rows):
            raise ValueError(f"Each row of {self.title!r} needs a value for each column.")
        for values in (self.margins, self.positions):
            if values is not None and len(values) != len(rows):
                raise ValueError(f"{self.title!r} needs a margin, and any position, for each row.")

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> list[Any]:
        """Return the values of the column with this name."""
        index = {column.name: index for index, column in enumerate(self.columns)}[name]
        return [row[index] for row in self.rows]


class Contours(NamedTuple):
    """The contour lines that a rule draws on the map.

    Attributes:
        label: The entry in the legend, such as ``"noise, dB(A)"``.
        values: The value at each point that was passed to :meth:`Rule.contours`.
        limits: The values that get a thick line.
        other_levels: The values that get a thin line.
    """

    label: str
    values: Floats
    limits: Sequence[float]
    other_levels: Sequence[float] = ()


def tables_by_name(tables: Sequence[tuple[str, ResultTable]]) -> dict[str, ResultTable]:
    """Key tables by the names of their rules.

    Tables with the same name and columns are concatenated. A table with the same name but other
    columns gets a numbered key, such as ``"noise_2"``.
    """
    by_name: dict[str, ResultTable] = {}
    for name, table in tables:
        key = name
        number = 1
        while key in by_name and _structure(by_name[key]) != _structure(table):
            number += 1
            key = f"{name}_{number}"
        by_name[key] = _concatenate(by_name[key], table) if key in by_name else table
    return by_name


def total_downtime(tables: Iterable[ResultTable]) -> Floats | None:
    """Add up each turbine's hours of downtime, or return ``None`` if no table has any."""
    hours = [table.downtime_hours for table in tables if table.downtime_hours is not None]
    return np.sum(hours, axis=0) if hours else None


def plain_name(name: str) -> str:
    """Reduce a rule's name to ASCII letters, digits and underscores, for files and programs."""
    return re.sub(r"\W", "_", name, flags=re.ASCII)


def _structure(table: ResultTable) -> tuple[Any, ...]:
    return table.columns, table.positions is None


def _concatenate(first: ResultTable, second: ResultTable) -> ResultTable:
    """Concatenate two tables, and keep the title and summary of the one with the least margin."""
    positions = first.positions
    if positions is not None and second.positions is not None:
        positions = np.vstack([positions, second.positions])
    tightest = min(first, second, key=lambda table: min(table.margins, default=np.inf))
    return replace(
        tightest,
        downtime_hours=total_downtime([first, second]),
        rows=[*first.rows, *second.rows],
        margins=np.append(first.margins, second.margins),
        positions=positions,
        records=first.records + second.records,
    )


def _plain_value(value: Any) -> Any:
    """Convert a NumPy scalar to Python's type. JSON has no infinity or NaN, so those are None."""
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not np.isfinite(value) else value
