"""How the jobs and shots of a solve are shared out between training and the readout."""

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np

from ..._arrays import Floats
from ...execution.jobs import JobRunner
from ...execution.reading import Reader
from ...execution.usage import Usage, add_usage
from ..options import Options
from .training import Plan

# A readout repeats its circuits to collect enough shots, but not without end.
_MOST_REPEATS = 256
# A plan's shots put the weakest value 12 standard errors from zero on a perfect device, or 8 for
# SQOE. Errors may use up that room, down to this share of it, before more shots are taken.
_ROOM = 0.45
# So many times the shots read 361 variables with a twelfth of the contrast left, in a quarter of
# an hour. Past that the contrast falls so steeply with size that more are seldom worth their price.
_MOST_GROWTH = 13
# While signs are unsure, so many more rounds are measured, each with half the shots.
_FURTHER_ROUNDS = 2


class Budget:
    """A plan, fitted under ``max_jobs``.

    Attributes:
        requests: How many training requests there is room for, beside the readout.

    Raises:
        ValueError: If there is not even room for the readout.
    """

    def __init__(self, plan: Plan, reader: Reader, runner: JobRunner, options: Options) -> None:
        self._plan, self._reader, self._runner = plan, reader, runner
        self._max_jobs, self._made = options.max_jobs or np.inf, 0
        self._trains = options.primitive is not None  # Otherwise only the readout uses it.
        chosen = plan.shots if reader.may_choose_shots else None
        self._first_shots, self._last_shots = chosen or (reader.shots, reader.shots)
        only_reads = options.steps == 0 or (self._trains and options.max_jobs == 1)
        self._chooses_shots, self._points = bool(chosen), 1 if only_reads else plan.finalists
        self._rounds = [options.readout_shots or self._sure_shots()]
        if (least := self._readout_usage(1).jobs) > self._max_jobs:
            raise ValueError(
                f"At these shots the readout alone takes {least} jobs, "
                f"but max_jobs is {options.max_jobs}."
            )
        runner.job_cap = self._max_jobs - self._readout_usage(self._points).jobs
        self.requests = 0 if only_reads else plan.requests
        if self._trains and options.max_jobs is not None:
            first, later = (
                runner.usage_of(rows, self._last_shots).jobs
                for rows in (plan.first_rows, plan.rows)
            )
            left = int(runner.job_cap) - runner.usage.jobs - first
            self.requests = 0 if left < 0 else min(self.requests, 1 + left // later)
        # The paper's methods read once, as they measure any other point.
        may_go_on = plan.readout_shots > 1 and reader.shots > 0 and not options.readout_shots
        for _ in range(_FURTHER_ROUNDS if may_go_on and reader.contrast.is_noisy else 0):
            self._rounds.append(self._rounds[0] // 2)
            if self.usage().jobs > self._max_jobs:
                self._rounds.pop()

    def usage(self) -> Usage:
        """The most that the requests and the readout use."""
        usage = self._readout_usage(self._points if self.requests else 1)
        for request in range(self.requests * self._trains):
            rows = self._plan.rows if request else self._plan.first_rows
            usage = add_usage(usage, self._runner.usage_of(rows, self._shots(request)))
        return usage

    def measure(self, rows: Floats) -> Floats:
        """Make the next training request."""
        self._made += 1
        return self._runner.measure(rows, self._shots(self._made - 1))

    def readouts(self, points: Floats) -> Iterator[tuple[Floats, float]]:
        """After each round: the values so far by (point, variable), and their standard error."""
        self._runner.job_cap, sums, taken = self._max_jobs, np.zeros(1), 0
        for wanted in self._rounds:
            shots, repeats = self._spread(wanted)
            rows = np.repeat(points, repeats, axis=0)
            values = self._reader.encoding.read(partial(self._runner.measure, shots=shots), rows)
            more = repeats * self._reader.tariff.sent(shots)
            sums = sums + max(more, 1) * values.reshape(len(points), repeats, -1).mean(axis=1)
            taken += more
            yield sums / max(taken, 1), self._reader.standard_error(taken)

    def _shots(self, request: int) -> int:
        """Few while the loss is hot, when noise does no harm, and then geometrically more."""
        if self._first_shots == self._last_shots or self.requests < 2:
            return self._last_shots
        growth = self._last_shots / self._first_shots
        return round(self._first_shots * growth ** (request / (self.requests - 1)))

    def _sure_shots(self) -> int:
        """The plan's, and more for the backend's errors, as far as one job holds them."""
        usual, contrast = self._plan.readout_shots, self._reader.contrast
        left = contrast.gates * contrast.readout
        growth = min(_MOST_GROWTH, (_ROOM / max(left, 1e-3)) ** 2) if usual > 1 else 1
        wanted = int(usual * growth)
        while wanted > usual:
            shots, repeats = self._spread(wanted)
            rows = self._reader.encoding.rows_to_read(self._points * repeats)
            if self._runner.room_in_a_job(shots) >= rows:
                return wanted
            wanted = int(0.9 * wanted)
        return usual

    def _spread(self, wanted: int) -> tuple[int, int]:
        """The shots of each circuit, and how often it is repeated, to collect so many."""
        shots = max(self._last_shots, wanted * self._chooses_shots)
        if self._chooses_shots and (room := self._runner.room_in_a_job(shots)) < 1:
            shots = max(1, int(0.9 * room * shots))  # Twirls may round them up again.
        sent = self._reader.tariff.sent(shots)
        return shots, min(max(1, -(-wanted // sent)), _MOST_REPEATS) if shots else 1

    def _readout_usage(self, points: int) -> Usage:
        rows_to_read = self._reader.encoding.rows_to_read
        rounds = map(self._spread, self._rounds)
        return reduce(
            add_usage,
            (
                self._runner.usage_of(rows_to_read(points * repeats), shots)
                for shots, repeats in rounds
            ),
        )
