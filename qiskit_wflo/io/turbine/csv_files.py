"""A turbine's curves in a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._source import Unsettled
from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY, Curve
from ..tables import read_table
from ..text.headers import find_columns, words
from ..text.numbers import is_missing, is_number, is_range, parse_range
from ..text.parser import Wanted
from ..text.sources import Reading
from ..text.table import Table
from ..text.units import FORCE, POWER, named_unit, unit_factor
from ..wind.columns import ANY_SPEED, speeds_in
from .curves import (
    generic_thrust,
    peak_cp,
    power_from_cp,
    wind_power,
    within_limits,
    without_own_use,
)
from .modes import Mode

_POWER, _CP = r"power|^p|output|^[km]?w", r"c ?p|power coef\w*"
# A peak power coefficient outside this range shows a wrong unit.
_USUAL_CP = 0.05, 0.75
_MODE = r"^((noise|sound|operating|operation|turbine) )?(mode|type|model)$"
_THRUST = r"c ?t|thrust ?co ?ef\w*"


def read_turbine_table(
    read: Reading,
    diameter: float | None,
    air_density: float | None,
    number: int | None,
    decimal: str | None,
    defaults: dict[str, Any],
) -> Turbine | list[Mode]:
    """Read columns of wind speed, power or C_p, and C_T, or the same as rows.

    ``defaults`` may have a ``diameter`` and a unit of ``power``, for a table that states none.
    """

    def is_header(cells: list[str]) -> bool:
        speeds, powers = find_columns(cells, ANY_SPEED), find_columns(cells, f"{_POWER}|{_CP}")
        return bool(speeds and powers and len({*speeds, *powers}) > 1) or _runs_across(cells)

    wanted = Wanted(is_header, "a wind speed and a power", ("speed", "power", "ct"))
    table = read_table(read, wanted, decimal).whole()
    diameter, name = diameter or table.stated(r"(?:rotor[ _]?)?diameter"), read.path.stem
    if diameter is None and (diameter := defaults.get("diameter")) is not None:
        read.note(
            "assumed-diameter",
            f"its diameter is taken as {diameter}, like the new turbine's. Give its own with "
            "--existing-diameter.",
        )
    if diameter is None:
        raise Unsettled(
            "a CSV file has no rotor diameter. Give it with diameter= (--diameter).", diameter=150
        )
    may_be_watts = False
    if _runs_across(table.headers):
        # The Open Energy Database has a row for each turbine, in watts, and no unit.
        may_be_watts = not find_columns([cells[0] for _, cells in table.rows], f"{_POWER}|{_CP}")
        table, name = _turned(table, number, name)
    else:
        read.note_unused(table=number)
        if modes := _modes(table):
            return modes
        name = _chosen_mode(table) or name
    speed = table.only(
        table.holding("speed", table.find(ANY_SPEED, unless="rotor|tip|rpm|generator")), "speed"
    )
    table = _with_ranges_as_two_rows(table.without_incomplete([speed]), speed)
    own_density = table.stated(r"(?:air[ _]?)?density")
    if power_columns := table.holding(
        "power", [] if table.holding("cp") else table.find(_POWER, unless=f"{_CP}|{_THRUST}")
    ):
        column = _for_density(table, power_columns, air_density, "power")
        speeds, values = _curve(table, speed, column)
        factor = unit_factor(read, "power", POWER, table.headers[column])
        factor = factor or _unstated_factor(
            table, column, (speeds, values), diameter, defaults.get("power"), may_be_watts
        )
        watts = values * factor
        power = speeds, without_own_use(read, watts)
        own_density = _density_in(table.headers[column]) or own_density
    else:
        column = _for_density(
            table,
            table.holding("cp", table.find(_CP)),
            air_density,
            "cp" if table.holding("cp", table.find(_CP)) else "power",
        )
        own_density = air_density or own_density
        power = power_from_cp(_coefficients(table, speed, column), diameter, own_density)
    read.record(columns=[table.headers[speed], table.headers[column]])
    turbine = Turbine(
        diameter,
        thrust_curve=_thrust(table, speed, power, diameter, air_density),
        power_curve=power,
        hub_height=table.stated(r"hub[ _-]?height"),
        name=name,
        air_density=own_density,
    )
    cut_in, cut_out = (table.stated(rf"cut[ _-]?{end}[ _a-z]*") for end in ("in", "out"))
    return within_limits(read, turbine, cut_in=cut_in, cut_out=cut_out)


def _modes(table: Table) -> list[Mode]:
    """List the table's modes, if it has a column or a block of rows for each of several."""
    powers = table.holding("power", table.find(_POWER, unless=f"{_CP}|{_THRUST}"))
    thrusts, headers = table.holding("ct", table.find(_THRUST)), table.headers
    are_modes = len(powers) in (
        len(thrusts),
        len(find_columns([headers[at] for at in powers], "mode")),
    )
    if len(powers) > 1 and are_modes and not any(_density_in(headers[at]) for at in powers):
        names = [
            re.sub(
                r"(?i)[\[(].*?[\])]|power|output|\b[km]?w\b", "", headers[at].replace("_", " ")
            ).strip(" -:")
            for at in powers
        ]
        pairs = zip(
            powers, thrusts if len(thrusts) == len(powers) else [None] * len(powers), strict=True
        )
        keys = [
            {"power": table.key(power)} | ({} if ct is None else {"ct": table.key(ct)})
            for power, ct in pairs
        ]
        return [
            Mode(name or headers[at], {"columns": each})
            for name, at, each in zip(names, powers, keys, strict=True)
        ]
    for column in table.find(_MODE)[:1]:
        values = [*dict.fromkeys(cells[column] for _, cells in table.rows)]
        speeds = [
            tuple(cells[at] for at in table.holding("speed", table.find(ANY_SPEED)))
            for _, cells in table.rows
        ]
        # A column may also say how the turbine runs at each speed of one curve.
        if len(values) > 1 and len(set(speeds)) < 0.7 * len(speeds):
            if "" in values:
                raise ValueError(f"some rows have no {headers[column]!r}. Fill it in on each.")
            return [Mode(each, {"where": {headers[column]: each}}) for each in values]
    return []


def _chosen_mode(table: Table) -> str | None:
    """The name of the mode that ``where`` has picked."""
    for column in table.find(_MODE)[:1]:
        values = {cells[column] for _, cells in table.rows}
        if len(values) == 1 and column in table.where.values:
            return values.pop()
    return None


def _runs_across(cells: list[str]) -> bool:
    """Whether a row is a name and then wind speeds, as in the Open Energy Database."""
    if len(cells) < 4 or is_number(cells[0]) or not all(map(is_number, cells[1:])):
        return False
    return bool(find_columns(cells[:1], rf"{ANY_SPEED}|turbine|type|model|name"))


def _turned(table: Table, number: int | None, name: str) -> tuple[Table, str]:
    """The same curves as columns. Rows that name no quantity are each a turbine's power."""
    rows, labels = table.rows, [cells[0] for _, cells in table.rows]
    if not find_columns(labels, f"{_POWER}|{_CP}"):
        if len(rows) > 1 and not 1 <= (number or 0) <= len(rows):
            raise Unsettled(
                f"it has a row for each of {len(rows)} turbines, such as {labels[0]!r}. "
                "Choose one by its number with table= (--table).",
                labels,
                table=1,
            )
        rows, labels, name = [rows[(number or 1) - 1]], ["power"], labels[(number or 1) - 1]
    speed = table.headers[0] if find_columns(table.headers[:1], ANY_SPEED) else "speed"
    columns = zip(table.headers[1:], *(cells[1:] for _, cells in rows), strict=True)
    turned = [(rows[0][0], [*cells]) for cells in columns if any(cells[1:])]
    table.use(*range(len(table.headers)))
    table.read.leave_lines({line for line, _ in table.rows} - {line for line, _ in rows})
    headers = [speed, *labels]
    table.read.has_columns(headers)
    return replace(table, headers=headers, titles=headers, names=[], rows=turned), name


def _with_ranges_as_two_rows(table: Table, speed: int) -> Table:
    """A data sheet's ``12-25`` holds from end to end. A table of nothing but ranges is of bins."""
    if all(is_range(cells[speed]) for _, cells in table.rows):
        return table
    rows = []
    for line, cells in table.rows:
        ends = parse_range(cells[speed], table.mark) if is_range(cells[speed]) else ()
        texts = [repr(end).replace(".", table.mark or ".") for end in ends] or [cells[speed]]
        rows += [(line, [*cells[:speed], text, *cells[speed + 1 :]]) for text in texts]
    return replace(table, rows=rows)


def _density_in(header: str) -> float | None:
    found = re.findall(r"(?<![\d.])[01]\.\d+", words(header.replace(",", ".")))
    return next((float(each) for each in found if 0.7 < float(each) < 1.5), None)


def _for_density(table: Table, columns: list[int], density: float | None, what: str) -> int:
    """The one column, or of a column for each air density, the nearest."""
    densities = [_density_in(table.headers[column]) or 0 for column in columns]
    if len(columns) < 2 or not all(densities) or len(set(densities)) < len(columns):
        return table.only(columns, what)
    chosen = columns[int(np.argmin(np.abs(np.array(densities) - (density or STANDARD_DENSITY))))]
    if density is None:
        table.read.note(
            "chosen-density",
            f"{table.headers[chosen]!r} is used. Choose another with air_density= (--air-density).",
        )
    return chosen


def _curve(table: Table, speed: int, column: int) -> Curve:
    """A column against the speed, without the rows in which it is empty."""
    empty = [line for line, cells in table.rows if is_missing(cells[column])]
    table = replace(table, rows=[row for row in table.rows if not is_missing(row[1][column])])
    if not table.rows:
        raise ValueError(f"the column {table.headers[column]!r} has no values.")
    if within := [line for line in empty if table.rows[0][0] < line < table.rows[-1][0]]:
        table.read.note(
            "interpolated-value",
            f"{table.headers[column]!r} is empty on line {within[0]}, and is interpolated there.",
        )
    values = table.numbers(column)
    table.refuse(values < -0.05 * values.max(), column, "is negative")
    return speeds_in(table, speed), values


def _coefficients(table: Table, speed: int, column: int) -> Curve:
    speeds, values = _curve(table, speed, column)
    # A workbook stores 80% as 0.8.
    if "%" in table.headers[column] + "".join(cells[column] for _, cells in table.rows):
        values = values / (100 if values.max() > 5 else 1)
    if values.max() > 5:
        raise ValueError(
            f"{table.headers[column]!r} reaches {values.max():g}, which no coefficient does."
        )
    return speeds, np.maximum(values, 0)


def _thrust(
    table: Table, speed: int, power: Curve, diameter: float, density: float | None
) -> Curve:
    if columns := table.holding("ct", table.find(_THRUST), table.find("thrust", unless="[km]? ?n")):
        column = _for_density(table, columns, density, "ct")
        return _coefficients(table, speed, column)
    if not (columns := table.holding("thrust", table.find("thrust"))):
        return generic_thrust(table.read, power, diameter)
    column = table.only(columns, "thrust")
    table.read.note(
        "thrust-from-force",
        f"the thrust coefficient is worked out from the force, {table.headers[column]!r}.",
    )
    speeds, force = _curve(table, speed, column)
    newtons = force * (unit_factor(table.read, "thrust", FORCE, table.headers[column]) or 1)
    return speeds, np.clip(newtons * speeds / np.maximum(wind_power(speeds, diameter), 1), 0, 1)


def _unstated_factor(
    table: Table,
    column: int,
    curve: Curve,
    diameter: float,
    default: str | None,
    may_be_watts: bool,
) -> float:
    """The watts in a unit of a column that names none. A refusal offers the unit that fits."""
    peak = peak_cp(curve, diameter)
    fitting = [
        unit for unit, (_, watts) in POWER.items() if _USUAL_CP[0] < peak * watts < _USUAL_CP[1]
    ]
    if may_be_watts and fitting == ["W"]:
        return 1.0
    if (unit := named_unit(default or "", POWER)) and (unit in fitting or not fitting):
        table.read.note(
            "assumed-unit", f"its power is taken to be in {unit}, like the new turbine's."
        )
        return POWER[unit][1]
    message = f"the column {table.headers[column]!r} does not say whether it is in W, kW or MW."
    if not fitting:
        raise ValueError(
            f"{message} None of those fits a rotor of {diameter:g} m. Check the diameter, and give "
            "power_unit= (--power-unit)."
        )
    raise Unsettled(
        f"{message} Only {fitting[0]} fits its rotor. Give power_unit= (--power-unit).",
        units={"power": fitting[0]},
    )
