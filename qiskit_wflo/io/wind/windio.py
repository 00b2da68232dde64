"""windIO's wind resource."""

from typing import Any

import numpy as np

from ..._arrays import Floats, check_positive
from ...wind import WindRose
from ..land.windio import windio_system
from ..text.sources import Reading
from ..text.yaml_files import numbers, optional, part
from .frequencies import rose_of_frequencies, weibull_rose
from .heights import Heights, at_own_height, from_levels
from .series import series_rose, turbulence_by_speed
from .varying import one_height, varying_rose
from .windio_fields import windio_field
from .windio_variables import PLACES, data_of, dims_of, mean_of, variable, varies_with

_TURBULENCE = "turbulence_intensity"
_TABLE = ("wind_direction", "wind_speed")
_USED = {
    *_TABLE,
    *("time", "probability", "sector_probability", "weibull_a", "weibull_k", "shear", "density"),
    *("height", "reference_height", "turbulence_intensity", "x", "y", "name", "wind_turbine"),
}


def windio_rose(
    read: Reading, document: dict[str, Any], wanted: Heights, crs: str | None
) -> WindRose:
    """A table of probabilities, a Weibull for each sector, or a series, at one place or many."""
    resource = part(document, "wind_resource", "site", "energy_resource")
    if not isinstance(resource, dict):
        raise ValueError("wind_resource must be a mapping.")
    if unused := sorted(map(str, set(resource) - _USED)):
        read.note(
            "unused-key",
            f"the wind's {', '.join(unused)} cannot be used by the built-in wake models. "
            "A PyWake model may take them.",
        )
    levels = numbers(resource, "height").tolist() if varies_with(resource, "height") else []
    shear = optional(resource, "shear")
    exponent = None if shear is None else mean_of(shear, "alpha")
    holders = (resource, "reference_height"), (resource, "height"), (shear, "h_ref")
    stated = (_height(read, *each) for each in holders if optional(*each) is not None)
    if varies_with(resource, *PLACES):
        crs = windio_system(read, document, crs)
        heights: list[Any] = levels or [next(stated, None)]
        rose = varying_rose(
            read,
            heights,
            lambda level: windio_field(read, document, resource, heights.index(level), crs),
            wanted,
        )
        exponent = rose.shear if exponent is None else exponent
    elif levels:
        rose = from_levels(
            read, levels, lambda level: _rose(read, resource, levels.index(level)), wanted
        )
        exponent = rose.shear if exponent is None else exponent
    else:
        rose = at_own_height(_rose(read, resource, 0), next(stated, None), wanted)
    if exponent is not None and rose.height is None:
        read.note(
            "unused-shear",
            "its shear has no reference height, and is not used. Give it with height= (--height).",
        )
    if _TURBULENCE in resource:
        read.record(
            turbulence_intensity=mean_of(resource, _TURBULENCE),
            turbulence=_turbulence(read, resource),
        )
    density = mean_of(resource, "density") if "density" in resource else None
    if density is not None:
        check_positive(density, "density")
    return rose.replaced(shear=exponent, air_density=density)


def _turbulence(read: Reading, resource: dict[str, Any]) -> Any:
    """By speed, or else its mean."""
    values, dims = data_of(resource, _TURBULENCE), dims_of(resource, _TURBULENCE)
    values = values / (100 if np.nanmean(values) > 1 else 1)
    if {*dims} - {"wind_speed", "time", "height"}:
        read.note(
            "averaged-turbulence",
            "its turbulence is averaged over all but the speed. To choose, give --turbulence.",
        )
    for axis in {"wind_speed", "time"} & {*dims} if len(dims) == values.ndim else ():
        own = np.nanmean(
            np.moveaxis(values, dims.index(axis), 0).reshape(values.shape[dims.index(axis)], -1),
            axis=1,
        )
        if (
            "wind_speed" in resource
            and (speeds := data_of(resource, "wind_speed")).shape == own.shape
        ):
            return turbulence_by_speed(speeds, own, are_readings=axis == "time")
    return float(np.nanmean(values)) or None


def _height(read: Reading, holder: Any, name: str) -> float:
    heights = data_of(holder, name)
    return (
        one_height(read, heights[np.isfinite(heights)])
        if heights.size > 1
        else mean_of(holder, name)
    )


def _rose(read: Reading, resource: dict[str, Any], level: int) -> WindRose:
    def field(name: str, *axes: str) -> Floats:
        return variable(resource, name, axes, level)

    if "time" in resource:
        directions, speeds = np.broadcast_arrays(*(field(name, "time") for name in _TABLE))
        readings = [(speeds, directions)]
        return series_rose(
            read, [None], lambda _: readings, Heights(None, None), _step(resource["time"])
        )
    directions = field("wind_direction", "wind_direction")
    if "weibull_a" in resource:
        names = "sector_probability", "weibull_a", "weibull_k"
        _, shares, a, k = np.broadcast_arrays(
            directions, *(field(n, "wind_direction") for n in names)
        )
        return weibull_rose(read, directions, shares, a, k)
    directions, speeds = np.meshgrid(directions, field("wind_speed", "wind_speed"), indexing="ij")
    shares = field("probability", *_TABLE)
    if "sector_probability" in resource:  # The table is then conditional on the sector.
        totals = shares.sum(axis=1, keepdims=True)
        shares = shares / np.where(totals > 0, totals, 1) * field("sector_probability", *_TABLE)
    if shares.shape != directions.shape:
        raise ValueError(
            f"probability has the shape {shares.shape}, for {directions.shape[0]} directions and "
            f"{directions.shape[1]} speeds."
        )
    return rose_of_frequencies(read, directions.ravel(), speeds.ravel(), shares.ravel())


def _step(times: Any) -> float | None:
    """The seconds between two readings, if the times are dates."""
    try:
        stamps = np.array([str(each)[:19] for each in times[:400]], dtype="datetime64[s]")
    except (TypeError, ValueError, KeyError):
        return None
    is_dated = len(stamps) > 1 and not isinstance(times[0], int | float)
    return float(np.median(np.diff(stamps).astype(float))) if is_dated else None
