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
from ..farm.start import moves_between
from ..farm.wind_farm import WindFarm, model_of
from .backgrounds import draw_background, map_extent, sector_conditions, wind_speed_map
from .rules import draw_rules
from .style import GREY, ORANGE, PAPER_POWER_UNIT, PURPLE, RED, axes_or_new, escape_text
from .wind import plot_rose

_FEATURE_COLOR = "#7A2E5A"
_RULED_OUT_COLOR = "#8C6D31"
_TYPE_STYLES = (
    ("o", "black"),
    ("D", "#0072B2"),
    ("v", "#009E73"),
    ("P", "#D55E00"),
    ("X", "#56B4E9"),
)
_CABLE_COLOR = "#B3360B"
_MOVE_COLOR = "#4B2E83"


def plot_layout(
    farm: WindFarm,
    layout: Layout | None = None,
    *,
    start: Layout | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map of the land and of any layout, with the wind rose beside it.

    If the wind varies over the site, the background is a lone turbine's energy. Otherwise it is the
    water depth, if the farm has one, or else the wakes in the wind that gives the most energy.

    Args:
        farm: The farm.
        layout: The turbines to draw, with their numbers and cables. Without a layout, the
            candidate positions are drawn.
        start: An earlier layout on the same farm. Arrows show how its turbines moved.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax, (9, 6.2))
    title = escape_text(textwrap.fill(farm.name, 64, max_lines=2))
    turbines = None if layout is None else turbines_of(model_of(farm).site, layout)
    draw_background(ax, farm, turbines, colorbar_bounds=(1.06, 0.44, 0.36, 0.03))
    if layout is not None and len(layout.positions):
        if layout.energy is None:
            title += f"\npower {layout.power:.1f} ({PAPER_POWER_UNIT})"
        else:
            title += f"\n{layout.energy.net_mwh:,.0f} MWh a year"
            title += f", wake loss {layout.energy.wake_loss:.1%}"
        if layout.value is not None:
            title += f", worth {layout.value.npv / 1e6:,.1f} million"
    patches = _draw_land(ax, farm, with_candidates=layout is None or farm.land is None)
    draw_rules(ax, farm, layout)
    if layout is not None:
        projection = farm.land and farm.land.projection
        _draw_turbines(ax, layout, [turbine.name for turbine in farm.turbines])
        _draw_cables(ax, layout)
        if start is not None:
            _draw_moves(ax, start, layout)
        _circle_violations(ax, layout)
        _draw_rows(ax, layout, projection.true_north if projection else 0.0)
        if not layout.is_legal:
            title += ", NOT LEGAL"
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
    """Draw a map of the wind speed between the turbines.

    Args:
        farm: The farm.
        layout: The turbines that cast the wakes.
        direction: Where the wind comes from, in degrees clockwise from north. With ``None``, the
            map is the mean over the farm's rose, with each sector at its own mean speed.
        speed: The free-stream wind speed in m/s, which is used only with a ``direction``.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax, (6.6, 5.2))
    if direction is None:
        conditions = sector_conditions(farm)
        title = "mean over the rose"
    else:
        conditions = np.array([[direction % 360, speed, 1.0]])
        title = f"wind from {direction:g}°"
    turbines = turbines_of(model_of(farm).site, layout)
    speeds = sum(share * wind_speed_map(farm, turbines, *wind) for *wind, share in conditions)
    image = ax.imshow(
        speeds / conditions[:, 2].sum(), extent=map_extent(farm), origin="lower", cmap="cividis"
    )
    ax.figure.colorbar(image, ax=ax, label="Wind speed (m/s)")
    _scatter(ax, layout.positions, s=30, color="white", edgecolors="black")
    _set_map_axes(ax, farm)
    ax.set_title(f"{escape_text(farm.name)}: {title}")
    return ax


def plot_avoided_sites(farm: WindFarm, *, ax: Axes | None = None) -> Axes:
    """Draw a map of the candidate positions, and mark those that are avoided or excluded.

    Args:
        farm: The farm.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax, (6.6, 4.8))
    patches = _draw_land(ax, farm, with_candidates=True)
    handles = patches + ax.get_legend_handles_labels()[0]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    ax.set_title(escape_text(farm.name))
    return ax


def _draw_land(ax: Axes, farm: WindFarm, *, with_candidates: bool) -> list[Any]:
    """Draw the land, any candidates and existing turbines. Return the land's legend entries."""
    patches = []
    land = farm.land
    if land is not None:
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
                {"edgecolor": _RULED_OUT_COLOR, "hatch": "---", "linewidth": 0.5},
            )
            for name, region in land.forbidden_by_rule().items()
        ]
        for region, label, style in styles:
            if not region.is_empty:
                ax.add_patch(
                    patch_from_polygon(shapely.orient_polygons(region), fill=False, **style)
                )
                patches.append(Patch(fill=False, label=label, **style))
        _draw_features(ax, [shape for zone in land.zones for shape, _ in zone.features])
    if with_candidates:
        size = min(14, 4000 / len(farm.sites))
        _scatter(ax, farm.sites, s=size, color=GREY, linewidths=0, label="candidate position")
    if farm.existing is not None:
        standing = farm.existing.positions
        size = min(45, 2500 / len(standing))
        _scatter(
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
        _scatter(
            ax,
            avoided,
            s=110,
            marker="s",
            color="none",
            edgecolors=ORANGE,
            label="avoided position",
        )
    if farm.excluded:
        _scatter(
            ax,
            farm.sites[list(farm.excluded)],
            s=60,
            marker="x",
            color=RED,
            label="excluded position",
        )
    _set_map_axes(ax, farm)
    return patches


def _draw_features(ax: Axes, features: list[Any]) -> None:
    """Draw the points, lines and outlines from which setbacks are measured."""
    parts = shapely.get_parts(shapely.get_parts(features)) if features else np.zeros(0, object)
    dimensions = shapely.get_dimensions(parts)
    if (dimensions == 0).any():
        points = shapely.get_coordinates(parts[dimensions == 0])
        _scatter(ax, points, s=22, marker="s", color=_FEATURE_COLOR, label="kept away from")
    outlines = [*parts[dimensions == 1], *shapely.get_rings(parts[dimensions == 2])]
    lines = [shapely.get_coordinates(outline) for outline in outlines]
    if lines:
        # matplotlib leaves the label "_" out of the legend, which needs the entry only once.
        label = "_" if (dimensions == 0).any() else "kept away from"
        ax.add_collection(LineCollection(lines, colors=_FEATURE_COLOR, linewidths=1.6, label=label))


def _marker_size(layout: Layout) -> float:
    return float(np.clip(3000 / max(1, len(layout.positions)), 26, 60))


def _draw_turbines(ax: Axes, layout: Layout, type_names: list[str]) -> None:
    """Draw the turbines with their numbers, and with a different marker for each type."""
    size = _marker_size(layout)
    turbine_types = layout.types or [type_names[0]] * len(layout.positions)
    for name, (marker, color) in zip(type_names, cycle(_TYPE_STYLES)):
        positions = layout.positions[np.array([other == name for other in turbine_types], bool)]
        if not len(positions):
            continue
        entry = "turbine"
        if len(type_names) > 1:
            entry = escape_text(textwrap.fill(name.lstrip("_"), 24, max_lines=3))
        _scatter(
            ax,
            positions,
            s=size,
            marker=marker,
            color=color,
            edgecolors="white",
            zorder=3,
            label=entry,
        )
    offset = 2 + size**0.5 / 4
    font_size = 8 if len(layout.positions) <= 50 else 6.5
    for number, (x, y) in enumerate(layout.positions, start=1):
        label = ax.annotate(
            str(number), (x, y), (offset, offset), textcoords="offset points", fontsize=font_size
        )
        label.set(path_effects=[withStroke(linewidth=2, foreground="white")], in_layout=False)


def _draw_moves(ax: Axes, start: Layout, layout: Layout) -> None:
    """Draw the start's turbines as rings, each with an arrow to where it stands now."""
    size = _marker_size(layout)
    style: dict[str, Any] = {"color": "white", "edgecolors": _MOVE_COLOR, "zorder": 2.5}
    _scatter(ax, start.positions, s=size, label="start, and its move", **style)
    # A shorter arrow would be hidden by the markers.
    shortest = np.ptp(ax.get_xlim()) / 40
    for move in moves_between(start, layout):
        if (move.distance or 0) > shortest:
            arrow = ax.annotate(
                "",
                tuple(layout.positions[move.after]),
                tuple(start.positions[move.before]),
                arrowprops={"arrowstyle": "->", "color": _MOVE_COLOR, "shrinkA": 3, "shrinkB": 4},
            )
            arrow.set_in_layout(False)


def _draw_cables(ax: Axes, layout: Layout) -> None:
    cables = layout.cables
    if cables is None:
        return
    label = f"cables, {cables.length / 1000:,.1f} km"
    if cables.is_lower_bound:
        label += "\n(a lower bound)"
    paths = [link.path for link in cables.links]
    ax.add_collection(
        LineCollection(paths, colors=_CABLE_COLOR, linewidths=1.9, label=label), autolim=False
    )
    _scatter(
        ax,
        cables.substations,
        s=70,
        marker="s",
        color=ORANGE,
        edgecolors="black",
        zorder=3,
        label="substation",
    )


def _circle_violations(ax: Axes, layout: Layout) -> None:
    """Draw a red ring around each turbine that breaks a rule."""
    indices = sorted({index for violation in layout.violations for index in violation.turbines})
    if indices:
        size = 4 * _marker_size(layout)
        _scatter(
            ax,
            layout.positions[indices],
            s=size,
            color="none",
            edgecolors=RED,
            linewidths=2,
            label="breaks a rule",
        )


def _draw_rows(ax: Axes, layout: Layout, true_north: float) -> None:
    """Draw a line along each row of turbines, from its first turbine to its last."""
    lines = []
    for family in layout.rows:
        angle = np.radians(family.bearing + true_north)
        across = layout.positions @ [np.cos(angle), -np.sin(angle)]
        order = np.argsort(across)
        starts_a_row = np.diff(across[order]) > (family.lane or np.inf) / 2
        for row in np.split(order, np.flatnonzero(starts_a_row) + 1):
            along = layout.positions[row] @ [np.sin(angle), np.cos(angle)]
            lines.append(layout.positions[row[[along.argmin(), along.argmax()]]])
    if lines:
        ax.add_collection(
            LineCollection(lines, colors=GREY, linewidths=0.5, label="rows"), autolim=False
        )


def _scatter(ax: Axes, points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)


def _set_map_axes(ax: Axes, farm: WindFarm) -> None:
    west, east, south, north = map_extent(farm)
    ax.set(xlim=(west, east), ylim=(south, north), xlabel="x, east (m)", ylabel="y, north (m)")
    ax.set_aspect("equal")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=6)
