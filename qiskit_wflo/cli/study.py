"""The command ``qiskit-wflo study``."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .options import QUANTUM_SOLVERS, Method, Mitigation, Noise, Solver, check_circuit_flags
from .terminal import print_table, progress_bar, say

if TYPE_CHECKING:
    from ..study import Experiment, Summary


def _repeatable(text: str, *names: str) -> Any:
    return Option(*names, help=f"Repeatable. {text}", show_default=False)


def study(
    case: Annotated[list[str] | None, Argument(help="Named cases.", show_default=False)] = None,
    *,
    out: Annotated[
        Path, Option(metavar="DIR", help="The study's folder. Run the same command to resume.")
    ],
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
    noise: Annotated[
        list[Noise] | None, _repeatable("The fake device's noise. [default: readout]")
    ] = None,
    mitigation: Annotated[
        list[Mitigation] | None, _repeatable("Error mitigation. [default: none]")
    ] = None,
    device_seconds: Annotated[
        float | None,
        Option(
            help="Give every run on a device this many seconds of QPU time.", show_default=False
        ),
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
    # A folder is recognized by its design, so adding a default solver would break resuming.
    chosen_solvers = solver or [Solver.sqoe, Solver.pce, Solver.gurobi]
    solvers = [*map(str, dict.fromkeys(chosen_solvers)), "random"]
    cases = case or []
    if paper:
        if k or q:
            raise ValueError("--paper has its own values of --k and --q.")
        design = _part_of_paper(cases, grid, solvers, method or list(Method), runs, time_limit)
    elif cases:
        check_circuit_flags(solvers, q=q or None, k=k or None)
        sweeps = {"sqoe": ("num_qubits", q), "pce": ("k", k)}
        methods = method or [Method.tuned]
        design = _custom_design(cases, grid, solvers, methods, sweeps, runs, time_limit)
    else:
        raise ValueError("Name at least one case (see: qiskit-wflo cases), or give --paper.")
    device_sweeps = {"backend": backend, "noise": noise, "mitigation": mitigation}
    design = _on_devices(
        design, device_sweeps, device_seconds=device_seconds, train_embedded=train_embedded
    )
    with _dask_client(scheduler) as client, progress_bar("Runs") as advance:
        records = run_study(
            design, out, seed=seed, workers=workers, executor=client, on_progress=advance
        )
    _print_summaries(summarize(records), on_devices=bool(backend))
    failures = [record for record in records if record.error]
    if failures:
        say(f"{len(failures)} of {len(records)} runs failed. The first: {failures[0].error}")
    say(f"\nWrote runs.jsonl, summary.csv, report.md and report.html to {out}")


def _print_summaries(summaries: "list[Summary]", *, on_devices: bool) -> None:
    headers = ["Case", "Solver", "Grid", "Runs", "Legal", "Best power", "Median gap", "Hits"]
    headers += ["Unsure signs", "Device s"] if on_devices else ["Right count", "Best of those"]
    rows = []
    for summary in summaries:
        row = [
            summary.case,
            summary.label,
            summary.grid or "-",
            summary.runs,
            f"{summary.legal_share:.0%}",
            _cell(summary.best_power, ".3f"),
            _cell(summary.median_gap, ".2%"),
            f"{summary.hit_rate:.0%}",
        ]
        if on_devices:
            row += [_cell(summary.mean_unsure_signs, ".1f"), _cell(summary.mean_qpu_seconds, ".1f")]
        else:
            row += [f"{summary.right_count_share:.0%}", _cell(summary.right_count_best, ".3f")]
        rows.append(row)
    print_table(headers, rows, text_columns=2)


def _cell(value: float | None, number_format: str) -> str:
    return "-" if value is None else format(value, number_format)


def _part_of_paper(
    cases: list[str],
    grids: list[int] | None,
    solvers: list[str],
    methods: list[Method],
    runs: int,
    time_limit: float,
) -> "list[Experiment]":
    """Return the paper's experiments that the flags select. No cases or grids means all."""
    from ..study import Experiment, paper_design

    design = paper_design(runs=runs, time_limit=time_limit)
    farms = dict.fromkeys((experiment.case, experiment.grid) for experiment in design)
    unknown: list[Any] = [case for case in cases if case not in {farm[0] for farm in farms}]
    unknown += [grid for grid in grids or [] if grid not in {farm[1] for farm in farms}]
    if unknown:
        raise ValueError(f"The paper's study has no case or grid {unknown[0]!r}.")
    design += [Experiment(case, "anneal", grid=grid, runs=runs) for case, grid in farms]

    def is_selected(experiment: Experiment) -> bool:
        return (
            (not cases or experiment.case in cases)
            and (not grids or experiment.grid in grids)
            and experiment.solver in solvers
            and experiment.options.get("method", methods[0]) in methods
        )

    return list(filter(is_selected, design))


def _custom_design(
    cases: list[str],
    grids: list[int] | None,
    solvers: list[str],
    methods: list[Method],
    sweeps: dict[str, tuple[str, list[int] | None]],
    runs: int,
    time_limit: float,
) -> "list[Experiment]":
    """Return an experiment for each combination of the flags' values.

    ``sweeps`` maps each quantum solver to the name of one of its options, and the values to try.
    """
    from ..study.design import Experiment, method_options

    design = []
    unique_grids: list[int | None] = [*dict.fromkeys(grids or [])] or [None]
    for case, grid, solver in product(dict.fromkeys(cases), unique_grids, solvers):
        if solver in sweeps:
            option_name, values = sweeps[solver]
            swept_options = [{option_name: value} for value in dict.fromkeys(values or [])] or [{}]
            option_sets = [
                method_options(str(method)) | swept
                for method, swept in product(dict.fromkeys(methods), swept_options)
            ]
        else:
            option_sets = [{"time_limit": time_limit} if solver == "gurobi" else {}]
        run_count = 1 if solver == "gurobi" else runs
        for options in option_sets:
            design.append(Experiment(case, solver, grid=grid, runs=run_count, options=options))
    return design


def _on_devices(
    design: "list[Experiment]", sweeps: dict[str, Any], **fixed_settings: Any
) -> "list[Experiment]":
    """Repeat each SQOE and PCE experiment for every combination of the swept device settings."""
    from ..study.design import device_of

    given_flags = [
        name
        for name, value in (sweeps | fixed_settings).items()
        if value or isinstance(value, float)
    ]
    if not given_flags:
        return design
    if not sweeps["backend"]:
        flag = "--" + given_flags[0].replace("_", "-")
        raise ValueError(f"{flag} needs a --backend, such as fake_fez.")
    if not any(experiment.solver in QUANTUM_SOLVERS for experiment in design):
        raise ValueError("--backend is for --solver sqoe or pce.")
    choices: list[list[Any]] = [[*dict.fromkeys(values or [None])] for values in sweeps.values()]
    experiments = []
    for experiment in design:
        if experiment.solver not in QUANTUM_SOLVERS:
            experiments.append(experiment)
            continue
        for values in product(*choices):
            settings = dict(zip(sweeps, values, strict=True)) | fixed_settings
            on_device = replace(experiment, **settings)
            device = device_of(on_device)
            assert device is not None
            group = experiment.group and " ".join([experiment.group, *device.label_words()])
            experiments.append(replace(on_device, group=group))
    return experiments


def _dask_client(scheduler: str | None) -> AbstractContextManager[Any]:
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
