"""What a reader says about its file: errors that name it, warnings, and facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import Any

from ..._source import Source


class FileProblem(ValueError):
    """A message that already names its file."""


class NeedsDiameter(ValueError):
    """A turbine's file does not give its rotor."""


class NeedsPowerUnit(ValueError):
    """A turbine's file does not give the unit of its power."""


class Reading:
    """Collects the ``Source`` of the value that is being read."""

    def __init__(self, path: Path) -> None:
        self.source = Source(path.name)


_current: ContextVar[Reading | None] = ContextVar("reading", default=None)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any ``ValueError`` that reading it raises."""
    try:
        yield
    except FileProblem:
        raise
    except ValueError as error:
        raise FileProblem(f"{path}: {error}") from error
    except RecursionError:
        raise FileProblem(f"{path}: its content is nested too deeply.") from None


@contextmanager
def reading(path: Path) -> Iterator[Reading]:
    """Read one value from a file. Within this, ``note`` and ``record`` add to its source."""
    token = _current.set(started := Reading(path))
    try:
        with naming(path):
            yield started
    finally:
        _current.reset(token)


def note(message: str) -> None:
    """Tell the user what was assumed or left unused, and how to settle it."""
    current = _current.get()
    assert current is not None
    current.source = current.source.warned(message)


def record(**facts: Any) -> None:
    """Keep facts for the account of the inputs."""
    current = _current.get()
    assert current is not None
    current.source = current.source.with_facts(**facts)


def note_unused(**options: object) -> None:
    """Warn of each option that was given, but means nothing for this kind of file."""
    for name, value in options.items():
        if value is not None:
            note(f"{name}= (--{name.replace('_', '-')}) changes nothing for this kind of file.")


def path_and_part(given: str | PathLike[str]) -> tuple[Path, str | None]:
    """A file, and the layer or sheet that follows its name, as in ``site.gpkg:lease``."""
    path = Path(given)
    if not path.exists():
        for place, character in enumerate(text := str(given)):
            if character == ":" and Path(text[:place]).is_file():
                return Path(text[:place]), text[place + 1 :]
    return path, None


def chosen_part(path: Path, names: list[str], wanted: str | None, kind: str) -> str:
    """The one layer or sheet to read."""
    listed = ", ".join(map(repr, names[:20]))
    if wanted is None:
        if len(names) == 1:
            return names[0]
        raise ValueError(
            f"it has several {kind}s: {listed}. Name one after the file, "
            f"as in '{path.name}:{names[0]}'."
        )
    for same in (str.__eq__, lambda a, b: a.casefold() == b.casefold()):
        if found := [name for name in names if same(name, wanted)]:
            return found[0]
    raise ValueError(f"it has no {kind} {wanted!r}, but only {listed}.")
