"""Zip and gzip files, unpacked within the limit on size."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .decoding import MAX_BYTES, read_bytes

_MOST_MEMBERS = 10_000


def members(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file in an archive, apart from what macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            # No member is ever read beyond the size that it declares.
            listed = archive.infolist()
            if sum(each.file_size for each in listed) > MAX_BYTES or len(listed) > _MOST_MEMBERS:
                raise ValueError(
                    f"unzipped, the file is larger than the limit of {MAX_BYTES // 10**6} MB."
                )
            for each in listed:
                if not each.is_dir() and "__MACOSX" not in each.filename:
                    with archive.open(each) as member:
                        yield each.filename, member.read(each.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        raise ValueError(
            f"this zip archive or workbook cannot be opened ({error}). Save the table as CSV, "
            "or unpack it."
        ) from None


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """A binary file for a library to open, which is a copy if the file itself is gzipped."""
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
    if not is_zipped:
        yield path.resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / "unzipped").write_bytes(read_bytes(path))
        yield copy
