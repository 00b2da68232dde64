"""Decoding a user's file to text. Every reader of text goes through this module."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from .formats import check_format_is_supported

MAX_BYTES = 200_000_000
# The first bytes of each kind of binary file.
GZIP_SIGNATURE = b"\x1f\x8b"
ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Matches bytes that are unlikely in Western European text: three accented letters in a row, as
# when Cyrillic "Дом" is read as "Äîì", or a rare symbol before a letter, as in "£ód" for "Łód".
_NOT_WESTERN_EUROPEAN = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x90\x98-\x9f\xa1-\xaf\xb6-\xb9][\x80-\xffA-Za-z]"
)
# No-break spaces, the thin space and the typographic minus sign, with their ASCII equivalents.
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"}
# The byte order mark, the zero-width space and DOS's end-of-file mark are removed.
_INVISIBLES = dict.fromkeys(("\ufeff", "\u200b", "\x1a"), "")


def check_size(size: int, limit: int = MAX_BYTES) -> None:
    """Raise ``ValueError`` if a file of ``size`` bytes is over the limit."""
    if size > limit:
        raise ValueError(
            f"the file is larger than the limit of {limit // 10**6} MB. Export a part of it."
        )


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """Return a file's content, decompressed if it is gzipped. ``limit`` is in bytes."""
    check_size(path.stat().st_size, limit)
    with path.open("rb") as file:
        data = file.read(limit + 1)
    if data.startswith(GZIP_SIGNATURE):
        try:
            with gzip.open(path) as unzipped:
                data = unzipped.read(limit + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"the gzip data is damaged ({error}).") from None
    check_size(len(data), limit)
    return data


def read_text(
    path: Path, encoding: str | None = None, *, limit: int = MAX_BYTES
) -> tuple[str, bool]:
    """Return a file's text, and whether its encoding had to be guessed and looks wrong.

    The text is decompressed, decoded and normalized as by :func:`normalize_text`.
    """
    check_format_is_supported(path)
    data = read_bytes(path, limit)
    if data.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        raise ValueError("this is a spreadsheet or an archive. Save the table as CSV.")
    text, may_be_garbled = _decode(data, encoding)
    del data  # A long time series should not be held in memory twice.
    text = normalize_text(text)
    if "```" in text:  # The table was pasted from a page, with its Markdown code fence.
        text = re.sub(r"(?m)^```\w*$", "", text)
    if "\0" in text:
        raise ValueError("this is not a text file.")
    if not text or text.isspace():
        raise ValueError("the file is empty.")
    return text, may_be_garbled


def normalize_text(text: str) -> str:
    """Return text with ASCII spaces and minus signs, Unix line ends and no invisible marks."""
    text = text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
    for character, replacement in (_LOOKALIKES | _INVISIBLES).items():
        text = text.replace(character, replacement)
    return text


def decode(data: bytes) -> str:
    """Decode bytes in the encoding that is detected from them."""
    return _decode(data, None)[0]


def _decode(data: bytes, declared_encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether a guessed code page may have garbled it."""
    if declared_encoding is not None:
        try:
            return data.decode(declared_encoding), False
        except LookupError:
            raise ValueError(
                f"the encoding {declared_encoding!r} is unknown. Use a name such as cp1251."
            ) from None
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"line {line} is not in the declared encoding, {declared_encoding}."
            ) from None
    for byte_order_mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(byte_order_mark):
            return data.decode(encoding), False
    # In UTF-16, the high byte of every ASCII character is zero.
    head = data[:400]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return data.decode(encoding, errors="replace"), False
    try:
        return data.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        # Legacy code pages agree on digits, and on the letters of every name that is looked for.
        return data.decode("cp1252", errors="replace"), bool(_NOT_WESTERN_EUROPEAN.search(data))
