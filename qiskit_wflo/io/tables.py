"""Reading a table from a file of any format: text, a workbook, a GIS layer or NetCDF."""

import csv
import io
from collections.abc import Callable
from functools import partial

import shapely

from .shapes.gis import read_shapes
from .text.context import ReadContext
from .text.formats import GEOJSON_SUFFIXES, GIS_SUFFIXES, NETCDF_SUFFIXES, file_suffix
from .text.netcdf import netcdf_to_text, open_netcdf
from .text.parser import TableSpec, has_header, parse_table
from .text.table import Table
from .text.workbooks import is_workbook, read_sheets


def read_table(context: ReadContext, spec: TableSpec, decimal: str | None) -> Table:
    """Read the table that has the columns in ``spec``.

    ``decimal`` is the decimal mark that the user has declared, or ``None`` to detect the mark.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal= must be '.' or ',', not {decimal!r}.")
    text, is_text_file = read_table_text(
        context, spec.description, partial(has_header, context, is_header=spec.is_header)
    )
    if not is_text_file:
        # The text was generated here, so the user's decimal mark does not apply to it.
        decimal = None if is_workbook(context.path) else "."
    return parse_table(context, text, spec, decimal)


def read_table_text(
    context: ReadContext, description: str, is_suitable_sheet: Callable[[str], bool]
) -> tuple[str, bool]:
    """Return a file's table as delimited text, and whether the file itself is a text file.

    Args:
        context: The file that is being read.
        description: What the table must hold, for messages, such as ``"a sound power"``.
        is_suitable_sheet: Tells from a sheet's text whether the sheet holds such a table.
    """
    suffix = file_suffix(context.path)
    if suffix in NETCDF_SUFFIXES:
        with open_netcdf(context.path) as dataset:
            longest_axis = max(dataset.sizes, key=dataset.sizes.get, default=None)
            return netcdf_to_text(context, dataset, list(dataset.variables), [longest_axis]), False
    if suffix in GEOJSON_SUFFIXES + GIS_SUFFIXES:
        return _point_layer_to_text(context), False
    if not is_workbook(context.path):
        return context.read_text(), True
    sheets = read_sheets(context.path)
    suitable = [name for name, text in sheets.items() if is_suitable_sheet(text)]
    name = context.choose_layer(list(sheets), "sheet", suitable)
    if context.declared("layer") is None and len(sheets) > 1:
        context.warn(
            "chosen-sheet",
            f"of its {len(sheets)} sheets, only {name!r} has {description}, so that sheet is used.",
        )
    context.record(sheet=name)
    return sheets[name], False


def _point_layer_to_text(context: ReadContext) -> str:
    """Convert a GIS layer of points to a table, under a line that names its coordinate system."""
    features, file_crs = read_shapes(context)
    if any(shape.geom_type != "Point" for shape in features.shapes):
        raise ValueError(
            "it holds lines or polygons, such as contours, which cannot be read as a table. "
            "Export a grid, or points."
        )
    features = features.with_detected_crs(context, file_crs, None, None)
    axes = ["longitude", "latitude"] if features.geographic else ["x", "y"]
    rows = []
    for shape, attributes in zip(features.shapes, features.attributes, strict=True):
        coordinates = shapely.get_coordinates(shape).ravel().tolist()
        rows.append(attributes | dict(zip(axes, coordinates, strict=False)))
    headers = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    text.write(f"{features.crs or ''}\n")
    writer = csv.DictWriter(text, headers, delimiter="\t")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().replace("\r", "")
