"""Choosing a reader for a wind file."""

from os import PathLike
from typing import Unpack

from ..._arrays import check_positive
from ..._source import Source
from ...land.systems import system_name
from ...wind import WindRose
from ..text.formats import GEOTIFF_TYPES, NETCDF_TYPES, YAML_TYPES, file_type
from ..text.sources import Meaning, reading
from ..text.units import SPEED, unit_factor
from ..text.yaml_files import read_yaml
from .csv_files import read_wind_table
from .heights import Heights
from .netcdf import read_netcdf
from .places import Place
from .wasp import read_lib, read_tab
from .wasp_grids import read_resource_grid
from .windio import windio_rose

_ATLAS_TYPES, _GRID_TYPES = (".lib", ".gwc"), (".wrg", ".rsf")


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
    """Read a wind rose whose probabilities sum to 1. It keeps its height, for a farm to raise.

    Args:
        path: WAsP ``.tab``, ``.wrg`` or ``.rsf``, Global Wind Atlas ``.lib``, windIO ``.yaml``,
            NetCDF, or else a table. A workbook's sheet may follow, as in ``"mast.xlsx:2025"``.
        height: In metres: which of several heights to read, or that of a file that names none.
        hub_height: In metres. Without ``height``, a file with several is read for this one.
        roughness: The roughness length in metres, for a ``.lib`` file.
        speed_column: The header of the speed column, or the name of a NetCDF variable.
        direction_column: The same for the direction.
        location: Which place of several: a name in the file, or ``"longitude,latitude"``.
        near: The farm's longitude and latitude. Without ``location``, the nearest point is read.
        crs: The coordinate system of a wind that varies, if it is not the farm's.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.
        **meaning: The keys of :class:`Meaning`. Its columns are ``speed``, ``direction``, ``u``,
            ``v``, ``frequency``, ``A``, ``k``, ``time`` and ``height``.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    for name, value in (("height", height), ("hub_height", hub_height)):
        if value is not None:
            check_positive(value, name)
    named = {"speed": speed_column, "direction": direction_column}
    meaning["columns"] = (meaning.get("columns") or {}) | {k: v for k, v in named.items() if v}
    wanted, place, crs = (
        Heights(height, hub_height),
        Place(location, near),
        crs and system_name(crs),
    )
    with reading(
        path, "speed direction u v frequency A k time height x std turbulence", meaning
    ) as read:
        path, kind = read.path, file_type(read.path)
        if kind in GEOTIFF_TYPES:
            raise ValueError(
                "this is a raster, and a mean speed has no directions. Use the atlas's .lib file, "
                "or a .wrg."
            )
        if kind in NETCDF_TYPES:
            rose = read_netcdf(read, wanted, place, crs)
        elif kind not in (".tab", *_ATLAS_TYPES, *_GRID_TYPES, *YAML_TYPES):
            rose = read_wind_table(read, wanted, place, decimal)
        else:
            read.note_unused(location=location)
            if kind in YAML_TYPES:
                rose = windio_rose(read, read_yaml(read), wanted, crs)
            elif kind in _ATLAS_TYPES:
                rose = read_lib(read, wanted, roughness)
            elif kind in _GRID_TYPES:
                rose = read_resource_grid(read, wanted, read.declared("own_crs") or crs)
            else:
                rose = read_tab(read, wanted)
            if (factor := unit_factor(read, "speed", SPEED) or 1) != 1:
                rose = rose.scaled(factor)
        if kind not in _ATLAS_TYPES:
            read.note_unused(roughness=roughness)
        if not 2 < rose.mean_speed < 14:
            read.note(
                "implausible-speed", f"its mean speed is {rose.mean_speed:.3g} m/s. Check the unit."
            )
    return with_source(rose, read.source)


def with_source(rose: WindRose, source: Source) -> WindRose:
    """Give a rose its finished source, and the turbulence that was found beside the speeds."""
    return rose.replaced(source=source, turbulence=source.facts.get("turbulence"))
