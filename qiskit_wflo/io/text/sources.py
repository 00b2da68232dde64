"""What a reader is told about its file, and what it says of it: errors, warnings and facts."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict

import tomlkit

from ..._project_keys import unknown_key
from ..._source import Source, Unsettled, printable


class Meaning(TypedDict, total=False):
    """What a file means, as in a project file. What is declared is never second-guessed.

    Attributes:
        layer: A GIS layer or ``"*"`` for all, a sheet, a NetCDF variable or a windIO layout.
        columns: For each quantity, its column or variable, by name or by its place from 1.
        units: For each quantity, its unit.
        where: Keeps the rows or features that have these values, or one of a list.
        own_crs: The file's coordinate system, even if it names another.
    """

    layer: str | int | None
    columns: dict[str, Any] | None
    units: dict[str, str] | None
    where: dict[str, Any] | None
    own_crs: str | None


class FileProblem(Unsettled):
    """A message that already names its file."""


class Reading:
    """One file, with what is declared of it and the ``Source`` that is being collected."""

    def __init__(self, given: str | PathLike[str], meaning: Meaning) -> None:
        self.path, layer = path_and_part(given)
        self.source, self.asked = Source(printable(self.path.name)), set[tuple[str, str | None]]()
        self.meaning: dict[str, Any] = {"layer": layer} | {k: v for k, v in meaning.items() if v}


_current: ContextVar[Reading] = ContextVar("reading")
_answered: ContextVar[tuple[str, ...]] = ContextVar("answered", default=())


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
    """Read one value from a file, whose columns can hold these ``quantities``.

    Within this, ``declared`` tells what the user said, and ``note`` adds to its source.
    """
    if unknown := set(meaning or ()) - set(Meaning.__annotations__):
        raise TypeError(f"Unexpected keyword argument {unknown.pop()!r}.")
    token = _current.set(read := Reading(given, meaning or {}))
    named = [(key, each) for key in ("columns", "units") for each in read.meaning.get(key, ())]
    try:
        with naming(read.path):
            for key, quantity in named:
                if quantity not in quantities.split():
                    raise ValueError(f"{key}: {unknown_key(quantity, quantities.split())}")
            yield read
            for key, lacks in (("layer", "layers or sheets"), ("where", "rows to choose from")):
                if read.meaning.get(key) and (key, None) not in read.asked:
                    raise ValueError(f"it has no {lacks}, and so no {read.meaning[key]!r}.")
            for key, quantity in named:
                if (key, quantity) not in read.asked:
                    note(f"{key}.{quantity} changes nothing for this file.")
    finally:
        _current.reset(token)


def declared(key: str, quantity: str | None = None) -> Any:
    """What the user said, or ``None``. Whatever no reader asks for is reported as unused."""
    read = _current.get()
    read.asked.add((key, quantity))
    value = read.meaning.get(key)
    return value.get(quantity) if value and quantity else value


def withdraw(key: str, name: str) -> None:
    """Take an entry that has been dealt with out of what is declared."""
    meaning = _current.get().meaning
    meaning[key] = {each: value for each, value in meaning.get(key, {}).items() if each != name}


def spell_out(key: str, value: Any, quantity: str | None = None) -> None:
    """Keep a guess as the key that would declare it."""
    read = _current.get()
    value = read.source.keys.get(key, {}) | {quantity: value} if quantity else value
    read.source = replace(read.source, keys=read.source.keys | {key: value})


def note(message: str) -> None:
    """Tell the user what was assumed or left unused, and how to settle it."""
    if not any(flag in message for flag in _answered.get()):
        _current.get().source = _current.get().source.warned(message)


@contextmanager
def answered(*flags: str) -> Iterator[None]:
    """Within this, a note is dropped whose remedy is one of these, which the user has given."""
    token = _answered.set(flags)
    try:
        yield
    finally:
        _answered.reset(token)


def record(**facts: Any) -> None:
    """Keep facts for the account of the inputs."""
    _current.get().source = _current.get().source.with_facts(**facts)


def note_unused(**options: object) -> None:
    """Warn of each option that was given, but means nothing for this kind of file."""
    for name, value in options.items():
        if value is not None:
            note(f"{name}= (--{name.replace('_', '-')}) changes nothing for this kind of file.")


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


def chosen_layer(names: list[str], kind: str, likely: list[str] | None = None) -> str:
    """The one layer or sheet to read: the declared one, or else the only likely one."""
    if (wanted := declared("layer")) is None:
        if len(found := likely or names) > 1:
            example = f"{_current.get().path.name}:{found[0]}"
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
        spell_out("layer", found[0])
    return found[0]
