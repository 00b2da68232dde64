"""Features that only IBM Runtime has: sessions, job tags, time limits and remote jobs.

Runtime's classes are recognised by their attributes and names, because importing them takes a
second.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._classes import is_a
from .._threads import lock_for
from .primitives import backend_of, get_option, temporarily_set

# The tag on every job of this package, and the prefix of its other tags.
TAG = "qiskit-wflo"
# The service's limits on one job.
_MAX_TAGS = 8
_MAX_JOB_SECONDS = 3 * 3600
# A job's estimated time must be this factor below any time limit that cannot be raised.
_TIME_MARGIN = 1.25


def service_of(primitive: Any) -> Any:
    """Return the service that keeps a primitive's jobs, or ``None`` if they run locally."""
    backend: Any = backend_of(primitive)
    return backend.service if is_a(backend, "IBMBackend") else None


def session_is_closed(primitive: Any) -> bool:
    """Tell whether the primitive's session or batch is known to be closed."""
    return getattr(getattr(primitive, "mode", None), "_active", True) is False


def is_in_open_session(primitive: Any) -> bool:
    """Tell whether a session is being billed by wall-clock time, which a batch never is."""
    mode = getattr(primitive, "mode", None)
    return is_a(mode, "Session") and not is_a(mode, "Batch") and not session_is_closed(primitive)


def free_tag_slots(primitive: Any) -> int:
    """Return how many tags a job has room for, beside the user's own."""
    with lock_for(primitive):  # Another thread may have added its own job's tags.
        return _MAX_TAGS - len(get_option(primitive, "environment.job_tags", []))


def user_time_limit(primitive: Any) -> int | None:
    """Return the user's ``max_execution_time`` in seconds, or ``None`` if there is none."""
    with lock_for(primitive):
        return get_option(
            primitive, "max_execution_time", get_option(primitive, "environment.max_execution_time")
        )


def max_job_seconds(primitive: Any) -> float:
    """Return the longest estimated QPU time for which a job is safe from being cut off."""
    return min(user_time_limit(primitive) or math.inf, _MAX_JOB_SECONDS) / _TIME_MARGIN


@contextmanager
def tagged_job(
    primitive: Any, solve_tag: str, job_tag: str, expected_seconds: float
) -> Iterator[None]:
    """Add tags to the job that is submitted in this context, and limit its QPU time.

    A time limit that the user has set is kept.
    """
    options = getattr(primitive, "options", None)
    environment: Any = getattr(options, "environment", None)
    with ExitStack() as stack:
        if hasattr(environment, "job_tags"):
            stack.enter_context(lock_for(primitive))
            # If tags are short, the job's own tag is kept first, since it is used to find the job.
            kept = [job_tag, TAG, solve_tag][: max(free_tag_slots(primitive), 0)]
            added_tags = [tag for tag in (TAG, job_tag, solve_tag) if tag in kept]
            stack.enter_context(
                temporarily_set(
                    environment, "job_tags", [*(environment.job_tags or []), *added_tags]
                )
            )
            if user_time_limit(primitive) is None:
                # The limit is generous, since a job that is cut off is billed for nothing.
                limit = min(math.ceil(60 + 3 * expected_seconds), _MAX_JOB_SECONDS)
                stack.enter_context(temporarily_set(options, "max_execution_time", limit))
        yield
