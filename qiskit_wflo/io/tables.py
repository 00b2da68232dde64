"""A table from a file of any format: text, a workbook, a GIS layer or NetCDF."""

import csv
import io
from collections.abc import Callable
from functools import partial

import shapely

from .shapes.gis import read_shapes
from .text.formats import GEOJSON_TYPES, GIS_TYPES, NETCDF_TYPES, file_type
from .text.netcdf import netcdf_text, opened_netcdf
from .text.parser import Wanted, has_header, table_of
from .text.sources import Reading
from .text.table import Table
from .text.workbooks import is_workbook, sheet_texts


def read_table(read: Reading, wanted: Wanted, decimal: str | None) -> Table:
    """The table that has the wanted columns. ``decimal`` is its mark, if the user has said."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal (--decimal) must be '.' or ',', not {decimal!r}.")
    text, is_as_saved = table_text(
        read, wanted.in_words, partial(has_header, read, is_header=wanted.is_header)
    )
    if not is_as_saved:
        decimal = None if is_workbook(read.path) else "."
    return table_of(read, text, wanted, decimal)


def table_text(read: Reading, what: str, has_it: Callable[[str], bool]) -> tuple[str, bool]:
    """Return a file's table as text, and whether the user saved it as text.

    Of a workbook's sheets, that is taken for which ``has_it`` finds ``what`` is wanted.
    """
    if file_type(read.path) in NETCDF_TYPES:
        with opened_netcdf(read.path) as dataset:
            longest = max(dataset.sizes, key=dataset.sizes.get, default=None)
            return netcdf_text(read, dataset, [*dataset.variables], [longest]), False
    if file_type(read.path) in GEOJSON_TYPES + GIS_TYPES:
        return _attribute_text(read), False
    if not is_workbook(read.path):
        return read.text(), True
    texts = sheet_texts(read.path)
    fitting = [name for name, text in texts.items() if has_it(text)]
    name = read.chosen_layer([*texts], "sheet", fitting)
    if read.declared("layer") is None and len(texts) > 1:
        read.note(
            "chosen-sheet",
            f"of its {len(texts)} sheets, only {name!r} has {what}, and is used.",
        )
    read.record(sheet=name)
    return texts[name], False


def _attribute_text(read: Reading) -> str:
    """A layer of points as rows, under a line that names its system."""
    features, own = read_shapes(read)
    if any(shape.geom_type != "Point" for shape in features.shapes):
        raise ValueError(
            "it holds lines or polygons, such as contours, which are not read for this. "
            "Export a grid, or points."
        )
    features = features.in_system(read, own, None, None)
    axes = ["longitude", "latitude"] if features.geographic else ["x", "y"]
    rows = [
        each | dict(zip(axes, shapely.get_coordinates(shape).ravel().tolist(), strict=False))
        for shape, each in zip(features.shapes, features.attributes, strict=True)
    ]
    text = io.StringIO(f"{features.crs or ''}\n")
    text.seek(0, io.SEEK_END)
    writer = csv.DictWriter(text, [*{key: 0 for row in rows for key in row}], delimiter="\t")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().replace("\r", "")
