"""The public readers of turbine files, which choose a parser by the file's format."""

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
from ..text.context import Meaning, ReadContext, file_name_in_errors, open_input
from ..text.formats import YAML_SUFFIXES, file_suffix
from .csv_files import read_turbine_table
from .curves import apply_operating_limits, is_plausible_cp, peak_cp
from .floris import turbine_from_floris
from .modes import ModeChoice, read_all_modes, several_modes_error
from .wasp import read_wtg
from .windio import turbine_from_windio

# In m/s. A lower cut-out speed, or a higher cut-in speed, gets a warning.
_MIN_PLAUSIBLE_CUT_OUT = 18
_MAX_PLAUSIBLE_CUT_IN = 6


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
    r"""Read one turbine type, with its power curve and thrust curve.

    Any rated power, cut-in speed and cut-out speed that the file states are applied to the curves.
    A file with no thrust coefficients gets a generic thrust curve, with a warning.

    Args:
        path: A WAsP ``.wtg`` file, or a FLORIS or windIO ``.yaml`` file. Any other file is read as
            a table, such as CSV or a workbook, whose sheet may follow as in ``"data.xlsx:V112"``.
        diameter: The rotor diameter, in metres. It is needed for a table that does not state it
            above its header. For the other formats it must agree with the file.
        hub_height: The hub height, in metres. By default it is the file's, if the file has one.
        power_unit: ``"W"``, ``"kW"`` or ``"MW"``. It is needed for a table whose header names no
            unit.
        air_density: The site's air density, in kg/m³. The file's curve for the nearest density is
            taken, and corrected for the remaining difference. By default nothing is corrected.
        cut_out: The cut-out speed, in m/s. The curves are cut at this speed, or are extended to it
            at full power. By default it is the file's.
        table: Which of several to read, counting from 1: a performance table of a ``.wtg`` file, a
            windIO turbine type, or a row of a table that has one row for each turbine.
        decimal: The decimal mark, ``"."`` or ``","``. It is needed only for a table whose numbers
            could be read either way.
        **meaning: Any keys of :class:`Meaning`. The quantities for ``columns`` and ``units`` are
            ``speed``, ``power``, ``cp``, ``ct`` and ``thrust``.

    Returns:
        The turbine, with its power in watts. Its ``source`` holds the warnings.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large, if it holds several types or
            modes and none is chosen, or if an argument is out of range.
        OSError: If the file cannot be opened.

    Example:
        >>> from pathlib import Path
        >>> from qiskit_wflo.io import read_turbine
        >>> text = "speed,power [kW],ct\n3,0,0.8\n12,3000,0.7\n25,3000,0.1\n"
        >>> _ = Path("turbine.csv").write_text(text)
        >>> turbine = read_turbine("turbine.csv", diameter=120, hub_height=100)
        >>> print(f"{turbine.rated_power / 1e6:.0f} MW, cut-out at {turbine.cut_out:.0f} m/s")
        3 MW, cut-out at 25 m/s
    """
    result = _read_turbine_or_modes(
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
    if isinstance(result, list):
        with file_name_in_errors(Path(path)):
            raise several_modes_error(result)
    return result


def read_turbines(path: str | PathLike[str], **options: Any) -> list[Turbine]:
    """Read all the turbine types or operating modes of a file, for a farm to choose among.

    These are the performance tables of a ``.wtg`` file for one air density, or windIO's
    ``turbine_types``. In a table, they are the values of a column ``mode``, or there is a power
    column for each mode.

    Args:
        path: A WAsP ``.wtg`` file, a FLORIS or windIO ``.yaml`` file, or a table such as CSV.
        **options: The keyword arguments of :func:`read_turbine`, which apply to every type. They
            are ``diameter`` and ``hub_height`` in metres, ``power_unit``, ``air_density`` in
            kg/m³, ``cut_out`` in m/s, ``table`` to read only one type, the ``decimal`` mark, and
            the keys of :class:`Meaning`.

    Returns:
        One turbine for each type or mode, under its name in the file. A file with a single
        turbine gives a list of one.

    Raises:
        ValueError: If the file is malformed, ambiguous or too large, or an option is out of range.
        OSError: If the file cannot be opened.
    """
    return read_all_modes(partial(_read_turbine_or_modes, path), **options)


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
) -> Turbine | list[ModeChoice]:
    """Read a file's turbine, or list its modes if it has several and the options choose none."""
    for name, value in (("diameter", diameter), ("air_density", air_density)):
        if value is not None:
            check_positive(value, name)
    if power_unit is not None:
        meaning["units"] = (meaning.get("units") or {}) | {"power": power_unit}
    with open_input(path, "speed power cp ct thrust", meaning) as context:
        suffix = file_suffix(context.path)
        if suffix == ".json":
            raise ValueError(
                "this is JSON, as in the draft of IEC 61400-16, which is not read. Export the "
                "turbine as a WAsP .wtg file, or its curves as CSV."
            )
        if suffix == ".wtg":
            result = read_wtg(context, air_density=air_density, table_number=table)
        elif suffix in YAML_SUFFIXES:
            result = _read_yaml_turbine(context, air_density, table)
        else:
            result = read_turbine_table(
                context, diameter, air_density, table, decimal, defaults or {}
            )
        if isinstance(result, list):
            # The declarations are still unused, because each mode will be read on its own.
            context.suppressed_warnings = ("unused-option",)
            return result
        if diameter is not None and diameter != result.diameter:
            raise ValueError(
                f"its rotor diameter is {result.diameter:g} m, and not {diameter:g} m."
            )
        turbine = apply_overrides(context, result, hub_height, air_density, cut_out)
    return replace(turbine, source=context.source)


def _read_yaml_turbine(
    context: ReadContext, air_density: float | None, table: int | None
) -> Turbine | list[ModeChoice]:
    document = read_windio(context)
    if "power_thrust_table" in document:
        context.warn_unused_options(table=table)
        return turbine_from_floris(context, document, context.path.stem)
    layout = windio_layout(context, document, required=False)
    return turbine_from_windio(context, document, layout, air_density, context.path.stem, table)


def apply_overrides(
    context: ReadContext,
    turbine: Turbine,
    hub_height: float | None,
    air_density: float | None,
    cut_out: float | None,
) -> Turbine:
    """Apply those of the user's values that are not ``None``, and warn of what is implausible."""
    if cut_out is not None:
        check_positive(cut_out, "cut_out")
        turbine = apply_operating_limits(context, turbine, cut_out=cut_out)
    if air_density is not None:
        if not 0.5 < air_density < 1.6:
            raise ValueError(f"air_density= is in kg/m³, such as 1.225, and not {air_density:g}.")
        turbine = turbine.at_density(air_density)
    assert turbine.power_curve is not None
    peak = peak_cp(turbine.power_curve, turbine.diameter)
    if not is_plausible_cp(peak):
        context.warn(
            "implausible-power",
            f"its power coefficient peaks at {peak:.3g}. Check the power's unit and the diameter.",
        )
    if cut_out is None and (turbine.cut_out or 0) < _MIN_PLAUSIBLE_CUT_OUT:
        context.warn(
            "low-cut-out",
            f"its curve ends at {turbine.cut_out:g} m/s, so it cuts out there. If it runs on at "
            "full power, give the real cut-out speed, such as 25, with cut_out=.",
        )
    if (turbine.cut_in or 0) > _MAX_PLAUSIBLE_CUT_IN:
        context.warn(
            "high-cut-in",
            f"it cuts in only at {turbine.cut_in:g} m/s. Check the unit of its wind speeds.",
        )
    if hub_height is not None:
        turbine = replace(turbine, hub_height=hub_height)
    if turbine.hub_height is not None and turbine.hub_height < turbine.diameter / 2:
        context.warn("low-hub", "its hub is lower than its blades are long. Check hub_height=.")
    return replace(turbine, name=printable(turbine.name))
