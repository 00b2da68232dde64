"""Sorting the rows of a coordinate table into data, remarks and incomplete rows.

A row that has a position is data, whatever its label says, unless it is the sum of all the others.
"""

from dataclasses import replace

import numpy as np

from ..text.context import format_list
from ..text.numbers import AmbiguousNumberError, is_comment, is_missing, is_number, parse_coordinate
from ..text.rows import SUMMARY_LABEL, WKT_START, Row
from ..text.table import Table, report_incomplete_rows

# A lone cell of this many words is a sentence, and not a name.
_MIN_SENTENCE_WORDS = 4


def keep_rows_with_position(table: Table, columns: list[int], *, allows_titles: bool) -> Table:
    """Keep the rows that have a position, and report all the others.

    Args:
        table: Every row below the header.
        columns: The columns of the coordinates, or the one column of well-known text.
        allows_titles: Whether a row of one cell may be the title of the corners below it.

    Raises:
        AmbiguousInputError: If a row is no remark and has no position, unless it may be skipped.
    """
    data: list[Row] = []
    remarks: list[Row] = []
    incomplete: list[Row] = []
    for line, cells in table.rows:
        if _first_unreadable_column(table, cells, columns) is None:
            data.append((line, cells))
        elif all(map(is_missing, cells)):
            table.context.mark_lines_unused([line])
        elif _is_remark(cells, columns, allows_titles):
            remarks.append((line, cells))
        else:
            incomplete.append((line, cells))
    if _ends_with_total(table, data, columns):
        remarks.append(data.pop())
    if incomplete:
        _report_missing_positions(table, incomplete, columns)
    # A comment with numbers may be a row that was switched off by mistake. Words need no warning.
    labels = [
        _row_label(cells)
        for _, cells in remarks
        if not is_comment(cells[0]) or any(map(is_number, cells))
    ]
    if labels:
        table.context.warn(
            "remarks",
            f"these rows have no position, and are taken as remarks: {format_list(labels)}.",
        )
    if not data:
        raise ValueError("there are no rows of data under the header.")
    table.context.mark_lines_unused(line for line, _ in remarks + incomplete)
    return replace(table, rows=data)


def _report_missing_positions(table: Table, rows: list[Row], columns: list[int]) -> None:
    first_line, first_cells = rows[0]
    column = _first_unreadable_column(table, first_cells, columns) or 0
    cell = first_cells[column]
    fault = "the value is missing" if is_missing(cell) else f"{cell!r} is not a number"
    report_incomplete_rows(
        table.context,
        f"line {first_line}, column {table.titles[column]!r}: {fault}, so "
        f"{_row_label(first_cells)!r} has no position",
        [f"{_row_label(cells)} (line {line})" for line, cells in rows],
    )


def _first_unreadable_column(table: Table, cells: list[str], columns: list[int]) -> int | None:
    for column in columns:
        try:
            if not WKT_START.match(cells[column]):
                parse_coordinate(cells[column], table.decimal)
        except AmbiguousNumberError:
            continue  # The cell is a number, and reading the column will ask for the decimal mark.
        except ValueError:
            return column
    return None


def _row_label(cells: list[str]) -> str:
    return next((cell for cell in cells if cell), "")[:60]


def _is_remark(cells: list[str], columns: list[int], allows_titles: bool) -> bool:
    """Return whether a row with no position is a comment, a total, a footnote or a title."""
    first_column, first = next((column, cell) for column, cell in enumerate(cells) if cell)
    starts_in_coordinates = first_column in columns
    has_no_coordinate = not any(is_number(cells[column]) for column in columns)
    if first.startswith(("# ", "*")) or (is_comment(first) and starts_in_coordinates):
        return True
    if SUMMARY_LABEL.fullmatch(first) or ":" in first or is_comment(first):
        # A label such as "#12" is a name.
        return has_no_coordinate and not first[1:].isdigit()
    is_lone_cell = sum(map(bool, cells)) == 1
    is_sentence = len(first.split()) >= _MIN_SENTENCE_WORDS or first.endswith(".")
    is_not_a_name = is_sentence or allows_titles or starts_in_coordinates
    return is_lone_cell and has_no_coordinate and is_not_a_name


def _ends_with_total(table: Table, rows: list[Row], columns: list[int]) -> bool:
    """Return whether the last row is a spreadsheet's total, by its label and by its values."""
    if len(rows) < 3 or len(columns) < 2 or not SUMMARY_LABEL.fullmatch(_row_label(rows[-1][1])):
        return False
    decimal = table.decimal or "."
    values = np.array(
        [[parse_coordinate(cells[column], decimal) for column in columns] for _, cells in rows]
    )
    return bool(np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-6, atol=0))
