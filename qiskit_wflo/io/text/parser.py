"""Parsing delimited text to a table, by finding its header among titles, units and remarks."""

from collections.abc import Callable
from itertools import chain, islice
from typing import Any, NamedTuple

from ..._source import AmbiguousInputError
from .context import ReadContext, format_list
from .headers import columns_named
from .numbers import detect_decimal_mark, is_comment, is_missing, is_number
from .row_filter import RowFilter
from .rows import (
    LineReader,
    Row,
    data_rows,
    detect_delimiter,
    has_several_values,
    is_data_row,
    looks_like_remark,
    split_rows,
)
from .table import Table, UnparsedLines, resolve_declared_columns

# The header must be among this many first rows.
_MAX_LEADING_ROWS = 300
# At most this many rows of data are split into cells at first. The others stay unparsed text.
_INITIAL_ROWS = 5000
# The decimal mark is detected from this many rows of data.
_DECIMAL_SAMPLE_ROWS = 2000


class TableSpec(NamedTuple):
    """A description of the table that a reader needs.

    Attributes:
        is_header: Tells whether a row of cells names the needed columns.
        description: The needed columns in words, for messages.
        quantities: The quantities that the user must declare if no header names them.
        default_headers: The headers to assume for a file with no header, if its first row is
            exactly this many numbers.
        keeps_all_rows: Whether the reader itself finds its columns by their values, and tells
            remarks from data. The reader then gets every row, under whatever header there is.
    """

    is_header: Callable[[list[str]], bool]
    description: str
    quantities: tuple[str, ...]
    default_headers: tuple[str, ...] = ()
    keeps_all_rows: bool = False


class _Header(NamedTuple):
    """The header that was found or assumed, and the rows around it.

    Attributes:
        names: Each column's name in the header row, or empty strings if there is no such row.
        headers: Each column's name joined with any units below it.
        cells: The header row as it is in the file, or ``None``.
        preamble: The lines above the header row.
        body: The rows below the header, of those that have been split so far.
    """

    names: list[str]
    headers: list[str]
    cells: list[str] | None
    preamble: list[str]
    body: list[Row]


def has_header(context: ReadContext, text: str, is_header: Callable[[list[str]], bool]) -> bool:
    """Return whether a text holds a table with the declared or the needed columns."""
    rows = split_rows(LineReader(text), detect_delimiter(text))
    return _find_header_row(context, list(islice(rows, _MAX_LEADING_ROWS)), is_header) is not None


def parse_table(context: ReadContext, text: str, spec: TableSpec, decimal: str | None) -> Table:
    """Find the header in a text, and parse the rows below it that ``where`` keeps.

    Of a long table only the first rows are parsed, and the others are left in ``Table.unparsed``.
    ``decimal`` is the decimal mark, or ``None`` to detect the mark.
    """
    if text.startswith("DSAA"):
        raise ValueError("this is a Surfer grid, which is read only for heights. Export a table.")
    delimiter = detect_delimiter(text)
    lines = LineReader(text)
    remaining_rows = split_rows(lines, delimiter)
    header = _parse_header(context, text, list(islice(remaining_rows, _MAX_LEADING_ROWS)), spec)
    row_filter = RowFilter(context, _names_for_filter(header))
    typical_row = None if spec.keeps_all_rows else _first_ordinary_row(header.body)
    summary_rows: list[Row] = []
    all_rows = data_rows(
        context,
        chain(header.body, remaining_rows),
        header.headers,
        header.cells,
        summary_rows,
        typical_row,
    )
    kept_rows = (row for row in all_rows if row_filter.keeps_row(row[1]))
    rows = list(islice(kept_rows, _INITIAL_ROWS))
    if not rows:
        row_filter.check(0)
        raise ValueError("there are no rows of data under the header.")
    unparsed = None
    if lines.offset < len(text):
        unparsed = UnparsedLines(text, lines.offset, lines.line_number, delimiter, typical_row)
    table = Table(
        context=context,
        headers=header.headers,
        titles=unique_titles(header.headers),
        names=header.names,
        rows=rows,
        decimal=decimal or _guess_decimal_mark(rows, delimiter),
        row_filter=row_filter,
        declared_columns=_all_declared_columns(context, header),
        preamble=header.preamble,
        summary_rows=summary_rows,
        unparsed=unparsed,
    )
    _register_columns(table)
    # pandas pays off only for a long table, and it cannot recognize footnotes.
    is_mostly_parsed = len(text) < 2 * lines.offset
    return table.with_all_rows() if is_mostly_parsed else table


def unique_titles(headers: list[str]) -> list[str]:
    """Name each column by its header, adding its position from 1 if that is empty or repeated."""
    return [
        header if header and header not in headers[:column] else f"{header} {column + 1}".strip()
        for column, header in enumerate(headers)
    ]


def _parse_header(
    context: ReadContext, text: str, leading_rows: list[Row], spec: TableSpec
) -> _Header:
    """Find the header among the leading rows, or assume one if the file has none."""
    header_index = _find_header_row(context, leading_rows, spec.is_header)
    if header_index is None and spec.keeps_all_rows:
        header_index = _text_row_above_data(leading_rows)
    if header_index is None:
        return _assume_header(context, leading_rows, spec)
    header_line, cells = leading_rows[header_index]
    names = [cells[0].lstrip("# "), *cells[1:]]
    headers, body = _merge_unit_rows(
        context, names, leading_rows[header_index + 1 :], spec.keeps_all_rows
    )
    preamble = [line.strip() for line in islice(LineReader(text), header_line - 1)]
    context.mark_lines_unused(
        line for line, above in leading_rows[:header_index] if has_several_values(above)
    )
    return _Header(names, headers, cells, preamble, body)


def _assume_header(context: ReadContext, leading_rows: list[Row], spec: TableSpec) -> _Header:
    """Make a header for a file with none, if its columns can be known without their names."""
    declared = _declared_column_keys(context)
    if leading_rows and not declared:
        first_cells = leading_rows[0][1]
        if len(first_cells) == len(spec.default_headers) and all(map(is_number, first_cells)):
            names = [""] * len(spec.default_headers)
            return _Header(
                names=names,
                headers=list(spec.default_headers),
                cells=None,
                preamble=[],
                body=leading_rows,
            )
    first_data = next((cells for _, cells in leading_rows if is_data_row(cells)), [""])
    if declared:
        needs_no_names = all(isinstance(key, int) for key in declared)
    else:
        needs_no_names = spec.keeps_all_rows and len(first_data) > 1
    if not needs_no_names:
        raise _missing_header_error(leading_rows, first_data, spec)
    names = [""] * max(len(cells) for _, cells in leading_rows)
    body = [row for row in leading_rows if spec.keeps_all_rows or is_data_row(row[1])]
    context.mark_lines_unused({line for line, _ in leading_rows} - {line for line, _ in body})
    return _Header(names=names, headers=names, cells=None, preamble=[], body=body)


def _names_for_filter(header: _Header) -> list[str]:
    """Return the names by which ``where`` knows the columns: with no header, their positions."""
    if any(header.names):
        return header.headers
    return [str(column + 1) for column in range(len(header.names))]


def _first_ordinary_row(rows: list[Row]) -> list[str]:
    return next((cells for _, cells in rows if not looks_like_remark(cells)), [])


def _guess_decimal_mark(rows: list[Row], delimiter: str | None) -> str | None:
    """Return the mark that the cells prove, or else a point if nothing suggests a comma."""
    sample = [cell for _, cells in rows[:_DECIMAL_SAMPLE_ROWS] for cell in cells]
    proven = detect_decimal_mark(sample)
    if proven is not None:
        return proven
    may_be_comma = delimiter == ";" or any("," in cell and is_number(cell) for cell in sample)
    return None if may_be_comma else "."


def _all_declared_columns(context: ReadContext, header: _Header) -> set[int]:
    """Return the index of every declared column, and refuse a declaration that fits none."""
    headers = header.headers
    declared: set[int] = set()
    for quantity, key in (context.declared("columns") or {}).items():
        columns = resolve_declared_columns(header.names, headers, key)
        if not columns:
            message = f"it has no column {key!r}, but only {format_list(headers)}."
            raise AmbiguousInputError(message, headers, columns={quantity: headers[0] or 1})
        declared.update(columns)
    return declared


def _register_columns(table: Table) -> None:
    """List the table's non-empty columns for the input summary, the filtered ones as used."""
    table.context.register_columns(
        title
        for column, title in enumerate(table.titles)
        if table.headers[column] or any(table.cells(column))
    )
    table.mark_used(*table.row_filter.values)


def _declared_column_keys(context: ReadContext) -> list[Any]:
    """Return every column name and position that the user has declared, in one list."""
    keys = []
    for value in (context.declared("columns") or {}).values():
        keys += value if isinstance(value, list) else [value]
    return keys


def _find_header_row(
    context: ReadContext, rows: list[Row], is_header: Callable[[list[str]], bool]
) -> int | None:
    """Return the index of the row that has the declared names, or else the needed columns."""
    declared = _declared_column_keys(context)
    declared_names = [key for key in declared if isinstance(key, str)]

    def has_declared_names(cells: list[str]) -> bool:
        return len(cells) > 1 and all(columns_named(cells, name) for name in declared_names)

    index = _last_match_before_data(rows, has_declared_names) if declared_names else None
    if index is None:
        index = _last_match_before_data(rows, is_header)
    if index is None and declared:
        index = _text_row_above_data(rows)
    return index


def _text_row_above_data(rows: list[Row]) -> int | None:
    """Return the index of the likeliest header, judging by the shape of the rows alone.

    That is the first of the consecutive rows above the data that are as wide as the data.
    """
    data_indices = [
        index for index, (_, cells) in enumerate(rows) if len(cells) > 1 and is_data_row(cells)
    ]
    # A title, such as a name with a year, holds fewer numbers than a row of data.
    with_numbers = (index for index in data_indices if sum(map(is_number, rows[index][1])) > 1)
    first_data = next(with_numbers, data_indices[0] if data_indices else 0)
    is_wide = [len(cells) >= len(rows[first_data][1]) for _, cells in rows[:first_data]]
    # A row of units, or one that lacks its values, may stand between the header and the data.
    three_rows_above = range(first_data - 1, max(first_data - 4, -1), -1)
    header_index = next((index for index in three_rows_above if is_wide[index]), None)
    while header_index and is_wide[header_index - 1]:
        header_index -= 1
    return header_index


def _missing_header_error(
    rows: list[Row], first_data: list[str], spec: TableSpec
) -> AmbiguousInputError:
    """Build the error for a table with no usable header, with an example declaration."""
    header_index = _text_row_above_data(rows)
    names: list[Any] = list(range(1, len(first_data) + 1))
    if header_index is not None:
        names = rows[header_index][1]
    numeric_names = [name for name, cell in zip(names, first_data, strict=False) if is_number(cell)]
    example = dict(zip(spec.quantities, [*(numeric_names or names), "?", "?", "?"], strict=False))
    first_row = ", ".join(rows[0][1]) if rows else ""
    return AmbiguousInputError(
        f"no header row names {spec.description}. The first row is {first_row[:80]!r}.",
        names,
        columns=example,
    )


def _last_match_before_data(rows: list[Row], is_header: Callable[[list[str]], bool]) -> int | None:
    """Return the index of the last header-like row before the data, as a title may match too."""
    header_index = None
    for index, (_, cells) in enumerate(rows):
        # The header of a wide table holds numbers too, but it begins with a name.
        if header_index is not None and is_data_row(cells) and not (cells[0] and is_header(cells)):
            break
        if is_header(cells):
            header_index = index
    return header_index


def _merge_unit_rows(
    context: ReadContext, headers: list[str], rows: list[Row], keeps_all_rows: bool
) -> tuple[list[str], list[Row]]:
    """Append the rows of text below the header to it, because loggers write their units there.

    With ``keeps_all_rows``, a row counts as units only if it has text above some number. Returns
    the longer headers and the other rows.
    """
    first_data = next((cells for _, cells in rows if is_data_row(cells)), [])
    kept_rows: list[Row] = []
    for index, (line, cells) in enumerate(rows):
        if is_data_row(cells) or has_several_values(cells):
            return headers, kept_rows + rows[index:]
        has_unit = any(
            is_number(value) and not is_missing(cell)
            for cell, value in zip(cells, first_data, strict=False)
        )
        if is_comment(cells[0]):
            context.mark_lines_unused([line])
        elif keeps_all_rows and not has_unit:
            kept_rows.append((line, cells))
        else:
            units = cells + [""] * len(headers)
            headers = [f"{name} {unit}".strip() for name, unit in zip(headers, units, strict=False)]
    return headers, kept_rows
