"""The figures of a study's report."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import plots
from .._atomic import write_atomically
from ..farm.levels import timed_solve
from ..farm.wind_farm import WindFarm, model_of
from ..optimizers.named import SOLVERS
from ..optimizers.result import EncodedResult
from ..plots.figures import new_figure, png
from .penalty_scan import scan_penalty
from .records import RULE, RunRecord
from .single_run import cached_farm, quietly
from .statistics import best_run, fit_scaling, grouped

# The scan and the convergence figure solve again, so they are drawn for small, quick runs only.
_MOST_SITES_TO_SOLVE_AGAIN = 200
_MOST_SECONDS_TO_SOLVE_AGAIN = 10

Drawn = Iterator[tuple[str, str, Figure]]  # A file's stem, a caption and a figure.


def write_figures(records: Sequence[RunRecord], folder: Path) -> dict[str, list[tuple[str, str]]]:
    """Write the figures, and list each one's path and caption under its heading."""
    sections = {"Power": _power(records), "Time": _time(records)}
    for case, runs in grouped(records, lambda record: record.case).items():
        sections[f"The {case} case"] = _case(case, runs)
    if any(record.solver == "sqoe" for record in records):
        sections["SQOE's encoding"] = _encoding()
    listed: dict[str, list[tuple[str, str]]] = {}
    for heading, figures in sections.items():
        for stem, caption, figure in figures:
            write_atomically(folder / "figures" / f"{stem}.png", png(figure))
            listed.setdefault(heading, []).append((f"figures/{stem}.png", caption))
    return listed


def _row(count: int, width: float = 5.2, height: float = 4.0) -> tuple[Figure, Any]:
    figure = new_figure(count * width, height)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def _power(records: Sequence[RunRecord]) -> Drawn:
    for (case, grid), runs in grouped(records, lambda r: (r.case, r.grid)).items():
        if any(run.device for run in runs):
            figure, (ax,) = _row(1, 11, 1.6 + 0.28 * len({run.label for run in runs}))
            plots.plot_power_rows(runs, ax=ax)
        else:
            figure = new_figure(9, 8)
            for ax, trimmed in zip(figure.subplots(2), (False, True), strict=True):
                plots.plot_power_boxes(runs, trimmed=trimmed, ax=ax)
        yield f"power-{case}-{grid or 'default'}", f"Power on {runs[0].farm}", figure


def _time(records: Sequence[RunRecord]) -> Drawn:
    for case, fits in grouped(fit_scaling(records), lambda fit: fit.case).items():
        figure, (ax,) = _row(1, 8.5, 4.6)
        plots.plot_time_scaling(fits, ax=ax).set_title(case)
        yield f"time-{case}", f"Time against size on {case}", figure


def _encoding() -> Drawn:
    figure, (ax,) = _row(1, 6.4)
    plots.plot_encoding_curves(ax=ax)
    yield "encoding", "The two values of one angle", figure


def _case(case: str, records: list[RunRecord]) -> Drawn:
    """The model's figures, on the case's largest grid."""
    grid = max((record.grid for record in records), key=lambda grid: grid or 0)
    farm, runs = cached_farm(case, grid), [record for record in records if record.grid == grid]
    figure = new_figure(13, 4)
    plots.plot_rose(farm.rose, quantity="speed", ax=figure.add_subplot(131, projection="polar"))
    plots.plot_rose(farm.rose, ax=figure.add_subplot(132, projection="polar"))
    plots.plot_thrust_curve(farm.turbine, ax=figure.add_subplot(133))
    yield f"wind-{case}", "The wind and the turbine", figure

    if farm.avoidance.any():
        figure, (ax,) = _row(1, 6.6, 4.8)
        plots.plot_avoided_sites(farm, ax=ax)
        yield f"avoided-{case}", "The avoided sites", figure

    if best := best_run(runs):
        layout = farm.interpret(np.isin(np.arange(len(farm.sites)), best.sites or []))
        figure, axes = _row(2, 6, 4.6)
        plots.plot_wake_map(farm, layout, direction=270, speed=12, ax=axes[0])
        plots.plot_wake_map(farm, layout, ax=axes[1])
        yield f"wakes-{case}", "The wakes of the best layout", figure

    terms: list[Any] = ["all", "wakes", "count"]
    terms += ["spacing"] * (farm.spacing > 0) + ["avoidance"] * bool(farm.avoidance.any())
    figure = new_figure(16, 4.2 * -(-len(terms) // 3))
    for place, term in enumerate(terms, start=1):
        plots.plot_qubo(farm, term=term, ax=figure.add_subplot(-(-len(terms) // 3), 3, place))
    yield f"qubo-{case}", "The QUBO and its terms", figure

    if len(farm.sites) <= _MOST_SITES_TO_SOLVE_AGAIN:
        yield from _solved_again(case, farm, runs)


def _solved_again(case: str, farm: WindFarm, runs: list[RunRecord]) -> Drawn:
    weights = np.linspace(0.1, 1.2, 12) * max(
        farm.free_power, 2 * farm.avoidance_cost * farm.avoidance.max()
    )
    scan, (figure, axes) = scan_penalty(farm, weights), _row(2)
    plots.plot_penalty_scan(scan, ax=axes[0]).set_title(farm.name)
    plots.plot_penalty_scan(scan, quantity="gap", ax=axes[1]).set_title(farm.name)
    yield f"penalty-{case}", "The QUBO's minimum against the penalty weight", figure

    ours = [run for run in runs if run.solver in ("sqoe", "pce") and "class" not in run.options]
    ours = [
        run for run in ours if run.rule == RULE and not run.device
    ]  # Others cannot be run again.
    quick = [run for run in ours if run.gates and (run.seconds or 0) < _MOST_SECONDS_TO_SOLVE_AGAIN]
    histories = {}
    for first, *_others in grouped(
        quick, lambda run: (run.solver, run.options.get("method"))
    ).values():
        with quietly():
            optimizer = SOLVERS[first.solver](seed=first.seed, **first.options)
            result, _ = timed_solve(model_of(farm), optimizer)
        assert isinstance(result, EncodedResult)
        histories[first.label] = result.history
    if histories:
        figure, (ax,) = _row(1, 8.5, 4.2)
        best = best_run(runs)
        plots.plot_convergence(histories, best=best.objective if best else None, ax=ax)
        ax.set_title(f"{farm.name}: one run of each method")
        yield f"convergence-{case}", "Convergence", figure
