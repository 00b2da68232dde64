"""Where a value came from, which parts of its file were unused, and the warnings about it."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple


def printable(text: str) -> str:
    """A name from a user's file as one line of text, which can steer no terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


class Unsettled(ValueError):
    """A file can be read once its table in a project file says more.

    Attributes:
        keys: Such keys, with values that show their form.
        choices: What the file has to choose from.
    """

    def __init__(self, message: str, choices: Iterable[Any] = (), **keys: Any) -> None:
        super().__init__(message)
        self.keys, self.choices = keys, list(choices)


class Note(NamedTuple):
    """A warning. The program goes by its code, such as ``"generic-thrust"``, and not its words."""

    code: str
    message: str


class Unused(NamedTuple):
    """The parts of one file that changed nothing.

    Attributes:
        columns: The names of the unused columns.
        lines: The numbers of the unused lines, from 1.
        filtered: How many rows the user's ``where`` left out.
    """

    file: str
    columns: tuple[str, ...]
    lines: tuple[int, ...]
    filtered: int


@dataclass(frozen=True, eq=False)
class Source:
    """The context that a reader hands on with a value.

    Attributes:
        file: The file's name, or ``None`` for a value that was made in Python.
        facts: What was read and what was done to it, as JSON values.
        notes: The warnings about what was assumed or looks wrong.
        keys: The keys of a project file that spell out what the reader guessed.
        unused: What was not used of each file, if there is any.
        paths: Every file that was opened, which no output may replace.
    """

    file: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    keys: dict[str, Any] = field(default_factory=dict)
    unused: tuple[Unused, ...] = ()
    paths: tuple[Path, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the notes."""
        return tuple(note.message for note in self.notes)

    def with_facts(self, **facts: Any) -> "Source":
        """Return a copy with more facts."""
        return replace(self, facts=self.facts | facts)

    def warned(self, code: str, message: str) -> "Source":
        """Return a copy with one more note, and log the note, unless it has been given before."""
        message = f"{self.file}: {message}" if self.file else message[0].upper() + message[1:]
        note = Note(code, printable(message))
        if note in self.notes:
            return self
        logging.getLogger("qiskit_wflo").warning("%s", note.message, extra={"code": code})
        return replace(self, notes=(*self.notes, note))

    def joined(self, other: "Source") -> "Source":
        """Return a copy that also has the notes, unused parts and paths of a second source."""
        return replace(
            self,
            notes=tuple(dict.fromkeys(self.notes + other.notes)),
            unused=tuple(dict.fromkeys(self.unused + other.unused)),
            paths=tuple(dict.fromkeys(self.paths + other.paths)),
        )
