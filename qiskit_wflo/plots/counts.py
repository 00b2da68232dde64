"""Value and energy against the number of turbines."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..farm.solving import FarmSolution
from .style import BLUE, ORANGE, axes_or_new


def plot_counts(solution: FarmSolution, *, ax: Axes | None = None) -> Axes:
    """Plot energy and value against the number of turbines, and mark the chosen layout.

    Args:
        solution: A refined solution of a farm whose ``count`` is a range.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the solution is not of a range of counts, or was not refined.
    """
    if not solution.by_count:
        raise ValueError("Counts are compared only when a farm with a range of them is refined.")
    ax = axes_or_new(ax)
    layouts = [*solution.by_count, solution.layout]
    counts = [len(layout.positions) for layout in layouts]
    series = {
        "Net energy (GWh a year)": [
            layout.energy.net_mwh / 1e3 for layout in layouts if layout.energy
        ]
    }
    values = [layout.value for layout in layouts if layout.value]
    if values:
        money_series = {"Net present value (million)": [value.npv / 1e6 for value in values]}
        if solution.layout.inputs["costs"]["objective"] == "lcoe":
            money_series = {"Cost of a MWh": [value.lcoe for value in values]}
        series = money_series | series
    styles = ((BLUE, "o", "-"), (ORANGE, "s", "--"))
    handles = list[Any]()
    for (label, heights), (color, marker, dashes) in zip(series.items(), styles, strict=False):
        axes = ax.twinx() if handles else ax
        style: dict[str, Any] = {
            "color": color,
            "marker": marker,
            "linestyle": dashes,
            "markersize": 5,
        }
        handles += axes.plot(counts[:-1], heights[:-1], label=label.split(" (")[0], **style)
        axes.set_ylabel(label)
    # The star is drawn on the uppermost axes, so that no line hides it.
    chosen_point = counts[-1], next(iter(series.values()))[-1]
    ax.update_datalim([chosen_point])
    ax.autoscale_view()
    label = f"Chosen: {counts[-1]} turbines"
    chosen = axes.scatter(
        *chosen_point,
        s=170,
        marker="*",
        color="black",
        zorder=3,
        transform=ax.transData,
        label=label,
    )
    ax.set_xlabel("Turbines")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.grid(alpha=0.3)
    ax.legend(
        handles=[*handles, chosen],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
    )
    return ax
