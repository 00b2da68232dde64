"""Finding a column: by the name that the user gives, or else by the words of its header."""

import re
from collections.abc import Callable
from typing import Any

from ..._source import Unsettled
from .sources import Reading, listed


def words(header: str) -> str:
    """A header as lower-case words and numbers: ``WindSpeed_80m`` is ``wind speed 80 m``."""
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=Std|Max|Min|Avg|Gust)", " ", header
    ).lower()
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?|[%°]", spaced))


def find_columns(headers: list[str], pattern: str, *, unless: str = r"$^") -> list[int]:
    """The columns whose header's words hold ``pattern``, and do not hold ``unless``."""
    return [
        column
        for column, name in enumerate(map(words, headers))
        if name and re.search(rf"(^| )({pattern})( |$)", name)
        if not re.search(rf"(^| )({unless})( |$)", name)
    ]


def named_columns(names: list[str], wanted: Any) -> list[int]:
    """The columns that a name, a place from 1, or a list of those fits best."""
    if isinstance(wanted, list | tuple):
        found = [named_columns(names, each) for each in wanted]
        return [column for each in found for column in each] if all(found) else []
    if isinstance(wanted, int):
        return [wanted - 1] if 0 < wanted <= len(names) else []
    fits: tuple[Callable[[str], bool], ...] = (
        lambda name: name == wanted,
        lambda name: name.casefold() == wanted.strip().casefold(),
        lambda name: words(name) == words(wanted),
        lambda name: f"{words(name)} ".startswith(f"{words(wanted)} "),
    )
    found = [[column for column, name in enumerate(names) if name and fit(name)] for fit in fits]
    return next(filter(None, found), [])


def is_chosen_by(read: Reading, name: str) -> bool:
    """Whether ``where`` names a column, whose values are then not second-guessed."""
    return any(named_columns([name], key) for key in read.declared("where") or ())


class Filter:
    """The declared ``where``, for rows whose columns have these names.

    Attributes:
        values: For each column that it names, the values that keep a row.
    """

    def __init__(self, read: Reading, names: list[str]) -> None:
        self.values, self._names = dict[int, list[Any]](), names
        self._read = read
        self._seen: dict[int, dict[str, None]] = {}
        for key, values in (read.declared("where") or {}).items():
            found = named_columns(names, key) or (key.isdigit() and named_columns(names, int(key)))
            if not found:
                message = f"where: it has no column {key!r}, but only {listed(names)}."
                raise Unsettled(message, names, where={names[0]: values})
            for column in found:
                self.values[column] = list(values) if isinstance(values, list | tuple) else [values]
                self._seen[column] = {}

    def fits(self, column: int, cell: str) -> bool:
        """Whether a cell has one of its column's values."""
        self._seen[column].setdefault(cell)
        return any(_is_same(cell, value) for value in self.values[column])

    def keeps(self, cells: list[str]) -> bool:
        """Whether a row is kept."""
        # Every column is asked, so that each one's values are seen.
        fits = [self.fits(column, cells[column]) for column in self.values]
        self._read.count_filtered(not all(fits))
        return all(fits)

    def check(self, kept: int) -> None:
        """Once all rows are seen: a value that none has may be a slip of the pen."""
        for column, seen in self._seen.items():
            name, wanted = self._names[column], self.values[column]
            missing = [value for value in wanted if not any(_is_same(each, value) for each in seen)]
            message = (
                f"where: no row has {listed(missing)} as its {name!r}, but only {listed(seen)}."
            )
            if missing == wanted:
                raise Unsettled(message, list(seen)[:40], where={name: next(iter(seen), "")})
            if missing:
                self._read.note("where-without-match", message)
            if "" in seen and "" not in wanted:
                self._read.note(
                    "blank-in-where",
                    f"where leaves out the rows whose {name!r} is blank. If a value is written "
                    "only once for several rows, fill it in on each.",
                )
        if self.values and not kept:
            raise ValueError("where: no row has all of these values.")


def _is_same(cell: str, value: Any) -> bool:
    cell, text = cell.strip().casefold(), str(value).strip().casefold()
    if isinstance(value, bool) and cell in (("0", "no", "f", "n"), ("1", "yes", "t", "y"))[value]:
        return True
    try:
        return cell == text or float(cell.replace(",", ".")) == float(text)
    except ValueError:
        return False
