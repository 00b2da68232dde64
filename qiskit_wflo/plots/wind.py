"""Figures of a wind rose and of a turbine."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._arrays import Floats
from ..wind import Turbine, WindRose
from ..wind.rose import sector_width
from .style import BLUE, ORANGE, axes_or_new, escape_text

# In degrees. Narrower bars would be too thin to see.
_NARROWEST_BAR = 10.0


def plot_rose(
    rose: WindRose,
    *,
    quantity: Literal["probability", "speed"] = "probability",
    ax: Axes | None = None,
) -> Axes:
    """Draw a wind rose. Directions that are closer together than 10° share a bar.

    Args:
        rose: The wind rose.
        quantity: ``"probability"`` for how often the wind comes from each direction, or ``"speed"``
            for its mean speed in m/s.
        ax: The polar axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If ``quantity`` is unknown, or ``ax`` is not polar.
    """
    if quantity not in ("probability", "speed"):
        raise ValueError(f"quantity must be 'probability' or 'speed', not {quantity!r}.")
    polar: Any = axes_or_new(ax, (4.6, 4.6), projection="polar")
    if polar.name != "polar":
        raise ValueError("A rose needs polar axes: add_subplot(projection='polar').")
    centres, bar_indices, width = rose_bars(rose)
    shares = np.bincount(bar_indices, rose.probabilities)
    heights: Floats = 100.0 * shares
    title = "Share of time (%)"
    color = BLUE
    if quantity == "speed":
        weighted_speeds = np.bincount(bar_indices, rose.probabilities * rose.speeds)
        heights = weighted_speeds / np.maximum(shares, 1e-300)
        title = "Mean wind speed (m/s)"
        color = ORANGE
    polar.set_theta_zero_location("N")
    polar.set_theta_direction(-1)
    polar.bar(np.radians(centres), heights, width=0.9 * np.radians(width), color=color, alpha=0.8)
    polar.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    polar.yaxis.set_major_locator(MaxNLocator(3))
    polar.set_rlabel_position(45)
    polar.set_title(title)
    return polar


def plot_thrust_curve(turbine: Turbine, *, ax: Axes | None = None) -> Axes:
    """Plot a turbine's thrust coefficient against the wind speed.

    Args:
        turbine: The turbine.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax)
    ax.plot(*turbine.thrust_curve, color=BLUE, marker="o", markersize=4)
    ax.set(xlabel="Wind speed (m/s)", ylabel="Thrust coefficient $C_T$ (no unit)", ylim=(0, None))
    ax.set_title(escape_text(turbine.name))
    ax.grid(alpha=0.3)
    return ax


def rose_bars(rose: WindRose) -> tuple[Floats, Any, float]:
    """Return the bars' directions, the bar of each wind condition, and their width in degrees."""
    width = sector_width(rose)
    directions = rose.directions
    if 0 < width < _NARROWEST_BAR:
        directions = np.floor(directions / _NARROWEST_BAR + 0.5) * _NARROWEST_BAR % 360
    centres, bar_indices = np.unique(directions, return_inverse=True)
    return centres, bar_indices, max(width, _NARROWEST_BAR)
