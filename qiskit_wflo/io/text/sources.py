"""What a reader is told about its file, and what it says of it: errors, warnings and facts."""

import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import tomlkit

from ..._project_keys import unknown_key
from ..._source import Source, Unsettled, Unused, printable
from .decoding import MAX_BYTES, read_text

_MOST_LISTED = 60


class Meaning(TypedDict, total=False):
    """What a file means, as in a project file. What is declared is never second-guessed.

    Attributes:
        layer: A GIS layer or ``"*"`` for all, a sheet, a NetCDF variable or a windIO layout.
        columns: For each quantity, its column or variable, by name or by its place from 1.
        units: For each quantity, its unit.
        where: Keeps the rows or features that have these values, or one of a list.
        own_crs: The file's coordinate system, even if it names another.
        encoding: The code page of a text file or a shapefile, such as ``"cp1251"``.
        skip_incomplete: Whether to leave out, and list, the rows that lack a needed value.
    """

    layer: str | int | None
    columns: dict[str, Any] | None
    units: dict[str, str] | None
    where: dict[str, Any] | None
    own_crs: str | None
    encoding: str | None
    skip_incomplete: bool | None


class FileProblem(Unsettled):
    """A message that already names its file."""


class Reading:
    """One file that is being read: what the user has declared, and what the reader has found.

    Attributes:
        settled: The codes of the warnings that the user's other inputs make needless.
    """

    def __init__(self, given: str | PathLike[str], meaning: Meaning) -> None:
        self.path, layer = path_and_part(given)
        self.source = Source(printable(self.path.name), paths=(self.path.absolute(),))
        self.settled: Collection[str] = ()
        self._meaning: dict[str, Any] = {"layer": layer}
        self._meaning |= {key: value for key, value in meaning.items() if value}
        self._asked: set[tuple[str, str | None]] = set()
        self._is_column_used: dict[str, bool] = {}
        self._unused_lines: set[int] = set()
        self._filtered = 0

    def declared(self, key: str, quantity: str | None = None) -> Any:
        """Return what the user said, or ``None``. What no reader asks for is reported as unused."""
        self._asked.add((key, quantity))
        value = self._meaning.get(key)
        return value.get(quantity) if value and quantity else value

    def declare(self, key: str, entries: dict[str, Any]) -> None:
        """Add a guess to what is declared, so that it is read just as the user's word would be."""
        self._meaning[key] = entries | self._meaning.get(key, {})

    def withdraw(self, key: str, name: str) -> None:
        """Take an entry that has been dealt with out of what is declared."""
        entries = self._meaning.get(key, {})
        self._meaning[key] = {each: value for each, value in entries.items() if each != name}

    def spell_out(self, key: str, value: Any, quantity: str | None = None) -> None:
        """Keep a guess as the key that would declare it."""
        value = self.source.keys.get(key, {}) | {quantity: value} if quantity else value
        self.source = replace(self.source, keys=self.source.keys | {key: value})

    def note(self, code: str, message: str) -> None:
        """Warn the user of what was assumed or looks wrong, and say how to settle it."""
        if code not in self.settled:
            self.source = self.source.warned(code, message)

    def note_unused(self, **options: object) -> None:
        """Warn of each option that was given, but means nothing for this kind of file."""
        for name, value in options.items():
            if value is not None:
                option = f"{name}= (--{name.replace('_', '-')})"
                self.note("unused-option", f"{option} changes nothing for this kind of file.")

    def record(self, **facts: Any) -> None:
        """Keep facts for the input summary."""
        self.source = self.source.with_facts(**facts)

    def text(self, path: Path | None = None, *, limit: int = MAX_BYTES) -> str:
        """Read the file as text, or another file that belongs to it."""
        if path is not None:
            self.opened(path)
        text, may_be_garbled = read_text(path or self.path, self.declared("encoding"), limit=limit)
        if may_be_garbled:
            self.note(
                "assumed-encoding",
                "it is not in UTF-8, and is taken as Western European, so its names may be "
                'garbled. Declare its code page, as in encoding = "cp1251".',
            )
        return text

    def opened(self, *paths: Path) -> None:
        """Keep the paths of further files that were read."""
        self.source = self.source.joined(Source(paths=tuple(path.absolute() for path in paths)))

    def has_columns(self, names: Iterable[str]) -> None:
        """List columns of the file. Each counts as unused until ``use_columns`` names it."""
        self._is_column_used = dict.fromkeys(names, False) | self._is_column_used

    def use_columns(self, names: Iterable[str]) -> None:
        """Mark columns whose values have a bearing on what is read."""
        self._is_column_used |= dict.fromkeys(names, True)

    @property
    def unused_columns(self) -> list[str]:
        """The columns that have not been used so far."""
        return [name for name, is_used in self._is_column_used.items() if not is_used]

    def leave_lines(self, lines: Iterable[int]) -> None:
        """Mark lines of the file whose values have no bearing on what is read."""
        self._unused_lines.update(lines)

    def use_lines(self, lines: Iterable[int]) -> None:
        """Mark lines as used after all."""
        self._unused_lines.difference_update(lines)

    def count_filtered(self, rows: int) -> None:
        """Count rows that the declared ``where`` has left out."""
        self._filtered += rows

    def chosen_layer(self, names: list[str], kind: str, likely: list[str] | None = None) -> str:
        """Return the one layer or sheet to read: the declared one, or else the only likely one."""
        if (wanted := self.declared("layer")) is None:
            if len(found := likely or names) > 1:
                example = f"{self.path.name}:{found[0]}"
                message = f"it has several {kind}s: {listed(found)}. Name one, as in '{example}'."
                raise Unsettled(message, found, layer=found[0])
        elif isinstance(wanted, int):
            found = names[wanted - 1 : wanted]
        else:
            found = [name for name in names if name.casefold() == wanted.casefold()]
            found = [wanted] if wanted in found else found
        if not found:
            message = f"it has no {kind} {wanted!r}, but only {listed(names)}."
            raise Unsettled(message, names, layer=names[0])
        if len(names) > 1:
            self.spell_out("layer", found[0])
        return found[0]

    def check_quantities(self, quantities: list[str]) -> None:
        """Refuse a declared column or unit of a quantity that this kind of file does not have."""
        for key, quantity in self._declared_quantities():
            if quantity not in quantities:
                raise ValueError(f"{key}: {unknown_key(quantity, quantities)}")

    def finish(self) -> None:
        """Report each declaration that no reader asked for, and each unused part of the file."""
        for key, lacks in (("layer", "layers or sheets"), ("where", "rows to choose from")):
            if self._meaning.get(key) and (key, None) not in self._asked:
                raise ValueError(f"it has no {lacks}, and so no {self._meaning[key]!r}.")
        for key, quantity in [*self._declared_quantities(), ("encoding", None)]:
            if self._meaning.get(key) and (key, quantity) not in self._asked:
                name = f"{key}.{quantity}" if quantity else key
                self.note("unused-option", f"{name} changes nothing for this file.")
        columns = tuple(map(printable, self.unused_columns))
        if columns or self._unused_lines or self._filtered:
            lines = tuple(sorted(self._unused_lines))
            unused = Unused(self.source.file or "", columns, lines, self._filtered)
            self.source = replace(self.source, unused=(unused,))
            logging.getLogger("qiskit_wflo").info("Unused in %s", unused_in_words(unused))

    def _declared_quantities(self) -> list[tuple[str, str]]:
        return [(key, each) for key in ("columns", "units") for each in self._meaning.get(key, ())]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any ``ValueError`` that reading it raises."""
    name = printable(str(path))
    try:
        yield
    except FileProblem:
        raise
    except Unsettled as error:
        raise FileProblem(f"{name}: {error}", error.choices, **error.keys) from None
    except ValueError as error:
        raise FileProblem(f"{name}: {error}") from None
    except RecursionError:
        raise FileProblem(f"{name}: its content is nested too deeply.") from None


@contextmanager
def reading(
    given: str | PathLike[str], quantities: str = "", meaning: Meaning | None = None
) -> Iterator[Reading]:
    """Read one value from a file, whose columns can hold these ``quantities``."""
    if unknown := set(meaning or ()) - set(Meaning.__annotations__):
        raise TypeError(f"Unexpected keyword argument {unknown.pop()!r}.")
    read = Reading(given, meaning or {})
    with naming(read.path):
        read.check_quantities(quantities.split())
        yield read
        read.finish()


def unused_in_words(unused: Unused) -> str:
    """Name a file and its unused parts."""
    parts = []
    if unused.columns:
        noun = "columns" if len(unused.columns) > 1 else "column"
        parts.append(f"{noun} {listed(unused.columns, _MOST_LISTED)}")
    if unused.lines:
        runs = np.split(unused.lines, np.flatnonzero(np.diff(unused.lines) > 1) + 1)
        texts = [
            f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
        ]
        if len(texts) > _MOST_LISTED:
            texts[_MOST_LISTED:] = [f"and more, {len(unused.lines):,} in all"]
        parts.append(f"{'lines' if len(unused.lines) > 1 else 'line'} {', '.join(texts)}")
    if unused.filtered:
        parts.append(f"{unused.filtered:,} filtered out by where")
    return f"{unused.file}: {'; '.join(parts)}"


def as_toml(**keys: Any) -> str:
    """Keys as lines of a project file."""

    def inline(value: Any) -> str:
        if not isinstance(value, dict):
            return tomlkit.item(value).as_string()
        pairs = (f"{tomlkit.key(key).as_string()} = {inline(each)}" for key, each in value.items())
        return "{ " + ", ".join(pairs) + " }"

    return "\n".join(f"{key} = {inline(value)}" for key, value in keys.items())


def listed(values: Any, most: int = 12) -> str:
    """Some names or values, for a message."""
    values = list(values)
    return ", ".join(repr(each)[:60] for each in values[:most]) + ", …" * (len(values) > most)


def path_and_part(given: str | PathLike[str]) -> tuple[Path, str | None]:
    """A file, and the layer or sheet that follows its name, as in ``site.gpkg:lease``."""
    path = Path(given)
    if not path.exists():
        for place, character in enumerate(text := str(given)):
            if character == ":" and Path(text[:place]).is_file():
                return Path(text[:place]), text[place + 1 :]
    return path, None
