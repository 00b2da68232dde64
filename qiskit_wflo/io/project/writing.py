"""Formatting a project's keys as the text of a project file."""

import os
import textwrap
from pathlib import Path
from typing import Any

import tomlkit

from ..._source import AmbiguousInputError, printable
from ..text.context import as_toml, format_list
from .schema import FORMAT_VERSION, file_references

# Under this key, a table may hold a list of comments, which are written below its other keys.
COMMENTS_KEY = "#"
# These tables are written inline, on one line.
_INLINE_TABLES = ("spacing", "losses")


def project_toml(keys: dict[str, Any], folder: Path) -> str:
    """Return a project file's text, with paths relative to ``folder``. This modifies ``keys``."""
    for table, key in file_references(keys):
        path = Path(table[key])
        path = path.parent.resolve() / path.name
        if path.anchor == folder.anchor:  # No relative path leads to another Windows drive.
            path = Path(os.path.relpath(path, folder))
        table[key] = path.as_posix()
    top_level = {"version": FORMAT_VERSION}
    sections = []
    for key, value in keys.items():
        if isinstance(value, dict) and key not in _INLINE_TABLES:
            sections.append(_format_table(f"[{key}]", value))
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            sections += [_format_table(f"[[{key}]]", table) for table in value]
        else:
            top_level[key] = value
    text = "\n\n".join([_format_table("", top_level), *sections]) + "\n"
    # A file's name may have bytes that are not valid in any encoding, and those are replaced.
    return tomlkit.parse(text.encode(errors="replace").decode()).as_string()


def resolving_lines(
    error: AmbiguousInputError, heading: str = "", current_keys: dict[str, Any] | None = None
) -> list[str]:
    """Return the lines of a table in a project file that would resolve an ambiguous input.

    They are the ``heading``, the table's ``current_keys`` with those that the error suggests, and
    a comment that lists the alternatives.
    """
    keys = dict(current_keys or {})
    for key, value in error.keys.items():
        keys[key] = keys.get(key, {}) | value if key in ("columns", "units") else value
    keys = {key: value for key, value in keys.items() if value is not None}
    lines = [heading] if heading else []
    lines += as_toml(**keys).splitlines()
    if error.choices:
        lines.append(f"# to choose from: {format_list(error.choices, 40)}")
    return lines


def _format_table(heading: str, keys: dict[str, Any]) -> str:
    comment_lines = []
    for comment in keys.pop(COMMENTS_KEY, ()):
        # A suggested key is not wrapped, so that it is still valid once it is uncommented.
        is_key = " = " in comment[:20]
        lines = [printable(comment)] if is_key else textwrap.wrap(printable(comment), 98)
        comment_lines += [f"# {line}" for line in lines]
    return "\n".join(filter(None, [heading, as_toml(**keys), *comment_lines]))
