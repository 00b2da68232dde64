"""Running a primitive's jobs: splitting, seeding, counting and checkpointing."""

import logging
import uuid
from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import Floats
from .._classes import is_a
from .checkpoint import Checkpoint, OpenJob
from .faults import (
    JobFailed,
    JobLost,
    awaited,
    explained,
    is_final,
    is_refusal,
    pauses,
    persistently,
)
from .primitives import seeded
from .reading import Reader
from .runtime import TAG, free_tags, labelled, most_job_seconds, service_of, session_is_closed
from .usage import Usage, add_usage

# The service's limits on one job: circuits times shots, and instructions on any one qubit.
MAX_EXECUTIONS = 10_000_000
MAX_INSTRUCTIONS = 26_800_000
_ATTEMPTS = 3


class JobCapReached(Exception):
    """The request would take more jobs than are left."""


class JobFailedAtCap(JobCapReached):
    """A job has failed, and no job is left in which to try it again."""


def circuits_in_a_job(shots: int) -> int:
    """How many circuits of so many shots the service takes at once."""
    return MAX_EXECUTIONS // shots


class JobRunner:
    """The ``Measure`` of a primitive. A job is submitted again only if it is known to be dead.

    Attributes:
        usage: What has been submitted, or replayed from the checkpoint.
        job_cap: The number of jobs that ``usage`` may reach.
    """

    def __init__(self, reader: Reader, entropy: int, checkpoint: Checkpoint | None = None) -> None:
        self._reader, self._entropy, self._checkpoint = reader, entropy, checkpoint
        self._service = service_of(reader.primitive)
        self._name = checkpoint.name if checkpoint else uuid.uuid4().hex[:10]
        self._finished, self._most_seconds = 0, most_job_seconds(reader.primitive)
        self._earlier = checkpoint.earlier_usage if checkpoint else Usage()
        depth = max(circuit.depth() for circuit in reader.circuits)
        self._idle = Usage(reader.encoding.circuit.num_qubits, depth)
        self.usage = add_usage(self._idle, self._earlier)
        self.job_cap = np.inf

    @property
    def is_live(self) -> bool:
        """Whether the checkpoint has no more jobs to replay."""
        return self._checkpoint is None or self._finished >= len(self._checkpoint.jobs)

    def usage_of(self, rows: int, shots: int) -> Usage:
        """What one request for that many rows uses, if no job fails."""
        reader, jobs = self._reader, -(-rows // self._rows_per_job(shots))
        circuits = rows * len(reader.encoding.supports) + jobs * reader.extra_circuits
        tariff = reader.tariff
        is_free = not shots and tariff.is_known
        seconds = 0.0 if is_free else tariff.seconds(jobs, *reader.executions(rows, jobs, shots))
        more = Usage(
            0, 0, jobs, circuits, circuits * tariff.sent(shots), seconds, not tariff.is_known
        )
        return add_usage(self._idle, more)

    def measure(self, rows: Floats, shots: int | None = None) -> Floats:
        """The expectation values of each row, in as few jobs as the service allows."""
        shots = self._reader.shots if shots is None else shots
        if self.usage.jobs + self.usage_of(len(rows), shots).jobs > self.job_cap:
            raise JobCapReached
        most = self._rows_per_job(shots)
        starts = range(0, len(rows), most)
        return np.vstack([self._job(rows[at : at + most], shots) for at in starts])

    def room_in_a_job(self, shots: int) -> float:
        """How many rows of so many shots one job holds, by its executions and by its time."""
        tariff = self._reader.tariff
        own, calibrations = self._reader.executions(1, 1, max(1, shots))
        seconds_left = self._most_seconds - tariff.seconds(1, 0, calibrations)
        return min((MAX_EXECUTIONS - calibrations) / own, seconds_left / tariff.seconds(0, own, 0))

    def _rows_per_job(self, shots: int) -> int:
        reader = self._reader
        if (rows := int(self.room_in_a_job(shots))) < 1:
            raise ValueError(
                f"{reader.tariff.sent(shots):,} shots are too many: one job may hold "
                f"{MAX_EXECUTIONS:,} executions, for all the bases of a circuit, and they must "
                f"end within {self._most_seconds:,.0f} s to be sure of its max_execution_time."
            )
        instructions = reader.instructions * reader.tariff.twirled(shots)[0]
        return max(1, min(rows, int(MAX_INSTRUCTIONS // instructions) - 2))

    def _job(self, rows: Floats, shots: int) -> Floats:
        checkpoint, cost = self._checkpoint, self.usage_of(len(rows), shots)
        if checkpoint and not self.is_live:
            values, submissions = checkpoint.replay(self._finished, rows)
            self.usage = add_usage(self.usage, cost, submissions)
        else:
            record = checkpoint.open_job_for(rows) if checkpoint else OpenJob("")
            self.usage = add_usage(self.usage, cost, record.submissions)
            number = self._earlier.jobs + self._finished + 1
            # From the job's number, so that a retry or a resumed solve draws the same shots.
            seed = int(np.random.default_rng([self._entropy, number]).integers(1, 2**31))
            with seeded(self._reader.primitive, seed):
                values = self._see_through(record, rows, shots, number)
            if checkpoint:
                checkpoint.close_job(values)
        self._finished += 1
        return values

    def _see_through(self, record: OpenJob, rows: Floats, shots: int, number: int) -> Floats:
        try:
            if job := self._earlier_job(record, self.usage_of(len(rows), shots)):
                with suppress(JobFailed):  # If it died while nobody was waiting, start afresh.
                    return self._values(job, record, len(rows))
            for attempt in range(1, _ATTEMPTS + 1):
                if session_is_closed(self._reader.primitive):
                    raise JobFailed(f"The session was closed before job {number}")
                if self.usage.jobs >= self.job_cap:  # An earlier job was submitted again.
                    raise JobCapReached
                try:
                    return self._values(
                        self._submit(record, rows, shots, number), record, len(rows)
                    )
                except JobFailed as dead:
                    failure = explained(dead.__cause__, number, attempt, dead.job_id)
                    if attempt == _ATTEMPTS or dead.is_final:
                        raise JobFailed(failure) from dead.__cause__
                    if self.usage.jobs >= self.job_cap:
                        message = f"{failure}, and max_jobs allows no retry"
                        raise JobFailedAtCap(message) from dead.__cause__
        except JobLost as lost:
            tags = record.tag if free_tags(self._reader.primitive) > 0 else "only yours"
            known_as = f"its id is {record.id}" if record.id else f"its tag is {tags}"
            raise JobFailed(
                f"Job {number} could not be reached ({lost}). It was not submitted again, and "
                f"may still run: {known_as}"
            ) from lost.__cause__
        raise AssertionError("The last attempt returns or raises.")

    def _earlier_job(self, record: OpenJob, cost: Usage) -> Any:
        """The job that an earlier process left in flight, if the service has it."""
        job = None
        if record.id and self._service is not None:
            job = persistently(lambda: self._job_by_id(record.id))
        elif record.tag and (job := self._job_by_tag(record.tag)):
            self._count(record, job, cost)
        return job

    def _submit(self, record: OpenJob, rows: Floats, shots: int, number: int) -> Any:
        primitive, cost = self._reader.primitive, self.usage_of(len(rows), shots)
        record.id, record.tag = None, f"{TAG}-{self._name}-{number}.{record.submissions + 1}"
        self._save()
        tag, waits = record.tag, pauses()
        while True:
            try:
                with labelled(primitive, f"{TAG}-{self._name}", tag, cost.qpu_seconds):
                    job = self._reader.submit(rows, shots)
            except KeyboardInterrupt:
                self._abandon_by_tag(record, cost)
                raise
            except Exception as error:
                if self._service is None:
                    self._count(record, None, cost)
                if self._service is None or is_final(error):
                    raise JobFailed(is_final=is_final(error)) from error
                if free_tags(primitive) < 1 and not is_refusal(error):
                    self._count(record, None, cost)
                    raise JobLost(
                        f"{error}. Your own tags leave no room for ours, by which it could be found"
                    ) from error
                # The request may have arrived, and only its answer been lost.
                is_patient = next(waits, False)
                if (job := self._job_by_tag(record.tag)) is None:
                    if is_patient:
                        continue
                    raise JobFailed(is_final=True) from error
            self._count(record, job, cost)
            return job

    def _count(self, record: OpenJob, job: Any, cost: Usage) -> None:
        """Note a submission, before anything is waited for."""
        self.usage = add_usage(self.usage, cost)
        record.id = job.job_id() if self._service is not None and job is not None else None
        record.submissions += 1
        if self._checkpoint:
            self._checkpoint.usage = add_usage(self._checkpoint.usage, cost)
        self._save()

    def _values(self, job: Any, record: OpenJob, rows: int) -> Floats:
        try:
            result = awaited(job)
        except KeyboardInterrupt:
            self._abandon(job, record)
            raise
        except JobFailed as dead:
            dead.job_id = record.id
            raise
        try:
            values = self._reader.values(result, rows)
            if not np.isfinite(values).all():
                raise ArithmeticError("the primitive returned NaN or infinite values")
        except Exception as error:
            is_paid = self._service is not None
            raise JobFailed(is_final=is_paid or is_final(error), job_id=record.id) from error
        return values

    def _abandon(self, job: Any, record: OpenJob) -> None:
        if self._checkpoint and record.id:
            message = "Job %s is left to run, and the same call will pick it up."
            logging.getLogger("qiskit_wflo").warning(message, record.id)
        else:  # A job that nobody waits for would still be billed.
            with suppress(Exception):
                job.cancel()

    def _abandon_by_tag(self, record: OpenJob, cost: Usage) -> None:
        """After Ctrl-C in a submission, which may have arrived. It is asked for only once."""
        if self._service is None:
            return
        try:
            job = next(iter(self._service.jobs(job_tags=[record.tag], limit=1)), None)
        except Exception:
            job = None
        if job is None:
            message = (
                "A job may have been submitted. Look for it in IBM's dashboard, by the tag %s."
            )
            logging.getLogger("qiskit_wflo").warning(message, record.tag)
        else:
            self._count(record, job, cost)
            self._abandon(job, record)

    def _job_by_id(self, job_id: str | None) -> Any:
        try:
            return self._service.job(job_id)
        except Exception as error:
            if is_a(error, "RuntimeJobNotFound"):
                return None
            raise

    def _job_by_tag(self, tag: str | None) -> Any:
        if not hasattr(self._service, "jobs"):
            return None
        return next(iter(persistently(lambda: self._service.jobs(job_tags=[tag], limit=1))), None)

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save()
