"""Reading the TOML file of costs."""

from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..._project_keys import unknown_key_message
from ...economics import Costs
from ..text.context import file_name_in_errors, open_input
from ..text.toml_files import read_toml

_KEYS = [field.name for field in fields(Costs) if field.name != "source"]
# A turbine that costs less than this many MWh earn is probably priced in millions.
_MIN_TURBINE_PRICE_IN_MWH = 100


def read_costs(path: str | PathLike[str]) -> Costs:
    """Read the prices of a farm from a TOML file.

    Args:
        path: A file with the keys ``price``, ``discount_rate``, ``years``, ``turbine``,
            ``operation``, ``foundation`` and ``cables``, which are the arguments of
            :class:`~qiskit_wflo.economics.Costs`. All are required, in any letter case.

    Returns:
        The costs, in the file's own currency.

    Raises:
        ValueError: If the file is not TOML, a key is unknown or missing, or a value is malformed.
        OSError: If the file cannot be opened.
    """
    with file_name_in_errors(Path(path)):
        keys = read_toml(Path(path))
    return costs_from_keys(keys, path)


def costs_from_keys(keys: dict[str, Any], path: str | PathLike[str]) -> Costs:
    """Validate the keys of a costs file, and build the costs. ``path`` is named in messages."""
    with open_input(path) as context:
        values = {key.lower(): value for key, value in keys.items()}
        if len(values) < len(keys):
            raise ValueError("a key is there twice.")
        unknown_keys = values.keys() - _KEYS
        if unknown_keys:
            raise ValueError(unknown_key_message(unknown_keys.pop(), _KEYS))
        missing_keys = [key for key in _KEYS if key not in values]
        if missing_keys:
            advice = "write 0 for what costs nothing"
            if "cables" in missing_keys:
                advice += ", and cables = [] for no cables"
            raise ValueError(
                f"it has no {', '.join(missing_keys)}. There are no default prices: {advice}."
            )
        costs = Costs(**values)
        if 0 < costs.turbine < _MIN_TURBINE_PRICE_IN_MWH * costs.price:
            context.warn(
                "implausible-price",
                f"a turbine costs {costs.turbine:g}, and a MWh {costs.price:g}. "
                "Use one unit for both.",
            )
    return replace(costs, source=context.source)
