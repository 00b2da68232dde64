"""``method="paper"`` against the authors' public code."""

import numpy as np
import pytest

from qiskit_wflo import PCEOptimizer, SQOEOptimizer, load_case
from tests.problems import brute_force, max_cut

AUTHORS = {"method": "paper", "penalty": 400, "num_qubits": 20}


@pytest.mark.parametrize(
    ("kind", "options"), [(SQOEOptimizer, {"learning_rate": 0.1}), (PCEOptimizer, {})]
)
@pytest.mark.slow
def test_the_papers_methods_descend(kind, options):
    program = max_cut(16, 4, 1)
    results = [kind(method="paper", seed=s, steps=250, **options).solve(program) for s in range(3)]
    assert np.mean([each.fval for each in results]) > 0.82 * brute_force(program)
    assert np.mean([each.fval - each.history[0].fval for each in results]) > 3


def test_the_warm_start_fills_whole_angles_and_skips_avoided_sites_only_at_first():
    farm = load_case("alltwalis")
    program = farm.to_quadratic_program()
    start = SQOEOptimizer(**AUTHORS, seed=0, max_jobs=1, steps=1).solve(program).history[0].x
    assert start.sum() == 10
    assert (start[:80:2] == start[1::2]).all()
    assert start @ farm.avoidance == 0
    history = SQOEOptimizer(**AUTHORS, seed=0, learning_rate=1e-3, steps=200).solve(program).history
    assert any(step.x @ farm.avoidance for step in history)


def test_the_reward_completes_an_odd_count_and_the_readout_keeps_it(caplog):
    program = load_case("windfarm-b").to_quadratic_program()
    for seed in range(3):
        result = SQOEOptimizer(**AUTHORS, seed=seed, steps=400).solve(program)
        assert (result.history[0].x.sum(), result.x.sum()) == (48, 49)
        assert np.abs(np.cos(result.optimal_point)).min() > 0.5
    assert not caplog.text


@pytest.mark.slow
def test_weaker_penalties_come_near_the_printed_value():
    program = load_case("windfarm-a", grid=7).to_quadratic_program()
    weaker = {"sharpness": 1.75, "penalty": 12, "learning_rate": 0.022}
    public, tuned = (
        [SQOEOptimizer(**AUTHORS | more, seed=seed).solve(program).fval for seed in range(3)]
        for more in ({}, weaker)
    )
    assert max(public) < 4550 < 4640 < max(tuned)


@pytest.mark.parametrize("kind", [SQOEOptimizer, PCEOptimizer])
def test_sharpness_is_the_papers_own(kind):
    points = [
        kind(method="paper", seed=0, steps=60, sharpness=sharpness).solve(max_cut(10, 4, 0)).history
        for sharpness in (None, 10, 0.5)
    ]
    default, same, other = ([step.fval for step in history] for history in points)
    assert default == same != other
    with pytest.raises(ValueError, match="sharpness is for method='paper'"):
        kind(sharpness=2)
