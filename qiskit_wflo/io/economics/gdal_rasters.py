"""GeoTIFF, Surfer grids and SRTM tiles, through rasterio.

GDAL gets one named driver and is shown no file beside the raster, so it follows no link. We read
the files that it would look for there ourselves.
"""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from defusedxml import ElementTree

from ..text.archives import members, unzipped
from ..text.decoding import decoded, read_bytes
from ..text.formats import GEOTIFF_TYPES, file_type
from ..text.sources import Reading
from .rasters import Soundings, Window, check_cells, system_beside, vertical_unit

# Surfer's three formats, by their first bytes.
_SURFER_DRIVERS = {b"DSAA": "GSAG", b"DSBB": "GSBG", b"DSRB": "GS7BG"}
_FORMATS = {"GTiff": "a GeoTIFF file", "SRTMHGT": "an SRTM tile with a name such as N54E009.hgt"}


def raster_driver(path: Path) -> str | None:
    """Name GDAL's driver for a file, if it is one of these formats."""
    if file_type(path) in GEOTIFF_TYPES:
        return "GTiff"
    if file_type(path) == ".hgt" or path.name.lower().endswith(".hgt.zip"):
        return "SRTMHGT"
    with unzipped(path) as plain, plain.open("rb") as file:
        start = file.read(16)
    return _SURFER_DRIVERS.get(start[:4]) or ("GSAG" if decoded(start).startswith("DSAA") else None)


def read_raster(read: Reading, driver: str, window: Window) -> Soundings:
    """Read one band, with whatever GDAL's own files beside it say."""
    import rasterio

    try:
        with _plain_copy(read, driver) as plain, _opened(plain, driver) as image:
            if image.count >= 3 and image.dtypes[0] == "uint8":
                raise ValueError("it is a picture in colours, with no depths. Export the values.")
            if image.count > 1 and read.declared("layer") is None:
                message = f"the first of its {image.count} bands is used. Choose with layer = 2."
                read.note("first-band", message)
            band = int(read.chosen_layer([str(each) for each in image.indexes], "band", ["1"]))
            return _soundings(read, image, band, window)
    except rasterio.errors.RasterioError:
        name = _FORMATS.get(driver, "a Surfer grid")
        raise ValueError(f"this is not {name}, or it is damaged.") from None


@contextmanager
def _opened(path: Path, driver: str) -> Iterator[Any]:
    import rasterio

    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"),
        rasterio.open(path, driver=driver) as image,
    ):
        yield image


@contextmanager
def _plain_copy(read: Reading, driver: str) -> Iterator[Path]:
    """The file, unzipped. A text grid gets plain characters, and a tile keeps its name."""
    if driver not in ("GSAG", "SRTMHGT"):
        with unzipped(read.path) as plain:
            yield plain
        return
    with tempfile.TemporaryDirectory() as folder:
        if driver == "GSAG":
            copy = Path(folder) / "grid.grd"
            lines = read.text().strip().replace(",", ".").split("\n")
            copy.write_text("".join(f"{line.strip()}\n" for line in lines), encoding="utf-8")
        else:
            # The name of a tile is its place on Earth.
            copy = Path(folder) / f"{read.path.name[:7]}.hgt"
            is_zip = file_type(read.path) == ".zip"
            tiles = (
                [data for name, data in members(read.path) if name.lower().endswith(".hgt")]
                if is_zip
                else [read_bytes(read.path)]
            )
            copy.write_bytes(b"".join(tiles[:1]))
        yield copy


def _soundings(read: Reading, image: Any, band: int, window: Window) -> Soundings:
    import rasterio

    said, place = _said_beside(read, band), image.transform
    if "GeoTransform" in said:
        place = rasterio.Affine.from_gdal(*map(float, said["GeoTransform"].split(",")[:6]))
    if place.is_identity or place.b or place.d:
        raise ValueError("it has no place on a map, or is turned. Export it north up.")
    check_cells(image.width + image.height)
    x = place.c + place.a * (np.arange(image.width) + 0.5)
    y = place.f + place.e * (np.arange(image.height) + 0.5)
    crs = said.get("SRS") or (image.crs.to_wkt() if image.crs else None)
    crs, unit = (crs, vertical_unit(crs)) if crs else system_beside(read)
    columns, rows = window(x, y, crs)
    part = rasterio.windows.Window.from_slices(rows, columns)
    values = image.read(band, masked=True, window=part).astype(float).filled(np.nan)
    values[values == float(said.get("NoDataValue", "nan"))] = np.nan
    if (mask := _file_beside(read, ".msk")) is not None:
        with _opened(mask.resolve(), "GTiff") as masks:
            if masks.shape != image.shape:
                raise ValueError(f"{mask.name} beside it has another size.")
            values[masks.read(min(band, masks.count), window=part) == 0] = np.nan
    values *= float(said.get("Scale", image.scales[band - 1]))
    values += float(said.get("Offset", image.offsets[band - 1]))
    unit = said.get("UnitType") or image.units[band - 1] or unit
    has_code = np.isfinite(float(said.get("NoDataValue", image.nodata or "nan")))
    return Soundings(x[columns], y[rows], values, crs, unit, bool(has_code))


def _file_beside(read: Reading, suffix: str) -> Path | None:
    path = read.path.with_name(read.path.name.removesuffix(".gz") + suffix)
    if not path.is_file():
        return None
    read.opened(path)
    return path


def _said_beside(read: Reading, band: int) -> dict[str, str]:
    """What GDAL's own file beside a raster says of one band."""
    if (beside := _file_beside(read, ".aux.xml")) is None:
        return {}
    try:
        root = ElementTree.fromstring(read.text(beside, limit=20_000_000).strip())
    except (ValueError, SyntaxError) as error:
        raise ValueError(f"{beside.name} beside it is malformed ({error}).") from None
    found = [*root, *root.findall(f"PAMRasterBand[@band='{band}']/*")]
    return {each.tag: each.text.strip() for each in found if each.text and each.text.strip()}
