"""Reading TOML, with errors that show the faulty line."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..._source import Source
from .decoding import read_text

_MAX_BYTES = 1_000_000


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file, whatever its text encoding."""
    text, may_be_garbled = read_text(path, limit=_MAX_BYTES)
    if may_be_garbled:
        Source(path.name).with_warning(
            "assumed-encoding",
            "it is not in UTF-8, and is taken as Western European, so its names may be garbled. "
            "Save it as UTF-8.",
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        match = re.search(r"line (\d+)", str(error))
        line = text.splitlines()[int(match[1]) - 1].strip()[:60] if match else ""
        message = f"this is not TOML: {error}."
        if line:
            message += f" The line is {line!r}."
        if "\\" in line:
            message += " Write a path with / or in 'single quotes'."
        else:
            message += " Write each key and value as in: turbine = 20.5e6"
        raise ValueError(message) from None
