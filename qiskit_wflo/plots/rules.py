"""Drawing what the rules add to a map: receptors, those over a limit, and contour lines."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from ..farm.evaluation import turbines_of
from ..farm.layout import Layout
from ..farm.wind_farm import WindFarm, model_of
from ..rules import Contours
from .backgrounds import pixel_centres, receptor_points
from .style import BLUE, GREEN, PURPLE, RED, escape_text

_PIXELS = 160
_LINE_STYLES = (PURPLE, "solid"), (BLUE, "dashed"), (GREEN, "dashdot")
# A margin that is below zero by less than this is a rounding error.
_ROUNDING = 1e-9


def draw_rules(ax: Axes, farm: WindFarm, layout: Layout | None) -> None:
    """Draw the houses of every rule, and the contours of the first rule of each name."""
    houses = [receptor_points(farm)]
    over_limit: list[Floats] = [np.zeros((0, 2))]
    for table in layout.results.values() if layout else ():
        if table.positions is not None:
            houses.append(table.positions)
            over_limit.append(table.positions[np.asarray(table.margins) < -_ROUNDING])
    unique_houses = np.unique(np.vstack(houses), axis=0)
    size = np.clip(3000 / max(len(unique_houses), 1), 4, 20)
    for points, area, color, label in (
        (unique_houses, size, PURPLE, "house"),
        (np.vstack(over_limit), 2 * size, RED, "over its limit"),
    ):
        if len(points):
            x, y = points.T
            ax.scatter(x, y, s=area, marker="p", color=color, linewidths=0, label=label)
    if layout is None or not len(layout.positions):
        return
    points = pixel_centres(farm, _PIXELS)
    turbines = turbines_of(model_of(farm).site, layout)
    styles = cycle(_LINE_STYLES)
    drawn_names = set[str]()
    for rule in model_of(farm).rules.others:
        contours = None if rule.name in drawn_names else rule.contours(points, turbines)
        if contours:
            _draw_contours(ax, points, contours, *next(styles))
            drawn_names.add(rule.name)


def _draw_contours(ax: Axes, points: Floats, contours: Contours, color: str, dashes: str) -> None:
    levels = sorted({*contours.limits, *contours.other_levels})
    lines = ax.contour(
        *(values.reshape(_PIXELS, _PIXELS) for values in (*points.T, contours.values)),
        levels=levels,
        colors=color,
        linestyles=dashes,
        linewidths=[1.4 if level in contours.limits else 0.6 for level in levels],
    )
    ax.clabel(lines, fmt="%g", fontsize=8)
    ax.plot([], [], color=color, linestyle=dashes, linewidth=1.4, label=escape_text(contours.label))
