"""What only IBM Runtime has: sessions, tags, a time limit, and jobs that outlive the process.

Its classes are known by their attributes and names, because importing it takes a second.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._classes import is_a
from .._threads import turn_at
from .primitives import backend_of, changed, setting

TAG = "qiskit-wflo"
_MOST_TAGS = 8
_LONGEST_JOB = 3 * 3600
_MARGIN = 1.25  # Between an estimate and a limit that we cannot raise.


def service_of(primitive: Any) -> Any:
    """The service that keeps a primitive's jobs, or ``None`` if they run on this machine."""
    backend: Any = backend_of(primitive)
    return backend.service if is_a(backend, "IBMBackend") else None


def session_is_closed(primitive: Any) -> bool:
    """Whether the primitive's session or batch is known to be closed."""
    return getattr(getattr(primitive, "mode", None), "_active", True) is False


def is_in_open_session(primitive: Any) -> bool:
    """Whether the clock is running on a device: a batch is billed only for its jobs."""
    mode = getattr(primitive, "mode", None)
    return is_a(mode, "Session") and not is_a(mode, "Batch") and not session_is_closed(primitive)


def free_tags(primitive: Any) -> int:
    """How many tags a job has room for, beside the user's own."""
    with turn_at(primitive):  # Another thread's job may have its tags on it.
        return _MOST_TAGS - len(setting(primitive, "environment.job_tags", []))


def users_time_limit(primitive: Any) -> int | None:
    """The seconds after which the user has a job cut off, if they have set any."""
    with turn_at(primitive):
        return setting(
            primitive, "max_execution_time", setting(primitive, "environment.max_execution_time")
        )


def most_job_seconds(primitive: Any) -> float:
    """The longest that a job should be expected to take, if it is not to be cut off."""
    return min(users_time_limit(primitive) or math.inf, _LONGEST_JOB) / _MARGIN


@contextmanager
def labelled(primitive: Any, solve: str, job: str, expected_seconds: float) -> Iterator[None]:
    """Add tags to one job, and a limit on its device time unless the user has set one."""
    options = getattr(primitive, "options", None)
    environment: Any = getattr(options, "environment", None)
    with ExitStack() as stack:
        if hasattr(environment, "job_tags"):
            stack.enter_context(turn_at(primitive))
            # The job's own is the one that it is looked up by.
            kept = [job, TAG, solve][: max(free_tags(primitive), 0)]
            ours = [tag for tag in (TAG, job, solve) if tag in kept]
            stack.enter_context(
                changed(environment, "job_tags", [*(environment.job_tags or []), *ours])
            )
            if users_time_limit(primitive) is None:
                # Generous, because a job that is cut off is paid for and gives nothing.
                limit = min(math.ceil(60 + 3 * expected_seconds), _LONGEST_JOB)
                stack.enter_context(changed(options, "max_execution_time", limit))
        yield
