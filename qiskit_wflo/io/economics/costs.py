"""The costs file."""

import re
import tomllib
from dataclasses import fields, replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

from ...economics import Costs
from ..text.decoding import read_text
from ..text.sources import note, reading

_MAX_BYTES = 1_000_000
_KEYS = [each.name for each in fields(Costs) if each.name != "source"]
# A turbine that costs less than so many MWh earn is probably priced in millions.
_FEWEST_MWH = 100


def read_costs(path: str | PathLike[str]) -> Costs:
    """Read a TOML file that has each argument of :class:`~qiskit_wflo.economics.Costs`.

    Raises:
        ValueError: If a key is unknown or missing, or a value is malformed.
    """
    path = Path(path)
    with reading(path) as read:
        text = read_text(path, limit=_MAX_BYTES)
        try:
            given = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"line (\d+)", str(error))
            shown = f" It is {text.splitlines()[int(line[1]) - 1].strip()[:60]!r}." if line else ""
            raise ValueError(
                f"this is not TOML: {error}.{shown} Write each as in: turbine = 20.5e6"
            ) from None
        values = {key.lower(): value for key, value in given.items()}
        if len(values) < len(given):
            raise ValueError("a key is there twice.")
        for key in values:
            if key not in _KEYS:
                guess = "".join(
                    f" Did you mean {each!r}?" for each in get_close_matches(key, _KEYS, 1)
                )
                raise ValueError(
                    f"the key {key!r} is unknown.{guess} The keys are {', '.join(_KEYS)}."
                )
        if missing := [key for key in _KEYS if key not in values]:
            raise ValueError(
                f"it has no {', '.join(missing)}. There are no default prices: write 0 for what "
                "costs nothing" + ", and cables = [] for no cables" * ("cables" in missing) + "."
            )
        costs = Costs(**values)
        if 0 < costs.turbine < _FEWEST_MWH * costs.price:
            note(
                f"a turbine costs {costs.turbine:g}, and a MWh {costs.price:g}. "
                "Use one unit for both."
            )
    return replace(costs, source=read.source)
