"""Reading the ``wind_resource`` of a windIO file."""

from typing import Any

import numpy as np

from ..._arrays import Floats, check_positive
from ...wind import WindRose
from ..land.windio import windio_crs
from ..text.context import ReadContext
from ..text.yaml_files import get_numbers, get_optional, get_section
from .frequencies import rose_from_frequencies, rose_from_weibull
from .heights import HeightRequest, rose_from_heights, with_single_height
from .series import record_turbulence_deviation, rose_from_series, turbulence_by_speed
from .varying import common_height, rose_from_fields
from .windio_fields import field_from_windio
from .windio_variables import (
    SPATIAL_AXES,
    WEIBULL_VARIABLES,
    aligned_variable,
    variable_data,
    variable_dims,
    variable_mean,
    varies_with,
)

_TURBULENCE = "turbulence_intensity"
_TABLE_AXES = ("wind_direction", "wind_speed")
_SUPPORTED_KEYS = {
    *_TABLE_AXES,
    *WEIBULL_VARIABLES,
    *SPATIAL_AXES,
    *("time", "probability", "shear", "density", "height", "reference_height", _TURBULENCE, "name"),
}


def rose_from_windio(
    context: ReadContext, document: dict[str, Any], request: HeightRequest, crs: str | None
) -> WindRose:
    """Read a table of probabilities, Weibull parameters or a time series, at one point or many.

    ``document`` is a whole plant or any part of one that holds the wind resource. ``crs`` is the
    coordinate system to assume if the document names none.
    """
    resource = get_section(document, "wind_resource", "site", "energy_resource")
    if not isinstance(resource, dict):
        raise ValueError("wind_resource must be a mapping.")
    unused_keys = sorted(map(str, set(resource) - _SUPPORTED_KEYS))
    if unused_keys:
        context.warn(
            "unused-key",
            f"the wind's {', '.join(unused_keys)} cannot be used by the built-in wake models. "
            "A PyWake model may take them.",
        )
    heights = get_numbers(resource, "height").tolist() if varies_with(resource, "height") else []
    shear_section = get_optional(resource, "shear")
    shear = None if shear_section is None else variable_mean(shear_section, "alpha")
    if varies_with(resource, *SPATIAL_AXES):
        crs = windio_crs(context, document, crs)
        field_heights: list[Any] = heights or [_reference_height(context, resource)]
        rose = rose_from_fields(
            context,
            field_heights,
            lambda height: field_from_windio(
                context, document, resource, field_heights.index(height), crs
            ),
            request,
        )
    elif heights:
        rose = rose_from_heights(
            context,
            heights,
            lambda height: _uniform_rose(context, resource, heights.index(height)),
            request,
        )
    else:
        rose = _uniform_rose(context, resource, 0)
        rose = with_single_height(rose, _reference_height(context, resource), request)
    if shear is None:
        shear = rose.shear
    if shear is not None and rose.height is None:
        context.warn(
            "unused-shear",
            "its shear has no reference height, and is not used. Give that height with height=.",
        )
    if _TURBULENCE in resource:
        context.record(
            turbulence_intensity=variable_mean(resource, _TURBULENCE),
            turbulence=_read_turbulence(context, resource),
        )
    density = None
    if "density" in resource:
        density = variable_mean(resource, "density")
        check_positive(density, "density")
    return rose.replaced(shear=shear, air_density=density)


def _read_turbulence(context: ReadContext, resource: dict[str, Any]) -> Any:
    """Return the turbulence intensity by wind speed if it varies so, and otherwise its mean."""
    values = variable_data(resource, _TURBULENCE)
    dims = variable_dims(resource, _TURBULENCE)
    if np.nanmean(values) > 1:  # The values are percentages.
        values = values / 100
    if set(dims) - {"wind_speed", "time", "height"}:
        context.warn(
            "averaged-turbulence",
            "its turbulence intensity is averaged over everything but the wind speed. To use "
            "another value, give turbulence=.",
        )
    if len(dims) == values.ndim:
        for dim in {"wind_speed", "time"} & set(dims):
            axis = dims.index(dim)
            means = np.nanmean(np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1), axis=1)
            if "wind_speed" in resource:
                speeds = variable_data(resource, "wind_speed")
                if speeds.shape == means.shape:
                    if dim == "time":
                        record_turbulence_deviation(context, speeds, means)
                    return turbulence_by_speed(speeds, means, is_time_series=dim == "time")
    return float(np.nanmean(values)) or None


def _reference_height(context: ReadContext, resource: dict[str, Any]) -> float | None:
    """Return the height of a resource that has only one, from any of the keys that may state it."""
    shear = get_optional(resource, "shear")
    for section, key in ((resource, "reference_height"), (resource, "height"), (shear, "h_ref")):
        if get_optional(section, key) is not None:
            heights = variable_data(section, key)
            if heights.size > 1:
                return common_height(context, heights[np.isfinite(heights)])
            return variable_mean(section, key)
    return None


def _uniform_rose(context: ReadContext, resource: dict[str, Any], height_index: int) -> WindRose:
    """Read, at one of its heights, a resource that does not vary over the site."""

    def variable(name: str, *axes: str) -> Floats:
        return aligned_variable(resource, name, axes, height_index)

    if "time" in resource:
        directions, speeds = np.broadcast_arrays(
            variable("wind_direction", "time"), variable("wind_speed", "time")
        )
        series = [(speeds, directions)]
        time_step = _time_step(resource["time"])
        return rose_from_series(context, [None], lambda _: series, HeightRequest(), time_step)
    directions = variable("wind_direction", "wind_direction")
    if "weibull_a" in resource:
        _, frequencies, scale, shape = np.broadcast_arrays(
            directions, *(variable(name, "wind_direction") for name in WEIBULL_VARIABLES)
        )
        return rose_from_weibull(context, directions, frequencies, scale, shape)
    speeds = variable("wind_speed", "wind_speed")
    directions, speeds = np.meshgrid(directions, speeds, indexing="ij")
    frequencies = variable("probability", *_TABLE_AXES)
    if "sector_probability" in resource:  # The table is then conditional on the sector.
        totals = frequencies.sum(axis=1, keepdims=True)
        within_sector = frequencies / np.where(totals > 0, totals, 1)
        frequencies = within_sector * variable("sector_probability", *_TABLE_AXES)
    if frequencies.shape != directions.shape:
        raise ValueError(
            f"probability has the shape {frequencies.shape}, for {directions.shape[0]} directions "
            f"and {directions.shape[1]} speeds."
        )
    return rose_from_frequencies(context, directions.ravel(), speeds.ravel(), frequencies.ravel())


def _time_step(times: Any) -> float | None:
    """Return the median seconds between two readings, or ``None`` if the times are not dates."""
    try:
        stamps = np.array([str(time)[:19] for time in times[:400]], dtype="datetime64[s]")
    except (TypeError, ValueError, KeyError):
        return None
    are_dates = len(stamps) > 1 and not isinstance(times[0], int | float)
    return float(np.median(np.diff(stamps).astype(float))) if are_dates else None
