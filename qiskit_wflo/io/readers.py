"""Choosing a reader by a file's extension."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from .._arrays import check_positive
from ..wind import Area, Turbine, WindRose
from .land.csv_files import read_area_csv
from .land.geojson import read_area_geojson
from .plant.windio import windio_area, windio_rose, windio_turbine, within
from .text.decoding import GEOJSON_TYPES, YAML_TYPES, file_type, naming, note
from .text.yaml_files import entry, read_yaml
from .turbine.csv_files import read_turbine_csv
from .turbine.curves import wind_power
from .turbine.floris import floris_turbine
from .turbine.wasp import read_wtg
from .wind.csv_files import read_wind_csv
from .wind.wasp import read_lib, read_tab


def read_wind(
    path: str | PathLike[str],
    *,
    height: float | None = None,
    roughness: float | None = None,
    speed_column: str | None = None,
    direction_column: str | None = None,
    decimal: str | None = None,
) -> WindRose:
    """Read a wind rose whose probabilities sum to 1.

    Args:
        path: WAsP ``.tab``, Global Wind Atlas ``.lib``, windIO ``.yaml``, or else CSV.
        height: In metres, for a file that holds several heights.
        roughness: The roughness length in metres, for a ``.lib`` file.
        speed_column: The header of the speed column, for a CSV file that has several.
        direction_column: The same for the direction.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    path = Path(path)
    with naming(path):
        if file_type(path) == ".tab":
            rose = read_tab(path, height)
        elif file_type(path) in (".lib", ".gwc"):
            rose = read_lib(path, height=height, roughness=roughness)
        elif file_type(path) in YAML_TYPES:
            rose = windio_rose(path, read_yaml(path), height)
        else:
            rose = read_wind_csv(
                path,
                height=height,
                speed_column=speed_column,
                direction_column=direction_column,
                decimal=decimal,
            )
    if roughness is not None and file_type(path) not in (".lib", ".gwc"):
        note(path, "only a .lib file has roughness classes, so the roughness changes nothing.")
    if not 2 < rose.mean_speed < 14:
        note(path, f"its mean speed is {rose.mean_speed:.3g} m/s. Check the unit.")
    return rose


def read_turbine(
    path: str | PathLike[str],
    *,
    diameter: float | None = None,
    hub_height: float | None = None,
    power_unit: str | None = None,
    air_density: float | None = None,
    table: int | None = None,
    decimal: str | None = None,
) -> Turbine:
    """Read a turbine.

    Args:
        path: WAsP ``.wtg``, FLORIS or windIO ``.yaml``, or else CSV.
        diameter: The rotor diameter in metres, which a CSV file lacks.
        hub_height: In metres, in place of the file's. It is only passed on to windIO output.
        power_unit: ``"W"``, ``"kW"`` or ``"MW"``, for a CSV file whose header does not say.
        air_density: In kg/m³. It picks a table of a ``.wtg`` file, or turns C_p into power. The
            default is 1.225.
        table: The number of a ``.wtg`` file's table, from 1, if several have the same density.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    path = Path(path)
    for name, value in (("diameter", diameter), ("air_density", air_density)):
        if value is not None:
            check_positive(value, name)
    with naming(path):
        if file_type(path) == ".wtg":
            turbine = read_wtg(path, air_density=air_density, table=table)
        elif file_type(path) not in YAML_TYPES:
            turbine = read_turbine_csv(
                path,
                diameter=diameter,
                power_unit=power_unit,
                air_density=air_density,
                decimal=decimal,
            )
        elif "power_thrust_table" in (document := read_yaml(path)):
            turbine = floris_turbine(path, document)
        else:
            turbine = windio_turbine(path, document, air_density)
        if diameter is not None and diameter != turbine.diameter:
            raise ValueError(
                f"its rotor diameter is {turbine.diameter:g} m, and not {diameter:g} m."
            )
    _check_plausible(path, turbine)
    return turbine if hub_height is None else replace(turbine, hub_height=hub_height)


def read_area(
    path: str | PathLike[str], *, geographic: bool | None = None, decimal: str | None = None
) -> Area:
    """Read a boundary, or excluded or avoided ground: one or more polygons, with any holes.

    Args:
        path: ``.geojson`` or ``.json``, a windIO site's ``.yaml``, or else CSV.
        geographic: Whether the coordinates are longitude and latitude, if the file is unclear.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """
    path = Path(path)
    with naming(path):
        if file_type(path) in GEOJSON_TYPES:
            return read_area_geojson(path, geographic)
        if file_type(path) in YAML_TYPES:
            return windio_area(entry(within(read_yaml(path), "site"), "boundaries"))
        return read_area_csv(path, geographic=geographic, decimal=decimal)


def _check_plausible(path: Path, turbine: Turbine) -> None:
    """A wrong unit or diameter shows as a power coefficient that no rotor has."""
    speeds = np.arange(6.0, 12.0)
    peak = (turbine.power(speeds) / wind_power(speeds, turbine.diameter)).max()
    if not 0.05 < peak < 1:
        note(
            path,
            f"its power coefficient peaks at {peak:.3g}. Check the power's unit and the diameter.",
        )
