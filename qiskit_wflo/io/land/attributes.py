"""Reading a value for each shape from one of its attributes: a limit, a distance or a height."""

from collections.abc import Callable
from typing import Any

from ..._source import Unsettled
from ..shapes.features import Features
from ..text.headers import find_columns, named_columns
from ..text.numbers import is_missing, parse_number
from ..text.sources import Reading, listed
from ..text.table import skip_or_refuse


def declared_attribute(read: Reading, found: Features, wanted: Any, *key: str) -> str:
    """Find the attribute that the user has named under ``key``, and mark it as used."""
    names = found.own_columns
    columns = named_columns(names, wanted)
    if len(columns) != 1:
        example: Any = names[-1] if names else "?"
        for part in reversed(key):
            example = {part: example}
        raise Unsettled(f"it has no one column {wanted!r}, but {listed(names)}.", names, **example)
    read.use_columns([names[columns[0]]])
    return names[columns[0]]


def values_of(
    read: Reading, found: Features, name: str, parse: Callable[[str], Any], what: str
) -> dict[int, Any]:
    """Read each shape's value, by the shape's place. ``what`` is as in "house 2 has no limit".

    Raises:
        Unsettled: If a value is missing or unreadable, unless such rows may be skipped.
    """
    values, lacking = {}, []
    for row, attributes in enumerate(found.attributes):
        cell = attributes.get(name, "")
        try:
            values[row] = parse("" if is_missing(cell) else cell)
        except Unsettled:
            raise
        except ValueError:
            lacking.append(row)
    if lacking:
        first = found.attributes[lacking[0]]
        problem = f"{what.format(first['feature'])}: its {name!r} is {first.get(name, '')!r}"
        skip_or_refuse(read, problem, [found.label(row) for row in lacking])
    if not values:
        raise ValueError(f"no row has a value in {name!r}.")
    return values


def number_in(cell: str, decimal: str | None) -> float:
    """Read a number that may be followed by a unit in decibels."""
    text = cell.lower().partition("db")[0].strip()
    return parse_number(text, decimal or ("," if "," in text else "."))


def note_unused_attribute(read: Reading, pattern: str, declaration: Callable[[str], str]) -> None:
    """Warn of an unused column whose name suggests that it matters, with the line that uses it."""
    names = read.unused_columns
    for column in find_columns(names, pattern)[:1]:
        read.note(
            "unused-column",
            f"its column {names[column]!r} is not used. For that, declare "
            + declaration(names[column]),
        )
