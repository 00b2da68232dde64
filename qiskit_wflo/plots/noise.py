"""The houses and the contours of a noise limit, on a map."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ..farm.evaluation import turbines_of
from ..farm.wind_farm import WindFarmLayout, model_of
from ..rules import NoiseLimit
from .backgrounds import pixels
from .style import PURPLE, RED

if TYPE_CHECKING:
    from ..farm.layout import Layout

_PIXELS = 160
_STEP, _MOST_LIMITS = 5, 4


def draw_noise(ax: Axes, farm: WindFarmLayout, layout: "Layout | None") -> None:
    """The contours are those of the first rule: its limits, and one on either side."""
    if not (rules := model_of(farm).rules.of_shape(NoiseLimit)):
        return
    houses = np.vstack([rule.ears for rule in rules])
    size = np.clip(3000 / len(houses), 4, 20)
    ax.scatter(
        houses[:, 0], houses[:, 1], s=size, marker="p", color=PURPLE, linewidths=0, label="house"
    )
    if layout is None or not len(layout.positions):
        return
    if loud := [each.position for each in layout.noise if each.level > each.limit + 1e-9]:
        x, y = np.transpose(loud)
        ax.scatter(x, y, s=2 * size, marker="p", color=RED, label="over its limit")
    points = pixels(farm, _PIXELS)
    levels = rules[0].levels_at(points, turbines_of(model_of(farm).site, layout))
    limits = np.unique(
        np.quantile(rules[0].limit, np.linspace(0, 1, _MOST_LIMITS), method="nearest")
    )
    drawn = [limits[0] - _STEP, *limits, limits[-1] + _STEP]
    contours = ax.contour(
        *(each.reshape(_PIXELS, _PIXELS) for each in (*points.T, levels)),
        levels=drawn,
        colors=PURPLE,
        linewidths=[0.6, *[1.4] * len(limits), 0.6],
    )
    ax.clabel(contours, fmt="%g", fontsize=8)
    ax.plot([], [], color=PURPLE, linewidth=1.4, label="noise, dB(A)")
