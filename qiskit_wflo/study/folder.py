"""A study's output folder, which belongs to one study and holds its finished runs."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from .._atomic import write_atomically
from .records import RUNS_FILE, RunRecord, read_runs, record_line

_FORMAT = "qiskit-wflo-study"
_VERSION = 1


@contextmanager
def locked_folder(
    folder: Path, seed: int, experiments: list[dict[str, Any]]
) -> Iterator[list[RunRecord]]:
    """Lock a folder for one study, and yield the runs that are already stored in it.

    Raises:
        ValueError: If the folder holds a different study, or one is running in it.
    """
    design = sorted(experiments, key=lambda experiment: json.dumps(experiment, sort_keys=True))
    manifest = {"format": _FORMAT, "version": _VERSION, "seed": seed, "experiments": design}
    _check_same_study(folder, manifest)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(f"Another study is running in {folder}.") from None
    with lock:
        write_atomically(folder / "study.json", json.dumps(manifest, indent=1) + "\n")
        runs_path = folder / RUNS_FILE
        finished = read_runs(runs_path) if runs_path.exists() else []
        # The file is written again, so that no new line is joined to a half-written one.
        write_atomically(runs_path, b"".join(map(record_line, finished)))
        yield finished


def append_record(folder: Path, record: RunRecord) -> None:
    """Add a run to ``runs.jsonl``, and wait until it is on the disk."""
    with (folder / RUNS_FILE).open("ab") as file:
        file.write(record_line(record))
        file.flush()
        os.fsync(file.fileno())


def _check_same_study(folder: Path, manifest: dict[str, Any]) -> None:
    """Raise a ``ValueError`` if the folder holds a study with another seed or design."""
    path = folder / "study.json"
    if not path.exists() and not (folder / RUNS_FILE).exists():
        return
    try:
        stored = {**json.loads(path.read_bytes())}
    except (OSError, ValueError, TypeError):
        raise ValueError(
            f"{folder} holds a different study, or its study.json is damaged. Use another folder."
        ) from None
    differing = [name for name, value in manifest.items() if stored.get(name) != value]
    if differing:
        raise ValueError(
            f"{folder} holds a different study: see the {differing[0]} in {path}. "
            "Give the same settings to go on with it, or use another folder."
        )
