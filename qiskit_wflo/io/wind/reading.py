"""The public reader of wind files, which chooses a parser by the file's format."""

from os import PathLike
from typing import Unpack

from ..._arrays import check_positive
from ..._source import Source
from ...land.crs import system_name
from ...wind import WindRose
from ..text.context import Meaning, ReadContext, open_input
from ..text.formats import GEOTIFF_SUFFIXES, NETCDF_SUFFIXES, YAML_SUFFIXES, file_suffix
from ..text.units import SPEED_UNITS, unit_factor
from ..text.yaml_files import read_yaml
from .csv_files import read_wind_table
from .heights import HeightRequest
from .locations import LocationRequest
from .netcdf import read_wind_netcdf
from .wasp import read_lib, read_tab
from .wasp_grids import read_resource_grid
from .windio import rose_from_windio

_ATLAS_SUFFIXES = (".lib", ".gwc")
_RESOURCE_GRID_SUFFIXES = (".wrg", ".rsf")
_QUANTITIES = "speed direction u v frequency A k time height x std turbulence"
# In m/s. A mean speed outside this range gets a warning, as its unit may be wrong.
_PLAUSIBLE_MEAN_SPEED = (2, 14)


def read_wind(
    path: str | PathLike[str],
    *,
    height: float | None = None,
    hub_height: float | None = None,
    roughness: float | None = None,
    speed_column: str | None = None,
    direction_column: str | None = None,
    location: str | None = None,
    near: tuple[float, float] | None = None,
    crs: str | None = None,
    decimal: str | None = None,
    **meaning: Unpack[Meaning],
) -> WindRose:
    r"""Read a wind climate from a frequency table, Weibull parameters or a time series.

    Args:
        path: A WAsP ``.tab``, ``.wrg`` or ``.rsf`` file, a Global Wind Atlas ``.lib`` file, a
            windIO ``.yaml`` file or NetCDF. Any other file is read as a table, such as CSV or a
            workbook. A workbook's sheet may follow the name, as in ``"mast.xlsx:2025"``.
        height: A height above the ground, in metres. For a file with several heights, the wind is
            read, interpolated or extrapolated at this height. For a file that names no height,
            this is the height of its data.
        hub_height: The turbine's hub height, in metres. If ``height`` is not given, a file with
            several heights is read for this height.
        roughness: The roughness length to read from a ``.lib`` file, in metres. It is needed if
            the file has several.
        speed_column: The header of the wind speed column, or the name of the NetCDF variable. By
            default it is recognized by its name.
        direction_column: The header of the wind direction column, or the name of the NetCDF
            variable. By default it is recognized by its name.
        location: The location to read from a file with several: a station's name in the file, or
            ``"longitude,latitude"`` for the nearest point.
        near: The farm's longitude and latitude, in degrees. If ``location`` is not given, the
            point nearest to this position is read.
        crs: The coordinate system, such as ``"EPSG:25831"``, of a wind that varies over the site.
            By default it is the file's own, or else the farm's.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` and ``units`` are
            ``speed``, ``direction``, ``u``, ``v``, ``frequency``, ``A``, ``k``, ``time``,
            ``height``, ``std`` and ``turbulence``. ``x`` is the unit of a grid's coordinates.

    Returns:
        A wind rose whose probabilities sum to 1. It keeps its height and any shear exponent, with
        which a farm brings it to the hub. Its ``source`` holds the warnings.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large, or a height is not positive.
        OSError: If the file cannot be opened.

    Example:
        >>> from pathlib import Path
        >>> from qiskit_wflo.io import read_wind
        >>> _ = Path("rose.csv").write_text("direction,speed,frequency\n270,10,75\n90,6,25\n")
        >>> rose = read_wind("rose.csv", height=100)
        >>> print(f"{rose.mean_speed:.1f} m/s at {rose.height:.0f} m")
        9.0 m/s at 100 m
    """
    for name, value in (("height", height), ("hub_height", hub_height)):
        if value is not None:
            check_positive(value, name)
    columns = dict(meaning.get("columns") or {})
    if speed_column:
        columns["speed"] = speed_column
    if direction_column:
        columns["direction"] = direction_column
    meaning["columns"] = columns
    crs = crs and system_name(crs)
    with open_input(path, _QUANTITIES, meaning) as context:
        rose = _read_any_format(
            context,
            HeightRequest(height, hub_height),
            LocationRequest(location, near),
            roughness=roughness,
            crs=crs,
            decimal=decimal,
        )
        if file_suffix(context.path) not in _ATLAS_SUFFIXES:
            context.warn_unused_options(roughness=roughness)
        if not _PLAUSIBLE_MEAN_SPEED[0] < rose.mean_speed < _PLAUSIBLE_MEAN_SPEED[1]:
            context.warn(
                "implausible-speed", f"its mean speed is {rose.mean_speed:.3g} m/s. Check the unit."
            )
    return attach_source(rose, context.source)


def _read_any_format(
    context: ReadContext,
    request: HeightRequest,
    location: LocationRequest,
    *,
    roughness: float | None,
    crs: str | None,
    decimal: str | None,
) -> WindRose:
    suffix = file_suffix(context.path)
    if suffix in GEOTIFF_SUFFIXES:
        raise ValueError(
            "this is a raster, and a mean speed has no directions. Use the atlas's .lib file, "
            "or a .wrg."
        )
    if suffix in NETCDF_SUFFIXES:
        return read_wind_netcdf(context, request, location, crs)
    if suffix not in (".tab", *_ATLAS_SUFFIXES, *_RESOURCE_GRID_SUFFIXES, *YAML_SUFFIXES):
        return read_wind_table(context, request, location, decimal)
    context.warn_unused_options(location=location.name)
    if suffix in YAML_SUFFIXES:
        rose = rose_from_windio(context, read_yaml(context), request, crs)
    elif suffix in _ATLAS_SUFFIXES:
        rose = read_lib(context, request, roughness)
    elif suffix in _RESOURCE_GRID_SUFFIXES:
        rose = read_resource_grid(context, request, context.declared("own_crs") or crs)
    else:
        rose = read_tab(context, request)
    # These formats are in m/s, unless the user has declared another unit.
    factor = unit_factor(context, "speed", SPEED_UNITS) or 1
    return rose if factor == 1 else rose.scaled(factor)


def attach_source(rose: WindRose, source: Source) -> WindRose:
    """Give a rose its finished source, and the turbulence intensity that the source recorded."""
    return rose.replaced(
        source=source,
        turbulence=source.facts.get("turbulence"),
        turbulence_deviation=source.facts.get("turbulence_deviation"),
    )
