"""Splitting text into rows of cells, and telling rows of data from remarks.

A remark is a row that holds no data, such as a comment, a footnote or a total.
"""

import csv
import re
from collections.abc import Iterator
from itertools import zip_longest

from .context import ReadContext
from .numbers import compass_degrees, is_comment, is_degrees, is_number, is_range

# A row is its line number, counted from 1, and its cells.
Row = tuple[int, list[str]]

# A sample of at most this many lines is so short that its footnotes must be left out.
_SHORT_SAMPLE_LINES = 6
# Matches the start of a geometry in well-known text: "POINT (" or "SRID=4326;MULTIPOLYGON Z(".
WKT_START = re.compile(
    r"(srid=\d+;)?\s*(multi|geometry)?(point|linestring|polygon|collection)[ zm]*\(", re.I
)
# Matches the label of a row that sums up the others: "Total", "Grand total:" or "Mean".
SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|all|mean|average)\W*", re.IGNORECASE)


class LineReader:
    """An iterator over the lines of a text, which does not copy the text.

    Attributes:
        offset: The index in the text of the first character that has not been read.
        line_number: The number of the last line that was read.
    """

    def __init__(self, text: str, offset: int = 0, line_number: int = 0) -> None:
        self._text = text
        self.offset = offset
        self.line_number = line_number

    def __iter__(self) -> Iterator[str]:
        while self.offset < len(self._text):
            start = self.offset
            newline = self._text.find("\n", start)
            self.offset = newline + 1 if newline >= 0 else len(self._text)
            self.line_number += 1
            yield self._text[start : self.offset]


def detect_delimiter(text: str) -> str | None:
    """Return the delimiter of the rows of data, or ``None`` for white space."""
    excel_hint = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    if excel_hint:
        return excel_hint[1]
    if WKT_START.search(text, 0, 20_000):
        # One geometry may be longer than the whole sample, so the first line decides.
        first_line = text[: text.find("\n")]
        return next((delimiter for delimiter in ";\t|" if delimiter in first_line), ",")
    lines = _sample_data_lines(text)
    for delimiter in ";\t|,":
        if sum(delimiter in line for line in lines) > len(lines) / 2:
            return None if delimiter == "," and _commas_are_decimal_marks(lines) else delimiter
    return None if lines else ","


def _sample_data_lines(text: str) -> list[str]:
    """Return some lines that probably hold data, with each quoted cell reduced to one letter."""
    lines = [line for line in text[:200_000].split("\n")[:600] if re.search(r"\d", line)]
    lines = lines[len(lines) // 2 :]
    if len(lines) <= _SHORT_SAMPLE_LINES:
        # In a short table a footnote would outvote the data, which has far more numbers in a line.
        counts = [len(re.findall(r"\d+", line)) for line in lines]
        lines = [line for line, count in zip(lines, counts, strict=True) if 2 * count > max(counts)]
    return [re.sub(r'"[^"]*("|$)', "q", line).strip() for line in lines]


def _commas_are_decimal_marks(lines: list[str]) -> bool:
    """Return whether every line is numbers separated by spaces, as in ``7,5 270 0,25``."""
    return all(
        len(line.split()) > 1 and all(map(is_number, line.split())) and ", " not in line
        for line in lines
    )


def split_rows(lines: LineReader, delimiter: str | None) -> Iterator[Row]:
    """Yield the rows that are not empty, without their empty last cells."""
    # A whole polygon in well-known text may fill one cell.
    csv.field_size_limit(max(csv.field_size_limit(), 20_000_000))
    # If spaces separate the cells, a unit in brackets belongs to the word before it.
    space_separated = (re.sub(r"[ \t]+(?=[\[(])", "", line).replace("\t", " ") for line in lines)
    reader = csv.reader(
        lines if delimiter else space_separated, delimiter=delimiter or " ", skipinitialspace=True
    )
    try:
        for raw_cells in reader:
            cells = [cell.strip() for cell in raw_cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield lines.line_number, cells
    except csv.Error as error:
        raise ValueError(f"line {lines.line_number}: {error}. Is a quote left open?") from None


def split_text(text: str) -> list[Row]:
    """Split a text into rows of cells. This finds no header, and drops only the empty rows."""
    return list(split_rows(LineReader(text), detect_delimiter(text)))


def is_data_row(cells: list[str]) -> bool:
    """Return whether a row holds a number, a range, an angle or a geometry, and is no comment."""
    tests = (is_number, is_range, is_degrees, WKT_START.match)
    has_value = any(test(cell) for cell in cells for test in tests) or cells[0][:1].isdigit()
    # A name such as "#1" begins a row of data, whereas a comment has a space after its sign.
    is_labelled_data = not cells[0].startswith("# ") and has_several_values(cells)
    return has_value and (is_labelled_data or not is_comment(cells[0]))


def has_several_values(cells: list[str]) -> bool:
    """Return whether a row has a geometry, or two or more numbers after its first cell."""
    values = [cell for cell in cells[1:] if is_number(cell) or is_degrees(cell)]
    return len(values) > 1 or any(map(WKT_START.match, cells))


def looks_like_remark(cells: list[str]) -> bool:
    """Return whether a row begins as a total, a comment or a footnote does."""
    first = next(cell for cell in cells if cell)
    # A footnote is a lone cell with several words of three or more letters.
    is_footnote = len(cells) == 1 and len(re.findall(r"[^\W\d]{3,}", first)) > 1
    return bool(SUMMARY_LABEL.fullmatch(first) or is_comment(first) or is_footnote)


def _has_values_like(cells: list[str], typical_row: list[str]) -> bool:
    """Return whether a row has a value wherever a typical row of data has one."""

    def is_value(cell: str) -> bool:
        return is_number(cell) or cell[:1].isdigit() or compass_degrees(cell) is not None

    pairs = zip_longest(cells, typical_row, fillvalue="")
    return has_several_values(cells) and all(
        is_value(cell) for cell, typical_cell in pairs if is_value(typical_cell)
    )


def data_rows(
    context: ReadContext,
    rows: Iterator[Row],
    headers: list[str],
    header_cells: list[str] | None,
    summary_rows: list[Row],
    typical_row: list[str] | None,
) -> Iterator[Row]:
    """Yield the rows of data, each padded or cut to the width of the header.

    Args:
        context: The file that is being read.
        rows: The rows below the header.
        headers: The headers of the columns.
        header_cells: The header row. A row that repeats it is skipped.
        summary_rows: A list to which the totals and means that are left out are appended.
        typical_row: An ordinary row of data. A remark is left out unless it has a value wherever
            this row has one. With ``None``, all remarks are kept.
    """
    for line, cells in rows:
        if cells == header_cells:
            continue
        padded = (cells + [""] * len(headers))[: len(headers)]
        is_remark = looks_like_remark(cells)
        if is_remark and typical_row is not None and not _has_values_like(cells, typical_row):
            context.mark_lines_unused([line])
            if SUMMARY_LABEL.fullmatch(next(cell for cell in cells if cell)):
                summary_rows.append((line, padded))
        elif len(cells) > len(headers) and is_number(cells[-1]) and not is_remark:
            raise ValueError(
                f"line {line} has {len(cells)} cells under {len(headers)} headers. "
                "Does it have decimal commas that are not quoted?"
            )
        else:
            yield line, padded
