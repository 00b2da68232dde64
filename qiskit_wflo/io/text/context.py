"""The context in which a file is read: the user's declarations, and the reader's findings.

Error messages and warnings in the readers begin in lower case, because the name of the file is
put before them, as in ``mast.csv: it has no column 'speed'``.
"""

import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import tomlkit

from ..._project_keys import unknown_key_message
from ..._source import AmbiguousInputError, Source, UnusedParts, printable
from .decoding import MAX_BYTES, read_text

# The input summary lists at most this many unused columns, and as many ranges of unused lines.
_MAX_LISTED_UNUSED = 60


class Meaning(TypedDict, total=False):
    """The keywords with which a reader is told how to interpret its file.

    All of them are optional, and a project file has the same keys. A reader guesses whatever is
    left out, and never overrides what is declared.

    Attributes:
        layer: The part of the file to read, by name or by its position from 1: a GIS layer, a
            workbook's sheet, a NetCDF variable, a GeoTIFF band or a windIO layout. ``"*"`` reads
            all the layers of a GIS file.
        columns: For each quantity, its column or variable, by name or by its position from 1, as
            in ``{"speed": "WSPD"}``. Each reader lists its quantities.
        units: For each quantity, its unit, as in ``{"speed": "knots"}``.
        where: A filter that keeps the rows or features with these values, or with one of a list
            of values, as in ``{"status": ["built", "approved"]}``.
        own_crs: The file's coordinate system, which overrides any that the file names. A project
            file calls this key ``crs``.
        encoding: The code page of a text file or a shapefile, such as ``"cp1251"``. UTF-8 and
            UTF-16 are detected.
        skip_incomplete: Whether rows that lack a needed value are left out with a warning. By
            default they are an error.
    """

    layer: str | int | None
    columns: dict[str, Any] | None
    units: dict[str, str] | None
    where: dict[str, Any] | None
    own_crs: str | None
    encoding: str | None
    skip_incomplete: bool | None


class InputFileError(AmbiguousInputError):
    """An error in an input file, whose message already begins with the name of the file."""


class ReadContext:
    """The state of reading one file, which is passed to every step of a reader.

    It holds what the user has declared. It collects warnings, facts and guesses, and it tracks
    which columns and lines were used.

    Attributes:
        path: The file, without any ``:layer`` after its name.
        source: All that has been collected so far, to be attached to the value that is read.
        suppressed_warnings: The codes of the warnings that the user's other inputs make needless.
    """

    def __init__(self, path: str | PathLike[str], meaning: Meaning) -> None:
        self.path, layer = split_path_and_layer(path)
        self.source = Source(printable(self.path.name), paths=(self.path.absolute(),))
        self.suppressed_warnings: Collection[str] = ()
        self._declarations: dict[str, Any] = {"layer": layer}
        self._declarations |= {key: value for key, value in meaning.items() if value}
        self._queried: set[tuple[str, str | None]] = set()
        self._is_column_used: dict[str, bool] = {}
        self._unused_lines: set[int] = set()
        self._filtered_count = 0

    def declared(self, key: str, quantity: str | None = None) -> Any:
        """Return what the user has declared for a key of :class:`Meaning`, or ``None``.

        ``quantity`` selects one entry of ``columns`` or ``units``. The query is remembered, so
        that :meth:`finish` can report the declarations that no reader asked for.
        """
        self._queried.add((key, quantity))
        value = self._declarations.get(key)
        return value.get(quantity) if value and quantity else value

    def declare(self, key: str, entries: dict[str, Any]) -> None:
        """Add guessed entries to a declaration, so that later steps treat them as the user's."""
        self._declarations[key] = entries | self._declarations.get(key, {})

    def remove_declared(self, key: str, name: str) -> None:
        """Remove one entry of a declaration that has been applied, so no later step applies it."""
        entries = dict(self._declarations.get(key, {}))
        entries.pop(name, None)
        self._declarations[key] = entries

    def record_guess(self, key: str, value: Any, quantity: str | None = None) -> None:
        """Record a guess as the project-file key that would declare it, for a drafted project."""
        if quantity:
            value = self.source.keys.get(key, {}) | {quantity: value}
        self.source = replace(self.source, keys=self.source.keys | {key: value})

    def warn(self, code: str, message: str) -> None:
        """Warn of what was assumed or looks wrong. The message should say how to resolve it."""
        if code not in self.suppressed_warnings:
            self.source = self.source.with_warning(code, message)

    def warn_unused_options(self, **options: object) -> None:
        """Warn of each of these options that is not ``None``, as this kind of file ignores it."""
        for name, value in options.items():
            if value is not None:
                self.warn("unused-option", f"{name}= changes nothing for this kind of file.")

    def record(self, **facts: Any) -> None:
        """Record facts for the input summary."""
        self.source = self.source.with_facts(**facts)

    def read_text(self, path: Path | None = None, *, limit: int = MAX_BYTES) -> str:
        """Return the text of the file, or of another file at ``path`` that belongs to it."""
        if path is not None:
            self.add_paths(path)
        text, may_be_garbled = read_text(path or self.path, self.declared("encoding"), limit=limit)
        if may_be_garbled:
            self.warn(
                "assumed-encoding",
                "it is not in UTF-8, and is taken as Western European, so its names may be "
                'garbled. Declare its code page, as in encoding = "cp1251".',
            )
        return text

    def add_paths(self, *paths: Path) -> None:
        """Record further files that were read, so that no output overwrites them."""
        self.source = self.source.merged_with(
            Source(paths=tuple(path.absolute() for path in paths))
        )

    def register_columns(self, names: Iterable[str]) -> None:
        """Record columns of the file. Each counts as unused until it is marked as used."""
        self._is_column_used = dict.fromkeys(names, False) | self._is_column_used

    def mark_columns_used(self, names: Iterable[str]) -> None:
        """Mark columns whose values affect the result."""
        self._is_column_used |= dict.fromkeys(names, True)

    @property
    def unused_columns(self) -> list[str]:
        """The names of the columns that have not been used so far."""
        return [name for name, is_used in self._is_column_used.items() if not is_used]

    def mark_lines_unused(self, lines: Iterable[int]) -> None:
        """Mark lines, by their numbers, whose values do not affect the result."""
        self._unused_lines.update(lines)

    def mark_lines_used(self, lines: Iterable[int]) -> None:
        """Undo :meth:`mark_lines_unused` for these line numbers."""
        self._unused_lines.difference_update(lines)

    def count_filtered(self, rows: int) -> None:
        """Add to the number of rows that the user's ``where`` has left out."""
        self._filtered_count += rows

    def choose_layer(self, names: list[str], kind: str, likely: list[str] | None = None) -> str:
        """Return the name of the layer to read: the declared one, or else the only candidate.

        Args:
            names: The names of all the layers.
            kind: What this format calls a layer, such as ``"sheet"``, for messages.
            likely: The layers that seem to hold what is needed. If there are none, all the layers
                are candidates.
        """
        declared = self.declared("layer")
        if declared is None:
            candidates = likely or names
            if len(candidates) > 1:
                raise AmbiguousInputError(
                    f"it has several {kind}s: {format_list(candidates)}. Name one, as in "
                    f"'{self.path.name}:{candidates[0]}'.",
                    candidates,
                    layer=candidates[0],
                )
        elif isinstance(declared, int):
            candidates = names[declared - 1 : declared]
        elif declared in names:
            candidates = [declared]
        else:
            candidates = [name for name in names if name.casefold() == declared.casefold()]
        if not candidates:
            message = f"it has no {kind} {declared!r}, but only {format_list(names)}."
            raise AmbiguousInputError(message, names, layer=names[0])
        if len(names) > 1:
            self.record_guess("layer", candidates[0])
        return candidates[0]

    def check_quantities(self, quantities: list[str]) -> None:
        """Refuse a declared column or unit of a quantity that this kind of file does not have."""
        for key, quantity in self._declared_quantities():
            if quantity not in quantities:
                raise ValueError(f"{key}: {unknown_key_message(quantity, quantities)}")

    def finish(self) -> None:
        """Report each declaration that no reader asked for, and each unused part of the file."""
        for key, needed in (("layer", "layers or sheets"), ("where", "rows to choose from")):
            value = self._declarations.get(key)
            if value and (key, None) not in self._queried:
                raise ValueError(f"it has no {needed}, so {key} = {value!r} cannot be applied.")
        for key, quantity in [*self._declared_quantities(), ("encoding", None)]:
            if self._declarations.get(key) and (key, quantity) not in self._queried:
                name = f"{key}.{quantity}" if quantity else key
                self.warn("unused-option", f"{name} changes nothing for this file.")
        columns = tuple(map(printable, self.unused_columns))
        if columns or self._unused_lines or self._filtered_count:
            lines = tuple(sorted(self._unused_lines))
            unused = UnusedParts(self.source.file or "", columns, lines, self._filtered_count)
            self.source = replace(self.source, unused=(unused,))
            logging.getLogger("qiskit_wflo").info("Unused in %s", describe_unused(unused))

    def _declared_quantities(self) -> list[tuple[str, str]]:
        """Return a pair of key and quantity for each entry of ``columns`` and ``units``."""
        return [
            (key, quantity)
            for key in ("columns", "units")
            for quantity in self._declarations.get(key, ())
        ]


@contextmanager
def file_name_in_errors(path: Path) -> Iterator[None]:
    """Put a file's name before the message of any ``ValueError`` that the block raises."""
    name = printable(str(path))
    try:
        yield
    except InputFileError:
        raise
    except AmbiguousInputError as error:
        raise InputFileError(f"{name}: {error}", error.choices, **error.keys) from None
    except ValueError as error:
        raise InputFileError(f"{name}: {error}") from None
    except RecursionError:
        raise InputFileError(f"{name}: its content is nested too deeply.") from None


@contextmanager
def open_input(
    path: str | PathLike[str], quantities: str = "", meaning: Meaning | None = None
) -> Iterator[ReadContext]:
    """Provide the context for reading one value from a file.

    Errors in the block get the name of the file. When the block ends, the unused declarations,
    columns and lines are reported.

    Args:
        path: The file, which a layer or sheet may follow, as in ``site.gpkg:lease``.
        quantities: The quantities whose columns and units may be declared, separated by spaces.
        meaning: What the user has declared.
    """
    unknown_keys = set(meaning or ()) - set(Meaning.__annotations__)
    if unknown_keys:
        raise TypeError(f"Unexpected keyword argument {unknown_keys.pop()!r}.")
    context = ReadContext(path, meaning or {})
    with file_name_in_errors(context.path):
        context.check_quantities(quantities.split())
        yield context
        context.finish()


def describe_unused(unused: UnusedParts) -> str:
    """Name a file and its unused parts, as in ``mast.csv: column 'T'; lines 4 to 9``."""
    parts = []
    if unused.columns:
        noun = "columns" if len(unused.columns) > 1 else "column"
        parts.append(f"{noun} {format_list(unused.columns, _MAX_LISTED_UNUSED)}")
    if unused.lines:
        runs = np.split(unused.lines, np.flatnonzero(np.diff(unused.lines) > 1) + 1)
        ranges = [
            f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
        ]
        if len(ranges) > _MAX_LISTED_UNUSED:
            ranges[_MAX_LISTED_UNUSED:] = [f"and more, {len(unused.lines):,} in all"]
        noun = "lines" if len(unused.lines) > 1 else "line"
        parts.append(f"{noun} {', '.join(ranges)}")
    if unused.filtered:
        parts.append(f"{unused.filtered:,} filtered out by where")
    return f"{unused.file}: {'; '.join(parts)}"


def as_toml(**keys: Any) -> str:
    """Format keys as lines of a project file, with each dictionary as an inline table."""

    def inline(value: Any) -> str:
        if not isinstance(value, dict):
            return tomlkit.item(value).as_string()
        pairs = (f"{tomlkit.key(key).as_string()} = {inline(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"

    return "\n".join(f"{key} = {inline(value)}" for key, value in keys.items())


def format_list(values: Any, max_count: int = 12) -> str:
    """Quote the first ``max_count`` values for a message, with an ellipsis if there are more."""
    values = list(values)
    text = ", ".join(repr(value)[:60] for value in values[:max_count])
    return f"{text}, …" if len(values) > max_count else text


def split_path_and_layer(name: str | PathLike[str]) -> tuple[Path, str | None]:
    """Split a name such as ``site.gpkg:lease`` into the file and its layer or sheet, if any."""
    path = Path(name)
    if not path.exists():
        text = str(name)
        for index, character in enumerate(text):
            if character == ":" and Path(text[:index]).is_file():
                return Path(text[:index]), text[index + 1 :]
    return path, None
