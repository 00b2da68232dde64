"""``qiskit-wflo study``."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .options import Method, Mitigation, Noise, Solver, check_circuit_flags
from .terminal import print_table, progress_bar, say

if TYPE_CHECKING:
    from ..study import Experiment


def _repeatable(text: str, *names: str) -> Any:
    return Option(*names, help=f"Repeatable. {text}", show_default=False)


def study(
    case: Annotated[list[str] | None, Argument(help="Named cases.", show_default=False)] = None,
    *,
    out: Annotated[Path, Option(metavar="DIR", help="The same command goes on in this folder.")],
    paper: Annotated[
        bool,
        Option(
            "--paper", help="The paper's design. Cases, --grid, --solver and --method pick a part."
        ),
    ] = False,
    grid: Annotated[list[int] | None, _repeatable("[default: the case's own]")] = None,
    solver: Annotated[list[Solver] | None, _repeatable("[default: sqoe, pce and gurobi]")] = None,
    method: Annotated[
        list[Method] | None, _repeatable("[default: tuned, or both with --paper]")
    ] = None,
    k: Annotated[
        list[int] | None, _repeatable("PCE's qubits for each Pauli string.", "--k")
    ] = None,
    q: Annotated[list[int] | None, _repeatable("SQOE's qubits.", "--q")] = None,
    backend: Annotated[
        list[str] | None, _repeatable("A fake device for SQOE and PCE, such as fake_fez.")
    ] = None,
    noise: Annotated[list[Noise] | None, _repeatable("Its noise. [default: readout]")] = None,
    mitigation: Annotated[list[Mitigation] | None, _repeatable("[default: none]")] = None,
    device_seconds: Annotated[
        float | None,
        Option(help="Give every run on a device this much of its time.", show_default=False),
    ] = None,
    train_embedded: Annotated[
        bool, Option("--train-embedded", help="Train locally, and only read on the device.")
    ] = False,
    runs: Annotated[
        int | None,
        Option(help="Runs of each setting. [default: 16, or 64 with --paper]", show_default=False),
    ] = None,
    seed: Annotated[int, Option(help="Each run's seed is derived from this.")] = 0,
    time_limit: Annotated[float, Option(help="Seconds for Gurobi's one run on each farm.")] = 60.0,
    workers: Annotated[
        int | None, Option(help="Local processes. [default: all cores]", show_default=False)
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """Repeat solves over cases, grids, solvers and seeds, and report the statistics.

    \b
    qiskit-wflo study windfarm-a --grid 7 --grid 9 --solver sqoe --runs 64 --out study
    qiskit-wflo study --paper --out study
    qiskit-wflo study windfarm-a --solver pce --train-embedded --backend fake_fez --out noisy
    """
    from ..study import run_study, summarize

    if runs is None:
        runs = 64 if paper else 16
    # A folder is known by its design, so the default set of solvers cannot grow.
    chosen = solver or [Solver.sqoe, Solver.pce, Solver.gurobi]
    cases, solvers = case or [], [*map(str, dict.fromkeys(chosen)), "random"]
    if paper:
        if k or q:
            raise ValueError("--paper has its own values of --k and --q.")
        design = _part_of_paper(cases, grid, solvers, method or list(Method), runs, time_limit)
    elif cases:
        check_circuit_flags(solvers, q=q or None, k=k or None)
        sweeps = {"sqoe": ("num_qubits", q), "pce": ("k", k)}
        design = _design(cases, grid, solvers, method or [Method.tuned], sweeps, runs, time_limit)
    else:
        raise ValueError("Name at least one case (see: qiskit-wflo cases), or give --paper.")
    settings = {"backend": backend, "noise": noise, "mitigation": mitigation}
    design = _on_devices(
        design, settings, device_seconds=device_seconds, train_embedded=train_embedded
    )
    with _client(scheduler) as client, progress_bar("Runs") as advance:
        records = run_study(
            design, out, seed=seed, workers=workers, executor=client, on_progress=advance
        )
    summaries = summarize(records)
    rows = [
        [
            each.case,
            each.label,
            each.grid or "-",
            each.runs,
            f"{each.legal_share:.0%}",
            "-" if each.best_power is None else f"{each.best_power:.3f}",
            "-" if each.median_gap is None else f"{each.median_gap:.2%}",
            f"{each.hit_rate:.0%}",
            f"{each.right_count_share:.0%}",
            "-" if each.right_count_best is None else f"{each.right_count_best:.3f}",
        ]
        for each in summaries
    ]
    headers = ["Case", "Solver", "Grid", "Runs", "Legal", "Best power", "Median gap", "Hits"]
    headers += ["Right count", "Best of those"]
    if backend:
        headers[-2:] = "Unsure signs", "Device s"
        for row, each in zip(rows, summaries, strict=True):
            means = each.mean_unsure_signs, each.mean_qpu_seconds
            row[-2:] = ("-" if mean is None else f"{mean:.1f}" for mean in means)
    print_table(headers, rows, text=2)
    if failed := [record for record in records if record.error]:
        say(f"{len(failed)} of {len(records)} runs failed. The first: {failed[0].error}")
    say(f"\nWrote runs.jsonl, summary.csv, report.md and report.html to {out}")


def _part_of_paper(
    cases: list[str],
    grids: list[int] | None,
    solvers: list[str],
    methods: list[Method],
    runs: int,
    time_limit: float,
) -> "list[Experiment]":
    from ..study import Experiment, paper_design

    design = paper_design(runs=runs, time_limit=time_limit)
    for wanted, known in (
        (cases, {each.case for each in design}),
        (grids or [], {each.grid for each in design}),
    ):
        if unknown := [each for each in wanted if each not in known]:
            raise ValueError(f"The paper's study has no case or grid {unknown[0]!r}.")
    farms = dict.fromkeys((each.case, each.grid) for each in design)
    design += [Experiment(case, "anneal", grid=grid, runs=runs) for case, grid in farms]
    return [
        each
        for each in design
        if (not cases or each.case in cases) and (not grids or each.grid in grids)
        if each.solver in solvers and each.options.get("method", methods[0]) in methods
    ]


def _design(
    cases: list[str],
    grids: list[int] | None,
    solvers: list[str],
    methods: list[Method],
    sweeps: dict[str, tuple[str, list[int] | None]],
    runs: int,
    time_limit: float,
) -> "list[Experiment]":
    from ..study.design import Experiment, method_options

    design = []
    sizes: list[int | None] = [*dict.fromkeys(grids or [])] or [None]
    for case, grid, solver in product(dict.fromkeys(cases), sizes, solvers):
        if solver in sweeps:
            name, values = sweeps[solver]
            swept = [{name: value} for value in dict.fromkeys(values or [])] or [{}]
            settings = [
                method_options(str(m)) | more for m in dict.fromkeys(methods) for more in swept
            ]
        else:
            settings = [{"time_limit": time_limit} if solver == "gurobi" else {}]
        repeats = 1 if solver == "gurobi" else runs
        design += [
            Experiment(case, solver, grid=grid, runs=repeats, options=each) for each in settings
        ]
    return design


def _on_devices(
    design: "list[Experiment]", settings: dict[str, Any], **shared: Any
) -> "list[Experiment]":
    """SQOE's and PCE's experiments under every setting. The others stay as they are."""
    from ..study.design import device_of

    given = [
        name for name, value in (settings | shared).items() if value or isinstance(value, float)
    ]
    if not given:
        return design
    if not settings["backend"]:
        raise ValueError(f"--{given[0].replace('_', '-')} needs a --backend, such as fake_fez.")
    if not any(each.solver in ("sqoe", "pce") for each in design):
        raise ValueError("--backend is for --solver sqoe or pce.")
    choices: list[list[Any]] = [[*dict.fromkeys(values or [None])] for values in settings.values()]
    found, combinations = [], list(product(*choices))
    for each in design:
        if each.solver not in ("sqoe", "pce"):
            found.append(each)
            continue
        for values in combinations:
            placed = replace(each, **dict(zip(settings, values, strict=True)), **shared)
            device = device_of(placed)
            assert device is not None
            found.append(
                replace(placed, group=each.group and " ".join([each.group, *device.words()]))
            )
    return found


def _client(scheduler: str | None) -> AbstractContextManager[Any]:
    if scheduler is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask. In the source folder, run: pip install ".[dask]" '
            "(or anywhere: pip install distributed)"
        ) from None
    return Client(scheduler, timeout=15)
