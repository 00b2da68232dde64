"""FLORIS turbine files."""

from typing import Any

from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY
from ..text.sources import Reading
from ..text.yaml_files import entry, number, numbers, optional
from .curves import power_from_cp, without_own_use


def floris_turbine(read: Reading, document: dict[str, Any], name: str) -> Turbine:
    """Version 4 gives power in kW. Version 3 gives C_p under the same name."""
    table, diameter = entry(document, "power_thrust_table"), number(document, "rotor_diameter")
    outside = optional(table, "power_thrust_data_file") or document.get("power_thrust_data_file")
    if outside and optional(table, "wind_speed") is None:
        raise ValueError(
            f"its curves are in the power_thrust_data_file, {outside}, which is not read. Save "
            "those of one condition as CSV, and give that with --diameter and --hub-height."
        )
    if outside and document.get("multi_dimensional_cp_ct"):
        read.note(
            "unused-key", f"its own table is used, and not its power_thrust_data_file, {outside}."
        )
    speeds, power = numbers(table, "wind_speed"), numbers(table, "power")
    known = {"ref_air_density": document.get("ref_density_cp_ct") or STANDARD_DENSITY} | table
    density = number(known, "ref_air_density")
    if "thrust" in table and "thrust_coefficient" not in table:
        efficiency = number({"generator_efficiency": 1} | document, "generator_efficiency")
        thrust = numbers(table, "thrust")
        curve = power_from_cp((speeds, power * efficiency), diameter, density)
    else:
        thrust, curve = (
            numbers(table, "thrust_coefficient"),
            (speeds, without_own_use(read, power * 1e3)),
        )
    return Turbine(
        diameter,
        thrust_curve=(speeds, thrust),
        power_curve=curve,
        hub_height=number(document, "hub_height") if "hub_height" in document else None,
        name=str(optional(document, "turbine_type") or name),
        air_density=None if density == STANDARD_DENSITY else density,
    )
