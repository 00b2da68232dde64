"""What the circuit does: quality against shots, readout error, qubits and jobs."""

import logging
from pathlib import Path

import loky
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from qiskit_wflo import PCEOptimizer, SQOEOptimizer
from qiskit_wflo._threads import single_thread
from qiskit_wflo.farm.packing import random_layout
from qiskit_wflo.farm.wind_farm import model_of
from tests.primitives import ExactSampler

from .measuring import SEEDS, Runs, best_objective, solve_farm_seeds

FIGURE = Path(__file__).parents[2] / "docs" / "images" / "circuits.png"
KINDS = {"SQOE": SQOEOptimizer, "PCE": PCEOptimizer}
SWEEPS = {
    "Shots": dict.fromkeys(KINDS, (1, 4, 16, 64, 256)),
    "Readout error": dict.fromkeys(KINDS, (0, 0.05, 0.15, 0.3, 0.5)),
    # PCE's width follows from k: these are k = 3, 2 and 7, and are plotted by their qubits.
    "Qubits": {"SQOE": (2, 10, 20, 41), "PCE": (3, 2, 7)},
    "Jobs": dict.fromkeys(KINDS, (3, 5, 10, 20, 40)),
}


def sweeps():
    yield "Against", "Optimizer", "Value", "Median / worst"
    settings = [(axis, name, v) for axis in SWEEPS for name in KINDS for v in SWEEPS[axis][name]]
    lines = {}
    measured = loky.get_reusable_executor(2).map(_measure, settings)
    for (axis, name, _), (value, shares) in zip(settings, measured, strict=True):
        lines.setdefault((axis, name), []).append((value, shares))
        yield axis, name, value, Runs(shares, [], []).quality
    _draw(lines)


def _measure(setting):
    axis, name, value = setting
    logging.getLogger("qiskit_wflo").setLevel(logging.ERROR)
    options = {
        "Shots": {"shots": value},
        "Qubits": {"num_qubits" if name == "SQOE" else "k": value},
        "Jobs": {"steps": value - 1},
    }.get(axis, {})

    def make(seed):
        sampler = ExactSampler(readout_error=value * (axis == "Readout error"), seed=seed)
        return KINDS[name](sampler=sampler, seed=seed, **options)

    with single_thread():
        runs = solve_farm_seeds(make, *best_objective("windfarm-a", 9))
    return runs.results[0].usage.qubits if axis == "Qubits" else value, runs.shares


def _draw(lines):
    (farm, best), rng = best_objective("windfarm-a", 9), np.random.default_rng(0)
    random = 100 * np.median([random_layout(model_of(farm), rng).power for _ in range(60)]) / best
    figure, floor = Figure(figsize=(11, 3.6), layout="constrained"), 78
    axes = dict(zip(SWEEPS, figure.subplots(1, 4, sharey=True), strict=True))
    styles = {
        "SQOE": {"color": "#0072B2", "marker": "o"},
        "PCE": {"color": "#D55E00", "marker": "s"},
    }
    for (axis, name), points in lines.items():
        values, shares = map(np.array, zip(*points, strict=True))
        shares = np.maximum(100 * shares, floor)
        median = np.median(shares, axis=1)
        reach = [median - shares.min(axis=1), shares.max(axis=1) - median]
        axes[axis].errorbar(values, median, reach, label=name, capsize=3, **styles[name])
    for axis, ax in axes.items():
        ax.axhline(random, color="#777777", linestyle="--", label="random legal layout")
        if axis != "Readout error":
            ticks = SWEEPS[axis]["SQOE"]
            ax.set_xscale("log")
            ax.set_xticks(ticks, map(str, ticks))
            ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlabel(axis)
        ax.grid(alpha=0.3)
    ticks = range(85, 101, 5)
    axes["Shots"].set_yticks([floor, *ticks], [f"illegal, or\nunder {floor}", *map(str, ticks)])
    axes["Shots"].set_ylabel("Share of the best known power (%)")
    axes["Qubits"].legend(loc="center", frameon=False)
    figure.suptitle(f"Windfarm A at L = 9: the median and the range of {len(SEEDS)} seeds")
    figure.savefig(FIGURE, dpi=110)
