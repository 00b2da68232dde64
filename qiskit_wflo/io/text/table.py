"""A table of text cells, from which a reader takes the columns that it needs."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from .context import ReadContext, format_list
from .headers import MATCH_NOTHING, columns_named, find_columns
from .numbers import CellParser, is_missing, parse_number
from .row_filter import RowFilter
from .rows import LineReader, Row, data_rows, split_rows

# Matches what follows the name in "Hub height [m]: 80" or "density = 1,225": an optional unit in
# brackets, a separator and a number, which is captured. No second number may follow.
_VALUE_AFTER_NAME = r"\s*(?:[\[(][^\])]*[\])])?[\s=:,;]+(\d+(?:[.,]\d+)?)(?![\d.,]*[ \t]+\d)"


@dataclass(frozen=True)
class UnparsedLines:
    """The last lines of a long table, which have not been split into cells.

    Attributes:
        text: The text of the whole table.
        offset: The index in ``text`` at which the unparsed lines begin.
        line_number: The number of the last parsed line.
        delimiter: The delimiter of the cells, or ``None`` for white space.
        typical_row: An ordinary row of data, with which remarks are compared, or ``None``.
    """

    text: str = field(repr=False)
    offset: int
    line_number: int
    delimiter: str | None
    typical_row: list[str] | None


@dataclass(frozen=True)
class Table:
    """A table whose cells are still text. Its methods identify a column by its index from 0.

    Attributes:
        context: The file that is being read.
        headers: Each column's name, joined with any units below it.
        titles: The unique names by which the input summary lists the columns.
        names: The headers without their units. They are empty strings if there is no header row.
        rows: The parsed rows of data. Each has its line number and one cell for each header.
        decimal: The decimal mark, or ``None`` if it is unknown.
        row_filter: The user's ``where``, which has been applied to ``rows`` but not to
            ``unparsed``.
        declared_columns: The columns that the user has declared for any quantity.
        preamble: The lines above the header.
        summary_rows: The rows, such as a total, that sum up the data and are not in ``rows``.
        unparsed: The remaining lines of a long table, or ``None`` if all have been parsed.
    """

    context: ReadContext
    headers: list[str]
    titles: list[str]
    names: list[str]
    rows: list[Row]
    decimal: str | None
    row_filter: RowFilter
    declared_columns: set[int]
    preamble: list[str] = field(default_factory=list)
    summary_rows: list[Row] = field(default_factory=list)
    unparsed: UnparsedLines | None = None

    def with_all_rows(self) -> "Table":
        """Return the table with all of its rows parsed and filtered."""
        unparsed = self.unparsed
        if unparsed is None:
            self.row_filter.check(len(self.rows))
            return self
        summary_rows = list(self.summary_rows)
        lines = LineReader(unparsed.text, unparsed.offset, unparsed.line_number)
        further_rows = data_rows(
            self.context,
            split_rows(lines, unparsed.delimiter),
            self.headers,
            self.headers,
            summary_rows,
            unparsed.typical_row,
        )
        rows = self.rows + [row for row in further_rows if self.row_filter.keeps_row(row[1])]
        self.row_filter.check(len(rows))
        return replace(self, rows=rows, summary_rows=summary_rows, unparsed=None)

    def cells(self, column: int) -> list[str]:
        """Return one column's cell in each parsed row."""
        return [cells[column] for _, cells in self.rows]

    def may_have_values(self, column: int) -> bool:
        """Return whether a column has a cell that is not empty, or may have in unparsed lines."""
        return self.unparsed is not None or any(cells[column] for _, cells in self.rows)

    def mark_used(self, *columns: int) -> None:
        """Mark columns as used, for the input summary."""
        self.context.mark_columns_used(self.titles[column] for column in columns)

    def without_incomplete_rows(self, columns: list[int]) -> "Table":
        """Drop the rows that lack a value in these columns, or raise if the user has not agreed."""
        incomplete = [
            (line, cells)
            for line, cells in self.rows
            if any(is_missing(cells[column]) for column in columns)
        ]
        lines = {line for line, _ in incomplete}
        if incomplete:
            first_line, cells = incomplete[0]
            column = next(column for column in columns if is_missing(cells[column]))
            problem = f"line {first_line}, column {self.headers[column]!r}: the value is missing"
            report_incomplete_rows(self.context, problem, [f"line {n}" for n in sorted(lines)])
            self.context.mark_lines_unused(lines)
        return replace(self, rows=[row for row in self.rows if row[0] not in lines])

    def preamble_number(self, name_pattern: str) -> float | None:
        """Return the number that the lines above the header give a name, as in ``Height: 80``.

        The result is ``None`` if they give no number, or several different ones.
        """
        pattern = rf"(?<![a-z])(?:{name_pattern}){_VALUE_AFTER_NAME}"
        texts = re.findall(pattern, "\n".join(self.preamble), re.IGNORECASE)
        values = {float(text.replace(",", ".")) for text in texts}
        return values.pop() if len(values) == 1 else None

    def find(self, pattern: str, *, unless: str = MATCH_NOTHING) -> list[int]:
        """Return the columns whose header words match ``pattern`` and do not match ``unless``.

        Empty columns, and columns that the user has declared, are never returned.
        """
        return [
            column
            for column in find_columns(self.headers, pattern, unless=unless)
            if column not in self.declared_columns and self.may_have_values(column)
        ]

    def columns_for(self, quantity: str, *guesses: list[int]) -> list[int]:
        """Return the columns declared for a quantity, or else the first guess that is not empty."""
        declared = self.context.declared("columns", quantity)
        if declared is None:
            return next(filter(None, guesses), [])
        return resolve_declared_columns(self.names, self.headers, declared)

    def single_column(self, columns: list[int], quantity: str, remedy: str = "") -> int:
        """Return the single column among the candidates for a quantity, and record the choice.

        Raises:
            AmbiguousInputError: If there are none or several. ``remedy`` ends the message.
        """
        if len(columns) == 1:
            self.record_columns(quantity, columns)
            return columns[0]
        if columns:
            choices = [self.headers[column] for column in columns]
            problem = f"there are several {quantity} columns: {format_list(choices)}."
        else:
            choices = self.headers
            problem = f"there is no {quantity} column among {format_list(choices)}."
        example = self.column_key(columns[0] if columns else 0)
        raise AmbiguousInputError(
            f"{problem} {remedy}".strip(), choices, columns={quantity: example}
        )

    def column_key(self, column: int) -> str | int:
        """Return the name that declares just this column, or else its position from 1."""
        if any(self.names):
            for name in (*self.names[column : column + 1], self.headers[column]):
                if name and resolve_declared_columns(self.names, self.headers, name) == [column]:
                    return name
        return column + 1

    def record_columns(self, quantity: str, columns: list[int]) -> None:
        """Record the columns that were read for a quantity, as the key that would declare them."""
        keys = [self.column_key(column) for column in dict.fromkeys(columns)]
        # A transposed table has no names, and its columns cannot be declared.
        if keys and self.names:
            self.context.record_guess("columns", keys if len(keys) > 1 else keys[0], quantity)

    def numbers(
        self, column: int, *, parser: CellParser = parse_number, allow_missing: bool = False
    ) -> Floats:
        """Parse a column and mark it as used. With ``allow_missing``, a missing value is NaN."""
        self.mark_used(column)
        value_of_cell: dict[str, float] = {}
        values = np.empty(len(self.rows))
        for index, (line, cells) in enumerate(self.rows):
            cell = cells[column]
            if cell not in value_of_cell:
                try:
                    if is_missing(cell) and not allow_missing:
                        raise ValueError(f"the value is missing ({cell!r})")
                    value_of_cell[cell] = np.nan if is_missing(cell) else parser(cell, self.decimal)
                except ValueError as error:
                    where = f"line {line}, column {self.headers[column] or column + 1!r}"
                    raise AmbiguousInputError(
                        f"{where}: {error}.", **getattr(error, "keys", {})
                    ) from None
            values[index] = value_of_cell[cell]
        return values

    def reject_rows(self, is_invalid: np.ndarray, column: int, reason: str) -> None:
        """Raise ``ValueError`` for the first invalid row, if any. ``reason`` follows its cell."""
        if is_invalid.any():
            line, cells = self.rows[int(np.argmax(is_invalid))]
            raise ValueError(
                f"line {line}, column {self.headers[column]!r}: {cells[column]!r} {reason}."
            )


def report_incomplete_rows(context: ReadContext, problem: str, row_labels: list[str]) -> None:
    """Raise an error for rows that lack a needed value, or warn if ``skip_incomplete`` is set.

    ``problem`` describes the first such row, and ``row_labels`` names all of them.
    """
    count = len(row_labels)
    if not context.declared("skip_incomplete"):
        others = f", and {count - 1:,} more rows are incomplete" if count > 1 else ""
        message = f"{problem}{others}. Fill that in, or leave such rows out with skip_incomplete=."
        raise AmbiguousInputError(message, skip_incomplete=True)
    context.warn(
        "incomplete-rows",
        f"{count:,} of its rows lack a needed value, and were left out: "
        f"{format_list(row_labels, 20)}.",
    )


def resolve_declared_columns(names: list[str], headers: list[str], key: Any) -> list[int]:
    """Return the columns that a declared key means, by their names with or without their units.

    The key is a name, a position from 1, or a list of names and positions that must all fit.
    """
    if isinstance(key, list):
        groups = [resolve_declared_columns(names, headers, item) for item in key]
        return [column for group in groups for column in group] if all(groups) else []
    if key in headers:
        return columns_named(headers, key)
    return columns_named(names, key) or columns_named(headers, key)
