"""FLORIS turbine files."""

from pathlib import Path
from typing import Any

from ...wind import Turbine
from ..text.yaml_files import entry, number, numbers, optional
from .curves import power_from_cp


def floris_turbine(path: Path, document: dict[str, Any]) -> Turbine:
    """Version 4 gives power in kW. Version 3 gives C_p under the same name."""
    table, diameter = entry(document, "power_thrust_table"), number(document, "rotor_diameter")
    speeds, power = numbers(table, "wind_speed"), numbers(table, "power")
    if "thrust" in table and "thrust_coefficient" not in table:
        efficiency = number({"generator_efficiency": 1} | document, "generator_efficiency")
        density = number({"ref_density_cp_ct": 0} | document, "ref_density_cp_ct")
        thrust, curve = (
            numbers(table, "thrust"),
            power_from_cp((speeds, power * efficiency), diameter, density),
        )
    else:
        thrust, curve = numbers(table, "thrust_coefficient"), (speeds, power * 1e3)
    return Turbine(
        diameter,
        thrust_curve=(speeds, thrust),
        power_curve=curve,
        hub_height=number(document, "hub_height") if "hub_height" in document else None,
        name=str(optional(document, "turbine_type") or path.stem),
    )
