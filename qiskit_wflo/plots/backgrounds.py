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
from ..wind.energy import MWH_PER_WATT
from ..wind.fleet import Turbines
from .wind import rose_bars

_PIXELS = 260
_WIND_FIELD_PIXELS = 130
_POINTS_PER_BATCH = 10_000
# The map is widened to show the receptors within this many metres of a candidate position.
_RECEPTOR_RANGE = 1000
# These colours are light enough for the turbines' black numbers to be read on them.
_ENERGY_COLORS = LinearSegmentedColormap.from_list("energy", ["#FFFFE5", "#C2E699", "#5DB96B"])
_DEPTH_COLORS = LinearSegmentedColormap.from_list("depth", ["#F7FCFD", "#B5DDEB", "#5FA8D3"])


def draw_background(
    ax: Axes, farm: WindFarm, turbines: Turbines | None, colorbar_bounds: Any
) -> None:
    """Draw the background that best explains a layout, with a colour bar.

    ``colorbar_bounds`` holds the bar's left, bottom, width and height, as fractions of the axes.
    """
    style: dict[str, Any]
    if farm.rose.field is not None:
        points = pixel_centres(farm, _WIND_FIELD_PIXELS)
        values = np.where(
            farm.rose.field.covers(points),
            model_of(farm).site.energy_model.unwaked(points)[0],
            np.nan,
        )
        title = "A lone turbine's power"
        style = {"cmap": _ENERGY_COLORS}
        if farm.turbine.power_curve is not None:
            values = values * MWH_PER_WATT
            title = "A lone turbine's energy\n(MWh a year)"
    elif farm.depth is not None:
        values = depths_at(farm.depth, pixel_centres(farm, _PIXELS))
        title = "Depth (m)"
        style = {"cmap": _DEPTH_COLORS}
        candidate_depths = depths_at(farm.depth, farm.sites)
        if np.isfinite(candidate_depths).any():
            style |= {"vmin": np.nanmin(candidate_depths), "vmax": np.nanmax(candidate_depths)}
    elif turbines:
        direction, speed = _prevailing_wind(farm)
        existing = farm.existing
        if existing is not None:
            turbines = turbines.joined(existing)
        values = 100 * (1 - wind_speed_map(farm, turbines, direction, speed) / speed)
        title = f"Speed deficit (%) at {speed:.1f} m/s\nfrom {direction:.0f}°"
        style = {"cmap": "Blues", "vmin": 0, "vmax": 50}
    else:
        return
    side = round(values.size**0.5)
    image = ax.imshow(values.reshape(side, side), extent=map_extent(farm), origin="lower", **style)
    extend = "max" if style["cmap"] == "Blues" else "neither"
    colorbar = ax.figure.colorbar(
        image, cax=ax.inset_axes(colorbar_bounds), orientation="horizontal", extend=extend
    )
    colorbar.ax.set_title(title, fontsize="small")
    colorbar.ax.tick_params(labelsize="x-small")
    colorbar.ax.locator_params(nbins=5)


def map_extent(farm: WindFarm) -> tuple[float, float, float, float]:
    """Return the map's west, east, south and north edges, in metres.

    The map is square, so that the rose and the legend beside it keep their shape. It includes the
    receptors, existing turbines and substations that are near the site.
    """
    corners = farm.sites if farm.land is None else shapely.get_coordinates(farm.land.boundary)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    size = np.ptp(corners, axis=0).max()
    houses = receptor_points(farm)
    if len(houses):
        corners = np.vstack(
            [corners, houses[KDTree(farm.sites).query(houses)[0] < _RECEPTOR_RANGE]]
        )
    for others in (farm.existing.positions if farm.existing else None, farm.substations):
        if others is not None:
            corners = np.vstack([corners, others[np.abs(others - middle).max(axis=1) < 1.2 * size]])
    x, y = (corners.min(axis=0) + corners.max(axis=0)) / 2
    half_width = 0.55 * np.ptp(corners, axis=0).max() + 2 * farm.turbine.diameter
    return x - half_width, x + half_width, y - half_width, y + half_width


def receptor_points(farm: WindFarm) -> Floats:
    """Gather the points that the farm's rules protect."""
    points = [rule.receptors.points for rule in model_of(farm).rules.others if rule.receptors]
    return np.vstack([np.zeros((0, 2)), *points])


def wind_speed_map(farm: WindFarm, turbines: Turbines, direction: float, speed: float) -> Floats:
    """Return the wind speed at each pixel in m/s, on flat ground.

    The wakes of each turbine type are computed separately, and combined as a root sum of squares.
    """
    points = pixel_centres(farm, _PIXELS)
    wake = model_of(farm).site.energy_model.flat_wake
    batches = np.array_split(points, len(points) // _POINTS_PER_BATCH)
    squared_deficits = np.zeros(len(points))
    for type_index, indices in turbines.by_kind():
        wake_arguments = turbines.positions[indices], turbines.types[type_index], direction, speed
        squared_deficits += (
            speed - np.concatenate([wake.flow(batch, *wake_arguments) for batch in batches])
        ) ** 2
    return np.maximum(speed - np.sqrt(squared_deficits), 0).reshape(_PIXELS, _PIXELS)


def pixel_centres(farm: WindFarm, side: int) -> Floats:
    """Return x and y of each pixel of the map, ``side`` pixels square, in rows from the south."""
    west, east, south, north = map_extent(farm)
    fractions = (np.arange(side) + 0.5) / side
    x, y = np.meshgrid(west + fractions * (east - west), south + fractions * (north - south))
    return np.column_stack([x.ravel(), y.ravel()])


def sector_conditions(farm: WindFarm) -> Floats:
    """Return a row for each bar of the rose, with its direction, mean speed and probability."""
    centres, bar_indices, _ = rose_bars(farm.rose)
    shares = np.bincount(bar_indices, farm.rose.probabilities)
    weighted_speeds = np.bincount(bar_indices, farm.rose.probabilities * farm.rose.speeds)
    has_wind = weighted_speeds > 0
    return np.column_stack(
        [centres[has_wind], weighted_speeds[has_wind] / shares[has_wind], shares[has_wind]]
    )


def _prevailing_wind(farm: WindFarm) -> tuple[float, float]:
    """Return the direction and the mean speed of the sector that gives the most energy."""
    conditions = sector_conditions(farm)
    if not len(conditions):
        return 0.0, 1.0
    energies = conditions[:, 2] * farm.turbine.power(conditions[:, 1])
    direction, speed, _ = conditions[np.argmax(energies)]
    return float(direction), float(speed)
