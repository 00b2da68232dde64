"""Sites that are too many for one matrix."""

import numpy as np
import pytest
from qiskit_aer.primitives import SamplerV2

from qiskit_wflo import (
    AnnealingOptimizer,
    GurobiBaseline,
    SQOEOptimizer,
    WindFarmLayout,
    solve_farm,
)
from qiskit_wflo.farm import levels
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.optimizers.interface import as_solver
from tests.sites import OUR_V80, SQUARE, ridge_rose


@pytest.fixture(scope="module")
def farm():
    return WindFarmLayout.from_boundary(
        SQUARE, ridge_rose(), OUR_V80, count=4, spacing="3D", resolution=13, direction_step=10
    )


@pytest.fixture(autouse=True)
def small_levels(monkeypatch):
    monkeypatch.setattr(levels, "_BITS_PER_LEVEL", 48)


@pytest.mark.parametrize("optimizer", [SQOEOptimizer(seed=0), GurobiBaseline()])
@pytest.mark.slow
def test_each_level_is_solved_by_the_optimizer_and_gains(optimizer, farm):
    assert len(farm.sites) > 7000
    solution = solve_farm(farm, optimizer, refine=False)
    coarse = as_solver(AnnealingOptimizer(seed=0)).solve(
        levels.first_problem(model_of(farm), optimizer)
    )
    assert solution.levels == 4
    assert solution.result.fval > 1.02 * coarse.fval
    assert solution.result.fval == pytest.approx(solution.layout.power, rel=0.01)
    assert farm.interpret(solution.result).sites == solution.layout.sites
    assert abs(solution.layout.positions[:, 0] - 800).max() < 60


@pytest.mark.slow
def test_the_levels_share_one_cap_on_jobs_and_one_checkpoint(farm, tmp_path):
    def solved():
        optimizer = SQOEOptimizer(
            sampler=SamplerV2(seed=1), seed=1, max_jobs=24, checkpoint=tmp_path / "run.json"
        )
        return levels.timed_solve(model_of(farm), optimizer)[0]

    first, again = solved(), solved()
    assert 12 < first.usage.jobs <= 24
    assert np.array_equal(first.x, again.x)
    with pytest.raises(ValueError, match="no max_jobs below 4"):
        solve_farm(farm, SQOEOptimizer(max_jobs=2))


def test_one_program_of_them_all_is_refused(farm):
    with pytest.raises(ValueError, match=r"limit of 6,400 .* solve_farm"):
        farm.to_quadratic_program()
