"""Handling files that hold several turbine types, or several operating modes of one type."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from ..._source import AmbiguousInputError, printable
from ...wind import Turbine
from ..text.context import format_list


class ModeChoice(NamedTuple):
    """One of the turbine types or operating modes that a file offers.

    Attributes:
        name: The name of the type or mode.
        options: The reader's keyword arguments that select it, such as ``{"table": 2}``.
    """

    name: str
    options: dict[str, Any]


def several_modes_error(modes: list[ModeChoice]) -> AmbiguousInputError:
    """Build the error for a file that has several modes where a single turbine is needed."""
    option = next(iter(modes[0].options))
    remedy = "table=, counting from 1" if option == "table" else f"{option}="
    names = [printable(mode.name) for mode in modes]
    message = f"it has the turbine types or modes {format_list(names)}. Choose one with {remedy}."
    return AmbiguousInputError(message, names, **modes[0].options)


def read_all_modes(
    reader: Callable[..., Turbine | list[ModeChoice]], **options: Any
) -> list[Turbine]:
    """Call ``reader`` with ``options``. If it lists modes, call it again to read each of them."""
    result = reader(**options)
    if isinstance(result, Turbine):
        return [result]
    if options.get("table") is not None:
        raise several_modes_error(result)
    turbines = []
    for mode in result:
        mode_options = dict(options)
        for key, value in mode.options.items():
            # A mode's ``columns`` or ``where`` adds to the user's own.
            is_mapping = isinstance(value, dict)
            mode_options[key] = (options.get(key) or {}) | value if is_mapping else value
        turbine = reader(**mode_options)
        if isinstance(turbine, list):
            raise several_modes_error(turbine)
        turbines.append(replace(turbine, name=printable(mode.name)))
    return turbines
