"""Choosing a reader for a turbine's file."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from ..._arrays import check_positive
from ..._source import printable
from ...wind import Turbine
from ..land.windio import windio_layout
from ..land.windio_farms import read_windio
from ..text.formats import YAML_TYPES, file_type
from ..text.sources import Meaning, Reading, naming, reading
from .csv_files import read_turbine_table
from .curves import peak_cp, within_limits
from .floris import floris_turbine
from .modes import Mode, every_mode, several_modes
from .wasp import read_wtg
from .windio import windio_turbine

_LOWEST_CUT_OUT, _HIGHEST_CUT_IN = 18, 6


def read_turbine(
    path: str | PathLike[str],
    *,
    diameter: float | None = None,
    hub_height: float | None = None,
    power_unit: str | None = None,
    air_density: float | None = None,
    cut_out: float | None = None,
    table: int | None = None,
    decimal: str | None = None,
    **meaning: Unpack[Meaning],
) -> Turbine:
    """Read a turbine. Any rated power, cut-in and cut-out in the file are applied to its curves.

    Args:
        path: WAsP ``.wtg``, FLORIS or windIO ``.yaml``, or else a table, as for ``read_wind``.
        diameter: The rotor diameter in metres, which a CSV file lacks.
        hub_height: In metres, in place of the file's.
        power_unit: ``"W"``, ``"kW"`` or ``"MW"``, for a CSV file whose header does not say.
        air_density: In kg/m³. The file's nearest curve is taken, and corrected for the rest.
        cut_out: In m/s. The curves are cut there, or are carried on to there at full power.
        table: Which of a ``.wtg`` file's tables, or of any other file's turbines, from 1.
        decimal: ``"."`` or ``","``, for a CSV file whose numbers could be read either way.
        **meaning: The keys of :class:`Meaning`. Its columns are ``speed``, ``power``, ``cp``,
            ``ct`` and ``thrust``.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large.
    """

    found = _read_turbine_or_modes(
        path,
        diameter=diameter,
        hub_height=hub_height,
        power_unit=power_unit,
        air_density=air_density,
        cut_out=cut_out,
        table=table,
        decimal=decimal,
        **meaning,
    )
    if isinstance(found, list):
        with naming(Path(path)):
            raise several_modes(found)
    return found


def _read_turbine_or_modes(
    path: str | PathLike[str],
    *,
    diameter: float | None = None,
    hub_height: float | None = None,
    power_unit: str | None = None,
    air_density: float | None = None,
    cut_out: float | None = None,
    table: int | None = None,
    decimal: str | None = None,
    defaults: dict[str, Any] | None = None,
    **meaning: Unpack[Meaning],
) -> Turbine | list[Mode]:
    for name, value in (("diameter", diameter), ("air_density", air_density)):
        if value is not None:
            check_positive(value, name)
    if power_unit is not None:
        meaning["units"] = (meaning.get("units") or {}) | {"power": power_unit}
    with reading(path, "speed power cp ct thrust", meaning) as read:
        turbine: Turbine | list[Mode]
        if file_type(path := read.path) == ".json":
            raise ValueError(
                "this is JSON, as in the draft of IEC 61400-16, which is not read. Export the "
                "turbine as a WAsP .wtg file, or its curves as CSV."
            )
        if file_type(path) == ".wtg":
            turbine = read_wtg(read, air_density=air_density, table=table)
        elif file_type(path) not in YAML_TYPES:
            turbine = read_turbine_table(
                read, diameter, air_density, table, decimal, defaults or {}
            )
        elif "power_thrust_table" in (document := read_windio(read)):
            read.note_unused(table=table)
            turbine = floris_turbine(read, document, path.stem)
        else:
            layout = windio_layout(read, document, required=False)
            turbine = windio_turbine(read, document, layout, air_density, path.stem, table)
        if isinstance(turbine, list):
            read.settled = ("unused-option",)  # Each mode is read on its own.
            return turbine
        if diameter is not None and diameter != turbine.diameter:
            raise ValueError(
                f"its rotor diameter is {turbine.diameter:g} m, and not {diameter:g} m."
            )
        turbine = as_the_user_asks(read, turbine, hub_height, air_density, cut_out)
    return replace(turbine, source=read.source)


def read_turbines(path: str | PathLike[str], **options: Any) -> list[Turbine]:
    """Read all the types or modes of a file, each under its name, for a farm to choose among.

    These are a ``.wtg`` file's tables for one air density, windIO's ``turbine_types``, or in a
    table the values of a column ``mode``, or a column of power for each mode. The options and
    errors are as for :func:`read_turbine`.
    """
    return every_mode(partial(_read_turbine_or_modes, path), **options)


def as_the_user_asks(
    read: Reading,
    turbine: Turbine,
    hub_height: float | None,
    air_density: float | None,
    cut_out: float | None,
) -> Turbine:
    """A file's turbine with the user's own values, and a note on what is implausible."""
    if cut_out is not None:
        check_positive(cut_out, "cut_out")
        turbine = within_limits(read, turbine, cut_out=cut_out)
    if air_density is not None:
        if not 0.5 < air_density < 1.6:
            raise ValueError(f"air_density is in kg/m³, such as 1.225, and not {air_density:g}.")
        turbine = turbine.at_density(air_density)
    assert turbine.power_curve is not None
    # A wrong unit or diameter shows as a power coefficient that no rotor has.
    if not 0.05 < (peak := peak_cp(turbine.power_curve, turbine.diameter)) < 0.75:
        read.note(
            "implausible-power",
            f"its power coefficient peaks at {peak:.3g}. Check the power's unit and the diameter.",
        )
    if cut_out is None and (turbine.cut_out or 0) < _LOWEST_CUT_OUT:
        read.note(
            "low-cut-out",
            f"its curve ends at {turbine.cut_out:g} m/s, so it cuts out there. If it runs on at "
            "full power, give the real cut-out with cut_out= (--cut-out 25).",
        )
    if (turbine.cut_in or 0) > _HIGHEST_CUT_IN:
        read.note(
            "high-cut-in",
            f"it cuts in only at {turbine.cut_in:g} m/s. Check the unit of its wind speeds.",
        )
    turbine = turbine if hub_height is None else replace(turbine, hub_height=hub_height)
    if turbine.hub_height is not None and turbine.hub_height < turbine.diameter / 2:
        read.note(
            "low-hub",
            "its hub is lower than its blades are long. Check hub_height= (--hub-height).",
        )
    return replace(turbine, name=printable(turbine.name))
