"""Reading a value for each feature from one of its attributes: a limit, a distance or a height."""

from collections.abc import Callable
from typing import Any

from ..._source import AmbiguousInputError
from ..shapes.features import Features
from ..text.context import ReadContext, format_list
from ..text.headers import columns_named, find_columns
from ..text.numbers import is_missing, parse_number
from ..text.table import report_incomplete_rows


def resolve_attribute(
    context: ReadContext, features: Features, declared: Any, *key_path: str
) -> str:
    """Return the name of the attribute that the user has declared, and mark it as used.

    ``key_path`` is the nested project key of the declaration, such as ``"columns", "name"``, which
    an error shows with an example value.
    """
    names = features.file_columns
    columns = columns_named(names, declared)
    if len(columns) != 1:
        example: Any = names[-1] if names else "?"
        for key in reversed(key_path):
            example = {key: example}
        message = f"it has no one column {declared!r}. Its columns are {format_list(names)}."
        raise AmbiguousInputError(message, names, **example)
    name = names[columns[0]]
    context.mark_columns_used([name])
    return name


def parse_attribute(
    context: ReadContext, features: Features, name: str, parser: Callable[[str], Any], problem: str
) -> dict[int, Any]:
    """Parse one attribute of every feature, and return the values by the features' indices.

    ``problem`` is a template for the error message, such as ``"house {} has no limit"``.

    Raises:
        AmbiguousInputError: If a value is missing or unreadable, without ``skip_incomplete``.
    """
    values = {}
    incomplete = []
    for index, cell in enumerate(features.cells(name)):
        try:
            values[index] = parser("" if is_missing(cell) else cell)
        except AmbiguousInputError:
            raise
        except ValueError:
            incomplete.append(index)
    if incomplete:
        first = features.attributes[incomplete[0]]
        report_incomplete_rows(
            context,
            f"{problem.format(first['feature'])}: its {name!r} is {first.get(name, '')!r}",
            [features.label(index) for index in incomplete],
        )
    if not values:
        raise ValueError(f"no row has a value in {name!r}.")
    return values


def parse_attribute_number(cell: str, decimal: str | None) -> float:
    """Parse a number that a unit in decibels may follow. By default, any comma is its mark."""
    text = cell.lower().partition("db")[0].strip()
    return parse_number(text, decimal or ("," if "," in text else "."))


def warn_of_unused_attribute(
    context: ReadContext, pattern: str, declaration: Callable[[str], str]
) -> None:
    """Warn of the first unused column whose name matches ``pattern``, as it may matter.

    ``declaration`` turns the column's name into the line of a project file that would use it.
    """
    names = context.unused_columns
    columns = find_columns(names, pattern)
    if columns:
        name = names[columns[0]]
        context.warn(
            "unused-column",
            f"its column {name!r} is not used. To use it, declare {declaration(name)}",
        )
