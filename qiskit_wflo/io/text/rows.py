"""Splitting text into rows of cells, and telling the rows of data from remarks."""

import csv
import re
from collections.abc import Iterator
from itertools import compress, zip_longest

from .numbers import (
    compass_degrees,
    is_comment,
    is_degrees,
    is_number,
    is_range,
)
from .sources import Reading

Row = tuple[int, list[str]]

_SHORT_TABLE = 6
WKT = re.compile(
    r"(srid=\d+;)?\s*(multi|geometry)?(point|linestring|polygon|collection)[ zm]*\(", re.I
)
SUMMARY = re.compile(r"(grand )?(totals?|sum|all|mean|average)\W*", re.IGNORECASE)


class Lines:
    """The lines of a text, without a copy of it, and how far they have been read."""

    def __init__(self, text: str, at: int = 0, number: int = 0) -> None:
        self._text, self.at, self.number = text, at, number

    def __iter__(self) -> Iterator[str]:
        while self.at < len(self._text):
            start = self.at
            self.at = self._text.find("\n", start) + 1 or len(self._text)
            self.number += 1
            yield self._text[start : self.at]


def delimiter_of(text: str) -> str | None:
    """The delimiter of the data rows, or ``None`` for white space."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    if WKT.search(text, 0, 20_000):  # One cell may be longer than the sample below.
        return next((each for each in ";\t|" if each in text[: text.find("\n")]), ",")
    lines = [line for line in text[:200_000].split("\n")[:600] if re.search(r"\d", line)]
    lines = lines[len(lines) // 2 :]
    # In a short table a footnote would outvote the data, which has far more numbers in a line.
    counts = [len(re.findall(r"\d+", line)) for line in lines]
    is_kept = [len(lines) > _SHORT_TABLE or 2 * count > max(counts) for count in counts]
    lines = [re.sub(r'"[^"]*("|$)', "q", line).strip() for line in compress(lines, is_kept)]
    for delimiter in ";\t|,":
        if sum(delimiter in line for line in lines) > len(lines) / 2:
            spaced = all(
                len(line.split()) > 1 and all(map(is_number, line.split())) for line in lines
            )
            decimal_commas = delimiter == "," and spaced and not any(", " in line for line in lines)
            return None if decimal_commas else delimiter
    return None if lines else ","


def split_rows(lines: Lines, delimiter: str | None) -> Iterator[Row]:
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


def rows_of(text: str) -> list[Row]:
    """Split a text into rows of cells. This finds no header, and drops only the empty rows."""
    return list(split_rows(Lines(text), delimiter_of(text)))


def is_data(cells: list[str]) -> bool:
    tests = is_number, is_range, is_degrees, WKT.match
    has_value = any(test(cell) for cell in cells for test in tests) or cells[0][:1].isdigit()
    # A name such as "#1" begins a row of data, where a comment has a space after its sign.
    is_named = not cells[0].startswith("# ") and holds_numbers(cells)
    return has_value and (is_named or not is_comment(cells[0]))


def holds_numbers(cells: list[str]) -> bool:
    """Whether the cells after the first hold a position, or as many numbers as one takes."""
    values = [cell for cell in cells[1:] if is_number(cell) or is_degrees(cell)]
    return len(values) > 1 or any(map(WKT.match, cells))


def looks_like_a_remark(cells: list[str]) -> bool:
    """Whether a row begins as a total, a comment or a footnote does."""
    first = next(cell for cell in cells if cell)
    is_footnote = len(cells) == 1 and len(re.findall(r"[^\W\d]{3,}", first)) > 1
    return bool(SUMMARY.fullmatch(first) or is_comment(first) or is_footnote)


def _has_values_like(cells: list[str], template: list[str]) -> bool:
    """Whether a row has a value wherever a plain row of data has one."""

    def is_value(cell: str) -> bool:
        return is_number(cell) or cell[:1].isdigit() or compass_degrees(cell) is not None

    pairs = zip_longest(cells, template, fillvalue="")
    return holds_numbers(cells) and all(is_value(own) for own, other in pairs if is_value(other))


def data_rows(
    read: Reading,
    rows: Iterator[Row],
    headers: list[str],
    header: list[str] | None,
    totals: list[Row],
    template: list[str] | None,
) -> Iterator[Row]:
    """Pad each row. Given a ``template``, leave out the remarks that lack its values."""
    for line, cells in rows:
        if cells == header:
            continue
        padded = (cells + [""] * len(headers))[: len(headers)]
        is_remark = looks_like_a_remark(cells)
        if is_remark and template is not None and not _has_values_like(cells, template):
            read.leave_lines([line])
            if SUMMARY.fullmatch(next(cell for cell in cells if cell)):
                totals.append((line, padded))
        elif len(cells) > len(headers) and is_number(cells[-1]) and not is_remark:
            raise ValueError(
                f"line {line} has {len(cells)} cells under {len(headers)} headers. "
                "Does it have decimal commas that are not quoted?"
            )
        else:
            yield line, padded
