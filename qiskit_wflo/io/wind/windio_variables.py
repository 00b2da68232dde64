"""Reading windIO's variables, which are plain arrays or mappings with ``data`` and ``dims``."""

from typing import Any

import numpy as np

from ..._arrays import Floats
from ..text.yaml_files import get_optional, get_required

SPATIAL_AXES = ("x", "y", "wind_turbine")
WEIBULL_VARIABLES = ("sector_probability", "weibull_a", "weibull_k")
_CLIMATE_VARIABLES = ("probability", *WEIBULL_VARIABLES, "wind_speed", "wind_direction")


def variable_data(section: Any, name: str) -> Floats:
    """Return the numbers of a variable or an axis, in the shape that the file gives them."""
    value = get_required(section, name)
    try:
        data = get_required(value, "data") if isinstance(value, dict) else value
        return np.array(data, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular array of numbers.") from None


def variable_mean(section: Any, name: str) -> float:
    """Return the mean of a variable, which may be a single number. NaN is ignored."""
    values = variable_data(section, name)
    if not np.isfinite(values).any():
        raise ValueError(f"{name} has no value.")
    return float(np.nanmean(values))


def variable_dims(resource: Any, name: str) -> list[Any]:
    """Return the names of a variable's dimensions, which are none if the file gives none."""
    dims = get_optional(resource, name, "dims") or []
    dims = list(dims) if isinstance(dims, list | tuple) else [dims]
    # One of windIO's own examples gives the sizes of a time series in place of the names.
    are_sizes = dims and "time" in resource and all(isinstance(dim, int) for dim in dims)
    return ["time", "height"][: len(dims)] if are_sizes else dims


def varies_with(resource: dict[str, Any], *axes: str) -> bool:
    """Return whether the wind climate has several values along any of these axes."""
    for name in _CLIMATE_VARIABLES:
        dims = variable_dims(resource, name)
        if set(dims) & set(axes):
            sizes = zip(dims, variable_data(resource, name).shape, strict=False)
            if any(dim in axes and size > 1 for dim, size in sizes):
                return True
    return False


def aligned_variable(resource: Any, name: str, axes: tuple[str, ...], height_index: int) -> Floats:
    """Return a variable with exactly these axes, in this order.

    An axis that the variable lacks gets the length 1. If the variable has an axis of heights, it
    is sliced at ``height_index``.
    """
    data = variable_data(resource, name)
    default_dims = [axis for axis in axes if axis not in SPATIAL_AXES]
    dims = variable_dims(resource, name) or default_dims[: data.ndim]
    if len(dims) != data.ndim:
        raise ValueError(f"{name} has {data.ndim} dimensions, but its dims are {dims}.")
    extra_dims = [dim for dim in dims if dim not in axes]
    for dim in extra_dims:
        length = data.shape[dims.index(dim)]
        if length > 1 and (dim != "height" or height_index >= length):
            raise ValueError(f"{name} varies with {dim}, which is not read.")
        data = np.asarray(data.take(height_index if length > 1 else 0, axis=dims.index(dim)))
        dims.remove(dim)
    missing_axes = [axis for axis in axes if axis not in dims]
    data = data.reshape(data.shape + (1,) * len(missing_axes))
    return data.transpose([(dims + missing_axes).index(axis) for axis in axes])
