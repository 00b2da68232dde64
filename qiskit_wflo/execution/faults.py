"""Handling of errors from the service: telling a failed job from a bad connection, and retrying."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from .._classes import is_a

Result = TypeVar("Result")

# The waits add up to a minute. Runtime's own client has already retried each call that fails.
_BACKOFF_SECONDS = (0.5, 1, 2, 4, 8, 16, 32)
# A result may lag behind its job's status for a moment, but not for this many attempts.
_MAX_EMPTY_RESULTS = 5
_DEAD_JOB_ERRORS = (
    "RuntimeJobFailureError",
    "RuntimeJobMaxTimeoutError",
    "RuntimeInvalidStateError",
)
_PERMANENT_ERRORS = (*_DEAD_JOB_ERRORS[1:], "IBMNotAuthorizedError", "RuntimeProgramNotFound")
_OUT_OF_MEMORY = re.compile("Insufficient memory|requires more memory")
_PERMANENT_MESSAGE = re.compile(
    r"\binvalid\b|not valid|validation|cancell?ed|session.{0,30}closed|closed session"
    rf"|\b4(?!08|29)\d\d client error|{_OUT_OF_MEMORY.pattern}",
    re.IGNORECASE,
)
# A failed job may be billed. An error with a code is therefore retried only if it has one of these
# codes, or if its message says that it is transient.
_ERROR_CODE = re.compile(r"error code:? \d+", re.IGNORECASE)
_RETRIED_CODES = re.compile(r"error code:? (9999|5203|1006)\b", re.IGNORECASE)
_TRANSIENT_MESSAGE = re.compile(r"internal|temporar|transient|try again", re.IGNORECASE)
_MEMORY_ADVICE = (
    "Simulate with Aer's method 'matrix_product_state'. Runtime's Estimator needs that on any "
    "large fake device, because it measures all of the device's qubits"
)


class JobFailed(Exception):
    """A job gave no result, and never will. The original error is the ``__cause__``.

    Attributes:
        is_permanent: Whether submitting the same job again would fail too.
        job_id: The service's id for the job, if it has one.
    """

    def __init__(
        self, message: str = "", *, is_permanent: bool = True, job_id: str | None = None
    ) -> None:
        super().__init__(message)
        self.is_permanent = is_permanent
        self.job_id = job_id


class JobLost(Exception):
    """The service cannot be reached. The job may be alive, so it must not be submitted again."""


def backoff_waits() -> Iterator[bool]:
    """Sleep before yielding each item, twice as long each time, for about a minute in all."""
    for seconds in _BACKOFF_SECONDS:
        time.sleep(seconds)
        yield True


def call_with_retries(call: Callable[[], Result]) -> Result:
    """Repeat a call to the service that costs nothing, until it succeeds.

    Raises:
        JobLost: If the call still fails after about a minute.
    """
    waits = backoff_waits()
    while True:
        try:
            return call()
        except Exception as error:
            if not next(waits, False):
                raise JobLost(_describe_error(error)) from error


def wait_for_result(job: Any) -> Any:
    """Wait for a job's result, and ask again after each error that is not the job's own.

    Raises:
        JobFailed: If the job ended in an error, was cancelled, or has no result.
        JobLost: If the service stays unreachable.
    """
    waits = backoff_waits()
    empty_results = 0
    while True:
        try:
            result = job.result()
            if result is None:
                empty_results += 1
                raise ConnectionError(
                    "its result came back empty, as a private job's does once read"
                )
            return result
        except Exception as error:
            status = "ERROR" if is_a(error, *_DEAD_JOB_ERRORS) else _status(job)
            if status in ("ERROR", "CANCELLED") and not is_a(error, "RequestsApiError"):
                raise JobFailed(
                    is_permanent=status == "CANCELLED" or is_permanent(error)
                ) from error
            if status == "DONE" and empty_results >= _MAX_EMPTY_RESULTS:
                raise JobFailed(is_permanent=True) from error
            if status in ("QUEUED", "RUNNING") and is_a(job, "RuntimeJobV2"):
                waits = backoff_waits()  # The connection is back, and a queue can last for hours.
            if not next(waits, False):
                raise JobLost(_describe_error(error)) from error


def is_permanent(error: BaseException) -> bool:
    """Tell whether the job would fail again, as an invalid, oversized or cancelled one would."""
    if isinstance(error, ValueError | TypeError | CancelledError | MemoryError):
        return True
    message = str(error)
    if _RETRIED_CODES.search(message):
        return False
    if is_a(error, *_PERMANENT_ERRORS) or _PERMANENT_MESSAGE.search(message):
        return True
    return bool(_ERROR_CODE.search(message)) and not _TRANSIENT_MESSAGE.search(message)


def is_rate_limited(error: BaseException) -> bool:
    """Tell whether the service rejected a job because jobs were submitted too fast."""
    return "429 client error" in str(error).lower()


def describe_failure(
    error: BaseException | None, number: int, attempts: int, job_id: str | None
) -> str:
    """Describe in one line how the job with this ``number`` failed."""
    tries = "" if attempts == 1 else f" {attempts} times"
    failure = f"Job {number} failed{tries} ({_describe_error(error)})"
    if job_id:
        failure += f", under the id {job_id}"
    return f"{failure}. {_MEMORY_ADVICE}" if _OUT_OF_MEMORY.search(str(error)) else failure


def _status(job: Any) -> str | None:
    """Return the name of a job's status, or ``None`` if the service does not answer."""
    if not hasattr(job, "status"):
        return "ERROR"
    try:
        status = job.status()
    except Exception:
        return None
    return str(getattr(status, "name", status))


def _describe_error(error: BaseException | None) -> str:
    return f"{type(error).__name__}: {error}"
