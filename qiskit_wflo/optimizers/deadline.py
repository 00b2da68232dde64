"""The one place where the clock has a say in a search."""

import math
import time

# Compiled loops return to Python about this often, so that the clock and Ctrl-C are heeded.
SECONDS_BETWEEN_CHECKS = 0.004
# Building a result takes about this long on a few thousand variables, so a search ends earlier.
_SECONDS_FOR_THE_RESULT = 0.02


class Deadline:
    """A time limit that runs from now. ``None`` is no limit."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._end = time.monotonic() + self.seconds

    @classmethod
    def for_search(cls, time_limit: float | None) -> "Deadline":
        """The deadline of a search whose result must be ready within ``time_limit`` seconds."""
        if time_limit is None:
            return cls(None)
        return cls(max(time_limit - _SECONDS_FOR_THE_RESULT, 0.8 * time_limit))

    @property
    def seconds_left(self) -> float:
        """How long there is until the time is up, or 0 if it is."""
        return max(0.0, self._end - time.monotonic())

    @property
    def share_used(self) -> float:
        """How much of the time has gone, from 0 to 1. With no limit it is 0."""
        return 1 - self.seconds_left / self.seconds if self.seconds < math.inf else 0.0

    def first_part(self, share: float) -> "Deadline":
        """An earlier deadline, for work that may take this share of the time that is left."""
        return Deadline(share * self.seconds_left)

    @property
    def has_passed(self) -> bool:
        """Whether the time is up."""
        return time.monotonic() >= self._end
