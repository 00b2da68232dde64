"""Reading a few columns of a table of any length with pandas, once its header is understood."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._source import AmbiguousInputError
from .numbers import AmbiguousNumberError, CellParser, is_missing
from .table import Table

_ROWS_PER_CHUNK = 250_000


@dataclass(frozen=True, eq=False)
class ColumnCells:
    """The cells of one column, stored compactly as numbers and as indices of distinct texts.

    Attributes:
        numbers: For each row, the number that pandas parsed, or NaN if the cell is kept as text.
        text_indices: For each row, the index of its cell in ``texts``, or -1 for a parsed number.
        texts: The distinct cells that are kept as text.
    """

    numbers: Floats
    text_indices: Ints
    texts: list[str]

    def parse(self, parser: CellParser, decimal: str | None) -> tuple[Floats, Bools]:
        """Return each row's value, NaN if it is missing or unreadable, and the unreadable rows."""
        # The extra last entry is the one that the index -1 selects.
        text_values = np.full(len(self.texts) + 1, np.nan)
        is_unreadable = np.zeros(len(self.texts) + 1, bool)
        for index, text in enumerate(self.texts):
            try:
                text_values[index] = np.nan if is_missing(text) else parser(text, decimal)
            except AmbiguousNumberError as error:
                raise AmbiguousInputError(f"{error}.", **error.keys) from None
            except ValueError:
                is_unreadable[index] = True
        values = np.where(self.text_indices < 0, self.numbers, text_values[self.text_indices])
        return values, is_unreadable[self.text_indices]

    def rows_where(self, predicate: Callable[[str], bool]) -> Bools:
        """Return a mask of the rows whose cell is a text that satisfies ``predicate``."""
        return np.array([*map(predicate, self.texts), False])[self.text_indices]


def read_long_columns(
    table: Table, numeric_columns: list[int], text_columns: list[int]
) -> dict[int, ColumnCells]:
    """Read some columns, by index, from all the rows that the table's filter keeps.

    This includes the rows that are still in ``table.unparsed``. The cells of ``text_columns`` are
    always kept as text.
    """
    columns = list(dict.fromkeys([*numeric_columns, *text_columns]))
    table.mark_used(*columns)
    index_of_text: dict[int, dict[str, int]] = {column: {} for column in columns}

    def text_indices(column: int, cells: list[str]) -> Ints:
        indices = index_of_text[column]
        return np.array([indices.setdefault(cell, len(indices)) for cell in cells], dtype=np.int32)

    number_chunks: dict[int, list[Floats]] = {column: [] for column in columns}
    index_chunks: dict[int, list[Ints]] = {column: [] for column in columns}
    for column in columns:
        index_chunks[column].append(text_indices(column, table.cells(column)))
        number_chunks[column].append(np.full(len(table.rows), np.nan))
    filter_columns = list(table.row_filter.values)
    for chunk in _read_chunks(
        table, list({*columns, *filter_columns}), [*text_columns, *filter_columns]
    ):
        chunk = _filter_chunk(table, chunk)
        for column in columns:
            cells = chunk[column]
            if cells.dtype.kind in "fi":
                number_chunks[column].append(cells.to_numpy(float))
                index_chunks[column].append(np.full(len(cells), -1, np.int32))
            else:
                # pandas gives a missing cell the code -1, which selects the final empty text.
                codes, distinct = cells.factorize()
                indices = text_indices(column, [*(str(cell).strip() for cell in distinct), ""])
                number_chunks[column].append(np.full(len(cells), np.nan))
                index_chunks[column].append(indices[codes])
    table.row_filter.check(len(table.rows))
    return {
        column: ColumnCells(
            np.concatenate(number_chunks.pop(column)),
            np.concatenate(index_chunks.pop(column)),
            list(texts),
        )
        for column, texts in index_of_text.items()
    }


def _filter_chunk(table: Table, chunk: Any) -> Any:
    """Return the rows of a data frame that the table's filter keeps."""
    for column in table.row_filter.values:
        cells = chunk[column].fillna("")
        kept_cells = [cell for cell in cells.unique() if table.row_filter.keeps_cell(column, cell)]
        is_kept = cells.isin(kept_cells)
        table.context.count_filtered(int((~is_kept).sum()))
        chunk = chunk[is_kept]
    return chunk


def _read_chunks(table: Table, columns: list[int], text_columns: list[int]) -> Any:
    """Yield the table's unparsed lines as a series of data frames."""
    unparsed = table.unparsed
    if unparsed is None:
        return
    import pandas as pd

    # A first row of full width keeps pandas from taking the width from a short row.
    full_width_row = (unparsed.delimiter or " ").join(["0"] * len(table.headers)) + "\n"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            chunks = pd.read_csv(
                _TextTailStream(full_width_row, unparsed.text, unparsed.offset),
                sep=unparsed.delimiter or r"\s+",
                header=0,
                names=range(len(table.headers)),
                usecols=columns,
                index_col=False,
                dtype=dict.fromkeys(text_columns, object),
                # If the decimal mark is unknown, decimals stay text for ``ColumnCells.parse``.
                decimal=table.decimal or "\0",
                skipinitialspace=True,
                chunksize=_ROWS_PER_CHUNK,
                low_memory=False,
            )
            yield from chunks
    except pd.errors.ParserError as error:
        raise ValueError(f"the table is malformed: {error}") from None


class _TextTailStream(io.TextIOBase):
    """A file-like view of a prefix followed by a text from an offset on.

    ``StringIO`` would copy the text at four bytes for each character.
    """

    def __init__(self, prefix: str, text: str, offset: int) -> None:
        self._prefix = prefix
        self._text = text
        self._offset = offset

    def read(self, size: int | None = -1, /) -> str:
        """Return the next ``size`` characters, preceded on the first call by the prefix."""
        start = self._offset
        prefix = self._prefix
        self._prefix = ""
        self._offset = len(self._text) if size is None or size < 0 else start + size
        return prefix + self._text[start : self._offset]
