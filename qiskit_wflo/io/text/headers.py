"""Finding a column, either by the name that the user gives or by the words of its header."""

import re
from collections.abc import Callable
from typing import Any

from .context import ReadContext

# A pattern for ``unless`` that excludes no column.
MATCH_NOTHING = r"$^"
# Matches the gaps between the words of "WindSpeed" and "WSStd", but not the middle of "kW".
_CAMEL_CASE_GAP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=Std|Max|Min|Avg|Gust)")
# Matches a run of letters, a number such as "80" or "1.225", a percent sign or a degree sign.
_WORD = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)?|[%°]")


def header_words(header: str) -> str:
    """Return a header as lower-case words and numbers, separated by single spaces.

    For example, ``WindSpeed_80m [m/s]`` becomes ``wind speed 80 m m s``.
    """
    return " ".join(_WORD.findall(_CAMEL_CASE_GAP.sub(" ", header).lower()))


def find_columns(headers: list[str], pattern: str, *, unless: str = MATCH_NOTHING) -> list[int]:
    """Return the indices of the headers that match ``pattern`` and do not match ``unless``.

    Both are regular expressions, which must match whole words of :func:`header_words`. So
    ``"ws|speed"`` finds ``WS_80m`` and ``WindSpeed``, but not ``news``, and ``"m s"`` finds
    ``[m/s]``. The patterns of column names throughout this package are written in this form.
    """
    return [
        column
        for column, words in enumerate(map(header_words, headers))
        if words and re.search(rf"(^| )({pattern})( |$)", words)
        if not re.search(rf"(^| )({unless})( |$)", words)
    ]


def text_matches(text: str, pattern: str, *, unless: str = MATCH_NOTHING) -> bool:
    """Return whether one text matches ``pattern`` and not ``unless``, word by word.

    The patterns have the form that :func:`find_columns` describes.
    """
    return bool(find_columns([text], pattern, unless=unless))


def columns_named(names: list[str], key: Any) -> list[int]:
    """Return the indices of the columns that best fit a key that the user has given.

    The key is a name, a position from 1, or a list of names and positions that must all fit. A
    name is compared exactly, then ignoring case, then word by word, and last as a prefix.
    """
    if isinstance(key, list | tuple):
        groups = [columns_named(names, item) for item in key]
        return [column for group in groups for column in group] if all(groups) else []
    if isinstance(key, int):
        return [key - 1] if 0 < key <= len(names) else []
    comparisons: tuple[Callable[[str], bool], ...] = (
        lambda name: name == key,
        lambda name: name.casefold() == key.strip().casefold(),
        lambda name: header_words(name) == header_words(key),
        lambda name: f"{header_words(name)} ".startswith(f"{header_words(key)} "),
    )
    matches = [
        [column for column, name in enumerate(names) if name and fits(name)] for fits in comparisons
    ]
    return next(filter(None, matches), [])


def is_filtered_by(context: ReadContext, name: str) -> bool:
    """Return whether the user's ``where`` names a column, in which case no guess may use it."""
    return any(columns_named([name], key) for key in context.declared("where") or ())
