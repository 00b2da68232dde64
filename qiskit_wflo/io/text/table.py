"""A CSV table as people really save it: any delimiter, with titles, unit rows and gaps."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from .decoding import read_text
from .numbers import (
    decimal_mark,
    is_comment,
    is_degrees,
    is_missing,
    is_number,
    is_range,
    parse_number,
)
from .sources import chosen_part, note, record
from .workbooks import is_workbook, sheet_texts

Row = tuple[int, list[str]]

_MOST_PREAMBLE_ROWS = 300
# A table that may be long holds only so many rows, and leaves the rest as text.
_FIRST_ROWS = 5000
WKT = re.compile(
    r"(srid=\d+;)?\s*(multi|geometry)?(point|linestring|polygon|collection)[ zm]*\(", re.I
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|all|mean|average)\W*", re.IGNORECASE)


def words(header: str) -> str:
    """A header as lower-case words and numbers: ``WindSpeed_80m`` is ``wind speed 80 m``."""
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=Std|Max|Min|Avg|Gust)", " ", header
    ).lower()
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?|[%°]", spaced))


def find_columns(headers: list[str], pattern: str, *, unless: str = r"$^") -> list[int]:
    """The columns whose header's words hold ``pattern``, and do not hold ``unless``."""
    return [
        column
        for column, name in enumerate(map(words, headers))
        if name and re.search(rf"(^| )({pattern})( |$)", name)
        if not re.search(rf"(^| )({unless})( |$)", name)
    ]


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
        preamble: The lines above the header.
        totals: The rows, such as a total, that are no data.
    """

    headers: list[str]
    rows: list[Row]
    mark: str | None
    preamble: list[str] = field(default_factory=list)
    totals: list[Row] = field(default_factory=list)
    rest: Rest | None = None

    def whole(self) -> "Table":
        """The table with all of its rows."""
        if (rest := self.rest) is None:
            return self
        totals = list(self.totals)
        rows = _split(_Lines(rest.text, rest.start, rest.line), rest.delimiter)
        more = _data_rows(rows, self.headers, self.headers, totals)
        return replace(self, rows=[*self.rows, *more], totals=totals, rest=None)

    def stated(self, pattern: str) -> float | None:
        """The one number that the lines above the header give for a name, as in ``Height: 80``."""
        named = rf"(?<![a-z])(?:{pattern})\s*(?:[\[(][^\])]*[\])])?[\s=:,;]+(\d+(?:[.,]\d+)?)"
        found = re.findall(rf"{named}(?![\d.,]*[ \t]+\d)", "\n".join(self.preamble), re.IGNORECASE)
        values = {float(each.replace(",", ".")) for each in found}
        return values.pop() if len(values) == 1 else None

    def find(self, pattern: str, *, unless: str = r"$^") -> list[int]:
        """See ``find_columns``. Columns that are empty throughout do not count."""
        found = find_columns(self.headers, pattern, unless=unless)
        return [column for column in found if self.rest or any(row[column] for _, row in self.rows)]

    def only(self, columns: list[int], what: str, remedy: str = "Keep one of them") -> int:
        """The one column of a kind."""
        if not columns:
            raise ValueError(
                f"there is no {what} column among {self.names(range(len(self.headers)))}."
            )
        if len(columns) > 1:
            raise ValueError(f"there are several {what} columns: {self.names(columns)}. {remedy}.")
        return columns[0]

    def names(self, columns: range | list[int]) -> str:
        """Some headers, for a message."""
        return ", ".join(repr(self.headers[column]) for column in columns[:12])

    def factor(self, column: int, units: dict[str, float]) -> float | None:
        """The factor of the first unit that the column's header names."""
        header = [self.headers[column]]
        return next((value for unit, value in units.items() if find_columns(header, unit)), None)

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
                    raise ValueError(
                        f"line {line}, column {self.headers[column]!r}: {error}."
                    ) from None
            values[row] = known[cell]
        return values

    def refuse(self, wrong: np.ndarray, column: int, reason: str) -> None:
        """Raise an error at the first row that the mask ``wrong`` marks, if there is one."""
        if wrong.any():
            line, cells = self.rows[int(np.argmax(wrong))]
            place = f"line {line}, column {self.headers[column]!r}"
            raise ValueError(f"{place}: {cells[column]!r} {reason}.")


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    expected: str,
    *,
    decimal: str | None,
    sheet: str | None,
    default_headers: list[str] | None = None,
) -> Table:
    """Find the header with ``is_header``, and read the first rows under it.

    Args:
        path: A text file or a workbook.
        is_header: Whether a row names the columns that are needed.
        expected: Those columns in words, for the message if no row does.
        decimal: The decimal mark, if the user has said.
        sheet: A workbook's sheet, if the user has said.
        default_headers: For a file of bare numbers in just this many columns.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal (--decimal) must be '.' or ',', not {decimal!r}.")
    if not is_workbook(path):
        if sheet is not None:
            raise ValueError(f"it has no sheets or layers, and so no {sheet!r}.")
        return _table(read_text(path), is_header, expected, decimal, default_headers)
    texts = sheet_texts(path)
    fitting = [
        name for name, text in texts.items() if _header_row(_head(text), is_header) is not None
    ]
    name = chosen_part(path, fitting if fitting and not sheet else [*texts], sheet, "sheet")
    if sheet is None and len(texts) > 1:
        note(f"of its {len(texts)} sheets, only {name!r} has {expected}, and is used.")
    record(sheet=name)
    return _table(texts[name], is_header, expected, None, default_headers)


def _table(
    text: str,
    is_header: Callable[[list[str]], bool],
    expected: str,
    decimal: str | None,
    default_headers: list[str] | None,
) -> Table:
    delimiter, lines = _delimiter(text), _Lines(text)
    rows = _split(lines, delimiter)
    head = list(islice(rows, _MOST_PREAMBLE_ROWS))
    start, preamble = _header_row(head, is_header), []
    if start is not None:
        headers = [head[start][1][0].lstrip("# "), *head[start][1][1:]]
        headers, body = _with_unit_rows(headers, head[start + 1 :])
        preamble = list(islice(_Lines(text), head[start][0] - 1))
    elif (
        default_headers and head and [*map(is_number, head[0][1])] == [True] * len(default_headers)
    ):
        headers, body = default_headers, head
    else:
        first = ", ".join(head[0][1])[:80] if head else ""
        raise ValueError(f"no header row names {expected}. The first row is {first!r}.")
    header, totals = None if start is None else head[start][1], list[Row]()
    data = list(islice(_data_rows(chain(body, rows), headers, header, totals), _FIRST_ROWS))
    if not data:
        raise ValueError("there are no rows of data under the header.")
    sample = [cell for _, cells in data[:2000] for cell in cells]
    mark = decimal or decimal_mark(sample)
    if mark is None and delimiter != ";" and not any("," in c and is_number(c) for c in sample):
        mark = "."
    rest = Rest(text, lines.at, lines.number, delimiter) if lines.at < len(text) else None
    table = Table(headers, data, mark, [line.strip() for line in preamble], totals, rest)
    # A library's parser pays only for a long table, and knows nothing of footnotes.
    return table.whole() if len(text) < 2 * lines.at else table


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


def _head(text: str) -> list[Row]:
    return list(islice(_split(_Lines(text), _delimiter(text)), _MOST_PREAMBLE_ROWS))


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
