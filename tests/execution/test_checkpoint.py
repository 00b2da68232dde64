import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qiskit_wflo import CheckpointError, PCEOptimizer, SolveInterruptedError, SQOEOptimizer
from qiskit_wflo.execution import checkpoint
from tests.primitives import WatchedSampler, noisy_simulator
from tests.problems import brute_force, max_cut

PROGRAM = max_cut(6, 3, 0)
OPTIONS = {"seed": 0, "shots": 100, "max_jobs": 5}
TESTS = Path(__file__).parents[1]


def interrupt(path, after, kind=SQOEOptimizer, **options):
    sampler = WatchedSampler(lambda call: call > after, ValueError("invalid"))
    with pytest.raises(SolveInterruptedError, match="goes on from"):
        kind(sampler=sampler, checkpoint=path, **OPTIONS | options).solve(PROGRAM)


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
@pytest.mark.parametrize("method", ["tuned", "paper"])
def test_failing_at_each_job_in_turn_repeats_none(kind, method, tmp_path):
    clean = kind(sampler=WatchedSampler(), method=method, **OPTIONS).solve(PROGRAM)
    for finished in range(5):
        path = tmp_path / f"{finished}.json"
        interrupt(path, finished, kind, method=method)
        for expected_calls in (5 - finished, 0):
            sampler = WatchedSampler()
            result = kind(sampler=sampler, method=method, checkpoint=path, **OPTIONS).solve(PROGRAM)
            assert sampler.calls == expected_calls
            assert (result.optimal_point == clean.optimal_point).all()
            assert (result.fval, result.usage) == (clean.fval, clean.usage)


def test_ctrl_c_keeps_the_checkpoint_even_without_a_seed(tmp_path):
    options = {"checkpoint": tmp_path / "run.json", "max_jobs": 5}
    sampler = WatchedSampler(lambda call: call == 3, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        SQOEOptimizer(sampler=sampler, **options).solve(PROGRAM)
    assert SQOEOptimizer(sampler=sampler, **options).solve(PROGRAM).usage.jobs == 5
    assert len(sampler.jobs) == 5


def test_a_killed_process_goes_on(tmp_path):
    path = tmp_path / "run.json"
    script = f"""
import os, signal
from qiskit_wflo import SQOEOptimizer
from tests.primitives import WatchedSampler
from tests.problems import max_cut
sampler = WatchedSampler(lambda call: call == 4 and os.kill(os.getpid(), signal.SIGKILL))
SQOEOptimizer(sampler=sampler, checkpoint={str(path)!r}, **{OPTIONS}).solve(max_cut(6, 3, 0))
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=TESTS.parent).returncode == -9
    sampler = WatchedSampler()
    assert SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS).solve(PROGRAM).usage.jobs == 5
    assert sampler.calls == 2


@pytest.mark.parametrize(
    ("change", "program", "options", "cause"),
    [
        (lambda text: text[:200], PROGRAM, {}, "truncated"),
        (lambda text: "", PROGRAM, {}, "truncated"),
        (lambda text: "[1]", PROGRAM, {}, "not a checkpoint"),
        (lambda text: text.replace('"entropy": ', '"entropy": 1'), PROGRAM, {}, "damaged"),
        (lambda text: text.replace('"version": 1', '"version": 99'), PROGRAM, {}, "later release"),
        (str, max_cut(6, 3, 1), {}, "another problem"),
        (str, PROGRAM, {"shots": 200}, "shots was 100 and is now 200"),
        (str, PROGRAM, {"num_qubits": 2}, "num_qubits"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_alone(change, program, options, cause, tmp_path):
    path, sampler = tmp_path / "run.json", WatchedSampler()
    interrupt(path, 2)
    path.write_text(text := change(path.read_text()))
    with pytest.raises(CheckpointError, match=f"run.json.*{cause}"):
        SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS | options).solve(program)
    assert (path.read_text(), sampler.calls) == (text, 0)


def test_results_are_never_passed_off_as_another_backends(tmp_path):
    path, device = tmp_path / "run.json", noisy_simulator(FakeManilaV2())
    interrupt(path, 2, shots=None)
    for sampler, cause in (
        (SamplerV2.from_backend(device), "backend.*fake_manila"),
        (SamplerV2(default_shots=64), "shots was 1024"),
    ):
        with pytest.raises(CheckpointError, match=cause):
            SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS | {"shots": None}).solve(
                PROGRAM
            )


def test_a_search_that_has_changed_goes_on_from_the_best_point(tmp_path, monkeypatch):
    path, sampler = tmp_path / "run.json", WatchedSampler()
    interrupt(path, 3)
    assert json.loads(path.read_text())["state"]["best_point"]
    monkeypatch.setattr(checkpoint, "_digest", lambda rows: "another release")
    result = SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS).solve(PROGRAM)
    assert result.history[0].fval == brute_force(PROGRAM)
    assert (sampler.calls, result.usage.jobs) == (2, 5)


def test_format_version_1_still_opens(tmp_path):
    path, sampler = shutil.copy(TESTS / "data" / "checkpoint-v1.json", tmp_path), WatchedSampler()
    result = SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS).solve(PROGRAM)
    assert (sampler.calls, result.fval) == (2, brute_force(PROGRAM))
