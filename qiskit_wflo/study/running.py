"""Running a study, or what is left of it."""

import logging
from collections.abc import Callable, Iterable
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from .._arrays import check_integer
from .design import Experiment, identity_of, run_key
from .folder import append, claimed
from .records import RULE, RunRecord, rules_apart
from .single_run import cached_farm
from .workers import on_executor, on_local_cores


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

    The same call goes on from where an earlier one was stopped. A run's seed comes from ``seed``
    and from the run's own identity, so the workers and their order change nothing.

    Args:
        experiments: What to run.
        out: The folder for ``runs.jsonl``, ``study.json``, ``summary.csv`` and the report.
        seed: The study's seed.
        workers: How many local processes. The default is one for each core.
        executor: A Dask ``Client`` or a ``concurrent.futures`` executor, in place of those.
        report: Whether to write ``report.html``, ``report.md`` and its figures as well.
        on_progress: Called with the number of finished runs and of all runs.

    Returns:
        The runs, in the order of the experiments. Those that failed have an ``error``.

    Raises:
        ValueError: If ``out`` holds a different study, or two experiments cannot be told apart.
    """
    from .report import FIRST_RULE_NOTE, has_first_rule, write_report, write_summary

    experiments, folder = list(experiments), Path(out)
    check_integer(seed, "seed", minimum=0)
    check_integer(workers, "workers", optional=True)
    if workers is not None and executor is not None:
        raise ValueError("Give a number of workers or an executor, and not both.")
    _check_design(experiments)
    tasks = {
        run_key(each, run): (each, run, seed) for each in experiments for run in range(each.runs)
    }
    design = [identity_of(each) | {"runs": int(each.runs)} for each in experiments]
    with claimed(folder, int(seed), design) as earlier:
        finished = {record.key: record for record in earlier if record.key in tasks}
        older = (each for each in earlier if each.rule < RULE)
        oldest = list({(each.label, each.group): each for each in older}.values())
        left = [task for key, task in tasks.items() if key not in finished]
        progress = on_progress or (lambda done, total: None)
        progress(len(finished), len(tasks))
        runs = on_local_cores(left, workers) if executor is None else on_executor(left, executor)
        with closing(runs):
            for finished_run in runs:
                *_, record = rules_apart([*oldest, finished_run])
                append(folder, record)
                finished[record.key] = record
                progress(len(finished), len(tasks))
        records = [finished[key] for key in tasks]
        if has_first_rule(records):
            logging.getLogger("qiskit_wflo").warning(FIRST_RULE_NOTE)
        write_summary(records, folder)
        if report:
            write_report(records, folder)
    return records


def _check_design(experiments: list[Experiment]) -> None:
    if not experiments:
        raise ValueError("The study has no experiments.")
    seen = set()
    for each in experiments:
        cached_farm(each.case, each.grid)  # A grid that is too small should fail before any run.
        if (name := (each.case, each.grid, each.label)) in seen:
            raise ValueError(
                f"The study has {each.label!r} twice on {each.case}, grid {each.grid}."
            )
        seen.add(name)
