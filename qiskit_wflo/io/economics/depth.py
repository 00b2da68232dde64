"""Choosing a reader for a file of depths or elevations, and telling its gaps from its depths."""

from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..._arrays import Floats
from ...economics import Depth
from ...land.area import Shapes
from ...land.surface import Surface
from ...land.systems import system_name
from ...rules import MaxSlope
from ..land.windio import windio_system
from ..text.formats import GEOTIFF_TYPES, NETCDF_TYPES, YAML_TYPES, file_type
from ..text.sources import Meaning, note, reading, spell_out
from ..text.units import LENGTH, named_unit, unit_factor
from ..text.yaml_files import read_yaml
from .depth_tables import read_depth_netcdf, read_depth_table, windio_depths
from .rasters import Soundings, is_ascii_grid, read_ascii_grid, read_geotiff, system_of, window_on

_GAP_CODES = 999, 999.9, 999.99, 9999, 9999.9, 9999.99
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
        path: An ESRI ASCII grid, GeoTIFF, NetCDF, a windIO site, or a table of x, y and depth.
        crs: As for :func:`read_area`, and so are ``geographic`` and ``decimal``.
        around: The farm's boundary. Of a large GeoTIFF or NetCDF grid, only that part is read.
        **meaning: The keys of :class:`Meaning`. Its columns are ``x``, ``y``, ``longitude``,
            ``latitude`` and ``depth``.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    crs = crs and system_name(crs)
    with reading(path, "x y longitude latitude depth", meaning) as read:
        found = _soundings(read.path, around, crs, decimal)
        surface = _surface(found, crs, geographic)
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
        found = _soundings(read.path, around, crs, decimal, "elevation")
        surface = _surface(found, crs, geographic, "elevation")
    return MaxSlope(surface, degrees, source=read.source)


def plant_depth(path: Path, document: dict[str, Any], crs: str | None) -> Depth:
    """The bathymetry of a windIO plant that has been parsed."""
    with reading(path) as read:
        surface = _surface(windio_depths(document, crs), crs, False)
    return Depth(surface, read.source)


def _soundings(
    path: Path, around: Shapes | None, crs: str | None, decimal: str | None, quantity: str = "depth"
) -> Soundings:
    kind = file_type(path)
    if kind in NETCDF_TYPES:
        return read_depth_netcdf(path, window_on(around, crs), quantity)
    if kind in GEOTIFF_TYPES:
        return read_geotiff(path, window_on(around, crs))
    if kind in YAML_TYPES:
        document = read_yaml(path)
        return windio_depths(document, windio_system(document, crs))
    if is_ascii_grid(path):
        return read_ascii_grid(path)
    return read_depth_table(path, decimal, quantity, prefers_degrees=bool(around and around.system))


def _surface(
    found: Soundings, crs: str | None, geographic: bool | None, quantity: str = "depth"
) -> Surface:
    x, y, is_grid = found.x, found.y, found.values.ndim == 2
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError("a coordinate is not a finite number.")
    if (crs := system_of(x, y, found.crs, crs, geographic)) is not None:
        spell_out("crs", crs)
    depths = np.array(found.values, dtype=float)
    depths = (
        np.where(np.abs(depths) > 1e30, np.nan, depths)
        if found.declares_gaps
        else _without_gap_codes(depths, are_elevations=quantity != "depth")
    )
    said = named_unit(found.unit, LENGTH)
    depths *= unit_factor(quantity, LENGTH, said if said in ("ft", "fathoms", "cm") else "m") or 1
    if is_grid:
        return Surface.of_grid(x, y, depths, crs=crs, are_cells=True)
    return Surface.of_points(np.column_stack([x, y]), depths[:, None], crs=crs, are_cells=True)


def _without_gap_codes(values: Floats, *, are_elevations: bool) -> Floats:
    sizes = np.abs(values)
    is_code = np.isin(sizes.round(2), _GAP_CODES) | (sizes > _DEEPEST_SEA)
    is_code &= ~(are_elevations & (values > 0) & (values < _HIGHEST_LAND))
    if is_code.any():
        note(f"{is_code.sum():,} of its values, such as {values[is_code][0]:g}, are taken as gaps.")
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
            note(
                f"{counts[end] / counts.sum():.0%} of its values are exactly {distinct[end]:g}, "
                "far from all the others, and are taken as gaps. Check in the picture that the "
                "rest lies where it should, and is not upside down."
            )
            values[values == distinct[end]] = np.nan
    return values
