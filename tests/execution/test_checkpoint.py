import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_optimization import QuadraticProgram

from qiskit_wflo import CheckpointError, PCEOptimizer, SolveInterruptedError, SQOEOptimizer
from qiskit_wflo.encodings.sqoe import decode_angles
from qiskit_wflo.execution import checkpoint
from tests.families import multi_knapsack, quadratic_assignment
from tests.primitives import WatchedSampler, noisy_simulator
from tests.problems import brute_force, max_cut
from tests.released_problems import VERSION_3_PROBLEMS

PROGRAM = max_cut(6, 3, 0)
OPTIONS = {"seed": 0, "shots": 100, "steps": 4}
TESTS = Path(__file__).parents[1]


def interrupt(path, after, kind=SQOEOptimizer, **options):
    sampler = WatchedSampler(lambda call: call > after, ValueError("invalid"))
    with pytest.raises(SolveInterruptedError, match="goes on from"):
        kind(sampler=sampler, checkpoint=path, **OPTIONS | options).solve(PROGRAM)


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
@pytest.mark.parametrize("method", ["tuned", "paper"])
@pytest.mark.slow
def test_failing_at_each_job_in_turn_repeats_none(kind, method, tmp_path):
    clean = kind(sampler=WatchedSampler(), method=method, **OPTIONS).solve(PROGRAM)
    for finished in range(clean.usage.jobs):
        path = tmp_path / f"{finished}.json"
        interrupt(path, finished, kind, method=method)
        for expected_calls in (clean.usage.jobs - finished, 0):
            sampler = WatchedSampler()
            result = kind(sampler=sampler, method=method, checkpoint=path, **OPTIONS).solve(PROGRAM)
            assert sampler.calls == expected_calls
            assert (result.optimal_point == clean.optimal_point).all()
            assert (result.fval, result.usage.jobs) == (clean.fval, clean.usage.jobs + 1)


def test_ctrl_c_keeps_the_checkpoint_even_without_a_seed(tmp_path):
    options = {"checkpoint": tmp_path / "run.json", "steps": 4}
    sampler = WatchedSampler(lambda call: call == 3, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        SQOEOptimizer(sampler=sampler, **options).solve(PROGRAM)
    assert SQOEOptimizer(sampler=sampler, **options).solve(PROGRAM).usage.jobs == 6
    assert len(sampler.jobs) == 5


@pytest.mark.slow
def test_a_killed_process_goes_on(tmp_path):
    path = tmp_path / "run.json"
    script = f"""
import os, signal
from qiskit_wflo import SQOEOptimizer
from tests.families import multi_knapsack, quadratic_assignment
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
        (lambda text: text.replace('"version": 4', '"version": 99'), PROGRAM, {}, "later release"),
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
        (SamplerV2(default_shots=64), "shots was 'chosen"),
    ):
        with pytest.raises(CheckpointError, match=cause):
            SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS | {"shots": None}).solve(
                PROGRAM
            )


def test_a_search_that_has_changed_goes_on_from_the_best_point(tmp_path, monkeypatch):
    path, sampler = tmp_path / "run.json", WatchedSampler()
    interrupt(path, 3)
    point = np.array(json.loads(path.read_text())["state"]["best_point"])
    monkeypatch.setattr(checkpoint, "_digest", lambda rows: "another release")
    result = SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS).solve(PROGRAM)
    assert (result.history[0].x == decode_angles(point, 6)).all()
    assert (sampler.calls, result.usage.jobs) == (5, 9)


def test_version_1_goes_on_from_its_best_point(tmp_path):
    path = shutil.copy(TESTS / "data" / "checkpoint-v1.json", tmp_path)
    for calls in (2, 0):
        sampler = WatchedSampler()
        optimizer = SQOEOptimizer(sampler=sampler, checkpoint=path, seed=0, shots=100, max_jobs=5)
        result = optimizer.solve(PROGRAM)
        assert (sampler.calls, result.usage.jobs) == (calls, 5)
        assert result.fval == brute_force(PROGRAM)


@pytest.mark.parametrize(
    ("name", "kind", "options", "answer", "jobs"),
    [
        ("sqoe", SQOEOptimizer, {"steps": 1}, "00001010111100", 3),
        ("stopped", SQOEOptimizer, {}, "00001010111100", 3),
        ("embedded", SQOEOptimizer, {"sampler": None}, "00001010111100", 1),
        ("paper", SQOEOptimizer, {"method": "paper", "steps": 2}, "01001011110100", 4),
        ("pce", PCEOptimizer, {"steps": 1, "layers": 1}, "10001011001100", 2),
    ],
)
def test_a_finished_version_1_gives_its_answer_with_no_job(
    name, kind, options, answer, jobs, tmp_path
):
    path = shutil.copy(TESTS / "data" / "checkpoints-v1" / f"{name}.json", tmp_path)
    sampler = WatchedSampler()
    result = kind(**{"sampler": sampler} | options, seed=0, checkpoint=path).solve(
        max_cut(14, 4, 0)
    )
    assert "".join(f"{bit:.0f}" for bit in result.x) == answer
    assert (sampler.calls, result.usage.jobs) == (0, jobs)


@pytest.mark.parametrize(
    ("name", "kind", "program", "answer"),
    [
        ("sqoe", SQOEOptimizer, max_cut(14, 4, 0), "00011010111100"),
        ("pce", partial(PCEOptimizer, layers=1), max_cut(14, 4, 0), "11110101010011"),
        ("assignment", SQOEOptimizer, quadratic_assignment(4, 0), "0100100000100010"),
        ("rows", SQOEOptimizer, multi_knapsack(16, 12, 0), "0010010000000100"),
    ],
)
def test_a_finished_version_2_gives_its_answer_with_no_job(name, kind, program, answer, tmp_path):
    path = shutil.copy(TESTS / "data" / "checkpoints-v2" / f"{name}.json", tmp_path)
    sampler = WatchedSampler()
    result = kind(sampler=sampler, seed=0, steps=2, checkpoint=path).solve(program)
    assert "".join(f"{bit:.0f}" for bit in result.x) == answer
    assert (sampler.calls, result.usage.jobs) == (0, 3)


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("max-cut", [0, 0, 0, 1, 1, 0, 1, 0, 1, 1, 1, 1, 0, 0]),
        ("decimal-budget", [6, 2, 0]),
        ("decimal-big-m", [1, 1, 1, 1, 1, 0, 1, 1]),
        ("dense-constraints", [0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0]),
        ("makespan", [0, 0, 1, 1, 1, 1, 0, 0, 4.5]),
        ("quadratic-constraint", [0, 0, 0, 0, 0, 1, 0, 0, 0, 0]),
        ("spins", [1, 1, 1, 1, 1, -1, -1, 1]),
    ],
)
def test_a_finished_version_3_gives_its_answer_with_no_job(name, answer, tmp_path):
    path = shutil.copy(TESTS / "data" / "checkpoints-v3" / f"{name}.json", tmp_path)
    sampler = WatchedSampler()
    optimizer = SQOEOptimizer(sampler=sampler, seed=0, steps=2, checkpoint=path)
    result = optimizer.solve(VERSION_3_PROBLEMS[name]())
    assert result.x == pytest.approx(answer)
    assert (sampler.calls, result.usage.jobs, result.status.name) == (0, 3, "SUCCESS")


def test_a_finished_version_3_of_pce_or_of_embedded_training_gives_its_answer(tmp_path):
    folder = shutil.copytree(TESTS / "data" / "checkpoints-v3", tmp_path / "copy")
    sampler = WatchedSampler()
    pce = PCEOptimizer(sampler=sampler, seed=0, steps=2, layers=1, checkpoint=folder / "pce.json")
    embedded = SQOEOptimizer(seed=0, steps=2, checkpoint=folder / "embedded.json")
    for optimizer, answer in ((pce, "11110101010011"), (embedded, "11110100000011")):
        assert "".join(f"{bit:.0f}" for bit in optimizer.solve(max_cut(14, 4, 0)).x) == answer
    assert sampler.calls == 0


@pytest.mark.parametrize("version", [2, 3])
def test_an_interrupted_version_2_or_3_goes_on(version, tmp_path):
    path = shutil.copy(TESTS / "data" / f"checkpoints-v{version}" / "interrupted.json", tmp_path)
    stored_bits = decode_angles(
        np.array(json.loads(Path(path).read_text())["state"]["best_point"]), 6
    )
    sampler = WatchedSampler()
    result = SQOEOptimizer(sampler=sampler, checkpoint=path, **OPTIONS).solve(PROGRAM)
    # These versions replay their two jobs only where the arithmetic is the same as it was. Anywhere
    # else they take all four steps from their best point.
    assert (sampler.calls, result.usage.jobs) in [(3, 6), (5, 8)]
    assert result.fval >= PROGRAM.objective.evaluate(stored_bits)


def test_version_1_keeps_the_bits_that_presolve_would_now_remove(tmp_path):
    path = shutil.copy(TESTS / "data" / "checkpoints-v1" / "integers.json", tmp_path)
    program = QuadraticProgram()
    program.integer_var_list(2, 0, 20)
    program.maximize(linear=[2, 3])
    program.linear_constraint([1, 1], "==", 7)
    assert SQOEOptimizer(seed=0, checkpoint=path).solve(program).x.tolist() == [0, 7]


def test_version_2_keeps_the_bits_of_a_variable_that_only_bounds_others(tmp_path):
    path = shutil.copy(TESTS / "data" / "checkpoints-v2" / "makespan.json", tmp_path)
    program, hours, sampler = QuadraticProgram(), [3, 5, 7, 2, 8, 4], WatchedSampler()
    program.binary_var_list(6)
    program.integer_var(0, 1000, "makespan")
    program.minimize(linear={"makespan": 1})
    program.linear_constraint([*hours, -1], "<=", 0)
    program.linear_constraint([*hours, 1], ">=", 29)
    result = SQOEOptimizer(sampler=sampler, seed=0, steps=2, checkpoint=path).solve(program)
    assert (result.x.tolist(), sampler.calls) == ([0, 0, 1, 1, 0, 0, 25], 0)


def test_version_2_of_a_readout_alone_opens_under_no_steps(tmp_path):
    path, sampler = (
        shutil.copy(TESTS / "data" / "checkpoints-v2" / "read.json", tmp_path),
        WatchedSampler(),
    )
    optimizer = SQOEOptimizer(
        sampler=sampler, initial_point=[0.5, 2.2, 4.4], steps=0, seed=0, checkpoint=path
    )
    assert (optimizer.solve(PROGRAM).x.tolist(), sampler.calls) == ([1, 0, 0, 0, 0, 1], 0)


def test_a_finished_solve_gives_its_answer_even_if_it_cannot_be_replayed(tmp_path):
    options, sampler = {"checkpoint": tmp_path / "run.json", **OPTIONS}, WatchedSampler()
    first = SQOEOptimizer(sampler=sampler, callback=lambda step: True, **options).solve(PROGRAM)
    again = SQOEOptimizer(sampler=sampler, **options).solve(PROGRAM)
    assert (sampler.calls, again.usage, again.fval) == (2, first.usage, first.fval)
