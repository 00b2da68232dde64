import pytest

from qiskit_wflo import AnnealingOptimizer, SQOEOptimizer, load_case, solve_farm
from tests import families
from tests.primitives import RandomSampler
from tests.problems import BEST_KNOWN, brute_force, max_cut, random_program


@pytest.mark.parametrize(("case", "grid"), BEST_KNOWN)
def test_the_small_cases(case, grid):
    solution = solve_farm(load_case(case, grid=grid), AnnealingOptimizer(seed=grid))
    assert solution.layout.power == pytest.approx(BEST_KNOWN[case, grid][0], abs=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_random_programs_against_brute_force(seed):
    program = random_program(seed)
    result = AnnealingOptimizer(seed=seed).solve(program)
    assert program.is_feasible(result.x)
    assert result.fval == pytest.approx(brute_force(program))
    assert not hasattr(result, "usage")


def test_seed_callback_and_warm_start():
    program = max_cut(150, 6, 0)
    first, second = (AnnealingOptimizer(seed=3).solve(program) for _ in "ab")
    assert (first.x == second.x).all()
    stopped = AnnealingOptimizer(warm_start=first, callback=lambda step: True).solve(program)
    assert len(stopped.history) == 1
    assert stopped.fval >= first.fval


@pytest.mark.parametrize("kind", [AnnealingOptimizer, SQOEOptimizer])
@pytest.mark.slow
def test_uneven_equalities(kind):
    program = families.market_split(3, 20, 5)
    assert all(program.is_feasible(kind(seed=seed).solve(program).x) for seed in range(3))


def test_polish_is_the_annealer_and_wrappers_get_its_answer():
    program = load_case("alltwalis", grid=10).to_quadratic_program()
    result = SQOEOptimizer(sampler=RandomSampler(), seed=0, max_jobs=1, polish=True).solve(program)
    assert result.fval == pytest.approx(BEST_KNOWN["alltwalis", 10][0], abs=1e-3)
    assert (result.samples[0].x == result.x).all()
    assert (result.raw_samples[0].x == result.measured_x).all()
    assert not program.is_feasible(result.measured_x)
