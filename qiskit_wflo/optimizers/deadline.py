"""The one place where the clock has a say in a search."""

import math
import time


class Deadline:
    """A time limit that runs from now. ``None`` is no limit."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._end = time.monotonic() + self.seconds

    @property
    def has_passed(self) -> bool:
        """Whether the time is up."""
        return time.monotonic() >= self._end
