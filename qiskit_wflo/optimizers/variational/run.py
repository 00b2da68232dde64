"""One solve, from a problem through training and readout to a result."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._arrays import Floats
from ...encodings.encoding import Encoding, Measure
from ...errors import SolveInterruptedError
from ...execution.checkpoint import Checkpoint, ReplayDiverged
from ...execution.embedded import SimulationReader, embedded_measure
from ...execution.faults import JobFailed
from ...execution.jobs import JobCapReached, JobFailedAtCap, JobRunner
from ...execution.primitives import device_name
from ...execution.reading import EstimatorReader, Reader, SamplerReader, measured_circuits
from ...execution.transpiling import transpiled
from ...execution.usage import Usage, add_usage
from ...qubo.fingerprint import digest_of, sketch_of
from ...qubo.presolve import Reduction
from ..annealing.annealer import polished
from ..deadline import Deadline
from ..options import Options
from ..problem import Problem
from ..result import EncodedResult, Step
from .budget import Budget
from .readout import encoded_result, final_readings, with_best_of_training
from .replay import Replay
from .training import Reading, Search, StopTraining, Training, reading_of
from .version_1 import finished_answer

_LOG = logging.getLogger("qiskit_wflo")
# Aer reads the answer in about a tenth of this time. Under a shorter time limit, the embedded
# simulation reads it instead.
_SECONDS_FOR_AER, _SECONDS_A_BIT_FOR_AER = 0.5, 0.005


class Solve:
    """Trains a search, and reads its finalists from the circuit. The best reading is the answer."""

    def __init__(
        self,
        problem: Problem,
        reduction: Reduction,
        encoding: Encoding,
        rule: type[Search],
        options: Options,
    ) -> None:
        self._problem, self._reduction, self._encoding = problem, reduction, encoding
        self._new_search = partial(rule, reduction, encoding, options=options)
        self._options = options
        self._deadline = Deadline(None)
        point = options.initial_point
        if point is not None and len(point) != encoding.point_size:
            raise ValueError(
                f"initial_point has {len(point)} parameters, but this problem with these options "
                f"needs {encoding.point_size}."
            )
        self._known_bits = problem.warm_bits(options.warm_start, reduction)
        self._entropy = int(np.random.default_rng(options.seed).integers(2**63))
        self._reader = self._new_reader()

    def estimate(self) -> Usage:
        """The most that ``run`` uses if no job fails."""
        search = self._new_search(np.random.default_rng(0))
        return self._budget(search, JobRunner(self._reader, 0)).usage()

    def open_checkpoint(self, settings: dict[str, Any], *, is_ours: bool) -> Checkpoint | None:
        """The user's checkpoint, if there is to be one. It must match ``settings``."""
        path, reader = self._options.checkpoint, self._reader
        if path is None:
            return None
        signature = settings | {
            "backend": device_name(reader.primitive),
            "shots": reader.stored_shots,
        }
        signature.pop("time_limit", None)  # Each sitting may have its own.
        digest, sketch = digest_of(self._problem.model), sketch_of(self._problem.model)
        if number := self._options.block_number:  # The same block may come up more than once.
            digest, sketch = f"{digest}-{number}", [*sketch, number]
        checkpoint = Checkpoint.open(
            path, digest, sketch, signature, self._entropy, is_ours=is_ours
        )
        if not path.exists():
            checkpoint.save()  # A path that cannot be written should fail before any job.
        return checkpoint

    def run(self, checkpoint: Checkpoint | None, deadline: Deadline) -> EncodedResult:
        """Solve, or go on from the checkpoint."""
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
        options, embedded = self._options, self._options.primitive is None
        search_rng, noise_rng = np.random.default_rng(self._entropy).spawn(2)
        search = self._new_search(search_rng)
        runner = JobRunner(self._reader, self._entropy, checkpoint)
        budget = self._budget(search, runner)

        def on_step(step: Step) -> object:
            # While stored jobs are replayed, the stored point is the better one.
            if checkpoint and runner.is_live:
                checkpoint.best_point = search.finalists_so_far(training)[0].tolist()
            return options.callback(step) if options.callback else None

        measure: Measure = budget.measure
        if embedded:
            measure = embedded_measure(self._encoding, options.shots, noise_rng)
        replay = Replay(checkpoint, stores_steps=not embedded)
        training = Training(
            self._problem,
            self._reduction,
            measure,
            loss=search.loss_at,
            on_step=on_step,
            jobs=lambda: runner.usage.jobs,
            deadline=self._deadline.first_part(0.5 if options.polish else 1),
            replay=replay,
        )
        start = np.array(checkpoint.start) if checkpoint and checkpoint.start else None
        try:
            points = replay.readout_points(self._train(search, training, budget, start))
            readings = final_readings(training.read, points, budget)
            if checkpoint and checkpoint.answer:  # Embedded training may not have gone as before.
                readings = self._stored_readings(checkpoint)
            elif options.block_number:
                # The decomposition compares all the answers itself, so no warning is needed.
                readings += training.leaders[:1]
            else:
                readings = with_best_of_training(self._problem, readings, training.leaders)
        except (JobFailed, JobCapReached) as failure:
            readings = [] if embedded else training.leaders[:1]
            has_failed = isinstance(failure, JobFailed | JobFailedAtCap)
            reason = f"max_jobs={options.max_jobs} leaves no job for the readout"
            if has_failed:
                reason = str(failure)
            if has_failed or not readings:
                advice = "The error's result holds the best answer so far."
                if checkpoint:
                    advice += f" The same call goes on from {checkpoint.path}."
                result = self._result(readings, training.history, runner.usage)
                raise SolveInterruptedError(f"{reason}. {advice}", result) from failure.__cause__
            _LOG.warning("%s, so the best answer that training measured is returned.", reason)
        if checkpoint and not checkpoint.answer:
            checkpoint.answer = [
                {
                    "point": each.point.tolist(),
                    "bits": each.bits.tolist(),
                    "unsure": each.unsure,
                    "values": np.asarray(each.values).tolist(),
                }
                for each in readings
            ]
            checkpoint.save()
        return self._result(readings, training.history, runner.usage)

    def _train(
        self, search: Search, training: Training, budget: Budget, start: Floats | None
    ) -> Floats:
        start = self._options.initial_point if start is None else start
        is_warm = start is not None or self._known_bits is not None
        start = search.start_from(self._known_bits) if start is None else start.copy()
        if not budget.requests:
            return start[None]
        try:
            return search.train(training, start, is_warm=is_warm, requests=budget.requests)
        except StopTraining:
            pass
        except JobCapReached as cause:
            _LOG.warning("Retries used up max_jobs, so the training was cut short. %s", cause)
        return search.finalists_so_far(training) if training.leaders else start[None]

    def _budget(self, search: Search, runner: JobRunner) -> Budget:
        return Budget(search.plan, self._reader, runner, self._options)

    def _stored_result(self, checkpoint: Checkpoint) -> EncodedResult:
        """The answer of a finished solve whose jobs cannot be replayed. It has no history."""
        usage = add_usage(JobRunner(self._reader, 0).usage, checkpoint.usage)
        return self._result(self._stored_readings(checkpoint), [], usage)

    def _stored_readings(self, checkpoint: Checkpoint) -> list[Reading]:
        return [
            replace(
                reading_of(
                    self._problem, self._reduction, np.array(each["point"]), np.array(each["bits"])
                ),
                unsure=each.get("unsure", 0),
                values=np.array(each["values"]) if "values" in each else None,
            )
            for each in checkpoint.answer or ()
        ]

    def _has_time_for_aer(self) -> bool:
        """Whether Aer's readout would be a small part of the time that the solve has."""
        shortest_limit = _SECONDS_FOR_AER + _SECONDS_A_BIT_FOR_AER * self._encoding.size
        return (
            not self._options.block_number
            and (self._options.time_limit or np.inf) >= shortest_limit
        )

    def _new_reader(self) -> Reader:
        options, encoding = self._options, self._encoding
        primitive, samples = options.primitive, options.sampler is not None
        if primitive is None and not self._has_time_for_aer():
            return SimulationReader(encoding, options.shots, self._entropy)
        if primitive is None:
            samples = options.shots is not None
            primitive = _aer_primitive(encoding, samples)
        circuits = measured_circuits(encoding) if samples else [encoding.circuit]
        circuits = transpiled(
            circuits,
            encoding,
            options.primitive,
            pass_manager=options.pass_manager,
            avoid_neighbors=options.avoid_neighbors,
        )
        if samples:
            return SamplerReader(
                primitive,
                encoding,
                circuits,
                shots=options.shots,
                mitigate=options.mitigate_readout,
            )
        return EstimatorReader(primitive, encoding, circuits[0], shots=options.shots)

    def _result(self, readings: list[Reading], history: list[Step], usage: Usage) -> EncodedResult:
        problem, reduction, better = self._problem, self._reduction, None
        if self._options.polish and readings:
            measured = min(readings, key=lambda reading: reading.rank)
            rng = np.random.default_rng([self._entropy, 0])
            better = problem.decode(
                reduction.expand(polished(reduction.model, measured.bits, rng, self._deadline))
            )
        return encoded_result(
            problem,
            reduction,
            readings,
            polished=better,
            encoding=self._encoding,
            history=history,
            usage=usage,
        )


def _aer_primitive(encoding: Encoding, samples: bool) -> Any:
    """What reads the answer from the real circuit, after training on the embedded simulation."""
    from qiskit_aer.primitives import EstimatorV2, SamplerV2

    entangles = encoding.circuit.num_nonlocal_gates() > 0
    method = "statevector" if entangles else "matrix_product_state"
    # One thread: these circuits are small, and a study runs many solves side by side.
    options = {"backend_options": {"method": method, "max_parallel_threads": 1}}
    return SamplerV2(options=options) if samples else EstimatorV2(options=options)
