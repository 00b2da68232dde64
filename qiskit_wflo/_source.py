"""The record of where an input came from, with its warnings and the unused parts of its file."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple


def printable(text: str) -> str:
    """Return text from a user's file as one line that is safe to print on a terminal.

    Line breaks and tabs become spaces, and other control characters the replacement character.
    """
    return "".join(
        character if character.isprintable() else " " if character.isspace() else "\ufffd"
        for character in text
    )


class AmbiguousInputError(ValueError):
    """An input is ambiguous, and can be read once the user declares what it means.

    Attributes:
        keys: The project-file keys that would resolve the ambiguity, each with an example value.
        choices: The alternatives that the file offers, such as the names of its columns.
    """

    def __init__(self, message: str, choices: Iterable[Any] = (), **keys: Any) -> None:
        super().__init__(message)
        self.keys = keys
        self.choices = list(choices)


class InputWarning(NamedTuple):
    """A warning about an input.

    Attributes:
        code: A stable identifier, such as ``"generic-thrust"``. Programs should test the code,
            because the wording of the message may change.
        message: The text for the user.
    """

    code: str
    message: str


class UnusedParts(NamedTuple):
    """The parts of one file that had no effect on the value that was read.

    Attributes:
        file: The name of the file.
        columns: The names of the unused columns.
        lines: The numbers of the unused lines, counted from 1.
        filtered: The number of rows that the user's ``where`` filter left out.
    """

    file: str
    columns: tuple[str, ...]
    lines: tuple[int, ...]
    filtered: int


@dataclass(frozen=True, eq=False)
class Source:
    """The provenance of a value, which a reader attaches to the value that it returns.

    Attributes:
        file: The name of the file, or ``None`` for a value that was made in Python.
        facts: What was read and how it was processed, as JSON values for the input summary.
        notes: The warnings about what was assumed or looks wrong.
        keys: The project-file keys that would declare what the reader guessed.
        unused: The unused parts of each file that has any.
        paths: Every file that was opened. No output may overwrite one of these files.
    """

    file: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    notes: tuple[InputWarning, ...] = ()
    keys: dict[str, Any] = field(default_factory=dict)
    unused: tuple[UnusedParts, ...] = ()
    paths: tuple[Path, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The message of each warning."""
        return tuple(note.message for note in self.notes)

    def with_facts(self, **facts: Any) -> "Source":
        """Return a copy with these facts added."""
        return replace(self, facts=self.facts | facts)

    def with_warning(self, code: str, message: str) -> "Source":
        """Log a warning and return a copy that holds it. A repeated warning is ignored.

        The name of the file is put before ``message``. With no file, the message is capitalized.
        """
        message = f"{self.file}: {message}" if self.file else message[0].upper() + message[1:]
        note = InputWarning(code, printable(message))
        if note in self.notes:
            return self
        logging.getLogger("qiskit_wflo").warning("%s", note.message, extra={"code": code})
        return replace(self, notes=(*self.notes, note))

    def with_column_used(self, column: str | None) -> "Source":
        """Return a copy that no longer lists a column as unused."""
        remaining = []
        for parts in self.unused:
            columns = tuple(name for name in parts.columns if name != column)
            if columns or parts.lines or parts.filtered:
                remaining.append(parts._replace(columns=columns))
        return replace(self, unused=tuple(remaining))

    def merged_with(self, other: "Source") -> "Source":
        """Return a copy that also has the warnings, unused parts and paths of ``other``."""
        return replace(
            self,
            notes=tuple(dict.fromkeys(self.notes + other.notes)),
            unused=tuple(dict.fromkeys(self.unused + other.unused)),
            paths=tuple(dict.fromkeys(self.paths + other.paths)),
        )


def log_warning(code: str, message: str) -> None:
    """Log a warning that belongs to no file, and that no source has to keep."""
    Source().with_warning(code, message)
