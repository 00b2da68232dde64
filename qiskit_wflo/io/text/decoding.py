"""The one place where a user's file becomes text."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from .formats import refuse_if_unread

MAX_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western European words have few accented letters in a row, and no rare symbol among their letters.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x90\x98-\x9f\xa1-\xaf\xb6-\xb9][\x80-\xffA-Za-z]"
)
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-"}
_INVISIBLES = dict.fromkeys(("\ufeff", "\u200b", "\x1a"), "")


def check_size(size: int, limit: int = MAX_BYTES) -> None:
    """Refuse a file that is too large."""
    if size > limit:
        raise ValueError(
            f"the file is larger than the limit of {limit // 10**6} MB. Export a part."
        )


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's content, unzipped."""
    check_size(path.stat().st_size, limit)
    with path.open("rb") as file:
        data = file.read(limit + 1)
    if data.startswith(b"\x1f\x8b"):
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
    """Read a file's text, and tell whether its encoding had to be guessed and looks wrong.

    The text is unzipped and decoded, and has plain spaces, minus signs and line ends.
    """
    refuse_if_unread(path)
    data = read_bytes(path, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a spreadsheet or an archive. Save the table as CSV.")
    text, may_be_garbled = _decoded(data, encoding)
    del data  # A long series should not be held twice over.
    text = plain(text)
    if "```" in text:  # Pasted from a page, with the fence round it.
        text = re.sub(r"(?m)^```\w*$", "", text)
    if "\0" in text:
        raise ValueError("this is not a text file.")
    if not text or text.isspace():
        raise ValueError("the file is empty.")
    return text, may_be_garbled


def plain(text: str) -> str:
    """Text with plain spaces, minus signs and line ends."""
    text = text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")
    for character, simple in (_LOOKALIKES | _INVISIBLES).items():
        text = text.replace(character, simple)
    return text


def decoded(data: bytes) -> str:
    """Bytes as text, in the encoding that they show."""
    return _decoded(data, None)[0]


def _decoded(data: bytes, declared: str | None) -> tuple[str, bool]:
    if declared is not None:
        try:
            return data.decode(declared), False
        except LookupError:
            raise ValueError(
                f"the encoding {declared!r} is unknown. Use one like cp1251."
            ) from None
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(f"line {line} is not in the declared encoding, {declared}.") from None
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), False
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return data.decode(encoding, errors="replace"), False
    try:
        return data.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and on the letters of every name that we look for.
        return data.decode("cp1252", errors="replace"), bool(_NOT_WESTERN.search(data))
