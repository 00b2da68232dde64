"""A solve's progress on disk.

The file keeps the seed, the parameters that each step measured, and the values that each job
returned. A solve resumes by running again on those until they run out.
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

_FORMAT, _VERSION = "qiskit-wflo-checkpoint", 4
_USAGES = ("usage", "earlier_usage")
# What `options["shots"]` holds when the update rule chooses them for each job.
CHOSEN_SHOTS = "chosen for each job"
# Two problems are the same if their sketches agree to about single precision, as the digest asks.
_SKETCH_TOLERANCE = 1e-7


class ReplayDiverged(Exception):
    """The search asks for other parameters than the stored job measured."""


@dataclass
class OpenJob:
    """The job whose values have not come yet.

    Attributes:
        parameters: A digest of its rows.
        submissions: How often it has been submitted.
        tag: The tag of the latest try, which is stored before the service is called.
        id: The service's id for that try, which is stored before it is waited for.
    """

    parameters: str
    submissions: int = 0
    tag: str | None = None
    id: str | None = None


@dataclass
class Checkpoint:
    """The jobs of one solve.

    Attributes:
        problem: The digest of the problem.
        options: The options that shape the search.
        entropy: The seed, which is drawn if the user gave none.
        sketch: Numbers by which the problem is known where rounding has changed its digest.
        name: Tells this solve's jobs from all others on the service.
        jobs: For each finished job, a digest of its parameters, its values and its submissions.
        open_job: The job after those, once it has been begun.
        step_parameters: What each step of training measured, as ``encode_array`` gives it.
        readout_points: The points that the readout measures, once training has ended.
        best_point: The parameters of the best answer so far.
        answer: Once the solve has ended, each reading's ``point``, ``bits``, ``unsure`` and,
            from version 4 on, ``values``.
        usage: What all the submitted jobs used.
        start: The point that the stored jobs began from, after a ``rebase``.
        earlier_usage: What the jobs before that used.
        first_version: The format in which the solve was begun.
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
        is_ours: bool,
    ) -> "Checkpoint":
        """Read the file, or begin a new checkpoint if there is none. Nothing is written.

        If the file ``is_ours``, as this optimizer has used it before, a new problem joins it.

        Raises:
            CheckpointError: If the file is damaged or belongs to another solve.
        """
        if not path.exists():
            return cls(path, problem, options, entropy, sketch)
        solves = _read(path)
        matches = [solve for solve in solves if solve["problem"] == problem]
        matches += [solve for solve in solves if _is_same_sketch(solve.get("sketch"), sketch)]
        stored = matches[0] if matches else None
        # Of a finished solve, only the answer will be asked for again.
        others = [
            each | {"jobs": [], "step_parameters": []} if each["answer"] else each
            for each in solves
            if each is not stored
        ]
        if stored is None:
            if not is_ours:
                raise _refusal(path, "is from another problem")
            return cls(path, problem, options, entropy, sketch, other_solves=others)
        if changed := _changed_options(stored, options):
            raise _refusal(path, f"was written with other options ({'; '.join(changed)})")
        stored |= {name: Usage(**stored[name]) for name in _USAGES}
        stored["open_job"] = stored["open_job"] and OpenJob(**stored["open_job"])
        stored["sketch"] = stored.get("sketch") or sketch
        return cls(path, **stored, other_solves=others)

    def values(self, index: int) -> Floats:
        """What a finished job measured, flattened."""
        return decode_array(self.jobs[index]["values"])

    def replay(self, index: int, rows: Floats) -> tuple[Floats, int]:
        """The values of a finished job, and how often it was submitted."""
        if self.jobs[index]["parameters"] != _digest(rows):
            raise ReplayDiverged
        return self.values(index).reshape(len(rows), -1), self.jobs[index]["submissions"]

    def open_job_for(self, rows: Floats) -> OpenJob:
        """The record of the next job, which an earlier process may have begun."""
        self.open_job = self.open_job or OpenJob(_digest(rows))
        if self.answer or self.open_job.parameters != _digest(rows):
            raise ReplayDiverged
        return self.open_job

    def close_job(self, values: Floats) -> None:
        """Store the open job as finished."""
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
        """Go on from the best point, when the jobs of an earlier release cannot be replayed."""
        self.start, self.earlier_usage = self.best_point or self.start, self.usage
        self.jobs, self.open_job = [], None
        self.step_parameters, self.readout_points = [], None

    def save(self) -> None:
        """Replace the file in one step."""
        state = {name: value for name, value in vars(self).items() if name != "path"}
        state |= {name: state[name] and asdict(state[name]) for name in (*_USAGES, "open_job")}
        header = {"format": _FORMAT, "version": _VERSION, "sha256": _checksum(state)}
        write_atomically(self.path, json.dumps({**header, "state": state}))


def first_version(path: Path | None) -> int:
    """The oldest format in which a file's solves were begun, or today's if there is no file."""
    return (
        min(each["first_version"] for each in _read(path)) if path and path.exists() else _VERSION
    )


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


def _is_same_sketch(stored: list[float] | None, sketch: list[float]) -> bool:
    if stored is None or len(stored) != len(sketch):
        return False
    return np.allclose(stored, sketch, rtol=0, atol=_SKETCH_TOLERANCE)


def _changed_options(stored: dict[str, Any], options: dict[str, Any]) -> list[str]:
    changed = []
    for name in stored["options"] | options:
        before, now = stored["options"].get(name), options.get(name)
        # A wrapper round a primitive may not tell its backend.
        untold = name == "backend" and None in (before, now)
        # Version 1 never chose, and stored the primitive's default.
        # Version 2 took Runtime's deprecated Estimator for an exact one.
        defaults = {1: (0, 1024, 4096), 2: (0,)}.get(stored["first_version"], ())
        inherited = now == CHOSEN_SHOTS and before in defaults
        # A command that only reads used to say so by a single job.
        only_reads = stored["first_version"] < 3 and stored["options"].get("max_jobs") == 1
        renamed = only_reads and options.get("steps") == 0 and name in ("steps", "max_jobs")
        if before != now and not untold and not inherited and not renamed:
            changed.append(f"{name} was {before!r} and is now {now!r}")
    return changed


def _read(path: Path) -> list[dict[str, Any]]:
    """The state of each solve, in today's format."""
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        raise _refusal(path, "is truncated, or is not a checkpoint") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise _refusal(path, "is not a checkpoint")
    if document.get("version") not in range(1, _VERSION + 1):
        raise _refusal(path, f"has format version {document.get('version')}, from a later release")
    state = document.get("state")
    if not isinstance(state, dict) or document.get("sha256") != _checksum(state):
        raise _refusal(path, "is damaged")
    if document["version"] == 1:
        jobs = [job | {"submissions": 1, "version": 1} for job in state["jobs"]]
        return [state | {"jobs": jobs, "open_job": None, "answer": None, "first_version": 1}]
    return [*state.pop("other_solves"), state]


def _refusal(path: Path, reason: str) -> CheckpointError:
    return CheckpointError(
        f"The checkpoint {path} {reason}. It is left untouched: remove it or give another path."
    )


def _checksum(state: Any) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def _digest(rows: Floats) -> str:
    return hashlib.sha256(rows.astype("<f4").tobytes()).hexdigest()[:16]
