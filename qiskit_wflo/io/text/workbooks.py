"""Reading the sheets of an Excel or LibreOffice workbook as delimited text."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from .archives import zip_members
from .decoding import XLS_SIGNATURE, ZIP_SIGNATURE, check_size, normalize_text

# A sheet is held as a full rectangle, so one distant cell could take all the memory.
_MAX_CELLS = 30_000_000
# Matches the address of a distant cell in an .xlsx sheet, such as r="XFD1048576".
_XLSX_DISTANT_CELL = re.compile(rb"""\br=["']([A-Z]{2,3})(\d{4,})["']""")
# Matches the opening tag of a sheet, a row or a cell in an .ods file, such as
# <table:table-cell table:number-columns-repeated="9"/>. It captures "-row", "-cell" or nothing,
# then the attributes, and then the slash of an empty element.
_ODS_TAG = re.compile(rb"<\w+:(?:covered-)?table(-row|-cell|)(\s[^>]*?|)(/?)>")


def is_workbook(path: Path) -> bool:
    """Return whether a file begins as a workbook does, whatever its extension."""
    with path.open("rb") as file:
        return file.read(4) in (ZIP_SIGNATURE, XLS_SIGNATURE)


def read_sheets(path: Path) -> dict[str, str]:
    """Return each sheet that is not empty as tab-separated text, by the sheet's name."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(ZIP_SIGNATURE):
        for _, member in zip_members(path):
            _check_xlsx_extent(member)
            _check_ods_extent(member)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: workbook.get_sheet_by_name(name) for name in workbook.sheet_names}
        texts = {
            name: _sheet_to_text(sheet.to_python(skip_empty_area=False))
            for name, sheet in sheets.items()
        }
    except CalamineError as error:
        raise ValueError(
            f"this is an archive, or a workbook that cannot be read ({error}). "
            "Unpack it, or save the table as CSV."
        ) from None
    non_empty = {name: text for name, text in texts.items() if text.strip()}
    if not non_empty:
        raise ValueError("the workbook is empty.")
    return non_empty


def _check_xlsx_extent(xml: bytes) -> None:
    """Check the size of an Excel sheet, in which each cell states its own address."""
    for letters, row in _XLSX_DISTANT_CELL.findall(xml):
        column = sum(
            (letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1])
        )
        _check_cell_count(int(row), column)


def _check_ods_extent(xml: bytes) -> None:
    """Check the size of a LibreOffice sheet, whose rows and cells have repeat counts."""
    row = column = last_filled_column = 0
    for kind, attributes, closing_slash in _ODS_TAG.findall(xml):
        repeated = re.search(rb"-repeated=.(\d+)", attributes)
        repeats = int(repeated[1]) if repeated else 1
        if not kind:
            row = last_filled_column = 0
        elif kind == b"-row":
            row += repeats
            column = 0
        else:
            column += repeats
            # LibreOffice repeats empty cells at will, so only a filled cell counts.
            if b"value" in attributes or not closing_slash:
                last_filled_column = max(last_filled_column, column)
                _check_cell_count(row, last_filled_column)


def _check_cell_count(row: int, column: int) -> None:
    if row * column > _MAX_CELLS:
        raise ValueError(
            f"a sheet reaches to row {row:,} and column {column:,}, over the limit of "
            f"{_MAX_CELLS:,} cells. Save the table as CSV."
        )


def _cell_to_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return " ".join(str(value).split())


def _sheet_to_text(rows: list[list[Any]]) -> str:
    # A CSV file that was opened with the wrong delimiter is saved as one column of whole lines.
    if all(not any(row[1:]) for row in rows) and any("," in str(row) for row in rows):
        return normalize_text("\n".join(_cell_to_text(row[0]) for row in rows if row))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(map(_cell_to_text, row) for row in rows)
    return normalize_text(text.getvalue())
