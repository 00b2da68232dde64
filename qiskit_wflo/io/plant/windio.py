"""The parts of a windIO plant: its wind resource, turbine, site and wind farm."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from ..._arrays import Floats
from ...wind import Area, Turbine, WindRose
from ...wind.rose import merged_rose
from ...wind.turbine import cubic_power_curve
from ..text.decoding import note
from ..text.yaml_files import entry, number, numbers, optional, points
from ..turbine.curves import power_from_cp
from ..wind.frequencies import normalized

_TABLE = ("wind_direction", "wind_speed")


def within(document: Any, *keys: str) -> Any:
    """Go down through those of ``keys`` that are there, so a plant can serve as its part."""
    for key in keys:
        document = optional(document, key) or document
    return document


def windio_rose(path: Path, document: dict[str, Any], height: float | None) -> WindRose:
    """A table of probabilities, a Weibull for each sector, or a time series."""
    resource = entry(within(document, "site", "energy_resource"), "wind_resource")
    if not isinstance(resource, dict):
        raise ValueError("wind_resource must be a mapping.")

    def field(name: str, *axes: str) -> Floats:
        return _field(resource, name, axes, height)

    if "time" in resource:
        directions, speeds = np.broadcast_arrays(*(field(name, "time") for name in _TABLE))
        whole = np.isfinite(directions) & np.isfinite(speeds)
        if not whole.all():
            note(path, f"{(~whole).sum():,} of {len(whole):,} times have a gap, and were left out.")
        return merged_rose(
            directions[whole], speeds[whole], np.ones(whole.sum()) / max(1, whole.sum())
        )
    directions = field("wind_direction", "wind_direction")
    if "weibull_a" in resource:
        names = "sector_probability", "weibull_a", "weibull_k"
        _, shares, a, k = np.broadcast_arrays(
            directions, *(field(n, "wind_direction") for n in names)
        )
        return WindRose.from_weibull(directions, normalized(path, shares), scale=a, shape=k)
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
    return merged_rose(directions.ravel(), speeds.ravel(), normalized(path, shares.ravel()))


def _field(resource: Any, name: str, axes: tuple[str, ...], height: float | None) -> Floats:
    """A variable with just these axes, in this order. An axis that it lacks has length 1."""
    value = entry(resource, name)
    try:
        data = np.array(entry(value, "data") if isinstance(value, dict) else value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular array of numbers.") from None
    dims = optional(value, "dims") or axes[: data.ndim]
    dims = list(dims) if isinstance(dims, list | tuple) else [dims]
    if len(dims) != data.ndim:
        raise ValueError(f"{name} has {data.ndim} dimensions, but its dims are {dims}.")
    for dim in [dim for dim in dims if dim not in axes]:
        index, length = 0, data.shape[dims.index(dim)]
        if dim == "height" and length > 1:
            heights = numbers(resource, "height").tolist()
            if height not in heights:
                raise ValueError(f"choose one of the heights {heights} with height= (--height).")
            index = heights.index(height)
        elif length > 1:
            raise ValueError(
                f"{name} varies with {dim}, but the wind must be the same on the whole site."
            )
        data = data.take(index, axis=dims.index(dim))
        dims.remove(dim)
    missing = [axis for axis in axes if axis not in dims]
    data = data.reshape(data.shape + (1,) * len(missing))
    return data.transpose([(dims + missing).index(axis) for axis in axes])


def windio_turbine(path: Path, document: dict[str, Any], air_density: float | None) -> Turbine:
    """A turbine with a power curve, a C_p curve, or rated values for a cubic curve."""
    turbine = within(document, "wind_farm", "turbines")
    if isinstance(types := optional(turbine, "turbine_types"), dict) and types:
        if len(types) > 1:
            raise ValueError("the farm has several turbine types, but all turbines must be alike.")
        (turbine,) = types.values()
    performance, diameter = entry(turbine, "performance"), number(turbine, "rotor_diameter")

    def curve(name: str) -> tuple[Floats, Floats]:
        speeds = numbers(performance, f"{name}_curve", f"{name}_wind_speeds")
        return speeds, numbers(performance, f"{name}_curve", f"{name}_values")

    thrust = curve("Ct")  # This also shows that `performance` is a mapping.
    if "power_curve" in performance:
        power = curve("power")
    elif "Cp_curve" in performance:
        speeds, watts = power_from_cp(curve("Cp"), diameter, air_density)
        power = (
            speeds,
            watts * number({"generator_efficiency": 1} | performance, "generator_efficiency"),
        )
    else:
        power = cubic_power_curve(
            cut_in=number(performance, "cutin_wind_speed"),
            rated_speed=number(performance, "rated_wind_speed"),
            cut_out=number(performance, "cutout_wind_speed"),
            rated=number(performance, "rated_power"),
        )
    return Turbine(
        diameter,
        thrust_curve=thrust,
        power_curve=power,
        hub_height=number(turbine, "hub_height") if "hub_height" in turbine else None,
        name=str(turbine.get("name") or path.stem),
    )


def windio_area(shapes: Any) -> Area:
    """A site's ``boundaries`` or ``exclusions``: polygons, or a circle."""
    if circle := optional(shapes, "circle"):
        center = number(circle, "center", "x"), number(circle, "center", "y")
        return Area.circle(number(circle, "radius"), center=center)
    polygons = entry(shapes, "polygons")
    polygons = polygons if isinstance(polygons, list) else [polygons]
    return Area(shapely.union_all([Area(points(polygon)).geometry for polygon in polygons]))


def windio_positions(path: Path, document: dict[str, Any]) -> Floats:
    """The turbines of a wind farm's first layout."""
    layouts = entry(within(document, "wind_farm"), "layouts")
    layouts = layouts if isinstance(layouts, list) else [layouts]
    if len(layouts) > 1:
        note(path, f"the first of {len(layouts)} layouts is used.")
    return points(entry(layouts[0] if layouts else None, "coordinates"))


def wind_farm_yaml(name: str, positions: Floats, turbine: Turbine, crs: str | None) -> str:
    """A windIO wind farm. It holds the turbine only if all that the schema requires is known."""
    coordinates = {"x": positions[:, 0].tolist(), "y": positions[:, 1].tolist()}
    layout = {"coordinates": coordinates | ({"crs": crs} if crs else {})}
    document: dict[str, Any] = {"name": name, "layouts": [layout]}
    if turbine.power_curve is not None and turbine.hub_height is not None:
        curves = {"power": turbine.power_curve, "Ct": turbine.thrust_curve}
        document["turbines"] = {
            "name": turbine.name,
            "hub_height": float(turbine.hub_height),
            "rotor_diameter": float(turbine.diameter),
            "performance": {
                f"{key}_curve": {
                    f"{key}_values": values.tolist(),
                    f"{key}_wind_speeds": speeds.tolist(),
                }
                for key, (speeds, values) in curves.items()
            },
        }
    # Quoted, so that no reader of any YAML version takes a name such as "no" for a boolean.
    for holder in (document, document.get("turbines", {"name": ""})):
        holder["name"] = DoubleQuotedScalarString(holder["name"])
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style = None
    yaml.dump(document, text)
    return text.getvalue()
