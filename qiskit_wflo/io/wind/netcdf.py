"""Reading wind from NetCDF, such as the ERA5 reanalysis, at the point nearest to the farm."""

from itertools import chain
from typing import Any

import numpy as np

from ..._source import AmbiguousInputError
from ...wind import WindRose
from ..text.context import ReadContext, format_list
from ..text.headers import columns_named, find_columns, text_matches
from ..text.netcdf import netcdf_to_text, open_netcdf
from ..text.parser import TableSpec, parse_table
from ..text.yaml_files import netcdf_to_windio
from .columns import find_component_headers, find_direction_headers, find_speed_headers
from .heights import HeightRequest
from .locations import LocationRequest, nearest_point
from .series_csv import rose_from_series_table
from .windio import rose_from_windio


def read_wind_netcdf(
    context: ReadContext, request: HeightRequest, location: LocationRequest, crs: str | None
) -> WindRose:
    """Read a windIO wind resource, or else a time series, which is converted to a table."""
    with open_netcdf(context.path) as dataset:
        if {"sector_probability", "probability"} & set(dataset.data_vars):
            document = {"wind_resource": netcdf_to_windio(context.path)}
            return rose_from_windio(context, document, request, crs)
        variables = _wind_variables(context, dataset)
        time_axes = [name for name in dataset.dims if text_matches(name, "time|date|step")]
        time_axes = time_axes or [max(dataset.sizes, key=dataset.sizes.get, default="")]
        dataset = _select_nearest_point(context, dataset[variables], location)
        time_coordinates = [axis for axis in time_axes if axis in dataset.coords]
        text = netcdf_to_text(context, dataset, [*time_coordinates, *variables], time_axes)
    header = text[: text.index("\n")].split("\t")
    spec = TableSpec(lambda cells: cells == header, "the wind", ("speed", "direction"))
    table = parse_table(context, text, spec, ".")
    return rose_from_series_table(table, request, LocationRequest(), prefers_components=True)


def _wind_variables(context: ReadContext, dataset: Any) -> list[str]:
    """Return the names of the variables that hold the wind, or that the user has named."""
    names = [str(name) for name in dataset.variables]
    # ERA5's neutral wind, such as u10n, goes last so that the real wind is preferred.
    names.sort(key=lambda name: name.endswith("n"))
    headers = [f"{name} {dataset[name].attrs.get('standard_name', '')}" for name in names]
    declared = [*(context.declared("columns") or {}).values(), *(context.declared("where") or {})]
    indices = {
        *chain.from_iterable(find_component_headers(headers)),
        *chain.from_iterable(columns_named(names, key) for key in declared),
        *find_speed_headers(headers),
        *find_direction_headers(headers),
    }
    if len(indices) < 2:
        raise AmbiguousInputError(
            f"it has no u and v, and no wind speed and direction, among {format_list(names)}. "
            "Name them with speed_column= and direction_column=.",
            names,
            columns=dict(zip(("speed", "direction"), map(str, dataset.data_vars), strict=False)),
        )
    return [names[index] for index in sorted(indices)]


def _select_nearest_point(context: ReadContext, dataset: Any, location: LocationRequest) -> Any:
    """Slice a dataset at its point nearest to the location, if it has longitudes and latitudes."""
    import xarray

    names = [str(name) for name in dataset.coords]
    longitude_axes = find_columns(names, "lon|longitude|xlong")
    latitude_axes = find_columns(names, "lat|latitude|xlat")
    if not (longitude_axes and latitude_axes):
        return dataset
    longitudes, latitudes = xarray.broadcast(
        dataset[names[longitude_axes[0]]], dataset[names[latitude_axes[0]]]
    )
    flat_index = nearest_point(
        context, longitudes.values.ravel(), latitudes.values.ravel(), location
    )
    indices = np.unravel_index(flat_index, longitudes.shape)
    return dataset.isel(dict(zip(longitudes.dims, indices, strict=True)))
