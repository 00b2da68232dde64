"""The data files of the named cases. Reading them needs no heavy import."""

import tomllib
from functools import cache
from importlib import resources
from typing import Any


@cache
def read_table(name: str) -> dict[str, dict[str, Any]]:
    """Return the entries of the data file ``cases``, ``roses`` or ``turbines``, by name."""
    return tomllib.loads(resources.files(__package__).joinpath(f"data/{name}.toml").read_text())


def case_entry(name: str) -> dict[str, Any]:
    """Return one case's entry in the data file.

    Raises:
        ValueError: If there is no such case.
    """
    cases = read_table("cases")
    if name not in cases:
        raise ValueError(f"Unknown case {name!r}. The cases are: {', '.join(cases)}.")
    return cases[name]
