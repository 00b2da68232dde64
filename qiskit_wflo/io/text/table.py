"""A CSV table as people really save it: any delimiter, with titles, unit rows and gaps."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled
from .headers import Filter, find_columns, named_columns
from .numbers import (
    decimal_mark,
    is_comment,
    is_degrees,
    is_missing,
    is_number,
    is_range,
    parse_number,
)
from .sources import declared, listed, spell_out

Row = tuple[int, list[str]]

_MOST_PREAMBLE_ROWS = 300
# A table that may be long holds only so many rows, and leaves the rest as text.
_FIRST_ROWS = 5000
WKT = re.compile(
    r"(srid=\d+;)?\s*(multi|geometry)?(point|linestring|polygon|collection)[ zm]*\(", re.I
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|all|mean|average)\W*", re.IGNORECASE)


class Wanted(NamedTuple):
    """The columns that a reader needs.

    Attributes:
        is_header: Whether a row names them.
        quantities: The least that would have to be declared.
        bare: The headers of a file of bare numbers in just this many columns.
    """

    is_header: Callable[[list[str]], bool]
    in_words: str
    quantities: tuple[str, ...]
    bare: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rest:
    """The lines of a long table that have not been split into cells."""

    text: str = field(repr=False)
    start: int
    line: int
    delimiter: str | None


@dataclass(frozen=True)
class Table:
    """Cells as text. Each row has its line number, and as many cells as there are headers.

    Attributes:
        names: The headers without any rows of units. They are empty if there is no header.
        where: What the rows were chosen by, and the rest are yet to be.
        taken: The columns that the user has declared.
        preamble: The lines above the header.
        totals: The rows, such as a total, that are no data.
    """

    headers: list[str]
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
        rows = _split(_Lines(rest.text, rest.start, rest.line), rest.delimiter)
        more = _data_rows(rows, self.headers, self.headers, totals)
        kept = [row for row in more if self.where.keeps(row[1])]
        return replace(self, rows=[*self.rows, *kept], totals=totals, rest=None).whole()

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
        if (wanted := declared("columns", quantity)) is None:
            return next(filter(None, guesses), [])
        return _declared_columns(self.names, self.headers, wanted)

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
            key for key in keys if _declared_columns(self.names, self.headers, key) == [column]
        )
        return next(fitting, column + 1) if any(self.names) else column + 1

    def spell_out(self, quantity: str, columns: list[int]) -> None:
        """Keep the columns that were read for a quantity."""
        keys = [self.key(column) for column in dict.fromkeys(columns)]
        if keys and self.names:  # A table that was turned has none.
            spell_out("columns", keys if keys[1:] else keys[0], quantity)

    def numbers(
        self,
        column: int,
        *,
        parse: Callable[[str, str | None], float] = parse_number,
        gaps: bool = False,
    ) -> Floats:
        """A column's values. If ``gaps`` are allowed, a missing one is NaN."""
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


def has_header(text: str, is_header: Callable[[list[str]], bool]) -> bool:
    """Whether a text holds a table with the columns that are needed."""
    head = list(islice(_split(_Lines(text), _delimiter(text)), _MOST_PREAMBLE_ROWS))
    return _header_of(head, is_header) is not None


def table_of(text: str, wanted: Wanted, decimal: str | None) -> Table:
    """Find the header, and read the first rows under it that ``where`` keeps."""
    delimiter, lines = _delimiter(text), _Lines(text)
    rows = _split(lines, delimiter)
    head = list(islice(rows, _MOST_PREAMBLE_ROWS))
    start, preamble = _header_of(head, wanted.is_header), []
    first = next((cells for _, cells in head if _is_data(cells)), [""])
    if start is not None:
        names = [head[start][1][0].lstrip("# "), *head[start][1][1:]]
        headers, body = _with_unit_rows(names, head[start + 1 :])
        preamble = list(islice(_Lines(text), head[start][0] - 1))
    elif head and [*map(is_number, head[0][1])] == [True] * len(wanted.bare) and not _declared():
        names, headers, body = [""] * len(wanted.bare), list(wanted.bare), head
    elif _declared() and all(isinstance(each, int) for each in _declared()):
        names = headers = [""] * max(len(cells) for _, cells in head)
        body = [row for row in head if _is_data(row[1])]
    else:
        raise _no_header(head, first, wanted)
    header, totals = None if start is None else head[start][1], list[Row]()
    where = Filter(headers if any(names) else [str(place + 1) for place in range(len(names))])
    kept = (
        row for row in _data_rows(chain(body, rows), headers, header, totals) if where.keeps(row[1])
    )
    if not (data := list(islice(kept, _FIRST_ROWS))):
        where.check(0)
        raise ValueError("there are no rows of data under the header.")
    sample = [cell for _, cells in data[:2000] for cell in cells]
    mark = decimal or decimal_mark(sample)
    if mark is None and delimiter != ";" and not any("," in c and is_number(c) for c in sample):
        mark = "."
    rest = Rest(text, lines.at, lines.number, delimiter) if lines.at < len(text) else None
    taken = set[int]()
    for quantity, name in (declared("columns") or {}).items():
        if not (found := _declared_columns(names, headers, name)):
            message = f"it has no column {name!r}, but only {listed(headers)}."
            raise Unsettled(message, headers, columns={quantity: headers[0] or 1})
        taken.update(found)
    preamble = [line.strip() for line in preamble]
    table = Table(headers, names, data, mark, where, taken, preamble, totals, rest)
    # A library's parser pays only for a long table, and knows nothing of footnotes.
    return table.whole() if len(text) < 2 * lines.at else table


def _declared() -> list[Any]:
    """All the names and places that are declared."""
    given = (declared("columns") or {}).values()
    return [each for value in given for each in (value if isinstance(value, list) else [value])]


def _declared_columns(names: list[str], headers: list[str], wanted: Any) -> list[int]:
    if isinstance(wanted, list):
        found = [_declared_columns(names, headers, each) for each in wanted]
        return [column for each in found for column in each] if all(found) else []
    return named_columns(headers if wanted in headers else names, wanted) or named_columns(
        headers, wanted
    )


def _header_of(head: list[Row], is_header: Callable[[list[str]], bool]) -> int | None:
    """The row that has the declared names, or else the columns that are needed."""
    names = [each for each in _declared() if isinstance(each, str)]

    def has_names(cells: list[str]) -> bool:
        return len(cells) > 1 and all(named_columns(cells, each) for each in names)

    if names and (found := _header_row(head, has_names)) is not None:
        return found
    if (found := _header_row(head, is_header)) is None and _declared():
        return _row_above_the_data(head)
    return found


def _row_above_the_data(head: list[Row]) -> int | None:
    """The first row of text, in the run of those above the data that are as wide as it is."""
    at = next((at for at, (_, cells) in enumerate(head) if len(cells) > 1 and _is_data(cells)), 0)
    start = at
    while start and len(head[start - 1][1]) >= len(head[at][1]):
        start -= 1
    return start if start < at else None


def _no_header(head: list[Row], first: list[str], wanted: Wanted) -> Unsettled:
    start = _row_above_the_data(head)
    names: list[Any] = head[start][1] if start is not None else [*range(1, len(first) + 1)]
    numeric = [name for name, cell in zip(names, first, strict=False) if is_number(cell)] or names
    example = dict(zip(wanted.quantities, [*numeric, *["?"] * 3], strict=False))
    return Unsettled(
        f"no header row names {wanted.in_words}. The first row is "
        f"{', '.join(head[0][1] if head else '')[:80]!r}.",
        names,
        columns=example,
    )


class _Lines:
    """The lines of a text, without a copy of it, and how far they have been read."""

    def __init__(self, text: str, at: int = 0, number: int = 0) -> None:
        self._text, self.at, self.number = text, at, number

    def __iter__(self) -> Iterator[str]:
        while self.at < len(self._text):
            start = self.at
            self.at = self._text.find("\n", start) + 1 or len(self._text)
            self.number += 1
            yield self._text[start : self.at]


def _delimiter(text: str) -> str | None:
    """The delimiter of the data rows, or ``None`` for white space."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    if WKT.search(text, 0, 20_000):  # One cell may be longer than the sample below.
        return next((each for each in ";\t|" if each in text[: text.find("\n")]), ",")
    lines = [line for line in text[:200_000].split("\n")[:600] if re.search(r"\d", line)]
    lines = [re.sub(r'"[^"]*("|$)', "q", line).strip() for line in lines[len(lines) // 2 :]]
    for delimiter in ";\t|,":
        if sum(delimiter in line for line in lines) > len(lines) / 2:
            spaced = all(
                len(line.split()) > 1 and all(map(is_number, line.split())) for line in lines
            )
            decimal_commas = delimiter == "," and spaced and not any(", " in line for line in lines)
            return None if decimal_commas else delimiter
    return None if lines else ","


def _split(lines: _Lines, delimiter: str | None) -> Iterator[Row]:
    """The rows that are not empty, without their empty last cells."""
    # A polygon as WKT may fill one cell.
    csv.field_size_limit(max(csv.field_size_limit(), 20_000_000))
    # A unit in brackets belongs to the word before it.
    spaced = (re.sub(r"[ \t]+(?=[\[(])", "", line).replace("\t", " ") for line in lines)
    reader = csv.reader(
        lines if delimiter else spaced, delimiter=delimiter or " ", skipinitialspace=True
    )
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield lines.number, cells
    except csv.Error as error:
        raise ValueError(f"line {lines.number}: {error}. Is a quote left open?") from None


def _is_data(cells: list[str]) -> bool:
    tests = is_number, is_range, is_degrees, WKT.match
    has_value = any(test(cell) for cell in cells for test in tests) or cells[0][:1].isdigit()
    return has_value and not is_comment(cells[0])


def _header_row(head: list[Row], is_header: Callable[[list[str]], bool]) -> int | None:
    """Of the rows that could be the header, the last before the data: a title may look like one."""
    found = None
    for index, (_, cells) in enumerate(head):
        # A wide table's header holds numbers too, but begins with a name.
        if found is not None and _is_data(cells) and not (cells[0] and is_header(cells)):
            break
        if is_header(cells):
            found = index
    return found


def _with_unit_rows(headers: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Join the rows of text under the header to it, as loggers write their units there."""
    while rows and not _is_data(rows[0][1]):
        cells, rows = rows[0][1], rows[1:]
        if not is_comment(cells[0]):
            extra = cells + [""] * len(headers)
            headers = [f"{name} {more}".strip() for name, more in zip(headers, extra, strict=False)]
    return headers, rows


def _data_rows(
    rows: Iterator[Row], headers: list[str], header: list[str] | None, totals: list[Row]
) -> Iterator[Row]:
    for line, cells in rows:
        first = cells[0] or next(cell for cell in cells if cell)
        if _SUMMARY.fullmatch(first):
            totals.append((line, (cells + [""] * len(headers))[: len(headers)]))
            continue
        is_footnote = len(cells) == 1 and len(re.findall(r"[^\W\d]{3,}", first)) > 1
        if is_comment(first) or cells == header or (is_footnote and not WKT.match(first)):
            continue
        if len(cells) > len(headers) and is_number(cells[-1]):
            raise ValueError(
                f"line {line} has {len(cells)} cells under {len(headers)} headers. "
                "Does it have decimal commas that are not quoted?"
            )
        yield line, (cells + [""] * len(headers))[: len(headers)]
