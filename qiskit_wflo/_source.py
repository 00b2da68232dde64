"""Where a value came from, and what its user has been told about it."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True, eq=False)
class Source:
    """The context that a reader hands on with a value.

    Attributes:
        file: The file's name, or ``None`` for a value that was made in Python.
        facts: What was read and what was done to it, as JSON values.
        warnings: What was assumed or left unused.
    """

    file: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def with_facts(self, **facts: Any) -> "Source":
        """The same, with more facts."""
        return replace(self, facts=self.facts | facts)

    def warned(self, message: str) -> "Source":
        """The same with one more warning, which is logged unless it has been given before."""
        message = f"{self.file}: {message}" if self.file else message[0].upper() + message[1:]
        if message in self.warnings:
            return self
        logging.getLogger("qiskit_wflo").warning("%s", message)
        return replace(self, warnings=(*self.warnings, message))
