"""A few columns of a table of any length, by pandas, once the header is understood."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._source import Unsettled
from .numbers import AmbiguousNumber, is_missing
from .table import Table

_CHUNK = 250_000


@dataclass(frozen=True, eq=False)
class Column:
    """Cells that were plain numbers, and the others as text.

    Attributes:
        codes: For each row its place in ``texts``, or -1 if it is in ``numbers``.
    """

    numbers: Floats
    codes: Ints
    texts: list[str]

    def parsed(
        self, parse: Callable[[str, str | None], float], mark: str | None
    ) -> tuple[Floats, Bools]:
        """The values, which are NaN if missing or unreadable, and which rows are unreadable."""
        values = np.full(len(self.texts) + 1, np.nan)
        unreadable = np.zeros(len(self.texts) + 1, bool)
        for place, text in enumerate(self.texts):
            try:
                values[place] = np.nan if is_missing(text) else parse(text, mark)
            except AmbiguousNumber as error:
                raise Unsettled(f"{error}.", **error.keys) from None
            except ValueError:
                unreadable[place] = True
        return np.where(self.codes < 0, self.numbers, values[self.codes]), unreadable[self.codes]

    def holds(self, is_wanted: Callable[[str], bool]) -> Bools:
        """Which rows have such a text."""
        return np.array([*map(is_wanted, self.texts), False])[self.codes]


def long_columns(table: Table, numeric: list[int], labels: list[int]) -> dict[int, Column]:
    """All the rows of these columns, however few of them ``table`` holds itself."""
    wanted = list(dict.fromkeys([*numeric, *labels]))
    table.use(*wanted)
    texts: dict[int, dict[str, int]] = {column: {} for column in wanted}

    def coded(column: int, cells: list[str]) -> Ints:
        known = texts[column]
        return np.array([known.setdefault(cell, len(known)) for cell in cells], dtype=np.int32)

    numbers: dict[int, list[Floats]] = {column: [] for column in wanted}
    codes: dict[int, list[Ints]] = {column: [] for column in wanted}
    for column in wanted:
        codes[column].append(coded(column, [cells[column] for _, cells in table.rows]))
        numbers[column].append(np.full(len(table.rows), np.nan))
    tested = [*table.where.values]
    for chunk in _chunks(table, [*{*wanted, *tested}], [*labels, *tested]):
        for column in tested:
            cells = chunk[column].fillna("")
            kept = cells.isin([each for each in cells.unique() if table.where.fits(column, each)])
            table.read.count_filtered(int((~kept).sum()))
            chunk = chunk[kept]
        for column in wanted:
            cells = chunk[column]
            if cells.dtype.kind in "fi":
                numbers[column].append(cells.to_numpy(float))
                codes[column].append(np.full(len(cells), -1, np.int32))
            else:
                places, distinct = cells.factorize()
                own = coded(column, [*(str(each).strip() for each in distinct), ""])
                numbers[column].append(np.full(len(cells), np.nan))
                codes[column].append(own[places])
    table.where.check(len(table.rows))
    return {
        column: Column(
            np.concatenate(numbers.pop(column)), np.concatenate(codes.pop(column)), [*known]
        )
        for column, known in texts.items()
    }


def _chunks(table: Table, wanted: list[int], labels: list[int]) -> Any:
    if (rest := table.rest) is None:
        return
    import pandas as pd

    # A first row of full width, so that pandas does not take the width from a short one.
    widest = (rest.delimiter or " ").join(["0"] * len(table.headers)) + "\n"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            chunks = pd.read_csv(
                _Tail(widest, rest.text, rest.start),
                sep=rest.delimiter or r"\s+",
                header=0,
                names=range(len(table.headers)),
                usecols=wanted,
                index_col=False,
                dtype=dict.fromkeys(labels, object),
                decimal=table.mark or "\0",  # With no known mark, our own parser must judge.
                skipinitialspace=True,
                chunksize=_CHUNK,
                low_memory=False,
            )
            yield from chunks
    except pd.errors.ParserError as error:
        raise ValueError(f"the table is malformed: {error}") from None


class _Tail(io.TextIOBase):
    """The end of a text as a file. ``StringIO`` would copy it at four bytes a character."""

    def __init__(self, first: str, text: str, start: int) -> None:
        self._first, self._text, self._at = first, text, start

    def read(self, size: int | None = -1, /) -> str:
        start, first, self._first = self._at, self._first, ""
        self._at = len(self._text) if size is None or size < 0 else start + size
        return first + self._text[start : self._at]
