"""Wind in a NetCDF file: a reanalysis such as ERA5, at the point nearest the farm."""

from itertools import chain
from typing import Any

import numpy as np

from ..._source import Unsettled
from ...wind import WindRose
from ..text.headers import find_columns, named_columns
from ..text.netcdf import netcdf_text, opened_netcdf
from ..text.parser import Wanted, table_of
from ..text.sources import Reading, listed
from ..text.yaml_files import netcdf_as_yaml
from .columns import component_columns, direction_columns, speed_columns
from .heights import Heights
from .places import Place, nearest
from .series_csv import table_series
from .windio import windio_rose


def read_netcdf(read: Reading, wanted: Heights, place: Place, crs: str | None) -> WindRose:
    """A series, which is read as a table is, or else windIO's own resource."""
    with opened_netcdf(read.path) as dataset:
        if {"sector_probability", "probability"} & set(dataset.data_vars):
            return windio_rose(read, {"wind_resource": netcdf_as_yaml(read.path)}, wanted, crs)
        names = [str(name) for name in dataset.variables]
        # ERA5's neutral wind, u10n, stands beside the real one.
        names.sort(key=lambda name: name.endswith("n"))
        about = [f"{name} {dataset[name].attrs.get('standard_name', '')}" for name in names]
        given = [*(read.declared("columns") or {}).values(), *(read.declared("where") or {})]
        found = [*chain(*component_columns(about), *(named_columns(names, each) for each in given))]
        found += [*speed_columns(about), *direction_columns(about)]
        times = [name for name in dataset.dims if find_columns([name], "time|date|step")]
        times = times or [max(dataset.sizes, key=dataset.sizes.get, default="")]
        used = [names[each] for each in sorted(set(found))]
        if len(used) < 2:
            message = f"it has no u and v, and no wind speed and direction, among {listed(names)}."
            remedy = " Name them with speed_column= (--speed-column) and direction_column=."
            example = dict(zip(("speed", "direction"), map(str, dataset.data_vars), strict=False))
            raise Unsettled(message + remedy, names, columns=example)
        dataset = _at_one_point(read, dataset[used], place)
        text = netcdf_text(
            read, dataset, [*(each for each in times if each in dataset.coords), *used], times
        )
    header = text[: text.index("\n")].split("\t")
    table = table_of(read, text, Wanted(header.__eq__, "the wind", ("speed", "direction")), ".")
    return table_series(table, wanted, Place(None, None), prefers_uv=True)


def _at_one_point(read: Reading, dataset: Any, place: Place) -> Any:
    import xarray

    names = [str(name) for name in dataset.coords]
    found = [
        find_columns(names, pattern) for pattern in ("lon|longitude|xlong", "lat|latitude|xlat")
    ]
    if not all(found):
        return dataset
    east, north = xarray.broadcast(*(dataset[names[each[0]]] for each in found))
    chosen = nearest(read, east.values.ravel(), north.values.ravel(), place)
    return dataset.isel(dict(zip(east.dims, np.unravel_index(chosen, east.shape), strict=True)))
