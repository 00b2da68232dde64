"""The public readers of water depth and terrain, which also tell gaps from real values."""

from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..._arrays import Floats
from ..._source import AmbiguousInputError
from ...economics import Depth
from ...land.area import Shapes
from ...land.crs import system_name
from ...land.surface import Surface
from ...rules import MaxSlope
from ..land.windio import windio_crs
from ..text.context import Meaning, ReadContext, open_input
from ..text.formats import NETCDF_SUFFIXES, YAML_SUFFIXES, file_suffix
from ..text.units import LENGTH_UNITS, find_unit, unit_factor
from ..text.yaml_files import read_yaml
from .ascii_grids import is_ascii_grid, read_ascii_grid
from .depth_tables import heights_from_windio, read_heights_netcdf, read_heights_table
from .gdal_rasters import raster_driver, read_raster
from .rasters import HeightData, detect_grid_crs, window_around

# With either sign, these usually stand for a gap in a file that declares no value for gaps.
_GAP_CODES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 99999)
# A unit that is written in one of these ways says nothing.
_NO_UNIT_SPELLINGS = ("", "1", "-", "no", "none", "unknown", "unspecified")
# In metres. No sea is deeper, and no land is higher.
_MAX_DEPTH = 11_000
_MAX_ELEVATION = 9000


def read_depth(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    geographic: bool | None = None,
    decimal: str | None = None,
    around: Shapes | None = None,
    **meaning: Unpack[Meaning],
) -> Depth:
    """Read the water depth over a site, given as positive depths or as negative elevations.

    Args:
        path: An ESRI ASCII grid, GeoTIFF, a Surfer grid, an SRTM tile, NetCDF or a windIO site.
            Any other file is read as a table of x, y and depth. A NetCDF variable, a band or a
            sheet may follow the name, as in ``"gebco.nc:elevation"``.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude. By default this is told
            from the file.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        around: The farm's boundary. Of a raster or NetCDF grid of over 4 million cells, only the
            part around this boundary is read.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` and ``units`` are
            ``x``, ``y``, ``longitude``, ``latitude`` and ``depth``.

    Returns:
        The depths in metres, to be given to a farm as ``depth``. Gaps in the file have no depth.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large, or its unit is unknown.
        OSError: If the file cannot be opened.
    """
    crs = crs and system_name(crs)
    with open_input(path, "x y longitude latitude depth", meaning) as context:
        data = _read_any_format(context, "depth", around, crs, decimal)
        surface = _build_surface(context, "depth", data, crs, geographic)
    return Depth(surface, context.source)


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
    """Read the terrain's elevations, and build the rule that keeps turbines off steep ground.

    Args:
        path: An ESRI ASCII grid, GeoTIFF, a Surfer grid, an SRTM tile or NetCDF. Any other file is
            read as a table of x, y and elevation. A NetCDF variable, a band or a sheet may follow
            the name, as in ``"terrain.nc:height"``.
        degrees: The steepest slope on which a turbine may stand, in degrees.
        crs: The coordinate system, such as ``"EPSG:25831"``, if the file names none.
        geographic: Whether the coordinates are longitude and latitude. By default this is told
            from the file.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        around: The farm's boundary. Of a raster or NetCDF grid of over 4 million cells, only the
            part around this boundary is read.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` and ``units`` are
            ``x``, ``y``, ``longitude``, ``latitude`` and ``elevation``.

    Returns:
        The rule, to be given to a farm in its ``rules``.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large, if its unit is unknown, or if
            ``degrees`` is out of range.
        OSError: If the file cannot be opened.
    """
    crs = crs and system_name(crs)
    with open_input(path, "x y longitude latitude elevation", meaning) as context:
        data = _read_any_format(context, "elevation", around, crs, decimal)
        surface = _build_surface(context, "elevation", data, crs, geographic)
    return MaxSlope(surface, degrees, source=context.source)


def depth_from_plant(path: Path, document: dict[str, Any], crs: str | None) -> Depth:
    """Read the bathymetry of a windIO plant, whose file at ``path`` has already been parsed."""
    with open_input(path) as context:
        data = heights_from_windio(document, crs)
        surface = _build_surface(context, "depth", data, crs, geographic=False)
    return Depth(surface, context.source)


def _read_any_format(
    context: ReadContext, quantity: str, around: Shapes | None, crs: str | None, decimal: str | None
) -> HeightData:
    suffix = file_suffix(context.path)
    if suffix in NETCDF_SUFFIXES:
        return read_heights_netcdf(context, window_around(context, around, crs), quantity)
    driver = raster_driver(context.path)
    if driver is not None:
        return read_raster(context, driver, window_around(context, around, crs))
    if suffix in YAML_SUFFIXES:
        document = read_yaml(context)
        return heights_from_windio(document, windio_crs(context, document, crs))
    if suffix == ".grd":
        raise ValueError("this grid is not Surfer's. Export it as a GeoTIFF or an ESRI ASCII grid.")
    if is_ascii_grid(context.path):
        return read_ascii_grid(context)
    is_farm_located = bool(around and around.system)
    return read_heights_table(context, decimal, quantity, crs, prefers_degrees=is_farm_located)


def _build_surface(
    context: ReadContext, quantity: str, data: HeightData, crs: str | None, geographic: bool | None
) -> Surface:
    """Convert a file's values to a surface in metres, with NaN for the gaps."""
    if not (np.isfinite(data.x).all() and np.isfinite(data.y).all()):
        raise ValueError("a coordinate is not a finite number.")
    crs = detect_grid_crs(context, data.x, data.y, data.crs, crs, geographic)
    if crs is not None:
        context.record_guess("crs", crs)
    values = np.array(data.values, dtype=float)
    factor = _metres_per_unit(context, data.unit, quantity)
    if data.declares_gaps:
        values[np.abs(values) > 1e30] = np.nan
    else:
        _blank_gap_codes(context, values, factor, are_elevations=quantity != "depth")
        if quantity == "depth":
            _blank_fill_values(context, values)
    values *= factor
    if values.ndim == 2:
        return Surface.from_grid(data.x, data.y, values, crs=crs, are_cells=True)
    points = np.column_stack([data.x, data.y])
    return Surface.from_points(points, values[:, None], crs=crs, are_cells=True)


def _metres_per_unit(context: ReadContext, file_unit: str, quantity: str) -> float:
    """Return the metres in the declared unit, or else in the file's unit, or else 1."""
    is_stated = file_unit.strip().lower() not in _NO_UNIT_SPELLINGS
    is_unknown = is_stated and not find_unit(file_unit, LENGTH_UNITS)
    if is_unknown and not context.declared("units", quantity):
        raise AmbiguousInputError(
            f"its unit {file_unit!r} is unknown. Say which of {', '.join(LENGTH_UNITS)} it is.",
            LENGTH_UNITS,
            units={quantity: "m"},
        )
    return unit_factor(context, quantity, LENGTH_UNITS, file_unit, "m") or 1.0


def _blank_gap_codes(
    context: ReadContext, values: Floats, metres_per_unit: float, *, are_elevations: bool
) -> None:
    """Set the usual codes for gaps, and impossible values, to NaN in place."""
    magnitudes = np.abs(values)
    is_gap = np.isin(magnitudes.round(2), _GAP_CODES) | (metres_per_unit * magnitudes > _MAX_DEPTH)
    if are_elevations:
        # Land may really be 999 m high.
        is_gap &= ~((values > 0) & (metres_per_unit * values < _MAX_ELEVATION))
    if is_gap.any():
        context.warn(
            "gap-codes",
            f"{is_gap.sum():,} of its values, such as {values[is_gap][0]:g}, are taken as gaps.",
        )
        values[is_gap] = np.nan


def _blank_fill_values(context: ReadContext, values: Floats) -> None:
    """Set the lowest or the highest value to NaN in place, if it is an undeclared fill value.

    A fill value is not 0, makes up over 5% of the file, and lies far beyond all the real values.
    """
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) <= 8:
        return
    for extreme, neighbour, opposite in ((0, 1, -1), (-1, -2, 0)):
        value = distinct[extreme]
        spread_of_others = abs(distinct[neighbour] - distinct[opposite])
        is_isolated = abs(value - distinct[neighbour]) > spread_of_others / 2
        if value and is_isolated and counts[extreme] > counts.sum() / 20:
            context.warn(
                "filler-value",
                f"{counts[extreme] / counts.sum():.0%} of its values are exactly {value:g}, "
                "far from all the others, and are taken as gaps. Check in the picture that the "
                "rest lies where it should, and is not upside down.",
            )
            values[values == value] = np.nan
