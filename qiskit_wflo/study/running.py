"""Running a study, or resuming one that was stopped."""

import logging
from collections.abc import Callable, Iterable
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from .._arrays import check_integer
from .design import Experiment, identity_of, run_key
from .folder import append_record, locked_folder
from .records import METHOD_REVISION, RunRecord, label_by_revision
from .single_run import cached_farm
from .workers import run_on_executor, run_on_local_cores


def run_study(
    experiments: Iterable[Experiment],
    out: str | PathLike[str],
    *,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    report: bool = True,
    on_progress: Callable[[int, int], None] | None = None,
) -> list[RunRecord]:
    """Run each experiment, and keep every run in ``out`` as it finishes.

    Calling it again resumes a study that was stopped. A run's seed comes from ``seed``
    and from the run's own identity, so the workers and their order change nothing.

    Args:
        experiments: What to run.
        out: The folder for ``runs.jsonl``, ``study.json``, ``summary.csv`` and the report.
        seed: The study's seed.
        workers: How many local processes. The default is one for each core.
        executor: A Dask ``Client`` or a ``concurrent.futures`` executor, in place of local
            processes.
        report: Whether to write ``report.html``, ``report.md`` and its figures as well.
        on_progress: Called with the number of finished runs and of all runs.

    Returns:
        The runs, in the order of the experiments. Those that failed have an ``error``.

    Raises:
        ValueError: If ``out`` holds a different study, or two experiments cannot be told apart.

    Example:
        >>> from qiskit_wflo.study import Experiment, run_study, summarize
        >>> experiment = Experiment("windfarm-a", "anneal", grid=4, runs=2)
        >>> records = run_study([experiment], "study", workers=1, report=False)
        >>> summarize(records)[0].legal_share
        1.0
    """
    from .report import FIRST_REVISION_NOTE, has_first_revision, write_report, write_summary

    experiments = list(experiments)
    folder = Path(out)
    check_integer(seed, "seed", minimum=0)
    check_integer(workers, "workers", optional=True)
    if workers is not None and executor is not None:
        raise ValueError("Give a number of workers or an executor, and not both.")
    _check_design(experiments)
    tasks = {
        run_key(experiment, run): (experiment, run, seed)
        for experiment in experiments
        for run in range(experiment.runs)
    }
    design = [
        identity_of(experiment) | {"runs": int(experiment.runs)} for experiment in experiments
    ]
    with locked_folder(folder, int(seed), design) as stored_records:
        finished = {record.key: record for record in stored_records if record.key in tasks}
        # One record for each label of an earlier revision is enough to label the new runs apart.
        earlier_revisions = {
            (record.label, record.group): record
            for record in stored_records
            if record.rule < METHOD_REVISION
        }
        remaining_tasks = [task for key, task in tasks.items() if key not in finished]
        progress = on_progress or (lambda done, total: None)
        progress(len(finished), len(tasks))
        runs = (
            run_on_local_cores(remaining_tasks, workers)
            if executor is None
            else run_on_executor(remaining_tasks, executor)
        )
        with closing(runs):
            for finished_run in runs:
                record = label_by_revision([*earlier_revisions.values(), finished_run])[-1]
                append_record(folder, record)
                finished[record.key] = record
                progress(len(finished), len(tasks))
        records = [finished[key] for key in tasks]
        if has_first_revision(records):
            logging.getLogger("qiskit_wflo").warning(FIRST_REVISION_NOTE)
        write_summary(records, folder)
        if report:
            write_report(records, folder)
    return records


def _check_design(experiments: list[Experiment]) -> None:
    if not experiments:
        raise ValueError("The study has no experiments.")
    seen = set()
    for experiment in experiments:
        # Loading the case makes a grid that is too small fail before any run.
        cached_farm(experiment.case, experiment.grid)
        name = (experiment.case, experiment.grid, experiment.label)
        if name in seen:
            raise ValueError(
                f"The study has {experiment.label!r} twice on {experiment.case}, "
                f"grid {experiment.grid}."
            )
        seen.add(name)
