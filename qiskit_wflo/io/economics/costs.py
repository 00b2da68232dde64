"""The costs file."""

import re
import tomllib
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..._project_keys import unknown_key
from ...economics import Costs
from ..text.decoding import read_text
from ..text.sources import naming, reading

_MAX_BYTES = 1_000_000
_KEYS = [each.name for each in fields(Costs) if each.name != "source"]
# A turbine that costs less than so many MWh earn is probably priced in millions.
_FEWEST_MWH = 100


def read_costs(path: str | PathLike[str]) -> Costs:
    """Read a TOML file that has each argument of :class:`~qiskit_wflo.economics.Costs`.

    Raises:
        ValueError: If a key is unknown or missing, or a value is malformed.
    """
    with naming(Path(path)):
        given = read_toml(Path(path))
    return costs_of(given, path)


def costs_of(given: dict[str, Any], path: str | PathLike[str]) -> Costs:
    """The costs that some keys of a file state."""
    with reading(path) as read:
        values = {key.lower(): value for key, value in given.items()}
        if len(values) < len(given):
            raise ValueError("a key is there twice.")
        for key in values.keys() - _KEYS:
            raise ValueError(unknown_key(key, _KEYS))
        if missing := [key for key in _KEYS if key not in values]:
            raise ValueError(
                f"it has no {', '.join(missing)}. There are no default prices: write 0 for what "
                "costs nothing" + ", and cables = [] for no cables" * ("cables" in missing) + "."
            )
        costs = Costs(**values)
        if 0 < costs.turbine < _FEWEST_MWH * costs.price:
            read.note(
                "implausible-price",
                f"a turbine costs {costs.turbine:g}, and a MWh {costs.price:g}. "
                "Use one unit for both.",
            )
    return replace(costs, source=read.source)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, in any encoding."""
    text, _ = read_text(path, limit=_MAX_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = text.splitlines()[int(line[1]) - 1].strip()[:60] if line else ""
        remedy = (
            "Write a path with / or in 'single quotes'"
            if "\\" in shown
            else "Write each as in: turbine = 20.5e6"
        )
        raise ValueError(
            f"this is not TOML: {error}.{f' It is {shown!r}.' * bool(shown)} {remedy}"
        ) from None
