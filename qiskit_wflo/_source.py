"""Where a value came from, and what its user has been told about it."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any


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


@dataclass(frozen=True, eq=False)
class Source:
    """The context that a reader hands on with a value.

    Attributes:
        file: The file's name, or ``None`` for a value that was made in Python.
        facts: What was read and what was done to it, as JSON values.
        warnings: What was assumed or left unused.
        keys: The keys of a project file that spell out what the reader guessed.
    """

    file: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    keys: dict[str, Any] = field(default_factory=dict)

    def with_facts(self, **facts: Any) -> "Source":
        """The same, with more facts."""
        return replace(self, facts=self.facts | facts)

    def warned(self, message: str) -> "Source":
        """The same with one more warning, which is logged unless it has been given before."""
        message = f"{self.file}: {message}" if self.file else message[0].upper() + message[1:]
        if (message := printable(message)) in self.warnings:
            return self
        logging.getLogger("qiskit_wflo").warning("%s", message)
        return replace(self, warnings=(*self.warnings, message))
