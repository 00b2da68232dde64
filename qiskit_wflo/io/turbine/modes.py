"""Files that hold several types of turbine, or several modes of one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._source import Unsettled, printable
from ...wind import Turbine
from ..text.sources import listed


class Mode(str):
    """One's name, with the ``keys`` that choose it."""

    keys: dict[str, Any]

    def __new__(cls, name: str, **keys: Any) -> "Mode":
        mode = super().__new__(cls, printable(name))
        mode.keys = keys
        return mode


def several_modes(what: str, modes: list[Mode]) -> Unsettled:
    """The refusal, where only one turbine is wanted."""
    remedy = (
        "table= (--table), from 1" if "table" in modes[0].keys else f"{next(iter(modes[0].keys))}="
    )
    message = f"it has the {what} {listed(modes)}. Choose one with {remedy}."
    return Unsettled(message, modes, **modes[0].keys)


def every_mode(read: Callable[..., Turbine], **options: Any) -> list[Turbine]:
    """The one turbine that ``read`` gives, or else each of those that it asks to choose among."""
    try:
        return [read(**options)]
    except Unsettled as error:
        modes = [each for each in error.choices if isinstance(each, Mode)]
        if not modes or options.get("table") is not None:
            raise

    def chosen(mode: Mode) -> dict[str, Any]:
        return options | {
            key: (options.get(key) or {}) | value if isinstance(value, dict) else value
            for key, value in mode.keys.items()
        }

    return [replace(read(**chosen(mode)), name=str(mode)) for mode in modes]
