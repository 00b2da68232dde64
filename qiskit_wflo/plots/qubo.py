"""Figures of the paper's penalised form."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from ..farm.wind_farm import WindFarm, model_of
from .style import BLUE, PAPER_POWER_UNIT, axes_or_new, literal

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
    """A heat map of the size of the symmetric QUBO matrix's entries. White entries are zero.

    Args:
        farm: The farm.
        term: The whole matrix, or one of its terms.
        weight: One weight for all three penalties, in place of the defaults of ``to_qubo``.
        ax: The axes to draw on.
    """
    if term not in _TITLES:
        raise ValueError(f"term must be one of {', '.join(_TITLES)}, not {term!r}.")
    ax, formulation = axes_or_new(ax, (5.8, 4.8)), model_of(farm).penalty_form
    weights = formulation.weights(weight, weight, weight)
    if term not in ("all", "wakes"):
        worth = replace(formulation.worth, power=0 * formulation.worth.power)
        formulation = replace(formulation, worth=worth, losses=0 * formulation.losses)
    if term != "all":
        weights = {name: value * (name == term) for name, value in weights.items()}
    model = formulation.penalized(weights)
    sizes = np.ma.masked_equal(np.abs(model.couplings / 2 + np.diag(model.linear)), 0)
    largest = sizes.max() if sizes.count() else 1.0
    smallest = min(sizes.min(), largest / 10) if sizes.count() else 0.1
    image = ax.imshow(
        sizes, norm=LogNorm(smallest, largest), cmap="viridis_r", interpolation="nearest"
    )
    ax.figure.colorbar(image, ax=ax, label=f"|entry| ({_power_unit(farm)})")
    ax.set(
        xlabel="Site number", ylabel="Site number", title=f"{literal(farm.name)}: {_TITLES[term]}"
    )
    return ax


def plot_penalty_scan(
    scan: Sequence[Any],
    *,
    quantity: Literal["turbines", "gap"] = "turbines",
    ax: Axes | None = None,
) -> Axes:
    """The turbines at the QUBO's minimum, or the gap to the next cost, against the weight.

    ``scan`` is what ``study.scan_penalty`` gives.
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
