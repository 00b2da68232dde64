"""A readout that is sized for its backend, and that knows when it is unsure."""

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import SamplerV2

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, load_case
from qiskit_wflo.execution.embedded import embedded_measure
from qiskit_wflo.execution.fake_devices import fake_device, noisy_simulator
from qiskit_wflo.execution.jobs import JobRunner
from qiskit_wflo.optimizers.interface import as_solver
from tests.primitives import ExactSampler, WatchedSampler
from tests.problems import max_cut

PROGRAM = max_cut(30, 3, 0)


@pytest.fixture(scope="module")
def trained():
    return PCEOptimizer(seed=0, steps=2).solve(PROGRAM)


def depolarising(share, kind=AerSampler, **options):
    """Errors that no calibration data tell of."""
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(share, 2), "cx")
    return kind.from_backend(AerSimulator(noise_model=noise, method="density_matrix"), **options)


def test_the_expected_damping_is_what_the_simulator_leaves(trained):
    sampler = SamplerV2(noisy_simulator(fake_device("fake_manila"), "full", "density_matrix"))
    solver = as_solver(PCEOptimizer(sampler=sampler))
    problem = solver.problem_of(PROGRAM)
    adapter = solver._new_run(problem, solver._reduce(problem.model))._adapter
    point = trained.optimal_point[None]
    left = JobRunner(adapter, 0).measure(point, 50_000) / embedded_measure(
        adapter.encoding, None, None
    )(point)
    expected = adapter.damping.gates * adapter.damping.readout
    assert expected == pytest.approx(np.quantile(left, 0.2), rel=0.2)
    assert expected < 0.75


@pytest.mark.slow
def test_shots_grow_with_the_errors_of_the_device():
    program = load_case("windfarm-c", grid=19).to_quadratic_program()

    def usage(backend):
        return PCEOptimizer(sampler=SamplerV2(backend), max_jobs=1).estimate_usage(program)

    perfect, newer, older = map(
        usage, (AerSimulator(), *map(fake_device, ("fake_fez", "fake_brisbane")))
    )
    assert perfect.shots == 3 * 200 * 361 < newer.shots < 10 * perfect.shots < older.shots
    assert (older.jobs, older.qpu_seconds < 15 * 60) == (1, True)


@pytest.mark.parametrize(
    ("share", "max_jobs", "jobs"), [(0.001, None, 1), (0.3, None, 3), (0.3, 2, 2), (0.3, 1, 1)]
)
def test_it_goes_on_while_signs_are_unsure_and_jobs_are_left(
    share, max_jobs, jobs, trained, caplog
):
    optimizer = PCEOptimizer(
        sampler=depolarising(share),
        initial_point=trained.optimal_point,
        steps=0,
        max_jobs=max_jobs,
        seed=0,
    )
    result, most = optimizer.solve(PROGRAM), optimizer.estimate_usage(PROGRAM)
    assert (result.usage.jobs, most.jobs) == (jobs, max_jobs or 3)
    assert result.usage.qpu_seconds <= most.qpu_seconds
    if share < 0.1:
        assert (result.unsure_signs, caplog.text, result.fval) == (0, "", trained.fval)
    else:
        assert result.usage == most
        assert f"{result.unsure_signs} of the 30 signs" in caplog.text


def test_coin_flips_leave_nearly_every_sign_unsure(tmp_path):
    for _ in range(2):  # The second time it is read from the checkpoint.
        optimizer = SQOEOptimizer(
            sampler=ExactSampler(lambda job: True), max_jobs=1, checkpoint=tmp_path / "run.json"
        )
        assert optimizer.solve(max_cut(200, 3, 0)).unsure_signs > 180


def test_a_further_round_that_fails_loses_nothing(trained, caplog):
    sampler = depolarising(0.3, WatchedSampler)
    sampler.fails, sampler.error = lambda call: call > 1, ValueError("invalid")
    result = PCEOptimizer(sampler=sampler, initial_point=trained.optimal_point, steps=0).solve(
        PROGRAM
    )
    assert (len(result.x), result.usage.jobs) == (30, 2)
    assert "could not go on" in caplog.text


def test_no_steps_needs_something_to_read():
    with pytest.raises(ValueError, match="steps"):
        SQOEOptimizer(steps=0)
