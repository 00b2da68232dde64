"""Reading a FLORIS turbine file."""

from typing import Any

from ...wind import Turbine
from ...wind.turbine import STANDARD_DENSITY
from ..text.context import ReadContext
from ..text.yaml_files import get_number, get_numbers, get_optional, get_required
from .curves import power_from_cp, zero_idle_consumption


def turbine_from_floris(
    context: ReadContext, document: dict[str, Any], default_name: str
) -> Turbine:
    """Build a turbine from a document of FLORIS version 3 or 4."""
    table = get_required(document, "power_thrust_table")
    diameter = get_number(document, "rotor_diameter")
    data_file = get_optional(table, "power_thrust_data_file")
    data_file = data_file or document.get("power_thrust_data_file")
    if data_file and get_optional(table, "wind_speed") is None:
        raise ValueError(
            f"its curves are in the power_thrust_data_file, {data_file}, which is not read. Save "
            "the curves of one condition as CSV, and give that file with diameter= and hub_height=."
        )
    if data_file and document.get("multi_dimensional_cp_ct"):
        context.warn(
            "unused-key", f"its own table is used, and not its power_thrust_data_file, {data_file}."
        )
    speeds = get_numbers(table, "wind_speed")
    power = get_numbers(table, "power")
    default_density = document.get("ref_density_cp_ct") or STANDARD_DENSITY
    density = get_number({"ref_air_density": default_density} | table, "ref_air_density")
    # Under the key "power", version 3 has C_p, and version 4 has kilowatts.
    is_version_3 = "thrust" in table and "thrust_coefficient" not in table
    if is_version_3:
        efficiency = get_number({"generator_efficiency": 1} | document, "generator_efficiency")
        thrust = get_numbers(table, "thrust")
        power_curve = power_from_cp((speeds, power * efficiency), diameter, density)
    else:
        thrust = get_numbers(table, "thrust_coefficient")
        power_curve = speeds, zero_idle_consumption(context, power * 1e3)
    return Turbine(
        diameter,
        thrust_curve=(speeds, thrust),
        power_curve=power_curve,
        hub_height=get_number(document, "hub_height") if "hub_height" in document else None,
        name=str(get_optional(document, "turbine_type") or default_name),
        air_density=None if density == STANDARD_DENSITY else density,
    )
