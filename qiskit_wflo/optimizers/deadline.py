"""Time limits, which are the only way in which the clock affects a search."""

import math
import time

# Compiled loops return to Python about this often, to check the clock and to allow Ctrl-C.
SECONDS_BETWEEN_CHECKS = 0.004
# Building a result takes about this long on a few thousand variables, so a search ends earlier.
_SECONDS_FOR_THE_RESULT = 0.02


class Deadline:
    """A time limit that starts when the object is made.

    Args:
        seconds: The time that is allowed, or ``None`` for no limit.
    """

    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._end = time.monotonic() + self.seconds

    @classmethod
    def for_search(cls, time_limit: float | None) -> "Deadline":
        """Return the deadline of a search whose result must be ready in ``time_limit`` seconds."""
        if time_limit is None:
            return cls(None)
        return cls(max(time_limit - _SECONDS_FOR_THE_RESULT, 0.8 * time_limit))

    @property
    def seconds_left(self) -> float:
        """The time until the deadline, or 0 if it has passed."""
        return max(0.0, self._end - time.monotonic())

    @property
    def fraction_used(self) -> float:
        """The fraction of the time that has passed, which is 0 if there is no limit."""
        return 1 - self.seconds_left / self.seconds if self.seconds < math.inf else 0.0

    def for_fraction(self, fraction: float) -> "Deadline":
        """Return an earlier deadline, which allows this fraction of the remaining time."""
        return Deadline(fraction * self.seconds_left)

    @property
    def has_passed(self) -> bool:
        """Whether the time is up."""
        return time.monotonic() >= self._end
