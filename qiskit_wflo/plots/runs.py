"""Figures of repeated runs.

The package ``study`` imports this module, so its records are annotated as ``Any`` here.
"""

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
    escape_text,
    legend_beside,
    line_styles,
)

if TYPE_CHECKING:
    from ..optimizers.result import Step

_RUN_STYLES = (True, BLUE, ".", "legal run"), (False, RED, "x", "illegal run")


def plot_power_boxes(
    records: Sequence[Any], *, trimmed: bool = False, ax: Axes | None = None
) -> Axes:
    """Draw a box plot of the runs' power for each solver setting.

    Args:
        records: The :class:`~qiskit_wflo.study.RunRecord` objects of one case and grid.
        trimmed: Whether to leave out illegal runs. By default they are marked with crosses.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the records are not all of one case and grid.
    """
    labels = _labels_on_one_farm(records)
    ax = axes_or_new(ax, (8, 4.6))
    scored = [run for run in records if run.power is not None and (run.legal or not trimmed)]
    for column, label in enumerate(labels):
        powers = [run.power for run in scored if run.label == label]
        if powers:
            median = {"color": "black", "linewidth": 1.5}
            ax.boxplot(
                np.array(powers),
                positions=[column],
                widths=0.6,
                showfliers=False,
                medianprops=median,
            )
    for legal, color, marker, name in _RUN_STYLES:
        runs = [record for record in scored if record.legal == legal]
        # The golden ratio spreads the points evenly, and the same way each time.
        x_values = [
            labels.index(run.label) + 0.4 * ((run.run * 0.618 + 0.5) % 1 - 0.5) for run in runs
        ]
        if runs:
            powers = [run.power for run in runs]
            ax.scatter(
                x_values, np.array(powers), s=22, color=color, marker=marker, alpha=0.6, label=name
            )
    ax.set_xticks(range(len(labels)), map(escape_text, labels), rotation=40, ha="right")
    ax.set(ylabel=_power_label(records), xlim=(-0.6, len(labels) - 0.4))
    ax.set_title(f"{records[0].farm}: {'legal runs only' if trimmed else 'all runs'}")
    if any(record.avoided for record in records):
        ax.set_xlabel(
            "Power leaves out the cost of avoided positions, so the highest may not be best."
        )
    ax.grid(axis="y", alpha=0.3)
    legend_beside(ax)
    return ax


def plot_power_rows(records: Sequence[Any], *, ax: Axes | None = None) -> Axes:
    """Plot each run's power, in one row for each setting, which leaves room for long labels.

    Args:
        records: The :class:`~qiskit_wflo.study.RunRecord` objects of one case and grid.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the records are not all of one case and grid.
    """
    labels = _labels_on_one_farm(records)
    ax = axes_or_new(ax, (11, 1.6 + 0.28 * len(labels)))
    for legal, color, marker, name in _RUN_STYLES:
        runs = [run for run in records if run.power is not None and run.legal == legal]
        if runs:
            powers, rows = np.array([(run.power, labels.index(run.label)) for run in runs]).T
            ax.scatter(powers, rows, s=45, color=color, marker=marker, alpha=0.6, label=name)
    ax.set_yticks(range(len(labels)), map(escape_text, labels))
    ax.set(xlabel=_power_label(records), ylim=(len(labels) - 0.4, -0.6), title=records[0].farm)
    ax.grid(alpha=0.3)
    legend_beside(ax)
    return ax


def _labels_on_one_farm(records: Sequence[Any]) -> list[str]:
    if len({(record.case, record.grid) for record in records}) != 1:
        raise ValueError("The records must all be of one case and grid.")
    return list(dict.fromkeys(record.label for record in records))


def _power_label(records: Sequence[Any]) -> str:
    has_power_curve = any(record.net_mwh is not None for record in records)
    return f"Power ({'W' if has_power_curve else PAPER_POWER_UNIT})"


def plot_time_scaling(fits: Sequence[Any], *, ax: Axes | None = None) -> Axes:
    """Plot the mean time of a solve against the number of candidate positions, on log axes.

    Args:
        fits: The result of :func:`~qiskit_wflo.study.fit_scaling`. Each fit is drawn as a line.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax, (8, 4.6))
    for fit, style in zip(fits, line_styles(), strict=False):
        sizes = np.array(fit.sizes, dtype=float)
        ax.plot(sizes, fit.seconds, **style | {"linestyle": "none"})
        label = f"{escape_text(fit.label)}: $N^{{{fit.exponent:.2f}}}$"
        ax.plot(sizes, fit.prefactor * sizes**fit.exponent, label=label, markevery=[], **style)
    ax.set(
        xscale="log", yscale="log", xlabel="Candidate positions, N", ylabel="Mean time to solve (s)"
    )
    ticks = sorted({size for fit in fits for size in fit.sizes})
    ax.set_xticks(ticks, map(str, ticks))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(alpha=0.3)
    legend_beside(ax)
    return ax


def plot_convergence(
    histories: "Mapping[str, Sequence[Step]]", *, best: float | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the objective value at each step of training. Infeasible steps are drawn as crosses.

    Args:
        histories: The ``history`` of each result, under the name for its legend entry.
        best: An objective value to mark with a line, such as the best that is known.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax, (8, 4.2))
    for (name, history), style in zip(histories.items(), line_styles(), strict=False):
        steps = np.array([[step.index, step.fval, step.feasible] for step in history]).reshape(
            -1, 3
        )
        feasible = steps[:, 2] == 1
        ax.plot(*steps[feasible, :2].T, label=escape_text(name), markersize=4, **style)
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
