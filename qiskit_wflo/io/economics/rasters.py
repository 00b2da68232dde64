"""What all grids of depths or elevations share, and ESRI's ASCII grid."""

import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..._arrays import Floats
from ...land.area import Shapes
from ...land.systems import WGS84, is_geographic, system_name, transformed
from ..text.decoding import decoded
from ..text.formats import file_type
from ..text.numbers import is_comment
from ..text.sources import Reading

MOST_CELLS, _READ_WHOLE = 25_000_000, 4_000_000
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
    unit: str = ""
    declares_gaps: bool = False


Window = Callable[[Floats, Floats, Any], tuple[slice, slice]]


def window_on(read: Reading, farm: Shapes | None, crs: str | None) -> Window:
    """A function from a grid's axes and its system to the columns and rows that are to be read."""

    def window(x: Floats, y: Floats, own: Any) -> tuple[slice, slice]:
        parts = [slice(0, len(x)), slice(0, len(y))]
        if farm is not None and len(x) * len(y) > _READ_WHOLE:
            corners = shapely.get_coordinates(farm.geometry)
            system = system_of(read, x, y, own, crs, None) or farm.crs
            corners = (
                transformed(corners, farm.system, system) if farm.system and system else corners
            )
            if system and is_geographic(system) and x.max() > 180:
                corners[:, 0] %= 360
            parts = [_span(*each) for each in zip((x, y), corners.T, strict=True)]
        check_cells(len(x[parts[0]]) * len(y[parts[1]]))
        return parts[0], parts[1]

    return window


def system_of(
    read: Reading, x: Floats, y: Floats, own: Any, crs: str | None, geographic: bool | None
) -> str | None:
    """The declared system, or the file's ``own``, or else what the user and the numbers say."""
    if (own := read.declared("own_crs") or own) is not None:
        return system_name(own)
    is_small = np.abs(x).max() <= 360 and np.abs(y).max() <= 90 and max(np.ptp(x), np.ptp(y)) < 20
    if geographic or (geographic is None and is_small):
        return crs if crs and is_geographic(crs) else WGS84
    return None if crs and is_geographic(crs) else crs


def _span(axis: Floats, values: Floats) -> slice:
    """The part of an axis around some values, with a margin for the map."""
    margin = 0.3 * np.ptp(values) + 3 * np.abs(np.diff(axis)).max()
    near = np.flatnonzero((axis >= values.min() - margin) & (axis <= values.max() + margin))
    if len(near) < 2:
        raise ValueError("it does not cover the farm. Check its coordinate system.")
    return slice(int(near[0]), int(near[-1]) + 1)


def check_cells(count: int) -> None:
    """Refuse a grid that is too large."""
    if count > MOST_CELLS:
        raise ValueError(
            f"its {count:,} cells are over the limit of {MOST_CELLS:,}. Crop it, or give the "
            "farm's boundary as around= to read only that part."
        )


def is_ascii_grid(path: Path) -> bool:
    """By its extension, or by its first words."""
    with path.open("rb") as file:
        return file_type(path) == ".asc" or "ncols" in decoded(file.read(400)).lower()


def read_ascii_grid(read: Reading) -> Soundings:
    """Rows run from the north. A ``.prj`` file beside it names its system."""
    lines, header, start = read.text().split("\n", _MOST_HEADER_LINES), {}, 0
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
    crs, unit = system_beside(read)
    return Soundings(axes[0], axes[1][::-1], values, crs, unit, "nodata_value" in header)


def system_beside(read: Reading) -> tuple[str | None, str]:
    """Read the system and the unit of height from any ``.prj`` file beside a grid."""
    grid = read.path.with_name(read.path.name.removesuffix(".gz"))
    for path in filter(Path.is_file, (grid.with_suffix(end) for end in (".prj", ".PRJ"))):
        read.opened(path)
        text = decoded(path.read_bytes()[:_LONGEST_PRJ]).strip()
        if "[" in text:
            return text, vertical_unit(text)
        keyword = re.search(r"(?im)^\s*zunits\s+(\S+)", text)
        return _keyword_system(read, path, text), keyword[1] if keyword else ""
    return None, ""


def vertical_unit(wkt: str) -> str:
    """Name the unit of height of a system that has a vertical part."""
    import pyproj

    with suppress(pyproj.exceptions.CRSError):
        return next((axis.unit_name for axis in pyproj.CRS(wkt).axis_info[2:]), "")
    return ""


def _keyword_system(read: Reading, path: Path, text: str) -> str | None:
    """ArcGIS also writes keywords in place of WKT, which GDAL reads only beside a grid."""
    import rasterio

    with tempfile.TemporaryDirectory() as folder:
        (grid := Path(folder) / "a.asc").write_text(
            "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1\n"
        )
        grid.with_suffix(".prj").write_text(text, encoding="utf-8")
        with rasterio.open(grid, driver="AAIGrid") as image:
            if image.crs:
                return image.crs.to_wkt()
    read.note("unread-system", f"{path.name} names no system that is known, and is not used.")
    return None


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
