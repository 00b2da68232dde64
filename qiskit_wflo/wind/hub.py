"""Bringing a wind and a turbine together: to the hub's height, and to the site's air."""

import math
from dataclasses import replace
from numbers import Real

from .rose import WindRose
from .turbine import Turbine

# Heights that differ by less than this share are the same, if there is no shear to use.
_SAME_HEIGHT = 0.02


def at_hub(rose: WindRose, turbine: Turbine, shear: float | None) -> tuple[WindRose, Turbine]:
    """The wind at the hub, and the turbine in its air. Their sources tell what was done.

    Args:
        rose: The wind, at its own height.
        turbine: The turbine.
        shear: The power law's exponent, in place of the wind's own.

    Raises:
        ValueError: If ``shear`` is given, but one of the two heights is unknown.
    """
    if "main_direction" not in rose.source.facts:
        facts = {"height": rose.height, "main_direction": rose.main_direction}
        rose = rose.replaced(source=rose.source.with_facts(**facts))
    return _raised(rose, turbine.hub_height, shear), _in_the_sites_air(turbine, rose.air_density)


def _raised(rose: WindRose, hub: float | None, shear: float | None) -> WindRose:
    height, source = rose.height, rose.source
    if shear is not None:
        if not isinstance(shear, Real) or not math.isfinite(shear) or abs(shear) > 1:
            raise ValueError(f"shear (--shear) is an exponent such as 0.14, and not {shear!r}.")
        if height is None:
            raise ValueError("shear needs the wind's own height. Give it with height= (--height).")
        if hub is None:
            raise ValueError("shear needs the hub's height. Give hub_height= (--hub-height).")
        if height == hub:
            source = source.warned(
                "unused-option", "the wind is at hub height, so the shear changes nothing."
            )
        rose = rose.replaced(shear=float(shear))
    exponent = rose.shear
    if height is None or height == hub:
        return rose.replaced(source=source)
    if hub is None:
        message = (
            f"the wind at {height:g} m is used as it is, because the hub's height is unknown. "
            "Give hub_height= (--hub-height)."
        )
        return rose.replaced(source=source.warned("wind-not-raised", message))
    if exponent is not None:
        source = source.with_facts(shear=float(exponent), raised_to=float(hub))
        return rose.scaled((hub / height) ** exponent).replaced(height=hub, source=source)
    if abs(height / hub - 1) > _SAME_HEIGHT:
        remedy = "Give the shear exponent with shear= (--shear): about 0.1 at sea and 0.2 on land"
        if "heights" in source.facts:
            remedy = "Leave out height= (--height) to use the file's own profile, or give --shear"
        source = source.warned(
            "wind-not-raised",
            f"the wind at {height:g} m is used as it is, though the hub is at {hub:g} m. {remedy}.",
        )
    return rose.replaced(source=source)


def _in_the_sites_air(turbine: Turbine, density: float | None) -> Turbine:
    if density is None or turbine.power_curve is None or turbine.air_density == density:
        return turbine
    if turbine.air_density is None:
        return turbine.at_density(density)
    message = (
        f"the curves are for an air density of {turbine.air_density:g} kg/m³, and not the wind "
        f"file's {density:.4g}. To use that, give it as air_density= (--air-density)."
    )
    return replace(turbine, source=turbine.source.warned("air-density", message))
