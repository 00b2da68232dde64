"""The layout of a table of sound power: its header, its bands, and what names each row."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..._source import Unsettled
from ..text.headers import Filter, find_columns, named_columns
from ..text.numbers import is_missing
from ..text.parser import column_titles
from ..text.rows import Row
from ..text.sources import Reading, listed
from .sound_cells import LEVEL, bands_among, level_in

# A turbine's total is within these in dB(A), and few other figures of a maker's table are.
TOTALS = 80, 125
_LOUDER_THAN_ANY = 200
SPEED = r"speed|wind|ws|^v|m s"
_UNIT_CELL = re.compile(r"(?i)\W*(in )?(db.{0,8}|k?hz|m/s|ms-1|m s-1|[km]?w|m|rpm|lin\w*|)\W*")


class SoundRow(NamedTuple):
    """A row of data.

    Attributes:
        title: The line of text that stands above its block of rows, such as a mode's name.
    """

    line: int
    cells: list[str]
    title: str


@dataclass(frozen=True, eq=False)
class SoundTable:
    """Rows of one width under a header.

    Attributes:
        names: Each column's name in the header's main row.
        headings: For each column, all that stands above it: a group's name, its name and its unit.
        bands_across: The hertz of the columns that are bands, if the bands are in the header.
        preamble: The lines above the header.
    """

    names: list[str]
    headings: list[list[str]]
    rows: list[SoundRow]
    bands_across: dict[int, float]
    preamble: list[str]

    @property
    def titles(self) -> list[str]:
        """Name each column, so that no two are the same."""
        return column_titles([" ".join(heading) for heading in self.headings])

    def cells(self, column: int) -> list[str]:
        """The cells of one column."""
        return [row.cells[column] for row in self.rows]

    def key(self, column: int) -> str | int:
        """What ``columns`` and ``where`` know a column by: its name, or else its place from 1."""
        is_unique = self.names[column] and named_columns(self.names, self.names[column]) == [column]
        return self.names[column] if is_unique else column + 1

    def declared(self, read: Reading, quantity: str) -> list[int]:
        """The columns that the user has declared for a quantity."""
        if (wanted := read.declared("columns", quantity)) is None:
            return []
        found = named_columns(self.names, wanted) or named_columns(self.titles, wanted)
        if not found:
            message = f"it has no column {wanted!r}, but only {listed(self.names)}."
            raise Unsettled(message, self.names, columns={quantity: self.key(len(self.names) - 1)})
        return found

    def kept_rows(self, read: Reading) -> list[SoundRow]:
        """The rows that the declared ``where`` keeps."""
        where = Filter(read, self.names)
        kept = [row for row in self.rows if where.keeps(row.cells)]
        where.check(len(kept))
        read.use_columns(self.titles[column] for column in where.values)
        return kept


def is_unit(cell: str) -> bool:
    """Tell whether a cell is empty or holds only a unit."""
    return bool(_UNIT_CELL.fullmatch(cell))


def has_sound(rows: list[Row]) -> bool:
    """Tell whether some rows, such as a workbook's sheet, look like a table of sound power."""
    cells = [cell for _, row in rows for cell in row]
    has_totals = find_columns(cells, LEVEL) and any(map(_is_total, cells))
    return bool(has_totals or _band_row(rows) is not None or _band_column(rows))


def sound_table(read: Reading, rows: list[Row]) -> SoundTable:
    """Find the header by the values under it. No row that holds a level is dropped."""
    main = _band_row(rows)
    bands = {} if main is None else bands_among(rows[main][1])
    start = _first_data_row(rows, main, bands)
    if main is None:
        above = [at for at in range(start) if any(rows[at][1][1:]) or len(rows[start][1]) == 1]
        named = [at for at in above[-3:] if not all(map(is_unit, rows[at][1]))]
        is_units = (
            named and len(rows[named[-1]][1]) < len(rows[above[-1]][1]) and rows[named[-1]][1][0]
        )
        main = (above if is_units or not named else named)[-1] if above else None
    width = max(len(cells) for _, cells in rows[start if main is None else main :])
    names, headings, top = _header(rows, main, start, width)
    _check_widths(rows[start:], len(rows[main][1]) if main is not None else width)
    titles_above = [cells for _, cells in rows[:start] if len(cells) == 1 and width > 1]
    title, data = titles_above[-1][0] if titles_above else "", []
    for line, cells in rows[start:]:
        if main is not None and cells[1:] == rows[main][1][1:] and cells[1:]:
            title = title if cells == rows[main][1] else cells[0]
        elif _holds_data(cells):
            data.append(SoundRow(line, cells + [""] * (width - len(cells)), title))
        else:
            title = cells[0] if len(cells) == 1 else title
            read.leave_lines([line])
    if not data:
        raise ValueError("there are no rows of data under the header.")
    read.leave_lines(line for line, cells in rows[:top] if any(map(_is_total, cells)))
    preamble = [" ".join(cells) for _, cells in rows[:top]]
    return SoundTable(names, headings, data, bands, preamble)


def fill_down(table: SoundTable, columns: list[int]) -> None:
    """Repeat a label in the blank cells below it, as merged cells are exported without it."""
    for column in columns:
        label = table.rows[0].cells[column]
        for row in table.rows if label else ():
            label = row.cells[column] = row.cells[column] or label


def _holds_data(cells: list[str]) -> bool:
    """Whether a row has a level, or begins with a band or a wind speed. A year is neither."""
    levels = [level for level in map(level_in, cells) if level is not None]
    return level_in(cells[0]) is not None or any(level < _LOUDER_THAN_ANY for level in levels)


def _is_total(cell: str) -> bool:
    return TOTALS[0] < (level_in(cell) or 0) < TOTALS[1]


def _band_row(rows: list[Row]) -> int | None:
    return next((at for at, (_, cells) in enumerate(rows) if bands_among(cells)), None)


def _band_column(rows: list[Row]) -> dict[int, float]:
    """The rows that are bands, in the first column that has any."""
    for column in range(max(len(cells) for _, cells in rows)):
        cells = [cells[column] if cells[max(column, 1) :] else "" for _, cells in rows]
        if bands := bands_among(cells):
            return bands
    return {}


def _first_data_row(rows: list[Row], main: int | None, bands: dict[int, float]) -> int:
    def has_levels(cells: list[str]) -> bool:
        return any(level_in(cell) is not None for at, cell in enumerate(cells) if at in bands)

    if main is not None:
        return next((at for at in range(main + 1, len(rows)) if has_levels(rows[at][1])), len(rows))
    if band_rows := _band_column(rows):
        start = min(at for at in band_rows if any(map(level_in, rows[at][1])))
        while start and any(map(_is_total, rows[start - 1][1][1:])) and start > 1:
            start -= 1  # A total may stand above its bands.
        return start
    # A line above the header, such as a hub height, may hold a number of the same size.
    has_total = [any(map(_is_total, cells)) for _, cells in rows]
    headers = [
        at
        for at, (_, cells) in enumerate(rows)
        if cells[1:] and not has_total[at] and find_columns(cells, f"{LEVEL}|{SPEED}|mode")
        if any(has_total[at:])
    ]
    after = headers[0] + 1 if headers else 0
    start = next((at for at in range(after, len(rows)) if has_total[at]), -1)
    if start < 0:
        raise ValueError(f"there is no sound column among {listed(rows[0][1])}.")
    # Quiet first rows, and rows of other figures, are data too.
    while start > after + (not headers) and _is_like(rows[start - 1][1], rows[start][1]):
        start -= 1
    return start


def _is_like(cells: list[str], data: list[str]) -> bool:
    """Whether a row has numbers where a row of data does, and begins as that one does."""
    kinds = [
        [level_in(cell) is None for cell in row if not is_missing(cell)] for row in (cells, data)
    ]
    return kinds[0][:1] == kinds[1][:1] == [False]


def _header(
    rows: list[Row], main: int | None, start: int, width: int
) -> tuple[list[str], list[list[str]], int]:
    """The columns' names and headings, and the place of the header's first row."""
    if main is None:
        return [""] * width, [[] for _ in range(width)], start
    padded = [(cells + [""] * width)[:width] for _, cells in rows[: start + 1]]
    parts = [padded[at] for at in range(main, start) if at == main or any(padded[at][1:])]
    top = main
    if (
        main
        and width > 2
        and any(padded[main - 1][1:])
        and (not padded[main - 1][0] or any(padded[main - 1][2:]))
    ):
        top = main - 1
        groups = padded[top]
        for column in range(2, width):  # A group's name stands above its first column only.
            groups[column] = groups[column] or groups[column - 1]
        parts.insert(0, groups)
    names = [padded[main][0].lstrip("# "), *padded[main][1:]]
    return names, [[cell for cell in column if cell] for column in zip(*parts, strict=True)], top


def _check_widths(rows: list[Row], width: int) -> None:
    for line, cells in rows:
        if len(cells) > width and all(level_in(cell) is not None for cell in cells[width - 1 :]):
            raise ValueError(
                f"line {line} has {len(cells)} cells under {width} headers. "
                "Does it have decimal commas that are not quoted?"
            )
