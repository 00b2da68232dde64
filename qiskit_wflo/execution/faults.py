"""Telling a dead job from a bad connection, and what may be tried again."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from .._classes import is_a

Answer = TypeVar("Answer")

# A minute in all. Each call has been retried by Runtime's own client before it fails.
_PAUSES = (0.5, 1, 2, 4, 8, 16, 32)
# A result may lag behind its status for a moment, but not for so many pauses.
_EMPTY_RESULTS = 5
_DEAD_JOB_ERRORS = (
    "RuntimeJobFailureError",
    "RuntimeJobMaxTimeoutError",
    "RuntimeInvalidStateError",
)
_FINAL_ERRORS = (*_DEAD_JOB_ERRORS[1:], "IBMNotAuthorizedError", "RuntimeProgramNotFound")
_OUT_OF_MEMORY = re.compile("Insufficient memory|requires more memory")
_FINAL_MESSAGE = re.compile(
    r"\binvalid\b|not valid|validation|cancell?ed|session.{0,30}closed|closed session"
    rf"|\b4(?!08|29)\d\d client error|{_OUT_OF_MEMORY.pattern}",
    re.IGNORECASE,
)
# A job that fails may be billed. So of the service's coded errors, only these are tried again.
_CODED = re.compile(r"error code:? \d+", re.IGNORECASE)
_RETRIED_CODES = re.compile(r"error code:? (9999|5203|1006)\b", re.IGNORECASE)
_PASSING = re.compile(r"internal|temporar|transient|try again", re.IGNORECASE)
_MEMORY_REMEDY = (
    "Simulate with Aer's method 'matrix_product_state'. Runtime's Estimator needs that on any "
    "large fake device, because it measures all of the device's qubits"
)


class JobFailed(Exception):
    """A job gave no result, and never will. The original error is the ``__cause__``."""

    def __init__(
        self, message: str = "", *, is_final: bool = True, job_id: str | None = None
    ) -> None:
        super().__init__(message)
        self.is_final, self.job_id = is_final, job_id


class JobLost(Exception):
    """The service cannot be reached. The job may be alive, so it must not be submitted again."""


def pauses() -> Iterator[bool]:
    """Each item comes after a longer wait."""
    for seconds in _PAUSES:
        time.sleep(seconds)
        yield True


def persistently(ask: Callable[[], Answer]) -> Answer:
    """Ask the service something that costs nothing, until it answers.

    Raises:
        JobLost: If it does not.
    """
    waits = pauses()
    while True:
        try:
            return ask()
        except Exception as error:
            if not next(waits, False):
                raise JobLost(_named(error)) from error


def awaited(job: Any) -> Any:
    """A job's result, asked for again after each fault that is not the job's own.

    Raises:
        JobFailed: If the job ended in an error, was cancelled, or has no result.
        JobLost: If the faults go on.
    """
    waits, empty = pauses(), 0
    while True:
        try:
            if (result := job.result()) is None:
                empty += 1
                raise ConnectionError(
                    "its result came back empty, as a private job's does once read"
                )
            return result
        except Exception as error:
            status = "ERROR" if is_a(error, *_DEAD_JOB_ERRORS) else _status(job)
            if status in ("ERROR", "CANCELLED") and not is_a(error, "RequestsApiError"):
                raise JobFailed(is_final=status == "CANCELLED" or is_final(error)) from error
            if status == "DONE" and empty >= _EMPTY_RESULTS:
                raise JobFailed(is_final=True) from error
            if status in ("QUEUED", "RUNNING") and is_a(job, "RuntimeJobV2"):
                waits = pauses()  # The connection is back, and a queue can last for hours.
            if not next(waits, False):
                raise JobLost(_named(error)) from error


def is_final(error: BaseException) -> bool:
    """Whether the same job would fail again: it was invalid, too large, or cancelled."""
    if isinstance(error, ValueError | TypeError | CancelledError | MemoryError):
        return True
    message = str(error)
    if _RETRIED_CODES.search(message):
        return False
    if is_a(error, *_FINAL_ERRORS) or _FINAL_MESSAGE.search(message):
        return True
    return bool(_CODED.search(message)) and not _PASSING.search(message)


def is_refusal(error: BaseException) -> bool:
    """Whether the service has answered that jobs come too fast, and so has not taken this one."""
    return "429 client error" in str(error).lower()


def explained(error: BaseException | None, number: int, attempts: int, job_id: str | None) -> str:
    """One line on a job that has failed."""
    tries = "" if attempts == 1 else f" {attempts} times"
    failure = f"Job {number} failed{tries} ({_named(error)})"
    failure += f", under the id {job_id}" if job_id else ""
    return f"{failure}. {_MEMORY_REMEDY}" if _OUT_OF_MEMORY.search(str(error)) else failure


def _status(job: Any) -> str | None:
    """The job's status, or ``None`` if it cannot be had just now."""
    if not hasattr(job, "status"):
        return "ERROR"
    try:
        status = job.status()
    except Exception:
        return None
    return str(getattr(status, "name", status))


def _named(error: BaseException | None) -> str:
    return f"{type(error).__name__}: {error}"
