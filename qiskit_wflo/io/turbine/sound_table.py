"""Finding the structure of a sound power table: its header, its bands and its blocks of rows."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..._source import AmbiguousInputError
from ..text.context import ReadContext, format_list
from ..text.headers import columns_named, find_columns
from ..text.numbers import is_missing
from ..text.parser import unique_titles
from ..text.row_filter import RowFilter
from ..text.rows import Row
from .sound_cells import find_bands, parse_level

# In dB(A). A turbine's total lies in this range, as few other figures of a manufacturer's table do.
TOTAL_LEVEL_RANGE = (80, 125)
# A number above this, such as a year, is not a sound level.
_MAX_LEVEL = 200
# Matches "LWA", "L_Wd", "SWL", "Sound power level", "dB(A)" or "Schallleistungspegel".
LEVEL_HEADING = r"l ?w ?[azd]*|swl|pwl|sound|noise|levels?|d ?b ?[az]?|schall\w*"
# Matches "Wind speed", "v10" or "8 m/s".
WIND_SPEED_HEADING = r"speed|wind|ws|^v|m s"
# Matches an empty cell, or one with only a unit, such as "[dB(A)]", "in Hz", "m/s" or "(kW)".
_UNIT_CELL = re.compile(r"(?i)\W*(in )?(db.{0,8}|k?hz|m/s|ms-1|m s-1|[km]?w|m|rpm|lin\w*|)\W*")


class SoundRow(NamedTuple):
    """A row of data in a sound power table.

    Attributes:
        line: The row's line number, counted from 1.
        cells: One cell for each column.
        block_title: The line of text above the row's block, such as a mode's name. It may be empty.
    """

    line: int
    cells: list[str]
    block_title: str


@dataclass(frozen=True, eq=False)
class SoundTable:
    """A sound power table, whose header may have several rows.

    Attributes:
        names: Each column's name in the header's main row.
        headings: For each column, all the texts above it: a group's name, its name and its unit.
        rows: The rows of data.
        header_bands: If the header lists the bands, the frequency in Hz of each such column.
        preamble: The lines above the header.
    """

    names: list[str]
    headings: list[list[str]]
    rows: list[SoundRow]
    header_bands: dict[int, float]
    preamble: list[str]

    @property
    def titles(self) -> list[str]:
        """A unique name for each column, made of its headings."""
        return unique_titles([" ".join(heading) for heading in self.headings])

    def cells(self, column: int) -> list[str]:
        """Return the cells of one column."""
        return [row.cells[column] for row in self.rows]

    def column_key(self, column: int) -> str | int:
        """Return the name that declares just this column, or else its position from 1."""
        name = self.names[column]
        return name if name and columns_named(self.names, name) == [column] else column + 1

    def declared_columns(self, context: ReadContext, quantity: str) -> list[int]:
        """Return the columns that the user has declared for a quantity, if there are any."""
        key = context.declared("columns", quantity)
        if key is None:
            return []
        columns = columns_named(self.names, key) or columns_named(self.titles, key)
        if not columns:
            raise AmbiguousInputError(
                f"it has no column {key!r}, but only {format_list(self.names)}.",
                self.names,
                columns={quantity: self.column_key(len(self.names) - 1)},
            )
        return columns

    def filtered_rows(self, context: ReadContext) -> list[SoundRow]:
        """Return the rows that the user's ``where`` keeps."""
        row_filter = RowFilter(context, self.names)
        kept = [row for row in self.rows if row_filter.keeps_row(row.cells)]
        row_filter.check(len(kept))
        context.mark_columns_used(self.titles[column] for column in row_filter.values)
        return kept


def is_unit(cell: str) -> bool:
    """Return whether a cell is empty or holds only a unit."""
    return bool(_UNIT_CELL.fullmatch(cell))


def looks_like_sound_table(rows: list[Row]) -> bool:
    """Return whether some rows, such as a workbook's sheet, hold totals or bands of sound power."""
    cells = [cell for _, row in rows for cell in row]
    has_totals = find_columns(cells, LEVEL_HEADING) and _has_total(cells)
    return bool(has_totals or _find_band_header(rows) is not None or _find_band_rows(rows))


def parse_sound_table(context: ReadContext, rows: list[Row]) -> SoundTable:
    """Find a table's header from the values below it. No row that holds a level is dropped."""
    header_index = _find_band_header(rows)
    header_bands = {}
    if header_index is not None:
        header_bands = find_bands(rows[header_index][1])
        data_start = _data_start_below_bands(rows, header_index, header_bands)
    else:
        band_rows = _find_band_rows(rows)
        data_start = _data_start_of_bands(rows, band_rows) if band_rows else _first_total_row(rows)
        header_index = _find_header_above(rows, data_start)
    table_start = data_start if header_index is None else header_index
    width = max(len(cells) for _, cells in rows[table_start:])
    header_cells = None if header_index is None else rows[header_index][1]
    names, headings, preamble_end = _parse_header(rows, header_index, data_start, width)
    _check_widths(rows[data_start:], width if header_cells is None else len(header_cells))
    data = _parse_blocks(context, rows, data_start, header_cells, width)
    if not data:
        raise ValueError("there are no rows of data under the header.")
    context.mark_lines_unused(line for line, cells in rows[:preamble_end] if _has_total(cells))
    preamble = [" ".join(cells) for _, cells in rows[:preamble_end]]
    return SoundTable(names, headings, data, header_bands, preamble)


def fill_labels_down(table: SoundTable, columns: list[int]) -> None:
    """Repeat each label in the blank cells below it, which is how merged cells are exported."""
    for column in columns:
        label = table.rows[0].cells[column]
        if not label:
            continue
        for row in table.rows:
            label = row.cells[column] or label
            row.cells[column] = label


def _find_header_above(rows: list[Row], data_start: int) -> int | None:
    """Return the index of the header's main row, in a table whose header lists no bands."""
    above = [
        index
        for index in range(data_start)
        if any(rows[index][1][1:]) or len(rows[data_start][1]) == 1
    ]
    if not above:
        return None
    with_names = [index for index in above[-3:] if not all(map(is_unit, rows[index][1]))]
    if not with_names:
        return above[-1]
    # A shorter row that begins in the first column is a title, so the row of units is the header.
    cells = rows[with_names[-1]][1]
    is_title = len(cells) < len(rows[above[-1]][1]) and cells[0]
    return above[-1] if is_title else with_names[-1]


def _parse_blocks(
    context: ReadContext,
    rows: list[Row],
    data_start: int,
    header_cells: list[str] | None,
    width: int,
) -> list[SoundRow]:
    """Return the rows of data, each with the last title that stands above it."""
    titles = [cells[0] for _, cells in rows[:data_start] if len(cells) == 1 and width > 1]
    title = titles[-1] if titles else ""
    data = []
    for line, cells in rows[data_start:]:
        repeats_header = header_cells and len(cells) > 1 and cells[1:] == header_cells[1:]
        if repeats_header:
            if cells != header_cells:  # The first cell names the next block.
                title = cells[0]
        elif _is_data_row(cells):
            data.append(SoundRow(line, cells + [""] * (width - len(cells)), title))
        else:
            if len(cells) == 1:
                title = cells[0]
            context.mark_lines_unused([line])
    return data


def _is_data_row(cells: list[str]) -> bool:
    """Return whether a row has a level, or begins with a number such as a band or a wind speed."""
    numbers = [number for number in map(parse_level, cells) if number is not None]
    return parse_level(cells[0]) is not None or any(number < _MAX_LEVEL for number in numbers)


def _has_total(cells: list[str]) -> bool:
    """Return whether any cell could be a turbine's total sound power."""
    low, high = TOTAL_LEVEL_RANGE
    return any(low < (parse_level(cell) or 0) < high for cell in cells)


def _find_band_header(rows: list[Row]) -> int | None:
    """Return the index of the first row that lists bands, if there is one."""
    return next((index for index, (_, cells) in enumerate(rows) if find_bands(cells)), None)


def _find_band_rows(rows: list[Row]) -> dict[int, float]:
    """Map row indices to frequencies in Hz, for the first column that lists bands."""
    for column in range(max(len(cells) for _, cells in rows)):
        # A row of one cell is a title, and is left out.
        column_cells = [cells[column] if len(cells) > max(column, 1) else "" for _, cells in rows]
        bands = find_bands(column_cells)
        if bands:
            return bands
    return {}


def _data_start_below_bands(rows: list[Row], header_index: int, bands: dict[int, float]) -> int:
    """Return the index of the first row that has a level below a band of the header."""
    for index in range(header_index + 1, len(rows)):
        cells = [cell for column, cell in enumerate(rows[index][1]) if column in bands]
        if any(parse_level(cell) is not None for cell in cells):
            return index
    return len(rows)


def _data_start_of_bands(rows: list[Row], band_rows: dict[int, float]) -> int:
    """Return the index of the first row of data, in a table that has a row for each band."""
    start = min(index for index in band_rows if any(map(parse_level, rows[index][1])))
    while start > 1 and _has_total(rows[start - 1][1][1:]):
        start -= 1  # A total may stand above its bands.
    return start


def _first_total_row(rows: list[Row]) -> int:
    """Return the index of the first row of data, in a table that has totals and no bands."""
    # A line above the header, such as a hub height, may hold a number of the size of a total.
    has_total = [_has_total(cells) for _, cells in rows]
    header_indices = [
        index
        for index, (_, cells) in enumerate(rows)
        if len(cells) > 1 and not has_total[index] and any(has_total[index:])
        if find_columns(cells, f"{LEVEL_HEADING}|{WIND_SPEED_HEADING}|mode")
    ]
    search_start = header_indices[0] + 1 if header_indices else 0
    if not any(has_total[search_start:]):
        raise ValueError(f"there is no sound column among {format_list(rows[0][1])}.")
    start = has_total.index(True, search_start)
    # The first rows may be quieter than any total, or hold other figures, and are data too.
    while start > max(search_start, 1) and all(
        _begins_with_number(cells) for _, cells in rows[start - 1 : start + 1]
    ):
        start -= 1
    return start


def _begins_with_number(cells: list[str]) -> bool:
    first = next((cell for cell in cells if not is_missing(cell)), "")
    return parse_level(first) is not None


def _parse_header(
    rows: list[Row], header_index: int | None, data_start: int, width: int
) -> tuple[list[str], list[list[str]], int]:
    """Return the columns' names and headings, and the index of the header's first row."""
    if header_index is None:
        return [""] * width, [[] for _ in range(width)], data_start
    padded = [(cells + [""] * width)[:width] for _, cells in rows[: data_start + 1]]
    main_row = padded[header_index]
    unit_rows = [cells for cells in padded[header_index + 1 : data_start] if any(cells[1:])]
    header_rows = [main_row, *unit_rows]
    first_index = header_index
    if header_index and _is_group_row(padded[header_index - 1]):
        first_index = header_index - 1
        groups = padded[first_index]
        for column in range(2, width):  # A group's name stands above its first column only.
            groups[column] = groups[column] or groups[column - 1]
        header_rows.insert(0, groups)
    names = [main_row[0].lstrip("# "), *main_row[1:]]
    headings = [[cell for cell in column if cell] for column in zip(*header_rows, strict=True)]
    return names, headings, first_index


def _is_group_row(cells: list[str]) -> bool:
    """Return whether a padded row names groups of columns, and is not a key with its value."""
    return len(cells) > 2 and any(cells[1:]) and (not cells[0] or any(cells[2:]))


def _check_widths(rows: list[Row], width: int) -> None:
    for line, cells in rows:
        if len(cells) > width and all(parse_level(cell) is not None for cell in cells[width - 1 :]):
            raise ValueError(
                f"line {line} has {len(cells)} cells under {width} headers. "
                "Does it have decimal commas that are not quoted?"
            )
