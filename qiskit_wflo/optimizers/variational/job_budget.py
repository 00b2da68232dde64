"""The division of a solve's jobs and shots between training and the readout."""

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np

from ..._arrays import Floats
from ...execution.adapters import PrimitiveAdapter
from ...execution.jobs import JobRunner
from ...execution.usage import Usage, add_usage
from ..options import CircuitOptions
from .training import RequestPlan

# The readout repeats its circuits to collect enough shots, up to this many times.
_MAX_REPEATS = 256
# On a perfect device, a plan's readout shots put the weakest value 12 standard errors from zero for
# PCE, and 8 for SQOE. More shots are taken only if errors damp the values below this factor.
_TOLERATED_DAMPING = 0.45
# The cap on the factor by which the shots then grow. It reads 361 variables that are damped to a
# twelfth, in a quarter of an hour. Beyond that size the damping grows so steeply that more shots
# are seldom worth their price.
_MAX_SHOT_GROWTH = 13
# While some signs are unsure, up to this many more rounds are measured, each with half the shots.
_EXTRA_ROUNDS = 2


class JobBudget:
    """Fits a trainer's plan and the readout under ``max_jobs``, and makes their requests.

    Attributes:
        requests: The number of training requests that fit beside the readout.

    Raises:
        ValueError: If not even the readout fits.
    """

    def __init__(
        self,
        plan: RequestPlan,
        adapter: PrimitiveAdapter,
        runner: JobRunner,
        options: CircuitOptions,
    ) -> None:
        self._plan = plan
        self._adapter = adapter
        self._runner = runner
        self._max_jobs = options.max_jobs or np.inf
        self._requests_made = 0
        # Embedded training submits no jobs, so only its readout counts.
        self._trains_on_primitive = options.primitive is not None
        chosen_shots = plan.shots if adapter.may_choose_shots else None
        self._chooses_shots = bool(chosen_shots)
        self._first_shots, self._last_shots = chosen_shots or (adapter.shots, adapter.shots)
        only_reads = options.steps == 0 or (self._trains_on_primitive and options.max_jobs == 1)
        self._readout_count = 1 if only_reads else plan.readout_count
        self._round_shots = [options.readout_shots or self._readout_shots()]
        min_jobs = self._readout_usage(1).jobs
        if min_jobs > self._max_jobs:
            raise ValueError(
                f"At these shots the readout alone takes {min_jobs} jobs, "
                f"but max_jobs is {options.max_jobs}."
            )
        runner.job_cap = self._max_jobs - self._readout_usage(self._readout_count).jobs
        self.requests = 0 if only_reads else plan.requests
        if self._trains_on_primitive and options.max_jobs is not None:
            self.requests = min(self.requests, self._affordable_requests())
        if not options.readout_shots:
            self._add_extra_rounds()

    def _affordable_requests(self) -> int:
        """Return how many training requests fit under the runner's cap on jobs."""
        runner = self._runner
        first_jobs = runner.request_usage(self._plan.first_rows, self._last_shots).jobs
        later_jobs = runner.request_usage(self._plan.rows, self._last_shots).jobs
        jobs_left = int(runner.job_cap) - runner.usage.jobs - first_jobs
        return 0 if jobs_left < 0 else 1 + jobs_left // later_jobs

    def _add_extra_rounds(self) -> None:
        """On a noisy backend, allow further rounds of readout as far as the jobs permit."""
        # The paper's methods read once, as they measure any other point.
        reads_once = self._plan.readout_shots <= 1
        if reads_once or not self._adapter.shots or not self._adapter.damping.is_noisy:
            return
        for _ in range(_EXTRA_ROUNDS):
            self._round_shots.append(self._round_shots[0] // 2)
            if self.usage().jobs > self._max_jobs:
                self._round_shots.pop()

    def usage(self) -> Usage:
        """Return the most resources that training and the readout use together."""
        usage = self._readout_usage(self._readout_count if self.requests else 1)
        if not self._trains_on_primitive:
            return usage
        for request in range(self.requests):
            rows = self._plan.rows if request else self._plan.first_rows
            usage = add_usage(
                usage, self._runner.request_usage(rows, self._training_shots(request))
            )
        return usage

    def measure(self, rows: Floats) -> Floats:
        """Make the next training request, with the shots that are planned for it."""
        self._requests_made += 1
        return self._runner.measure(rows, self._training_shots(self._requests_made - 1))

    def readouts(self, points: Floats) -> Iterator[tuple[Floats, float]]:
        """Measure the points in rounds, and after each yield the mean values and their error.

        The values have shape (points, variables), and the error is one standard error.
        """
        self._runner.job_cap = self._max_jobs
        sums = np.zeros(1)
        shots_so_far = 0
        for total_shots in self._round_shots:
            shots, repeats = self._split_shots(total_shots)
            rows = np.repeat(points, repeats, axis=0)
            values = self._adapter.encoding.read(partial(self._runner.measure, shots=shots), rows)
            new_shots = repeats * self._adapter.overhead.actual_shots(shots)
            sums = sums + max(new_shots, 1) * values.reshape(len(points), repeats, -1).mean(axis=1)
            shots_so_far += new_shots
            yield sums / max(shots_so_far, 1), self._adapter.standard_error(shots_so_far)

    def _training_shots(self, request: int) -> int:
        """Return a request's shots, which grow geometrically, since early noise does no harm."""
        if self._first_shots == self._last_shots or self.requests < 2:
            return self._last_shots
        growth = self._last_shots / self._first_shots
        return round(self._first_shots * growth ** (request / (self.requests - 1)))

    def _readout_shots(self) -> int:
        """Return the planned shots, raised for the backend's errors as far as one job allows."""
        planned_shots = self._plan.readout_shots
        damping = self._adapter.damping
        damping_factor = damping.gates * damping.readout
        growth = 1.0
        if planned_shots > 1:
            growth = min(_MAX_SHOT_GROWTH, (_TOLERATED_DAMPING / max(damping_factor, 1e-3)) ** 2)
        total_shots = int(planned_shots * growth)
        while total_shots > planned_shots:
            shots, repeats = self._split_shots(total_shots)
            rows = self._adapter.encoding.rows_to_read(self._readout_count * repeats)
            if self._runner.row_capacity(shots) >= rows:
                return total_shots
            total_shots = int(0.9 * total_shots)
        return planned_shots

    def _split_shots(self, total_shots: int) -> tuple[int, int]:
        """Return the shots of each circuit and its repeats, which together give ``total_shots``."""
        shots = self._last_shots
        if self._chooses_shots:
            shots = max(shots, total_shots)
            capacity = self._runner.row_capacity(shots)
            if capacity < 1:
                shots = max(1, int(0.9 * capacity * shots))  # Twirling may round them up again.
        if not shots:
            return shots, 1
        repeats = -(-total_shots // self._adapter.overhead.actual_shots(shots))
        return shots, min(max(1, repeats), _MAX_REPEATS)

    def _readout_usage(self, points: int) -> Usage:
        """Return the resources of all the rounds that read this many points."""
        usages = []
        for total_shots in self._round_shots:
            shots, repeats = self._split_shots(total_shots)
            rows = self._adapter.encoding.rows_to_read(points * repeats)
            usages.append(self._runner.request_usage(rows, shots))
        return reduce(add_usage, usages)
