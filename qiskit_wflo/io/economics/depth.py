"""Choosing a reader for a file of depths or elevations, and telling its gaps from its depths."""

from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..._arrays import Floats
from ..._source import Unsettled
from ...economics import Depth
from ...land.area import Shapes
from ...land.surface import Surface
from ...land.systems import system_name
from ...rules import MaxSlope
from ..land.windio import windio_system
from ..text.formats import NETCDF_TYPES, YAML_TYPES, file_type
from ..text.sources import Meaning, Reading, reading
from ..text.units import LENGTH, named_unit, unit_factor
from ..text.yaml_files import read_yaml
from .depth_tables import read_depth_netcdf, read_depth_table, windio_depths
from .gdal_rasters import raster_driver, read_raster
from .rasters import Soundings, is_ascii_grid, read_ascii_grid, system_of, window_on

_GAP_CODES = 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 99999
_NO_UNIT = "", "1", "-", "no", "none", "unknown", "unspecified"
_DEEPEST_SEA, _HIGHEST_LAND = 11_000, 9000


def read_depth(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> Depth:
    """Read the depth of the sea, with either sign.

    Args:
        path: An ESRI ASCII grid, GeoTIFF, a Surfer grid, an SRTM tile, NetCDF, a windIO site, or a
            table of x, y and depth.
        crs: As for :func:`read_area`, and so are ``geographic`` and ``decimal``.
        around: The farm's boundary. Of a large GeoTIFF or NetCDF grid, only that part is read.
        **meaning: The keys of :class:`Meaning`. Its columns are ``x``, ``y``, ``longitude``,
            ``latitude`` and ``depth``.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    crs = crs and system_name(crs)
    with reading(path, "x y longitude latitude depth", meaning) as read:
        found = _soundings(read, around, crs, decimal)
        surface = _surface(read, found, crs, geographic)
    return Depth(surface, read.source)


def read_max_slope(
    path: str | PathLike[str],
    degrees: float,
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> MaxSlope:
    """Read elevations, for a greatest slope in degrees.

    The options and errors are as for :func:`read_depth`, with the column ``elevation``.
    """
    crs = crs and system_name(crs)
    with reading(path, "x y longitude latitude elevation", meaning) as read:
        found = _soundings(read, around, crs, decimal, "elevation")
        surface = _surface(read, found, crs, geographic, "elevation")
    return MaxSlope(surface, degrees, source=read.source)


def plant_depth(path: Path, document: dict[str, Any], crs: str | None) -> Depth:
    """The bathymetry of a windIO plant that has been parsed."""
    with reading(path) as read:
        surface = _surface(read, windio_depths(document, crs), crs, False)
    return Depth(surface, read.source)


def _soundings(
    read: Reading,
    around: Shapes | None,
    crs: str | None,
    decimal: str | None,
    quantity: str = "depth",
) -> Soundings:
    kind = file_type(read.path)
    if kind in NETCDF_TYPES:
        return read_depth_netcdf(read, window_on(read, around, crs), quantity)
    if (driver := raster_driver(read.path)) is not None:
        return read_raster(read, driver, window_on(read, around, crs))
    if kind in YAML_TYPES:
        document = read_yaml(read)
        return windio_depths(document, windio_system(read, document, crs))
    if kind == ".grd":
        raise ValueError("this grid is not Surfer's. Export it as a GeoTIFF or an ESRI ASCII grid.")
    if is_ascii_grid(read.path):
        return read_ascii_grid(read)
    return read_depth_table(read, decimal, quantity, prefers_degrees=bool(around and around.system))


def _surface(
    read: Reading,
    found: Soundings,
    crs: str | None,
    geographic: bool | None,
    quantity: str = "depth",
) -> Surface:
    x, y, is_grid = found.x, found.y, found.values.ndim == 2
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError("a coordinate is not a finite number.")
    if (crs := system_of(read, x, y, found.crs, crs, geographic)) is not None:
        read.spell_out("crs", crs)
    depths = np.array(found.values, dtype=float)
    unit = _metres_a_unit(read, found.unit, quantity)
    if found.declares_gaps:
        depths[np.abs(depths) > 1e30] = np.nan
    else:
        depths = _without_gap_codes(read, depths, unit, are_elevations=quantity != "depth")
    depths *= unit
    if is_grid:
        return Surface.of_grid(x, y, depths, crs=crs, are_cells=True)
    return Surface.of_points(np.column_stack([x, y]), depths[:, None], crs=crs, are_cells=True)


def _metres_a_unit(read: Reading, stated: str, quantity: str) -> float:
    """Convert the declared unit, or else the one that the file states. With neither, it is 1."""
    is_stated = stated.strip().lower() not in _NO_UNIT
    if is_stated and not named_unit(stated, LENGTH) and not read.declared("units", quantity):
        message = f"its unit {stated!r} is unknown. Say which of {', '.join(LENGTH)} it is."
        raise Unsettled(message, LENGTH, units={quantity: "m"})
    return unit_factor(read, quantity, LENGTH, stated, "m") or 1.0


def _without_gap_codes(
    read: Reading, values: Floats, unit: float, *, are_elevations: bool
) -> Floats:
    sizes = np.abs(values)
    is_code = np.isin(sizes.round(2), _GAP_CODES) | (unit * sizes > _DEEPEST_SEA)
    is_code &= ~(are_elevations & (values > 0) & (unit * values < _HIGHEST_LAND))
    if is_code.any():
        read.note(
            "gap-codes",
            f"{is_code.sum():,} of its values, such as {values[is_code][0]:g}, are taken as gaps.",
        )
        values[is_code] = np.nan
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    # A filler that the file does not declare is common, and lies far beyond all the real values.
    for end, beside, other_end in (
        ((0, 1, -1), (-1, -2, 0)) if len(distinct) > 8 and not are_elevations else ()
    ):
        is_apart = (
            abs(distinct[end] - distinct[beside]) > abs(distinct[beside] - distinct[other_end]) / 2
        )
        if distinct[end] and is_apart and counts[end] > counts.sum() / 20:
            read.note(
                "filler-value",
                f"{counts[end] / counts.sum():.0%} of its values are exactly {distinct[end]:g}, "
                "far from all the others, and are taken as gaps. Check in the picture that the "
                "rest lies where it should, and is not upside down.",
            )
            values[values == distinct[end]] = np.nan
    return values
