"""A table from a file of any format: text, a workbook, a GIS layer or NetCDF."""

import csv
import io
from pathlib import Path

import shapely

from .shapes.gis import read_shapes
from .text.decoding import read_text
from .text.formats import GEOJSON_TYPES, GIS_TYPES, NETCDF_TYPES, file_type
from .text.netcdf import netcdf_text, opened_netcdf
from .text.sources import chosen_layer, declared, note, record
from .text.table import Table, Wanted, has_header, table_of
from .text.workbooks import is_workbook, sheet_texts


def read_table(path: Path, wanted: Wanted, decimal: str | None) -> Table:
    """The table that has the wanted columns. ``decimal`` is its mark, if the user has said."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal (--decimal) must be '.' or ',', not {decimal!r}.")
    if file_type(path) in NETCDF_TYPES:
        with opened_netcdf(path) as dataset:
            longest = max(dataset.sizes, key=dataset.sizes.get, default=None)
            return table_of(netcdf_text(dataset, [*dataset.variables], [longest]), wanted, ".")
    if file_type(path) in GEOJSON_TYPES + GIS_TYPES:
        return table_of(_attribute_text(path), wanted, ".")
    if not is_workbook(path):
        return table_of(read_text(path), wanted, decimal)
    texts = sheet_texts(path)
    fitting = [name for name, text in texts.items() if has_header(text, wanted.is_header)]
    name = chosen_layer([*texts], "sheet", fitting)
    if declared("layer") is None and len(texts) > 1:
        note(f"of its {len(texts)} sheets, only {name!r} has {wanted.in_words}, and is used.")
    record(sheet=name)
    return table_of(texts[name], wanted, None)


def _attribute_text(path: Path) -> str:
    """A layer of points as rows, under a line that names its system."""
    features, own = read_shapes(path)
    if any(shape.geom_type != "Point" for shape in features.shapes):
        raise ValueError(
            "it holds lines or polygons, such as contours, which are not read for this. "
            "Export a grid, or points."
        )
    features = features.in_system(own, None, None)
    axes = ["longitude", "latitude"] if features.geographic else ["x", "y"]
    rows = [
        each | dict(zip(axes, shapely.get_coordinates(shape)[0].tolist(), strict=True))
        for shape, each in zip(features.shapes, features.attributes, strict=True)
    ]
    text = io.StringIO(f"{features.crs or ''}\n")
    text.seek(0, io.SEEK_END)
    writer = csv.DictWriter(text, [*{key: 0 for row in rows for key in row}], delimiter="\t")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().replace("\r", "")
