"""A project's keys as the text of a file."""

import os
import textwrap
from pathlib import Path
from typing import Any

import tomlkit

from ..._source import Unsettled, printable
from ..text.sources import as_toml, listed
from .schema import VERSION, holders_of_files

# A table may hold lines of comment under this key.
COMMENTS = "#"
_INLINE = ("spacing", "losses")


def toml_text(keys: dict[str, Any], folder: Path) -> str:
    """The keys, whose paths are made relative to ``folder``."""
    for holder, key in holders_of_files(keys):
        path = Path(holder[key])
        path = path.parent.resolve() / path.name
        is_same_drive = path.anchor == folder.anchor
        holder[key] = (Path(os.path.relpath(path, folder)) if is_same_drive else path).as_posix()
    own, tables = {"version": VERSION}, []
    for key, value in keys.items():
        if isinstance(value, dict) and key not in _INLINE:
            tables.append(_table(f"[{key}]", value))
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            tables += [_table(f"[[{key}]]", each) for each in value]
        else:
            own[key] = value
    text = "\n\n".join([_table("", own), *tables]) + "\n"
    # A file's name may be in no encoding at all.
    return tomlkit.parse(text.encode(errors="replace").decode()).as_string()


def settling(error: Unsettled, heading: str = "", known: dict[str, Any] | None = None) -> list[str]:
    """The lines of a project file that would settle a refusal."""
    keys = dict(known or {})
    for key, value in error.keys.items():
        keys[key] = keys.get(key, {}) | value if key in ("columns", "units") else value
    keys = {key: value for key, value in keys.items() if value is not None}
    choices = [f"# to choose from: {listed(error.choices, 40)}"] if error.choices else []
    return [*[heading] * bool(heading), *as_toml(**keys).splitlines(), *choices]


def _table(heading: str, keys: dict[str, Any]) -> str:
    comments = [
        f"# {part}"
        for line in keys.pop(COMMENTS, ())
        for part in (
            [printable(line)] if " = " in line[:20] else textwrap.wrap(printable(line), 98)
        )
    ]
    return "\n".join(filter(None, [heading, as_toml(**keys), *comments]))
