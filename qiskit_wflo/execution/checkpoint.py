"""Checkpoints, which keep the progress of a solve on disk.

The file holds the seed, the parameters that each step measured, and the values that each job
returned. A solve resumes by running again from the start, and takes the stored values in place of
jobs until they run out.
"""

import base64
import hashlib
import json
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._atomic import write_atomically
from ..errors import CheckpointError
from .usage import Usage

_FORMAT = "qiskit-wflo-checkpoint"
_VERSION = 4
_USAGE_FIELDS = ("usage", "earlier_usage")
# The value of `options["shots"]` when the trainer chooses the shots for each job.
CHOSEN_SHOTS = "chosen for each job"
# Two problems count as the same if their sketches agree to about single precision, which is also
# the precision of the digest.
_SKETCH_TOLERANCE = 1e-7


class ReplayDiverged(Exception):
    """The resumed search asks for other parameters than those that the stored job measured."""


@dataclass
class OpenJob:
    """The record of a job whose result has not arrived yet.

    Attributes:
        parameters: A digest of the parameters that the job measures.
        submissions: How often the job has been submitted.
        tag: The tag of the latest submission, which is stored before the service is called.
        id: The service's id for that submission, which is stored before its result is waited for.
    """

    parameters: str
    submissions: int = 0
    tag: str | None = None
    id: str | None = None


@dataclass
class Checkpoint:
    """The stored state of one solve. The names of the fields are the keys of the file.

    Attributes:
        path: The file.
        problem: The digest of the problem.
        options: The options that affect the search.
        entropy: The root of all the solve's random numbers, which is random if there was no seed.
        sketch: A summary that identifies the problem if rounding has changed its digest.
        name: A random name that tells this solve's jobs from all others on the service.
        jobs: For each finished job, a digest of its parameters, its values and its submissions.
        open_job: The job after the finished ones, once it has been begun.
        step_parameters: The parameters that each training step measured, from ``encode_array``.
        readout_points: The points that the readout measures, once training has ended.
        best_point: The parameters of the best solution so far.
        answer: Once the solve has ended, the ``"point"``, ``"bits"`` and ``"unsure"`` of each
            measured solution, and from format version 4 on its ``"values"``.
        usage: The resources of all the submitted jobs.
        start: The point that the stored jobs began from, after a ``rebase``.
        earlier_usage: The resources of the jobs before that ``rebase``.
        first_version: The format version in which the solve was begun.
        other_solves: The states of the other problems that a wrapper such as ADMM has posed.
    """

    path: Path
    problem: str
    options: dict[str, Any]
    entropy: int
    sketch: list[float] | None = None
    name: str = field(default_factory=lambda: uuid.uuid4().hex[:10])
    jobs: list[dict[str, Any]] = field(default_factory=list)
    open_job: OpenJob | None = None
    step_parameters: list[str] = field(default_factory=list)
    readout_points: str | None = None
    best_point: list[float] | None = None
    answer: list[dict[str, Any]] | None = None
    usage: Usage = field(default_factory=Usage)
    start: list[float] | None = None
    earlier_usage: Usage = field(default_factory=Usage)
    first_version: int = _VERSION
    other_solves: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def open(
        cls,
        path: Path,
        problem: str,
        sketch: list[float],
        options: dict[str, Any],
        entropy: int,
        *,
        may_add_problem: bool,
    ) -> "Checkpoint":
        """Read the checkpoint of a problem, or begin one if there is no file. Nothing is written.

        Args:
            path: The file.
            problem: The digest of the problem.
            sketch: The problem's summary from ``model_sketch``.
            options: The options that affect the search, which must match the stored ones.
            entropy: The root of the random numbers, if the solve is new.
            may_add_problem: Whether a new problem may join a file that holds others, because this
                optimizer has used the file before.

        Raises:
            CheckpointError: If the file is damaged or belongs to another solve.
        """
        if not path.exists():
            return cls(path, problem, options, entropy, sketch)
        solves = _read(path)
        stored = _find_solve(solves, problem, sketch)
        # Only the answer of a finished solve is ever needed again.
        others = [
            solve | {"jobs": [], "step_parameters": []} if solve["answer"] else solve
            for solve in solves
            if solve is not stored
        ]
        if stored is None:
            if not may_add_problem:
                raise _checkpoint_error(path, "is from another problem")
            return cls(path, problem, options, entropy, sketch, other_solves=others)
        changed = _changed_options(stored, options)
        if changed:
            raise _checkpoint_error(path, f"was written with other options ({'; '.join(changed)})")
        stored |= {name: Usage(**stored[name]) for name in _USAGE_FIELDS}
        stored["open_job"] = stored["open_job"] and OpenJob(**stored["open_job"])
        stored["sketch"] = stored.get("sketch") or sketch
        return cls(path, **stored, other_solves=others)

    def values(self, index: int) -> Floats:
        """Return the expectation values of a finished job, as a flat array."""
        return decode_array(self.jobs[index]["values"])

    def replay(self, index: int, rows: Floats) -> tuple[Floats, int]:
        """Return a finished job's values for ``rows``, and how often the job was submitted.

        Raises:
            ReplayDiverged: If the job measured other parameters.
        """
        if self.jobs[index]["parameters"] != _digest(rows):
            raise ReplayDiverged
        return self.values(index).reshape(len(rows), -1), self.jobs[index]["submissions"]

    def open_job_for(self, rows: Floats) -> OpenJob:
        """Return the record of the next job, which an earlier process may have begun.

        Raises:
            ReplayDiverged: If the solve has ended, or that job was begun with other parameters.
        """
        self.open_job = self.open_job or OpenJob(_digest(rows))
        if self.answer or self.open_job.parameters != _digest(rows):
            raise ReplayDiverged
        return self.open_job

    def close_job(self, values: Floats) -> None:
        """Record the open job as finished with these values, and save the file."""
        assert self.open_job is not None
        self.jobs.append(
            {
                "parameters": self.open_job.parameters,
                "values": encode_array(values),
                "submissions": self.open_job.submissions,
            }
        )
        self.open_job = None
        self.save()

    def rebase(self) -> None:
        """Drop the stored jobs and restart from the best point.

        This is for the jobs of an earlier release, which cannot be replayed.
        """
        self.start = self.best_point or self.start
        self.earlier_usage = self.usage
        self.jobs = []
        self.open_job = None
        self.step_parameters = []
        self.readout_points = None

    def save(self) -> None:
        """Replace the file atomically."""
        state = {name: value for name, value in vars(self).items() if name != "path"}
        state |= {
            name: state[name] and asdict(state[name]) for name in (*_USAGE_FIELDS, "open_job")
        }
        header = {"format": _FORMAT, "version": _VERSION, "sha256": _checksum(state)}
        write_atomically(self.path, json.dumps({**header, "state": state}))


def first_version(path: Path | None) -> int:
    """Return the oldest format version of a file's solves, or the current one without a file."""
    if path is None or not path.exists():
        return _VERSION
    return min(solve["first_version"] for solve in _read(path))


def stored_readout_point(path: Path) -> Floats | None:
    """Return the point of a solve that only reads one, or ``None`` if the file has none yet."""
    stored = _read(path)[-1].get("readout_points") if path.exists() else None
    return decode_array(stored) if stored else None


def encode_array(values: Floats) -> str:
    """Write an array's numbers as text, exactly and without its shape."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def decode_array(text: str) -> Floats:
    """Read what ``encode_array`` wrote, as a flat array."""
    return np.frombuffer(base64.b64decode(text), "<f8").astype(float)


def _find_solve(
    solves: list[dict[str, Any]], problem: str, sketch: list[float]
) -> dict[str, Any] | None:
    """Find a problem's stored solve by its digest, or failing that by its sketch."""
    matches = [solve for solve in solves if solve["problem"] == problem]
    matches += [solve for solve in solves if _is_same_sketch(solve.get("sketch"), sketch)]
    return matches[0] if matches else None


def _is_same_sketch(stored: list[float] | None, sketch: list[float]) -> bool:
    if stored is None or len(stored) != len(sketch):
        return False
    return np.allclose(stored, sketch, rtol=0, atol=_SKETCH_TOLERANCE)


def _changed_options(stored: dict[str, Any], options: dict[str, Any]) -> list[str]:
    """Describe each option that differs from the stored solve's in a way that matters."""
    changed = []
    for name in stored["options"] | options:
        before = stored["options"].get(name)
        now = options.get(name)
        # A wrapper round a primitive may not report its backend.
        is_backend_unknown = name == "backend" and None in (before, now)
        # Format version 1 never chose the shots, and stored the primitive's default. Version 2
        # stored 0 for Runtime's deprecated Estimator, which it took for an exact one.
        old_default_shots = {1: (0, 1024, 4096), 2: (0,)}.get(stored["first_version"], ())
        was_default_shots = now == CHOSEN_SHOTS and before in old_default_shots
        # Before version 3, a solve that only reads a point had max_jobs=1 in place of steps=0.
        only_reads = stored["first_version"] < 3 and stored["options"].get("max_jobs") == 1
        is_same_readout = only_reads and options.get("steps") == 0 and name in ("steps", "max_jobs")
        is_harmless = is_backend_unknown or was_default_shots or is_same_readout
        if before != now and not is_harmless:
            changed.append(f"{name} was {before!r} and is now {now!r}")
    return changed


def _read(path: Path) -> list[dict[str, Any]]:
    """Read the state of each solve in a file, converted to the current format."""
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        raise _checkpoint_error(path, "is truncated, or is not a checkpoint") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise _checkpoint_error(path, "is not a checkpoint")
    if document.get("version") not in range(1, _VERSION + 1):
        raise _checkpoint_error(
            path, f"has format version {document.get('version')}, from a later release"
        )
    state = document.get("state")
    if not isinstance(state, dict) or document.get("sha256") != _checksum(state):
        raise _checkpoint_error(path, "is damaged")
    if document["version"] == 1:
        jobs = [job | {"submissions": 1, "version": 1} for job in state["jobs"]]
        return [state | {"jobs": jobs, "open_job": None, "answer": None, "first_version": 1}]
    return [*state.pop("other_solves"), state]


def _checkpoint_error(path: Path, reason: str) -> CheckpointError:
    return CheckpointError(
        f"The checkpoint {path} {reason}. It is left untouched: remove it or give another path."
    )


def _checksum(state: Any) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def _digest(rows: Floats) -> str:
    return hashlib.sha256(rows.astype("<f4").tobytes()).hexdigest()[:16]
