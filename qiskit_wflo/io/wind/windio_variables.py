"""The variables of windIO's wind resource, which have named dimensions."""

from typing import Any

import numpy as np

from ..._arrays import Floats
from ..text.yaml_files import entry, optional

PLACES = "x", "y", "wind_turbine"
_CLIMATE = "probability sector_probability weibull_a weibull_k wind_speed wind_direction"


def data_of(holder: Any, name: str) -> Floats:
    """A variable's or an axis's numbers."""
    value = entry(holder, name)
    try:
        return np.array(entry(value, "data") if isinstance(value, dict) else value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular array of numbers.") from None


def mean_of(holder: Any, name: str) -> float:
    """A number, or the mean of a variable."""
    values = data_of(holder, name)
    if not np.isfinite(values).any():
        raise ValueError(f"{name} has no value.")
    return float(np.nanmean(values))


def varies_with(resource: dict[str, Any], *axes: str) -> bool:
    """Whether the climate has several values along any of these axes."""
    for name in _CLIMATE.split():
        dims = dims_of(resource, name)
        if set(dims) & set(axes):
            sizes = zip(dims, data_of(resource, name).shape, strict=False)
            if any(dim in axes and size > 1 for dim, size in sizes):
                return True
    return False


def variable(resource: Any, name: str, axes: tuple[str, ...], level: int) -> Floats:
    """A variable with just these axes, in this order. An axis that it lacks has length 1."""
    data = data_of(resource, name)
    usual = tuple(axis for axis in axes if axis not in PLACES)
    dims = dims_of(resource, name) or list(usual[: data.ndim])
    if len(dims) != data.ndim:
        raise ValueError(f"{name} has {data.ndim} dimensions, but its dims are {dims}.")
    for dim in [dim for dim in dims if dim not in axes]:
        length = data.shape[dims.index(dim)]
        if length > 1 and (dim != "height" or level >= length):
            raise ValueError(f"{name} varies with {dim}, which is not read.")
        data = np.asarray(data.take(level if length > 1 else 0, axis=dims.index(dim)))
        dims.remove(dim)
    missing = [axis for axis in axes if axis not in dims]
    data = data.reshape(data.shape + (1,) * len(missing))
    return data.transpose([(dims + missing).index(axis) for axis in axes])


def dims_of(resource: Any, name: str) -> list[Any]:
    """The names of a variable's dimensions."""
    dims = optional(resource, name, "dims") or []
    dims = list(dims) if isinstance(dims, list | tuple) else [dims]
    # One of windIO's own examples gives a series' sizes in place of the names.
    has_sizes = dims and "time" in resource and all(isinstance(dim, int) for dim in dims)
    return ["time", "height"][: len(dims)] if has_sizes else dims
