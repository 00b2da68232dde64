"""Files that hold several types of turbine, or several modes of one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from ..._source import Unsettled, printable
from ...wind import Turbine
from ..text.sources import listed


class Mode(NamedTuple):
    """One of a file's turbine types or modes, with the keywords of a reader that choose it."""

    name: str
    keys: dict[str, Any]


def several_modes(modes: list[Mode]) -> Unsettled:
    """Make the refusal for a file of several modes, where only one turbine is wanted."""
    key = next(iter(modes[0].keys))
    remedy = "table= (--table), from 1" if key == "table" else f"{key}="
    names = [printable(mode.name) for mode in modes]
    message = f"it has the turbine types or modes {listed(names)}. Choose one with {remedy}."
    return Unsettled(message, names, **modes[0].keys)


def every_mode(read_one: Callable[..., Turbine | list[Mode]], **options: Any) -> list[Turbine]:
    """Return the one turbine that ``read_one`` gives, or else read each mode that it lists."""
    found = read_one(**options)
    if isinstance(found, Turbine):
        return [found]
    if options.get("table") is not None:
        raise several_modes(found)
    turbines = []
    for mode in found:
        chosen = {
            key: (options.get(key) or {}) | value if isinstance(value, dict) else value
            for key, value in mode.keys.items()
        }
        turbine = read_one(**options | chosen)
        if isinstance(turbine, list):
            raise several_modes(turbine)
        turbines.append(replace(turbine, name=printable(mode.name)))
    return turbines
