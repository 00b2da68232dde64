"""A table of text cells, from which a reader takes the columns that it needs."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled
from .headers import Filter, find_columns, named_columns
from .numbers import (
    is_missing,
    parse_number,
)
from .rows import Lines, Row, data_rows, split_rows
from .sources import Reading, listed


@dataclass(frozen=True)
class Rest:
    """The lines of a long table that have not been split into cells."""

    text: str = field(repr=False)
    start: int
    line: int
    delimiter: str | None
    template: list[str] | None


@dataclass(frozen=True)
class Table:
    """Cells as text. Each row has its line number, and as many cells as there are headers.

    Attributes:
        titles: The names by which the input summary lists the columns. No two are the same.
        names: The headers without any rows of units. They are empty if there is no header.
        where: What the rows were chosen by, and the rest are yet to be.
        taken: The columns that the user has declared.
        preamble: The lines above the header.
        totals: The rows, such as a total, that are no data.
    """

    read: Reading
    headers: list[str]
    titles: list[str]
    names: list[str]
    rows: list[Row]
    mark: str | None
    where: Filter
    taken: set[int]
    preamble: list[str] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    rest: Rest | None = None

    def whole(self) -> "Table":
        """The table with all of its rows."""
        if (rest := self.rest) is None:
            self.where.check(len(self.rows))
            return self
        totals = list(self.totals)
        rows = split_rows(Lines(rest.text, rest.start, rest.line), rest.delimiter)
        more = data_rows(self.read, rows, self.headers, self.headers, totals, rest.template)
        kept = [row for row in more if self.where.keeps(row[1])]
        return replace(self, rows=[*self.rows, *kept], totals=totals, rest=None).whole()

    def use(self, *columns: int) -> None:
        """Mark columns as used, for the input summary."""
        self.read.use_columns(self.titles[column] for column in columns)

    def without_incomplete(self, columns: list[int]) -> "Table":
        """Leave out the rows that lack a value in these columns, if the user has asked for that."""
        lines = {line for line, cells in self.rows if any(is_missing(cells[at]) for at in columns)}
        if lines:
            first, cells = next(row for row in self.rows if row[0] in lines)
            column = next(at for at in columns if is_missing(cells[at]))
            problem = f"line {first}, column {self.headers[column]!r}: the value is missing"
            skip_or_refuse(self.read, problem, [f"line {line}" for line in sorted(lines)])
            self.read.leave_lines(lines)
        return replace(self, rows=[row for row in self.rows if row[0] not in lines])

    def stated(self, pattern: str) -> float | None:
        """The one number that the lines above the header give for a name, as in ``Height: 80``."""
        named = rf"(?<![a-z])(?:{pattern})\s*(?:[\[(][^\])]*[\])])?[\s=:,;]+(\d+(?:[.,]\d+)?)"
        found = re.findall(rf"{named}(?![\d.,]*[ \t]+\d)", "\n".join(self.preamble), re.IGNORECASE)
        values = {float(each.replace(",", ".")) for each in found}
        return values.pop() if len(values) == 1 else None

    def find(self, pattern: str, *, unless: str = r"$^") -> list[int]:
        """See ``find_columns``. Columns that are empty, or are declared, do not count."""
        found = [
            each
            for each in find_columns(self.headers, pattern, unless=unless)
            if each not in self.taken
        ]
        return [column for column in found if self.rest or any(row[column] for _, row in self.rows)]

    def holding(self, quantity: str, *guesses: list[int]) -> list[int]:
        """The columns that are declared for a quantity, or else the first guess that found any."""
        if (wanted := self.read.declared("columns", quantity)) is None:
            return next(filter(None, guesses), [])
        return declared_columns(self.names, self.headers, wanted)

    def only(self, columns: list[int], quantity: str, remedy: str = "") -> int:
        """The one column of a quantity."""
        if len(columns) != 1:
            found = [self.headers[column] for column in columns] or self.headers
            problem = (
                f"are several {quantity} columns:" if columns else f"is no {quantity} column among"
            )
            example = self.key((columns or [0])[0])
            raise Unsettled(
                f"there {problem} {listed(found)}. {remedy}".strip(),
                found,
                columns={quantity: example},
            )
        self.spell_out(quantity, columns)
        return columns[0]

    def key(self, column: int) -> str | int:
        """What ``columns`` knows a column by: its name, or else its place."""
        keys = (name for name in (*self.names[column : column + 1], self.headers[column]) if name)
        fitting = (
            key for key in keys if declared_columns(self.names, self.headers, key) == [column]
        )
        return next(fitting, column + 1) if any(self.names) else column + 1

    def spell_out(self, quantity: str, columns: list[int]) -> None:
        """Keep the columns that were read for a quantity."""
        keys = [self.key(column) for column in dict.fromkeys(columns)]
        if keys and self.names:  # A table that was turned has none.
            self.read.spell_out("columns", keys if keys[1:] else keys[0], quantity)

    def numbers(
        self,
        column: int,
        *,
        parse: Callable[[str, str | None], float] = parse_number,
        gaps: bool = False,
    ) -> Floats:
        """A column's values. If ``gaps`` are allowed, a missing one is NaN."""
        self.use(column)
        known: dict[str, float] = {}
        values = np.empty(len(self.rows))
        for row, (line, cells) in enumerate(self.rows):
            cell = cells[column]
            if cell not in known:
                try:
                    if is_missing(cell) and not gaps:
                        raise ValueError(f"the value is missing ({cell!r})")
                    known[cell] = np.nan if is_missing(cell) else parse(cell, self.mark)
                except ValueError as error:
                    place = f"line {line}, column {self.headers[column] or column + 1!r}"
                    raise Unsettled(f"{place}: {error}.", **getattr(error, "keys", {})) from None
            values[row] = known[cell]
        return values

    def refuse(self, wrong: np.ndarray, column: int, reason: str) -> None:
        """Raise an error at the first row that the mask ``wrong`` marks, if there is one."""
        if wrong.any():
            line, cells = self.rows[int(np.argmax(wrong))]
            place = f"line {line}, column {self.headers[column]!r}"
            raise ValueError(f"{place}: {cells[column]!r} {reason}.")


def skip_or_refuse(read: Reading, problem: str, rows: list[str]) -> None:
    """Refuse rows that lack a needed value, or name them if the user lets them be left out."""
    if not read.declared("skip_incomplete"):
        more = f", and {len(rows) - 1:,} more rows are incomplete" if len(rows) > 1 else ""
        message = f"{problem}{more}. Fill that in, or leave such rows out with skip_incomplete."
        raise Unsettled(message, skip_incomplete=True)
    read.note(
        "incomplete-rows",
        f"{len(rows):,} of its rows lack a needed value, and were left out: {listed(rows, 20)}.",
    )


def declared_columns(names: list[str], headers: list[str], wanted: Any) -> list[int]:
    if isinstance(wanted, list):
        found = [declared_columns(names, headers, each) for each in wanted]
        return [column for each in found for column in each] if all(found) else []
    return named_columns(headers if wanted in headers else names, wanted) or named_columns(
        headers, wanted
    )
