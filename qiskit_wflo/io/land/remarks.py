"""Telling the rows of a table of places from its remarks. A row that has a position is data."""

from dataclasses import replace

import numpy as np

from ..text.numbers import AmbiguousNumber, is_comment, is_missing, is_number, parse_coordinate
from ..text.rows import SUMMARY, WKT, Row
from ..text.sources import listed
from ..text.table import Table, skip_or_refuse

# A lone cell of this many words is a sentence, and no name.
_WORDS_OF_A_SENTENCE = 4


def placed_rows(table: Table, columns: list[int], *, has_titles: bool) -> Table:
    """Keep the rows that have a position in these columns, and account for all the others.

    Args:
        table: Every row under the header.
        columns: The columns of the coordinates, or the one of WKT.
        has_titles: Whether a row of one cell may be the title of the corners below it.

    Raises:
        Unsettled: If a row is no remark and has no position, unless it may be skipped.
    """
    placed, remarks, incomplete = list[Row](), list[Row](), list[Row]()
    for row in table.rows:
        if _unreadable_column(table, row[1], columns) is None:
            placed.append(row)
        elif all(map(is_missing, row[1])):
            table.read.leave_lines([row[0]])
        else:
            (remarks if _is_remark(row[1], columns, has_titles) else incomplete).append(row)
    if _is_sum_of_the_others(table, placed, columns):
        remarks.append(placed.pop())
    if incomplete:
        line, cells = incomplete[0]
        column = _unreadable_column(table, cells, columns) or 0
        fault = (
            "the value is missing"
            if is_missing(cells[column])
            else f"{cells[column]!r} is not a number"
        )
        place = f"line {line}, column {table.titles[column]!r}"
        problem = f"{place}: {fault}, so {_label(cells)!r} has no position"
        skip_or_refuse(
            table.read, problem, [f"{_label(cells)} (line {line})" for line, cells in incomplete]
        )
    # A comment may hold a row that was switched off by mistake, but plain words need no warning.
    named = [
        _label(cells)
        for _, cells in remarks
        if not is_comment(cells[0]) or any(map(is_number, cells))
    ]
    if named:
        message = f"these rows have no position, and are taken as remarks: {listed(named)}."
        table.read.note("remarks", message)
    if not placed:
        raise ValueError("there are no rows of data under the header.")
    table.read.leave_lines(line for line, _ in remarks + incomplete)
    return replace(table, rows=placed)


def _unreadable_column(table: Table, cells: list[str], columns: list[int]) -> int | None:
    for column in columns:
        try:
            if not WKT.match(cells[column]):
                parse_coordinate(cells[column], table.mark)
        except AmbiguousNumber:
            continue  # It is a number, and reading the column will ask which.
        except ValueError:
            return column
    return None


def _label(cells: list[str]) -> str:
    return next((cell for cell in cells if cell), "")[:60]


def _is_remark(cells: list[str], columns: list[int], has_titles: bool) -> bool:
    place, first = next((place, cell) for place, cell in enumerate(cells) if cell)
    is_alone = sum(map(bool, cells)) == 1
    has_no_coordinate = not any(is_number(cells[column]) for column in columns)
    if first.startswith(("# ", "*")) or (is_comment(first) and place in columns):
        return True
    if SUMMARY.fullmatch(first) or ":" in first or is_comment(first):
        return has_no_coordinate and not first[1:].isdigit()
    is_sentence = len(first.split()) >= _WORDS_OF_A_SENTENCE or first.endswith(".")
    return is_alone and has_no_coordinate and (is_sentence or has_titles or place in columns)


def _is_sum_of_the_others(table: Table, rows: list[Row], columns: list[int]) -> bool:
    """Whether the last row is a spreadsheet's total, by its values as well as by its name."""
    if len(rows) < 3 or len(columns) < 2 or not SUMMARY.fullmatch(_label(rows[-1][1])):
        return False
    values = np.array(
        [[parse_coordinate(cells[at], table.mark or ".") for at in columns] for _, cells in rows]
    )
    return bool(np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-6, atol=0))
