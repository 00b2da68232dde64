"""The figures of a study's report."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import plots
from .._atomic import write_atomically
from ..farm.levels import timed_solve
from ..farm.wind_farm import WindFarm, model_of
from ..optimizers.registry import SOLVERS
from ..optimizers.result import EncodedResult
from ..plots.figures import new_figure, png
from .penalty_scan import scan_penalty
from .records import METHOD_REVISION, RunRecord
from .single_run import cached_farm, without_readout_warnings
from .statistics import best_run, fit_scaling, group_by

# The scan and the convergence figure solve again, so they are drawn for small, quick runs only.
_MAX_POSITIONS_TO_SOLVE_AGAIN = 200
_MAX_SECONDS_TO_SOLVE_AGAIN = 10

# Each item is a file's stem, a caption and a figure.
Figures = Iterator[tuple[str, str, Figure]]


def write_figures(records: Sequence[RunRecord], folder: Path) -> dict[str, list[tuple[str, str]]]:
    """Write the figures, and return each one's path and caption under its section's heading."""
    sections = {"Power": _power_figures(records), "Time": _time_figures(records)}
    for case, runs in group_by(records, lambda record: record.case).items():
        sections[f"The {case} case"] = _case_figures(case, runs)
    if any(record.solver == "sqoe" for record in records):
        sections["SQOE's encoding"] = _encoding_figures()
    paths_and_captions: dict[str, list[tuple[str, str]]] = {}
    for heading, figures in sections.items():
        for stem, caption, figure in figures:
            write_atomically(folder / "figures" / f"{stem}.png", png(figure))
            paths_and_captions.setdefault(heading, []).append((f"figures/{stem}.png", caption))
    return paths_and_captions


def _figure_row(count: int, width: float = 5.2, height: float = 4.0) -> tuple[Figure, Any]:
    """Return a figure with a row of axes, each of the given size in inches, and those axes."""
    figure = new_figure(count * width, height)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def _power_figures(records: Sequence[RunRecord]) -> Figures:
    for (case, grid), runs in group_by(records, lambda record: (record.case, record.grid)).items():
        if any(run.device for run in runs):
            figure, (ax,) = _figure_row(1, 11, 1.6 + 0.28 * len({run.label for run in runs}))
            plots.plot_power_rows(runs, ax=ax)
        else:
            figure = new_figure(9, 8)
            for ax, trimmed in zip(figure.subplots(2), (False, True), strict=True):
                plots.plot_power_boxes(runs, trimmed=trimmed, ax=ax)
        yield f"power-{case}-{grid or 'default'}", f"Power on {runs[0].farm}", figure


def _time_figures(records: Sequence[RunRecord]) -> Figures:
    for case, fits in group_by(fit_scaling(records), lambda fit: fit.case).items():
        figure, (ax,) = _figure_row(1, 8.5, 4.6)
        plots.plot_time_scaling(fits, ax=ax).set_title(case)
        yield f"time-{case}", f"Time against size on {case}", figure


def _encoding_figures() -> Figures:
    figure, (ax,) = _figure_row(1, 6.4)
    plots.plot_encoding_curves(ax=ax)
    yield "encoding", "The two values of one angle", figure


def _case_figures(case: str, records: list[RunRecord]) -> Figures:
    """Draw a case's wind, wakes and QUBO, on the largest grid that the study used."""
    grid = max((record.grid for record in records), key=lambda grid: grid or 0)
    farm = cached_farm(case, grid)
    runs = [record for record in records if record.grid == grid]
    figure = new_figure(13, 4)
    plots.plot_rose(farm.rose, quantity="speed", ax=figure.add_subplot(131, projection="polar"))
    plots.plot_rose(farm.rose, ax=figure.add_subplot(132, projection="polar"))
    plots.plot_thrust_curve(farm.turbine, ax=figure.add_subplot(133))
    yield f"wind-{case}", "The wind and the turbine", figure

    if farm.avoidance.any():
        figure, (ax,) = _figure_row(1, 6.6, 4.8)
        plots.plot_avoided_sites(farm, ax=ax)
        yield f"avoided-{case}", "The avoided positions", figure

    best = best_run(runs)
    if best:
        layout = farm.interpret(np.isin(np.arange(len(farm.sites)), best.sites or []))
        figure, axes = _figure_row(2, 6, 4.6)
        plots.plot_wake_map(farm, layout, direction=270, speed=12, ax=axes[0])
        plots.plot_wake_map(farm, layout, ax=axes[1])
        yield f"wakes-{case}", "The wakes of the best layout", figure

    terms: list[Any] = ["all", "wakes", "count"]
    if farm.spacing > 0:
        terms.append("spacing")
    if farm.avoidance.any():
        terms.append("avoidance")
    row_count = math.ceil(len(terms) / 3)
    figure = new_figure(16, 4.2 * row_count)
    for index, term in enumerate(terms, start=1):
        plots.plot_qubo(farm, term=term, ax=figure.add_subplot(row_count, 3, index))
    yield f"qubo-{case}", "The QUBO and its terms", figure

    if len(farm.sites) <= _MAX_POSITIONS_TO_SOLVE_AGAIN:
        yield from _figures_from_new_solves(case, farm, runs)


def _figures_from_new_solves(case: str, farm: WindFarm, runs: list[RunRecord]) -> Figures:
    """Draw the penalty scan and the convergence of each method, which need further solves."""
    weights = np.linspace(0.1, 1.2, 12) * max(
        farm.free_power, 2 * farm.avoidance_cost * farm.avoidance.max()
    )
    scan = scan_penalty(farm, weights)
    figure, axes = _figure_row(2)
    plots.plot_penalty_scan(scan, ax=axes[0]).set_title(farm.name)
    plots.plot_penalty_scan(scan, quantity="gap", ax=axes[1]).set_title(farm.name)
    yield f"penalty-{case}", "The QUBO's minimum against the penalty weight", figure

    histories = {}
    runs_by_method = group_by(
        filter(_is_quick_to_repeat, runs), lambda run: (run.solver, run.options.get("method"))
    )
    for first, *_ in runs_by_method.values():
        with without_readout_warnings():
            optimizer = SOLVERS[first.solver](seed=first.seed, **first.options)
            result, _ = timed_solve(model_of(farm), optimizer)
        assert isinstance(result, EncodedResult)
        histories[first.label] = result.history
    if histories:
        figure, (ax,) = _figure_row(1, 8.5, 4.2)
        best = best_run(runs)
        plots.plot_convergence(histories, best=best.objective if best else None, ax=ax)
        ax.set_title(f"{farm.name}: one run of each method")
        yield f"convergence-{case}", "Convergence", figure


def _is_quick_to_repeat(run: RunRecord) -> bool:
    """Return whether a quick run of SQOE or PCE can be reproduced from its record alone."""
    is_built_in = run.solver in ("sqoe", "pce") and "class" not in run.options
    is_reproducible = is_built_in and run.rule == METHOD_REVISION and not run.device
    return is_reproducible and bool(run.gates) and (run.seconds or 0) < _MAX_SECONDS_TO_SOLVE_AGAIN
