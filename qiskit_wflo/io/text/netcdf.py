"""Opening a NetCDF file, after checking that it really is one, and converting it to a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._source import AmbiguousInputError
from .archives import uncompressed_path
from .context import ReadContext, format_list
from .decoding import check_size
from .headers import columns_named, find_columns, text_matches

# xarray loads every axis as it opens a file, so their total length is checked first.
_MAX_AXIS_VALUES = 20_000_000
_HEIGHT_AXIS = r"^(heights?|z|altitude|height above ground)$"
# These names, as in "lev" or "hgt_agl", mean a height only if the axis is in metres.
_HEIGHT_AXIS_IF_IN_METRES = r"lev|levels?|hgt|heights?"


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """Open a file as an xarray dataset, whose values are read only when they are asked for."""
    import netCDF4
    import xarray

    with uncompressed_path(path) as plain_path:
        with plain_path.open("rb") as file:
            signature = file.read(4)
        if not signature.startswith((b"CDF", b"\x89HDF")):
            remedy = " It is a zip archive: unpack it." if signature.startswith(b"PK") else ""
            raise ValueError(f"this is not a NetCDF file.{remedy}")
        try:
            with netCDF4.Dataset(plain_path) as raw:
                if sum(map(len, raw.dimensions.values())) > _MAX_AXIS_VALUES:
                    raise ValueError(
                        f"its axes are over the limit of {_MAX_AXIS_VALUES:,} values. "
                        "Export a part of it."
                    )
            with xarray.open_dataset(plain_path, engine="netcdf4", decode_timedelta=False) as data:
                yield data
        except (OSError, RuntimeError) as error:
            raise ValueError(f"the NetCDF file is damaged ({error}).") from None


def select_by_where(context: ReadContext, dataset: Any, row_axes: list[Any]) -> Any:
    """Slice a dataset at the value that ``where`` gives for each axis other than ``row_axes``."""
    for axis, value in dict(context.declared("where") or {}).items():
        if axis not in dataset.dims or axis in row_axes:
            continue
        values = dataset[axis].values
        if np.issubdtype(values.dtype, np.number) and not isinstance(value, str):
            is_match = np.isclose(values, value)
        else:
            is_match = values.astype(str) == value
        if not is_match.any():
            choices = values.tolist()
            message = f"where: its {axis} has no {value!r}, but only {format_list(choices)}."
            raise AmbiguousInputError(message, choices, where={axis: choices[0]})
        dataset = dataset.isel({axis: int(np.argmax(is_match))})
        context.remove_declared("where", axis)
    return dataset


def check_no_extra_axes(variable: Any, expected_axes: list[Any]) -> None:
    """Ask the user to choose a slice if a variable varies along an unexpected axis."""
    for axis in variable.dims:
        if axis not in expected_axes and variable.sizes[axis] > 1:
            values = variable[axis].values[:40]
            choices = (values if values.dtype.kind in "fiu" else values.astype(str)).tolist()
            message = f"{variable.name} varies with {axis}. Choose one of {format_list(choices)}."
            raise AmbiguousInputError(message, choices, where={str(axis): choices[0]})


def netcdf_to_text(
    context: ReadContext, dataset: Any, names: list[Any], row_axes: list[Any]
) -> str:
    """Convert the variables with these names to a tab-separated table.

    The table has a row for each position along ``row_axes``, and a column for each variable and
    height. A second header row holds each column's height, unit and standard name.
    """
    import pandas as pd

    dataset = select_by_where(context, dataset, row_axes)
    height_axis = _find_height_axis(context, dataset)
    check_size(
        sum(dataset[name].nbytes for name in names if set(row_axes) & set(dataset[name].dims))
    )
    columns: dict[tuple[str, str], Any] = {}
    for name in names:
        if name == height_axis:
            continue
        variable = dataset[name]
        if not set(row_axes) & set(variable.dims) and dataset.sizes:
            continue
        if "expver" in variable.dims:
            # ERA5 separates final from preliminary data, and each time has only one of the two.
            variable = variable.mean("expver", keep_attrs=True)
        check_no_extra_axes(variable, [*row_axes, height_axis])
        for label, part in _split_by_height(dataset, variable, height_axis, row_axes):
            order = [axis for axis in row_axes if axis in part.dims]
            columns[str(variable.name), label] = part.transpose(*order, ...).values.ravel()
    row_count = max(map(len, columns.values()), default=0)
    table = pd.DataFrame({key: cells for key, cells in columns.items() if len(cells) == row_count})
    return table.to_csv(sep="\t", index=False, lineterminator="\n", na_rep="nan")


def _split_by_height(
    dataset: Any, variable: Any, height_axis: str | None, row_axes: list[Any]
) -> list[tuple[str, Any]]:
    """Return a variable's slice at each height, with the label for the second header row."""
    label = f"[{variable.attrs.get('units', '')}] {variable.attrs.get('standard_name', '')}"
    # A scalar height applies to the variables whose names, unlike "u100", hold no height.
    takes_scalar_height = (
        height_axis and not dataset[height_axis].dims and not text_matches(variable.name, r"\d+")
    )
    if height_axis in variable.dims or (takes_scalar_height and variable.name not in row_axes):
        heights = np.atleast_1d(dataset[height_axis].values)
        return [
            (f"at {height:g} m {label}", variable.isel({height_axis: index}, missing_dims="ignore"))
            for index, height in enumerate(heights)
        ]
    return [(label, variable)]


def _find_height_axis(context: ReadContext, dataset: Any) -> str | None:
    """Return the name of the declared or the likeliest height coordinate, if there is one."""
    names = [str(name) for name, axis in dataset.coords.items() if axis.dims in ((), (name,))]
    declared = context.declared("columns", "height")
    if declared is not None:
        matches = columns_named(names, declared)
        if not matches:
            return None
        context.remove_declared("columns", "height")
        return names[matches[0]]
    in_metres = [name for name in names if dataset[name].attrs.get("units") == "m"]
    candidates = [names[index] for index in find_columns(names, _HEIGHT_AXIS)]
    candidates += [in_metres[index] for index in find_columns(in_metres, _HEIGHT_AXIS_IF_IN_METRES)]
    return candidates[0] if candidates else None
