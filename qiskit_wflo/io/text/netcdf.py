"""Opening a NetCDF file, and never anything that only poses as one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .decoding import check_size


@contextmanager
def opened_netcdf(path: Path) -> Iterator[Any]:
    """An xarray dataset, whose values are read only when they are asked for."""
    import xarray

    check_size(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(4)
    if not start.startswith((b"CDF", b"\x89HDF")):
        remedy = " It is a zip archive: unpack it." if start.startswith(b"PK") else ""
        raise ValueError(f"this is not a NetCDF file.{remedy}")
    try:
        with xarray.open_dataset(path.resolve(), engine="netcdf4", decode_timedelta=False) as data:
            yield data
    except (OSError, RuntimeError) as error:
        raise ValueError(f"the NetCDF file is damaged ({error}).") from None
