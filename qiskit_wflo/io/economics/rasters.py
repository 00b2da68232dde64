"""What all readers of depths and elevations share: their result, cropping, and ``.prj`` files."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..._arrays import Floats
from ...land.area import Shapes
from ...land.crs import WGS84, is_geographic, system_name, transform_points
from ..text.context import ReadContext
from ..text.decoding import decode

_MAX_CELLS = 25_000_000
# A grid with more cells than this is cropped to the surroundings of the farm.
_MAX_UNCROPPED_CELLS = 4_000_000
_MAX_PRJ_BYTES = 100_000


class HeightData(NamedTuple):
    """The depths or elevations of a file, before their gaps and their unit are dealt with.

    Attributes:
        x: The east coordinate of each column of a grid, or of each scattered point.
        y: The north coordinate of each row of a grid, or of each scattered point.
        values: An array of shape (y, x) for a grid, or else one value for each point.
        crs: The coordinate system that the file names, if it names one.
        unit: The unit of the values as the file writes it, or an empty string.
        declares_gaps: Whether the file declares a value for gaps, so that none need be guessed.
    """

    x: Floats
    y: Floats
    values: Floats
    crs: Any = None
    unit: str = ""
    declares_gaps: bool = False


# A function from a grid's x, y and coordinate system to the columns and the rows to read.
WindowFunction = Callable[[Floats, Floats, Any], tuple[slice, slice]]


def window_around(context: ReadContext, farm: Shapes | None, crs: str | None) -> WindowFunction:
    """Return the function that crops a large grid to the farm. ``crs`` is the user's default."""

    def window(x: Floats, y: Floats, file_crs: Any) -> tuple[slice, slice]:
        columns = slice(0, len(x))
        rows = slice(0, len(y))
        if farm is not None and len(x) * len(y) > _MAX_UNCROPPED_CELLS:
            corners = shapely.get_coordinates(farm.geometry)
            grid_crs = detect_grid_crs(context, x, y, file_crs, crs, None) or farm.crs
            if farm.system and grid_crs:
                corners = transform_points(corners, farm.system, grid_crs)
            if grid_crs and is_geographic(grid_crs) and x.max() > 180:
                corners[:, 0] %= 360  # The grid's longitudes run from 0 to 360.
            columns = _covering_slice(x, corners[:, 0])
            rows = _covering_slice(y, corners[:, 1])
        check_cell_count(len(x[columns]) * len(y[rows]))
        return columns, rows

    return window


def detect_grid_crs(
    context: ReadContext,
    x: Floats,
    y: Floats,
    file_crs: Any,
    default_crs: str | None,
    geographic: bool | None,
) -> str | None:
    """Return the declared coordinate system, or else the file's, or else a guess.

    The guess is degrees if ``geographic`` says so or the numbers look like degrees. Otherwise it
    is the user's ``default_crs``, if that is a projected system.
    """
    named_crs = context.declared("own_crs") or file_crs
    if named_crs is not None:
        return system_name(named_crs)
    could_be_degrees = (
        np.abs(x).max() <= 360 and np.abs(y).max() <= 90 and max(np.ptp(x), np.ptp(y)) < 20
    )
    is_default_geographic = default_crs and is_geographic(default_crs)
    if geographic or (geographic is None and could_be_degrees):
        return default_crs if is_default_geographic else WGS84
    return None if is_default_geographic else default_crs


def _covering_slice(axis: Floats, values: Floats) -> slice:
    """Return the part of an axis that covers some values, with a margin for drawing the map."""
    margin = 0.3 * np.ptp(values) + 3 * np.abs(np.diff(axis)).max()
    indices = np.flatnonzero((axis >= values.min() - margin) & (axis <= values.max() + margin))
    if len(indices) < 2:
        raise ValueError("it does not cover the farm. Check its coordinate system.")
    return slice(int(indices[0]), int(indices[-1]) + 1)


def check_cell_count(count: int) -> None:
    """Raise ``ValueError`` if a grid has too many cells."""
    if count > _MAX_CELLS:
        raise ValueError(
            f"its {count:,} cells are over the limit of {_MAX_CELLS:,}. Crop it, or give the "
            "farm's boundary as around= to read only that part."
        )


def read_prj_sidecar(context: ReadContext) -> tuple[str | None, str]:
    """Return the coordinate system and the vertical unit from any ``.prj`` file beside a grid."""
    grid_path = context.path.with_name(context.path.name.removesuffix(".gz"))
    for suffix in (".prj", ".PRJ"):
        path = grid_path.with_suffix(suffix)
        if not path.is_file():
            continue
        context.add_paths(path)
        text = decode(path.read_bytes()[:_MAX_PRJ_BYTES]).strip()
        if "[" in text:  # The file is in well-known text.
            return text, vertical_unit(text)
        unit = re.search(r"(?im)^\s*zunits\s+(\S+)", text)
        return _parse_keyword_prj(context, path, text), unit[1] if unit else ""
    return None, ""


def vertical_unit(wkt: str) -> str:
    """Return the unit of a coordinate system's vertical axis, or an empty string for none."""
    import pyproj

    try:
        axes = pyproj.CRS(wkt).axis_info
    except pyproj.exceptions.CRSError:
        return ""
    return axes[2].unit_name if len(axes) > 2 else ""


def _parse_keyword_prj(context: ReadContext, path: Path, text: str) -> str | None:
    """Convert a ``.prj`` file in ArcGIS's keyword form, such as ``Projection UTM``, to WKT."""
    import rasterio

    # GDAL reads this form only beside a grid, so it is given a grid of one cell.
    with tempfile.TemporaryDirectory() as folder:
        grid_path = Path(folder) / "a.asc"
        grid_path.write_text("ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1\n")
        grid_path.with_suffix(".prj").write_text(text, encoding="utf-8")
        with rasterio.open(grid_path, driver="AAIGrid") as raster:
            if raster.crs:
                return raster.crs.to_wkt()
    context.warn("unread-system", f"{path.name} names no known coordinate system, and is not used.")
    return None
