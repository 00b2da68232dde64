"""Reading GeoTIFF, Surfer grids and SRTM tiles through rasterio.

GDAL is given one named driver and is shown no file beside the raster, so it follows no link. This
module itself reads the sidecar files that GDAL would look for.
"""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from defusedxml import ElementTree

from ..text.archives import uncompressed_path, zip_members
from ..text.context import ReadContext
from ..text.decoding import decode, read_bytes
from ..text.formats import GEOTIFF_SUFFIXES, file_suffix
from .rasters import HeightData, WindowFunction, check_cell_count, read_prj_sidecar, vertical_unit

# GDAL's driver for each of Surfer's three formats, by the file's first bytes. GSAG is text.
_SURFER_DRIVERS = {b"DSAA": "GSAG", b"DSBB": "GSBG", b"DSRB": "GS7BG"}
_FORMAT_NAMES = {
    "GTiff": "a GeoTIFF file",
    "SRTMHGT": "an SRTM tile with a name such as N54E009.hgt",
}


def raster_driver(path: Path) -> str | None:
    """Return the name of GDAL's driver for a file, or ``None`` if it is in another format."""
    if file_suffix(path) in GEOTIFF_SUFFIXES:
        return "GTiff"
    if file_suffix(path) == ".hgt" or path.name.lower().endswith(".hgt.zip"):
        return "SRTMHGT"
    with uncompressed_path(path) as plain_path, plain_path.open("rb") as file:
        head = file.read(16)
    if head[:4] in _SURFER_DRIVERS:
        return _SURFER_DRIVERS[head[:4]]
    # A text grid may have a byte order mark, or be in UTF-16.
    return "GSAG" if decode(head).startswith("DSAA") else None


def read_raster(context: ReadContext, driver: str, window: WindowFunction) -> HeightData:
    """Read the part of one band that ``window`` chooses, as modified by GDAL's sidecar files."""
    import rasterio

    try:
        with _path_for_gdal(context, driver) as path, _open_isolated(path, driver) as raster:
            if raster.count >= 3 and raster.dtypes[0] == "uint8":
                raise ValueError("it is a colour picture, and holds no heights. Export the values.")
            if raster.count > 1 and context.declared("layer") is None:
                context.warn(
                    "first-band",
                    f"the first of its {raster.count} bands is used. Choose with layer = 2.",
                )
            band = int(context.choose_layer(list(map(str, raster.indexes)), "band", ["1"]))
            return _read_band(context, raster, band, window)
    except rasterio.errors.RasterioError:
        name = _FORMAT_NAMES.get(driver, "a Surfer grid")
        raise ValueError(f"this is not {name}, or it is damaged.") from None


@contextmanager
def _open_isolated(path: Path, driver: str) -> Iterator[Any]:
    """Open a raster so that GDAL looks at no other file."""
    import rasterio

    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"),
        rasterio.open(path, driver=driver) as raster,
    ):
        yield raster


@contextmanager
def _path_for_gdal(context: ReadContext, driver: str) -> Iterator[Path]:
    """Provide the file in a form that GDAL reads: decompressed, and a text grid normalized."""
    if driver not in ("GSAG", "SRTMHGT"):
        with uncompressed_path(context.path) as path:
            yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        if driver == "GSAG":
            copy = Path(folder) / "grid.grd"
            lines = context.read_text().strip().replace(",", ".").split("\n")
            copy.write_text("".join(f"{line.strip()}\n" for line in lines), encoding="utf-8")
        else:
            # GDAL takes a tile's position on Earth from its name, such as N54E009.
            copy = Path(folder) / f"{context.path.name[:7]}.hgt"
            copy.write_bytes(_srtm_tile_bytes(context.path))
        yield copy


def _srtm_tile_bytes(path: Path) -> bytes:
    if file_suffix(path) != ".zip":
        return read_bytes(path)
    tiles = [content for name, content in zip_members(path) if name.lower().endswith(".hgt")]
    return tiles[0] if tiles else b""


def _read_band(context: ReadContext, raster: Any, band: int, window: WindowFunction) -> HeightData:
    import rasterio

    overrides = _read_aux_xml(context, band)
    transform = raster.transform
    if "GeoTransform" in overrides:
        transform = rasterio.Affine.from_gdal(*map(float, overrides["GeoTransform"].split(",")[:6]))
    if transform.is_identity or transform.b or transform.d:
        raise ValueError("it is not georeferenced, or it is rotated. Export it with north up.")
    check_cell_count(raster.width + raster.height)
    x = transform.c + transform.a * (np.arange(raster.width) + 0.5)
    y = transform.f + transform.e * (np.arange(raster.height) + 0.5)
    crs = overrides.get("SRS") or (raster.crs.to_wkt() if raster.crs else None)
    if crs:
        crs_unit = vertical_unit(crs)
    else:
        crs, crs_unit = read_prj_sidecar(context)
    columns, rows = window(x, y, crs)
    region = rasterio.windows.Window.from_slices(rows, columns)
    values = raster.read(band, masked=True, window=region).astype(float).filled(np.nan)
    values[values == float(overrides.get("NoDataValue", "nan"))] = np.nan
    mask_path = _find_sidecar(context, ".msk")
    if mask_path is not None:
        with _open_isolated(mask_path.resolve(), "GTiff") as mask:
            if mask.shape != raster.shape:
                raise ValueError(f"{mask_path.name} beside it has a different size.")
            values[mask.read(min(band, mask.count), window=region) == 0] = np.nan
    values *= float(overrides.get("Scale", raster.scales[band - 1]))
    values += float(overrides.get("Offset", raster.offsets[band - 1]))
    unit = overrides.get("UnitType") or raster.units[band - 1] or crs_unit
    declares_gaps = np.isfinite(float(overrides.get("NoDataValue", raster.nodata or "nan")))
    return HeightData(
        x=x[columns],
        y=y[rows],
        values=values,
        crs=crs,
        unit=unit,
        declares_gaps=bool(declares_gaps),
    )


def _find_sidecar(context: ReadContext, suffix: str) -> Path | None:
    """Return the file whose name is the raster's plus a suffix, if it exists, and record it."""
    path = context.path.with_name(context.path.name.removesuffix(".gz") + suffix)
    if not path.is_file():
        return None
    context.add_paths(path)
    return path


def _read_aux_xml(context: ReadContext, band: int) -> dict[str, str]:
    """Return, by their tags, the settings for one band in any ``.aux.xml`` sidecar file."""
    path = _find_sidecar(context, ".aux.xml")
    if path is None:
        return {}
    try:
        root = ElementTree.fromstring(context.read_text(path, limit=20_000_000).strip())
    except (ValueError, SyntaxError) as error:
        raise ValueError(f"{path.name} beside it is malformed ({error}).") from None
    elements = [*root, *root.findall(f"PAMRasterBand[@band='{band}']/*")]
    return {
        element.tag: element.text.strip()
        for element in elements
        if element.text and element.text.strip()
    }
