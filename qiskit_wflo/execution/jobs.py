"""Running a primitive's jobs: splitting, seeding, retrying, counting and checkpointing."""

import re
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import Floats
from .checkpoint import Checkpoint
from .primitives import seeded, session_is_closed
from .reading import Reader
from .usage import Usage, add_usage

# The service's limit on circuits times shots in one job.
MAX_EXECUTIONS = 10_000_000
_ATTEMPTS = 3
_FIRST_PAUSE = 0.2

# Runtime's errors, by name, because importing it takes a second.
_FINAL_ERRORS = {"RuntimeInvalidStateError", "RuntimeJobMaxTimeoutError", "IBMNotAuthorizedError"}
_FINAL_MESSAGE = re.compile(
    r"\binvalid\b|validation|cancell?ed|error code 15\d\d|session.{0,30}closed|closed session",
    re.IGNORECASE,
)
_OUT_OF_MEMORY = re.compile("Insufficient memory|requires more memory")
_MEMORY_REMEDY = (
    "Simulate with Aer's method 'matrix_product_state'. Runtime's Estimator needs that on any "
    "large fake device, because it measures all of the device's qubits"
)


class JobFailed(Exception):
    """No further attempt will be made."""


class JobCapReached(Exception):
    """The request would take more jobs than are left."""


class JobRunner:
    """The ``Measure`` of a primitive.

    Attributes:
        usage: What has been submitted, or replayed from the checkpoint.
        job_cap: The number of jobs that ``usage`` may reach.
    """

    def __init__(self, reader: Reader, entropy: int, checkpoint: Checkpoint | None = None) -> None:
        self._reader, self._entropy, self._checkpoint = reader, entropy, checkpoint
        self._finished = 0
        self._earlier = checkpoint.earlier_usage if checkpoint else Usage()
        depth = max(circuit.depth() for circuit in reader.circuits)
        self._idle = Usage(reader.encoding.circuit.num_qubits, depth)
        self.usage = add_usage(self._idle, self._earlier)
        self.job_cap = np.inf
        circuits = MAX_EXECUTIONS // max(1, reader.shots) - reader.extra_circuits
        self._rows_per_job = circuits // len(reader.encoding.supports)
        if self._rows_per_job < 1:
            raise ValueError(
                f"{reader.shots:,} shots are too many: one job may hold {MAX_EXECUTIONS:,} "
                "executions, for all the bases of a circuit."
            )

    @property
    def is_live(self) -> bool:
        """Whether the checkpoint has no more jobs to replay."""
        return self._checkpoint is None or self._finished >= len(self._checkpoint.jobs)

    def usage_of(self, rows: int) -> Usage:
        """What one request for that many rows uses, if no job fails."""
        reader, jobs = self._reader, -(-rows // self._rows_per_job)
        circuits = rows * len(reader.encoding.supports) + jobs * reader.extra_circuits
        return add_usage(self._idle, Usage(0, 0, jobs, circuits, circuits * reader.shots))

    def measure(self, rows: Floats) -> Floats:
        """The expectation values of each row, in as few jobs as the service allows."""
        if self.usage.jobs + self.usage_of(len(rows)).jobs > self.job_cap:
            raise JobCapReached
        starts = range(0, len(rows), self._rows_per_job)
        return np.vstack([self._job(rows[at : at + self._rows_per_job]) for at in starts])

    def _job(self, rows: Floats) -> Floats:
        values = self._checkpoint.replay(self._finished, rows) if self._checkpoint else None
        if values is None:
            values = self._submit_with_retries(rows)
            if self._checkpoint:
                self._checkpoint.add_job(rows, values, self.usage_of(len(rows)))
        else:
            self.usage = add_usage(self.usage, self.usage_of(len(rows)))
        self._finished += 1
        return values

    def _submit_with_retries(self, rows: Floats) -> Floats:
        number = self._earlier.jobs + self._finished + 1
        # From the job's number, so that a retry or a resumed solve draws the same shots.
        seed = int(np.random.default_rng([self._entropy, number]).integers(1, 2**31))
        for attempt in range(1, _ATTEMPTS + 1):
            if session_is_closed(self._reader.primitive):
                raise JobFailed(f"The session was closed before job {number}")
            if self.usage.jobs >= self.job_cap:  # An earlier part of the request was retried.
                raise JobCapReached
            job = None
            self.usage = add_usage(self.usage, self.usage_of(len(rows)))
            try:
                with seeded(self._reader.primitive, seed):
                    job = self._reader.submit(rows)
                    values = self._reader.values(job.result(), len(rows))
                if not np.isfinite(values).all():
                    raise ArithmeticError("the primitive returned NaN or infinite values")
                return values
            except KeyboardInterrupt:
                _cancel(job)
                raise
            except Exception as error:
                tries = "" if attempt == 1 else f" {attempt} times"
                failure = f"Job {number} failed{tries} ({type(error).__name__}: {error})"
                if _OUT_OF_MEMORY.search(str(error)):
                    raise JobFailed(f"{failure}. {_MEMORY_REMEDY}") from error
                if attempt == _ATTEMPTS or not _may_retry(error, job):
                    raise JobFailed(failure) from error
                if self.usage.jobs >= self.job_cap:
                    raise JobCapReached(f"{failure}, and max_jobs allows no retry") from error
                time.sleep(_FIRST_PAUSE * attempt**2 if isinstance(error, OSError) else 0)
        raise AssertionError("The last attempt returns or raises.")


def _may_retry(error: BaseException, job: Any) -> bool:
    """Whether the same job could succeed: not if it was invalid, or was cancelled."""
    if isinstance(error, ValueError | TypeError | CancelledError | MemoryError):
        return False
    if _FINAL_ERRORS & {kind.__name__ for kind in type(error).__mro__}:
        return False
    with suppress(Exception):  # There may be no job, or no connection to ask it over.
        if job.cancelled():
            return False
    return not _FINAL_MESSAGE.search(str(error))


def _cancel(job: Any) -> None:
    """A job that nobody waits for would still be billed."""
    with suppress(Exception):
        job.cancel()
