"""Figures of repeated runs. ``study`` draws with these, so its types are not imported here."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from .style import (
    BLUE,
    GREY,
    PAPER_POWER_UNIT,
    RED,
    axes_or_new,
    legend_beside,
    line_styles,
    literal,
)

if TYPE_CHECKING:
    from ..optimizers.result import Step

_KINDS_OF_RUN = (True, BLUE, ".", "legal run"), (False, RED, "x", "illegal run")


def plot_power_boxes(
    records: Sequence[Any], *, trimmed: bool = False, ax: Axes | None = None
) -> Axes:
    """A box of power for each solver setting, from each ``RunRecord`` of one case and grid.

    Illegal runs are marked with crosses, or left out if ``trimmed``.
    """
    labels, ax = _labels_on_one_farm(records), axes_or_new(ax, (8, 4.6))
    scored = [r for r in records if r.power is not None and (r.legal or not trimmed)]
    for place, label in enumerate(labels):
        powers = [r.power for r in scored if r.label == label]
        if powers:
            median = {"color": "black", "linewidth": 1.5}
            ax.boxplot(
                np.array(powers),
                positions=[place],
                widths=0.6,
                showfliers=False,
                medianprops=median,
            )
    for legal, color, marker, name in _KINDS_OF_RUN:
        runs = [record for record in scored if record.legal == legal]
        # The golden ratio spreads the points evenly, and the same way each time.
        places = [labels.index(r.label) + 0.4 * ((r.run * 0.618 + 0.5) % 1 - 0.5) for r in runs]
        if runs:
            powers = [r.power for r in runs]
            ax.scatter(
                places, np.array(powers), s=22, color=color, marker=marker, alpha=0.6, label=name
            )
    ax.set_xticks(range(len(labels)), map(literal, labels), rotation=40, ha="right")
    ax.set(ylabel=_power_label(records), xlim=(-0.6, len(labels) - 0.4))
    ax.set_title(f"{records[0].farm}: {'legal runs only' if trimmed else 'all runs'}")
    if any(record.avoided for record in records):
        ax.set_xlabel("Power leaves out the cost of avoided sites, so the highest may not be best.")
    ax.grid(axis="y", alpha=0.3)
    legend_beside(ax)
    return ax


def plot_power_rows(records: Sequence[Any], *, ax: Axes | None = None) -> Axes:
    """Each run's power, in a row for each setting. It has room for the long labels of devices."""
    labels = _labels_on_one_farm(records)
    ax = axes_or_new(ax, (11, 1.6 + 0.28 * len(labels)))
    for legal, color, marker, name in _KINDS_OF_RUN:
        if runs := [run for run in records if run.power is not None and run.legal == legal]:
            powers, rows = np.array([(run.power, labels.index(run.label)) for run in runs]).T
            ax.scatter(powers, rows, s=45, color=color, marker=marker, alpha=0.6, label=name)
    ax.set_yticks(range(len(labels)), map(literal, labels))
    ax.set(xlabel=_power_label(records), ylim=(len(labels) - 0.4, -0.6), title=records[0].farm)
    ax.grid(alpha=0.3)
    legend_beside(ax)
    return ax


def _labels_on_one_farm(records: Sequence[Any]) -> list[str]:
    if len({(record.case, record.grid) for record in records}) != 1:
        raise ValueError("The records must all be of one case and grid.")
    return list(dict.fromkeys(record.label for record in records))


def _power_label(records: Sequence[Any]) -> str:
    is_real = any(record.net_mwh is not None for record in records)
    return f"Power ({'W' if is_real else PAPER_POWER_UNIT})"


def plot_time_scaling(fits: Sequence[Any], *, ax: Axes | None = None) -> Axes:
    """Mean seconds against the number of sites, on log axes, with each ``ScalingFit``'s line."""
    ax = axes_or_new(ax, (8, 4.6))
    for fit, style in zip(fits, line_styles(), strict=False):
        sizes = np.array(fit.sizes, dtype=float)
        ax.plot(sizes, fit.seconds, **style | {"linestyle": "none"})
        label = f"{literal(fit.label)}: $N^{{{fit.exponent:.2f}}}$"
        ax.plot(sizes, fit.prefactor * sizes**fit.exponent, label=label, markevery=[], **style)
    ax.set(xscale="log", yscale="log", xlabel="Sites, N", ylabel="Mean time to solve (s)")
    ticks = sorted({size for fit in fits for size in fit.sizes})
    ax.set_xticks(ticks, map(str, ticks))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(alpha=0.3)
    legend_beside(ax)
    return ax


def plot_convergence(
    histories: "Mapping[str, Sequence[Step]]", *, best: float | None = None, ax: Axes | None = None
) -> Axes:
    """The objective value at each step of training. Infeasible steps are drawn as crosses.

    Args:
        histories: The ``history`` of some results, each under its name.
        best: A value to mark with a line, such as the best that is known.
        ax: The axes to draw on.
    """
    ax = axes_or_new(ax, (8, 4.2))
    for (name, history), style in zip(histories.items(), line_styles(), strict=False):
        steps = np.array([[step.index, step.fval, step.feasible] for step in history]).reshape(
            -1, 3
        )
        feasible = steps[:, 2] == 1
        ax.plot(*steps[feasible, :2].T, label=literal(name), markersize=4, **style)
        ax.plot(*steps[~feasible, :2].T, "x", color=style["color"], markersize=4, alpha=0.5)
    if not all(step.feasible for history in histories.values() for step in history):
        ax.plot([], [], "x", color=GREY, label="infeasible step")
    if best is not None:
        ax.axhline(best, color=GREY, linewidth=1, label="best")
    if any(len(history) > 100 for history in histories.values()):
        ax.set_xscale("log")
    ax.set(xlabel="Step", ylabel="Objective value (the problem's units)")
    ax.grid(alpha=0.3)
    legend_beside(ax)
    return ax
