"""The sheets of a workbook, each as the text of a table."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from .archives import members
from .decoding import check_size, plain

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A sheet is held as a full rectangle, so one far cell could take all the memory.
_MOST_CELLS = 30_000_000
_FAR_CELL = re.compile(rb"""\br=["']([A-Z]{2,3})(\d{4,})["']""")
_ODS_TAG = re.compile(rb"<\w+:(?:covered-)?table(-row|-cell|)(\s[^>]*?|)(/?)>")


def is_workbook(path: Path) -> bool:
    """Whether a file begins as Excel's and LibreOffice's do, whatever its name."""
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_EXCEL)


def sheet_texts(path: Path) -> dict[str, str]:
    """Each sheet that is not empty, as tab-separated text."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(_ZIP):
        for _, member in members(path):
            _check_extent(member)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        texts = {
            name: _text(sheet.to_python(skip_empty_area=False)) for name, sheet in sheets.items()
        }
    except CalamineError as error:
        raise ValueError(
            f"this is an archive, or a workbook that cannot be read ({error}). "
            "Unpack it, or save the table as CSV."
        ) from None
    if not (filled := {name: text for name, text in texts.items() if text.strip()}):
        raise ValueError("the workbook is empty.")
    return filled


def _check_extent(sheet: bytes) -> None:
    """Excel names each cell. LibreOffice repeats rows and cells, and empty ones at will."""
    for letters, number in _FAR_CELL.findall(sheet):
        _check_cell(int(number), sum((c - 64) * 26**at for at, c in enumerate(letters[::-1])))
    row = column = widest = 0
    for kind, attributes, end in _ODS_TAG.findall(sheet):
        repeats = int(found[1]) if (found := re.search(rb"-repeated=.(\d+)", attributes)) else 1
        if not kind:
            row = widest = 0
        elif kind == b"-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes or not end:
                _check_cell(row, widest := max(widest, column))


def _check_cell(row: int, column: int) -> None:
    if row * column > _MOST_CELLS:
        raise ValueError(
            f"a sheet reaches to row {row:,} and column {column:,}, over the limit of "
            f"{_MOST_CELLS:,} cells. Save the table as CSV."
        )


def _text(rows: list[list[Any]]) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return str(int(value)) if value.is_integer() else repr(value)
        return " ".join(str(value).split())

    # A CSV file that was opened with the wrong delimiter is saved as one column of whole lines.
    if all(not any(row[1:]) for row in rows) and any("," in str(row) for row in rows):
        return plain("\n".join(cell(row[0]) for row in rows if row))
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(cell, row) for row in rows)
    return plain(text.getvalue())
