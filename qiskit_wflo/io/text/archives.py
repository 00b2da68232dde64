"""Unpacking zip and gzip files within the limit on file size."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .decoding import GZIP_SIGNATURE, MAX_BYTES, read_bytes

_MAX_MEMBERS = 10_000


def zip_members(path: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file in a zip archive, except macOS's metadata."""
    try:
        with zipfile.ZipFile(path) as archive:
            # The declared sizes can be trusted, because no member is read beyond its own.
            members = archive.infolist()
            total_size = sum(member.file_size for member in members)
            if total_size > MAX_BYTES or len(members) > _MAX_MEMBERS:
                raise ValueError(
                    f"unzipped, the file is larger than the limit of {MAX_BYTES // 10**6} MB."
                )
            for member in members:
                if not member.is_dir() and "__MACOSX" not in member.filename:
                    with archive.open(member) as file:
                        yield member.filename, file.read(member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        raise ValueError(
            f"this zip archive or workbook cannot be opened ({error}). Save the table as CSV, "
            "or unpack it."
        ) from None


@contextmanager
def uncompressed_path(path: Path) -> Iterator[Path]:
    """Provide a path for a library to open: the file itself, or a temporary copy if gzipped."""
    with path.open("rb") as file:
        is_gzipped = file.read(2) == GZIP_SIGNATURE
    if not is_gzipped:
        yield path.resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "unzipped"
        copy.write_bytes(read_bytes(path))
        yield copy
