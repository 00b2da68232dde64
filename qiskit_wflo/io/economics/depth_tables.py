"""Depths in a table, in NetCDF and in windIO."""

from typing import Any

import numpy as np

from ..._source import Unsettled
from ...land.systems import WGS84
from ..land.axes import DEGREES, METRES, axis_columns, declared_axes
from ..land.csv_files import named_system
from ..tables import read_table
from ..text.headers import find_columns, named_columns
from ..text.long_columns import long_columns
from ..text.netcdf import at_declared_places, opened_netcdf, refuse_other_axes
from ..text.numbers import parse_degrees, parse_number
from ..text.parser import Wanted
from ..text.sources import Reading, listed
from ..text.units import LENGTH, named_unit, unit_factor
from ..text.yaml_files import optional, part
from ..wind.windio_variables import data_of
from .rasters import Soundings, Window, check_cells

_DEPTH = r"depths?|waterdepth|bathy\w*|elev\w*|seabed|z|altitude|height|level|topo"
_NO_DEPTH = r"min|max|std\w*|sd|uncertainty|error|count"


def read_depth_table(
    read: Reading, decimal: str | None, quantity: str, *, prefers_degrees: bool
) -> Soundings:
    """Rows of x and y, or of longitude and latitude, and a depth."""

    def others(headers: list[str]) -> list[str]:
        """The headers but for the depth's: "Depth (m below LAT)" holds no latitude."""
        return ["" if find_columns([name], _DEPTH) else name for name in headers]

    def is_header(cells: list[str]) -> bool:
        has_axes = any(all(axis_columns(others(cells), kind)) for kind in (METRES, DEGREES))
        return has_axes and bool(find_columns(cells, _DEPTH, unless=_NO_DEPTH))

    names = "x", "y", quantity
    table = read_table(read, Wanted(is_header, f"x, y and {quantity}", names, names), decimal)
    metres, degrees = declared_axes(table, others(table.headers))
    in_degrees = all(degrees) and (not all(metres) or (prefers_degrees and not named_system(table)))
    axes = (
        zip(degrees, ("longitude", "latitude"), strict=True)
        if in_degrees
        else zip(metres, "xy", strict=True)
    )
    found = [*axes, (table.holding(quantity, table.find(_DEPTH, unless=_NO_DEPTH)), quantity)]
    columns = [table.only(*each) for each in found]
    read.record(columns=[table.headers[column] for column in columns])
    cells, parse = long_columns(table, columns, []), parse_degrees if in_degrees else parse_number
    (x, _), (y, _) = (cells[column].parsed(parse, table.mark) for column in columns[:2])
    depths, is_text = cells[columns[2]].parsed(parse_number, table.mark)
    if is_text.any():
        read.note(
            "unreadable-values",
            f"{is_text.sum():,} of its depths are no numbers, and are taken as gaps.",
        )
    if not (is_placed := np.isfinite(x + y)).all():
        read.note(
            "incomplete-rows",
            f"{(~is_placed).sum():,} of its rows have no coordinates, and were left out.",
        )
    scale = 1000.0 if unit_factor(read, "x", LENGTH, table.headers[columns[0]]) == 1000 else 1
    scale = unit_factor(read, "x", LENGTH) or scale
    crs = WGS84 if in_degrees else named_system(table)
    unit = named_unit(table.headers[columns[2]], LENGTH) or ""
    for line in table.preamble if not unit else ():
        said = named_unit(line, LENGTH)
        if said in ("ft", "fathoms") and find_columns([line], f"{_DEPTH}|soundings?|units?|datum"):
            read.note(
                "unit-from-preamble", f"by the lines above the header, its depths are in {said}."
            )
            unit = said
    return Soundings(scale * x[is_placed], scale * y[is_placed], depths[is_placed], crs, unit)


def read_depth_netcdf(read: Reading, window: Window, quantity: str) -> Soundings:
    """A grid or a list of points."""
    import xarray

    with opened_netcdf(read.path) as dataset:
        dataset, names = (
            at_declared_places(read, dataset, []),
            [str(each) for each in dataset.variables],
        )
        in_degrees = read.declared("columns", "longitude") is not None
        given = [
            read.declared("columns", each)
            for each in (("longitude", "latitude") if in_degrees else "xy")
        ]
        pairs = [[named_columns(names, each) for each in given]] if all(given) else []
        pairs = pairs or [axis_columns(names, kind) for kind in (METRES, DEGREES)]
        if (axes := next(filter(all, pairs), None)) is None:
            message = f"it has no x and y, or longitude and latitude, among {listed(names)}."
            raise Unsettled(
                message, names, columns=dict(zip("xy", map(str, dataset.dims), strict=False))
            )
        east, north = (dataset[names[each[0]]] for each in axes)
        depth = _depth_variable(read, dataset, east, north, quantity)
        in_degrees |= bool(find_columns([str(east.name)], DEGREES[0][0])) or "degree" in str(
            east.attrs.get("units")
        )
        crs = WGS84 if in_degrees else _netcdf_system(read, dataset, depth)
        scale = (
            1
            if in_degrees
            else unit_factor(read, "x", LENGTH, "km" * (east.attrs.get("units") == "km")) or 1
        )
        code = depth.encoding.get("_FillValue", depth.encoding.get("missing_value", np.nan))
        rest = crs, str(depth.attrs.get("units", "")), bool(np.isfinite(code).any())
        if east.ndim == north.ndim == 1 and east.dims != north.dims:
            x, y = (scale * each.values.astype(float) for each in (east, north))
            columns, rows = window(x, y, crs)
            values = depth.transpose(*north.dims, *east.dims)[rows, columns].values
            return Soundings(x[columns], y[rows], values, *rest)
        check_cells(depth.size)
        values, x, y = (
            each.values.ravel().astype(float) for each in xarray.broadcast(depth, east, north)
        )
        return Soundings(scale * x, scale * y, values, *rest)


def _depth_variable(read: Reading, dataset: Any, east: Any, north: Any, quantity: str) -> Any:
    axes = {*east.dims, *north.dims}
    mapped = [str(name) for name, each in dataset.data_vars.items() if axes <= {*each.dims}]
    if not (mapped := [each for each in mapped if each not in (east.name, north.name)]):
        raise ValueError("no variable of it has a value for each x and y.")
    likely = find_columns(mapped, _DEPTH, unless=_NO_DEPTH)
    if (wanted := read.declared("columns", quantity)) is not None and not (
        likely := named_columns(mapped, wanted)
    ):
        raise Unsettled(
            f"it has no variable {wanted!r}, but only {listed(mapped)}.",
            mapped,
            columns={quantity: mapped[0]},
        )
    depth = dataset[read.chosen_layer(mapped, "variable", [mapped[each] for each in likely])]
    read.record(columns=[str(depth.name)])
    refuse_other_axes(depth, [*axes])
    return depth.squeeze([dim for dim in depth.dims if depth.sizes[dim] == 1])


def _netcdf_system(read: Reading, dataset: Any, variable: Any) -> Any:
    import pyproj

    mapping = variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping")
    holders = [
        dataset[name].attrs for name in (mapping, "crs", "spatial_ref") if name in dataset.variables
    ]
    keys = "crs_wkt", "spatial_ref", "epsg_code", "crs", "epsg"
    named = [str(attrs[key]) for attrs in (*holders, dataset.attrs) for key in keys if key in attrs]
    for attrs in holders if not named else ():
        try:
            named += [pyproj.CRS.from_cf(attrs).to_wkt()] if "grid_mapping_name" in attrs else []
        except (pyproj.exceptions.CRSError, KeyError) as error:
            read.note(
                "unread-system", f"its grid mapping cannot be read ({error}), and is not used."
            )
    return next(iter(named), None)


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
