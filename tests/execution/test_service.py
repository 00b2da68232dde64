"""A fault at each call to the service in turn, and how many jobs the service then saw."""

import pytest
from qiskit_ibm_runtime import Session
from qiskit_ibm_runtime.fake_provider import FakeFez

from qiskit_wflo import PCEOptimizer, SolveInterruptedError, SQOEOptimizer, load_case
from qiskit_wflo.execution import faults, jobs
from tests.primitives import used_qubits
from tests.problems import brute_force, max_cut, random_program
from tests.service import Estimator, Sampler, Service, dropped, out_of_order

PROGRAM = max_cut(6, 3, 0)
JOBS = 3


class Killed(BaseException):
    """Stands for a kill: nothing catches it."""


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    waited = []
    monkeypatch.setattr(faults.time, "sleep", waited.append)
    return waited


def solve(service, kind=SQOEOptimizer, **options):
    options = {"seed": 0, "steps": JOBS - 1, "shots": 32} | options
    return kind(sampler=Sampler(mode=service.device), **options).solve(PROGRAM)


def failed(code, reason):
    return {"status": "Failed", "reason": reason, "reason_code": code}


@pytest.fixture(scope="module")
def clean():
    return solve(Service())


@pytest.mark.parametrize("call", ["submit", "answer", "poll", "download"])
@pytest.mark.parametrize("number", range(1, JOBS + 1))
def test_a_dropped_call_costs_no_job(call, number, clean, pauses):
    service = Service({(call, number): dropped()})
    result = solve(service)
    assert (len(service.client.jobs), service.client.cancelled) == (JOBS, [])
    assert result.usage == clean.usage
    assert (result.optimal_point == clean.optimal_point).all()
    assert pauses


@pytest.mark.parametrize("call", ["submit", "answer", "poll", "download"])
@pytest.mark.parametrize("number", range(1, JOBS + 1))
@pytest.mark.slow
def test_a_kill_costs_no_job(call, number, clean, tmp_path):
    service, options = Service({(call, number): Killed()}), {"checkpoint": tmp_path / "run.json"}
    with pytest.raises(Killed):
        solve(service, max_jobs=JOBS, **options)
    if call in ("poll", "download"):
        assert f'"job-{number}"' in options["checkpoint"].read_text()
    result = solve(service, max_jobs=JOBS, **options)
    assert len(service.client.jobs) == result.usage.jobs == JOBS
    assert (result.optimal_point == clean.optimal_point).all()


@pytest.mark.parametrize("call", ["poll", "download"])
def test_an_outage_reports_the_id_and_is_resumed(call, pauses, tmp_path):
    service, path = Service({(call, None): dropped()}), tmp_path / "run.json"
    with pytest.raises(SolveInterruptedError, match=r"not submitted again.*job-1"):
        solve(service, checkpoint=path)
    assert pauses == sorted(pauses)
    assert sum(pauses) > 60
    assert (len(service.client.jobs), service.client.cancelled) == (1, [])
    service.client.faults.clear()
    assert solve(service, checkpoint=path).usage.jobs == len(service.client.jobs) == JOBS


def test_a_submission_that_cannot_be_confirmed_is_not_repeated(tmp_path):
    service, path = Service({("answer", 1): dropped(), ("list", None): dropped()}), tmp_path / "c"
    with pytest.raises(SolveInterruptedError, match="its tag is qiskit-wflo-"):
        solve(service, checkpoint=path)
    service.client.faults.clear()
    assert solve(service, checkpoint=path).usage.jobs == len(service.client.jobs) == JOBS


@pytest.mark.slow
def test_a_service_that_takes_no_job():
    service = Service({("submit", None): dropped()})
    with pytest.raises(SolveInterruptedError, match="Max retries") as caught:
        solve(service)
    assert caught.value.result.usage.jobs == len(service.client.jobs) == 0


@pytest.mark.parametrize(
    ("state", "seen"),
    [
        (failed(9999, "Internal error"), 3),
        (failed(5203, "Error in the control electronics"), 3),
        (failed(1006, "Error fetching the backend's configuration"), 3),
        (failed(3211, "Job not valid"), 1),
        (failed(1305, "Ran too long"), 1),
        (failed(1217, "Session has been closed"), 1),
        (failed(6073, "The size of the job exceeds the memory limits"), 1),
        (failed(7001, "Instruction sx on qubit 5 is not supported"), 1),
        ({"status": "Cancelled"}, 1),
    ],
)
def test_only_a_passing_error_is_submitted_again(state, seen):
    service = Service({("poll", None): state})
    with pytest.raises(SolveInterruptedError, match=f"job-{seen}") as caught:
        solve(service)
    assert caught.value.result.usage.jobs == len(service.client.jobs) == seen


def test_failed_jobs_count_across_resumes(tmp_path):
    service, path = Service({("poll", 2): failed(3211, "Job not valid")}), tmp_path / "run.json"
    with pytest.raises(SolveInterruptedError):
        solve(service, checkpoint=path, steps=5, max_jobs=5)
    for _ in range(2):
        result = solve(service, checkpoint=path, steps=5, max_jobs=5)
        assert result.usage.jobs == len(service.client.jobs) == 5


def test_a_job_that_the_service_has_lost_is_submitted_again(tmp_path):
    path = tmp_path / "run.json"
    with pytest.raises(Killed):
        solve(Service({("poll", 2): Killed()}), checkpoint=path)
    other = Service()
    assert solve(other, checkpoint=path).usage.jobs == JOBS + 1
    assert len(other.client.jobs) == JOBS - 1


def test_ctrl_c_cancels_a_job_unless_it_can_be_picked_up(tmp_path, caplog):
    for options, cancelled in (({}, ["job-1"]), ({"checkpoint": tmp_path / "run.json"}, [])):
        service = Service({("poll", 1): KeyboardInterrupt()})
        with pytest.raises(KeyboardInterrupt):
            solve(service, **options)
        assert service.client.cancelled == cancelled
    assert "job-1 is left to run" in caplog.text
    assert solve(service, **options).usage.jobs == len(service.client.jobs) == JOBS


def test_a_job_is_picked_up_in_a_new_session(tmp_path):
    service = Service({("poll", 2): Killed()})

    def in_session():
        with Session(service.device) as session:
            options = {"seed": 0, "steps": JOBS - 1, "checkpoint": tmp_path / "run.json"}
            return SQOEOptimizer(sampler=Sampler(mode=session), **options).solve(PROGRAM)

    with pytest.raises(Killed):
        in_session()
    assert in_session().usage.jobs == len(service.client.jobs) == JOBS


@pytest.mark.parametrize("limit", [None, 77])
def test_jobs_are_tagged_and_limited_and_the_users_options_are_kept(limit):
    service = Service()
    own = {"environment": {"job_tags": ["mine"]}, "max_execution_time": limit}
    sampler = Sampler(mode=service.device, options=own)
    before = sampler.options.model_dump()
    result = SQOEOptimizer(sampler=sampler, steps=2).solve(PROGRAM)
    seen = service.client.jobs.values()
    assert all(job["job_tags"][:2] == ["mine", "qiskit-wflo"] for job in seen)
    assert len({job["job_tags"][2] for job in seen}) == JOBS
    limits = [job["max_execution_time"] for job in seen]
    assert limits == [77] * JOBS if limit else sum(limits) > 2 * result.usage.qpu_seconds
    assert sampler.options.model_dump() == before


@pytest.mark.parametrize("own", range(9))
def test_the_users_tags_never_cost_a_second_job(own):
    service, tags = Service({("answer", 1): dropped()}), [f"mine-{each}" for each in range(own)]
    sampler = Sampler(mode=service.device, options={"environment": {"job_tags": tags}})
    optimizer = SQOEOptimizer(sampler=sampler, max_jobs=JOBS, shots=32)
    if own < 8:
        assert optimizer.solve(PROGRAM).usage.jobs == len(service.client.jobs) == JOBS
    else:
        with pytest.raises(SolveInterruptedError, match=r"no room.*not submitted again") as caught:
            optimizer.solve(PROGRAM)
        assert caught.value.result.usage.jobs == len(service.client.jobs) == 1
    assert all(job["job_tags"][:own] == tags for job in service.client.jobs.values())


def test_ctrl_c_in_a_submission(tmp_path, caplog):
    for call, options, cancelled, said in (
        ("answer", {}, ["job-1"], ""),
        ("submit", {}, [], "by the tag qiskit-wflo-"),
        ("answer", {"checkpoint": tmp_path / "run.json"}, [], "job-1 is left to run"),
    ):
        service = Service({(call, 1): KeyboardInterrupt()})
        with pytest.raises(KeyboardInterrupt):
            solve(service, **options)
        assert service.client.cancelled == cancelled
        assert said in caplog.text
    assert solve(service, **options).usage.jobs == len(service.client.jobs) == JOBS


def test_a_finished_job_without_a_result_is_submitted_again_on_resuming(tmp_path):
    service, path = Service(), tmp_path / "run.json"
    service.client.job_results = lambda job_id: "" if job_id == "job-1" else job_id
    with pytest.raises(SolveInterruptedError, match=r"Job 1 failed.*empty") as caught:
        solve(service, checkpoint=path)
    assert "may still run" not in str(caught.value)
    assert solve(service, checkpoint=path).usage.jobs == len(service.client.jobs) == JOBS + 1


def test_an_estimators_job_is_asked_again_too():
    service = Service({("poll", 1): dropped(), ("download", 2): dropped()})
    estimator = Estimator(mode=service.device, options={"resilience_level": 0})
    result = PCEOptimizer(estimator=estimator, seed=0, steps=1).solve(max_cut(3, 2, 0))
    assert len(service.client.jobs) == result.usage.jobs == 2


@pytest.mark.parametrize(
    ("kind", "options"),
    [(SQOEOptimizer, {}), (SQOEOptimizer, {"avoid_neighbors": True}), (PCEOptimizer, {})],
)
def test_dead_qubits_and_edges_are_left_out(kind, options):
    def chosen(**dead):
        service = Service(edit=lambda properties: out_of_order(properties, **dead))
        sampler = Sampler(mode=service.device)
        kind(sampler=sampler, max_jobs=1, mitigate_readout=True, **options).solve(max_cut(12, 3, 0))
        return used_qubits(sampler.circuits[0], "measure"), used_qubits(sampler.circuits[0], "cx")

    (best, *_), edges = chosen()
    assert best not in chosen(qubits=best)[0]
    assert not edges or set(edges[0]) not in map(set, chosen(edges=edges[:1])[1])


def test_a_qubit_with_no_error_on_record_comes_last():
    def chosen(unknown):
        def forget(properties):
            for (qubit,) in unknown:
                record = properties["qubits"][qubit]
                record[:] = [each for each in record if each["name"] != "readout_error"]

        sampler = Sampler(mode=Service(edit=forget).device)
        SQOEOptimizer(sampler=sampler, num_qubits=15, max_jobs=1).solve(max_cut(30, 3, 0))
        return used_qubits(sampler.circuits[0], "measure")

    best = chosen([])[0]
    assert best not in chosen([best])


def test_device_time_on_156_qubits():
    device, farm = Service(fake=FakeFez).device, load_case("windfarm-a").to_quadratic_program()

    def estimate(kind, program, **options):
        usage = kind(sampler=Sampler(mode=device), **options).estimate_usage(program)
        assert usage.qpu_seconds == pytest.approx(2 * usage.jobs + 0.00025 * usage.shots, rel=0.05)
        return usage

    assert estimate(SQOEOptimizer, farm).qubits > 100
    for kind, minutes in ((SQOEOptimizer, 5), (PCEOptimizer, 30)):
        assert estimate(kind, farm).qpu_seconds < 60 * minutes
        assert estimate(kind, farm, max_jobs=1).qpu_seconds < 30
        assert estimate(kind, max_cut(3, 2, 0)).qpu_seconds < 30


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
def test_a_small_program_on_the_device(kind):
    program = next(
        p
        for p in map(random_program, range(99))
        if p.get_num_binary_vars() == 3 == p.get_num_vars()
    )
    result = kind(sampler=Sampler(mode=Service().device), seed=0).solve(program)
    assert result.fval == pytest.approx(brute_force(program))


@pytest.mark.slow
def test_shots_are_ours_to_choose_only_if_the_user_set_none():
    def shots(on_primitive, **on_us):
        service = Service()
        sampler = Sampler(mode=service.device, options=on_primitive)
        SQOEOptimizer(sampler=sampler, steps=3, **on_us).solve(PROGRAM)
        return [job["params"]["quantum_program"]["shots"] for job in service.client.jobs.values()]

    assert shots({}) == [64, 128, 256, 1000]
    assert shots({"default_shots": 4096}) == [4096] * 4
    assert shots({}, shots=50) == [50] * 4


def test_an_estimators_mitigation_counts_towards_time_and_the_services_limits(monkeypatch):
    device, program = Service().device, max_cut(81, 4, 0)

    def estimate(level):
        estimator = Estimator(mode=device, options={"resilience_level": level})
        return PCEOptimizer(estimator=estimator, shots=8192, steps=1).estimate_usage(program)

    plain, extrapolated = estimate(0), estimate(2)
    assert (plain.jobs, extrapolated.jobs) == (4, 6)  # Two of each are for unsure signs.
    assert extrapolated.qpu_seconds == pytest.approx(3 * plain.qpu_seconds, rel=0.15)
    monkeypatch.setattr(jobs, "MAX_INSTRUCTIONS", 100_000)
    assert estimate(0).jobs > plain.jobs
