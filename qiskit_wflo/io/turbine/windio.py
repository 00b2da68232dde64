"""windIO's turbine."""

from typing import Any

import numpy as np

from ...wind import Turbine
from ...wind.turbine import Curve, cubic_power_curve
from ..land.windio import windio_types
from ..text.sources import Reading
from ..text.yaml_files import number, numbers, optional, part
from .curves import generic_thrust, power_from_cp, within_limits, without_own_use
from .modes import Mode


def windio_turbine(
    read: Reading,
    document: dict[str, Any],
    layout: Any,
    air_density: float | None,
    name: str,
    table: int | None,
) -> Turbine | list[Mode]:
    """A turbine with a power curve, a C_p curve, or rated values for a cubic curve.

    ``layout`` is the wind farm's layout, if there is one, which may say which types it uses.
    ``table`` chooses among several, from 1.
    """
    turbine = _used_type(read, optional(document, "wind_farm") or document, layout, table)
    if isinstance(turbine, list) and turbine and isinstance(turbine[0], Mode):
        return turbine
    performance, diameter = part(turbine, "performance"), number(turbine, "rotor_diameter")
    if not isinstance(performance, dict):
        raise ValueError("performance must be a mapping.")

    def curve(kind: str) -> Curve:
        speeds = numbers(performance, f"{kind}_curve", f"{kind}_wind_speeds")
        return speeds, numbers(performance, f"{kind}_curve", f"{kind}_values")

    def stated(key: str) -> float | None:
        return None if performance.get(key) is None else number(performance, key)

    own_density = None
    if "power_curve" in performance:
        speeds, watts = curve("power")
        power = speeds, without_own_use(read, watts)
    elif "Cp_curve" in performance:
        speeds, watts = power_from_cp(curve("Cp"), diameter, own_density := air_density)
        power = speeds, watts * (stated("generator_efficiency") or 1)
    else:
        power = cubic_power_curve(
            cut_in=number(performance, "cutin_wind_speed"),
            rated_speed=number(performance, "rated_wind_speed"),
            cut_out=number(performance, "cutout_wind_speed"),
            rated=number(performance, "rated_power"),
        )
    built = Turbine(
        diameter,
        thrust_curve=curve("Ct")
        if "Ct_curve" in performance
        else generic_thrust(read, power, diameter),
        power_curve=power,
        hub_height=number(turbine, "hub_height") if "hub_height" in turbine else None,
        name=str(turbine.get("name") or name),
        air_density=own_density,
    )
    limits = {"cut_in": "cutin_wind_speed", "cut_out": "cutout_wind_speed", "rated": "rated_power"}
    return within_limits(read, built, **{limit: stated(key) for limit, key in limits.items()})


def _used_type(read: Reading, farm: Any, layout: Any, number: int | None) -> Any:
    """Earlier versions of windIO wrote ``turbine``."""
    single, types = optional(farm, "turbines") or optional(farm, "turbine"), windio_types(farm)
    listed = optional(layout, "turbine_types")
    used = {*map(str, np.ravel(listed))} if listed is not None else set()
    if not types or (not used and optional(single, "performance")):
        read.note_unused(table=number)
        if types:
            read.note(
                "unused-key",
                "its layout names no turbine types, so 'turbines' is used and not 'turbine_types'.",
            )
        return single[0] if isinstance(single, list) and len(single) == 1 else single or farm
    if missing := sorted(used - {*types}):
        raise ValueError(
            f"the layout uses the turbine type {missing[0]}, which turbine_types lacks."
        )
    found = [each for key, each in types.items() if key in used or not used]
    if len(found) > 1 and not 1 <= (number or 0) <= len(found):
        return [Mode(name, {"table": at}) for at, (name, _) in enumerate(found, 1)]
    name, turbine = found[(number or 1) - 1 if found[1:] else 0]
    return turbine | {"name": name} if isinstance(turbine, dict) else turbine
