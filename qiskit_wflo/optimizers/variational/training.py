"""The contract between an update rule and the solve that runs it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.encoding import Measure
from ...qubo.presolve import Reduction
from ..deadline import Deadline
from ..problem import Problem
from ..relaxation.loss import Loss, relaxed_loss
from ..result import Step, asks_to_stop
from ..warm_start import nearest_bits
from .replay import Replay

_LEADERS = 4


class StopTraining(Exception):
    """The callback has asked to stop, or the time is up."""


@dataclass(frozen=True, eq=False)
class Reading:
    """The answer that the circuit gave at one point."""

    point: Floats
    bits: Ints  # The encoded bits only.
    x: Floats
    rank: tuple[float, float]  # Violation, and then cost: lower is better.
    values: Floats | None  # The expectation values, unless an old checkpoint kept only the bits.
    unsure: int = 0  # How many of its signs shot noise could have flipped.


def reading_of(problem: Problem, reduction: Reduction, point: Floats, values: Floats) -> Reading:
    """The answer that the signs of ``values`` spell."""
    bits = (values > 0).astype(np.int8)
    x = problem.decode(reduction.expand(bits))
    return Reading(point.copy(), bits, x, problem.judge(x), values.copy())


class Training:
    """What an update rule measures with and reports to.

    Attributes:
        measure: Expectation values, from the primitive or the embedded simulation.
        steps: How many steps the rule says that it will report.
        leaders: The best few readings so far, best first.
        deadline: The user's time limit. A rule whose steps are long looks at it within them.
        replay: A rule passes each step's parameters through it before it measures them.
    """

    def __init__(
        self,
        problem: Problem,
        reduction: Reduction,
        measure: Measure,
        *,
        loss: Callable[[Floats], float],
        on_step: Callable[[Step], object],
        jobs: Callable[[], int],
        deadline: Deadline,
        replay: Replay,
    ) -> None:
        self.replay = replay
        self._was_asked_to_stop = False
        self.measure, self.steps, self.deadline = measure, 0, deadline
        self.leaders: list[Reading] = []
        self.history: list[Step] = []
        self._problem, self._reduction = problem, reduction
        self._on_step, self._jobs = on_step, jobs
        self._loss = loss

    def read(self, point: Floats, values: Floats) -> Reading:
        """The answer that the signs of ``values`` spell."""
        return reading_of(self._problem, self._reduction, point, values)

    def report(self, points: Floats, values: Floats) -> None:
        """End a step, given the values that were measured at some points.

        Raises:
            StopTraining: If the callback asks for it, the time is up, or an earlier run of
                the same checkpoint stopped here.
        """
        readings = [self.read(*pair) for pair in zip(points, values, strict=True)]
        self.leaders = sorted(self.leaders + readings, key=lambda each: each.rank)[:_LEADERS]
        best = min(readings, key=lambda each: each.rank)
        violation, cost = best.rank
        index, fval = len(self.history) + 1, self._problem.sense * cost
        step = Step(
            index,
            steps=max(index, self.steps),
            x=best.x,
            fval=fval,
            feasible=violation == 0,
            jobs=self._jobs(),
            parameters=best.point,
            loss=self._loss(np.asarray(best.values)),
        )
        self.history.append(step)
        self._was_asked_to_stop = self._was_asked_to_stop or asks_to_stop(self._on_step, step)
        if self.replay.has_stored_steps:  # They are paid for, and take no time.
            return
        if self._was_asked_to_stop or self.deadline.has_passed or self.replay.has_ended_training:
            raise StopTraining


@dataclass(frozen=True)
class Plan:
    """The requests that a rule will make, which is all that a usage estimate needs.

    Attributes:
        requests: How many it wants to make, before the readout.
        first_rows: The rows of the first.
        rows: The rows of each later one.
        finalists: How many points it hands to the readout.
        readout_shots: The shots that each of those needs for its signs to be sure.
        shots: Those of the first and the last request, if the user leaves the choice to the rule.
    """

    requests: int
    first_rows: int
    rows: int
    finalists: int
    readout_shots: int
    shots: tuple[int, int] | None = None


class Search(ABC):
    """An update rule, set up for one problem."""

    plan: Plan
    # The chance that each bit is 1, if the user's warm start has fractions.
    _chances: Floats | None = None

    def __init__(
        self, reduction: Reduction, encoding: Any, rng: np.random.Generator, options: Any
    ) -> None:
        self._model = reduction.model
        self._unpenalized = reduction.unpenalized
        self._encoding, self._rng, self._options = encoding, rng, options
        self.plan = self._set_up()

    @cached_property
    def _loss(self) -> Loss:
        """The relaxed loss that the tuned methods descend."""
        return relaxed_loss(self._model, self._unpenalized)

    @abstractmethod
    def _set_up(self) -> Plan:
        """Work out what the rule needs, and the requests that it will make."""

    @abstractmethod
    def loss_at(self, values: Floats) -> float:
        """The loss that a ``Step`` shows for these expectation values."""

    def _tuned_loss(self, relaxed_bits: Floats) -> float:
        """The multipliers change at each step, so violations get one fixed weight here."""
        weight = self._options.penalty or self._loss.scale
        return self._model.relaxed_cost(relaxed_bits) + weight * self._model.violation(relaxed_bits)

    def start_from(self, known: Floats | None) -> Floats:
        """The starting point for a user's warm start, whose bits may be fractions, or for none."""
        if known is None:
            return self.starting_point(None)
        if (known % 1).any():
            self._chances = known
        return self.starting_point(nearest_bits(known))

    @abstractmethod
    def starting_point(self, known_bits: Ints | None) -> Floats:
        """A point that holds a known solution, or else the rule's own start."""

    @abstractmethod
    def train(self, training: Training, start: Floats, *, is_warm: bool, requests: int) -> Floats:
        """Make at most ``requests`` requests, and return the ``plan.finalists`` points to read.

        ``is_warm`` tells that the start is a known answer, which should not be lost. Any code
        that needs compiling is run before the first request, when no session is waiting yet.
        """

    def finalists_so_far(self, training: Training) -> Floats:
        """The points to read if training is cut short, after at least one step."""
        return best_points(training, min(self.plan.finalists, len(training.leaders)))


def best_points(training: Training, count: int) -> Floats:
    """The points of the best readings, repeated if there are too few."""
    leaders = training.leaders
    return np.array([leaders[index % len(leaders)].point for index in range(count)])
