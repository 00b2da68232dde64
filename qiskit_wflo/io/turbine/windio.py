"""Reading a turbine from a windIO file."""

from typing import Any

import numpy as np

from ...wind import Turbine
from ...wind.turbine import Curve, cubic_power_curve
from ..land.windio import windio_turbine_types
from ..text.context import ReadContext
from ..text.yaml_files import get_number, get_numbers, get_optional, get_section
from .curves import (
    apply_operating_limits,
    generic_thrust_curve,
    power_from_cp,
    zero_idle_consumption,
)
from .modes import ModeChoice


def turbine_from_windio(
    context: ReadContext,
    document: dict[str, Any],
    layout: Any,
    air_density: float | None,
    default_name: str,
    type_number: int | None,
) -> Turbine | list[ModeChoice]:
    """Build a turbine from a power curve, a C_p curve, or rated values for a cubic curve.

    Args:
        context: The file that is being read.
        document: A windIO plant, wind farm or turbine.
        layout: The wind farm's layout, which may say which types it uses, or ``None``.
        air_density: The density in kg/m³ at which a C_p curve becomes power, or ``None`` for the
            standard density.
        default_name: The name for a turbine that has none.
        type_number: Which of several types to read, counting from 1.

    Returns:
        The turbine, or else the types to choose from if there are several and none is chosen.
    """
    farm = get_optional(document, "wind_farm") or document
    section = _choose_type(context, farm, layout, type_number)
    if isinstance(section, list) and section and isinstance(section[0], ModeChoice):
        return section
    performance = get_section(section, "performance")
    diameter = get_number(section, "rotor_diameter")
    if not isinstance(performance, dict):
        raise ValueError("performance must be a mapping.")
    power_curve, curve_density = _read_power_curve(context, performance, diameter, air_density)
    if "Ct_curve" in performance:
        thrust_curve = _read_curve(performance, "Ct")
    else:
        thrust_curve = generic_thrust_curve(context, power_curve, diameter)
    turbine = Turbine(
        diameter,
        thrust_curve=thrust_curve,
        power_curve=power_curve,
        hub_height=get_number(section, "hub_height") if "hub_height" in section else None,
        name=str(section.get("name") or default_name),
        air_density=curve_density,
    )
    return apply_operating_limits(
        context,
        turbine,
        cut_in=_optional_number(performance, "cutin_wind_speed"),
        cut_out=_optional_number(performance, "cutout_wind_speed"),
        rated_power=_optional_number(performance, "rated_power"),
    )


def _read_power_curve(
    context: ReadContext, performance: dict[str, Any], diameter: float, air_density: float | None
) -> tuple[Curve, float | None]:
    """Return the power curve in watts, and its air density or ``None`` for the standard one."""
    if "power_curve" in performance:
        speeds, watts = _read_curve(performance, "power")
        return (speeds, zero_idle_consumption(context, watts)), None
    if "Cp_curve" in performance:
        speeds, watts = power_from_cp(_read_curve(performance, "Cp"), diameter, air_density)
        efficiency = _optional_number(performance, "generator_efficiency") or 1
        return (speeds, watts * efficiency), air_density
    curve = cubic_power_curve(
        cut_in=get_number(performance, "cutin_wind_speed"),
        rated_speed=get_number(performance, "rated_wind_speed"),
        cut_out=get_number(performance, "cutout_wind_speed"),
        rated=get_number(performance, "rated_power"),
    )
    return curve, None


def _read_curve(performance: dict[str, Any], quantity: str) -> Curve:
    speeds = get_numbers(performance, f"{quantity}_curve", f"{quantity}_wind_speeds")
    return speeds, get_numbers(performance, f"{quantity}_curve", f"{quantity}_values")


def _optional_number(section: dict[str, Any], key: str) -> float | None:
    return None if section.get(key) is None else get_number(section, key)


def _choose_type(context: ReadContext, farm: Any, layout: Any, number: int | None) -> Any:
    """Return the section that describes the farm's turbine, or a list of types to choose from.

    ``number`` is the user's ``table=``, which picks one of several types. A document that has no
    section for a turbine is returned whole, because it may itself be a turbine's file.
    """
    # Earlier versions of windIO wrote "turbine".
    single = get_optional(farm, "turbines") or get_optional(farm, "turbine")
    types = windio_turbine_types(farm)
    layout_keys = get_optional(layout, "turbine_types")
    used_keys = set() if layout_keys is None else set(map(str, np.ravel(layout_keys)))
    if types and (used_keys or not get_optional(single, "performance")):
        return _choose_among_types(types, used_keys, number)
    context.warn_unused_options(table=number)
    if types:
        context.warn(
            "unused-key",
            "its layout names no turbine types, so 'turbines' is used and not 'turbine_types'.",
        )
    if isinstance(single, list) and len(single) == 1:
        return single[0]
    return single or farm


def _choose_among_types(
    types: dict[str, tuple[str, Any]], used_keys: set[str], number: int | None
) -> Any:
    """Choose by ``number`` among the types that the layout uses, or all if it names none."""
    missing_keys = sorted(used_keys - set(types))
    if missing_keys:
        raise ValueError(
            f"the layout uses the turbine type {missing_keys[0]}, which turbine_types lacks."
        )
    candidates = [types[key] for key in types if key in used_keys or not used_keys]
    if len(candidates) == 1:
        name, section = candidates[0]
    elif number is not None and 1 <= number <= len(candidates):
        name, section = candidates[number - 1]
    else:
        return [
            ModeChoice(name, {"table": position})
            for position, (name, _) in enumerate(candidates, start=1)
        ]
    return section | {"name": name} if isinstance(section, dict) else section
