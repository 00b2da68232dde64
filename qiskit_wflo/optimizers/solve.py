"""One solve, from a problem through training and readout to a result."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from ..encodings.encoding import Encoding, Measure
from ..errors import SolveInterruptedError
from ..execution.checkpoint import Checkpoint, ReplayDiverged
from ..execution.embedded import embedded_measure
from ..execution.jobs import JobCapReached, JobFailed, JobRunner
from ..execution.primitives import backend_of, device_name
from ..execution.reading import EstimatorReader, Reader, SamplerReader, measured_circuits
from ..execution.transpiling import transpiled
from ..execution.usage import Usage, add_usage
from ..model.presolve import Reduction
from .answers import build_result
from .options import Options
from .problem import Problem
from .result import EncodedResult, Step
from .training import Plan, Reading, Search, StopTraining, Training, best_points

# A readout repeats its circuits to collect enough shots, but not without end.
_MOST_REPEATS = 256


class Solve:
    """Trains a search, and reads its finalists from the circuit. The best reading is the answer."""

    def __init__(
        self,
        problem: Problem,
        reduction: Reduction,
        encoding: Encoding,
        new_search: Callable[[np.random.Generator], Search],
        options: Options,
    ) -> None:
        self._problem, self._reduction, self._encoding = problem, reduction, encoding
        self._new_search, self._options = new_search, options
        self._known_bits = self._checked_start()
        self._reader = self._new_reader()

    def estimate(self) -> Usage:
        """What ``run`` uses if no job fails and nothing stops it early."""
        runner, plan = JobRunner(self._reader, 0), self._new_search(np.random.default_rng(0)).plan
        requests = self._requests(runner, plan)
        usage = self._readout_usage(runner, plan, plan.finalists if requests else 1)
        if requests and self._options.primitive is not None:
            usage = add_usage(usage, runner.usage_of(plan.first_rows))
            usage = add_usage(usage, runner.usage_of(plan.rows), requests - 1)
        return usage

    def run(self, signature: dict[str, Any]) -> EncodedResult:
        """Solve. ``signature`` is what a checkpoint must match, besides the problem."""
        options, checkpoint = self._options, None
        entropy = int(np.random.default_rng(options.seed).integers(2**63))
        if options.checkpoint is not None:
            fingerprint = self._problem.model.fingerprint()
            source = {"backend": device_name(self._reader.primitive), "shots": self._reader.shots}
            checkpoint = Checkpoint.open(
                options.checkpoint, fingerprint, signature | source, entropy
            )
            entropy = checkpoint.entropy
            if not options.checkpoint.exists():
                checkpoint.save()  # A path that cannot be written should fail before any job.
        try:
            return self._train_and_read(entropy, checkpoint)
        except ReplayDiverged:
            assert checkpoint is not None
            checkpoint.rebase()
            return self._train_and_read(entropy, checkpoint)

    def _train_and_read(self, entropy: int, checkpoint: Checkpoint | None) -> EncodedResult:
        options = self._options
        search_rng, noise_rng = np.random.default_rng(entropy).spawn(2)
        search, runner = self._new_search(search_rng), JobRunner(self._reader, entropy, checkpoint)
        embedded = options.primitive is None

        def on_step(step: Step) -> object:
            # While stored jobs are replayed, the stored point is the better one.
            if checkpoint and runner.is_live:
                checkpoint.best_point = training.leaders[0].point.tolist()
            return options.callback(step) if options.callback else None

        measure: Measure = runner.measure
        if embedded:
            measure = embedded_measure(self._encoding, options.shots, noise_rng)
        training = Training(
            self._problem, self._reduction, measure, on_step=on_step, jobs=lambda: runner.usage.jobs
        )
        start = np.array(checkpoint.start) if checkpoint and checkpoint.start else None
        try:
            finalists = self._train(search, training, runner, start)
            readings = self._read_out(finalists, search.plan, training, runner)
        except (JobFailed, JobCapReached) as failure:
            reason = str(failure) or f"max_jobs={options.max_jobs} leaves no job for the readout"
            measured = [] if embedded else training.leaders[:1]
            result = self._result(measured, training.history, runner.usage)
            advice = "The error's result holds the best answer so far."
            if checkpoint:
                advice += f" The same call goes on from {checkpoint.path}."
            raise SolveInterruptedError(f"{reason}. {advice}", result) from failure.__cause__
        return self._result(readings, training.history, runner.usage)

    def _train(
        self, search: Search, training: Training, runner: JobRunner, start: Floats | None
    ) -> Floats:
        options, plan = self._options, search.plan
        requests = self._requests(runner, plan)
        start = options.initial_point if start is None else start
        is_warm = start is not None or self._known_bits is not None
        start = search.starting_point(self._known_bits) if start is None else start.copy()
        if not requests:
            return start[None]
        if options.max_jobs:
            kept = self._readout_usage(runner, plan, plan.finalists).jobs
            runner.job_cap = options.max_jobs - kept
        try:
            return search.train(training, start, is_warm=is_warm, requests=requests)
        except StopTraining:
            pass
        except JobCapReached as cause:
            message = "Retries used up max_jobs, so the training was cut short. %s"
            logging.getLogger("qiskit_wflo").warning(message, cause)
        count = min(plan.finalists, len(training.leaders))
        return best_points(training, count) if count else start[None]

    def _read_out(
        self, points: Floats, plan: Plan, training: Training, runner: JobRunner
    ) -> list[Reading]:
        runner.job_cap = self._options.max_jobs or np.inf
        repeats = self._repeats(plan)
        values = self._encoding.read(runner.measure, np.repeat(points, repeats, axis=0))
        values = values.reshape(len(points), repeats, -1).mean(axis=1)
        return [training.read(*pair) for pair in zip(points, values, strict=True)]

    def _repeats(self, plan: Plan) -> int:
        shots = self._reader.shots
        return min(max(1, -(-plan.readout_shots // shots)), _MOST_REPEATS) if shots else 1

    def _readout_usage(self, runner: JobRunner, plan: Plan, points: int) -> Usage:
        return runner.usage_of(self._encoding.rows_to_read(points * self._repeats(plan)))

    def _requests(self, runner: JobRunner, plan: Plan) -> int:
        """How many training requests fit under ``max_jobs``, beside the readout."""
        max_jobs = self._options.max_jobs
        if max_jobs is None:
            return plan.requests
        if (least := self._readout_usage(runner, plan, 1).jobs) > max_jobs:
            raise ValueError(
                f"At these shots the readout alone takes {least} jobs, but max_jobs is {max_jobs}."
            )
        if self._options.primitive is None:
            return plan.requests
        left = max_jobs - runner.usage.jobs - self._readout_usage(runner, plan, plan.finalists).jobs
        left -= runner.usage_of(plan.first_rows).jobs
        return 0 if left < 0 else min(plan.requests, 1 + left // runner.usage_of(plan.rows).jobs)

    def _checked_start(self) -> Ints | None:
        """The encoded bits of the warm start, after a check of either kind of start."""
        point, known = self._options.initial_point, self._options.warm_start
        if point is not None and len(point) != self._encoding.point_size:
            raise ValueError(
                f"initial_point has {len(point)} parameters, but this problem with these options "
                f"needs {self._encoding.point_size}."
            )
        if known is None:
            return None
        try:
            return self._problem.encode(known)[self._reduction.free]
        except ValueError as error:
            raise ValueError(f"warm_start does not fit the problem: {error}.") from None

    def _new_reader(self) -> Reader:
        options, encoding = self._options, self._encoding
        primitive, samples = options.primitive, options.sampler is not None
        if primitive is None:
            samples = options.shots is not None
            primitive = _aer_primitive(encoding, samples)
        circuits = measured_circuits(encoding) if samples else [encoding.circuit]
        circuits = transpiled(
            circuits,
            encoding,
            backend_of(options.primitive),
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
        return build_result(
            self._problem,
            self._reduction,
            readings,
            polish=self._options.polish,
            circuit=self._encoding.circuit,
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
