"""Depths in a table, in NetCDF and in windIO."""

from pathlib import Path
from typing import Any

import numpy as np

from ...land.systems import WGS84
from ..land.csv_files import DEGREES, METRES, named_system
from ..text.long_columns import long_columns
from ..text.netcdf import opened_netcdf
from ..text.numbers import parse_degrees, parse_number
from ..text.sources import chosen_part, note, record
from ..text.table import find_columns, read_table
from ..text.yaml_files import optional, part
from ..wind.windio_variables import data_of
from .rasters import Soundings, check_cells, unit_of

_DEPTH = r"depths?|waterdepth|bathy\w*|elev\w*|seabed|z|altitude|height|level|topo"
_NO_DEPTH = r"min|max|std\w*|sd|uncertainty|error|count"


def read_depth_table(path: Path, sheet: str | None, decimal: str | None) -> Soundings:
    """Rows of x and y, or of longitude and latitude, and a depth."""

    def columns_in(headers: list[str]) -> tuple[list[list[int]], bool] | None:
        depths = find_columns(headers, _DEPTH, unless=_NO_DEPTH)
        # "Depth (m below LAT)" holds no latitude.
        others = ["" if column in depths else name for column, name in enumerate(headers)]
        for names in (METRES, DEGREES):
            if all(found := [*(find_columns(others, name) for name in names), depths]):
                return found, names is DEGREES
        return None

    table = read_table(
        path,
        lambda cells: columns_in(cells) is not None,
        "x, y and depth",
        decimal=decimal,
        sheet=sheet,
        default_headers=["x", "y", "depth"],
    )
    found, in_degrees = columns_in(table.headers) or ([[], [], []], False)
    columns = [
        table.only(each, what) for each, what in zip(found, ("x", "y", "depth"), strict=True)
    ]
    record(columns=[table.headers[column] for column in columns])
    cells, parse = long_columns(table, columns, []), parse_degrees if in_degrees else parse_number
    (x, _), (y, _) = (cells[column].parsed(parse, table.mark) for column in columns[:2])
    depths, is_text = cells[columns[2]].parsed(parse_number, table.mark)
    if is_text.any():
        note(f"{is_text.sum():,} of its depths are no numbers, and are taken as gaps.")
    if not (is_placed := np.isfinite(x + y)).all():
        note(f"{(~is_placed).sum():,} of its rows have no coordinates, and were left out.")
    scale = table.factor(columns[0], {"km": 1000.0}) or 1.0
    crs = WGS84 if in_degrees else named_system(table)
    unit = unit_of(table.headers[columns[2]])
    return Soundings(scale * x[is_placed], scale * y[is_placed], depths[is_placed], crs, unit)


def read_depth_netcdf(path: Path, name: str | None) -> Soundings:
    """A grid or a list of points. A variable may be named after the file."""
    import xarray

    with opened_netcdf(path) as dataset:
        names = [str(each) for each in dataset.variables]
        axes = next(
            (
                found
                for pair in (METRES, DEGREES)
                if all(found := [find_columns(names, each) for each in pair])
            ),
            None,
        )
        if axes is None:
            raise ValueError(
                f"it has no x and y, or longitude and latitude, among {', '.join(names[:12])}."
            )
        east, north = (dataset[names[each[0]]] for each in axes)
        mapped = [
            each
            for each in map(str, dataset.data_vars)
            if {*east.dims, *north.dims} <= {*dataset[each].dims}
        ]
        mapped = [each for each in mapped if each not in (east.name, north.name)]
        likely = [mapped[each] for each in find_columns(mapped, _DEPTH, unless=_NO_DEPTH)]
        if not mapped:
            raise ValueError("no variable of it has a value for each x and y.")
        depth = dataset[chosen_part(path, mapped if name else likely or mapped, name, "variable")]
        record(columns=[str(depth.name)])
        check_cells(depth.size)
        depth = depth.squeeze([dim for dim in depth.dims if depth.sizes[dim] == 1])
        if others := set(depth.dims) - {*east.dims, *north.dims}:
            raise ValueError(f"{depth.name} varies with {others.pop()}, which is not read.")
        in_degrees = find_columns([str(east.name)], DEGREES[0]) or "degree" in str(
            east.attrs.get("units")
        )
        crs = WGS84 if in_degrees else _netcdf_system(dataset, depth)
        unit = unit_of(str(depth.attrs.get("units", "")))
        scale = 1000 if east.attrs.get("units") == "km" else 1
        if east.ndim == north.ndim == 1 and east.dims != north.dims:
            values = depth.transpose(*north.dims, *east.dims).values
            return Soundings(
                scale * east.values.astype(float),
                scale * north.values.astype(float),
                values,
                crs,
                unit,
            )
        values, x, y = (
            each.values.ravel().astype(float) for each in xarray.broadcast(depth, east, north)
        )
        return Soundings(scale * x, scale * y, values, crs, unit)


def _netcdf_system(dataset: Any, variable: Any) -> Any:
    mapping = variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping")
    holders = [
        dataset[name].attrs for name in (mapping, "crs", "spatial_ref") if name in dataset.variables
    ]
    keys = "crs_wkt", "spatial_ref", "epsg_code", "crs", "epsg"
    return next(
        (str(attrs[key]) for attrs in (*holders, dataset.attrs) for key in keys if key in attrs),
        None,
    )


def windio_depths(document: dict[str, Any], crs: str | None) -> Soundings:
    """A site's ``bathymetry``: a depth for each point, or an included grid."""
    given = part(document, "bathymetry", "site")
    holder = optional(given, "coordinates") or given
    x, y, depths = data_of(holder, "x"), data_of(holder, "y"), data_of(given, "depth")
    if depths.ndim == 2 and optional(given, "depth", "dims") in (["x", "y"], ("x", "y")):
        depths = depths.T
    if (
        x.ndim != 1
        or y.ndim != 1
        or not (depths.shape == (len(y), len(x)) or depths.shape == x.shape == y.shape)
    ):
        raise ValueError(f"the bathymetry has {x.size} x and {y.size} y, but {depths.size} depths.")
    return Soundings(x, y, depths, optional(holder, "crs") or crs)
