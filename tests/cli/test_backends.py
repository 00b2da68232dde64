"""The device paths, with a stand-in for IBM's service."""

import re
from itertools import product
from pathlib import Path

import pytest
import qiskit_ibm_runtime as runtime
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from qiskit_wflo.io import read_result
from qiskit_wflo.study import read_runs
from tests.primitives import noisy_simulator
from tests.service import Sampler, Service, dropped

SOLVE = "solve windfarm-a --grid 5 --seed 0 --max-jobs 2 --polish"
TOKEN = "made-up-token"


@pytest.fixture
def submitted(monkeypatch):
    """The mode of each job that reaches the stand-in, and whether it was open then."""
    jobs, submit = [], runtime.SamplerV2.run

    class Account:
        token = TOKEN

        def backend(self, name):
            return noisy_simulator(FakeGuadalupeV2())

    def watch(sampler, pubs, **options):
        jobs.append((type(sampler.mode), sampler.mode is None or sampler.mode._active))
        return submit(sampler, pubs, **options)

    monkeypatch.setattr(runtime, "QiskitRuntimeService", Account)
    monkeypatch.setattr(runtime.SamplerV2, "run", watch)
    return jobs


@pytest.mark.parametrize(
    ("mode", "kind"), [("job", type(None)), ("batch", runtime.Batch), ("session", runtime.Session)]
)
@pytest.mark.slow
def test_modes(mode, kind, run, submitted):
    output = run(
        f"{SOLVE} --backend ibm_test --mode {mode} --yes --out plan --checkpoint plan/c.json"
    )
    assert submitted == [(kind, True)] * 2
    assert "Legal" in output
    assert TOKEN not in output
    assert not any(TOKEN.encode() in path.read_bytes() for path in Path("plan").iterdir())


def test_nothing_is_spent_without_a_yes(run, submitted, monkeypatch):
    monkeypatch.setattr(runtime, "Session", None)
    command = f"{SOLVE} --backend ibm_test --mode session"
    assert "jobs 2" in run(f"{command} --dry-run")
    for typed in ("n\n", ""):
        assert re.search(
            r"\d s of device time(.|\n)*session of at least", run(command, typed=typed, status=1)
        )
    assert submitted == []
    run(f"{SOLVE} --backend ibm_test", typed="y\n")
    assert len(submitted) == 2


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (AccountNotFoundError("none"), "save_account"),
        (RuntimeError(f"bad {TOKEN}"), "could not be used"),
    ],
)
def test_account_errors_are_clear_and_show_no_token(error, cause, run, monkeypatch):
    def refuse():
        raise error

    monkeypatch.setattr(runtime, "QiskitRuntimeService", refuse)
    output = run(f"{SOLVE} --backend ibm_test", status=1)
    assert cause in output
    assert TOKEN not in output


@pytest.mark.slow
def test_a_fake_device_says_which_noise_it_models(run, submitted):
    output = run(f"{SOLVE} --backend fake_torino --solver pce --train-embedded --mitigate-readout")
    assert "readout errors only" in output
    assert "Legal" in output
    assert len(submitted) == 1


def test_a_checkpoint_keeps_the_point_that_was_trained_locally(run, submitted, monkeypatch):
    command = "solve windfarm-a --grid 5 --seed 0 --backend fake_manila --train-embedded"
    run(f"{command} --checkpoint run.json")
    # Another processor would train to another point, which the checkpoint would refuse.
    monkeypatch.setattr("qiskit_wflo.cli.runner.timed_solve", None)
    assert "Legal" in run(f"{command} --checkpoint run.json")
    assert len(submitted) == 1


def test_a_session_that_will_not_close_loses_nothing(run, monkeypatch):
    service = Service({("close", 1): dropped()})
    monkeypatch.setattr(runtime, "QiskitRuntimeService", lambda: service)
    monkeypatch.setattr(runtime, "SamplerV2", Sampler)
    output = run(f"{SOLVE} --backend ibm_memory --mode session --yes --out plan")
    assert "session-1 could not be closed" in output
    assert len(service.client.jobs) == 2
    assert read_result("plan/result.json")["optimizer"]["usage"]["qpu_seconds"] > 4


@pytest.mark.slow
def test_a_study_under_noise_writes_one_page(run):
    study = "study windfarm-a --grid 5 --solver pce --runs 1 --workers 1 --train-embedded --out s"
    assert "needs a --backend" in run(f"{study} --noise full", status=1)
    flags = "--backend fake_manila --noise none --noise full --mitigation none --mitigation readout"
    assert "Unsure signs" in run(f"{study} {flags}")
    settings = {
        (each.device["noise"], each.device["mitigation"]) for each in read_runs("s") if each.device
    }
    assert settings == set(product(("none", "full"), ("none", "readout")))
    page = Path("s/report.html").read_text()
    assert "fake_manila noise=full mitigation=readout" in page
    assert (
        page.count('src="data:image/png')
        == page.count("src=")
        == len([*Path("s/figures").iterdir()])
    )


@pytest.mark.slow
def test_a_decomposition_is_quoted_as_a_whole_before_anything_is_spent(run, submitted):
    command = "solve windfarm-a --grid 11 --seed 0 --max-jobs 2 --backend ibm_test"
    command += " --decompose --max-blocks 3"
    assert re.search(r"decomposition around sqoe: .*jobs 6", run(command, typed="n\n", status=1))
    assert submitted == []
    assert "handed 3 blocks to SQOEOptimizer" in run(f"{command} --yes --out plan")
    stored = read_result("plan/result.json")["optimizer"]
    assert (stored["usage"]["jobs"], stored["decomposition"]["blocks"]) == (len(submitted), 3)
    assert "classical search that handed 3 blocks" in Path("plan/report.html").read_text()
