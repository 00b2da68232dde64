"""One variational solve, from a problem through training and readout to a result."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...encodings.encoding import Encoding, Measure
from ...errors import SolveInterruptedError
from ...execution.adapters import (
    EstimatorAdapter,
    PrimitiveAdapter,
    SamplerAdapter,
    measured_circuits,
)
from ...execution.checkpoint import Checkpoint, ReplayDiverged
from ...execution.embedded import SimulationAdapter, embedded_measure
from ...execution.faults import JobFailed
from ...execution.jobs import JobCapReached, JobFailedAtCap, JobRunner
from ...execution.primitives import device_name
from ...execution.transpiling import transpile_circuits
from ...execution.usage import Usage, add_usage
from ...qubo.fingerprint import model_digest, model_sketch
from ...qubo.presolve import Reduction
from ..annealing.annealer import polish
from ..deadline import Deadline
from ..options import CircuitOptions
from ..problem import Problem
from ..result import EncodedResult, Step
from .job_budget import JobBudget
from .readout import encoded_result, run_readout, with_best_of_training
from .replay import Replay
from .training import MeasuredSolution, StopTraining, Trainer, TrainingContext, decode_measurement
from .version_1 import finished_answer

_LOG = logging.getLogger("qiskit_wflo")
# Aer reads the answer in about a tenth of this fixed time plus this time for each bit. Under a
# shorter time limit, the embedded simulation reads the answer instead.
_SECONDS_FOR_AER = 0.5
_SECONDS_PER_BIT_FOR_AER = 0.005


class VariationalRun:
    """Trains a circuit, and reads its best points. The best measured solution is the answer.

    Args:
        problem: The problem to solve.
        reduction: What presolve made of the problem's binary model.
        encoding: The encoding of the bits that presolve left.
        trainer_class: The training method.
        options: The user's options.

    Raises:
        ValueError: If ``initial_point`` or ``warm_start`` does not fit the problem.
    """

    def __init__(
        self,
        problem: Problem,
        reduction: Reduction,
        encoding: Encoding,
        trainer_class: type[Trainer],
        options: CircuitOptions,
    ) -> None:
        self._problem = problem
        self._reduction = reduction
        self._encoding = encoding
        self._new_trainer = partial(trainer_class, reduction, encoding, options=options)
        self._options = options
        self._deadline = Deadline(None)
        point = options.initial_point
        if point is not None and len(point) != encoding.point_size:
            raise ValueError(
                f"initial_point has {len(point)} parameters, but this problem with these options "
                f"needs {encoding.point_size}."
            )
        self._warm_start_bits = problem.encode_warm_start(options.warm_start, reduction)
        self._entropy = int(np.random.default_rng(options.seed).integers(2**63))
        self._adapter = self._new_adapter()

    def estimate(self) -> Usage:
        """Return the most resources that ``run`` uses if no job fails."""
        trainer = self._new_trainer(np.random.default_rng(0))
        return self._budget(trainer, JobRunner(self._adapter, 0)).usage()

    def open_checkpoint(
        self, settings: dict[str, Any], *, may_add_problem: bool
    ) -> Checkpoint | None:
        """Open the user's checkpoint, or return ``None`` if the options name no file.

        Args:
            settings: The signature of the options, which must match the stored one.
            may_add_problem: Whether this problem may join a file that holds other problems.
        """
        path = self._options.checkpoint
        adapter = self._adapter
        if path is None:
            return None
        signature = settings | {
            "backend": device_name(adapter.primitive),
            "shots": adapter.stored_shots,
        }
        signature.pop("time_limit", None)  # A resumed solve may have another time limit.
        digest = model_digest(self._problem.model)
        sketch = model_sketch(self._problem.model)
        number = self._options.block_number
        if number:  # The same block may come up more than once.
            digest = f"{digest}-{number}"
            sketch = [*sketch, number]
        checkpoint = Checkpoint.open(
            path, digest, sketch, signature, self._entropy, may_add_problem=may_add_problem
        )
        if not path.exists():
            checkpoint.save()  # A path that cannot be written should fail before any job.
        return checkpoint

    def run(self, checkpoint: Checkpoint | None, deadline: Deadline) -> EncodedResult:
        """Solve the problem, resuming from the checkpoint if there is one."""
        self._deadline = deadline
        if checkpoint is None:
            return self._train_and_read(None)
        self._entropy = checkpoint.entropy
        checkpoint.answer = checkpoint.answer or finished_answer(checkpoint, self._encoding)
        if checkpoint.answer and (checkpoint.first_version == 1 or not checkpoint.jobs):
            return self._stored_result(checkpoint)
        try:
            return self._train_and_read(checkpoint)
        except ReplayDiverged:
            if checkpoint.answer:
                return self._stored_result(checkpoint)
            checkpoint.rebase()
            return self._train_and_read(checkpoint)

    def _train_and_read(self, checkpoint: Checkpoint | None) -> EncodedResult:
        """Train, read out and build the result, storing the progress in any checkpoint."""
        options = self._options
        is_embedded = self._options.primitive is None
        trainer_rng, noise_rng = np.random.default_rng(self._entropy).spawn(2)
        trainer = self._new_trainer(trainer_rng)
        runner = JobRunner(self._adapter, self._entropy, checkpoint)
        budget = self._budget(trainer, runner)

        def on_step(step: Step) -> object:
            # While stored jobs are replayed, the stored point is the better one.
            if checkpoint and runner.is_live:
                checkpoint.best_point = trainer.best_points_so_far(training)[0].tolist()
            return options.callback(step) if options.callback else None

        measure: Measure = budget.measure
        if is_embedded:
            measure = embedded_measure(self._encoding, options.shots, noise_rng)
        replay = Replay(checkpoint, stores_steps=not is_embedded)
        training = TrainingContext(
            self._problem,
            self._reduction,
            measure,
            loss=trainer.loss_at,
            on_step=on_step,
            jobs=lambda: runner.usage.jobs,
            deadline=self._deadline.for_fraction(0.5 if options.polish else 1),
            replay=replay,
        )
        start = np.array(checkpoint.start) if checkpoint and checkpoint.start else None
        try:
            points = replay.readout_points(self._train(trainer, training, budget, start))
            solutions = run_readout(training.read, points, budget)
            if checkpoint and checkpoint.answer:  # Embedded training may not have gone as before.
                solutions = self._stored_solutions(checkpoint)
            elif options.block_number:
                # The decomposition compares all the answers itself, so no warning is needed.
                solutions += training.best_solutions[:1]
            else:
                solutions = with_best_of_training(self._problem, solutions, training.best_solutions)
        except (JobFailed, JobCapReached) as failure:
            solutions = self._solutions_after_failure(failure, training, runner.usage, checkpoint)
        if checkpoint and not checkpoint.answer:
            checkpoint.answer = [
                {
                    "point": solution.point.tolist(),
                    "bits": solution.bits.tolist(),
                    "unsure": solution.unsure_signs,
                    "values": np.asarray(solution.values).tolist(),
                }
                for solution in solutions
            ]
            checkpoint.save()
        return self._result(solutions, training.history, runner.usage)

    def _train(
        self, trainer: Trainer, training: TrainingContext, budget: JobBudget, start: Floats | None
    ) -> Floats:
        """Train within the budget, and return the points that the readout is to measure."""
        start = self._options.initial_point if start is None else start
        is_warm = start is not None or self._warm_start_bits is not None
        start = trainer.start_from(self._warm_start_bits) if start is None else start.copy()
        if not budget.requests:
            return start[None]
        try:
            return trainer.train(training, start, is_warm=is_warm, requests=budget.requests)
        except StopTraining:
            pass
        except JobCapReached as cause:
            _LOG.warning("Retries used up max_jobs, so the training was cut short. %s", cause)
        return trainer.best_points_so_far(training) if training.best_solutions else start[None]

    def _budget(self, trainer: Trainer, runner: JobRunner) -> JobBudget:
        return JobBudget(trainer.plan, self._adapter, runner, self._options)

    def _stored_result(self, checkpoint: Checkpoint) -> EncodedResult:
        """Return the result, without a history, of a finished solve that cannot be replayed."""
        usage = add_usage(JobRunner(self._adapter, 0).usage, checkpoint.usage)
        return self._result(self._stored_solutions(checkpoint), [], usage)

    def _stored_solutions(self, checkpoint: Checkpoint) -> list[MeasuredSolution]:
        """Rebuild the solutions that a finished solve has stored as its answer."""
        solutions = []
        for stored in checkpoint.answer or ():
            point = np.array(stored["point"])
            solution = decode_measurement(
                self._problem, self._reduction, point, np.array(stored["bits"])
            )
            values = np.array(stored["values"]) if "values" in stored else None
            solutions.append(replace(solution, unsure_signs=stored.get("unsure", 0), values=values))
        return solutions

    def _solutions_after_failure(
        self,
        failure: Exception,
        training: TrainingContext,
        usage: Usage,
        checkpoint: Checkpoint | None,
    ) -> list[MeasuredSolution]:
        """Fall back on training's best solution if the readout only ran out of jobs.

        Raises:
            SolveInterruptedError: If a job has failed, or no solution was measured by a job.
        """
        solutions = [] if self._options.primitive is None else training.best_solutions[:1]
        has_failed = isinstance(failure, JobFailed | JobFailedAtCap)
        reason = f"max_jobs={self._options.max_jobs} leaves no job for the readout"
        if has_failed:
            reason = str(failure)
        if has_failed or not solutions:
            advice = "The error's result holds the best answer so far."
            if checkpoint:
                advice += f" The same call goes on from {checkpoint.path}."
            result = self._result(solutions, training.history, usage)
            raise SolveInterruptedError(f"{reason}. {advice}", result) from failure.__cause__
        _LOG.warning("%s, so the best answer that training measured is returned.", reason)
        return solutions

    def _has_time_for_aer(self) -> bool:
        """Tell whether a readout on Aer would take only a small part of the solve's time."""
        shortest_limit = _SECONDS_FOR_AER + _SECONDS_PER_BIT_FOR_AER * self._encoding.size
        return (
            not self._options.block_number
            and (self._options.time_limit or np.inf) >= shortest_limit
        )

    def _new_adapter(self) -> PrimitiveAdapter:
        """Transpile the circuits, and build the adapter for the primitive that measures them."""
        options = self._options
        encoding = self._encoding
        primitive = options.primitive
        uses_sampler = options.sampler is not None
        if primitive is None and not self._has_time_for_aer():
            return SimulationAdapter(encoding, options.shots, self._entropy)
        if primitive is None:
            uses_sampler = options.shots is not None
            primitive = _aer_primitive(encoding, uses_sampler)
        circuits = measured_circuits(encoding) if uses_sampler else [encoding.circuit]
        circuits = transpile_circuits(
            circuits,
            encoding,
            options.primitive,
            pass_manager=options.pass_manager,
            avoid_neighbors=options.avoid_neighbors,
        )
        if uses_sampler:
            return SamplerAdapter(
                primitive,
                encoding,
                circuits,
                shots=options.shots,
                mitigate=options.mitigate_readout,
            )
        return EstimatorAdapter(primitive, encoding, circuits[0], shots=options.shots)

    def _result(
        self, solutions: list[MeasuredSolution], history: list[Step], usage: Usage
    ) -> EncodedResult:
        """Build the result, after polishing the best solution if the options ask for that."""
        problem = self._problem
        reduction = self._reduction
        polished_x = None
        if self._options.polish and solutions:
            measured = min(solutions, key=lambda solution: solution.rank)
            rng = np.random.default_rng([self._entropy, 0])
            polished_x = problem.decode(
                reduction.expand(polish(reduction.model, measured.bits, rng, self._deadline))
            )
        return encoded_result(
            problem,
            reduction,
            solutions,
            polished=polished_x,
            encoding=self._encoding,
            history=history,
            usage=usage,
        )


def _aer_primitive(encoding: Encoding, uses_sampler: bool) -> Any:
    """Return the Aer primitive that reads the answer after training on the embedded simulation."""
    from qiskit_aer.primitives import EstimatorV2, SamplerV2

    entangles = encoding.circuit.num_nonlocal_gates() > 0
    method = "statevector" if entangles else "matrix_product_state"
    # One thread is enough for these small circuits, and a study runs many solves side by side.
    options = {"backend_options": {"method": method, "max_parallel_threads": 1}}
    return SamplerV2(options=options) if uses_sampler else EstimatorV2(options=options)
