"""Figures of the paper's QUBO, in which the rules are penalties."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ..farm.wind_farm import WindFarm, model_of
from .style import BLUE, PAPER_POWER_UNIT, axes_or_new, escape_text

_TITLES = {
    "all": "whole QUBO",
    "wakes": "power and wakes",
    "count": "count penalty",
    "spacing": "spacing penalty",
    "avoidance": "avoidance penalty",
}


def plot_qubo(
    farm: WindFarm,
    *,
    term: Literal["all", "wakes", "count", "spacing", "avoidance"] = "all",
    weight: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a heat map of the magnitudes in the farm's symmetric QUBO matrix. Zeros are white.

    Args:
        farm: The farm.
        term: ``"all"`` for the whole matrix, or the name of one of its terms.
        weight: One weight for all three penalties, in place of the defaults of ``to_qubo``.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If ``term`` is unknown.
    """
    if term not in _TITLES:
        raise ValueError(f"term must be one of {', '.join(_TITLES)}, not {term!r}.")
    ax = axes_or_new(ax, (5.8, 4.8))
    penalty_form = model_of(farm).penalty_form
    weights = penalty_form.weights(weight, weight, weight)
    if term not in ("all", "wakes"):
        no_power = replace(penalty_form.turbine_values, power=0 * penalty_form.turbine_values.power)
        penalty_form = replace(
            penalty_form, turbine_values=no_power, losses=0 * penalty_form.losses
        )
    if term != "all":
        weights = {name: value if name == term else 0.0 for name, value in weights.items()}
    model = penalty_form.penalized(weights)
    magnitudes = np.ma.masked_equal(np.abs(model.couplings / 2 + np.diag(model.linear)), 0)
    largest = magnitudes.max() if magnitudes.count() else 1.0
    smallest = min(magnitudes.min(), largest / 10) if magnitudes.count() else 0.1
    image = ax.imshow(
        magnitudes, norm=LogNorm(smallest, largest), cmap="viridis_r", interpolation="nearest"
    )
    ax.figure.colorbar(image, ax=ax, label=f"|entry| ({_power_unit(farm)})")
    ax.set(
        xlabel="Candidate position",
        ylabel="Candidate position",
        title=f"{escape_text(farm.name)}: {_TITLES[term]}",
    )
    return ax


def plot_penalty_scan(
    scan: Sequence[Any],
    *,
    quantity: Literal["turbines", "gap"] = "turbines",
    ax: Axes | None = None,
) -> Axes:
    """Plot how the QUBO's minimum changes with the penalty weight.

    Args:
        scan: The result of :func:`~qiskit_wflo.study.scan_penalty`.
        quantity: ``"turbines"`` for the number of turbines at the minimum, or ``"gap"`` for the
            gap to the next-lowest cost.
        ax: The axes to draw on. The default is a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If ``quantity`` is unknown.
    """
    labels = {"turbines": "Turbines at the minimum", "gap": "Gap to the next cost (power units)"}
    if quantity not in labels:
        raise ValueError(f"quantity must be 'turbines' or 'gap', not {quantity!r}.")
    ax = axes_or_new(ax)
    values = [getattr(point, quantity) for point in scan]
    ax.plot([point.weight for point in scan], values, color=BLUE, marker="o")
    ax.set(xlabel="Penalty weight λ (power units)", ylabel=labels[quantity])
    if quantity == "turbines":
        ax.locator_params(axis="y", integer=True)
    ax.grid(alpha=0.3)
    return ax


def _power_unit(farm: WindFarm) -> str:
    return PAPER_POWER_UNIT if farm.turbine.power_curve is None else "W"
