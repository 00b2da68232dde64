import numpy as np
import pytest
import shapely
from qiskit_ibm_runtime import Batch, SamplerV2, Session
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.spatial.distance import pdist

from qiskit_wflo import (
    NoLegalLayoutError,
    SQOEOptimizer,
    WindFarmLayout,
    load_case,
    refine_solution,
    solve_farm,
)
from qiskit_wflo.farm.packing import random_layout
from qiskit_wflo.farm.refinement.refiner import Refiner
from qiskit_wflo.farm.wind_farm import model_of
from qiskit_wflo.land import Area
from qiskit_wflo.wind import GaussianWake, JensenWake
from tests.primitives import noisy_simulator


@pytest.mark.slow
def test_refinement_gains_energy_and_stays_strictly_legal(cut_corner, rose, turbine):
    lake, wood = Area.circle(300, center=(0, 800)), Area.circle(400, center=(1600, 0))
    farm = WindFarmLayout.from_boundary(
        cut_corner,
        rose,
        turbine,
        count=6,
        spacing="4D",
        excluded=lake,
        avoided=wood,
        resolution=300,
    )
    solution = solve_farm(farm, seed=0)
    x, y = solution.layout.positions.T
    assert len(x) == 6
    assert solution.layout.energy.net_mwh > solution.unrefined.energy.net_mwh
    assert shapely.contains_xy(cut_corner.geometry, x, y).all()
    assert not shapely.intersects_xy(lake.geometry.union(wood.geometry), x, y).any()
    assert pdist(solution.layout.positions).min() >= 400
    assert solve_farm(farm, seed=0, refine=False).layout.sites == solution.unrefined.sites


def test_the_same_seed_refines_alike(cut_corner, rose, turbine):
    farm = WindFarmLayout.from_boundary(cut_corner, rose, turbine, count=3, resolution=500)
    first, second = (solve_farm(farm, seed=4).layout.positions for _ in range(2))
    assert (first == second).all()


@pytest.mark.parametrize("wake", [JensenWake(), GaussianWake()])
def test_the_surrogate_follows_the_full_model(wake, cut_corner, rose, turbine):
    farm = WindFarmLayout.from_boundary(
        cut_corner, rose, turbine, count=12, wake=wake, spacing="3D", resolution=200
    )
    layout, other = (random_layout(model_of(farm), np.random.default_rng(seed)) for seed in (0, 1))
    chain = Refiner(model_of(farm), other, None)._new_chain(
        model_of(farm).site.turbines_at(layout.positions), None
    )
    lost = 12 * farm.free_power - chain.value
    assert lost == pytest.approx(12 * farm.free_power - layout.power, rel=0.05)


@pytest.mark.slow
def test_turbines_that_do_not_fit(rose, turbine):
    square = Area([(0, 0), (500, 0), (500, 500), (0, 500)])
    farm = WindFarmLayout.from_boundary(square, rose, turbine, count=6, spacing=450, resolution=150)
    with pytest.raises(NoLegalLayoutError, match=r"only 4 of 6 .* spacing of 450 m") as caught:
        solve_farm(farm, seed=0)
    assert not caught.value.layout.is_legal


def test_the_papers_cases_stay_on_their_grids(small_farm):
    assert solve_farm(small_farm, seed=0).refine_seconds is None
    with pytest.raises(ValueError, match="stays on its sites"):
        solve_farm(small_farm, refine=True)


def test_a_random_legal_layout_has_about_85_percent():
    farm, rng = load_case("windfarm-a", grid=9), np.random.default_rng(0)
    layouts = [random_layout(model_of(farm), rng) for _ in range(60)]
    assert all(layout.is_legal for layout in layouts)
    assert np.median([each.power for each in layouts]) / 4744.923 == pytest.approx(0.85, abs=0.02)


def test_refinement_waits_for_a_session_to_close(cut_corner, rose, turbine, caplog):
    farm = WindFarmLayout.from_boundary(cut_corner, rose, turbine, count=2, resolution=900)
    device, start = noisy_simulator(FakeManilaV2()), solve_farm(farm, seed=0, refine=False).result

    def solved_in(mode):
        with mode(device) as opened:
            sampler = SamplerV2(mode=opened)
            return solve_farm(farm, SQOEOptimizer(sampler=sampler, warm_start=start, max_jobs=1))

    assert solved_in(Batch).refine_seconds
    solution = solved_in(Session)
    assert solution.refine_seconds is None
    assert "refine_solution" in caplog.text
    refined = refine_solution(farm, solution, seed=0)
    assert refined.layout.objective >= refined.annealed.objective >= solution.layout.objective


def test_refinement_stops_when_a_first_pass_gains_nothing(cut_corner, rose, turbine):
    farm = WindFarmLayout.from_boundary(cut_corner, rose, turbine, count=5, resolution=400)
    rng = np.random.default_rng(0)
    start, progress = random_layout(model_of(farm), rng), [[], []]
    refiner = Refiner(model_of(farm), start, rng)
    good = refiner.refine(start, progress[0].append)
    assert refiner.refine(good, progress[1].append).objective >= good.objective > start.objective
    assert [max(each) for each in progress] == pytest.approx([1, 0.1])


def test_turbines_are_numbered_as_a_page_is_read(rose, turbine):
    farm = WindFarmLayout.from_boundary(Area.circle(2000), rose, turbine, count=6, resolution=100)
    wanted = np.array([(-900, 800), (0, 900), (900, 850), (-800, -50), (700, 50), (0, -1000)])
    nearest = np.linalg.norm(farm.sites - wanted[:, None], axis=2).argmin(axis=1)
    assert farm.interpret(np.isin(np.arange(len(farm.sites)), nearest)).sites == tuple(nearest)
    assert (farm.score(wanted[::-1]).positions == wanted[::-1]).all()
