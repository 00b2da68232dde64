"""Reading a turbine's power curve and thrust curve from a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._source import AmbiguousInputError
from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY, Curve
from ..tables import read_table
from ..text.context import ReadContext
from ..text.headers import find_columns, header_words, text_matches
from ..text.numbers import is_missing, is_number, is_range, parse_range
from ..text.parser import TableSpec
from ..text.table import Table
from ..text.units import FORCE_UNITS, POWER_UNITS, find_unit, unit_factor
from ..wind.columns import LOOSE_SPEED_HEADER, read_speeds
from .curves import (
    apply_operating_limits,
    generic_thrust_curve,
    is_plausible_cp,
    peak_cp,
    power_from_cp,
    wind_power,
    zero_idle_consumption,
)
from .modes import ModeChoice

# Matches "Power", "P [kW]", "Output" or "kW".
_POWER_HEADER = r"power|^p|output|^[km]?w"
# These match "Cp" or "Power coefficient", and "C_T" or "ThrustCoEfficient".
_CP_HEADER = r"c ?p|power coef\w*"
_CT_HEADER = r"c ?t|thrust ?co ?ef\w*"
_POWER_OR_CP_HEADER = f"{_POWER_HEADER}|{_CP_HEADER}"
# Matches "Mode", "Noise mode" or "Turbine type".
_MODE_HEADER = r"^((noise|sound|operating|operation|turbine) )?(mode|type|model)$"
# Matches all of "Power quiet (kW)" except the name of the mode, "quiet".
_NOT_A_MODE_NAME = re.compile(r"(?i)[\[(].*?[\])]|power|output|\b[km]?w\b")


def read_turbine_table(
    context: ReadContext,
    diameter: float | None,
    air_density: float | None,
    row_number: int | None,
    decimal: str | None,
    defaults: dict[str, Any],
) -> Turbine | list[ModeChoice]:
    """Read wind speed, power or C_p, and C_T, from the columns or the rows of a table.

    Args:
        context: The file that is being read.
        diameter: The rotor diameter in metres, if the user gave it.
        air_density: The air density in kg/m³, which chooses among columns for several densities.
        row_number: The turbine to read, from 1, if the table has a row for each of several.
        decimal: The decimal mark, if the user gave it.
        defaults: A ``diameter`` and a unit of ``power``, either of which may be missing, for a
            table that states none.

    Returns:
        The turbine, or else the modes to choose from if the table has several.
    """
    spec = TableSpec(_is_turbine_header, "a wind speed and a power", ("speed", "power", "ct"))
    table = read_table(context, spec, decimal).with_all_rows()
    diameter = diameter or _find_diameter(table, defaults.get("diameter"))
    name = context.path.stem
    may_be_watts = False
    if _has_speeds_in_header(table.headers):
        # The Open Energy Database has a row for each turbine, in watts, and names no unit.
        may_be_watts = not find_columns(table.cells(0), _POWER_OR_CP_HEADER)
        table, name = _transpose(table, row_number, name)
    else:
        context.warn_unused_options(table=row_number)
        modes = _modes_in_columns(table) or _modes_in_rows(table)
        if modes:
            return modes
        name = _filtered_mode_name(table) or name
    by_header = table.find(LOOSE_SPEED_HEADER, unless="rotor|tip|rpm|generator")
    speed_column = table.single_column(table.columns_for("speed", by_header), "speed")
    table = _expand_speed_ranges(table.without_incomplete_rows([speed_column]), speed_column)
    curve_density = table.preamble_number(r"(?:air[ _]?)?density")
    power_columns = table.columns_for(
        "power", [] if table.columns_for("cp") else _find_power(table)
    )
    if power_columns:
        column = _column_for_density(table, power_columns, air_density, "power")
        speeds, values = _read_curve(table, speed_column, column)
        factor = unit_factor(context, "power", POWER_UNITS, table.headers[column])
        factor = factor or _guess_power_factor(
            table, column, (speeds, values), diameter, defaults.get("power"), may_be_watts
        )
        power_curve = speeds, zero_idle_consumption(context, values * factor)
        curve_density = _density_in_header(table.headers[column]) or curve_density
    else:
        cp_columns = table.columns_for("cp", table.find(_CP_HEADER))
        # If the table has neither, the error should ask for a power column.
        column = _column_for_density(
            table, cp_columns, air_density, "cp" if cp_columns else "power"
        )
        curve_density = air_density or curve_density
        cp_curve = _read_coefficient_curve(table, speed_column, column)
        power_curve = power_from_cp(cp_curve, diameter, curve_density)
    context.record(columns=[table.headers[speed_column], table.headers[column]])
    turbine = Turbine(
        diameter,
        thrust_curve=_read_thrust_curve(table, speed_column, power_curve, diameter, air_density),
        power_curve=power_curve,
        hub_height=table.preamble_number(r"hub[ _-]?height"),
        name=name,
        air_density=curve_density,
    )
    return apply_operating_limits(
        context,
        turbine,
        cut_in=table.preamble_number(r"cut[ _-]?in[ _a-z]*"),
        cut_out=table.preamble_number(r"cut[ _-]?out[ _a-z]*"),
    )


def _is_turbine_header(cells: list[str]) -> bool:
    speeds = find_columns(cells, LOOSE_SPEED_HEADER)
    powers = find_columns(cells, _POWER_OR_CP_HEADER)
    return bool(speeds and powers and len({*speeds, *powers}) > 1) or _has_speeds_in_header(cells)


def _find_diameter(table: Table, default: float | None) -> float:
    """Return the rotor diameter that stands above the header, or else the default."""
    diameter = table.preamble_number(r"(?:rotor[ _]?)?diameter")
    if diameter is not None:
        return diameter
    if default is None:
        raise AmbiguousInputError(
            "it states no rotor diameter. Give it with diameter=.", diameter=150
        )
    table.context.warn(
        "assumed-diameter",
        f"its diameter is taken as {default}, like the new turbine's. Give its own as the "
        "diameter under [existing.turbine].",
    )
    return default


def _find_power(table: Table) -> list[int]:
    return table.find(_POWER_HEADER, unless=f"{_CP_HEADER}|{_CT_HEADER}")


def _modes_in_columns(table: Table) -> list[ModeChoice]:
    """List the modes of a table that has a power column for each of several."""
    power_columns = table.columns_for("power", _find_power(table))
    ct_columns = table.columns_for("ct", table.find(_CT_HEADER))
    headers = [table.headers[column] for column in power_columns]
    has_ct_for_each = len(ct_columns) == len(power_columns)
    are_modes = has_ct_for_each or all(text_matches(header, "mode") for header in headers)
    if len(power_columns) < 2 or not are_modes or any(map(_density_in_header, headers)):
        return []
    modes = []
    for index, header in enumerate(headers):
        name = _NOT_A_MODE_NAME.sub("", header.replace("_", " ")).strip(" -:")
        columns = {"power": table.column_key(power_columns[index])}
        if has_ct_for_each:
            columns["ct"] = table.column_key(ct_columns[index])
        modes.append(ModeChoice(name or header, {"columns": columns}))
    return modes


def _modes_in_rows(table: Table) -> list[ModeChoice]:
    """List the modes of a table that has a block of rows for each of several."""
    mode_columns = table.find(_MODE_HEADER)
    if not mode_columns:
        return []
    header = table.headers[mode_columns[0]]
    names = list(dict.fromkeys(table.cells(mode_columns[0])))
    speed_columns = table.columns_for("speed", table.find(LOOSE_SPEED_HEADER))
    speeds = [tuple(cells[column] for column in speed_columns) for _, cells in table.rows]
    # If the speeds do not repeat, the column only says how the turbine runs along one curve.
    speeds_repeat = len(set(speeds)) < 0.7 * len(speeds)
    if len(names) < 2 or not speeds_repeat:
        return []
    if "" in names:
        raise ValueError(f"some rows have no {header!r}. Fill it in on each.")
    return [ModeChoice(name, {"where": {header: name}}) for name in names]


def _filtered_mode_name(table: Table) -> str | None:
    """Return the name of the mode that ``where`` has picked, if it has picked one."""
    for column in table.find(_MODE_HEADER)[:1]:
        names = set(table.cells(column))
        if len(names) == 1 and column in table.row_filter.values:
            return names.pop()
    return None


def _has_speeds_in_header(cells: list[str]) -> bool:
    """Return whether a row is a name followed by wind speeds, as in the Open Energy Database."""
    if len(cells) < 4 or is_number(cells[0]) or not all(map(is_number, cells[1:])):
        return False
    return text_matches(cells[0], f"{LOOSE_SPEED_HEADER}|turbine|type|model|name")


def _transpose(table: Table, row_number: int | None, name: str) -> tuple[Table, str]:
    """Turn curves that are rows into columns. Return the new table and the turbine's name.

    If no row is labelled as a power or a C_p, each row is the power curve of another turbine.
    """
    rows = table.rows
    labels = table.cells(0)
    if not find_columns(labels, _POWER_OR_CP_HEADER):
        if len(rows) > 1 and not 1 <= (row_number or 0) <= len(rows):
            raise AmbiguousInputError(
                f"it has a row for each of {len(rows)} turbines, such as {labels[0]!r}. "
                "Choose one by its number with table=.",
                labels,
                table=1,
            )
        index = (row_number or 1) - 1
        rows = [rows[index]]
        name = labels[index]
        labels = ["power"]
    corner = table.headers[0]
    headers = [corner if text_matches(corner, LOOSE_SPEED_HEADER) else "speed", *labels]
    columns = zip(table.headers[1:], *(cells[1:] for _, cells in rows), strict=True)
    first_line = rows[0][0]
    transposed = [(first_line, list(cells)) for cells in columns if any(cells[1:])]
    table.mark_used(*range(len(table.headers)))
    table.context.mark_lines_unused({line for line, _ in table.rows} - {line for line, _ in rows})
    table.context.register_columns(headers)
    return replace(table, headers=headers, titles=headers, names=[], rows=transposed), name


def _expand_speed_ranges(table: Table, speed_column: int) -> Table:
    """Replace a row whose speed is a range, such as ``12-25``, by one row for each end.

    If every speed is a range, the ranges are bins, and the table is left as it is.
    """
    if all(map(is_range, table.cells(speed_column))):
        return table
    rows = []
    for line, cells in table.rows:
        speeds = [cells[speed_column]]
        if is_range(speeds[0]):
            ends = parse_range(speeds[0], table.decimal)
            speeds = [repr(end).replace(".", table.decimal or ".") for end in ends]
        for speed in speeds:
            rows.append((line, [*cells[:speed_column], speed, *cells[speed_column + 1 :]]))
    return replace(table, rows=rows)


def _density_in_header(header: str) -> float | None:
    """Return the air density in a header such as ``Power at 1,15 kg/m³``, or ``None``."""
    numbers = re.findall(r"(?<![\d.])[01]\.\d+", header_words(header.replace(",", ".")))
    return next((number for number in map(float, numbers) if 0.7 < number < 1.5), None)


def _column_for_density(
    table: Table, columns: list[int], air_density: float | None, quantity: str
) -> int:
    """Return a quantity's only column, or of one for each air density, the nearest."""
    densities = [_density_in_header(table.headers[column]) or 0 for column in columns]
    if len(columns) < 2 or not all(densities) or len(set(densities)) < len(columns):
        return table.single_column(columns, quantity)
    differences = np.abs(np.array(densities) - (air_density or STANDARD_DENSITY))
    column = columns[int(np.argmin(differences))]
    if air_density is None:
        table.context.warn(
            "chosen-density",
            f"{table.headers[column]!r} is used. Choose another with air_density=.",
        )
    return column


def _read_curve(table: Table, speed_column: int, column: int) -> Curve:
    """Return the speeds in m/s and a column's values, from the rows in which it is not empty."""
    header = table.headers[column]
    empty_lines = [line for line, cells in table.rows if is_missing(cells[column])]
    rows = [(line, cells) for line, cells in table.rows if not is_missing(cells[column])]
    if not rows:
        raise ValueError(f"the column {header!r} has no values.")
    inner_gaps = [line for line in empty_lines if rows[0][0] < line < rows[-1][0]]
    if inner_gaps:
        table.context.warn(
            "interpolated-value",
            f"{header!r} is empty on line {inner_gaps[0]}, and is interpolated there.",
        )
    table = replace(table, rows=rows)
    values = table.numbers(column)
    # A slightly negative value is an idling turbine's own consumption.
    table.reject_rows(values < -0.05 * values.max(), column, "is negative")
    return read_speeds(table, speed_column), values


def _read_coefficient_curve(table: Table, speed_column: int, column: int) -> Curve:
    """Read a curve of C_p or C_T, which may be in per cent."""
    speeds, values = _read_curve(table, speed_column, column)
    header = table.headers[column]
    # A workbook stores 80% as 0.8, so a percent sign alone does not settle the scale.
    if any("%" in text for text in (header, *table.cells(column))) and values.max() > 5:
        values = values / 100
    if values.max() > 5:
        raise ValueError(f"{header!r} reaches {values.max():g}, which no coefficient does.")
    return speeds, np.maximum(values, 0)


def _read_thrust_curve(
    table: Table, speed_column: int, power_curve: Curve, diameter: float, air_density: float | None
) -> Curve:
    """Return C_T from its own column, or else from a thrust force, or else a generic curve."""
    context = table.context
    # A column "Thrust" holds a coefficient, unless its header names a unit of force.
    ct_columns = table.columns_for(
        "ct", table.find(_CT_HEADER), table.find("thrust", unless="[km]? ?n")
    )
    if ct_columns:
        column = _column_for_density(table, ct_columns, air_density, "ct")
        return _read_coefficient_curve(table, speed_column, column)
    force_columns = table.columns_for("thrust", table.find("thrust"))
    if not force_columns:
        return generic_thrust_curve(context, power_curve, diameter)
    column = table.single_column(force_columns, "thrust")
    header = table.headers[column]
    context.warn(
        "thrust-from-force", f"the thrust coefficient is worked out from the force, {header!r}."
    )
    speeds, forces = _read_curve(table, speed_column, column)
    newtons = forces * (unit_factor(context, "thrust", FORCE_UNITS, header) or 1)
    return speeds, np.clip(newtons * speeds / np.maximum(wind_power(speeds, diameter), 1), 0, 1)


def _guess_power_factor(
    table: Table,
    column: int,
    curve: Curve,
    diameter: float,
    default_unit: str | None,
    may_be_watts: bool,
) -> float:
    """Return the watts in one unit of a power column that names no unit, or ask for the unit.

    A unit fits if it gives the rotor a plausible power coefficient. Even so, it is only assumed if
    it is ``default_unit``, or if it is watts and ``may_be_watts`` is set.
    """
    peak = peak_cp(curve, diameter)
    fitting = [unit for unit, (_, watts) in POWER_UNITS.items() if is_plausible_cp(peak * watts)]
    if may_be_watts and fitting == ["W"]:
        return 1.0
    unit = find_unit(default_unit or "", POWER_UNITS)
    if unit and (unit in fitting or not fitting):
        table.context.warn(
            "assumed-unit", f"its power is taken to be in {unit}, like the new turbine's."
        )
        return POWER_UNITS[unit][1]
    problem = f"the column {table.headers[column]!r} does not say whether it is in W, kW or MW."
    if not fitting:
        raise ValueError(
            f"{problem} None of those fits a rotor of {diameter:g} m. Check the diameter, and give "
            "power_unit=."
        )
    raise AmbiguousInputError(
        f"{problem} Only {fitting[0]} fits its rotor. Give power_unit=.",
        units={"power": fitting[0]},
    )
