"""ESRI's ASCII grid, and GeoTIFF."""

import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..text.decoding import check_size, decoded, read_text
from ..text.formats import file_type
from ..text.numbers import is_comment
from ..text.sources import note
from ..text.table import find_columns

MOST_CELLS = 25_000_000
_HEADER_LINE = re.compile(
    r'\s*"?(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value)"?[\s=:;,]+"?([^\s;"]*[^\s;,"])[\s;,"]*',
    re.IGNORECASE,
)
_MOST_HEADER_LINES, _LONGEST_PRJ = 30, 100_000


class Soundings(NamedTuple):
    """What a file of depths says: values by (y, x) on two axes, or else one for each x and y."""

    x: Floats
    y: Floats
    values: Floats
    crs: Any = None
    unit: float = 1.0


def unit_of(text: str) -> float:
    """The metres in the unit of depth that a text names."""
    for pattern, metres in (("ft|feet|foot", 0.3048), ("fathoms?", 1.8288), ("cm", 0.01)):
        if find_columns([text], pattern):
            return metres
    return 1.0


def check_cells(count: int) -> None:
    """Refuse a grid that is too large."""
    if count > MOST_CELLS:
        raise ValueError(f"its {count:,} cells are over the limit of {MOST_CELLS:,}. Crop it.")


def is_ascii_grid(path: Path) -> bool:
    """By its extension, or by its first words."""
    with path.open("rb") as file:
        return file_type(path) == ".asc" or "ncols" in decoded(file.read(400)).lower()


def read_ascii_grid(path: Path) -> Soundings:
    """Rows run from the north. A ``.prj`` file beside it names its system."""
    lines, header, start = read_text(path).split("\n", _MOST_HEADER_LINES), {}, 0
    for number, line in enumerate(lines[:_MOST_HEADER_LINES], start=1):
        if match := _HEADER_LINE.fullmatch(line):
            try:
                header[match[1].lower()], start = float(match[2].replace(",", ".")), number
            except ValueError:
                raise ValueError(f"line {number}: {match[2]!r} is not a number.") from None

    def stated(*names: str) -> float:
        if (found := next((header[name] for name in names if name in header), None)) is None:
            raise ValueError(f"the header of this ESRI grid has no {names[0]}.")
        return found

    sizes, axes = [int(np.nan_to_num(stated(name))) for name in ("ncols", "nrows")], []
    check_cells(sizes[0] * sizes[1])
    for name, size in zip("xy", sizes, strict=True):
        pitch, corner = stated("cellsize", f"d{name}"), stated(f"{name}llcorner", f"{name}llcenter")
        if size < 1 or not pitch > 0:
            raise ValueError("ncols, nrows and cellsize must be positive.")
        axes.append(corner + pitch * (np.arange(size) + 0.5 * (f"{name}llcorner" in header)))
    values = _cells("\n".join(lines[start:]), start, sizes[0] * sizes[1]).reshape(sizes[::-1])
    values[values == header.get("nodata_value", -9999)] = np.nan
    beside = [
        path.with_name(path.name.removesuffix(".gz")).with_suffix(end) for end in (".prj", ".PRJ")
    ]
    crs = next(
        (decoded(each.read_bytes()[:_LONGEST_PRJ]).strip() for each in beside if each.is_file()),
        None,
    )
    return Soundings(axes[0], axes[1][::-1], values, crs)


def _cells(text: str, lines_above: int, count: int) -> Floats:
    # A comma between every two cells parts them. Any other is a decimal mark.
    parts_cells = "." in text or not re.search(r"\d[ \t;]+-?\d", text)
    text = re.sub(r'[;"]', " ", text).replace(",", " " if parts_cells else ".")
    rows = []
    for number, line in enumerate(text.split("\n"), start=lines_above + 1):
        try:
            rows.append(np.array([] if is_comment(line) else line.split(), dtype=float))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}.") from None
    if len(values := np.concatenate(rows)) != count:
        raise ValueError(f"its header announces {count:,} cells, but {len(values):,} follow.")
    return values


def read_geotiff(path: Path) -> Soundings:
    """The first band. GDAL gets only the file's bytes and its one driver, so it follows no link."""
    import rasterio

    check_size(path.stat().st_size)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.MemoryFile(path.read_bytes()) as memory,
            memory.open(driver="GTiff") as image,
        ):
            place = image.transform
            if place.is_identity or place.b or place.d:
                raise ValueError("it has no place on a map, or is turned. Export it north up.")
            if image.count >= 3 and image.dtypes[0] == "uint8":
                raise ValueError("it is a picture in colours, with no depths. Export the values.")
            if image.count > 1:
                note(f"the first of its {image.count} bands is used.")
            check_cells(image.width * image.height)
            band = image.read(1, masked=True).astype(float).filled(np.nan)
            return Soundings(
                place.c + place.a * (np.arange(image.width) + 0.5),
                place.f + place.e * (np.arange(image.height) + 0.5),
                band * image.scales[0] + image.offsets[0],
                image.crs.to_wkt() if image.crs else None,
                unit_of(image.units[0] or ""),
            )
    except rasterio.errors.RasterioError:
        raise ValueError("this is not a GeoTIFF file, or it is damaged.") from None
