"""A turbine's curves in a CSV file."""

import re
from pathlib import Path

from ..._arrays import Floats
from ...wind import Turbine
from ..text.decoding import note
from ..text.table import Table, find_columns, read_table
from ..wind.columns import SPEED, speeds_in
from .curves import power_from_cp

_POWER, _CP = r"power|^p|output|^[km]?w", r"c ?p|power coef\w*"
_THRUST = r"c ?t|thrust ?co ?ef\w*"
_POWER_UNITS = {"m ?w|megawatts?": 1e6, "k ?w|kilowatts?": 1e3, "w|watts?": 1.0}


def read_turbine_csv(
    path: Path,
    *,
    diameter: float | None,
    power_unit: str | None,
    air_density: float | None,
    decimal: str | None,
) -> Turbine:
    """Columns of wind speed, power or C_p, and C_T."""

    def is_header(cells: list[str]) -> bool:
        speeds, powers = find_columns(cells, SPEED), find_columns(cells, f"{_POWER}|{_CP}")
        return bool(speeds and powers and len({*speeds, *powers}) > 1)

    table = read_table(path, is_header, "a wind speed and a power", decimal=decimal)
    speed = table.only(table.find(SPEED, unless="rotor|tip|rpm|generator"), "wind speed")
    speeds = speeds_in(table, speed)
    thrust_columns = table.find(_THRUST) or table.find("thrust", unless="[km]? ?n")
    thrust = _values(table, table.only(thrust_columns, "thrust coefficient (Ct)"), coefficient=True)
    if diameter is None:
        raise ValueError("a CSV file has no rotor diameter. Give it with diameter= (--diameter).")
    if power_columns := table.find(_POWER, unless=f"{_CP}|{_THRUST}"):
        column = table.only(power_columns, "power")
        if air_density is not None:
            note(path, "the air density does not change a power curve that is given in watts.")
        curve = speeds, _values(table, column) * _power_factor(table, column, power_unit)
    else:
        cp = _values(table, table.only(table.find(_CP), "power"), coefficient=True)
        curve = power_from_cp((speeds, cp), diameter, air_density)
    return Turbine(diameter, thrust_curve=(speeds, thrust), power_curve=curve, name=path.stem)


def _values(table: Table, column: int, *, coefficient: bool = False) -> Floats:
    values = table.numbers(column)
    table.refuse(values < 0, column, "is negative")
    if coefficient:
        if "%" in table.headers[column] + table.rows[0][1][column]:
            values /= 100
        table.refuse(values > 5, column, "is too large for a coefficient")
    return values


def _power_factor(table: Table, column: int, unit: str | None) -> float:
    if unit is not None:
        for pattern, watts in _POWER_UNITS.items():
            if re.fullmatch(pattern, unit.lower()):
                return watts
        raise ValueError(f"power_unit (--power-unit) must be W, kW or MW, not {unit!r}.")
    if factor := table.factor(column, _POWER_UNITS):
        return factor
    raise ValueError(
        f"the column {table.headers[column]!r} does not say whether it is in W, kW or MW. "
        "Give power_unit= (--power-unit)."
    )
