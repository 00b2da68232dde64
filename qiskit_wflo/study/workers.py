"""Spreading runs over processes or over a user's executor."""

import os
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, as_completed, wait
from typing import Any

import loky

from .design import Experiment
from .records import RunRecord
from .single_run import failed_run, run_once

Task = tuple[Experiment, int, int]  # The arguments of `run_once`.


def run_on_executor(tasks: list[Task], executor: Any) -> Generator[RunRecord, None, None]:
    """Run tasks on a ``concurrent.futures`` executor or a Dask client, yielding each record."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    futures = {executor.submit(run_once, *task): task for task in tasks}
    try:
        for future in as_completed(futures):
            error = future.exception()
            # Dask gives a run up once it has killed several workers. Any other error is the
            # cluster's own, and the run is left to be tried again.
            if error is not None and type(error).__name__ == "KilledWorker":
                yield failed_run(*futures[future], error)
            else:
                yield future.result()
    finally:
        for future in futures:
            future.cancel()


def run_on_local_cores(tasks: list[Task], workers: int | None) -> Generator[RunRecord, None, None]:
    """Run tasks in local processes, by default one for each core, and yield each record."""
    workers = min(workers or loky.cpu_count(), len(tasks))
    if workers <= 1:
        yield from (run_once(*task) for task in tasks)
        return
    waiting = deque(tasks)
    while waiting:
        suspects: list[Task] = []
        yield from _run_until_a_crash(waiting, workers, suspects)
        # Each suspect is run again alone, so that the crash is blamed on the right run.
        for task in suspects:
            crashed: list[Task] = []
            yield from _run_until_a_crash(deque([task]), 1, crashed)
            if crashed:
                yield failed_run(*task, ChildProcessError("its worker process died"))


def _run_until_a_crash(
    waiting: deque[Task], workers: int, suspects: list[Task]
) -> Iterator[RunRecord]:
    """Run the waiting tasks. If a process dies, add the running ones to ``suspects`` and stop."""
    pool = loky.ProcessPoolExecutor(workers, initializer=_exit_with_parent, initargs=(os.getpid(),))
    running: dict[Future[RunRecord], Task] = {}
    try:
        while waiting or running:
            while waiting and len(running) <= workers:
                running[pool.submit(run_once, *waiting[0])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except BrokenExecutor:
        suspects += running.values()
    finally:
        pool.shutdown(kill_workers=bool(running))


def _exit_with_parent(parent_id: int) -> None:
    """End this worker when its parent process is killed, of which it gets no other notice."""

    def watch() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent_id:
        threading.Thread(target=watch, daemon=True).start()
