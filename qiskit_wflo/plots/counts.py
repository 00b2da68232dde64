"""Value and energy against the number of turbines."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..farm.solving import FarmSolution
from .style import BLUE, ORANGE, axes_or_new


def plot_counts(solution: FarmSolution, *, ax: Axes | None = None) -> Axes:
    """The counts that refinement compared, and the layout that it chose.

    Raises:
        ValueError: Unless the solution is of a range of counts, and was refined.
    """
    if not solution.by_count:
        raise ValueError("Counts are compared only when a farm with a range of them is refined.")
    ax, layouts = axes_or_new(ax), [*solution.by_count, solution.layout]
    counts = [len(each.positions) for each in layouts]
    series = {
        "Net energy (GWh a year)": [each.energy.net_mwh / 1e3 for each in layouts if each.energy]
    }
    if values := [each.value for each in layouts if each.value]:
        money = {"Net present value (million)": [value.npv / 1e6 for value in values]}
        if solution.layout.inputs["costs"]["objective"] == "lcoe":
            money = {"Cost of a MWh": [value.lcoe for value in values]}
        series = money | series
    styles, handles = ((BLUE, "o", "-"), (ORANGE, "s", "--")), list[Any]()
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
    # On the uppermost axes, so that no line hides it.
    star = counts[-1], next(iter(series.values()))[-1]
    ax.update_datalim([star])
    ax.autoscale_view()
    label = f"Chosen: {counts[-1]} turbines"
    chosen = axes.scatter(
        *star, s=170, marker="*", color="black", zorder=3, transform=ax.transData, label=label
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
