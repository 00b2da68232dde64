"""A solve's progress on disk.

A search is a function of its seed and of what its jobs returned. So the file keeps just those, and
a solve resumes by running again on the stored values until they run out.
"""

import base64
import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Floats
from .._atomic import write_atomically
from ..errors import CheckpointError
from .usage import Usage, add_usage

_FORMAT, _VERSION = "qiskit-wflo-checkpoint", 1
_USAGES = ("usage", "earlier_usage")


class ReplayDiverged(Exception):
    """The search asks for other parameters than the stored job measured."""


@dataclass
class Checkpoint:
    """The finished jobs of one solve.

    Attributes:
        problem: The fingerprint of the problem.
        options: The options that shape the search.
        entropy: The seed, which is drawn if the user gave none.
        jobs: For each job, a digest of its parameters and its expectation values.
        best_point: The parameters of the best answer so far.
        usage: What all the finished jobs used.
        start: The point that the stored jobs began from, after a ``rebase``.
        earlier_usage: What the jobs before that used.
    """

    path: Path
    problem: str
    options: dict[str, Any]
    entropy: int
    jobs: list[dict[str, str]] = field(default_factory=list)
    best_point: list[float] | None = None
    usage: Usage = field(default_factory=Usage)
    start: list[float] | None = None
    earlier_usage: Usage = field(default_factory=Usage)

    @classmethod
    def open(cls, path: Path, problem: str, options: dict[str, Any], entropy: int) -> "Checkpoint":
        """Read the file, or begin a new checkpoint if there is none. Nothing is written.

        Raises:
            CheckpointError: If the file is damaged or belongs to another solve.
        """
        if not path.exists():
            return cls(path, problem, options, entropy)
        stored = _read(path)
        if stored["problem"] != problem:
            raise _refusal(path, "is from another problem")
        changed = [
            f"{name} was {stored['options'].get(name)!r} and is now {value!r}"
            for name, value in options.items()
            if stored["options"].get(name) != value
            # A wrapper round a primitive may not tell its backend.
            and not (name == "backend" and None in (value, stored["options"].get(name)))
        ]
        if changed:
            raise _refusal(path, f"was written with other options ({'; '.join(changed)})")
        return cls(path, **stored | {name: Usage(**stored[name]) for name in _USAGES})

    def replay(self, index: int, rows: Floats) -> Floats | None:
        """The values of job ``index``, or ``None`` if it has not run."""
        if index >= len(self.jobs):
            return None
        if self.jobs[index]["parameters"] != _digest(rows):
            raise ReplayDiverged
        values = np.frombuffer(base64.b64decode(self.jobs[index]["values"]), "<f8")
        return values.reshape(len(rows), -1).astype(float)

    def add_job(self, rows: Floats, values: Floats, usage: Usage) -> None:
        """Store a finished job."""
        self.usage = add_usage(self.usage, usage)
        encoded = base64.b64encode(values.astype("<f8").tobytes()).decode()
        self.jobs.append({"parameters": _digest(rows), "values": encoded})
        self.save()

    def rebase(self) -> None:
        """Go on from the best point, when another release or machine cannot replay the jobs."""
        self.start, self.jobs, self.earlier_usage = self.best_point or self.start, [], self.usage

    def save(self) -> None:
        """Replace the file in one step."""
        state = {name: value for name, value in vars(self).items() if name != "path"}
        state |= {name: asdict(state[name]) for name in _USAGES}
        header = {"format": _FORMAT, "version": _VERSION, "sha256": _checksum(state)}
        write_atomically(self.path, json.dumps({**header, "state": state}))


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        raise _refusal(path, "is truncated, or is not a checkpoint") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise _refusal(path, "is not a checkpoint")
    if document.get("version") != _VERSION:
        raise _refusal(path, f"has format version {document.get('version')}, from a later release")
    if document.get("sha256") != _checksum(document.get("state")):
        raise _refusal(path, "is damaged")
    return document["state"]


def _refusal(path: Path, reason: str) -> CheckpointError:
    return CheckpointError(
        f"The checkpoint {path} {reason}. It is left untouched: remove it or give another path."
    )


def _checksum(state: Any) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def _digest(rows: Floats) -> str:
    return hashlib.sha256(rows.astype("<f4").tobytes()).hexdigest()[:16]
