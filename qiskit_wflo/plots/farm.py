"""Maps of a farm."""

import textwrap
from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from .._arrays import Floats
from ..farm.evaluation import turbines_of
from ..farm.layout import Layout
from ..farm.wind_farm import WindFarm, model_of
from .backgrounds import draw_background, extent_of, flow, sector_conditions
from .rules import draw_rules
from .style import GREY, ORANGE, PAPER_POWER_UNIT, PURPLE, RED, axes_or_new, literal
from .wind import plot_rose

_FEATURE = "#7A2E5A"
_RULED_OUT = "#8C6D31"
_TYPES = ("o", "black"), ("D", "#0072B2"), ("v", "#009E73"), ("P", "#D55E00"), ("X", "#56B4E9")
_CABLE = "#B3360B"


def plot_layout(farm: WindFarm, layout: Layout | None = None, *, ax: Axes | None = None) -> Axes:
    """The land, the wind rose and any layout, with its numbers and its cables.

    The background is a lone turbine's energy if the wind varies, or else the depth if there is
    one, or else the wakes in the wind that gives most energy.
    """
    ax = axes_or_new(ax, (9, 6.2))
    title = literal(textwrap.fill(farm.name, 64, max_lines=2))
    draw_background(
        ax,
        farm,
        None if layout is None else turbines_of(model_of(farm).site, layout),
        (1.06, 0.44, 0.36, 0.03),
    )
    if layout is not None and len(layout.positions):
        if layout.energy is None:
            title += f"\npower {layout.power:.1f} ({PAPER_POWER_UNIT})"
        else:
            title += f"\n{layout.energy.net_mwh:,.0f} MWh a year"
            title += f", wake loss {layout.energy.wake_loss:.1%}"
        if layout.value is not None:
            title += f", worth {layout.value.npv / 1e6:,.1f} million"
    patches = _draw_ground(ax, farm, with_sites=layout is None or farm.land is None)
    draw_rules(ax, farm, layout)
    if layout is not None:
        projection = farm.land and farm.land.projection
        _draw_turbines(ax, layout, [each.name for each in farm.turbines])
        _draw_lanes(ax, layout, projection.true_north if projection else 0.0)
        title += "" if layout.is_legal else ", NOT LEGAL"
    ax.set_title(title)
    handles = patches + ax.get_legend_handles_labels()[0]
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1.03, 0.38),
        frameon=False,
        fontsize="small",
    )
    rose = plot_rose(farm.rose, ax=ax.inset_axes((1.1, 0.62, 0.28, 0.28), projection="polar"))
    rose.tick_params(labelsize="x-small", pad=-2)
    rose.title.set_fontsize("small")
    return ax


def plot_wake_map(
    farm: WindFarm,
    layout: Layout,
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
        conditions, title = sector_conditions(farm), "mean over the rose"
    else:
        conditions, title = np.array([[direction % 360, speed, 1.0]]), f"wind from {direction:g}°"
    turbines = turbines_of(model_of(farm).site, layout)
    speeds = sum(share * flow(farm, turbines, *wind) for *wind, share in conditions)
    image = ax.imshow(
        speeds / conditions[:, 2].sum(), extent=extent_of(farm), origin="lower", cmap="cividis"
    )
    ax.figure.colorbar(image, ax=ax, label="Wind speed (m/s)")
    _mark(ax, layout.positions, s=30, color="white", edgecolors="black")
    _frame(ax, farm)
    ax.set_title(f"{literal(farm.name)}: {title}")
    return ax


def plot_avoided_sites(farm: WindFarm, *, ax: Axes | None = None) -> Axes:
    """The candidate sites, with those that are avoided or excluded."""
    ax = axes_or_new(ax, (6.6, 4.8))
    patches = _draw_ground(ax, farm, with_sites=True)
    handles = patches + ax.get_legend_handles_labels()[0]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    ax.set_title(literal(farm.name))
    return ax


def _draw_ground(ax: Axes, farm: WindFarm, *, with_sites: bool) -> list[Any]:
    """Draw the land and the sites, and return the legend's entries for the land."""
    patches = []
    if (land := farm.land) is not None:
        styles: list[tuple[Any, str, dict[str, Any]]] = [
            (land.boundary, "boundary", {"edgecolor": "black", "linewidth": 0.9}),
            (land.region_of("excluded"), "excluded", {"edgecolor": RED, "hatch": "xxx"}),
            (land.region_of("setback"), "setback", {"edgecolor": PURPLE, "hatch": "..."}),
            (land.region_of("no data"), "no data", {"edgecolor": GREY, "hatch": "\\\\\\"}),
            (land.avoided, "avoided", {"edgecolor": ORANGE, "hatch": "///"}),
        ]
        styles += [
            (
                region.intersection(land.boundary).buffer(0),
                f"ruled out by {name}",
                {"edgecolor": _RULED_OUT, "hatch": "---", "linewidth": 0.5},
            )
            for name, region in land.ruled_out().items()
        ]
        for region, label, style in styles:
            if not region.is_empty:
                ax.add_patch(
                    patch_from_polygon(shapely.orient_polygons(region), fill=False, **style)
                )
                patches.append(Patch(fill=False, label=label, **style))
        _draw_features(ax, [shape for zone in land.zones for shape, _ in zone.features])
    if with_sites:
        size = min(14, 4000 / len(farm.sites))
        _mark(ax, farm.sites, s=size, color=GREY, linewidths=0, label="candidate site")
    if farm.existing is not None:
        standing = farm.existing.positions
        size = min(45, 2500 / len(standing))
        _mark(
            ax,
            standing,
            s=size,
            marker="^",
            color="white",
            edgecolors="black",
            label="existing turbine",
        )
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


def _draw_turbines(ax: Axes, layout: Layout, names: list[str]) -> None:
    size = np.clip(3000 / max(1, len(layout.positions)), 26, 60)
    for name, (marker, color) in zip(names, cycle(_TYPES)):
        is_own = np.array(
            [each == name for each in layout.types or [names[0]] * len(layout.positions)], bool
        )
        if is_own.any():
            entry = (
                literal(textwrap.fill(name.lstrip("_"), 24, max_lines=3))
                if names[1:]
                else "turbine"
            )
            _mark(
                ax,
                layout.positions[is_own],
                s=size,
                marker=marker,
                color=color,
                edgecolors="white",
                zorder=3,
                label=entry,
            )
    style: dict[str, Any] = {"xytext": (2 + size**0.5 / 4,) * 2, "textcoords": "offset points"}
    style |= {"fontsize": 8 if len(layout.positions) <= 50 else 6.5}
    for number, (x, y) in enumerate(layout.positions, start=1):
        label = ax.annotate(str(number), (x, y), **style)
        label.set(path_effects=[withStroke(linewidth=2, foreground="white")], in_layout=False)
    if (cables := layout.cables) is not None:
        paths = [link.path for link in cables.links]
        name = f"cables, {cables.length / 1000:,.1f} km"
        name += "\n(a lower bound)" * cables.is_lower_bound
        ax.add_collection(
            LineCollection(paths, colors=_CABLE, linewidths=1.9, label=name), autolim=False
        )
        _mark(
            ax,
            cables.substations,
            s=70,
            marker="s",
            color=ORANGE,
            edgecolors="black",
            zorder=3,
            label="substation",
        )
    at_fault = sorted({turbine for each in layout.violations for turbine in each.turbines})
    if at_fault:
        where = layout.positions[at_fault]
        _mark(
            ax, where, s=4 * size, color="none", edgecolors=RED, linewidths=2, label="breaks a rule"
        )


def _draw_lanes(ax: Axes, layout: Layout, true_north: float) -> None:
    """Each line of the rows, between its first and its last turbine."""
    lines = []
    for family in layout.rows:
        angle = np.radians(family.bearing + true_north)
        across = layout.positions @ [np.cos(angle), -np.sin(angle)]
        order = np.argsort(across)
        for row in np.split(
            order, np.flatnonzero(np.diff(across[order]) > (family.lane or np.inf) / 2) + 1
        ):
            along = layout.positions[row] @ [np.sin(angle), np.cos(angle)]
            lines.append(layout.positions[row[[along.argmin(), along.argmax()]]])
    if lines:
        ax.add_collection(
            LineCollection(lines, colors=GREY, linewidths=0.5, label="rows"), autolim=False
        )


def _mark(ax: Axes, points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)


def _frame(ax: Axes, farm: WindFarm) -> None:
    west, east, south, north = extent_of(farm)
    ax.set(xlim=(west, east), ylim=(south, north), xlabel="x, east (m)", ylabel="y, north (m)")
    ax.set_aspect("equal")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=6)
