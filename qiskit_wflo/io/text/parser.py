"""Finding the header of a table as people really save it, among titles, units and remarks."""

from collections.abc import Callable
from itertools import chain, islice
from typing import Any, NamedTuple

from ..._source import Unsettled
from .headers import Filter, named_columns
from .numbers import (
    decimal_mark,
    is_comment,
    is_missing,
    is_number,
)
from .rows import (
    Lines,
    Row,
    data_rows,
    delimiter_of,
    holds_numbers,
    is_data,
    looks_like_a_remark,
    split_rows,
)
from .sources import Reading, listed
from .table import Rest, Table, declared_columns

_MOST_PREAMBLE_ROWS = 300
# A table that may be long holds only so many rows, and leaves the rest as text.
_FIRST_ROWS = 5000


class Wanted(NamedTuple):
    """The columns that a reader needs.

    Attributes:
        is_header: Whether a row names them.
        quantities: The least that would have to be declared.
        bare: The headers of a file of bare numbers in just this many columns.
        judges_rows: Whether the reader itself finds its columns by their values, and tells remarks
            from data. It then gets every row, under whatever header there is.
    """

    is_header: Callable[[list[str]], bool]
    in_words: str
    quantities: tuple[str, ...]
    bare: tuple[str, ...] = ()
    judges_rows: bool = False


def has_header(read: Reading, text: str, is_header: Callable[[list[str]], bool]) -> bool:
    """Whether a text holds a table with the columns that are needed."""
    head = list(islice(split_rows(Lines(text), delimiter_of(text)), _MOST_PREAMBLE_ROWS))
    return _header_of(read, head, is_header) is not None


def table_of(read: Reading, text: str, wanted: Wanted, decimal: str | None) -> Table:
    """Find the header, and read the first rows under it that ``where`` keeps."""
    if text.startswith("DSAA"):
        raise ValueError("this is a Surfer grid, which is read only for heights. Export a table.")
    delimiter, lines = delimiter_of(text), Lines(text)
    rows = split_rows(lines, delimiter)
    head = list(islice(rows, _MOST_PREAMBLE_ROWS))
    start, preamble = _header_of(read, head, wanted.is_header), []
    declared = _declared(read)
    if start is None and wanted.judges_rows:
        start = _row_above_the_data(head)
    first = next((cells for _, cells in head if is_data(cells)), [""])
    if start is not None:
        names = [head[start][1][0].lstrip("# "), *head[start][1][1:]]
        headers, body = _with_unit_rows(read, names, head[start + 1 :], wanted.judges_rows)
        preamble = list(islice(Lines(text), head[start][0] - 1))
        read.leave_lines(line for line, cells in head[:start] if holds_numbers(cells))
    elif head and [*map(is_number, head[0][1])] == [True] * len(wanted.bare) and not declared:
        names, headers, body = [""] * len(wanted.bare), list(wanted.bare), head
    elif (declared or (wanted.judges_rows and first[1:])) and all(
        isinstance(each, int) for each in declared
    ):
        names = headers = [""] * max(len(cells) for _, cells in head)
        body = head if wanted.judges_rows else [row for row in head if is_data(row[1])]
        read.leave_lines({line for line, _ in head} - {line for line, _ in body})
    else:
        raise _no_header(head, first, wanted)
    header, totals = None if start is None else head[start][1], list[Row]()
    where = Filter(read, headers if any(names) else [str(place + 1) for place in range(len(names))])
    template = None
    if not wanted.judges_rows:
        template = next((cells for _, cells in body if not looks_like_a_remark(cells)), [])
    every_row = data_rows(read, chain(body, rows), headers, header, totals, template)
    kept = (row for row in every_row if where.keeps(row[1]))
    if not (data := list(islice(kept, _FIRST_ROWS))):
        where.check(0)
        raise ValueError("there are no rows of data under the header.")
    sample = [cell for _, cells in data[:2000] for cell in cells]
    mark = decimal or decimal_mark(sample)
    if mark is None and delimiter != ";" and not any("," in c and is_number(c) for c in sample):
        mark = "."
    rest = Rest(text, lines.at, lines.number, delimiter, template) if lines.at < len(text) else None
    taken = set[int]()
    for quantity, name in (read.declared("columns") or {}).items():
        if not (found := declared_columns(names, headers, name)):
            message = f"it has no column {name!r}, but only {listed(headers)}."
            raise Unsettled(message, headers, columns={quantity: headers[0] or 1})
        taken.update(found)
    preamble = [line.strip() for line in preamble]
    titles = column_titles(headers)
    table = Table(read, headers, titles, names, data, mark, where, taken, preamble, totals, rest)
    read.has_columns(
        title for at, title in enumerate(titles) if headers[at] or any(row[at] for _, row in data)
    )
    table.use(*where.values)
    # A library's parser pays only for a long table, and knows nothing of footnotes.
    return table.whole() if len(text) < 2 * lines.at else table


def column_titles(headers: list[str]) -> list[str]:
    """Name each column by its header, with its place from 1 if that is empty or repeated."""
    return [
        header if header and header not in headers[:at] else f"{header} {at + 1}".strip()
        for at, header in enumerate(headers)
    ]


def _declared(read: Reading) -> list[Any]:
    """All the names and places that are declared."""
    given = (read.declared("columns") or {}).values()
    return [each for value in given for each in (value if isinstance(value, list) else [value])]


def _header_of(
    read: Reading, head: list[Row], is_header: Callable[[list[str]], bool]
) -> int | None:
    """The row that has the declared names, or else the columns that are needed."""
    names = [each for each in _declared(read) if isinstance(each, str)]

    def has_names(cells: list[str]) -> bool:
        return len(cells) > 1 and all(named_columns(cells, each) for each in names)

    if names and (found := _header_row(head, has_names)) is not None:
        return found
    if (found := _header_row(head, is_header)) is None and _declared(read):
        return _row_above_the_data(head)
    return found


def _row_above_the_data(head: list[Row]) -> int | None:
    """The first row of text, in the run of those above the data that are as wide as it is."""
    data = [at for at, (_, cells) in enumerate(head) if len(cells) > 1 and is_data(cells)]
    # A title, such as a name with a year, holds fewer numbers than a row of data.
    first = next((at for at in data if sum(map(is_number, head[at][1])) > 1), next(iter(data), 0))
    is_wide = [len(cells) >= len(head[first][1]) for _, cells in head[:first]]
    # A row of units, or one that lacks its values, may stand between the header and the data.
    start = next((at for at in range(first - 1, max(first - 4, -1), -1) if is_wide[at]), None)
    while start and is_wide[start - 1]:
        start -= 1
    return start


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


def _header_row(head: list[Row], is_header: Callable[[list[str]], bool]) -> int | None:
    """Of the rows that could be the header, the last before the data: a title may look like one."""
    found = None
    for index, (_, cells) in enumerate(head):
        # A wide table's header holds numbers too, but begins with a name.
        if found is not None and is_data(cells) and not (cells[0] and is_header(cells)):
            break
        if is_header(cells):
            found = index
    return found


def _with_unit_rows(
    read: Reading, headers: list[str], rows: list[Row], keeps_names: bool
) -> tuple[list[str], list[Row]]:
    """Join the rows of text under the header to it, as loggers write their units there.

    With ``keeps_names``, a row is no row of units unless it has text above some number.
    """
    first_data = next((cells for _, cells in rows if is_data(cells)), [])
    kept = []
    while rows and not is_data(rows[0][1]) and not holds_numbers(rows[0][1]):
        (line, cells), rows = rows[0], rows[1:]
        pairs = zip(cells, first_data, strict=False)
        has_unit = any(is_number(value) and not is_missing(cell) for cell, value in pairs)
        if is_comment(cells[0]):
            read.leave_lines([line])
        elif keeps_names and not has_unit:
            kept.append((line, cells))
        else:
            extra = cells + [""] * len(headers)
            headers = [f"{name} {more}".strip() for name, more in zip(headers, extra, strict=False)]
    return headers, kept + rows
