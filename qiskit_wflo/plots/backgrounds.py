"""What a map shows between the turbines: wakes, a lone turbine's energy, or the depth."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from scipy.spatial import KDTree

from .._arrays import Floats
from ..economics.depth import depths_at
from ..farm.wind_farm import WindFarm, model_of
from ..wind.energy import MWH_A_WATT
from ..wind.fleet import Turbines
from .wind import sectors

_PIXELS, _PIXELS_OF_WIND = 260, 130
_POINTS_AT_ONCE = 10_000
_EARSHOT = 1000  # Houses this many metres from the land are on the map.
# Light enough for black numbers to be read on them.
_ENERGY = LinearSegmentedColormap.from_list("energy", ["#FFFFE5", "#C2E699", "#5DB96B"])
_DEPTH = LinearSegmentedColormap.from_list("depth", ["#F7FCFD", "#B5DDEB", "#5FA8D3"])


def draw_background(ax: Axes, farm: WindFarm, turbines: Turbines | None, bar: Any) -> None:
    """Whatever most explains a layout, with a colour bar at the place ``bar``."""
    style: dict[str, Any]
    if farm.rose.field is not None:
        points = pixels(farm, _PIXELS_OF_WIND)
        values = np.where(
            farm.rose.field.covers(points), model_of(farm).site.yields.lone(points)[0], np.nan
        )
        title, style = "A lone turbine's power", {"cmap": _ENERGY}
        if farm.turbine.power_curve is not None:
            values, title = values * MWH_A_WATT, "A lone turbine's energy\n(MWh a year)"
    elif farm.depth is not None:
        values = depths_at(farm.depth, pixels(farm, _PIXELS))
        title = "Depth (m)"
        style = {"cmap": _DEPTH}
        if np.isfinite(at_sites := depths_at(farm.depth, farm.sites)).any():
            style |= {"vmin": np.nanmin(at_sites), "vmax": np.nanmax(at_sites)}
    elif turbines:
        direction, speed = _prevailing_wind(farm)
        if (existing := farm.existing) is not None:
            positions = np.vstack([turbines.positions, existing.positions])
            turbines = Turbines(
                positions, np.append(turbines.kinds, existing.kinds), turbines.types
            )
        values = 100 * (1 - flow(farm, turbines, direction, speed) / speed)
        title = f"Speed deficit (%) at {speed:.1f} m/s\nfrom {direction:.0f}°"
        style = {"cmap": "Blues", "vmin": 0, "vmax": 50}
    else:
        return
    side = round(values.size**0.5)
    image = ax.imshow(values.reshape(side, side), extent=extent_of(farm), origin="lower", **style)
    extend = "max" if style["cmap"] == "Blues" else "neither"
    colorbar = ax.figure.colorbar(
        image, cax=ax.inset_axes(bar), orientation="horizontal", extend=extend
    )
    colorbar.ax.set_title(title, fontsize="small")
    colorbar.ax.tick_params(labelsize="x-small")
    colorbar.ax.locator_params(nbins=5)


def extent_of(farm: WindFarm) -> tuple[float, float, float, float]:
    """A square, so that what is beside the map keeps its shape. It holds what stands near, too."""
    corners = farm.sites if farm.land is None else shapely.get_coordinates(farm.land.boundary)
    middle, size = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0).max()
    if len(houses := receptor_points(farm)):
        corners = np.vstack([corners, houses[KDTree(farm.sites).query(houses)[0] < _EARSHOT]])
    for others in (farm.existing.positions if farm.existing else None, farm.substations):
        if others is not None:
            corners = np.vstack([corners, others[np.abs(others - middle).max(axis=1) < 1.2 * size]])
    x, y = (corners.min(axis=0) + corners.max(axis=0)) / 2
    reach = 0.55 * np.ptp(corners, axis=0).max() + 2 * farm.turbine.diameter
    return x - reach, x + reach, y - reach, y + reach


def receptor_points(farm: WindFarm) -> Floats:
    """Gather the points that the farm's rules protect."""
    points = [rule.receptors.points for rule in model_of(farm).rules.others if rule.receptors]
    return np.vstack([np.zeros((0, 2)), *points])


def flow(farm: WindFarm, turbines: Turbines, direction: float, speed: float) -> Floats:
    """The wind speed at each pixel, on flat ground. The wakes of each type are drawn apart."""
    points, wake = pixels(farm, _PIXELS), model_of(farm).site.yields.flat_wake
    parts = np.array_split(points, len(points) // _POINTS_AT_ONCE)
    squares = np.zeros(len(points))
    for kind, rows in turbines.by_kind():
        own = turbines.positions[rows], turbines.types[kind], direction, speed
        squares += (speed - np.concatenate([wake.flow(part, *own) for part in parts])) ** 2
    return np.maximum(speed - np.sqrt(squares), 0).reshape(_PIXELS, _PIXELS)


def pixels(farm: WindFarm, side: int) -> Floats:
    """The centres of a square picture's pixels, row by row from the south."""
    west, east, south, north = extent_of(farm)
    shares = (np.arange(side) + 0.5) / side
    x, y = np.meshgrid(west + shares * (east - west), south + shares * (north - south))
    return np.column_stack([x.ravel(), y.ravel()])


def sector_conditions(farm: WindFarm) -> Floats:
    """Rows of direction, mean speed and share of time."""
    centres, sector_of, _ = sectors(farm.rose)
    shares = np.bincount(sector_of, farm.rose.probabilities)
    flux = np.bincount(sector_of, farm.rose.probabilities * farm.rose.speeds)
    blows = flux > 0
    return np.column_stack([centres[blows], flux[blows] / shares[blows], shares[blows]])


def _prevailing_wind(farm: WindFarm) -> tuple[float, float]:
    conditions = sector_conditions(farm)
    if not len(conditions):
        return 0.0, 1.0
    direction, speed, _ = conditions[
        np.argmax(conditions[:, 2] * farm.turbine.power(conditions[:, 1]))
    ]
    return float(direction), float(speed)
