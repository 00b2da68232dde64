"""Adapting the wind to a turbine's hub height, and the turbine to the site's air density."""

import math
from dataclasses import replace
from numbers import Real

from .rose import WindRose
from .turbine import Turbine

# Without a shear exponent, heights that differ by less than this fraction cause no warning.
_HEIGHT_TOLERANCE = 0.02


def adapt_to_hub(rose: WindRose, turbine: Turbine, shear: float | None) -> tuple[WindRose, Turbine]:
    """Scale the wind to the hub height, and correct the turbine's curves for the air density.

    Args:
        rose: The wind, at its own height.
        turbine: The turbine.
        shear: The exponent of the power law, or ``None`` to use the rose's own.

    Returns:
        The adapted rose and turbine. Their sources record what was done and any warnings.

    Raises:
        ValueError: If ``shear`` is out of range, or is given while either height is unknown.
    """
    if "main_direction" not in rose.source.facts:
        facts = {"height": rose.height, "main_direction": rose.main_direction}
        rose = rose.replaced(source=rose.source.with_facts(**facts))
    rose = _rose_at_hub_height(rose, turbine.hub_height, shear)
    return rose, _turbine_at_air_density(turbine, rose.air_density)


def _rose_at_hub_height(rose: WindRose, hub_height: float | None, shear: float | None) -> WindRose:
    height = rose.height
    source = rose.source
    if shear is not None:
        if not isinstance(shear, Real) or not math.isfinite(shear) or abs(shear) > 1:
            raise ValueError(f"shear= must be an exponent such as 0.14, not {shear!r}.")
        if height is None:
            raise ValueError("shear needs the wind's own height. Give it with height=.")
        if hub_height is None:
            raise ValueError("shear needs the hub's height. Give hub_height=.")
        if height == hub_height:
            source = source.with_warning(
                "unused-option", "the wind is at hub height, so the shear changes nothing."
            )
        rose = rose.replaced(shear=float(shear))
    exponent = rose.shear
    if height is None or height == hub_height:
        return rose.replaced(source=source)
    if hub_height is None:
        message = (
            f"the wind at {height:g} m is used as it is, because the hub's height is unknown. "
            "Give hub_height=."
        )
        return rose.replaced(source=source.with_warning("wind-not-raised", message))
    if exponent is not None:
        source = source.with_facts(shear=float(exponent), raised_to=float(hub_height))
        return rose.scaled((hub_height / height) ** exponent).replaced(
            height=hub_height, source=source
        )
    if abs(height / hub_height - 1) > _HEIGHT_TOLERANCE:
        remedy = "Give the shear exponent with shear=, about 0.1 at sea and 0.2 on land"
        if "heights" in source.facts:
            remedy = "Leave out height= to use the file's own profile, or give shear="
        source = source.with_warning(
            "wind-not-raised",
            f"the wind at {height:g} m is used as it is, though the hub is at {hub_height:g} m. "
            f"{remedy}.",
        )
    return rose.replaced(source=source)


def _turbine_at_air_density(turbine: Turbine, density: float | None) -> Turbine:
    if density is None or turbine.power_curve is None or turbine.air_density == density:
        return turbine
    if turbine.air_density is None:
        return turbine.at_density(density)
    message = (
        f"the curves are for an air density of {turbine.air_density:g} kg/m³, and not the wind "
        f"file's {density:.4g}. To use the wind file's, give it as air_density=."
    )
    return replace(turbine, source=turbine.source.with_warning("air-density", message))
