"""What only IBM Runtime has: sessions, tags, a time limit, and jobs that outlive the process.

Its classes are known by their attributes and names, because importing it takes a second.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._classes import is_a
from .._threads import turn_at
from .primitives import backend_of, changed

TAG = "qiskit-wflo"
_MOST_TAGS = 8
_LONGEST_JOB = 3 * 3600
# The scale factors of zero-noise extrapolation, when they are left to Runtime.
_NOISE_FACTORS = (1, 3, 5)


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


@contextmanager
def labelled(primitive: Any, tags: list[str], expected_seconds: float) -> Iterator[None]:
    """Add tags to one job, and a limit on its device time unless the user has set one."""
    options = getattr(primitive, "options", None)
    environment: Any = getattr(options, "environment", None)
    with ExitStack() as stack:
        if hasattr(environment, "job_tags"):
            stack.enter_context(turn_at(primitive))
            own = list(environment.job_tags or [])
            stack.enter_context(changed(environment, "job_tags", [*own, *tags][:_MOST_TAGS]))
            limits = (getattr(each, "max_execution_time", None) for each in (options, environment))
            if not any(isinstance(limit, int) for limit in limits):
                # Generous, because a job that is cut off is paid for and gives nothing.
                limit = min(math.ceil(60 + 3 * expected_seconds), _LONGEST_JOB)
                stack.enter_context(changed(options, "max_execution_time", limit))
        yield


def resilience_overhead(estimator: Any) -> tuple[float, float, int]:
    """What an Estimator's mitigation multiplies executions and gates by, and its extra circuits."""
    if not hasattr(estimator, "finalize_options"):
        return 1, 1, 0
    resilience = estimator.finalize_options().resilience
    extra = int(bool(resilience.measure_mitigation))
    if resilience.pec_mitigation:
        overhead = resilience.pec.max_overhead or 100
        return overhead, overhead, extra
    if resilience.zne_mitigation:
        factors = resilience.zne.noise_factors
        factors = _NOISE_FACTORS if isinstance(factors, str) else factors
        return len(factors), sum(factors), extra
    return 1, 1, extra
