"""Reading depths or elevations from a table, from NetCDF and from windIO.

``quantity`` is ``"depth"`` or ``"elevation"``: the name under which the user declares the values.
"""

from typing import Any

import numpy as np

from ..._source import AmbiguousInputError
from ...land.crs import WGS84, system_name
from ..land.axes import LONGITUDE_HEADER, coordinate_columns, find_axis_headers
from ..land.csv_files import coordinate_scale, crs_named_in
from ..tables import read_table
from ..text.context import ReadContext, format_list
from ..text.headers import columns_named, find_columns, text_matches
from ..text.long_columns import read_long_columns
from ..text.netcdf import check_no_extra_axes, open_netcdf, select_by_where
from ..text.numbers import parse_degrees, parse_number
from ..text.parser import TableSpec
from ..text.table import Table
from ..text.units import LENGTH_UNITS, find_unit, unit_factor
from ..text.yaml_files import get_optional, get_section
from ..wind.windio_variables import variable_data
from .rasters import HeightData, WindowFunction, check_cell_count

# Matches "Water depth", "bathymetry", "Elevation (m)" or "z".
_HEIGHT_HEADER = r"depths?|waterdepth|bathy\w*|elev\w*|seabed|z|altitude|height|level|topo"
# Matches a statistic of the heights, as in "depth_min" or "elevation uncertainty".
_STATISTIC_HEADER = r"min|max|std\w*|sd|uncertainty|error|count"


def read_heights_table(
    context: ReadContext,
    decimal: str | None,
    quantity: str,
    default_crs: str | None,
    *,
    prefers_degrees: bool,
) -> HeightData:
    """Read rows of x and y, or of longitude and latitude, with a depth or an elevation.

    With ``prefers_degrees``, a table that has both pairs and names no system is read in degrees.
    """
    quantities = ("x", "y", quantity)
    spec = TableSpec(_is_heights_header, f"x, y and {quantity}", quantities, quantities)
    table = read_table(context, spec, decimal)
    xy_axes, degree_axes = coordinate_columns(table, _without_height_headers(table.headers))
    in_degrees = all(degree_axes) and (
        not all(xy_axes) or (prefers_degrees and not crs_named_in(table))
    )
    axes = degree_axes if in_degrees else xy_axes
    x_column = table.single_column(axes[0], "longitude" if in_degrees else "x")
    y_column = table.single_column(axes[1], "latitude" if in_degrees else "y")
    by_header = table.find(_HEIGHT_HEADER, unless=_STATISTIC_HEADER)
    value_column = table.single_column(table.columns_for(quantity, by_header), quantity)
    columns = [x_column, y_column, value_column]
    context.record(columns=[table.headers[column] for column in columns])
    cells = read_long_columns(table, columns, [])
    parser = parse_degrees if in_degrees else parse_number
    x, _ = cells[x_column].parse(parser, table.decimal)
    y, _ = cells[y_column].parse(parser, table.decimal)
    values, is_unreadable = cells[value_column].parse(parse_number, table.decimal)
    if is_unreadable.any():
        context.warn(
            "unreadable-values",
            f"{is_unreadable.sum():,} of its {quantity}s are not numbers, and are taken as gaps.",
        )
    has_position = np.isfinite(x + y)
    if not has_position.all():
        context.warn(
            "incomplete-rows",
            f"{(~has_position).sum():,} of its rows have no coordinates, and were left out.",
        )
    file_crs = WGS84 if in_degrees else crs_named_in(table)
    crs = context.declared("own_crs") or file_crs or default_crs
    metres_per_unit = unit_factor(context, "x", LENGTH_UNITS, table.headers[x_column])
    scale = 1.0 if in_degrees else coordinate_scale(metres_per_unit, crs and system_name(crs))
    return HeightData(
        x=scale * x[has_position],
        y=scale * y[has_position],
        values=values[has_position],
        crs=file_crs,
        unit=find_unit(table.headers[value_column], LENGTH_UNITS) or _unit_in_preamble(table),
    )


def _without_height_headers(headers: list[str]) -> list[str]:
    """Blank the headers of heights, so that "Depth (m below LAT)" is not taken for a latitude."""
    return ["" if text_matches(header, _HEIGHT_HEADER) else header for header in headers]


def _is_heights_header(cells: list[str]) -> bool:
    has_axes = any(map(all, find_axis_headers(_without_height_headers(cells))))
    return has_axes and bool(find_columns(cells, _HEIGHT_HEADER, unless=_STATISTIC_HEADER))


def _unit_in_preamble(table: Table) -> str:
    """Return ``"ft"`` or ``"fathoms"`` if a line above the header says so, or an empty string."""
    unit = ""
    for line in table.preamble:
        line_unit = find_unit(line, LENGTH_UNITS)
        is_about_depth = text_matches(line, f"{_HEIGHT_HEADER}|soundings?|units?|datum")
        if line_unit in ("ft", "fathoms") and is_about_depth:
            unit = line_unit
            table.context.warn(
                "unit-from-preamble",
                f"according to the lines above the header, its values are in {unit}.",
            )
    return unit


def read_heights_netcdf(context: ReadContext, window: WindowFunction, quantity: str) -> HeightData:
    """Read a NetCDF grid, of which ``window`` chooses a part, or a list of points."""
    import xarray

    with open_netcdf(context.path) as full_dataset:
        dataset = select_by_where(context, full_dataset, [])
        names = [str(name) for name in full_dataset.variables]
        east, north, in_degrees = _find_netcdf_axes(context, dataset, names)
        variable = _find_netcdf_variable(context, dataset, east, north, quantity)
        crs = WGS84
        scale = 1.0
        if not in_degrees:
            crs = _netcdf_crs(context, dataset, variable)
            axis_unit = "km" if east.attrs.get("units") == "km" else ""
            scale = unit_factor(context, "x", LENGTH_UNITS, axis_unit) or 1.0
        unit = str(variable.attrs.get("units", ""))
        encoding = variable.encoding
        fill_value = encoding.get("_FillValue", encoding.get("missing_value", np.nan))
        declares_gaps = bool(np.isfinite(fill_value).any())
        is_grid = east.ndim == north.ndim == 1 and east.dims != north.dims
        if is_grid:
            x = scale * east.values.astype(float)
            y = scale * north.values.astype(float)
            columns, rows = window(x, y, crs)
            values = variable.transpose(*north.dims, *east.dims)[rows, columns].values
            return HeightData(
                x=x[columns],
                y=y[rows],
                values=values,
                crs=crs,
                unit=unit,
                declares_gaps=declares_gaps,
            )
        check_cell_count(variable.size)
        values, x, y = (
            array.values.ravel().astype(float) for array in xarray.broadcast(variable, east, north)
        )
        return HeightData(
            x=scale * x, y=scale * y, values=values, crs=crs, unit=unit, declares_gaps=declares_gaps
        )


def _find_netcdf_axes(
    context: ReadContext, dataset: Any, names: list[str]
) -> tuple[Any, Any, bool]:
    """Return the east and the north variable among ``names``, and whether they are in degrees."""
    declares_degrees = context.declared("columns", "longitude") is not None
    quantities = ("longitude", "latitude") if declares_degrees else ("x", "y")
    declared = [context.declared("columns", quantity) for quantity in quantities]
    if all(declared):
        candidates = [[columns_named(names, key) for key in declared]]
    else:
        candidates = list(find_axis_headers(names))
    axes = next(filter(all, candidates), None)
    if axes is None:
        raise AmbiguousInputError(
            f"it has no x and y, or longitude and latitude, among {format_list(names)}.",
            names,
            columns=dict(zip("xy", map(str, dataset.dims), strict=False)),
        )
    east, north = (dataset[names[axis[0]]] for axis in axes)
    in_degrees = (
        declares_degrees
        or text_matches(str(east.name), LONGITUDE_HEADER)
        or "degree" in str(east.attrs.get("units"))
    )
    return east, north, in_degrees


def _find_netcdf_variable(
    context: ReadContext, dataset: Any, east: Any, north: Any, quantity: str
) -> Any:
    """Return the declared or the likeliest variable that has a value at each position."""
    axes = {*east.dims, *north.dims}
    names = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if axes <= set(variable.dims) and str(name) not in (east.name, north.name)
    ]
    if not names:
        raise ValueError("none of its variables has a value for each x and y.")
    declared = context.declared("columns", quantity)
    if declared is None:
        likely = find_columns(names, _HEIGHT_HEADER, unless=_STATISTIC_HEADER)
    else:
        likely = columns_named(names, declared)
        if not likely:
            message = f"it has no variable {declared!r}, but only {format_list(names)}."
            raise AmbiguousInputError(message, names, columns={quantity: names[0]})
    name = context.choose_layer(names, "variable", [names[index] for index in likely])
    variable = dataset[name]
    context.record(columns=[str(variable.name)])
    check_no_extra_axes(variable, list(axes))
    return variable.squeeze([dim for dim in variable.dims if variable.sizes[dim] == 1])


def _netcdf_crs(context: ReadContext, dataset: Any, variable: Any) -> Any:
    """Return the coordinate system that an attribute names, or else that of a CF grid mapping."""
    import pyproj

    mapping_name = variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping")
    mappings = [
        dataset[name].attrs
        for name in (mapping_name, "crs", "spatial_ref")
        if name in dataset.variables
    ]
    for attributes in (*mappings, dataset.attrs):
        for key in ("crs_wkt", "spatial_ref", "epsg_code", "crs", "epsg"):
            if key in attributes:
                return str(attributes[key])
    systems = []
    for attributes in mappings:
        if "grid_mapping_name" in attributes:
            try:
                systems.append(pyproj.CRS.from_cf(attributes).to_wkt())
            except (pyproj.exceptions.CRSError, KeyError) as error:
                context.warn(
                    "unread-system", f"its grid mapping cannot be read ({error}), and is not used."
                )
    return systems[0] if systems else None


def heights_from_windio(document: dict[str, Any], crs: str | None) -> HeightData:
    """Read a site's ``bathymetry``, which has a depth for each point or is an included grid."""
    bathymetry = get_section(document, "bathymetry", "site")
    coordinates = get_optional(bathymetry, "coordinates") or bathymetry
    x = variable_data(coordinates, "x")
    y = variable_data(coordinates, "y")
    depths = variable_data(bathymetry, "depth")
    if depths.ndim == 2 and get_optional(bathymetry, "depth", "dims") in (["x", "y"], ("x", "y")):
        depths = depths.T
    is_grid = depths.shape == (y.size, x.size)
    are_points = depths.shape == x.shape == y.shape
    if x.ndim != 1 or y.ndim != 1 or not (is_grid or are_points):
        raise ValueError(f"the bathymetry has {x.size} x and {y.size} y, but {depths.size} depths.")
    return HeightData(x, y, depths, get_optional(coordinates, "crs") or crs)
