"""windIO's wind resource."""

from typing import Any

import numpy as np

from ..._arrays import Floats, check_positive
from ...wind import WindRose
from ...wind.rose import merged_rose
from ..text.sources import note, record
from ..text.yaml_files import entry, numbers, optional, part
from .frequencies import normalized
from .heights import Heights, at_own_height, from_levels
from .series import series_rose

_TABLE = ("wind_direction", "wind_speed")
_USED = {
    *_TABLE,
    *("time", "probability", "sector_probability", "weibull_a", "weibull_k", "shear", "density"),
    *("height", "reference_height", "turbulence_intensity", "x", "y", "name", "wind_turbine"),
}


def windio_rose(document: dict[str, Any], wanted: Heights) -> WindRose:
    """A table of probabilities, a Weibull for each sector, or a time series, at its own height."""
    resource = part(document, "wind_resource", "site", "energy_resource")
    if not isinstance(resource, dict):
        raise ValueError("wind_resource must be a mapping.")
    if unused := sorted(map(str, set(resource) - _USED)):
        note(
            f"the wind's {', '.join(unused)} cannot be used by the built-in wake models. "
            "A PyWake model may take them."
        )
    levels = numbers(resource, "height").tolist() if _varies_with_height(resource) else []
    shear = optional(resource, "shear")
    exponent = None if shear is None else mean_of(shear, "alpha")
    if len(levels) > 1:
        rose = from_levels(levels, lambda level: _rose(resource, levels.index(level)), wanted)
        exponent = rose.shear if exponent is None else exponent
    else:
        holders = (resource, "reference_height"), (resource, "height"), (shear, "h_ref")
        stated = (mean_of(*each) for each in holders if optional(*each) is not None)
        rose = at_own_height(_rose(resource, 0), next(stated, None), wanted)
    if exponent is not None and rose.height is None:
        note("its shear has no reference height, and is not used. Give it with height= (--height).")
    if "turbulence_intensity" in resource:
        record(turbulence_intensity=mean_of(resource, "turbulence_intensity"))
    density = mean_of(resource, "density") if "density" in resource else None
    if density is not None:
        check_positive(density, "density")
    return rose.replaced(shear=exponent, air_density=density)


def mean_of(holder: Any, name: str) -> float:
    """A number, or the mean of a variable."""
    values = _data(holder, name)
    if not np.isfinite(values).any():
        raise ValueError(f"{name} has no value.")
    return float(np.nanmean(values))


def _varies_with_height(resource: dict[str, Any]) -> bool:
    return any("height" in (optional(each, "dims") or ()) for each in resource.values())


def _rose(resource: dict[str, Any], level: int) -> WindRose:
    def field(name: str, *axes: str) -> Floats:
        return _field(resource, name, axes, level)

    if "time" in resource:
        directions, speeds = np.broadcast_arrays(*(field(name, "time") for name in _TABLE))
        readings = [(speeds, directions)]
        return series_rose([None], lambda _: readings, Heights(None, None), _step(resource["time"]))
    directions = field("wind_direction", "wind_direction")
    if "weibull_a" in resource:
        names = "sector_probability", "weibull_a", "weibull_k"
        _, shares, a, k = np.broadcast_arrays(
            directions, *(field(n, "wind_direction") for n in names)
        )
        return WindRose.from_weibull(directions, normalized(shares), scale=a, shape=k)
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
    return merged_rose(directions.ravel(), speeds.ravel(), normalized(shares.ravel()))


def _step(times: Any) -> float | None:
    """The seconds between two readings, if the times are dates."""
    try:
        stamps = np.array([str(each)[:19] for each in times[:400]], dtype="datetime64[s]")
    except (TypeError, ValueError, KeyError):
        return None
    is_dated = len(stamps) > 1 and not isinstance(times[0], int | float)
    return float(np.median(np.diff(stamps).astype(float))) if is_dated else None


def _data(holder: Any, name: str) -> Floats:
    value = entry(holder, name)
    try:
        return np.array(entry(value, "data") if isinstance(value, dict) else value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular array of numbers.") from None


def _field(resource: Any, name: str, axes: tuple[str, ...], level: int) -> Floats:
    """A variable with just these axes, in this order. An axis that it lacks has length 1."""
    data = _data(resource, name)
    dims = optional(resource[name], "dims") or axes[: data.ndim]
    dims = list(dims) if isinstance(dims, list | tuple) else [dims]
    if len(dims) != data.ndim:
        raise ValueError(f"{name} has {data.ndim} dimensions, but its dims are {dims}.")
    for dim in [dim for dim in dims if dim not in axes]:
        length = data.shape[dims.index(dim)]
        if length > 1 and (dim != "height" or level >= length):
            raise ValueError(
                f"{name} varies with {dim}, but the wind must be the same on the whole site."
            )
        data = np.asarray(data.take(level if length > 1 else 0, axis=dims.index(dim)))
        dims.remove(dim)
    missing = [axis for axis in axes if axis not in dims]
    data = data.reshape(data.shape + (1,) * len(missing))
    return data.transpose([(dims + missing).index(axis) for axis in axes])
