"""A NetCDF file, and never anything that only poses as one: opened, and laid out as a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._source import Unsettled
from .archives import unzipped
from .decoding import check_size
from .headers import find_columns, named_columns
from .sources import Reading, listed

# xarray loads each axis as it opens a file.
_LONGEST_AXIS = 20_000_000
_HEIGHTS = r"^(heights?|z|altitude|height above ground)$"


@contextmanager
def opened_netcdf(path: Path) -> Iterator[Any]:
    """An xarray dataset, whose values are read only when they are asked for."""
    import netCDF4
    import xarray

    with unzipped(path) as plain:
        with plain.open("rb") as file:
            start = file.read(4)
        if not start.startswith((b"CDF", b"\x89HDF")):
            remedy = " It is a zip archive: unpack it." if start.startswith(b"PK") else ""
            raise ValueError(f"this is not a NetCDF file.{remedy}")
        try:
            with netCDF4.Dataset(plain) as raw:
                if sum(map(len, raw.dimensions.values())) > _LONGEST_AXIS:
                    raise ValueError(
                        f"its axes are over the limit of {_LONGEST_AXIS:,} values. Export a part."
                    )
            with xarray.open_dataset(plain, engine="netcdf4", decode_timedelta=False) as data:
                yield data
        except (OSError, RuntimeError) as error:
            raise ValueError(f"the NetCDF file is damaged ({error}).") from None


def at_declared_places(read: Reading, dataset: Any, rows: list[Any]) -> Any:
    """The dataset at the values that ``where`` gives for any axis but those of the ``rows``."""
    for key, value in dict(read.declared("where") or {}).items():
        if key in dataset.dims and key not in rows:
            values = dataset[key].values
            is_same = (
                np.isclose(values, value)
                if np.issubdtype(values.dtype, np.number) and not isinstance(value, str)
                else values.astype(str) == value
            )
            if not is_same.any():
                message = f"where: its {key} has no {value!r}, but only {listed(values.tolist())}."
                raise Unsettled(message, values.tolist(), where={key: values.tolist()[0]})
            dataset = dataset.isel({key: int(np.argmax(is_same))})
            read.withdraw("where", key)
    return dataset


def refuse_other_axes(variable: Any, known: list[Any]) -> None:
    """Ask which part to read of a variable that has an axis more."""
    for axis in variable.dims:
        if axis not in known and variable.sizes[axis] > 1:
            values = variable[axis].values[:40]
            values = (values if values.dtype.kind in "fiu" else values.astype(str)).tolist()
            message = f"{variable.name} varies with {axis}. Choose one of {listed(values)}."
            raise Unsettled(message, values, where={str(axis): values[0]})


def netcdf_text(read: Reading, dataset: Any, names: list[Any], rows: list[Any]) -> str:
    """A row for each place along the axes ``rows``, and a column for each variable and height.

    A second row of the header holds each column's height, unit and standard name.
    """
    import pandas as pd

    dataset, columns = at_declared_places(read, dataset, rows), dict[tuple[str, str], Any]()
    heights = _height_axis(read, dataset)
    check_size(sum(dataset[name].nbytes for name in names if set(rows) & set(dataset[name].dims)))
    for variable in (dataset[name] for name in names if name != heights):
        if not set(rows) & set(variable.dims) and dataset.sizes:
            continue
        if "expver" in variable.dims:  # ERA5's final and preliminary data: each time has one.
            variable = variable.mean("expver", keep_attrs=True)
        refuse_other_axes(variable, [*rows, heights])
        about = f"[{variable.attrs.get('units', '')}] {variable.attrs.get('standard_name', '')}"
        parts = [(about, variable)]
        # A height that is no axis belongs to the variables whose names have none.
        is_lone = (
            heights and not dataset[heights].dims and not find_columns([variable.name], r"\d+")
        )
        if heights in variable.dims or (is_lone and variable.name not in rows):
            levels = np.atleast_1d(dataset[heights].values)
            parts = [
                (f"at {level:g} m {about}", variable.isel({heights: at}, missing_dims="ignore"))
                for at, level in enumerate(levels)
            ]
        for label, part in parts:
            order = [axis for axis in rows if axis in part.dims]
            columns[str(variable.name), label] = part.transpose(*order, ...).values.ravel()
    longest = max(map(len, columns.values()), default=0)
    table = pd.DataFrame({key: each for key, each in columns.items() if len(each) == longest})
    return table.to_csv(sep="\t", index=False, lineterminator="\n", na_rep="nan")


def _height_axis(read: Reading, dataset: Any) -> str | None:
    names = [str(name) for name, axis in dataset.coords.items() if axis.dims in ((), (name,))]
    if (wanted := read.declared("columns", "height")) is not None:
        if found := named_columns(names, wanted):
            read.withdraw("columns", "height")
        return names[found[0]] if found else None
    in_metres = [name for name in names if dataset[name].attrs.get("units") == "m"]
    levels = [in_metres[each] for each in find_columns(in_metres, r"lev|levels?|hgt|heights?")]
    return next(iter([names[each] for each in find_columns(names, _HEIGHTS)] + levels), None)
