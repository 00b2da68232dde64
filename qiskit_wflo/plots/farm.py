"""Maps of a farm."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from .._arrays import Floats
from .style import GREY, ORANGE, PAPER_POWER_UNIT, PURPLE, RED, axes_or_new, literal
from .wind import plot_rose, sectors

if TYPE_CHECKING:
    from ..farm.layout import Layout
    from ..farm.wind_farm import WindFarmLayout

_PIXELS = 260
_FEATURE = "#7A2E5A"
_POINTS_AT_ONCE = 10_000


def plot_layout(
    farm: "WindFarmLayout", layout: "Layout | None" = None, *, ax: Axes | None = None
) -> Axes:
    """The land, the wind rose and any layout, with its wakes in the wind that gives most energy."""
    ax = axes_or_new(ax, (9, 6.2))
    title = literal(farm.name)
    if layout is not None and len(layout.positions):
        _draw_wakes(
            ax, farm, layout.positions, *_prevailing_wind(farm), bar=(1.06, 0.33, 0.36, 0.03)
        )
        if layout.energy is None:
            title += f"\npower {layout.power:.1f} ({PAPER_POWER_UNIT})"
        else:
            title += f"\n{layout.energy.net_mwh:,.0f} MWh a year"
            title += f", wake loss {layout.energy.wake_loss:.1%}"
    patches = _draw_ground(ax, farm, with_sites=layout is None or farm.land is None)
    if layout is not None:
        _draw_turbines(ax, layout)
        title += "" if layout.is_legal else ", NOT LEGAL"
    ax.set_title(title)
    handles = patches + ax.get_legend_handles_labels()[0]
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1.03, 0.24),
        frameon=False,
        fontsize="small",
    )
    rose = plot_rose(farm.rose, ax=ax.inset_axes((1.08, 0.55, 0.32, 0.34), projection="polar"))
    rose.tick_params(labelsize="x-small", pad=-2)
    rose.title.set_fontsize("small")
    return ax


def plot_wake_map(
    farm: "WindFarmLayout",
    layout: "Layout",
    *,
    direction: float | None = None,
    speed: float = 10.0,
    ax: Axes | None = None,
) -> Axes:
    """The wind speed between the turbines.

    Args:
        farm: The farm.
        layout: Its turbines.
        direction: Where the wind comes from, in degrees clockwise from north. With ``None`` the
            map is the mean over the farm's rose, each sector at its own mean speed.
        speed: The free wind speed in m/s, for a given ``direction``.
        ax: The axes to draw on.
    """
    ax = axes_or_new(ax, (6.6, 5.2))
    if direction is None:
        conditions, title = _sector_conditions(farm), "mean over the rose"
    else:
        conditions, title = np.array([[direction % 360, speed, 1.0]]), f"wind from {direction:g}°"
    speeds = sum(share * _flow(farm, layout.positions, *wind) for *wind, share in conditions)
    image = ax.imshow(
        speeds / conditions[:, 2].sum(), extent=_extent(farm), origin="lower", cmap="cividis"
    )
    ax.figure.colorbar(image, ax=ax, label="Wind speed (m/s)")
    _mark(ax, layout.positions, s=30, color="white", edgecolors="black")
    _frame(ax, farm)
    ax.set_title(f"{literal(farm.name)}: {title}")
    return ax


def plot_avoided_sites(farm: "WindFarmLayout", *, ax: Axes | None = None) -> Axes:
    """The candidate sites, with those that are avoided or excluded."""
    ax = axes_or_new(ax, (6.6, 4.8))
    patches = _draw_ground(ax, farm, with_sites=True)
    handles = patches + ax.get_legend_handles_labels()[0]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    ax.set_title(literal(farm.name))
    return ax


def _draw_wakes(
    ax: Axes, farm: "WindFarmLayout", positions: Floats, direction: float, speed: float, *, bar: Any
) -> None:
    deficit = 100 * (1 - _flow(farm, positions, direction, speed) / speed)
    image = ax.imshow(deficit, extent=_extent(farm), origin="lower", cmap="Blues", vmin=0, vmax=50)
    colorbar = ax.figure.colorbar(
        image, cax=ax.inset_axes(bar), orientation="horizontal", extend="max"
    )
    colorbar.ax.set_title(
        f"Speed deficit (%) at {speed:.1f} m/s\nfrom {direction:.0f}°", fontsize="small"
    )
    colorbar.ax.tick_params(labelsize="x-small")


def _draw_ground(ax: Axes, farm: "WindFarmLayout", *, with_sites: bool) -> list[Any]:
    """Draw the land and the sites, and return the legend's entries for the land."""
    patches = []
    if (land := farm.land) is not None:
        styles: list[tuple[Any, str, dict[str, Any]]] = [
            (land.boundary, "boundary", {"edgecolor": "black", "linewidth": 1.3}),
            (land.region_of("excluded"), "excluded", {"edgecolor": RED, "hatch": "xxx"}),
            (land.region_of("setback"), "setback", {"edgecolor": PURPLE, "hatch": "..."}),
            (land.avoided, "avoided", {"edgecolor": ORANGE, "hatch": "///"}),
        ]
        for region, label, style in styles:
            if not region.is_empty:
                ax.add_patch(
                    patch_from_polygon(shapely.orient_polygons(region), fill=False, **style)
                )
                patches.append(Patch(fill=False, label=label, **style))
        _draw_features(ax, [zone.features for zone in land.zones if zone.features is not None])
    if with_sites:
        size = min(14, 4000 / len(farm.sites))
        _mark(ax, farm.sites, s=size, color=GREY, linewidths=0, label="candidate site")
    if land is None and farm.avoidance.any():
        avoided = farm.sites[farm.avoidance > 0]
        _mark(ax, avoided, s=110, marker="s", color="none", edgecolors=ORANGE, label="avoided site")
    if farm.excluded:
        _mark(
            ax, farm.sites[list(farm.excluded)], s=60, marker="x", color=RED, label="excluded site"
        )
    _frame(ax, farm)
    return patches


def _draw_features(ax: Axes, features: list[Any]) -> None:
    """What the setbacks keep away from."""
    parts = shapely.get_parts(shapely.get_parts(features)) if features else np.zeros(0, object)
    sizes = shapely.get_dimensions(parts)
    if (sizes == 0).any():
        points = shapely.get_coordinates(parts[sizes == 0])
        _mark(ax, points, s=22, marker="s", color=_FEATURE, label="kept away from")
    outlines = [*parts[sizes == 1], *shapely.get_rings(parts[sizes == 2])]
    if lines := [shapely.get_coordinates(each) for each in outlines]:
        label = "_" if (sizes == 0).any() else "kept away from"
        ax.add_collection(LineCollection(lines, colors=_FEATURE, linewidths=1.6, label=label))


def _draw_turbines(ax: Axes, layout: "Layout") -> None:
    size = min(60, 3000 / max(1, len(layout.positions)))
    _mark(
        ax, layout.positions, s=size, color="black", edgecolors="white", zorder=3, label="turbine"
    )
    at_fault = sorted({turbine for each in layout.violations for turbine in each.turbines})
    if at_fault:
        where = layout.positions[at_fault]
        _mark(
            ax, where, s=4 * size, color="none", edgecolors=RED, linewidths=2, label="breaks a rule"
        )


def _mark(ax: Axes, points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)


def _frame(ax: Axes, farm: "WindFarmLayout") -> None:
    west, east, south, north = _extent(farm)
    ax.set(xlim=(west, east), ylim=(south, north), xlabel="x, east (m)", ylabel="y, north (m)")
    ax.set_aspect("equal")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=6)


def _extent(farm: "WindFarmLayout") -> tuple[float, float, float, float]:
    """A square round the farm, so that what is placed beside the map keeps its shape."""
    corners = farm.sites if farm.land is None else shapely.get_coordinates(farm.land.boundary)
    x, y = (corners.min(axis=0) + corners.max(axis=0)) / 2
    reach = 0.55 * np.ptp(corners, axis=0).max() + 2 * farm.turbine.diameter
    return x - reach, x + reach, y - reach, y + reach


def _flow(farm: "WindFarmLayout", positions: Floats, direction: float, speed: float) -> Floats:
    west, east, south, north = _extent(farm)
    shares = (np.arange(_PIXELS) + 0.5) / _PIXELS
    x, y = np.meshgrid(west + shares * (east - west), south + shares * (north - south))
    points = np.array_split(np.column_stack([x.ravel(), y.ravel()]), x.size // _POINTS_AT_ONCE)
    speeds = [farm.wake.flow(part, positions, farm.turbine, direction, speed) for part in points]
    return np.concatenate(speeds).reshape(x.shape)


def _sector_conditions(farm: "WindFarmLayout") -> Floats:
    """Rows of direction, mean speed and share of time."""
    centres, sector_of, _ = sectors(farm.rose)
    shares = np.bincount(sector_of, farm.rose.probabilities)
    flux = np.bincount(sector_of, farm.rose.probabilities * farm.rose.speeds)
    blows = flux > 0
    return np.column_stack([centres[blows], flux[blows] / shares[blows], shares[blows]])


def _prevailing_wind(farm: "WindFarmLayout") -> tuple[float, float]:
    conditions = _sector_conditions(farm)
    if not len(conditions):
        return 0.0, 1.0
    direction, speed, _ = conditions[
        np.argmax(conditions[:, 2] * farm.turbine.power(conditions[:, 1]))
    ]
    return float(direction), float(speed)
