"""The figure of SQOE's encoding."""

import numpy as np
from matplotlib.axes import Axes

from ..encodings.sqoe import rotation_angles
from .style import BLUE, GREY, ORANGE, axes_or_new


def plot_encoding_curves(*, ax: Axes | None = None) -> Axes:
    """Plot the two expectation values that one of SQOE's angles gives, whose signs are two bits.

    Args:
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax)
    angles = np.linspace(0, 2 * np.pi, 400)
    first, second = np.cos(rotation_angles(angles))
    ax.plot(angles, first, color=BLUE, label="first bit: cos θ")
    ax.plot(angles, second, color=ORANGE, linestyle="--", label="second bit: sin(0.3(θ − 3.5))")
    ax.axhline(0, color=GREY, linewidth=0.8)
    pairs = 2 * (first > 0) + (second > 0)
    for pair in range(4):
        region = angles[pairs == pair]
        ax.axvline(region.max(), color=GREY, linewidth=0.8, linestyle=":")
        ax.text(region.mean(), 1.1, f"{pair:02b}", ha="center", family="monospace")
    ax.set(
        xlabel="θ (radians)", ylabel="Expectation value", xlim=(0, 2 * np.pi), ylim=(-1.45, 1.25)
    )
    ax.legend(loc="lower center", ncols=2, fontsize="small")
    return ax
