"""The interface between a training method and the solve that runs it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Floats, Ints
from ...encodings.encoding import Measure
from ...qubo.binary_model import Rank
from ...qubo.presolve import Reduction
from ..deadline import Deadline
from ..problem import Problem
from ..relaxation.loss import Loss, relaxed_loss
from ..result import Step, asks_to_stop
from ..warm_start import nearest_bits
from .replay import Replay

# The number of best solutions that are kept during training.
_KEPT_SOLUTIONS = 4


class StopTraining(Exception):
    """The callback has asked to stop, or the time is up."""


@dataclass(frozen=True, eq=False)
class MeasuredSolution:
    """The solution that the circuit gave at one point.

    Attributes:
        point: The circuit parameters.
        bits: The encoded bits, which are those that presolve left free.
        x: The solution in the user's variables.
        rank: The violation and the cost, a sort key that puts the best solution first.
        values: The expectation values, or ``None`` if an old checkpoint kept only the bits.
        unsure_signs: The number of signs that shot noise could have flipped.
    """

    point: Floats
    bits: Ints
    x: Floats
    rank: Rank
    values: Floats | None
    unsure_signs: int = 0


def decode_measurement(
    problem: Problem, reduction: Reduction, point: Floats, values: Floats
) -> MeasuredSolution:
    """Return the solution that the signs of the expectation values at ``point`` represent."""
    bits = (values > 0).astype(np.int8)
    x = problem.decode(reduction.expand(bits))
    return MeasuredSolution(point.copy(), bits, x, problem.rank(x), values.copy())


class TrainingContext:
    """What a trainer measures with and reports its steps to.

    Args:
        problem: The problem to solve.
        reduction: What presolve made of the problem's binary model.
        measure: Gives expectation values, from the primitive or the embedded simulation.
        loss: Gives the loss that a step shows, from its expectation values.
        on_step: Is called with each step, and may ask to stop as a user's callback does.
        jobs: Gives the number of jobs that have been submitted so far.
        deadline: The user's time limit. A trainer whose steps are long also checks it within them.
        replay: A trainer passes each step's parameters through this before it measures them.

    Attributes:
        steps: The number of steps that the trainer plans to report.
        best_solutions: The best few solutions so far, best first.
        history: The steps that have been reported.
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
        self.measure = measure
        self.steps = 0
        self.deadline = deadline
        self.best_solutions: list[MeasuredSolution] = []
        self.history: list[Step] = []
        self._problem = problem
        self._reduction = reduction
        self._on_step = on_step
        self._jobs = jobs
        self._loss = loss

    def read(self, point: Floats, values: Floats) -> MeasuredSolution:
        """Return the solution that the signs of the expectation values at ``point`` represent."""
        return decode_measurement(self._problem, self._reduction, point, values)

    def report(self, points: Floats, values: Floats) -> None:
        """End a step, given the values that were measured at some points.

        Raises:
            StopTraining: If the callback asks for it, the time is up, or an earlier run of
                the same checkpoint stopped here.
        """
        solutions = [self.read(*pair) for pair in zip(points, values, strict=True)]
        ranked = sorted(self.best_solutions + solutions, key=lambda solution: solution.rank)
        self.best_solutions = ranked[:_KEPT_SOLUTIONS]
        best = min(solutions, key=lambda solution: solution.rank)
        violation, cost = best.rank
        index = len(self.history) + 1
        fval = self._problem.sense * cost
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
        if self.replay.has_stored_steps:  # Stored steps are already paid for, and take no time.
            return
        if self._was_asked_to_stop or self.deadline.has_passed or self.replay.has_ended_training:
            raise StopTraining


@dataclass(frozen=True)
class RequestPlan:
    """The requests that a trainer will make, which is all that a usage estimate needs.

    Attributes:
        requests: The number of training requests that it wants to make before the readout.
        first_rows: The rows of parameters in the first request.
        rows: The rows of parameters in each later request.
        readout_count: The number of points that it hands to the readout.
        readout_shots: The shots that each of those points needs for its signs to be sure.
        shots: The shots of the first and the last request, if the user leaves them open. With
            ``None``, the primitive's own shots are used.
    """

    requests: int
    first_rows: int
    rows: int
    readout_count: int
    readout_shots: int
    shots: tuple[int, int] | None = None


class Trainer(ABC):
    """A method of training an encoding's circuit, set up for one problem.

    Args:
        reduction: The presolved model, which has at least one bit.
        encoding: The encoding of its bits.
        rng: The source of all the trainer's random numbers.
        options: The optimizer's options.

    Attributes:
        plan: The requests that the trainer will make.
    """

    plan: RequestPlan
    # The probability that each bit is 1, if the user's warm start has fractions.
    _probabilities: Floats | None = None

    def __init__(
        self, reduction: Reduction, encoding: Any, rng: np.random.Generator, options: Any
    ) -> None:
        self._model = reduction.model
        self._unpenalized = reduction.unpenalized
        self._encoding = encoding
        self._rng = rng
        self._options = options
        self.plan = self._plan_requests()

    @cached_property
    def _loss(self) -> Loss:
        """The relaxed loss that the tuned methods descend."""
        return relaxed_loss(self._model, self._unpenalized)

    @abstractmethod
    def _plan_requests(self) -> RequestPlan:
        """Set the trainer up for its problem, and return the requests that it will make."""

    @abstractmethod
    def loss_at(self, values: Floats) -> float:
        """Return the loss that a ``Step`` shows for these expectation values."""

    def _tuned_loss(self, relaxed_bits: Floats) -> float:
        """Return the relaxed cost plus the violation at a fixed weight, so that steps compare."""
        weight = self._options.penalty or self._loss.scale
        return self._model.relaxed_cost(relaxed_bits) + weight * self._model.violation(relaxed_bits)

    def start_from(self, warm_start: Floats | None) -> Floats:
        """Return the starting point for a warm start, which may have fractions or be ``None``."""
        if warm_start is None:
            return self.starting_point(None)
        if (warm_start % 1).any():
            self._probabilities = warm_start
        return self.starting_point(nearest_bits(warm_start))

    @abstractmethod
    def starting_point(self, warm_start_bits: Ints | None) -> Floats:
        """Return a point that represents these bits, or the trainer's own start for ``None``."""

    @abstractmethod
    def train(
        self, training: TrainingContext, start: Floats, *, is_warm: bool, requests: int
    ) -> Floats:
        """Train the circuit, and return the ``plan.readout_count`` points for the readout.

        Any code that needs compiling must run before the first request, so that no session waits
        for it.

        Args:
            training: What to measure with and report to.
            start: The starting point.
            is_warm: Whether ``start`` is a known solution, which should not be lost.
            requests: The most requests that may be made.
        """

    def best_points_so_far(self, training: TrainingContext) -> Floats:
        """Return the points to read out if training is cut short after at least one step."""
        return best_points(training, min(self.plan.readout_count, len(training.best_solutions)))


def best_points(training: TrainingContext, count: int) -> Floats:
    """Return the points of the ``count`` best solutions, with repeats if there are too few."""
    best_solutions = training.best_solutions
    return np.array([best_solutions[index % len(best_solutions)].point for index in range(count)])
