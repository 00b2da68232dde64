"""Figures of a wind rose and of a turbine."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._arrays import Floats
from ..wind import Turbine, WindRose
from ..wind.rose import sector_width
from .style import BLUE, ORANGE, axes_or_new, literal

_NARROWEST_BAR = 10.0


def plot_rose(
    rose: WindRose,
    *,
    quantity: Literal["probability", "speed"] = "probability",
    ax: Axes | None = None,
) -> Axes:
    """How often, or how fast on average, the wind comes from each direction.

    ``ax`` must be polar. Directions that are closer than 10° share a bar.
    """
    if quantity not in ("probability", "speed"):
        raise ValueError(f"quantity must be 'probability' or 'speed', not {quantity!r}.")
    polar: Any = axes_or_new(ax, (4.6, 4.6), projection="polar")
    if polar.name != "polar":
        raise ValueError("A rose needs polar axes: add_subplot(projection='polar').")
    centres, sector_of, width = sectors(rose)
    shares = np.bincount(sector_of, rose.probabilities)
    heights: Floats = 100.0 * shares
    title, color = "Share of time (%)", BLUE
    if quantity == "speed":
        heights = np.bincount(sector_of, rose.probabilities * rose.speeds) / np.maximum(
            shares, 1e-300
        )
        title, color = "Mean wind speed (m/s)", ORANGE
    polar.set_theta_zero_location("N")
    polar.set_theta_direction(-1)
    polar.bar(np.radians(centres), heights, width=0.9 * np.radians(width), color=color, alpha=0.8)
    polar.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    polar.yaxis.set_major_locator(MaxNLocator(3))
    polar.set_rlabel_position(45)
    polar.set_title(title)
    return polar


def plot_thrust_curve(turbine: Turbine, *, ax: Axes | None = None) -> Axes:
    """The thrust coefficient against the wind speed."""
    ax = axes_or_new(ax)
    ax.plot(*turbine.thrust_curve, color=BLUE, marker="o", markersize=4)
    ax.set(xlabel="Wind speed (m/s)", ylabel="Thrust coefficient $C_T$ (no unit)", ylim=(0, None))
    ax.set_title(literal(turbine.name))
    ax.grid(alpha=0.3)
    return ax


def sectors(rose: WindRose) -> tuple[Floats, Any, float]:
    """The centres of the bars, the bar of each wind condition, and the bars' width in degrees."""
    width, directions = sector_width(rose), rose.directions
    if 0 < width < _NARROWEST_BAR:
        directions = np.floor(directions / _NARROWEST_BAR + 0.5) * _NARROWEST_BAR % 360
    centres, sector_of = np.unique(directions, return_inverse=True)
    return centres, sector_of, max(width, _NARROWEST_BAR)
