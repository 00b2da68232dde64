"""Execution of a primitive's jobs: splitting requests, seeding, retries, usage and checkpoints."""

import logging
import uuid
from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import Floats
from .._classes import is_a
from .adapters import PrimitiveAdapter
from .checkpoint import Checkpoint, OpenJob
from .faults import (
    JobFailed,
    JobLost,
    backoff_waits,
    call_with_retries,
    describe_failure,
    is_permanent,
    is_rate_limited,
    wait_for_result,
)
from .primitives import temporary_seed
from .runtime import TAG, free_tag_slots, max_job_seconds, service_of, session_is_closed, tagged_job
from .usage import Usage, add_usage

# The service's limits on one job: circuits times shots, and instructions on any one qubit.
MAX_EXECUTIONS = 10_000_000
MAX_INSTRUCTIONS = 26_800_000
# How often one job is submitted before its failure ends the solve.
_ATTEMPTS = 3


class JobCapReached(Exception):
    """The request would take more jobs than are left."""


class JobFailedAtCap(JobCapReached):
    """A job has failed, and the cap on jobs leaves none for a retry."""


def max_circuits_per_job(shots: int) -> int:
    """Return how many circuits the service accepts in one job, at this number of shots."""
    return MAX_EXECUTIONS // shots


class JobRunner:
    """Measures expectation values through a primitive.

    A job is submitted again only if it is known to have failed.

    Args:
        adapter: The adapter of the primitive.
        entropy: The root of the seeds that a simulator gets for its jobs.
        checkpoint: Where finished jobs are replayed from and new ones are stored, if anywhere.

    Attributes:
        usage: The resources of the jobs that were submitted, or replayed from the checkpoint.
        job_cap: The number of jobs that ``usage`` may reach.
    """

    def __init__(
        self, adapter: PrimitiveAdapter, entropy: int, checkpoint: Checkpoint | None = None
    ) -> None:
        self._adapter = adapter
        self._entropy = entropy
        self._checkpoint = checkpoint
        self._service = service_of(adapter.primitive)
        self._name = checkpoint.name if checkpoint else uuid.uuid4().hex[:10]
        self._finished_jobs = 0
        self._max_job_seconds = max_job_seconds(adapter.primitive)
        self._earlier_usage = checkpoint.earlier_usage if checkpoint else Usage()
        depth = max(circuit.depth() for circuit in adapter.circuits)
        self._empty_usage = Usage(adapter.encoding.circuit.num_qubits, depth)
        self.usage = add_usage(self._empty_usage, self._earlier_usage)
        self.job_cap = np.inf

    @property
    def is_live(self) -> bool:
        """Whether the checkpoint has no more jobs to replay."""
        return self._checkpoint is None or self._finished_jobs >= len(self._checkpoint.jobs)

    def request_usage(self, rows: int, shots: int) -> Usage:
        """Return the resources that one request for this many rows uses, if no job fails."""
        adapter = self._adapter
        jobs = -(-rows // self._rows_per_job(shots))
        circuits = rows * len(adapter.encoding.supports) + jobs * adapter.extra_circuits
        overhead = adapter.overhead
        if not shots and overhead.is_known:  # An exact Estimator takes no QPU time.
            seconds = 0.0
        else:
            seconds = overhead.qpu_seconds(jobs, *adapter.executions(rows, jobs, shots))
        usage = Usage(
            jobs=jobs,
            circuits=circuits,
            shots=circuits * overhead.actual_shots(shots),
            qpu_seconds=seconds,
            is_lower_bound=not overhead.is_known,
        )
        return add_usage(self._empty_usage, usage)

    def measure(self, rows: Floats, shots: int | None = None) -> Floats:
        """Measure the expectation values of each row of parameters, in as few jobs as possible.

        Raises:
            JobCapReached: If the jobs would exceed ``job_cap``.
            JobFailed: If a job fails for good.
        """
        shots = self._adapter.shots if shots is None else shots
        if self.usage.jobs + self.request_usage(len(rows), shots).jobs > self.job_cap:
            raise JobCapReached
        rows_per_job = self._rows_per_job(shots)
        starts = range(0, len(rows), rows_per_job)
        return np.vstack(
            [self._run_or_replay(rows[start : start + rows_per_job], shots) for start in starts]
        )

    def row_capacity(self, shots: int) -> float:
        """Return how many rows fit in one job, within the limits on executions and on time."""
        overhead = self._adapter.overhead
        executions, calibrations = self._adapter.executions(1, 1, max(1, shots))
        seconds_left = self._max_job_seconds - overhead.qpu_seconds(1, 0, calibrations)
        return min(
            (MAX_EXECUTIONS - calibrations) / executions,
            seconds_left / overhead.qpu_seconds(0, executions, 0),
        )

    def _rows_per_job(self, shots: int) -> int:
        adapter = self._adapter
        rows = int(self.row_capacity(shots))
        if rows < 1:
            raise ValueError(
                f"{adapter.overhead.actual_shots(shots):,} shots are too many: one job may hold "
                f"{MAX_EXECUTIONS:,} executions, for all the bases of a circuit, and they must "
                f"end within {self._max_job_seconds:,.0f} s to be sure of its max_execution_time."
            )
        instructions = adapter.instructions * adapter.overhead.split_into_twirls(shots)[0]
        return max(1, min(rows, int(MAX_INSTRUCTIONS // instructions) - 2))

    def _run_or_replay(self, rows: Floats, shots: int) -> Floats:
        """Return the values of one job, from the checkpoint if it has them."""
        checkpoint = self._checkpoint
        job_usage = self.request_usage(len(rows), shots)
        if checkpoint and not self.is_live:
            values, submissions = checkpoint.replay(self._finished_jobs, rows)
            self.usage = add_usage(self.usage, job_usage, submissions)
        else:
            record = checkpoint.open_job_for(rows) if checkpoint else OpenJob("")
            self.usage = add_usage(self.usage, job_usage, record.submissions)
            number = self._earlier_usage.jobs + self._finished_jobs + 1
            # The seed follows from the job's number, so that a retry or a resumed solve draws the
            # same shots.
            seed = int(np.random.default_rng([self._entropy, number]).integers(1, 2**31))
            with temporary_seed(self._adapter.primitive, seed):
                values = self._run_with_retries(record, rows, shots, number)
            if checkpoint:
                checkpoint.close_job(values)
        self._finished_jobs += 1
        return values

    def _run_with_retries(self, record: OpenJob, rows: Floats, shots: int, number: int) -> Floats:
        """Wait for a job that is already in flight, or submit it until it succeeds."""
        try:
            job = self._recover_job(record, self.request_usage(len(rows), shots))
            if job:
                with suppress(JobFailed):  # If it failed in the meantime, it is submitted again.
                    return self._collect_values(job, record, len(rows))
            for attempt in range(1, _ATTEMPTS + 1):
                if session_is_closed(self._adapter.primitive):
                    raise JobFailed(f"The session was closed before job {number}")
                if self.usage.jobs >= self.job_cap:  # An earlier job was submitted again.
                    raise JobCapReached
                try:
                    job = self._submit(record, rows, shots, number)
                    return self._collect_values(job, record, len(rows))
                except JobFailed as failed:
                    failure = describe_failure(failed.__cause__, number, attempt, failed.job_id)
                    if attempt == _ATTEMPTS or failed.is_permanent:
                        raise JobFailed(failure) from failed.__cause__
                    if self.usage.jobs >= self.job_cap:
                        message = f"{failure}, and max_jobs allows no retry"
                        raise JobFailedAtCap(message) from failed.__cause__
        except JobLost as lost:
            if record.id:
                identification = f"its id is {record.id}"
            elif free_tag_slots(self._adapter.primitive) > 0:
                identification = f"its tag is {record.tag}"
            else:
                identification = "it has only your own tags"
            raise JobFailed(
                f"Job {number} could not be reached ({lost}). It was not submitted again, and "
                f"may still run: {identification}"
            ) from lost.__cause__
        raise AssertionError("The last attempt returns or raises.")

    def _recover_job(self, record: OpenJob, job_usage: Usage) -> Any:
        """Find the job that an earlier process left in flight, if the service has it."""
        if record.id and self._service is not None:
            return call_with_retries(lambda: self._job_by_id(record.id))
        job = self._job_by_tag(record.tag) if record.tag else None
        if job:
            self._record_submission(record, job, job_usage)
        return job

    def _submit(self, record: OpenJob, rows: Floats, shots: int, number: int) -> Any:
        """Submit a job once. After a connection error, look for it before sending it again."""
        primitive = self._adapter.primitive
        job_usage = self.request_usage(len(rows), shots)
        record.id = None
        record.tag = f"{TAG}-{self._name}-{number}.{record.submissions + 1}"
        self._save()
        tag = record.tag
        waits = backoff_waits()
        while True:
            try:
                with tagged_job(primitive, f"{TAG}-{self._name}", tag, job_usage.qpu_seconds):
                    job = self._adapter.submit(rows, shots)
            except KeyboardInterrupt:
                self._abandon_by_tag(record, job_usage)
                raise
            except Exception as error:
                if self._service is None:
                    self._record_submission(record, None, job_usage)
                if self._service is None or is_permanent(error):
                    raise JobFailed(is_permanent=is_permanent(error)) from error
                if free_tag_slots(primitive) < 1 and not is_rate_limited(error):
                    self._record_submission(record, None, job_usage)
                    raise JobLost(
                        f"{error}. Your own tags leave no room for the tag that would identify it"
                    ) from error
                # The request may have arrived, and only its answer been lost.
                may_retry = next(waits, False)
                job = self._job_by_tag(record.tag)
                if job is None:
                    if may_retry:
                        continue
                    raise JobFailed(is_permanent=True) from error
            self._record_submission(record, job, job_usage)
            return job

    def _record_submission(self, record: OpenJob, job: Any, job_usage: Usage) -> None:
        """Count and store a submission, before its result is waited for."""
        self.usage = add_usage(self.usage, job_usage)
        record.id = job.job_id() if self._service is not None and job is not None else None
        record.submissions += 1
        if self._checkpoint:
            self._checkpoint.usage = add_usage(self._checkpoint.usage, job_usage)
        self._save()

    def _collect_values(self, job: Any, record: OpenJob, rows: int) -> Floats:
        """Wait for a job, and return its expectation values."""
        try:
            result = wait_for_result(job)
        except KeyboardInterrupt:
            self._abandon(job, record)
            raise
        except JobFailed as failed:
            failed.job_id = record.id
            raise
        try:
            values = self._adapter.values(result, rows)
            if not np.isfinite(values).all():
                raise ArithmeticError("the primitive returned NaN or infinite values")
        except Exception as error:
            is_paid = self._service is not None
            raise JobFailed(
                is_permanent=is_paid or is_permanent(error), job_id=record.id
            ) from error
        return values

    def _abandon(self, job: Any, record: OpenJob) -> None:
        """After Ctrl-C, leave a job running if a checkpoint can recover it, and else cancel it."""
        if self._checkpoint and record.id:
            message = "Job %s is left to run, and the same call will pick it up."
            logging.getLogger("qiskit_wflo").warning(message, record.id)
        else:  # A job that nobody waits for would still be billed.
            with suppress(Exception):
                job.cancel()

    def _abandon_by_tag(self, record: OpenJob, job_usage: Usage) -> None:
        """After Ctrl-C during a submission, look once for the job, which may have arrived."""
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
            self._record_submission(record, job, job_usage)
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
        jobs = call_with_retries(lambda: self._service.jobs(job_tags=[tag], limit=1))
        return next(iter(jobs), None)

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save()
