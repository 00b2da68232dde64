"""A checkpoint resumes where arithmetic rounds differently, and a seed gives one result."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qiskit_wflo import CheckpointError, PCEOptimizer, SQOEOptimizer
from qiskit_wflo.optimizers.variational import training
from qiskit_wflo.qubo.penalties import PenalizedCost
from tests.primitives import ExactSampler
from tests.problems import max_cut, quadratic_knapsack

ROOT = Path(__file__).parents[2]
# Each method, with its steps and the number of jobs that finish before it is interrupted. COBYLA
# only begins to choose its points after it has measured one for each parameter.
METHODS = {
    "sqoe": (SQOEOptimizer, {"steps": 8}, 5),
    "pce": (PCEOptimizer, {"steps": 8}, 5),
    "sqoe-paper": (SQOEOptimizer, {"steps": 20, "method": "paper"}, 12),
    "pce-paper": (PCEOptimizer, {"steps": 30, "method": "paper", "layers": 1}, 20),
}


def solve(name, path, sampler, **more):
    kind, options, _ = METHODS[name]
    optimizer = kind(sampler=sampler, seed=0, shots=100, checkpoint=path, **options, **more)
    return optimizer.solve(quadratic_knapsack(12, 0))


def failing_after(jobs):
    def check(job):
        if job > jobs:
            raise KeyboardInterrupt

    return ExactSampler(check)


def interrupt(name, path):
    """Return how many jobs the solve has left."""
    kind, options, finished = METHODS[name]
    with pytest.raises(KeyboardInterrupt):
        solve(name, path, failing_after(finished))
    optimizer = kind(sampler=ExactSampler(), shots=100, **options)
    return optimizer.estimate_usage(quadratic_knapsack(12, 0)).jobs - finished


def round_differently(monkeypatch):
    """Change each search's arithmetic by far more than another processor does."""
    loss_of, cost_of, changes_of = (
        training.relaxed_loss,
        PenalizedCost.__call__,
        PenalizedCost.local_changes,
    )

    def other_loss(*models):
        loss = loss_of(*models)
        return loss._replace(linear=loss.linear * np.float32(1.001))

    monkeypatch.setattr(training, "relaxed_loss", other_loss)
    monkeypatch.setattr(
        PenalizedCost, "__call__", lambda self, x: cost_of(self, x) * (1 + x[0] / 100)
    )
    monkeypatch.setattr(PenalizedCost, "local_changes", lambda *given: 1.001 * changes_of(*given))


@pytest.mark.parametrize("name", METHODS)
def test_other_arithmetic_repeats_no_job(name, tmp_path, monkeypatch):
    path = tmp_path / "run.json"
    jobs_left = interrupt(name, path)
    round_differently(monkeypatch)
    first_sampler, second_sampler = ExactSampler(), ExactSampler()
    resumed = solve(name, path, first_sampler)
    monkeypatch.undo()
    finished = solve(name, path, second_sampler)
    assert (len(first_sampler.rows), len(second_sampler.rows)) == (jobs_left, 0)
    assert len(resumed.history) == len(finished.history) >= METHODS[name][1]["steps"]
    assert (resumed.optimal_point == finished.optimal_point).all()


@pytest.mark.parametrize("name", METHODS)
def test_training_that_was_stopped_early_is_not_taken_up_again(name, tmp_path):
    path, sampler = tmp_path / "run.json", ExactSampler()
    with pytest.raises(KeyboardInterrupt):
        solve(name, path, failing_after(3), callback=lambda step: step.index == 3)
    assert len(solve(name, path, sampler).history) == 3
    assert len(sampler.rows) == 1


def test_a_time_limit_does_not_throw_away_stored_steps(tmp_path):
    path, sampler = tmp_path / "run.json", ExactSampler()
    interrupt("sqoe", path)
    result = solve("sqoe", path, sampler, time_limit=1e-9)
    # The job that was in flight is measured, and then the answer is read.
    assert (len(result.history), len(sampler.rows)) == (METHODS["sqoe"][2] + 1, 2)


def test_a_problem_that_differs_only_by_rounding_is_the_same_problem(tmp_path):
    def solve_with(coefficient, sampler):
        program = max_cut(6, 3, 0)
        program.objective.linear[0] = coefficient
        optimizer = SQOEOptimizer(sampler=sampler, steps=3, checkpoint=tmp_path / "run.json")
        return optimizer.solve(program)

    # Halfway between two single-precision numbers, where the digest changes.
    halfway, sampler = 3 + 2.0**-23, ExactSampler()
    with pytest.raises(KeyboardInterrupt):
        solve_with(halfway - 1e-15, failing_after(2))
    with pytest.raises(CheckpointError, match="another problem"):
        solve_with(halfway + 1e-4, sampler)
    solve_with(halfway + 1e-15, sampler)
    assert len(sampler.rows) == 2


def in_a_new_process(script, **environment):
    command = [sys.executable, "-c", script]
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))


@pytest.mark.slow
def test_resuming_under_another_numba_cpu_name(tmp_path):
    jobs_left = {name: interrupt(name, tmp_path / f"{name}.json") for name in METHODS}
    script = f"""
import json
from tests.execution.test_other_processors import METHODS, ExactSampler, solve
samplers = {{name: ExactSampler() for name in METHODS}}
for name, sampler in samplers.items():
    solve(name, {str(tmp_path)!r} + f"/{{name}}.json", sampler)
print(json.dumps({{name: len(sampler.rows) for name, sampler in samplers.items()}}))
"""
    other_processor = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": tmp_path / "cache"}
    assert in_a_new_process(script, **other_processor) == jobs_left


@pytest.mark.slow
def test_code_that_was_just_compiled_gives_the_same_result_as_cached_code(tmp_path):
    script = """
from tests.execution.test_other_processors import ExactSampler, solve
print(solve("pce", None, ExactSampler()).optimal_point.tolist())
"""
    compiled, cached = (in_a_new_process(script, NUMBA_CACHE_DIR=tmp_path) for _ in range(2))
    assert compiled == cached
