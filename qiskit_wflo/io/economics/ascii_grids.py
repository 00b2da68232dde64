"""Reading ESRI's ASCII grid, however a spreadsheet or a locale has changed it."""

import re
from pathlib import Path

import numpy as np

from ..._arrays import Floats
from ..text.context import ReadContext
from ..text.decoding import decode
from ..text.formats import file_suffix
from ..text.numbers import is_comment
from .rasters import HeightData, check_cell_count, read_prj_sidecar

# Matches a line of the header, such as `ncols 40`, `cellsize = 12,5` or `"NODATA_value";-9999;;`.
# It captures the key and the value.
_HEADER_LINE = re.compile(
    r'\s*"?(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value)"?'
    r'[\s=:;,]+"?([^\s;"]*[^\s;,"])[\s;,"]*',
    re.IGNORECASE,
)
_MAX_HEADER_LINES = 30


def is_ascii_grid(path: Path) -> bool:
    """Return whether a file is an ESRI ASCII grid, by its extension or by its first words."""
    with path.open("rb") as file:
        return file_suffix(path) == ".asc" or "ncols" in decode(file.read(400)).lower()


def read_ascii_grid(context: ReadContext) -> HeightData:
    """Read a grid, with the coordinate system of any ``.prj`` file beside it."""
    lines = context.read_text().split("\n", _MAX_HEADER_LINES)
    header, header_length = _parse_header(lines[:_MAX_HEADER_LINES])
    column_count = int(np.nan_to_num(_header_value(header, "ncols")))
    row_count = int(np.nan_to_num(_header_value(header, "nrows")))
    check_cell_count(column_count * row_count)
    x = _cell_centres(header, "x", column_count)
    y = _cell_centres(header, "y", row_count)
    values = _parse_cells("\n".join(lines[header_length:]), header_length, column_count * row_count)
    values = values.reshape(row_count, column_count)
    values[values == header.get("nodata_value", -9999)] = np.nan
    crs, unit = read_prj_sidecar(context)
    # The file's rows run from north to south.
    return HeightData(
        x=x, y=y[::-1], values=values, crs=crs, unit=unit, declares_gaps="nodata_value" in header
    )


def _parse_header(lines: list[str]) -> tuple[dict[str, float], int]:
    """Return the header's values by their keys in lower case, and the number of its last line."""
    header = {}
    last_line = 0
    for line_number, line in enumerate(lines, start=1):
        match = _HEADER_LINE.fullmatch(line)
        if match:
            try:
                header[match[1].lower()] = float(match[2].replace(",", "."))
            except ValueError:
                raise ValueError(f"line {line_number}: {match[2]!r} is not a number.") from None
            last_line = line_number
    return header, last_line


def _header_value(header: dict[str, float], *alternative_keys: str) -> float:
    for key in alternative_keys:
        if key in header:
            return header[key]
    raise ValueError(f"the header of this ESRI grid has no {alternative_keys[0]}.")


def _cell_centres(header: dict[str, float], axis: str, count: int) -> Floats:
    """Return the rising coordinates of the cells' centres along the axis ``"x"`` or ``"y"``."""
    cell_size = _header_value(header, "cellsize", f"d{axis}")
    origin = _header_value(header, f"{axis}llcorner", f"{axis}llcenter")
    if count < 1 or not cell_size > 0:
        raise ValueError("ncols, nrows and cellsize must be positive.")
    offset = 0.5 if f"{axis}llcorner" in header else 0.0
    return origin + cell_size * (np.arange(count) + offset)


def _parse_cells(text: str, lines_above: int, expected_count: int) -> Floats:
    """Return the values below the header as one flat array."""
    # Commas are decimal marks only if there is no point, and something else separates the cells.
    commas_are_delimiters = "." in text or not re.search(r"\d[ \t;]+-?\d", text)
    text = re.sub(r'[;"]', " ", text).replace(",", " " if commas_are_delimiters else ".")
    rows = []
    for line_number, line in enumerate(text.split("\n"), start=lines_above + 1):
        try:
            rows.append(np.array([] if is_comment(line) else line.split(), dtype=float))
        except ValueError as error:
            raise ValueError(f"line {line_number}: {error}.") from None
    values = np.concatenate(rows)
    if len(values) != expected_count:
        raise ValueError(
            f"its header announces {expected_count:,} cells, but {len(values):,} follow."
        )
    return values
