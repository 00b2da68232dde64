"""The ``where`` filter, which keeps the rows that have given values in given columns."""

from typing import Any

from ..._source import AmbiguousInputError
from .context import ReadContext, format_list
from .headers import columns_named

_TRUE_SPELLINGS = ("1", "yes", "t", "y")
_FALSE_SPELLINGS = ("0", "no", "f", "n")


class RowFilter:
    """The user's ``where``, applied to a table whose columns have the given names.

    The filter remembers every value that it sees, so that :meth:`check` can report a mistyped one.

    Attributes:
        values: For the index of each filtered column, the values that keep a row.
    """

    def __init__(self, context: ReadContext, names: list[str]) -> None:
        self.values: dict[int, list[Any]] = {}
        self._names = names
        self._context = context
        # The inner dictionaries serve as ordered sets.
        self._seen_cells: dict[int, dict[str, None]] = {}
        for key, values in (context.declared("where") or {}).items():
            columns = columns_named(names, key)
            if not columns and key.isdigit():
                columns = columns_named(names, int(key))
            if not columns:
                message = f"where: it has no column {key!r}, but only {format_list(names)}."
                raise AmbiguousInputError(message, names, where={names[0]: values})
            for column in columns:
                self.values[column] = list(values) if isinstance(values, list | tuple) else [values]
                self._seen_cells[column] = {}

    def keeps_cell(self, column: int, cell: str) -> bool:
        """Return whether a cell has one of the values that are asked for in its column."""
        self._seen_cells[column].setdefault(cell)
        return any(_cell_equals(cell, value) for value in self.values[column])

    def keeps_row(self, cells: list[str]) -> bool:
        """Return whether a row passes the filter, and count the row if it does not."""
        # Every column is tested, with no short circuit, so that all of its values are seen.
        results = [self.keeps_cell(column, cells[column]) for column in self.values]
        self._context.count_filtered(not all(results))
        return all(results)

    def check(self, kept_count: int) -> None:
        """Report values that no row has, and refuse an empty result. Call it after the last row."""
        for column, seen_cells in self._seen_cells.items():
            name = self._names[column]
            values = self.values[column]
            unmatched = [
                value
                for value in values
                if not any(_cell_equals(cell, value) for cell in seen_cells)
            ]
            message = (
                f"where: no row has {format_list(unmatched)} as its {name!r}, "
                f"but only {format_list(seen_cells)}."
            )
            if unmatched == values:
                example = {name: next(iter(seen_cells), "")}
                raise AmbiguousInputError(message, list(seen_cells)[:40], where=example)
            if unmatched:
                self._context.warn("where-without-match", message)
            if "" in seen_cells and "" not in values:
                self._context.warn(
                    "blank-in-where",
                    f"where= leaves out the rows whose {name!r} is blank. If a value is written "
                    "only once for several rows, fill it in on each.",
                )
        if self.values and not kept_count:
            raise ValueError("where: no row has all of these values.")


def _cell_equals(cell: str, value: Any) -> bool:
    """Compare a cell with a value as text, ignoring case, or else as a boolean or a number."""
    cell = cell.strip().casefold()
    text = str(value).strip().casefold()
    if isinstance(value, bool) and cell in (_TRUE_SPELLINGS if value else _FALSE_SPELLINGS):
        return True
    try:
        return cell == text or float(cell.replace(",", ".")) == float(text)
    except ValueError:
        return False
