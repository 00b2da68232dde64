from concurrent.futures import CancelledError

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import EstimatorV2, SamplerV2
from qiskit_ibm_runtime import IBMInputValueError, RuntimeInvalidStateError, RuntimeJobFailureError

from qiskit_wflo import PCEOptimizer, SolveInterruptedError, SQOEOptimizer
from qiskit_wflo.encodings.sqoe import SQOEEncoding
from qiskit_wflo.execution import jobs
from qiskit_wflo.execution.adapters import EstimatorAdapter, SamplerAdapter, measured_circuits
from tests.primitives import WatchedSampler
from tests.problems import max_cut

PROGRAM = max_cut(6, 3, 0)
RULES = pytest.mark.parametrize(
    ("kind", "method"), [(k, m) for k in (SQOEOptimizer, PCEOptimizer) for m in ("tuned", "paper")]
)


@RULES
@pytest.mark.parametrize(
    "options",
    [{"steps": 3}, {"max_jobs": 1}, {"max_jobs": 2}, {"max_jobs": 5, "mitigate_readout": True}],
)
@pytest.mark.slow
def test_the_estimate_is_what_the_primitive_receives(kind, method, options):
    sampler = WatchedSampler()
    optimizer = kind(sampler=sampler, method=method, shots=100, seed=0, **options)
    estimate = optimizer.estimate_usage(PROGRAM)
    assert sampler.calls == 0
    assert optimizer.solve(PROGRAM).usage == estimate
    pubs = [pub for job in sampler.jobs for pub in job]
    assert estimate.jobs == sampler.calls == options.get("max_jobs", estimate.jobs)
    assert estimate.circuits == sum(pub.size for pub in pubs)
    assert estimate.shots == sum(pub.size * pub.shots for pub in pubs)
    assert estimate.depth == max(pub.circuit.depth() for pub in pubs)
    assert estimate.qubits == pubs[0].circuit.num_qubits


def test_a_large_request_is_split_at_the_services_limit(monkeypatch):
    monkeypatch.setattr(jobs, "MAX_EXECUTIONS", 5000)
    sampler = WatchedSampler()
    optimizer = PCEOptimizer(sampler=sampler, shots=100, seed=0, max_jobs=9)
    result = optimizer.solve(PROGRAM)
    assert max(sum(pub.size * pub.shots for pub in job) for job in sampler.jobs) <= 5000
    assert len(result.history) + 1 < sampler.calls <= 9
    assert result.usage == optimizer.estimate_usage(PROGRAM)
    with pytest.raises(ValueError, match="shots are too many"):
        PCEOptimizer(sampler=sampler, shots=2000).solve(PROGRAM)


@pytest.mark.parametrize("make", [SamplerV2, StatevectorSampler, None])
def test_no_two_jobs_share_their_shots_and_the_users_seed_is_kept(make):
    encoding = SQOEEncoding(8, 4)
    if make:
        primitive = make(seed=3)
        adapter = SamplerAdapter(
            primitive, encoding, measured_circuits(encoding), shots=500, mitigate=False
        )
    else:
        primitive = EstimatorV2(options={"run_options": {"seed_simulator": 3}})
        adapter = EstimatorAdapter(primitive, encoding, encoding.circuit, shots=500)
    runner = jobs.JobRunner(adapter, 0)
    values = np.vstack([runner.measure(np.full((2, 4), np.pi / 2)) for _ in range(4)])
    assert len(np.unique(values, axis=0)) == 8
    assert (primitive.seed if make else primitive.options.run_options["seed_simulator"]) == 3


@RULES
def test_a_failed_job_is_retried_and_changes_nothing(kind, method):
    clean, flaky = (
        kind(sampler=sampler, method=method, seed=0, steps=3, shots=64).solve(PROGRAM)
        for sampler in (WatchedSampler(), WatchedSampler(lambda call: call in (2, 3)))
    )
    assert (flaky.optimal_point == clean.optimal_point).all()
    assert flaky.usage.jobs == clean.usage.jobs + 2


@pytest.mark.parametrize(
    ("error", "attempts"),
    [
        (RuntimeJobFailureError("Unable to retrieve job result. Internal error"), 3),
        (ConnectionError("reset"), 3),
        (IBMInputValueError("not an ISA circuit"), 1),
        (RuntimeJobFailureError("Error code 1517; circuits do not match the target"), 1),
        (RuntimeInvalidStateError("Job was cancelled."), 1),
        (CancelledError(), 1),
    ],
)
def test_what_is_retried(error, attempts):
    sampler = WatchedSampler(lambda call: call > 2, error)
    with pytest.raises(SolveInterruptedError, match="Job 3 failed") as caught:
        SQOEOptimizer(sampler=sampler, seed=0).solve(PROGRAM)
    assert sampler.calls == 2 + attempts
    assert caught.value.__cause__ is error
    assert caught.value.result.fval == max(step.fval for step in caught.value.result.history)


def test_retries_stay_under_max_jobs(caplog):
    sampler = WatchedSampler(lambda call: call in (2, 3))
    result = SQOEOptimizer(sampler=sampler, seed=0, max_jobs=5).solve(PROGRAM)
    assert result.usage.jobs == sampler.calls == 5
    assert "cut short" in caplog.text
    sampler = WatchedSampler(lambda call: True)
    with pytest.raises(SolveInterruptedError, match=r"dropped out.*max_jobs") as caught:
        SQOEOptimizer(sampler=sampler, max_jobs=2).solve(PROGRAM)
    assert sampler.calls == 2
    assert "no answer" in str(caught.value.result)
