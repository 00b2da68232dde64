"""How the jobs and shots of a solve are shared out between training and the readout."""

import numpy as np

from ..._arrays import Floats
from ...execution.jobs import JobRunner
from ...execution.reading import Reader
from ...execution.usage import Usage, add_usage
from .training import Plan

# A readout repeats its circuits to collect enough shots, but not without end.
_MOST_REPEATS = 256


class Budget:
    """A plan, fitted under ``max_jobs``.

    Attributes:
        requests: How many training requests there is room for, beside the readout.

    Raises:
        ValueError: If there is not even room for the readout.
    """

    def __init__(
        self, plan: Plan, reader: Reader, runner: JobRunner, *, max_jobs: int | None, trains: bool
    ) -> None:
        """``trains`` tells whether training uses the primitive, or only the readout does."""
        self._plan, self._encoding, self._runner = plan, reader.encoding, runner
        self._max_jobs, self._trains, self._made = max_jobs or np.inf, trains, 0
        chosen = plan.shots if reader.may_choose_shots else None
        self._first_shots, self._last_shots = chosen or (reader.shots, reader.shots)
        self._readout_shots = max(self._last_shots, plan.readout_shots * bool(chosen))
        if (least := self._readout_usage(1).jobs) > self._max_jobs:
            raise ValueError(
                f"At these shots the readout alone takes {least} jobs, but max_jobs is {max_jobs}."
            )
        runner.job_cap = self._max_jobs - self._readout_usage(plan.finalists).jobs
        self.requests = plan.requests
        if trains and max_jobs is not None:
            first, later = (
                runner.usage_of(rows, self._last_shots).jobs
                for rows in (plan.first_rows, plan.rows)
            )
            left = int(runner.job_cap) - runner.usage.jobs - first
            self.requests = 0 if left < 0 else min(plan.requests, 1 + left // later)

    def usage(self) -> Usage:
        """What all the requests and the readout use."""
        usage = self._readout_usage(self._plan.finalists if self.requests else 1)
        for request in range(self.requests * self._trains):
            rows = self._plan.rows if request else self._plan.first_rows
            usage = add_usage(usage, self._runner.usage_of(rows, self._shots(request)))
        return usage

    def measure(self, rows: Floats) -> Floats:
        """Make the next training request."""
        self._made += 1
        return self._runner.measure(rows, self._shots(self._made - 1))

    def read(self, points: Floats) -> Floats:
        """The values at the final points, by (point, variable), with shots enough to be sure."""
        self._runner.job_cap = self._max_jobs
        values = self._encoding.read(
            lambda rows: self._runner.measure(rows, self._readout_shots),
            np.repeat(points, self._repeats, axis=0),
        )
        return values.reshape(len(points), self._repeats, -1).mean(axis=1)

    def _shots(self, request: int) -> int:
        """Few while the loss is hot, when noise does no harm, and then geometrically more."""
        if self._first_shots == self._last_shots or self.requests < 2:
            return self._last_shots
        growth = self._last_shots / self._first_shots
        return round(self._first_shots * growth ** (request / (self.requests - 1)))

    @property
    def _repeats(self) -> int:
        shots = self._readout_shots
        return min(max(1, -(-self._plan.readout_shots // shots)), _MOST_REPEATS) if shots else 1

    def _readout_usage(self, points: int) -> Usage:
        rows = self._encoding.rows_to_read(points * self._repeats)
        return self._runner.usage_of(rows, self._readout_shots)
