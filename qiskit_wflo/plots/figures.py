"""Figures as files, drawn without pyplot, so that no window opens and no state is shared."""

import io

from matplotlib.figure import Figure

from ..farm.layout import Layout
from ..farm.solving import FarmSolution
from ..farm.wind_farm import WindFarm
from .counts import plot_counts
from .farm import plot_layout


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure, whose size is given in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def png(figure: Figure) -> bytes:
    """Return the figure as the content of a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, bbox_inches="tight")
    return buffer.getvalue()


def layout_png(farm: WindFarm, layout: Layout, start: Layout | None = None) -> bytes:
    """Return the map of a layout as a PNG file, larger for more turbines."""
    scale = min(max(len(layout.positions) / 60, 1) ** 0.5, 1.8)  # Room for the turbines' numbers.
    figure = new_figure(9 * scale, 6.2 * scale)
    plot_layout(farm, layout, start=start, ax=figure.add_subplot())
    return png(figure)


def counts_png(solution: FarmSolution) -> bytes:
    """Return the chart of a range of turbine counts as a PNG file."""
    figure = new_figure(7, 3.8)
    plot_counts(solution, ax=figure.add_subplot())
    return png(figure)
